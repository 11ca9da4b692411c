"""A device's end of the protocol, as a state machine that is handed the time and the messages."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from ._clock import RunClock
from ._messages import CameraState, Command, Message, Receipt, Role, RollCall, Status, Time
from ._outbox import Outbox
from ._sender import ResultSender
from ._steady import SteadyClock

HEARTBEAT_SECONDS = 1.0

CommandT = TypeVar("CommandT", bound=Command)


class Identity(NamedTuple):
    """What a device says of itself that stays the same for the life of its process."""

    role: Role
    version: str
    boot: str
    process: str
    leds: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Order(Generic[CommandT]):
    """A command in force, with the clock of its run."""

    command: CommandT
    clock: RunClock


class Follower(Generic[CommandT]):
    """Follows one run at a time: keeps its clock, holds its newest command, reports its state.

    A device joins a run only through the answer to a status of its own. No retained, repeated or
    delayed message can pass for that, so none can take a device back to an earlier run.
    """

    def __init__(
        self,
        identity: Identity,
        command_type: type[CommandT],
        outbox: Outbox,
        *,
        steady: SteadyClock | None = None,
    ) -> None:
        self.sender = ResultSender(outbox, identity.process)
        self.order: Order[CommandT] | None = None
        self.status_due = -math.inf
        self.free_bytes: int | None = None
        self._identity = identity
        self._command_type = command_type
        self._steady = steady
        self._run: str | None = None
        self._clock: RunClock | None = None
        self._last_echo = -math.inf
        self._finished: Order[CommandT] | None = None
        self._connection = 0
        self._told_settled = True
        self._token: str | None = None

    @property
    def courier(self) -> ResultSender:
        """Another name for `sender`."""
        return self.sender

    def connected(self, connection: int) -> None:
        """Announce the device on a new connection."""
        self._connection = connection
        self.status_due = -math.inf
        self.sender.hurry()

    def receive(self, message: Message, now: float) -> None:
        """Take in a message from the controller; `now` is the local monotonic time."""
        if isinstance(message, Time):
            self._set_time(message, now)
        elif isinstance(message, RollCall):
            self._token, self.status_due = message.token, -math.inf
        elif isinstance(message, Receipt):
            self.sender.receive(message)
        elif isinstance(message, self._command_type):
            self._obey(message)

    def finish(self, order: Order[CommandT] | None) -> None:
        """Note that nothing is left to do of `order`."""
        self._finished = order

    def outgoing(
        self,
        now: float,
        problems: Sequence[str] = (),
        camera: Callable[[], CameraState] | None = None,
    ) -> list[Message]:
        """Return the messages to send now. Call it again by `status_due`."""
        messages: list[Message] = []
        # The controller waits for this news at the end of each stage, so it goes out at once.
        settled = self._idle and not self.sender.pending
        if now >= self.status_due or (settled and not self._told_settled):
            self.status_due, self._told_settled = now + HEARTBEAT_SECONDS, settled
            messages.append(self._status(now, problems, camera() if camera else None))
            self._token = None
        if results := self.sender.offer(now):
            messages.append(results)
        return messages

    @property
    def _idle(self) -> bool:
        return self._finished is self.order

    def _set_time(self, time: Time, now: float) -> None:
        if time.process != self._identity.process or not self._last_echo < time.echo <= now:
            return
        self._last_echo = time.echo
        if self._clock is not None and time.run == self._run:
            self._clock.measure(time.echo, time.clock, now)
        else:
            self._run = time.run
            self._clock = RunClock(time.echo, time.clock, now, steady=self._steady)
            self.order, self.status_due = None, -math.inf

    def _obey(self, command: CommandT) -> None:
        if self._clock is None or command.run != self._run:
            return
        if self.order is None or _rank(command) > _rank(self.order.command):
            self.order, self.status_due = Order(command, self._clock), -math.inf

    def _status(self, now: float, problems: Sequence[str], camera: CameraState | None) -> Status:
        outbox = self.sender.outbox
        if outbox.problem:
            problems = [*problems, outbox.problem]
        clock = self._clock.at(now) if self._clock else None
        return Status(
            **self._identity._asdict(),
            connection=self._connection,
            sent_at=now,
            steady_at=sum(self._steady.when(now)) / 2 if self._steady else None,
            run=self._run,
            clock=clock,
            revision=self.order.command.revision if self.order else 0,
            last_slot=self.order.command.last_slot if self.order else None,
            idle=self._idle,
            made=self.sender.made[self._run] if self._run else 0,
            outbox=outbox.id,
            pending=self.sender.pending,
            durable=outbox.durable,
            free_bytes=self.free_bytes,
            token=self._token,
            problems=tuple(problems),
            camera=camera,
        )


def _rank(command: Command) -> tuple[int, int]:
    """Order commands: a later revision wins, and within one, the command that reaches further."""
    return command.revision, command.last_slot
