"""What a node measures of its camera errs on the safe side."""

import socket

from slotwatch_node._habits import Habits, lag_from
from slotwatch_protocol import Watchdog


def test_the_lag_ends_after_the_last_picture_of_the_old_state():
    probes = [(0.02, False), (0.06, True), (0.12, False), (0.2, True), (0.32, True)]
    assert lag_from(probes, certain_seconds=0.5) == 0.2
    assert lag_from([(0.3, False)], certain_seconds=0.5) == 0.5


def test_a_camera_rests_only_if_it_can_warm_up_again():
    habits = Habits(warm_up_seconds=2)
    assert (habits.may_rest(3), habits.may_rest(5)) == (False, True)


def test_habits_outlive_the_process_and_a_spoilt_file_means_none(tmp_path):
    path, habits = tmp_path / "habits.json", Habits(warm_up_seconds=2, lag_seconds=0.1)
    assert habits.save(path)
    assert Habits.load(path) == habits
    path.write_text("{")
    assert Habits.load(path) == Habits()


def test_the_watchdog_is_fed_on_systemds_socket(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NOTIFY_SOCKET", "notify")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind("notify")
        Watchdog().feed()
        assert systemd.recv(99, socket.MSG_DONTWAIT) == b"READY=1\nWATCHDOG=1"
