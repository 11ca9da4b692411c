"""Deleting in small transactions, so that a run which is playing never waits long to write."""

import time

from ._database import Database

_BATCH_ROWS = 1000
_BATCH_PICTURES = 50
#: SQLite's writers do not queue: a waiting one polls, and gets in only if there is a pause.
_PAUSE_SECONDS = 0.03


class Pruning(Database):
    """The deletions behind retention. Any of them may be cut short, and done again."""

    def sweep(self) -> None:
        """Delete the rows of runs that have been dropped."""
        dropped = "SELECT DISTINCT run FROM facts WHERE run NOT IN (SELECT id FROM runs)"
        for (key,) in list(self._rows(dropped)):
            self._delete("records", "process, number", "run = ?", key)
            self._delete("events", "run, target, first_slot", "run = ?", key)
            self._delete("event_lengths", "run, length", "run = ?", key)
            # The facts go last, since they are how an unfinished sweep is found.
            for table in ("pictures", "notes", "processes", "facts"):
                self._delete(table, "rowid", "run = ?", key)

    def _drop_before(self, key: int, stage: str, slot: int, run_time: float) -> None:
        old = "SELECT process, number FROM records WHERE run = ? AND stage = ? AND slot < ? LIMIT ?"
        while rows := list(self._rows(old, key, stage, slot, _BATCH_ROWS)):
            self._write("UPDATE processes SET pruned = max(pruned, ?2) WHERE id = ?1", rows)
            self._write("DELETE FROM records WHERE process = ? AND number = ?", rows)
            self._give_way(more=len(rows) == _BATCH_ROWS)
        self._delete("pictures", "rowid", "run = ? AND slot < ?", key, slot)
        # Two devices under one name cast doubt on later slots too.
        self._delete("notes", "rowid", "run = ? AND time < ? AND kind != 'mixed'", key, run_time)

    def _delete(self, table: str, columns: str, condition: str, *values: object) -> None:
        limit = _BATCH_PICTURES if table == "pictures" else _BATCH_ROWS
        batch = f"SELECT {columns} FROM {table} WHERE {condition} LIMIT {limit}"
        more = True
        while more:
            deleted = self._execute(f"DELETE FROM {table} WHERE ({columns}) IN ({batch})", *values)
            more = deleted.rowcount == limit
            self._give_way(more=more)

    def _give_way(self, *, more: bool) -> None:
        self.commit()
        if more:
            time.sleep(_PAUSE_SECONDS)
