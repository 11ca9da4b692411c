"""Deleting in small transactions, so that a run which is playing never waits long to write."""

import time

from ._switchings import Switchings

_BATCH_ROWS = 1000
_BATCH_PICTURES = 50
#: SQLite's writers do not queue: a waiting one polls, and gets in only if there is a pause.
_PAUSE_SECONDS = 0.03
_TABLES = (
    "pictures",
    "notes",
    "processes",
    "late_records",
    "foreign_records",
    "doubts",
    "switchings",
    "retired_layers",
    "newest_frames",
    "arrivals",
    "digests",
    "counts",
)


class Pruning(Switchings):
    """The deletions behind retention. Any of them may be cut short, and done again."""

    def drop_run(self, run: str) -> None:
        """Forget `run` at a stroke, and leave its rows for `sweep`. It must not be the newest."""
        self._write("DELETE FROM runs WHERE id = ?", [(self._key(run),)])
        self.commit()

    def first_run_after_dropped(self) -> str | None:
        """Return the run from which on none has been dropped; None if none ever was."""
        sql = (
            "SELECT name FROM runs WHERE id > 1 AND id - 1 NOT IN (SELECT id FROM runs)"
            " ORDER BY id DESC LIMIT 1"
        )
        return next((name for (name,) in self._rows(sql)), None)

    def drop_slots_before(self, run: str, slot: int) -> None:
        """Have `run` speak only from `slot` on, and then drop what it holds of earlier slots.

        A run that has ended is left as it is, since its verdict must not change.
        """
        if self._has_ended(run):
            self.commit()
            return
        slot, key, grid = max(slot, self.first_slot(run)), self._key(run), self.grid(run)
        self._set_fact(run, "first_slot", str(slot))
        if grid:
            sql = "DELETE FROM notes WHERE run = ? AND kind = 'lost' AND time < ?"
            self._execute(sql, key, grid.boundary(slot))
        self.commit()
        if grid is None:
            return
        while self._drop_records(run, slot):
            self._give_way(more=True)
        self.commit()
        self._delete("pictures", "rowid", "run = ? AND slot < ?", key, slot)
        self._delete("foreign_records", "rowid", "run = ? AND slot < ?", key, slot)
        self._delete("retired_layers", "rowid", "run = ? AND last_slot < ?", key, slot)
        self._drop_switchings(run, grid.boundary(slot))
        # Two devices under one name, or a switch that cuts nothing, bear on later slots too.
        old = "run = ? AND time < ? AND kind NOT IN ('mixed', 'miswired', 'lost')"
        self._delete("notes", "rowid", old, key, grid.boundary(slot))

    def sweep(self) -> None:
        """Delete the rows of runs that have been dropped."""
        dropped = "SELECT DISTINCT run FROM facts WHERE run NOT IN (SELECT id FROM runs)"
        for (key,) in list(self._rows(dropped)):
            self._delete("records", "process, number", "run = ?", key)
            self._delete("events", "run, target, first_slot", "run = ?", key)
            self._delete("event_lengths", "run, length", "run = ?", key)
            # The facts go last, since they are how an unfinished sweep is found.
            for table in (*_TABLES, "facts"):
                self._delete(table, "rowid", "run = ?", key)

    def _drop_records(self, run: str, slot: int) -> bool:
        """Delete a batch of the records before `slot`, and say whether there may be more."""
        if self._has_ended(run):  # a result that was lost by then stays lost
            return False
        old = "SELECT process, number FROM records WHERE run = ? AND stage = ? AND slot < ? LIMIT ?"
        rows = list(self._rows(old, self._key(run), self._main_stage(run), slot, _BATCH_ROWS))
        self._write(
            "UPDATE processes SET pruned = ?2, held = held - ("
            "  SELECT count(*) FROM records WHERE process = ?1 AND number > pruned AND number <= ?2"
            ") WHERE id = ?1 AND pruned < ?2",
            dict(sorted(rows)).items(),  # the highest number of each process
        )
        self._write("DELETE FROM records WHERE process = ? AND number = ?", rows)
        return len(rows) == _BATCH_ROWS

    def _drop_switchings(self, run: str, time: float) -> None:
        """Delete those before `time`, but for each sensor's last, which says how it stood then."""
        key = self._key(run)
        replaced = (
            "run = ?1 AND sensor = ?2 AND time < ("
            "  SELECT max(time) FROM switchings WHERE run = ?1 AND sensor = ?2 AND time < ?3)"
        )
        if not self.has_switchings(run):
            return
        for sensor in self.spec(run).covers:
            self._delete("switchings", "rowid", replaced, key, sensor, time)
        # Their records have no slot, and go with the others that their process made by then.
        old = "process = ? AND number <= ? AND type = 'switched'"
        for row in list(self._rows("SELECT id, pruned FROM processes WHERE run = ?", key)):
            self._delete("records", "process, number", old, *row)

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
