"""The SQLite file: its format, its transactions and its errors."""

import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

from .._errors import RigError
from ._schema import MIGRATIONS


class Database:
    """One connection, for any one thread at a time. Writes take effect at `commit`."""

    def __init__(self, path: Path | None) -> None:
        self.path = path
        #: Row ids that have been looked up. Forgotten on any rollback, which frees ids for reuse.
        self._ids: dict[tuple[object, ...], int] = {}
        try:
            self._connection = sqlite3.connect(
                path or ":memory:", isolation_level=None, check_same_thread=False, timeout=10
            )
        except sqlite3.Error as error:
            raise self._unusable(error) from error
        try:
            self._prepare()
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Let go of the file, and of any write that was not committed."""
        self._connection.close()

    @property
    def dirty(self) -> bool:
        """Whether any write awaits a commit."""
        return self._connection.in_transaction

    def commit(self) -> None:
        """Put every write so far on the disk."""
        if self._connection.in_transaction:
            self._execute("COMMIT")

    def rollback(self) -> None:
        """Forget every write since the last commit. Call it after a write has failed."""
        self._ids.clear()
        if self._connection.in_transaction:
            self._execute("ROLLBACK")

    @contextmanager
    def snapshot(self) -> Iterator[None]:
        """Keep what is read from changing while another process writes. For reading only."""
        if self._connection.in_transaction:
            yield
            return
        self._execute("BEGIN")
        try:
            yield
        finally:
            self.commit()

    def _prepare(self) -> None:
        version = self._version()
        self._execute("PRAGMA journal_mode = WAL")
        self._execute("PRAGMA synchronous = FULL")
        if version == len(MIGRATIONS):
            return  # with no lock taken, so that a reader never waits for a run
        self._begin()
        for migration in MIGRATIONS[self._version() :]:  # another process may have got here first
            for statement in migration.split(";"):
                self._execute(statement)
        self._execute(f"PRAGMA user_version = {len(MIGRATIONS)}")
        self.commit()

    def _version(self) -> int:
        version: int = self._value("PRAGMA user_version")
        if version > len(MIGRATIONS):
            raise RigError(
                f"{self.path} has format {version}, from a newer slotwatch; this one reads up to "
                f"format {len(MIGRATIONS)}. Upgrade slotwatch, or use another --state folder."
            )
        return version

    def _begin(self) -> None:
        if not self._connection.in_transaction:
            self._execute("BEGIN IMMEDIATE")

    def _execute(self, sql: str, *values: object) -> sqlite3.Cursor:
        try:
            return self._connection.execute(sql, values)
        except sqlite3.Error as error:
            raise self._unusable(error) from error

    def _write(self, sql: str, rows: Iterable[Sequence[object]]) -> None:
        self._begin()
        try:
            self._connection.executemany(sql, rows)
        except sqlite3.Error as error:
            raise self._unusable(error) from error

    def _rows(self, sql: str, *values: object) -> Iterator[Any]:
        cursor = self._execute(sql, *values)
        try:
            while rows := cursor.fetchmany(256):
                yield from rows
        except sqlite3.Error as error:
            raise self._unusable(error) from error

    def _value(self, sql: str, *values: object) -> Any:
        """Return the first column of the first row, or None if there is no row."""
        try:
            rows = self._connection.execute(sql, values).fetchall()
        except sqlite3.Error as error:
            raise self._unusable(error) from error
        return rows[0][0] if rows else None

    def _id(self, sql: str, *values: object) -> int | None:
        """Return the id that `sql` selects, of a row whose id is never reused."""
        key = (sql, *values)
        if key not in self._ids and (found := self._value(sql, *values)) is not None:
            self._ids[key] = found
        return self._ids.get(key)

    def _unusable(self, error: sqlite3.Error) -> RigError:
        self._ids.clear()  # SQLite may have rolled back by itself
        return RigError(
            f"The store {self.path or 'in memory'} cannot be used: {error}. "
            "Check the file and the space on its disk, or use another --state folder."
        )
