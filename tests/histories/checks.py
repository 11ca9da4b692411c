"""What must hold in every history. Each check yields its complaints, from the ground truth."""

import math
from collections import Counter, defaultdict

from histories.world import RUN

#: How long a camera that has come back may take to be heard, and to be given work again.
_REJOIN_SECONDS = 4


def complaints(world):
    """Return everything that is wrong with the history of `world`."""
    return [f"{check.__name__}: {complaint}" for check in CHECKS for complaint in check(world)]


def false_pass(world):
    if world.report.verdict != "pass":
        return
    for event in _planned(world):
        if problem := _why_not_captured(world, event):
            yield f"{event}: {problem}"
    for frame in _frames(world):
        for target, shone in (frame.light or {}).items():
            if shone and not _near_lighting(world, target, frame.time):
                yield f"{frame.camera} saw a dark {target} lit in slot {frame.observation.slot}"
    if lost := _tally(world.truth.written) - _stored(world):
        yield f"{lost.total()} results were lost"


def false_captured(world):
    for outcome in world.outcomes:
        if outcome.status == "captured" and (problem := _why_not_captured(world, outcome.event)):
            yield f"{outcome.event}: {problem}"


def untrue_miss(world):
    stored = _stored(world)
    for outcome in world.report.missed:
        if outcome.event.target in _usurped(world):
            continue
        if _span(world, outcome.event) is None:
            yield f"{outcome.event} was never lit"
            continue
        for frame in _proofs(world, outcome.event):
            if stored[frame.camera, world.stage, frame.observation.model_dump_json()]:
                yield f"{outcome.event} is in the frame of {frame.camera} that the store holds"


def untrue_false_detection(world):
    for target, camera, slot in world.report.false_detections:
        if target not in _usurped(world) and not any(
            (frame.camera, frame.observation.slot) == (camera, slot)
            and (frame.light or {}).get(target)
            and not world.truth.driven(target, frame.time)
            for frame in _frames(world)
        ):
            yield f"{camera} was right about {target} in slot {slot}"


def acknowledged_result_lost(world):
    stored = _stored(world)
    # A new run that finds the rig without a controller takes it over, and empties the outboxes.
    if lost := _tally(world.truth.acknowledged) - _tally(world.truth.given_away) - stored:
        yield f"{lost.total()} are not in the store, such as {next(iter(lost))}"
    if extra := stored - _tally(world.truth.written):
        yield f"{extra.total()} are stored more often than they were made"


def too_many_on(world):
    layers = world.store.timetable(RUN).layers
    grid, spec = world.store.grid(RUN), world.spec
    handovers = [grid.slot_at(note.time) for note in world.notes("handover")]
    # Commands reach a horizon and a half ahead, in whole steps.
    reach = 6 * math.ceil(spec.horizon_seconds / spec.slot_seconds / 4)
    on = defaultdict(set)
    for frame in _frames(world):
        slot = frame.observation.slot
        cut_off = frame.command.revision < world.truth.revisions.get(slot, math.inf)
        if not (cut_off and any(0 <= slot - start <= reach for start in handovers + _ends(layers))):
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


def needless_gap(world):
    """No window goes unseen while all who cover its target can work, whatever is handed over."""
    spec = world.spec
    grace = math.ceil(_REJOIN_SECONDS / spec.slot_seconds)
    for target, window in spec.windows.items():
        cameras = [name for name, covered in spec.covers.items() if target in covered]
        seen = {frame.observation.slot for frame in _frames(world) if frame.camera in cameras}
        unable = set().union(*(world.truth.unable[name] for name in cameras))
        for first in range(world.report.slots_played - window + 1):
            slots = range(first, first + window)
            if seen.isdisjoint(slots) and unable.isdisjoint(range(first - grace, slots.stop + 1)):
                yield f"nobody looked at {target} in slots {first} to {slots[-1]}"


CHECKS = (
    false_pass,
    false_captured,
    untrue_miss,
    untrue_false_detection,
    acknowledged_result_lost,
    too_many_on,
    needless_gap,
)


def _ends(layers):
    return [layer.last_slot for layer in layers if layer.last_slot is not None]


def _usurped(world):
    """Return the targets of each device whose twin was only ever heard in its absence.

    That twin is, to any controller, the device itself on new hardware.
    """
    heard, targets = world.truth.heard, set()
    for twin in world.twins:
        times = [time for process in twin.processes for time in heard[process]]
        own = (time for process in world.machines[twin.name].processes for time in heard[process])
        if times and not any(min(times) + 2 < time < max(times) - 2 for time in own):
            targets.update(twin.leds or world.spec.covers[twin.name])
    return targets


def _planned(world):
    for target, window in world.spec.windows.items():
        if world.spec.events == "none":
            for first in range(world.spec.slots - window + 1):
                yield target, first, first + window - 1
        else:
            yield from world.store.events_of(RUN, target)


def _is_judged(world, command):
    return (command.run, command.stage) == (RUN, world.stage)


def _frames(world):
    return [frame for frame in world.truth.exposures if _is_judged(world, frame.command)]


def _lightings(world, target):
    return [each for each in world.truth.lightings[target] if _is_judged(world, each.command)]


def _near_lighting(world, target, time):
    """A frame too close to an edge, or after one that nobody lived to report, proves nothing."""
    margin = world.spec.slot_seconds / 2
    lightings = world.truth.lightings[target]
    return any(each.start - margin <= time <= each.end + margin for each in lightings)


def _boundary(world, slot):
    return world.truth.slot_zero + slot * world.spec.slot_seconds


def _span(world, event):
    """Return when the pin of `event` was high or, with no LEDs, when the window was."""
    target, first, last = event
    if world.spec.events == "none":
        return _boundary(world, first), _boundary(world, last + 1)
    return next(((e.start, e.end) for e in _lightings(world, target) if e.slot == first), None)


def _showing(world, target, shines, start, end):
    return [
        frame
        for frame in _frames(world)
        if start <= frame.time <= end and (frame.light or {}).get(target) == shines
    ]


def _proofs(world, event):
    return _showing(world, event[0], world.spec.events != "none", *_span(world, event))


def _why_not_captured(world, event):
    target, first, last = event
    if target in _usurped(world):
        return None
    if (span := _span(world, event)) is None:
        return "its LED was never lit"
    for time, slot in zip(span, (first, last + 1), strict=True):
        drift = 400e-6 * time  # run time itself may stray from true time by this
        if abs(time - _boundary(world, slot)) > world.spec.slot_seconds / 4 + drift:
            return "an edge was more than a quarter slot off"
    if not _proofs(world, event):
        return "no frame shows it"
    if world.spec.events == "none":
        return None
    lightings = _lightings(world, target)
    before = max((each.end for each in lightings if each.end <= span[0]), default=0)
    after = min((each.start for each in lightings if each.start >= span[1]), default=math.inf)
    for gap in (before, span[0]), (span[1], after):
        if not _showing(world, target, False, *gap):
            return "no frame shows the dark beside it"
    return None


def _tally(entries):
    return Counter(
        (device, record.stage, record.result.model_dump_json())
        for device, record in entries
        if record.run == RUN
    )


def _stored(world):
    return Counter(
        (device, stage, result.model_dump_json())
        for stage in {record.stage for _, record in world.truth.written}
        for device, result in world.store.preflight_results(RUN, stage)
    )
