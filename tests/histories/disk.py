"""A machine's disk: real SQLite files, under which reads and writes can fail."""

import shutil
import sqlite3
from collections import Counter
from contextlib import closing
from pathlib import Path

_connect = sqlite3.connect
_WRITES = ("INSERT", "REPLACE", "UPDATE", "DELETE", "CREATE", "COMMIT")
_FLAKY_SHARE = 0.1
_BUSY_STEP_SECONDS = 0.02
_ERRORS = {
    "SQLITE_FULL": "database or disk is full",
    "SQLITE_IOERR": "disk I/O error",
    "SQLITE_CORRUPT": "database disk image is malformed",
}


class Disk:
    """A state folder. `faults` counts why it is "full", "unreadable" or "flaky" just now."""

    def __init__(self, folder, random):
        self.folder = folder
        self.faults = Counter()
        self.sound = True
        self._random = random
        self._corrupt = set()  # of inodes, since a corrupt file stays so when it is renamed
        self._connections = []
        folder.mkdir()

    def delay(self):
        return 0.001 + 0.05 * self._random.random() ** 3

    def change(self, fault, count):
        self.faults[fault] += count
        self.sound = not (self.faults.total() or self._corrupt)

    def corrupt(self, name):
        if (self.folder / name).exists():
            self._corrupt.add((self.folder / name).stat().st_ino)
            self.sound = False

    def wipe(self):
        shutil.rmtree(self.folder)
        self.folder.mkdir()
        self._corrupt.clear()

    def connect(self, process, path, *, timeout=5.0, **options):
        if not process.alive:
            raise _error("SQLITE_IOERR")
        connection = _connect(path, timeout=0, factory=_Connection, **options)
        connection.disk, connection.process, connection.patience = self, process, timeout
        connection.path = Path(path)
        connection.inode = connection.path.stat().st_ino if connection.path.exists() else None
        self._connections.append(connection)
        return connection

    def disconnect(self):
        """Close every file, which loses what was not committed."""
        for connection in list(self._connections):
            connection.close()

    def peek(self, name, query):
        """Return the rows that a file really holds, whatever is wrong with the disk."""
        for connection in self._connections:
            if connection.path.name == name:
                return _rows(connection, query)
        if not (self.folder / name).exists():
            return []
        with closing(_connect(self.folder / name)) as connection:
            return _rows(connection, query)

    def obstruct(self, connection, sql):
        """Raise the error that `sql` meets, if it meets one."""
        if connection.inode in self._corrupt:
            raise _error("SQLITE_CORRUPT")
        verb = sql.lstrip()[:7].upper()
        writes, reads = verb.startswith(_WRITES), verb.startswith(("SELECT", "WITH"))
        unlucky = self.faults["flaky"] and self._random.random() < _FLAKY_SHARE
        if writes and (self.faults["full"] or unlucky):
            # SQLite may undo the one statement, or the whole transaction.
            if self._random.random() < 0.5:
                connection.rollback()
            raise _error("SQLITE_IOERR" if unlucky else "SQLITE_FULL")
        if reads and (self.faults["unreadable"] or unlucky):
            raise _error("SQLITE_IOERR")


class _Connection(sqlite3.Connection):
    def execute(self, sql, values=()):
        if not self.disk.sound:
            self.disk.obstruct(self, sql)
        try:
            return super().execute(sql, values)
        except sqlite3.OperationalError as error:
            if not self._waited(error):
                raise
        return super().execute(sql, values)

    def executemany(self, sql, rows):
        if not self.disk.sound:
            self.disk.obstruct(self, sql)
        return super().executemany(sql, rows)

    def close(self):
        if self in self.disk._connections:
            self.disk._connections.remove(self)
        super().close()

    def _waited(self, error):
        """Wait in virtual time for another connection's lock, if that is what `error` is about."""
        if error.sqlite_errorname != "SQLITE_BUSY" or not self.process.on_a_thread:
            return False
        for _ in range(int(self.patience / _BUSY_STEP_SECONDS)):
            if not any(c.in_transaction for c in self.disk._connections if c is not self):
                break
            self.process.block(_BUSY_STEP_SECONDS)
        return True


def _rows(connection, query):
    try:
        return sqlite3.Connection.execute(connection, query).fetchall()
    except sqlite3.OperationalError as error:
        if "no such table" not in str(error):
            raise
        return []


def _error(name):
    error = sqlite3.OperationalError(_ERRORS[name])
    error.sqlite_errorname, error.sqlite_errorcode = name, getattr(sqlite3, name)
    return error
