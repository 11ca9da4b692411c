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
    path, timing = tmp_path / "habits.json", CameraTiming(warm_up_seconds=2, lag_seconds=0.1)
    assert timing.save(path)
    assert CameraTiming.load(path) == timing
    path.write_text("{")
    assert CameraTiming.load(path) == CameraTiming()


def test_the_watchdog_is_fed_on_systemds_socket(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NOTIFY_SOCKET", "notify")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind("notify")
        Watchdog().feed()
        assert systemd.recv(99, socket.MSG_DONTWAIT) == b"READY=1\nWATCHDOG=1"
