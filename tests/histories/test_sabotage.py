"""The product is broken on purpose, and the checks must notice."""

import time

import pytest

from histories import checks
from histories.draws import make_spec
from histories.faults import Fault
from histories.world import World
from slotwatch_controller._engine import _engine
from slotwatch_controller._engine._clock_checks import ClockChecks
from slotwatch_controller._engine.failover import _failover
from slotwatch_controller._judge import _intervals, _target
from slotwatch_controller._judge._captures import Doubts
from slotwatch_controller._model import ENDLESS_SLOTS, Routes, Timetable
from slotwatch_controller._runs import Runner
from slotwatch_controller._store import Store
from slotwatch_protocol import Observation, Outbox, SteadyClock


def _rewrite_frames(patch, **changes):
    read = Store.results_between
    patch.setattr(
        Store,
        "results_between",
        lambda *args: (
            (name, each.model_copy(update=changes) if isinstance(each, Observation) else each)
            for name, each in read(*args)
        ),
    )


def trust_repeated_frames(patch):
    _rewrite_frames(patch, quality="fresh")


def see_nothing(patch):
    _rewrite_frames(patch, leds={})


def see_everything_lit(patch):
    _rewrite_frames(patch, leds=dict.fromkeys("abcd", "lit"))


def forgive_misses(patch):
    patch.setattr(_target._Target, "_miss", lambda _, event: _target.Outcome(event, "captured"))


def assume_the_dark(patch):
    dark = _target._Frame(None, None, "dark", "cam1", 0, False, True)
    patch.setattr(_target._Target, "frames_inside", lambda *_: [dark])


def assume_the_route(patch):
    patch.setattr(Routes, "connected", lambda _, sensors, **__: set(sensors))


def trust_a_paused_relay(patch):
    patch.setattr(Doubts, "may_miss", lambda *_: False)


def accept_late_edges(patch):
    patch.setattr(_intervals, "EDGE_TOLERANCE", 10)


def overlook_wiped_outboxes(patch):
    patch.setattr(_engine, "check_outbox", lambda *_: None)
    patch.setattr(Store, "lost_results", lambda *_: {})


def trust_twins(patch):
    patch.setattr(Store, "notes_of_kind", lambda *_: [])


def acknowledge_without_storing(patch):
    add = Store.add_records
    patch.setattr(
        Store,
        "add_records",
        lambda store, device, records, **options: add(
            store, device, [r for r in records if r.number != 20], **options
        ),
    )


def turn_every_camera_on(patch):
    patch.setattr(Timetable, "activations", lambda _, __, first, last: range(first, last + 1))


def hand_over_without_a_bridge(patch):
    patch.setattr(_failover, "bridge", lambda *_, **__: None)


def overlook_pauses(patch):
    patch.setattr(Store, "add_doubt", lambda *_: None)


def overlook_sleep(patch):
    patch.setattr(SteadyClock, "now", lambda _: time.monotonic())
    patch.setattr(ClockChecks, "check_controller", lambda *_: None)
    overlook_pauses(patch)


def judge_late_results(patch):
    patch.setattr(Store, "_has_ended", lambda *_: False)


def miscount(patch):
    patch.setattr(Store, "lost_results", lambda *_: {"cam1": 1})


def drop_foreign_results(patch):
    patch.setattr(Store, "_add_foreign", lambda *_: 0)


def delete_what_was_not_sent(patch):
    oldest = Outbox.oldest
    patch.setattr(Outbox, "oldest", lambda box, count: (oldest(box, count)[0], oldest(box, 1)[1]))


def trip_over_receipts(patch):
    patch.setattr(Outbox, "remove_through", lambda *_: 1 / 0)


def begin_no_successor(patch):
    async def same(_, run):
        return run

    patch.setattr(Runner, "successor", same)


