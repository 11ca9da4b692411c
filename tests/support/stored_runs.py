"""Runs written straight into a store, as a faultless rig would report them, for tests to spoil."""

from collections import Counter, defaultdict

from slotwatch_controller._judge import update_totals
from slotwatch_controller._model import Event, RunSpec, plan_events
from slotwatch_controller._store import Ending, Store
from slotwatch_protocol import Edge, Grid, Moment, Observation, Record

GRID = Grid(start=0, slot_seconds=1)


def make_spec(**changes):
    """Return one target with a window of 2, whose camera is on in even slots."""
    fields = {
        "testbed": "bench",
        "windows": {"a": 2},
        "covers": {"cam1": ("a",), "cam2": ()},
        "schedule": (("cam1",), ()),
        "algorithm": "file",
        "slot_seconds": 1,
        "slots": 10,
        "events": "random",
        "seed": 1,
    } | changes
    return RunSpec(**{"ledpis": dict.fromkeys(fields["windows"], "ledpi")} | fields)


def frame(slot, state, *, start=0.45, end=0.55, error=0.0, quality="fresh"):
    """Return a frame in which `a` is `state`, or the LEDs are as the mapping `state` says."""
    return Observation(
        slot=slot,
        start=Moment(time=slot + start, error=error),
        end=Moment(time=slot + end, error=error),
        quality=quality,
        leds={"a": state} if isinstance(state, str) else state,
    )


def edge(slot, lit, *, late=0.0, error=0.0, target="a"):
    return Edge(target=target, lit=lit, slot=slot, at=Moment(time=slot + late, error=error))


def found_dark(time, *, error=0.0, target="a"):
    return Edge(target=target, lit=False, slot=None, at=Moment(time=time, error=error))


def record(number, result, *, run="r1", stage="main", process="p1"):
    return Record(run=run, stage=stage, process=process, number=number, result=result)


class StoredRun:
    """`results` holds (device, result) under the key (device, slot) or (target, slot)."""

    def __init__(self, spec=None, events=None):
        if spec is None:
            spec, events = make_spec(), [Event("a", 2, 3), Event("a", 6, 7)]
        self.spec = spec
        self.events = list(plan_events(spec) if events is None else events)
        self.ending = Ending("complete", "", spec.slots)
        self.results = {(t, None): (pi, found_dark(-1, target=t)) for t, pi in spec.ledpis.items()}
        lit = set()
        for target, first, last in self.events:
            lit.update((target, slot) for slot in range(first, last + 1))
            self.results[target, first] = "ledpi", edge(first, True, target=target)
            self.results[target, last + 1] = "ledpi", edge(last + 1, False, target=target)
        for slot in range(spec.slots):
            for sensor in spec.schedule[slot % len(spec.schedule)]:
                leds = {t: "lit" if (t, slot) in lit else "dark" for t in spec.covers[sensor]}
                self.results[sensor, slot] = sensor, frame(slot, leds)

    def write(self, store=None, run="r1", *, before_end=None):
        """Return the store. `before_end` is called with it while the run can still be changed."""
        store = store or Store(None)
        store.create_run(run, self.spec, self.events)
        store.set_main_stage(run, "main", GRID)
        made = Counter()
        for device, result in self.results.values():
            made[device] += 1
            store.add_records(device, [record(made[device], result, run=run)], collector=run)
        if before_end:
            before_end(store)
        if self.ending:
            store.end_run(run, self.ending)
        store.commit()
        return store


def write_duty(store, run, spec, *, began, slots, lacking=(), straddling=(), ended=True):
    """Store `slots` of a run with no events, whose slot 0 was at the Unix time `began`.

    Each (camera, slot) that is scheduled has a frame, unless it is `lacking`. One that is
    `straddling` lasts into the next slot.
    """
    seconds = spec.slot_seconds
    store.create_run(run, spec, [])
    store.set_main_stage(run, "main", Grid(start=0, slot_seconds=seconds))
    store.note_wall_clock(run, 0, began)
    frames = defaultdict(list)
    for slot in range(slots):
        for camera in spec.schedule[slot % len(spec.schedule)]:
            if (camera, slot) not in lacking:
                shares = 0.5, 1.25 if (camera, slot) in straddling else 0.5
                start, end = ((slot + share) * seconds - slot for share in shares)
                frames[camera].append(frame(slot, {}, start=start, end=end))
    for camera, own in frames.items():
        records = [record(number, each, run=run) for number, each in enumerate(own, 1)]
        store.add_records(camera, records, collector=run)
    if ended:
        store.end_run(run, Ending("aborted", "stopped", slots))
    store.commit()
    update_totals(store, run)
