"""An LED is lit for exactly its slots, or not at all."""

from slotwatch_ledpi._sequencer import LedSequencer
from slotwatch_protocol import Grid, LedCommand, Moment


def at(time):
    return Moment(time=time, error=0.001)


def command(*spans, last_slot=20, stage="main"):
    grid = Grid(start=0, slot_seconds=1)
    return LedCommand(
        run="r", revision=1, stage=stage, grid=grid, last_slot=last_slot, lit={"a": spans}
    )


def board_with(*spans, last_slot=20):
    board = LedSequencer(["a"])
    assert board.follow(command(*spans, last_slot=last_slot), at(-1)) == [("a", False, None)]
    return board


def play(board):
    switches = []
    while (slot := board.next_slot) is not None:
        switches += [(switch.lit, switch.slot) for switch in board.advance(at(slot))]
    return switches


def test_each_span_is_lit_from_its_first_boundary_to_its_last():
    assert play(board_with((2, 3), (7, 7))) == [(True, 2), (False, 4), (True, 7), (False, 8)]


def test_an_led_goes_dark_when_its_command_runs_out():
    assert play(board_with((2, 9), last_slot=4)) == [(True, 2), (False, 5)]


def test_a_longer_command_keeps_a_lit_led_lit():
    board = board_with((2, 9), last_slot=4)
    board.advance(at(2))
    assert board.follow(command((2, 9)), at(3)) == []
    assert play(board) == [(False, 10)]


def test_a_new_command_on_the_boundary_does_not_lose_the_edge():
    board = board_with((2, 3))
    assert board.follow(command((2, 3), last_slot=30), at(2.002)) == []
    assert play(board) == [(True, 2), (False, 4)]


def test_an_event_that_has_begun_is_not_joined_late():
    board = LedSequencer(["a"])
    assert board.follow(command((2, 5), (9, 9)), at(2.1)) == [("a", False, None)]
    assert play(board) == [(True, 9), (False, 10)]


def test_a_daemon_that_overslept_a_slot_does_not_light_it():
    assert board_with((2, 5)).advance(at(3.5)) == [("a", False, None)]


def test_a_stop_darkens_at_once():
    board = board_with((2, 5))
    board.advance(at(2))
    assert board.follow(command(stage="off"), at(3)) == [("a", False, None)]
    assert board.next_slot is None
