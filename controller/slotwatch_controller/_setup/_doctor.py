"""Checks a rig, part by part, and says how to mend each failure."""

from collections.abc import Iterator
from dataclasses import dataclass
from importlib.metadata import version
from typing import Literal

from slotwatch_protocol import Broker, Status

from .._engine import MAX_ERROR_SLOTS, RIVAL, disagreements, excess_lag, listed, owes_another_run
from .._testbed import Testbed
from ._members import member_problems
from ._survey import Survey, survey

_LEAST_FREE_BYTES = 100_000_000
_MEND_ACL = "install the ACL that `slotwatch provision` writes, and reload the broker"
_NO_BOOT = "; the camera needed no time to boot, so check that this switch feeds it"
_MEND_MEMBER = "start it, before the cluster loses another; check its address and its routes"
#: The steps to a working link, each with the words by which its failure is known.
_LINK_STEPS = (
    ("broker", "answers", (), "start the broker; check its address, its port and its certificate"),
    ("login", "accepted", ("refused the login",), "give --config the provisioned controller.toml"),
    ("acl", "hears its own messages", ("own heartbeat", "subscription"), _MEND_ACL),
    ("alone", "no other controller", (RIVAL,), "wait for that run, or stop it"),
)


@dataclass(frozen=True)
class Check:
    """One finding about a device, a target or the controller. A failure has a `remedy`."""

    name: str
    subject: str
    state: Literal["ok", "failed", "skipped"]
    finding: str
    remedy: str = ""


async def doctor(testbed: Testbed, broker: Broker, *, wait_seconds: float = 20) -> list[Check]:
    """Check all of a rig that can be reached. It is well only if every check is `ok`."""
    found = await survey(testbed, broker, wait_seconds=wait_seconds, relays=testbed.relays)
    checks = list(diagnose(testbed, found, needs_leds=False))
    if found.reached_broker:
        problems = await member_problems(
            broker, testbed.name, wait_seconds=wait_seconds, devices_present=bool(found.statuses)
        )
        checks += [
            _check("member", url, problem or "answers", ok=problem is None, remedy=_MEND_MEMBER)
            for url, problem in problems.items()
        ]
    return checks


def diagnose(testbed: Testbed, found: Survey, *, needs_leds: bool = True) -> Iterator[Check]:
    """Yield the checks that follow from a survey.

    Unless it `needs_leds`, a rig whose testbed gives no pin is well without any LED Pi.
    """
    yield from _link(found)
    if not found.reached_broker:
        return
    relays = set(testbed.relays)
    has_leds = needs_leds or any(
        target.pin is not None or target.ledpi in found.statuses
        for target in testbed.targets.values()
    )
    for device in found.spec.roles if has_leds else testbed.sensors:
        yield from _device(device, found)
        if device in found.statuses and device in testbed.sensors:
            yield from _switch(device, testbed, found)
        if found.lacks_camera(device) and device not in relays:
            remedy = "give it a `camera`, provision again, and install its new file"
            yield Check("picture", device, "failed", "is a relay, with no camera", remedy)
        elif device in found.tried and device in testbed.sensors:
            yield from _camera(device, testbed.sensors[device].covers, found)
        elif problem := found.tried.get(device):
            yield Check("switching", device, "failed", problem, "check its load and its network")
    if has_leds:
        yield from (_led(target, found) for target in testbed.targets)
    else:
        finding = "none: no target has a pin, so coverage is unchecked; run with --events none"
        yield Check("led", "controller", "ok", finding)


def _check(name: str, subject: str, finding: str, *, ok: bool, remedy: str) -> Check:
    return Check(name, subject, "ok" if ok else "failed", finding, "" if ok else remedy)


def _link(found: Survey) -> Iterator[Check]:
    obstacle = found.obstacle or ""
    known = (name for name, _, signs, _ in _LINK_STEPS if any(s in obstacle for s in signs))
    failed = next(known, None if found.reached_broker else "broker")
    for name, finding, _, remedy in _LINK_STEPS:
        if name == failed:
            yield Check(name, "controller", "failed", obstacle, remedy)
            return
        yield Check(name, "controller", "ok", finding)
    if obstacle:
        yield Check("preflight", "controller", "failed", obstacle, "mend that, and try again")


def _device(name: str, found: Survey) -> Iterator[Check]:
    status = found.statuses.get(name)
    if status is None:
        remedy = (
            f"start its daemon and read its log; its file must name the testbed "
            f"{found.spec.testbed!r} and this broker, whose ACL must let it write"
        )
        yield Check("presence", name, "failed", "absent", remedy)
        return
    yield (presence := _presence(name, status, found))
    if presence.state == "ok":
        yield from _round_trip(name, found)
    ours = version("slotwatch")
    remedy = f"install slotwatch {ours} on it, as on the controller"
    yield _check("version", name, status.version, ok=status.version == ours, remedy=remedy)
    if (free := status.free_bytes) is None:
        yield Check("disk", name, "failed", "not reported", "check its state folder, or upgrade it")
    else:
        ok, remedy = free >= _LEAST_FREE_BYTES, f"free at least {_LEAST_FREE_BYTES / 1e6:g} MB"
        yield _check("disk", name, f"{free // 10**6:,} MB free", ok=ok, remedy=remedy)
    power = status.camera and status.camera.power
    for problem in status.problems:
        if not (power and problem == power.problem):  # that has a check of its own
            yield Check("health", name, "failed", problem, "read its log")
    if missing := [t for t in found.spec.leds_by_ledpi.get(name, ()) if t not in status.leds]:
        remedy = "provision again, and install its new file"
        yield Check("pins", name, "failed", f"has no pin for {listed(missing)}", remedy)


