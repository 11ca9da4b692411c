"""A device obeys only its run's newest command, and lets go of a result only for its receipt."""

import errno
from unittest.mock import Mock

import pytest

from slotwatch_protocol import (
    CameraCommand,
    Failure,
    Follower,
    Grid,
    Identity,
    Moment,
    Outbox,
    Receipt,
    Results,
    Time,
)


def answer(echo, run="r1", process="p"):
    return Time(process=process, echo=echo, run=run, clock=Moment(time=50, error=0))


def command(run="r1", revision=1, last_slot=9):
    grid = Grid(start=60, slot_seconds=1)
    return CameraCommand(run=run, revision=revision, stage="s", grid=grid, last_slot=last_slot)


@pytest.fixture
def follower():
    with Outbox(None) as outbox:
        follower = Follower(Identity("camera", "1", "boot", "p"), CameraCommand, outbox)
        follower.receive(answer(echo=1.0), 1.01)
        follower.receive(command(revision=2), 1.02)
        yield follower


def offered(follower, now):
    follower.sender.write()
    return next((m for m in follower.outgoing(now) if isinstance(m, Results)), None)


def make(follower, slot):
    follower.sender.add(follower.order.command, [Failure(slot=slot, cause="command late")])


def test_a_command_is_acknowledged_at_once(follower):
    follower.outgoing(1.03)
    follower.receive(command(revision=3, last_slot=4), 1.1)
    [status] = follower.outgoing(1.1)
    assert (status.run, status.revision, status.last_slot, status.idle) == ("r1", 3, 4, False)


@pytest.mark.parametrize(
    "message",
    [
        command(revision=2),
        command(revision=1, last_slot=99),
        command(revision=2, last_slot=8),
        command(run="other", revision=9),
        answer(echo=0.5, run="older"),
        answer(echo=1.5, run="other", process="twin"),
        answer(echo=99, run="from-the-future"),
    ],
)
def test_repeated_old_and_foreign_messages_change_nothing(follower, message):
    order = follower.order
    follower.receive(message, 2.0)
    assert order is not None
    assert follower.order is order


def test_joining_a_new_run_drops_the_old_command(follower):
    follower.receive(answer(echo=2.0, run="r2"), 2.01)
    assert follower.order is None


def test_results_are_offered_until_their_own_receipt_comes(follower):
    make(follower, 0)
    first = offered(follower, 2)
    assert offered(follower, 2.5) is None
    follower.receive(Receipt(process="twin", batch=first.batch), 3)
    follower.receive(Receipt(process="p", batch=first.batch + 1), 3)
    assert offered(follower, 5) == first
    follower.receive(Receipt(process="p", batch=first.batch), 6)
    assert offered(follower, 9) is None
    assert follower.sender.pending == 0


def test_the_receipt_of_a_first_copy_does_not_acknowledge_what_a_repeat_added(follower):
    make(follower, 0)
    first = offered(follower, 2)
    make(follower, 1)
    assert len(offered(follower, 5).records) == 2
    follower.receive(Receipt(process="p", batch=first.batch), 5.1)
    assert [record.number for record in offered(follower, 5.2).records] == [2]


@pytest.mark.parametrize("receipt_for", ["first copy", "repeat"])
def test_a_failed_read_lets_no_receipt_delete_what_was_not_sent(follower, monkeypatch, receipt_for):
    make(follower, 0)
    first = offered(follower, 2)
    with monkeypatch.context() as patch:
        patch.setattr(Outbox, "_read", Mock(side_effect=OSError(errno.EIO, "I/O error")))
        assert offered(follower, 5) is None
    if receipt_for == "repeat":
        assert offered(follower, 8) == first
    assert follower.sender.pending == 1
    follower.receive(Receipt(process="p", batch=first.batch), 9)
    assert (offered(follower, 12), follower.sender.pending) == (None, 0)
