"""A camera takes each of its slots once, and none that is past."""

from slotwatch_node._capture_queue import CaptureQueue
from slotwatch_protocol import CameraCommand, Grid, Moment


def at(time):
    return Moment(time=time, error=0.001)


def command(*on, stage="main"):
    grid = Grid(start=0, slot_seconds=1)
    return CameraCommand(run="r", revision=1, stage=stage, grid=grid, last_slot=9, on=on)


def play(queue, command, now):
    queue.follow(command, at(now))
    outcomes = []
    while (slot := queue.next_slot) is not None:
        failure = queue.claim(command, slot, at(max(now, slot + 0.5)))
        outcomes.append((slot, failure.cause if failure else "taken"))
    return outcomes


def test_slots_that_were_past_when_the_command_came_are_reported():
    assert play(CaptureQueue(), command(1, 2, 4), now=2.6) == [
        (1, "command late"),
        (2, "taken"),
        (4, "taken"),
    ]


def test_an_overlapping_command_repeats_no_slot_but_a_new_stage_starts_afresh():
    queue = CaptureQueue()
    play(queue, command(0, 1), now=0)
    assert play(queue, command(0, 1, 2), now=1.6) == [(2, "taken")]
    assert play(queue, command(0, stage="next"), now=0) == [(0, "taken")]


def test_a_slot_lost_to_a_slow_camera_is_a_failed_capture():
    queue = CaptureQueue()
    queue.follow(command(1), at(0))
    assert play(queue, command(1), now=5) == [(1, "capture failed")]


def test_no_slot_beyond_the_command_is_taken():
    assert play(CaptureQueue(), command(9, 10), now=0) == [(9, "taken")]
