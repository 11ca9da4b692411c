"""What a node measures of its camera errs on the safe side."""

import socket

from slotwatch_node._timing import CameraTiming, lag_from
from slotwatch_protocol import Watchdog


def test_the_lag_ends_after_the_last_picture_of_the_old_state():
    probes = [(0.02, False), (0.06, True), (0.12, False), (0.2, True), (0.32, True)]
    assert lag_from(probes, certain_seconds=0.5) == 0.2
    assert lag_from([(0.3, False)], certain_seconds=0.5) == 0.5


def test_a_camera_rests_only_if_it_can_warm_up_again():
    timing = CameraTiming(warm_up_seconds=2)
    assert (timing.may_rest(3), timing.may_rest(5)) == (False, True)


def test_the_timing_outlives_the_process_and_a_spoilt_file_means_none(tmp_path):
    path = tmp_path / "habits.json"
    timing = CameraTiming.load(path, "http://a/").model_copy(update={"warm_up_seconds": 2})
    assert timing.save(path)
    assert CameraTiming.load(path, "http://a/") == timing
    path.write_text("{")
    assert CameraTiming.load(path, "http://a/").warm_up_seconds is None


def test_a_measurement_outlives_a_new_password_but_not_a_new_address(tmp_path):
    path, address = tmp_path / "habits.json", "http://me:hunter2@a/"
    CameraTiming.load(path, address).model_copy(update={"depth": 3}).save(path)
    assert CameraTiming.load(path, "http://me:other@a/").depth == 3
    assert CameraTiming.load(path, "http://me:hunter2@b/").depth is None


def test_the_first_releases_file_keeps_its_figures_and_vouches_for_no_depth(tmp_path):
    (path := tmp_path / "habits.json").write_text(
        '{"version":1,"warm_up_seconds":2.5,"lag_seconds":0.1}'
    )
    timing = CameraTiming.load(path, "http://a/")
    assert (timing.warm_up_seconds, timing.lag_seconds, timing.depth) == (2.5, 0.1, None)


def test_the_watchdog_is_fed_on_systemds_socket(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NOTIFY_SOCKET", "notify")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind("notify")
        Watchdog().feed()
        assert systemd.recv(99, socket.MSG_DONTWAIT) == b"READY=1\nWATCHDOG=1"
