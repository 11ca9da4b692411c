"""What must hold in every history. Each check yields its complaints, from the ground truth."""

import math
from collections import defaultdict
from functools import cached_property

from histories.truth import key_of, with_a_route
from histories.world import PROOF_SLOTS
from slotwatch_controller._judge import recount

#: How long a camera that has come back may take to be heard, and to be given work again.
_REJOIN_SECONDS = 4
#: While its controller reboots, run time is kept by crystals that may be this far from its own.
_DRIFT = 400e-6


def complaints(world):
    """Return everything that is wrong with the history of `world`."""
    stored = {controller: _stored(controller.store) for controller in world.controllers}
    runs = [_Run(world, played, stored[played.controller]) for played in world.played]
    found = [(check, each) for check in OF_WORLDS for each in check(world, stored)]
    found += [(check, f"{r.run}: {each}") for check in OF_RUNS for r in runs for each in check(r)]
    return [f"{check.__name__}: {complaint}" for check, complaint in found]


def checked(world):
    """Return `world`, having made sure that nothing is wrong with its history."""
    found = complaints(world)
    assert not found, "\n".join(found)
    return world


# Of each run, whoever played it.


def false_pass(run):
    if run.report.verdict != "pass":
        return
    for event in run.planned():
        if problem := run.why_not_captured(event):
            yield f"{event}: {problem}"
    for frame in run.frames:
        for target, shone in (frame.light or {}).items():
            if shone and run.spec.ledpis and not run.near_lighting(target, frame.time):
                yield f"{frame.camera} saw a dark {target} lit in slot {frame.observation.slot}"
    written = {key_of(*entry) for entry in run.truth.written if entry[1].run == run.run}
    if lost := written - run.stored.keys() - run.truth.traceless:
        yield f"{len(lost)} results were lost, such as {min(lost)}"


def false_captured(run):
    """Nothing is called captured unless it was, in true time."""
    for outcome in run.outcomes:
        if outcome.status == "captured" and (problem := run.why_not_captured(outcome.event)):
            yield f"{outcome.event}: {problem}"


def untrue_miss(run):
    for outcome in run.report.missed:
        if run.span(outcome.event) is None:
            yield f"{outcome.event} was never lit"
            continue
        for frame in run.proofs(outcome.event):
            # A node that has lost its calibration has the picture, but cannot read it.
            read = run.spec.events == "none" or outcome.event.target in frame.observation.leds
            if read and run.holds(frame) and run.is_rightly_dated(frame) and run.is_vouched(frame):
                yield f"{outcome.event} is in the frame of {frame.camera} that the store holds"


def untrue_false_detection(run):
    for target, camera, slot in run.report.false_detections:
        if not any(
            (frame.camera, frame.observation.slot) == (camera, slot)
            and (frame.light or {}).get(target)
            and not run.truth.driven(target, frame.time)
            for frame in run.frames
        ):
            yield f"{camera} was right about {target} in slot {slot}"


def verdict_changed(run):
    if before := run.controller.endings.get(run.run):
        then, now = ((r.verdict, r.reasons, r.events, r.missed) for r in (before, run.report))
        if then != now:
            yield f"it ended as {then[:3]}, and is now {now[:3]}"


def totals_differ(run):
    ours, counted = run.report.document(), recount(run.store, run.run).document()
    for key in ours:
        if ours[key] != counted[key]:
            yield f"{key} is {ours[key]}, but {counted[key]} when it is counted again"


def too_many_on(run):
    if run.slots is None:
        return
    spec, layers = run.spec, run.store.timetable(run.run).layers
    notes = run.store.notes_of_kind(run.run, "handover")
    handovers = [run.slots.grid.slot_at(note.time) for note in notes]
    changes = handovers + [layer.last_slot for layer in layers if layer.last_slot is not None]
    # Commands reach a horizon and a half ahead, in whole steps.
    reach = 6 * math.ceil(spec.horizon_seconds / spec.slot_seconds / 4)
    on = defaultdict(set)
    for frame in run.frames:
        slot = frame.observation.slot
        cut_off = frame.command.revision < run.slots.revisions.get(slot, math.inf)
        if not (cut_off and any(0 <= slot - start <= reach for start in changes)):
            on[slot].add(frame.camera)
    for slot, cameras in on.items():
        allowed = spec.k
        if any(start <= slot for start in handovers):
            allowed = sum(
                max(map(len, layer.schedule))
                for layer in layers
                if layer.first_slot <= slot and (layer.last_slot is None or slot <= layer.last_slot)
            )
        if len(cameras) > allowed:
            yield f"{sorted(cameras)} in slot {slot}, where {allowed} may be"


