"""One holder has the rig at a time, in turn, for as long as it keeps asking."""

import pytest

from slotwatch_controller._service._custody import BusyError, Custody


@pytest.fixture
def custody(tmp_path):
    return Custody(tmp_path / "custody.json", 0)


def ask(custody, holder, now, lease=None):
    return custody.ask(holder, lease, now, rig_is_idle=True)


def test_others_queue_and_take_their_turns(custody):
    first, second, third = (ask(custody, name, 0) for name in "abc")
    assert (custody.holder, list(custody.queue.values())) == ("a", ["b", "c"])
    with pytest.raises(BusyError, match="held by a"):
        custody.check(second)
    assert custody.release(first)
    ask(custody, "c", 1, third)
    assert custody.holder is None
    ask(custody, "b", 1, second)
    assert custody.holder == "b"


def test_a_lease_that_is_not_renewed_lapses(custody):
    killed, waiting = ask(custody, "a", 0), ask(custody, "b", 0)
    ask(custody, "b", 10, waiting)
    assert (custody.lapse(14), custody.lapse(16)) == (False, True)
    with pytest.raises(BusyError, match="not held"):
        custody.check(killed)
    ask(custody, "b", 17, waiting)
    assert custody.lease == waiting


def test_nobody_is_given_a_rig_that_an_operator_is_using(custody):
    custody.ask("a", None, 0, rig_is_idle=False)
    assert (custody.holder, list(custody.queue.values())) == (None, ["a"])


def test_a_lease_and_maintenance_outlive_a_restart(custody, tmp_path):
    lease = ask(custody, "a", 0)
    custody.maintain("cam2", out=True)
    again = Custody(tmp_path / "custody.json", 5000)
    assert not again.lapse(5020)
    assert (again.lease, again.holder, again.maintenance) == (lease, "a", {"cam2"})
