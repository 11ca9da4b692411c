"""Whether a rig is fit to start a stage, and if not, why not."""

from collections.abc import Iterable, Sequence

from slotwatch_protocol import Status

from .._model import RunSpec
from ._roster import Device

#: An edge must be within a quarter slot of its time, error included, so less must go on the error.
MAX_ERROR_SLOTS = 0.2
#: Begins the name of a run that only surveys a rig.
SURVEY_PREFIX = "survey-"
TWIN = "is the name of two devices; rename one"
_ABSENT = "is absent"
_NAMED = 20


def hindrances(spec: RunSpec, run: str, roster: Sequence[Device], now: float) -> list[str]:
    """Return what keeps a stage from starting now; nothing, if the rig is ready."""
    problems = {device.name: unfitness(spec, run, device, now) for device in roster}
    absent = [name for name, problem in problems.items() if problem == _ABSENT]
    found = [f"absent: {listed(absent)}"] if absent else []
    return found + [f"{name} {p}" for name, p in problems.items() if p not in (None, _ABSENT)]


def owes_another_run(status: Status) -> bool:
    """Say whether a device holds results that a survey, which keeps nothing, would lose."""
    return bool(status.pending) and not (status.run or "").startswith(SURVEY_PREFIX)


def unfitness(spec: RunSpec, run: str, device: Device, now: float) -> str | None:
    """Return why a device cannot take part now, as words to follow its name."""
    status = device.status
    if status is None or not device.present(now):
        return _ABSENT
    if device.has_twin or device.contested(now):
        return TWIN
    if status.role != device.role:
        return f"is a {status.role}, but the testbed has it as a {device.role}"
    if status.camera and status.camera.absent and spec.covers.get(device.name):
        return "has no camera in its device file, but the testbed has it cover targets"
    if missing := set(spec.leds_by_ledpi.get(device.name, ())) - set(status.leds):
        return f"has no pin for {listed(sorted(missing))} in its device file"
    if status.run != run and not status.idle:
        return (
            f"is still busy with run {status.run}; resume that, or wait until its commands run out"
        )
    if status.run != run or status.clock is None:
        return "has not joined the run; does the broker let it read its own topics?"
    if status.clock.error > MAX_ERROR_SLOTS * spec.slot_seconds:
        return (
            f"knows the time only to within {status.clock.error * 1000:.0f} ms, which is too wide "
            f"for slots of {spec.slot_seconds:g} s; use slots of "
            f"{status.clock.error / MAX_ERROR_SLOTS:.2g} s or more, or a quicker network"
        )
    return None


def listed(names: Iterable[str], separator: str = ", ") -> str:
    """Join `names`, cutting a long list short."""
    items: Sequence[str] = list(names)
    more = f"{separator}and {len(items) - _NAMED} more" if len(items) > _NAMED else ""
    return separator.join(items[:_NAMED]) + more
