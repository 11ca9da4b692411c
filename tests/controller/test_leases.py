"""One holder has the rig at a time, in turn, for as long as it keeps asking."""

import pytest

from slotwatch_controller._errors import BusyError
from slotwatch_controller._service._leases import Leases


@pytest.fixture
def leases(tmp_path):
    return Leases(tmp_path / "leases.json", 0)


def ask(leases, holder, now, lease=None):
    return leases.ask(holder, lease, now, rig_is_idle=True)


def test_others_queue_and_take_their_turns(leases):
    first, second, third = (ask(leases, name, 0) for name in "abc")
    assert (leases.holder, list(leases.queue.values())) == ("a", ["b", "c"])
    with pytest.raises(BusyError, match="held by a"):
        leases.check(second)
    assert leases.release(first)
    ask(leases, "c", 1, third)
    assert leases.holder is None
    ask(leases, "b", 1, second)
    assert leases.holder == "b"


def test_a_lease_that_is_not_renewed_lapses(leases):
    killed, waiting = ask(leases, "a", 0), ask(leases, "b", 0)
    ask(leases, "b", 10, waiting)
    assert (leases.lapse(14), leases.lapse(16)) == (False, True)
    with pytest.raises(BusyError, match="not held"):
        leases.check(killed)
    ask(leases, "b", 17, waiting)
    assert leases.lease == waiting


def test_nobody_is_given_a_rig_that_an_operator_is_using(leases):
    leases.ask("a", None, 0, rig_is_idle=False)
    assert (leases.holder, list(leases.queue.values())) == (None, ["a"])


def test_a_lease_and_maintenance_outlive_a_restart(leases, tmp_path):
    lease = ask(leases, "a", 0)
    leases.maintain("cam2", out=True)
    again = Leases(tmp_path / "leases.json", 5000)
    assert not again.lapse(5020)
    assert (again.lease, again.holder, again.maintenance) == (lease, "a", {"cam2"})


def test_a_file_that_a_power_cut_left_empty_keeps_no_server_from_starting(tmp_path, caplog):
    path = tmp_path / "leases.json"
    path.touch()
    leases = Leases(path, 0)
    assert (leases.lease, leases.maintenance) == (None, set())
    assert f"{path} is empty" in caplog.text
