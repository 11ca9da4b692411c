"""The messages, by who sends them. `kind` is the last level of each one's topic."""

from typing import ClassVar, Literal

from ._lesson import Lesson
from ._model import Count, Duration, Id, Model, Seconds, Text
from ._results import Record
from ._time import Grid, Moment

Role = Literal["camera", "ledpi"]
#: The longest that a camera may take from idle to its first picture.
MOST_WARM_UP_SECONDS = 120.0


class Message(Model):
    """Anything that is published."""

    kind: ClassVar[str]


# From a device.


class PowerState(Model):
    """What a node knows of its power switch."""

    on: bool = False  # or perhaps on, since the switch has not confirmed that it is off
    boot_seconds: Duration | None = None  # from power to the first good picture, once measured
    problem: Text | None = None  # it is among the status's `problems` too
    cycles: Count = 0  # times that this process has cut the power of a camera that gave no picture
    needed_no_boot: bool = False  # its first request after a cut got a picture, as if never off


class CameraState(Model):
    """What a node knows of its camera's timing."""

    measured_for: Id | None = None  # the run for which it has finished measuring the warm-up
    lead_seconds: Duration = 0.0  # by which it must hold a command before its first picture
    pattern_seconds: Duration = 0.0  # for which each pattern of a preflight should show
    age_is_known: bool | None = None  # by timestamps or a preflight; None before any picture
    blind: bool = False  # the warm-up ended in a picture that was all black or all white
    absent: bool = False  # the node has no camera, and can only be a relay
    power: PowerState | None = None  # None if it has no switch


class Status(Message):
    """A device's heartbeat, which also acknowledges its command and asks for the time.

    It tells the whole state, so a lost one costs nothing: the next says the same.
    """

    kind = "status"
    role: Role
    version: Text
    boot: Id
    process: Id
    connection: Count
    sent_at: Seconds  # on the device's own monotonic clock
    steady_at: Seconds | None = None  # the same instant, on the clock that keeps its run time
    run: Id | None = None
    clock: Moment | None = None
    revision: Count = 0
    last_slot: Count | None = None  # of the command that it holds
    idle: bool = True  # nothing of that command remains to be done or written down
    made: Count = 0  # results of `run` from this process
    outbox: Id
    pending: Count = 0  # results that await a receipt
    durable: bool = True  # false while its disk fails, so that results wait only in memory
    free_bytes: Count | None = None  # on the disk of its state folder
    token: Id | None = None  # of the roll call that this answers
    leds: tuple[str, ...] = ()
    problems: tuple[Text, ...] = ()
    camera: CameraState | None = None


class Gone(Message):
    """One connection has ended: the last will, or a clean exit."""

    kind = "gone"
    process: Id
    connection: Count


class Results(Message):
    """The oldest records of a device's outbox."""

    kind = "results"
    process: Id
    batch: Count
    records: tuple[Record, ...]


class Picture(Message):
    """A camera's answer to a picture request: the marked JPEG, a part of the original, or neither.

    The first release gives no `kept_bytes`, and answers every request with the marked JPEG.
    """

    kind = "picture"
    run: Id
    slot: Count
    jpeg_base64: str | None = None
    kept_bytes: Count | None = None  # the size of the original; 0 if there is none
    offset: Count | None = None  # as in the request
    part_base64: str | None = None
    next_slot: Count | None = None  # with no original: the run's next slot that has one, if any


# To a device.


class Time(Message):
    """The current run and its time, in answer to the status that `process` sent at `echo`."""

    kind = "time"
    process: Id
    echo: Seconds
    run: Id
    clock: Moment


class RollCall(Message):
    """A request for a status at once, from a controller that has lost the run time."""

    kind = "roll"
    token: Id


class Receipt(Message):
    """A batch of results is committed, and the device may forget it."""

    kind = "receipt"
    process: Id
    batch: Count


class PictureRequest(Message):
    """A request for the picture that a camera kept of one slot. It is repeated until answered."""

    kind = "fetch"
    run: Id
    slot: Count
    offset: Count | None = None  # asks for a part of the original, from this byte on


class Command(Message):
    """All that a device is to do up to `last_slot`. It replaces the command before it."""

    run: Id
    revision: Count
    stage: Id
    grid: Grid
    last_slot: Count


class CameraCommand(Command):
    """The slots in which a camera is on. With a lesson, they are a preflight's patterns."""

    kind = "camera"
    on: tuple[Count, ...] = ()
    lesson: Lesson | None = None
    measure: bool = False  # the warm-up is to be measured now, unless it has been in this run
    report_power: bool = False  # this controller can read `Switched` results


class LedCommand(Command):
    """For each target, the first and last slot of each time that its LED is lit."""

    kind = "leds"
    lit: dict[str, tuple[tuple[Count, Count], ...]] = {}


# From a controller, to any other controller and to onlookers.


class Presence(Message):
    """A controller's heartbeat. `grid` is that of the main stage, once it is fixed."""

    kind = "presence"
    process: Id
    host: Text
    run: Id
    age_seconds: Duration
    time: Seconds | None = None
    grid: Grid | None = None


class Overdue(Message):
    """The targets with no fresh frame in their windows. There are `count`; a long list is cut."""

    kind = "overdue"
    run: Id
    slot: Count | None  # None once the run has stopped playing
    count: Count
    targets: tuple[str, ...]