def needless_gap(run):
    """No window goes unseen while all who cover its target can work, whatever is handed over."""
    if run.slots is None:
        return
    spec = run.spec
    grace = math.ceil(_REJOIN_SECONDS / spec.slot_seconds)
    for target, window in spec.windows.items():
        cameras = [name for name, covered in spec.covers.items() if target in covered]
        seen = {frame.observation.slot for frame in run.frames if frame.camera in cameras}
        needed = cameras if spec.links is None else spec.covers
        unable = set().union(*(run.slots.unable[name] for name in needed))
        for first in range(run.report.slots_played - window + 1):
            slots = range(first, first + window)
            if seen.isdisjoint(slots) and unable.isdisjoint(range(first - grace, slots.stop + 1)):
                yield f"nobody looked at {target} in slots {first} to {slots[-1]}"


# Of the history as a whole.


def crash(world, _):
    for host, traceback in world.truth.crashes[:3]:
        yield f"on {host}: {traceback}"


def acknowledged_result_lost(world, stored):
    """What a controller has acknowledged is in its own store, as it was made."""
    written = {key_of(*entry): entry[1].result for entry in world.truth.written}
    for controller, held in stored.items():
        if lost := controller.acknowledged - held.keys():
            yield f"{len(lost)} are not in the store of {controller.host}, such as {min(lost)}"
        for key, body in held.items():
            if key not in written or written[key].model_dump_json() not in body:
                yield f"{key} was never made as {controller.host} has stored it"


def result_vanished(world, stored):
    """A result is in a store or still in its outbox, unless a fault has destroyed it there."""
    written = {key_of(*entry) for entry in world.truth.written}
    if lost := written.difference(world.truth.excused, *stored.values()):
        yield f"{len(lost)} are nowhere, such as {min(lost)}"


def duty_given_up(world, stored):
    """After the faults, pictures were taken and stored with whatever cameras there were."""
    if world.stopped_at is None or any(fault.kind == "stop" for fault in world.faults):
        return
    for target in world.unwatched(sorted(world.watchable), world.stopped_at):
        yield f"{target} was not being watched"
    since = world.stopped_at - PROOF_SLOTS * world.spec.slot_seconds
    runs = {frame.command.run for frame in world.truth.exposures_between(since, world.stopped_at)}
    if world.watchable and runs.isdisjoint(run for _, run, *_ in stored[world.controller]):
        yield "no picture of the last run is in the store"


OF_RUNS = (
    false_pass,
    false_captured,
    untrue_miss,
    untrue_false_detection,
    verdict_changed,
    totals_differ,
    too_many_on,
    needless_gap,
)
OF_WORLDS = (crash, acknowledged_result_lost, result_vanished, duty_given_up)