def _presence(name: str, status: Status, found: Survey) -> Check:
    joined = name in found.clock_errors
    if name in found.twins:
        fault = "two devices use this name", "rename one"
    elif status.role != found.spec.roles[name]:
        fault = f"is a {status.role}, not a {found.spec.roles[name]}", "give it its own file"
    elif not joined and not status.idle:
        fault = f"is busy with run {status.run}", "resume that, or wait until its commands run out"
    elif not joined and owes_another_run(status):
        fault = "holds an earlier run's results", "collect them: `slotwatch run`, or its --resume"
    else:
        return Check("presence", name, "ok", "present")
    return Check("presence", name, "failed", *fault)


def _round_trip(name: str, found: Survey) -> Iterator[Check]:
    if (error := found.clock_errors.get(name)) is None:
        yield Check("acl", name, "failed", "is heard, but hears nothing", _MEND_ACL)
        return
    yield Check("acl", name, "ok", "made a round trip")
    yield _check(
        "clock",
        name,
        f"within {error * 1000:.1f} ms",
        ok=error <= MAX_ERROR_SLOTS * found.spec.slot_seconds,
        remedy=f"use slots above {error / MAX_ERROR_SLOTS:.2g} s, or a quicker network",
    )


def _switch(name: str, testbed: Testbed, found: Survey) -> Iterator[Check]:
    state = found.switches.get(name)
    sharing = [s for group in testbed.shared_switches if name in group for s in group if s != name]
    if state is None and testbed.sensors[name].power is None:
        return
    if state is None:
        fault = "its node has no switch", "upgrade it, provision again, and install its new file"
    elif state.problem:
        fault = state.problem, "check the switch, its login, and `power` in the node's file"
    elif sharing:
        fault = f"shares its switch with {listed(sharing)}", "give each sensor its own"
    elif state.on and name in found.tried:
        fault = "is still on power", "check the switch, and `off` in the node's file"
    else:
        boot = "" if state.boot_seconds is None else f"; boots in {state.boot_seconds:.1f} s"
        cycles = f"; power cycles after a hang: {state.cycles}" if state.cycles else ""
        doubt = _NO_BOOT if state.needed_no_boot else ""
        yield Check("power", name, "ok", f"its switch answers{boot}{cycles}{doubt}")
        return
    yield Check("power", name, "failed", *fault)


def _camera(name: str, claimed: tuple[str, ...], found: Survey) -> Iterator[Check]:
    if name in found.hurried:
        yield Check("picture", name, "skipped", "the patterns were cut short for a covered lens")
        return
    if problem := found.tried[name]:
        remedy = "check the lens, the cable and `camera` in its file"
        yield Check("picture", name, "failed", problem, remedy)
        return
    learnt = found.learnt[name]
    is_measured = learnt.codes or learnt.lag_seconds
    lag = f"{learnt.lag_seconds:.2f} s" if is_measured else "not measured, as it saw no LED"
    delays = f"lag {lag}, warm-up {learnt.warm_up_seconds:.2f} s"
    if learnt.depth is not None:
        delays += f", depth {learnt.depth} (old pictures to discard before a fresh one)"
    excess = excess_lag(learnt, found.spec.slot_seconds)
    yield Check("picture", name, "ok", "took every picture")
    yield _check("lag", name, delays, ok=not excess, remedy=f"it {excess}")
    if found.flashed:
        seen = [target for target in found.seen[name] if target in found.flashed]
        wrong = disagreements([target for target in claimed if target in found.flashed], seen)
        finding = "; ".join(wrong) or f"sees {listed(seen) or 'nothing'}"
        remedy = "aim the camera, or have `slotwatch calibrate` find who sees what"
        yield _check("coverage", name, finding, ok=not wrong, remedy=remedy)


def _led(target: str, found: Survey) -> Check:
    if target not in found.flashed:
        return Check("led", target, "skipped", f"{found.spec.ledpis[target]} did not flash it")
    if cameras := [name for name, seen in found.seen.items() if target in seen]:
        return Check("led", target, "ok", f"seen by {listed(cameras)}")
    if found.seen.keys() != set(found.cameras):
        return Check("led", target, "skipped", "unseen, but not every camera looked")
    remedy = "check its pin, its polarity and its resistor, and that a camera faces it"
    return Check("led", target, "failed", "no camera sees it", remedy)
