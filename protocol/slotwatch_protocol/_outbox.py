"""The records that a device keeps until the controller has stored them."""

import errno
import logging
import secrets
import sqlite3
from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path
from typing import Self

from pydantic import ValidationError

from ._errors import ConfigError
from ._outbox_file import DamageError, OutboxFile, is_damage, set_aside
from ._results import Record

BATCH_BYTES = 200_000

_FAULTS = (OSError, sqlite3.Error, DamageError)

log = logging.getLogger(__name__)


class Outbox:
    """A bounded queue of records that outlives its process, for one thread at a time.

    Once it is open, no fault of the disk raises. Records that cannot be written wait in memory,
    behind those in the file, and every later call tries again. With no `path`, memory stands in
    for the disk. Past `limit` records, the oldest are dropped.

    Raises `ConfigError` if `path` cannot be used, or another process has it.
    """

    def __init__(self, path: Path | None, *, limit: int = 200_000) -> None:
        self._path = path
        self._limit = limit
        self._file: OutboxFile | None = None
        self._memory: deque[bytes] = deque()
        self._removed = 0  # a cursor counts records from the first that this object held
        self._dropped = 0
        self._fault: str | None = None
        self._damage: str | None = None
        #: Kept in the file. A new one tells the controller that earlier records may be lost.
        self.id = secrets.token_hex(8)
        try:
            self._open()
        except _FAULTS as error:
            if not _may_pass(error):
                raise ConfigError(
                    f"cannot keep an outbox at {path}: {_cause(error)}; "
                    "choose a state folder that can be written"
                ) from None
            self._suffer(error)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def pending(self) -> int:
        """How many records are held."""
        return len(self._memory) + (self._file.count if self._file else 0)

    @property
    def durable(self) -> bool:
        """False from a fault of the disk until a write succeeds: records may be only in memory."""
        return self._path is None or not (self._memory or self._fault)

    @property
    def problem(self) -> str | None:
        """What a person should know about the outbox's state, if anything."""
        if self._dropped:
            return f"the outbox is full, and has dropped its {self._dropped:,} oldest results"
        return self._fault or self._damage

    def add(self, records: Iterable[Record]) -> None:
        """Append `records`. They are on disk when this returns, unless `durable` is false."""
        self._memory.extend([record.model_dump_json().encode() for record in records])
        if (excess := self.pending - self._limit) > 0:
            self._dropped += excess
            self._forget(excess)
        self._save()

    def oldest(self, count: int) -> tuple[int, list[Record]]:
        """Return a cursor for `remove_through`, and up to `count` records, oldest first.

        They come to at most `BATCH_BYTES`, unless the first alone is larger.
        """
        self._save()
        try:
            records = self._read(count)
        except _FAULTS as error:
            self._suffer(error)
            records = []
        return self._removed + len(records), records

    def remove_through(self, cursor: int) -> None:
        """Forget the records that came with `cursor`. After a power cut they may come back."""
        if (count := min(cursor - self._removed, self.pending)) > 0:
            self._forget(count)
            self._save()
            if not self.pending:
                self._dropped = 0

    def close(self) -> None:
        """Try once more to write what is in memory, and let go of the file."""
        self._save()
        if self._file is not None:
            self._file.close()
        self._path = self._file = None

    def _read(self, count: int) -> list[Record]:
        records: list[Record] = []
        size = 0
        for body in islice(chain(self._file.read() if self._file else (), self._memory), count):
            size += len(body)
            if records and size > BATCH_BYTES:
                break
            try:
                records.append(Record.model_validate_json(body))
            except ValidationError:
                raise DamageError("a record is unreadable") from None
        return records

    def _forget(self, count: int) -> None:
        self._removed += count
        if self._file is not None:
            stored = min(count, self._file.count)
            self._file.forget(stored)
            count -= stored
        for _ in range(count):
            self._memory.popleft()

    def _open(self) -> None:
        if self._path is None or self._file is not None:
            return
        try:
            self._file = OutboxFile(self._path, new_id=self.id)
        except _FAULTS as error:
            if not is_damage(error):
                raise
            self._start_afresh(self._path)
            self._file = OutboxFile(self._path, new_id=self.id)
        self.id = self._file.id
        if self._file.count:  # older records now stand first, so cursors given out are void
            self._removed += len(self._memory)

    def _save(self) -> None:
        try:
            self._open()
            if self._file is not None and self._file.write(self._memory, sync=bool(self._memory)):
                self._memory.clear()
                self._fault = None
        except (*_FAULTS, ConfigError) as error:
            self._suffer(error)

    def _suffer(self, error: Exception) -> None:
        if self._path is not None and self._file is not None and is_damage(error):
            self._removed += self._file.count
            self._file.close()
            self._file = None
            with suppress(OSError):  # the next call meets the same damage, and tries again
                self._start_afresh(self._path)
            return
        if self._fault is None:
            log.warning("%s: %s; results wait in memory", self._path, _cause(error))
        self._fault = f"the outbox cannot use its disk ({_cause(error)}); results wait in memory"

    def _start_afresh(self, path: Path) -> None:
        self.id = secrets.token_hex(8)
        self._damage = f"the outbox was corrupt, and is set aside as {set_aside(path).name}"
        log.warning("%s: %s", path, self._damage)


def _may_pass(error: Exception) -> bool:
    """Tell a full or failing disk from a path that will never do."""
    if isinstance(error, OSError):
        return error.errno in {errno.ENOSPC, errno.EDQUOT}
    return str(getattr(error, "sqlite_errorname", "")).startswith(("SQLITE_FULL", "SQLITE_IOERR"))


def _cause(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error)
