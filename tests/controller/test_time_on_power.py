"""The report's account of power, against figures worked out by hand."""

import pytest

from slotwatch_controller._judge import judge, recount, update_totals
from slotwatch_controller._model import ENDLESS_SLOTS, Power, RunOptions
from slotwatch_controller._reports.formats._page import page_html
from slotwatch_controller._reports.terminal import print_report
from slotwatch_controller._runs import prepare
from slotwatch_controller._store import Note, Store, Switching
from slotwatch_controller._testbed import Sensor, Target, Testbed
from slotwatch_protocol import Moment, Switched
from support.stored_runs import GRID, StoredRun, frame, make_spec, record

POWER = Power(watts={"cam1": 360, "cam2": 720}, idle_watts={"cam1": 36})


def switched(time, *, on):
    return Switched(slot=max(0, int(time)), on=on, at=Moment(time=time, error=0))


def stored(*, events="none", power=POWER, before_end=None, **times):
    """Return 12 slots, with cam1 in slots 0, 4 and 8 and cam2 a slot later, each in use for 0.5 s.

    `times` has the times at which a camera was switched, on and off in turn.
    """
    run = StoredRun(
        make_spec(
            windows={"a": 4, "b": 4},
            covers={"cam1": ("a",), "cam2": ("b",)},
            schedule=(("cam1",), ("cam2",), (), ()),
            slots=12,
            events=events,
            power=power,
            **({"ledpis": {}} if events == "none" else {}),
        )
    )
    for key, (device, result) in run.results.items():
        if result.type == "observation":
            run.results[key] = device, result.model_copy(update={"on_seconds": 0.5})
    for camera, own in times.items():
        for number, time in enumerate(own):
            run.results[camera, "switched", number] = camera, switched(time, on=number % 2 == 0)
    return run.write(before_end=before_end)


@pytest.mark.parametrize("events", ["none", "random"])
def test_switching_times_count_within_the_slots_beside_the_plan_and_always_on(events):
    store = stored(events=events, cam1=[-9, -5, -1, 1, 3, 5, 7, 9], cam2=[0, 2, 4, 6, 8, 10])
    report = judge(store, "r1").document()
    assert (report["verdict"], report["peak_on"], report["peak_powered"]) == ("pass", 1, 2)
    assert report["camera_time"] == {
        "used_slots": 6,
        "all_on_slots": 24,
        "saved": 0.75,
        "switched": {"cam1": 5, "cam2": 6},
        "unswitched": {},
        "on_seconds": 11,
        "wh": 1.77,
        "most_wh": 1.77,
        "planned_seconds": 6,
        "planned_wh": 0.99,
        "all_on_seconds": 24,
        "all_on_wh": 3.6,
    }
    (warning,) = report["warnings"]
    assert warning.startswith("2 cameras were on power at once; the schedule's k is 1.")
    assert "to boot" in warning


def test_one_camera_going_off_as_the_next_comes_on_is_no_overlap():
    report = judge(stored(cam1=[0, 1, 4, 5, 8, 9], cam2=[1, 2, 5, 6, 9, 10]), "r1")
    assert (report.power.peak, report.warnings) == (1, [])


def test_a_saving_with_no_switch_is_said_to_be_on_paper(capsys):
    store = stored(cam1=[0, 1.5, 4, 5, 8, 9])
    report = judge(store, "r1")
    time = report.camera_time
    assert (time["switched"], time["unswitched"]) == ({"cam1": 3.5}, {"cam2": 1.5})
    assert (time["on_seconds"], time["wh"], time["most_wh"]) == (5, 0.735, 2.835)
    assert report.power.peak == 2
    print_report(report.document(), as_json=False)
    for text in " ".join(capsys.readouterr().out.split()), page_html(store, report):
        assert "3.5 s of 12.0 s (29%)" in text
        assert "nothing cuts the power of cam2," in text
        assert "0.735 Wh; 2.835 Wh if those with no switch" in text


@pytest.mark.parametrize("power", [Power(), Power(watts={"cam1": 5})])
def test_there_is_no_energy_where_the_testbed_says_too_little(power):
    time = judge(stored(power=power), "r1").camera_time
    assert [time[key] for key in ("wh", "most_wh", "planned_wh", "all_on_wh")] == [None] * 4


@pytest.mark.parametrize(
    ("times", "spoil", "seconds", "warning"),
    [
        ([0, 1, 4], None, 9, "cam1 may still be on power"),
        ([0, 1], lambda store: store.set_unheard("r1", {"cam1": 2}), 11, "cam1 fell silent"),
        (
            [0, 1],
            lambda store: store.add_note("r1", Note(3, "lost", "cam1", "its outbox was replaced")),
            1,
            "Results of cam1 were lost, so the time on power may be more",
        ),
    ],
)
def test_time_that_is_in_doubt_is_counted_or_named(times, spoil, seconds, warning):
    report = judge(stored(cam1=times, before_end=spoil), "r1")
    assert report.camera_time["switched"] == {"cam1": seconds}
    assert report.warnings[-1].startswith(warning)


def test_a_switch_that_is_taken_away_is_no_saving():
    def remove(store):
        store.add_switching("r1", "cam1", Switching(2, on=None))

    assert "cam1" in judge(stored(cam1=[0, 1], before_end=remove), "r1").camera_time["unswitched"]


def test_retention_drops_old_switchings_but_not_the_state_that_they_left():
    store = Store(None)
    store.create_run("r1", make_spec(events="none", ledpis={}, slots=ENDLESS_SLOTS), [])
    store.set_main_stage("r1", "main", GRID)
    results = []
    for slot in range(0, 301, 2):
        results += [switched(slot, on=True), frame(slot, {}), switched(slot + 0.75, on=False)]
    store.add_records("cam1", [record(*each) for each in enumerate(results, 1)], collector="r1")
    store.add_records("cam2", [record(1, switched(5, on=True))], collector="r1")
    store.commit()
    update_totals(store, "r1")
    store.drop_slots_before("r1", 200)
    for report in judge(store, "r1"), recount(store, "r1"):
        assert report.camera_time["switched"] == {"cam1": 37.5, "cam2": 100}
        assert report.lost_results == {}
    for table in "switchings", "records":
        assert store._value(f"SELECT count(*) FROM {table}") < 160


def test_a_schedule_from_a_file_has_its_energy_figures(tmp_path):
    sensors = {
        "cam1": Sensor(("a",), watts=4, battery_wh=10),
        "cam2": Sensor(("a",), watts=2, idle_watts=1),
        "spare": Sensor(("a",), watts=2, battery_wh=10),
    }
    (path := tmp_path / "plan.json").write_text('{"slots": [["cam1"], [], ["cam2"], []]}')
    power = prepare(Testbed("t", 1, {"a": Target(2)}, sensors), RunOptions(schedule=path)).power
    assert (power.wh_per_day, power.battery_hours) == (24 * (1 + 1.25), {"cam1": 10})
