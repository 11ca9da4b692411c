"""The stored form of an outbox: a queue of rows in SQLite, held by one process."""

import secrets
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing
from pathlib import Path

from ._errors import ConfigError, ProtocolError

VERSION = 1

_SETTINGS = """
    PRAGMA locking_mode = EXCLUSIVE;  -- keeps other processes out, and needs no shared-memory file
    PRAGMA journal_mode = WAL;
    PRAGMA cache_size = -256;
    PRAGMA wal_autocheckpoint = 256;
    PRAGMA journal_size_limit = 2000000;
"""


class DamageError(ProtocolError):
    """The file does not hold what was written to it."""


def is_damage(error: Exception) -> bool:
    """Tell a corrupt file from one that cannot be written for now."""
    return isinstance(error, DamageError) or _code(error) in {
        sqlite3.SQLITE_CORRUPT,
        sqlite3.SQLITE_NOTADB,
        sqlite3.SQLITE_ERROR,  # a table is missing
    }


def set_aside(path: Path) -> Path:
    """Rename a closed, corrupt file, with its log, and return its new path."""
    aside = path.with_name(f"{path.name}.corrupt-{secrets.token_hex(4)}")
    path.rename(aside)
    if (wal := Path(f"{path}-wal")).exists():
        wal.rename(f"{aside}-wal")
    return aside


class OutboxFile:
    """Rows numbered without gaps, of which `count`, from the oldest not forgotten, are wanted."""

    def __init__(self, path: Path, *, new_id: str) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()  # fails with an errno, where SQLite would not say why
        self._db = sqlite3.connect(path, timeout=0, check_same_thread=False)
        try:
            self._prepare(path, new_id)
            self.id, self._first, self.count = self._survey()
        except BaseException as error:
            self._db.close()
            if _code(error) == sqlite3.SQLITE_BUSY:
                raise ConfigError(
                    f"{path} is in use by another process; stop that one, "
                    "or give this one its own state folder"
                ) from None
            raise
        self._deleted_before = self._first

    def read(self) -> Iterator[bytes]:
        """Yield the wanted rows, oldest first."""
        query = "SELECT CAST(body AS BLOB) FROM records WHERE position >= ? ORDER BY position"
        found = 0
        with closing(self._db.execute(query, (self._first,))) as rows:
            for (body,) in rows:
                if found == self.count:
                    return
                found += 1
                yield body
        if found < self.count:
            raise DamageError("records are missing")

    def forget(self, count: int) -> None:
        """Stop wanting the oldest rows. This cannot fail; the next `write` deletes them."""
        self._first += count
        self.count -= count

    def write(self, bodies: Iterable[bytes], *, sync: bool) -> bool:
        """Delete forgotten rows and append `bodies`, all or nothing; say if there was any need."""
        if not sync and self._deleted_before == self._first:
            return False
        self._db.execute(f"PRAGMA synchronous = {'FULL' if sync else 'NORMAL'}")
        with self._db:
            self._db.execute("DELETE FROM records WHERE position < ?", (self._first,))
            rows = enumerate(bodies, self._first + self.count)
            added = self._db.executemany("REPLACE INTO records VALUES (?, ?)", rows).rowcount
        self._deleted_before = self._first
        self.count += added
        return True

    def close(self) -> None:
        """Let another process have the file."""
        self._db.close()

    def _prepare(self, path: Path, new_id: str) -> None:
        self._db.executescript(_SETTINGS)
        with self._db:
            self._db.execute("BEGIN EXCLUSIVE")
            (version,) = self._db.execute("PRAGMA user_version").fetchone()
            if version > VERSION:
                raise ConfigError(f"{path} was written by a newer slotwatch; upgrade this one")
            if version == 0:
                self._db.execute("CREATE TABLE outbox (id TEXT NOT NULL)")
                self._db.execute(
                    "CREATE TABLE records (position INTEGER PRIMARY KEY, body BLOB NOT NULL)"
                )
                self._db.execute("INSERT INTO outbox VALUES (?)", (new_id,))
                self._db.execute(f"PRAGMA user_version = {VERSION}")

    def _survey(self) -> tuple[str, int, int]:
        outbox_id, first, last, count = self._db.execute(
            "SELECT (SELECT id FROM outbox), min(position), max(position), count(*) FROM records"
        ).fetchone()
        if not outbox_id or (count and last - first + 1 != count):
            raise DamageError("rows are missing")
        return outbox_id, first or 0, count


def _code(error: BaseException) -> int:
    return int(getattr(error, "sqlite_errorcode", 0)) & 0xFF