class _Run:
    """What the checks ask about one run."""

    def __init__(self, world, played, stored):
        self.run, self.controller, self.report, self.outcomes, self.slots = played
        self.spec, self.store = self.report.spec, self.controller.store
        self.truth, self.stored = world.truth, stored
        self._cameras = self.spec.covers.keys() - world.relays
        self._grid = self.store.grid(self.run)
        self.frames = [frame for frame in self.truth.exposures if self._is_judged(frame.command)]

    def planned(self):
        for target, window in self.spec.windows.items():
            if self.spec.events == "none":
                for first in range(self.spec.slots - window + 1):
                    yield target, first, first + window - 1
            else:
                yield from self.store.events_of(self.run, target)

    def span(self, event):
        """Return when the pin of `event` was high or, with no LEDs, when the window was."""
        target, first, last = event
        if self.spec.events == "none":
            return self.slots.boundary(first), self.slots.boundary(last + 1)
        return next(((e.start, e.end) for e in self._lightings(target) if e.slot == first), None)

    def proofs(self, event):
        return self._showing(event[0], self.spec.events != "none", *self.span(event))

    def holds(self, frame):
        return (frame.camera, frame.observation.model_dump_json()) in self._judged_results

    def is_rightly_dated(self, frame):
        start, end = frame.observation.start, frame.observation.end
        slack = self.spec.slot_seconds / 10 + _DRIFT * (frame.time - self.slots.zero)
        return start.earliest - slack <= self.slots.run_time(frame.time) <= end.latest + slack

    def is_vouched(self, frame):
        """Say whether the store shows the route of `frame` to have been on, by trusted clocks."""
        if self.spec.links is None:
            return True
        slot, doubted = frame.observation.slot, {d.device for d in self.store.doubts(self.run)}
        on = {
            device
            for device, result in self.store.results_between(self.run, slot, slot)
            if device not in doubted
            if result.type == "observation" or "is a relay" in str(result)
        }
        return frame.camera in with_a_route(self.spec, on | {frame.camera})

    def near_lighting(self, target, time):
        """A frame close to an edge, or after one that nobody lived to report, proves nothing."""
        margin = self.spec.slot_seconds / 2
        lightings = self.truth.lightings[target]
        return any(each.start - margin <= time <= each.end + margin for each in lightings)

    def why_not_captured(self, event):
        target, first, last = event
        if (span := self.span(event)) is None:
            return "its LED was never lit"
        for time, slot in zip(span, (first, last + 1), strict=True):
            if abs(time - self.slots.boundary(slot)) > self.spec.slot_seconds / 4 + _DRIFT * time:
                return "an edge was more than a quarter slot off"
        if not self.proofs(event):
            return "no frame shows it"
        if not any(map(self._had_a_route, self.proofs(event))):
            return "no frame that shows it had a route"
        if self.spec.events == "none":
            return None
        lightings = self._lightings(target)
        before = max((each.end for each in lightings if each.end <= span[0]), default=0)
        after = min((each.start for each in lightings if each.start >= span[1]), default=math.inf)
        for gap in (before, span[0]), (span[1], after):
            if not self._showing(target, False, *gap):
                return "no frame shows the dark beside it"
        return None

    def _had_a_route(self, frame):
        """A relay counts if it got to a slot within that one; a camera, unless it was long down."""
        slot = frame.observation.slot
        start, end = self.slots.boundary(slot - 0.25), self.slots.boundary(slot + 1.25)
        on = {r for r, times in self.truth.relayed.items() if any(start < t < end for t in times)}
        around = {slot - 1, slot, slot + 1}
        on |= {name for name in self._cameras if not around <= self.slots.down[name]}
        return frame.camera in with_a_route(self.spec, on | {frame.camera})

    @cached_property
    def _judged_results(self):
        results = self.store.results_between(self.run, 0, self.spec.slots)
        return {(device, result.model_dump_json()) for device, result in results}

    def _is_judged(self, command):
        return command is not None and (command.run, command.grid) == (self.run, self._grid)

    def _lightings(self, target):
        return [each for each in self.truth.lightings[target] if self._is_judged(each.command)]

    def _showing(self, target, shines, start, end):
        return [
            frame
            for frame in self.truth.exposures_between(start, end)
            if (frame.light or {}).get(target) == shines and self._is_judged(frame.command)
        ]


def _stored(store):
    """Return the text of every record in `store`, judged, late or another store's, by its key."""
    rows = store._rows(
        "SELECT device, runs.name, processes.name, number, body FROM records"
        " JOIN processes ON processes.id = process JOIN runs ON runs.id = records.run"
    )
    apart = [*store.foreign_records()]
    apart += (entry for row in store.runs() for entry in store.late_records(row.run))
    return {tuple(key): body for *key, body in rows} | {
        key_of(device, record): record.model_dump_json() for device, record in apart
    }