_LATE_EDGES = [Fault("stall", "ledpi", slot - 0.1, 0.45) for slot in range(1, 30)]
# A frame of cam1 is lost, but the spare has seen the same.
_WIPE = [Fault("cut", "cam1", 27.2, 1), Fault("wipe", "cam1", 27.8, 1)]
_TWIN = [Fault("cut", "cam3", 5, 8), Fault("stall", "cam3", 5, 8), Fault("twin", "cam3", 6)]
_ALL_ON = [("cam1", "cam2", "cam3", "spare")]
_SHIFT = [Fault("freeze", "cam3", 1, 10)]
_SLEEP = [Fault("sleep", "controller", 5, 25)]
_PAUSE = [Fault("cut", "cam3", 7, 9), Fault("pause", "cam3", 8, 4)]
_LATE_RESULTS = [Fault("cut", "cam3", 25, 27)]
_TAKEOVER = [Fault("cut", "controller", 5), Fault("rival", "laptop", 26)]
_POWER_CUT = [Fault("reboot", name, 3, 2) for name in ("controller", *_ALL_ON[0])]
_NO_LEDS = {"events": "none"}
_RELAYED = _NO_LEDS | {"testbed": "relayed", "slots": 20, "replan": False}
_PAUSED_RELAY = [Fault("cut", "relay1", 3, 9), Fault("pause", "relay1", 4, 2)]

CASES = [
    (trust_repeated_frames, _NO_LEDS, [Fault("freeze", "cam3", 5)], checks.false_pass),
    (forgive_misses, {}, [Fault("dead_led", "a", 5)], checks.false_pass),
    (assume_the_dark, {}, [Fault("stuck_led", "a", 5)], checks.false_pass),
    (overlook_wiped_outboxes, {"schedule": _ALL_ON}, _WIPE, checks.false_pass),
    (assume_the_route, _RELAYED, [Fault("kill", "relay1", 4, 6)], checks.false_pass),
    (trust_a_paused_relay, _RELAYED, _PAUSED_RELAY, checks.false_pass),
    (overlook_sleep, _NO_LEDS | {"horizon_seconds": 2}, _SLEEP, checks.false_captured),
    (overlook_pauses, _NO_LEDS, _PAUSE, checks.false_captured),
    (accept_late_edges, {}, _LATE_EDGES, checks.false_captured),
    (trust_twins, _NO_LEDS, _TWIN, checks.false_captured),
    (see_nothing, {}, [], checks.untrue_miss),
    (see_everything_lit, {}, [], checks.untrue_false_detection),
    (judge_late_results, _NO_LEDS, _LATE_RESULTS, checks.verdict_changed),
    (miscount, {}, [], checks.totals_differ),
    (turn_every_camera_on, {}, [], checks.too_many_on),
    (hand_over_without_a_bridge, {"testbed": "tight", "slots": 60}, _SHIFT, checks.needless_gap),
    (trip_over_receipts, {}, [], checks.crash),
    (acknowledge_without_storing, {}, [], checks.acknowledged_result_lost),
    (drop_foreign_results, _NO_LEDS, _TAKEOVER, checks.acknowledged_result_lost),
    (delete_what_was_not_sent, {}, [Fault("cut", "cam3", 5, 3)], checks.result_vanished),
    (begin_no_successor, _NO_LEDS | {"slots": ENDLESS_SLOTS}, _POWER_CUT, checks.duty_given_up),
]


@pytest.mark.parametrize(("sabotage", "options", "faults", "check"), CASES)
def test_the_checks_notice(sabotage, options, faults, check):
    spec, again = make_spec(**options), check is checks.verdict_changed
    checks.checked(World(spec, faults, again=again))
    with pytest.MonkeyPatch.context() as patch:
        sabotage(patch)
        world = World(spec, faults, again=again)
    assert check.__name__ in {each.partition(":")[0] for each in checks.complaints(world)}


def test_every_check_has_been_seen_to_fail():
    assert {check for *_, check in CASES} == {*checks.OF_RUNS, *checks.OF_WORLDS}
