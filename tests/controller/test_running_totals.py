"""Running totals against a recount, and both against a naive judge, whatever happens when."""

import math
from collections import Counter
from random import Random

import pytest

from slotwatch_controller._judge import (
    Gaps,
    judge,
    outcomes,
    recount,
    summary,
    timeline,
    update_totals,
)
from slotwatch_controller._model import ENDLESS_SLOTS, Layer
from slotwatch_controller._store import Doubt, Ending, Note, Store, _pruning, open_store
from slotwatch_protocol import Failure, Moment, Observation, Switched
from support.stored_runs import GRID, frame, make_spec, record

CAMERAS = ("cam1", "cam2", "cam3")
HORIZON = 20
CAUSES = ["not seen in the frame", "capture failed", "command late", "camera offline"]


class PowerCutError(Exception):
    pass


class History:
    """An endless run to which random things happen. It remembers them, for the naive judge."""

    def __init__(self, seed, folder):
        self.random = random = Random(seed)
        self.spec = make_spec(
            windows={"a": random.choice([1, 2]), "b": 3, "c": random.choice([5, 64, 150])},
            covers={"cam1": ("a", "b"), "cam2": ("b", "c"), "cam3": ("c",)},
            schedule=self.schedule(),
            events="none",
            ledpis={},
            slots=ENDLESS_SLOTS,
            horizon_seconds=HORIZON,
        )
        self.store, self.beside = open_store(folder), open_store(folder)
        for store in (self.store, self.beside):
            store._execute("PRAGMA synchronous = OFF")
        self.store.create_run("r1", self.spec, [])
        self.store.set_main_stage("r1", "main", GRID)
        self.slot, self.made, self.ended = 0, Counter(), False
        self.live, self.retired = [Layer(schedule=self.spec.schedule)], []
        self.outboxes = {camera: [] for camera in CAMERAS}
        self.delivered, self.doubts, self.twins = [], [], {}
        self.switchings, self.unheard, self.switches = [], {}, Random(seed)

    def schedule(self):
        return [self.random.sample(CAMERAS, self.random.randint(0, 3)) for _ in range(3)]

    def is_on(self, camera, slot):
        return any(
            camera in layer.schedule[slot % 3]
            for layer in self.live + self.retired
            if layer.first_slot <= slot and (layer.last_slot is None or slot <= layer.last_slot)
        )

    def result(self, slot):
        random = self.random
        if random.random() < 0.8:
            return frame(slot, {}).model_copy(update={"on_seconds": random.random()})
        if random.random() < 0.3:
            return Failure(slot=slot, cause=random.choice(CAUSES[1:3]))
        start = random.choice([-140.5, -1.5, 0, 0.5, 1, 2.25, 200.5])
        return frame(
            slot,
            {},
            start=start,
            end=start + random.choice([0, 0.25, 1]),
            error=random.choice([0, 0, 0, 0.25, 0.75, 4] * 5 + [90]),
            quality=random.choice(["fresh"] * 3 + ["black", "repeated"]),
        )

    def play(self):
        slots = range(self.slot, self.slot + self.random.choice([1, 10, 70, 140]))
        for camera in self.random.sample(CAMERAS, self.random.choice([0, 2, 3, 3])):
            for slot in (slot for slot in slots if self.is_on(camera, slot)):
                self.made[camera] += 1
                self.outboxes[camera].append(record(self.made[camera], self.result(slot)))
        self.slot = slots.stop
        self.deliver()

    def deliver(self):
        for camera in self.random.sample(CAMERAS, 2):
            outbox = self.outboxes[camera]
            start = self.random.choice([0, 0, len(outbox) // 2])
            batch, outbox[start:] = outbox[start:], []
            self.store.add_records(camera, batch + batch[:3], collector="r1")
            self.delivered += [] if self.ended else [(camera, each.result) for each in batch]

    def hand_over(self):
        slot = max(0, self.slot - self.random.choice([0, 0, 100]))
        ended = [layer.ended_by(slot + 2) for layer in self.live]
        self.live = [Layer(schedule=self.schedule(), first_slot=slot)]
        if self.random.random() < 0.5:
            self.live += ended
        else:
            self.retired += ended
            self.store.retire_layers("r1", ended)
        self.store.set_layers("r1", self.live)

    def doubt(self):
        first = self.random.uniform(0, self.slot + 20)
        last = first + self.random.choice([3, 100, math.inf])
        seconds = self.random.choice([0.125, 0.25, 1, 7200])
        doubt = Doubt(self.random.choice(CAMERAS), first, last, seconds)
        self.store.add_doubt("r1", doubt)
        self.doubts += [] if self.ended else [doubt]

    def switch(self):
        """Have switchings of any age arrive from two of the cameras, and one perhaps go unheard."""
        random = self.switches
        for _ in range(random.choice([1, 5, 30])):
            camera, on = random.choice(CAMERAS[:2]), random.random() < 0.5
            time = random.randint(-20, 4 * self.slot + 40) / 4
            result = Switched(slot=max(0, int(time)), on=on, at=Moment(time=time, error=0))
            self.made[camera] += 1
            self.store.add_records(camera, [record(self.made[camera], result)], collector="r1")
            self.switchings += [] if self.ended else [(camera, time, on)]
        unheard = random.choice([{}, {}, {"cam2": random.randint(0, 4 * self.slot) / 4}])
        self.store.set_unheard("r1", unheard)
        self.unheard = self.unheard if self.ended else unheard

    def naive_power(self, camera, first_slot, slots_played):
        """Return the seconds for which `camera` was on, by looking at each quarter of a second."""
        states = {time: on for name, time, on in self.switchings if name == camera}
        on, seconds = False, 0
        for time in (quarter / 4 for quarter in range(-20, 4 * slots_played)):
            on = states.get(time, on) or time >= self.unheard.get(camera, math.inf)
            seconds += 0.25 * (on and time >= first_slot)
        return seconds

    def twin(self):
        camera = self.random.choice(CAMERAS)
        self.store.add_note("r1", Note(self.slot, "mixed", camera, "two devices"))
        if not self.ended:
            self.twins.setdefault(camera, self.slot - HORIZON)

    def prune(self):
        slot = self.random.randint(0, self.store.last_reported_slot("r1") // 2)
        self.perhaps_cut_short(lambda: self.beside.drop_slots_before("r1", slot))

    def total(self):
        slot = self.random.choice([None, self.slot])
        self.perhaps_cut_short(lambda: update_totals(self.beside, "r1", slot=slot))

    def total_while_results_arrive(self):
        def save_totals(*arguments, **options):
            del self.beside.save_totals
            self.random.choice([self.deliver, self.doubt, self.total])()
            self.store.commit()
            self.beside.save_totals(*arguments, **options)

        self.beside.save_totals = save_totals
        update_totals(self.beside, "r1")
        vars(self.beside).pop("save_totals", None)

    def perhaps_cut_short(self, job):
        commits = iter(range(self.random.choice([0, 1, 2, 3, 999, 999, 999, 999])))

        def commit():
            if next(commits, None) is None:
                raise PowerCutError
            Store.commit(self.beside)

        self.beside.commit = commit
        try:
            job()
        except PowerCutError:
            self.beside.rollback()
        del self.beside.commit

    def end(self):
        self.store.end_run(
            "r1", Ending("error", "", max(0, self.slot - self.random.choice([0, 70])))
        )
        self.ended = True

    def naive(self, first_slot, slots_played):
        """Yield each window with its status and the cause of a miss, by looking at every result."""
        for target, window in self.spec.windows.items():
            cameras = [camera for camera in CAMERAS if target in self.spec.covers[camera]]
            results = {
                (r.slot, c): r for c, r in self.delivered if c in cameras and r.slot >= first_slot
            }
            frames = [self.widened(c, r) for (_, c), r in results.items() if is_fresh(r)]
            for first in range(first_slot, slots_played - window + 1):
                yield target, first, *self.status(cameras, results, frames, first, first + window)

    def widened(self, camera, result):
        start, end = (
            sum(
                d.seconds
                for d in self.doubts
                if d.device == camera and d.first_time <= moment.time <= d.last_time
            )
            for moment in (result.start, result.end)
        )
        latest = max(result.start.latest + start, result.end.latest + end)
        return result.start.earliest - start, latest, result.slot if start or end else None

    def status(self, cameras, results, frames, first, stop):
        frames = [
            (a, b) for a, b, doubted in frames if doubted is None or first - 1 <= doubted <= stop
        ]
        if any(self.twins.get(camera, math.inf) < stop for camera in cameras):
            return "inconclusive", None
        if any(first <= start and end <= stop for start, end in frames):
            return "captured", None
        if any(start < stop and first < end for start, end in frames):
            return "inconclusive", None
        causes = {
            cause_of(results.get((slot, camera)))
            for slot in range(first, stop)
            for camera in cameras
            if (slot, camera) in results or self.is_on(camera, slot)
        }
        if "camera offline" in causes and not self.ended:
            return "inconclusive", None
        return "missed", min(causes, key=CAUSES.index, default="no camera scheduled")


def is_fresh(result):
    return isinstance(result, Observation) and result.quality == "fresh"


def cause_of(result):
    if isinstance(result, Observation):
        return "capture failed" if result.quality == "repeated" else "not seen in the frame"
    return result.cause if result else "camera offline"


def check(history):
    store = history.store
    report = judge(store, "r1")
    assert report.document() == recount(store, "r1").document()
    assert summary(store, "r1") == (report.verdict, report.spec.k, report.events)
    return report


def check_gaps(history, wanted):
    """Until a run ends, a window that the naive judge awaits counts among the missed."""
    gaps, windows = Gaps(history.store, "r1"), history.spec.windows
    ends = range(gaps.slots.start + 7, gaps.slots.stop)
    troubled = {
        (target, last): status
        for target, first, status, _ in wanted
        if status != "captured" and (last := first + windows[target] - 1) in ends
    }
    found = {
        (t, last): gap.status for t in windows for gap in gaps.of(t, ends) for last in gap.ends
    }
    assert found == troubled if history.ended else found.keys() == troubled.keys()
    for status in ("missed", "inconclusive"):
        assert gaps.count(status, ends) == Counter(t for (t, _), s in found.items() if s == status)


def check_against_naive(history):
    report, judged = check(history), list(outcomes(history.store, "r1"))
    wanted = list(history.naive(report.first_slot, report.slots_played))
    assert [
        (*o.event[:2], o.status, o.cause if o.status == "missed" else None) for o in judged
    ] == wanted
    for status in ("missed", "inconclusive"):
        assert getattr(report, status) == [o for o in judged if o.status == status]
    check_gaps(history, wanted)
    for camera in CAMERAS:
        seconds = history.naive_power(camera, report.first_slot, report.slots_played)
        assert report.camera_time["switched"].get(camera, 0) == seconds
    for target, tally in report.targets.items():
        counts = Counter(status for name, _, status, _ in wanted if name == target)
        assert (tally.total, tally.captured, tally.missed) == (
            counts.total(),
            counts["captured"],
            counts["missed"],
        )
    return report


@pytest.mark.parametrize("seed", range(25))
def test_totals_agree_with_a_recount_and_with_the_naive_judge(seed, tmp_path, monkeypatch):
    monkeypatch.setattr(_pruning, "_BATCH_ROWS", 50)
    monkeypatch.setattr(_pruning, "_PAUSE_SECONDS", 0)
    history = h = History(seed, tmp_path)
    anytime = [h.deliver, h.doubt, h.prune, h.total, h.total, h.total_while_results_arrive]
    steps = h.random.choices([*anytime, h.hand_over, h.play, h.play, h.play], k=30)
    for place in h.switches.sample(range(30), 6):
        steps.insert(place, h.switch)
    if seed % 3 == 0:
        steps.insert(20, h.twin)
    with h.store, h.beside:
        for step in [h.play, *steps]:
            step()
            h.store.commit()
            check(history)
        check_against_naive(history)
        h.end()
        h.store.commit()
        at_the_end = check_against_naive(history)
        for step in [*anytime, h.twin, h.switch, h.total]:
            step()
            h.store.commit()
        later = check_against_naive(history)
        assert (later.reasons, later.targets) == (at_the_end.reasons, at_the_end.targets)

        update_totals(h.beside, "r1")
        first = h.random.randint(later.first_slot, max(later.first_slot, later.slots_played))
        shown = timeline(h.store, "r1", first, first + 40)["events"]
        assert {
            (e["target"], s) for e in shown for s in range(e["first_slot"], e["last_slot"] + 1)
        } == {
            (target, slot)
            for target, start, end in (miss.event for miss in later.missed)
            if start <= first + 40 and end >= first
            for slot in range(start, end + 1)
        }
