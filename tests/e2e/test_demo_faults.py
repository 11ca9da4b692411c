"""The demo's faults on real processes. Those that must cost nothing share one run."""

import json
import re

import pytest

from support.waiting import wait_until


def faults(*specs):
    return ["--json", "--seed", 1, *(f"--fault={spec}" for spec in specs)]


def notes(result, kind):
    return [note for note in result["notes"] if note["kind"] == kind]


@pytest.mark.slow
def test_crashes_pauses_and_clock_jumps_cost_nothing(slotwatch):
    specs = faults(
        *("skew:cam3@2", "skew:ledpi@2", "skew:controller@2", "freeze:controller@2"),
        *("kill:broker@8", "kill:controller@9", "skew:cam3@10", "freeze:broker@20"),
    )
    result = slotwatch("demo", "--slots", 26, "--state", "kept", *specs).ends_with(0).json()
    assert result["events"]["captured"] == result["events"]["total"] > 0
    assert (result["verdict"], result["peak_on"]) == ("pass", 2)
    assert len(notes(result, "resumed")) == 1


@pytest.mark.slow
def test_nothing_is_missed_after_the_handover_from_a_stopped_camera(slotwatch):
    demo = slotwatch("demo", "--slots", 34, "--horizon", 4, *faults("stop:cam2@4"))
    result = demo.ends_with(1, 3).json()
    assert "shortens the horizon" not in demo.stderr
    handover = int(re.search(r"from slot (\d+)", notes(result, "handover")[0]["text"])[1])
    assert 4 < handover < 28
    assert all(event["first_slot"] < handover for event in result["missed"])
    assert all(event["first_slot"] < handover + 2 for event in result["inconclusive"])
    assert {event["target"] for event in result["missed"]} <= {"d"}


def test_a_frozen_camera_fails(slotwatch):
    result = slotwatch("demo", "--slots", 14, *faults("freeze:cam3@4")).ends_with(1).json()
    assert "g" in {event["target"] for event in result["missed"]}
    assert [note["device"] for note in notes(result, "sick")] == ["cam3"]


def test_a_stopped_controller_is_an_error_and_leaves_no_frozen_process(slotwatch, one_camera):
    specs = faults("freeze:ledpi@1", "stop:controller@1")
    demo = slotwatch("demo", one_camera, "--slots", 400, *specs)
    assert demo.ends_with(3).json()["verdict"] == "error"
    assert "the controller was stopped for good" in demo.stdout
    assert "shortens the horizon to 15 s" in demo.stderr


@pytest.mark.slow
def test_a_big_testbed_shares_processes_but_for_the_device_that_a_fault_names(slotwatch, tmp_path):
    targets = {f"t{n}": {"window": 2} for n in range(60)}
    sensors = {f"c{n}": {"covers": list(targets)[3 * n : 3 * n + 3]} for n in range(20)}
    (tmp_path / "big.json").write_text(json.dumps({"targets": targets, "sensors": sensors}))
    demo = slotwatch("demo", "big.json", "--slots", 8, *faults("skew:c7@1"))
    # The demo, the broker, the controller, the three LED Pis, c7, and the other cameras.
    wait_until(lambda: len(demo.family()) == 6)
    result = demo.ends_with(0).json()
    assert result["events"]["captured"] >= 60
    assert result["peak_on"] == result["k"] == 10
