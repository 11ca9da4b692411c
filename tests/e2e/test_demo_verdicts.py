"""Whole runs on the simulated rig: the verdict comes from pixels, and can fail."""

import json
from pathlib import Path

from support.brokers import mosquitto
from support.onlooker import watching

SOLAR = Path(__file__).parents[2] / "examples" / "solar-field.toml"
SHORT = ("--slots", 16, "--seed", 1, "--json")


def assert_clean_pass(result, *, k):
    assert result["verdict"] == "pass"
    assert result["k"] == result["peak_on"] == k
    assert result["events"]["captured"] == result["events"]["total"] > 0
    assert (result["missed"], result["false_detections"]) == ([], 0)


def test_the_papers_testbed_passes(slotwatch, tmp_path):
    demo = slotwatch("demo", *SHORT).ends_with(0)
    assert_clean_pass(demo.json(), k=2)
    assert demo.json()["events"]["total"] >= 7
    assert "shortens slots from 5 s to 0.5 s" in demo.stderr
    assert list(tmp_path.glob("slotwatch-demo-*")) == []

    report = slotwatch("report", "--json").ends_with(0).json()
    assert (report["run"], report["events"]) == (demo.json()["run"], demo.json()["events"])


def test_it_passes_on_mosquitto_although_every_topic_gets_malformed_messages(slotwatch, tmp_path):
    with mosquitto(tmp_path) as broker, watching(broker.url) as onlooker:
        # No plan needs cam4. The fault makes the demo itself listen to the broker too.
        demo = slotwatch("demo", *SHORT, "--broker", broker.url, "--fault", "blind:cam4@15")
        assert onlooker.under_way.wait(60), demo.stderr
        topics = onlooker.topics.copy()
        for topic in topics:
            for payload in (b"", b"\xff\x00", b"{", b"[]", b"{}", b'{"run": 7}'):
                onlooker.client.publish(topic, payload, qos=1)
        assert_clean_pass(demo.ends_with(0).json(), k=2)
    assert {"status", "camera", "leds", "results"} <= {topic.split("/")[-1] for topic in topics}


def test_the_solar_field_passes_with_relays_that_have_no_camera(slotwatch):
    options = "--goal", "energy", "--time-limit", 2, "--slots", 12, "--seed", 1, "--json"
    result = slotwatch("demo", SOLAR, *options).ends_with(0).json()
    assert_clean_pass(result, k=result["k"])
    assert (result["goal"], result["relays"]) == ("energy", ["north-relay", "south-relay"])
    assert any(set(on) & set(result["relays"]) for on in result["schedule"]["slots"])
    assert (result["unrouted_pictures"], result["unverified"]) == (0, [])
    assert min(result["wh_per_day"], result["lifetime_hours"]) > 0


def test_a_blind_camera_misses_the_target_that_only_it_covers(slotwatch):
    result = slotwatch("demo", *SHORT, "--fault", "blind:cam3@5").ends_with(1).json()
    assert result["verdict"] == "fail"
    assert "g" in {event["target"] for event in result["missed"]} <= {"e", "f", "g"}
    assert all(event["last_slot"] >= 5 for event in result["missed"])


def test_a_dead_led_is_missed_by_cameras_that_have_switches(slotwatch):
    result = slotwatch("demo", *SHORT, "--boot", 0.2, "--fault", "dead-led:a@0").ends_with(1).json()
    assert (result["peak_powered"], result["camera_time"]["switched"]["cam4"]) == (3, 0)
    assert {(event["target"], event["cause"]) for event in result["missed"]} == {
        ("a", "not seen in the frame")
    }


def test_a_stuck_led_is_a_false_detection(slotwatch, one_camera):
    result = slotwatch("demo", one_camera, *SHORT, "--fault", "stuck-led:a@5").ends_with(1).json()
    assert result["false_detections"] > 0
    assert result["missed"] == []


def test_worst_events_find_the_gap_in_a_bad_schedule(slotwatch, tmp_path):
    slots = [["cam1", "cam2", "cam3"], ["cam2", "cam3"], ["cam2", "cam3"]]
    (tmp_path / "lazy.json").write_text(json.dumps({"slots": slots}))
    demo = slotwatch("demo", *SHORT, "--schedule", "lazy.json", "--events", "worst").ends_with(1)
    assert {(event["target"], event["cause"]) for event in demo.json()["missed"]} == {
        ("a", "no camera scheduled")
    }
    assert demo.json()["false_detections"] == 0


def test_odd_names_no_pins_and_a_window_given_as_a_duration(slotwatch, tmp_path):
    testbed = {
        "name": "bench/#1",
        "targets": {"../x": {"window": "10s"}, "[b]é +": {"window": 1}},
        "sensors": {"a/#": {"covers": ["../x", "[b]é +"], "camera": "v4l2:/no/such/camera"}},
    }
    (tmp_path / "odd.json").write_text(json.dumps(testbed))
    # Eight slots hold a window of two, but not the twenty that 10 s would be in short slots.
    assert_clean_pass(
        slotwatch("demo", "odd.json", "--slots", 8, "--json").ends_with(0).json(), k=1
    )
