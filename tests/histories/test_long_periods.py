"""A schedule with a period of 100,000 slots costs a run no more each second than a short one."""

from histories.checks import checked
from histories.draws import TESTBEDS, make_spec
from histories.faults import Fault
from histories.world import RUN, World
from slotwatch_controller._judge import timeline, update_totals
from slotwatch_controller._runs import default_slots
from slotwatch_controller._store import Store

LONG = TESTBEDS["spare"]["schedule"] * 50_000


def test_a_default_run_does_not_wait_for_the_period():
    assert default_slots({"a": 3}, len(LONG)) < 100


def test_a_camera_is_covered_for_and_the_schedule_is_not_read_again(monkeypatch):
    spec = make_spec(schedule=LONG, events="none", slots=40)
    world = checked(World(spec, [Fault("kill", "cam2", 6, 10)]))
    assert all(outcome.event.first_slot < 11 for outcome in world.report.missed)
    assert "the run's own schedule" in world.notes("handover")[-2].text
    retired = [layer for _, layer in world.store.retired_after(RUN, 0)]
    assert 0 < max(len(layer.schedule) for layer in retired) <= 40

    texts, value = [], Store._value
    monkeypatch.setattr(Store, "_value", lambda *a: texts.append(value(*a)) or texts[-1])
    update_totals(world.store, RUN)
    assert timeline(world.store, RUN, 0, 39)["cameras"]["cam3"]
    assert 0 < sum(len(str(text)) for text in texts) < len(LONG) / 10
