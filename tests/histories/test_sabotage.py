"""The product is broken on purpose, and the checks must notice."""

import pytest

from histories.checks import complaints
from histories.draws import make_spec
from histories.faults import Fault
from histories.world import World
from slotwatch_controller._engine._phases import Phases
from slotwatch_controller._engine.failover import _failover
from slotwatch_controller._judge import _intervals, _target, _verdict
from slotwatch_controller._model import Timetable
from slotwatch_controller._store import Store


def _rewrite_frames(patch, **changes):
    frames = Store.frames
    patch.setattr(
        Store,
        "frames",
        lambda *args: ((name, frame.model_copy(update=changes)) for name, frame in frames(*args)),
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
    dark = _target._Frame(None, "dark", "cam1", 0)
    patch.setattr(_target._Target, "frames_inside", lambda *_: [dark])


def accept_late_edges(patch):
    patch.setattr(_intervals, "EDGE_TOLERANCE", 10)


def overlook_wiped_outboxes(patch):
    patch.setattr(Phases, "check_custody", lambda *_: None)
    patch.setattr(Store, "lost_results", lambda *_: {})


def trust_twins(patch):
    patch.setattr(_verdict, "in_doubt", lambda findings, _: findings)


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


_LATE_EDGES = [Fault("stall", "ledpi", slot - 0.1, 0.45) for slot in range(1, 30)]
# A frame of cam1 is lost, but the spare has seen the same.
_WIPE = [Fault("cut", "cam1", 27.2, 1), Fault("wipe", "cam1", 27.8, 1)]
_TWIN = [Fault("cut", "cam3", 5, 8), Fault("stall", "cam3", 5, 8), Fault("twin", "cam3", 6)]
_ALL_ON = [("cam1", "cam2", "cam3", "spare")]
_SHIFT = [Fault("freeze", "cam3", 1, 10)]


@pytest.mark.parametrize(
    ("sabotage", "options", "faults", "check"),
    [
        (trust_repeated_frames, {"events": "none"}, [Fault("freeze", "cam3", 5)], "false_pass"),
        (forgive_misses, {}, [Fault("dead_led", "a", 5)], "false_pass"),
        (assume_the_dark, {}, [Fault("stuck_led", "a", 5)], "false_pass"),
        (overlook_wiped_outboxes, {"schedule": _ALL_ON}, _WIPE, "false_pass"),
        (accept_late_edges, {}, _LATE_EDGES, "false_captured"),
        (trust_twins, {"events": "none"}, _TWIN, "false_captured"),
        (see_nothing, {}, [], "untrue_miss"),
        (see_everything_lit, {}, [], "untrue_false_detection"),
        (acknowledge_without_storing, {}, [], "acknowledged_result_lost"),
        (turn_every_camera_on, {}, [], "too_many_on"),
        (hand_over_without_a_bridge, {"testbed": "tight", "slots": 60}, _SHIFT, "needless_gap"),
    ],
)
def test_the_checks_notice(monkeypatch, sabotage, options, faults, check):
    spec = make_spec(**options)
    assert not complaints(World(spec, faults))
    sabotage(monkeypatch)
    assert check in {complaint.partition(":")[0] for complaint in complaints(World(spec, faults))}
