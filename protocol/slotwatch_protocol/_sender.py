"""Getting results from an outbox to the controller: one batch at a time, until its receipt."""

import math
from collections import Counter, deque
from collections.abc import Iterable

from ._messages import Command, Receipt, Results
from ._outbox import Outbox
from ._results import Record, Result

BATCH_RECORDS = 500
RESEND_SECONDS = 2.0


class ResultSender:
    """Numbers results, writes them down, and offers them until they are acknowledged.

    Only `write` waits for the disk. It may run on another thread while `add` and `receive` go on.
    """

    def __init__(self, outbox: Outbox, process: str) -> None:
        self.outbox = outbox
        self.made: Counter[str] = Counter()  # by run
        self._process = process
        self._unwritten: deque[tuple[Command, Result]] = deque()
        self._batch = 0
        self._cursor: int | None = None  # the end of the batch that is on its way
        self._acknowledged = 0
        self._resend_at = -math.inf

    def add(self, command: Command, results: Iterable[Result]) -> None:
        """Take results that were made under `command`."""
        self._unwritten.extend((command, result) for result in results)

    def receive(self, receipt: Receipt) -> None:
        """Note a receipt, if it is for the batch that is on its way."""
        if (receipt.process, receipt.batch) == (self._process, self._batch):
            self._acknowledged = receipt.batch

    @property
    def pending(self) -> int:
        """How many results the controller has not acknowledged."""
        return self.outbox.pending + len(self._unwritten)

    @property
    def must_write(self) -> bool:
        """Whether `write` has anything to do."""
        return bool(self._unwritten) or self._delivered

    def write(self) -> None:
        """Put new results in the outbox, and take delivered ones out."""
        if self._cursor is not None and self._delivered:
            self.outbox.remove_through(self._cursor)
            self._cursor, self._resend_at = None, -math.inf
        records = [self._numbered(*self._unwritten.popleft()) for _ in range(len(self._unwritten))]
        if records:
            self.outbox.add(records)

    def offer(self, now: float) -> Results | None:
        """Return the batch to send now, if there is one."""
        if now < self._resend_at or not self.outbox.pending:
            return None
        self._resend_at = now + RESEND_SECONDS
        cursor, records = self.outbox.oldest(BATCH_RECORDS)
        if not records:  # the disk could not be read
            return None
        if self._cursor is None:
            self._batch, self._cursor = self._batch + 1, cursor
        # A receipt may be for any copy of the batch, so it vouches only for the shortest.
        self._cursor = min(self._cursor, cursor)
        return Results(process=self._process, batch=self._batch, records=tuple(records))

    def hurry(self) -> None:
        """Offer again without waiting, because the last offer cannot have arrived."""
        self._resend_at = -math.inf

    @property
    def _delivered(self) -> bool:
        return self._cursor is not None and self._acknowledged == self._batch

    def _numbered(self, command: Command, result: Result) -> Record:
        self.made[command.run] += 1
        return Record(
            run=command.run,
            stage=command.stage,
            process=self._process,
            number=self.made[command.run],
            result=result,
        )
