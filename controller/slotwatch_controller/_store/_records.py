"""What devices report: results that are judged, that came late, and that are of foreign runs."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from slotwatch_protocol import Edge, Failure, Learnt, Observation, Record, Result, Switched

from ._rows import Switching
from ._schema import BLOCK_SLOTS
from ._switchings import Switchings

_RESULTS: dict[str, type[Result]] = {
    "observation": Observation,
    "failure": Failure,
    "edge": Edge,
    "learnt": Learnt,
    "switched": Switched,
}


class Records(Switchings):
    """Every record is kept once, as it came."""

    def add_records(
        self, device: str, records: Iterable[Record], *, collector: str
    ) -> Counter[str]:
        """Keep the records of `device`, but for repeats.

        Those of a run that has ended are kept apart, as late. Those of a run that is not here are
        kept with `collector`, the run that is playing: returns how many of them were new, by run.
        """
        foreign: Counter[str] = Counter()
        self._begin()
        for (run, name), each in groupby(records, lambda record: (record.run, record.process)):
            group = list(each)
            if (key := self._find(run)) is None:
                foreign[run] += self._add_foreign(collector, device, group)
                continue
            self._note_frames(key, device, group)
            if self._has_ended(run):
                self._add_late(key, device, group)
            else:
                for result in self._add_judged(key, self._process(key, device, name), group):
                    if isinstance(result, Switched):
                        self.add_switching(run, device, Switching(result.at.time, result.on))
        return +foreign

    def note_made(self, run: str, device: str, process: str, made: int) -> None:
        """Note that a process has made at least `made` results, so that a lost last one shows."""
        if (key := self._find(run)) is not None and not self._has_ended(run):
            self._write(
                "UPDATE processes SET made = ?1 WHERE id = ?2 AND made < ?1",
                [(made, self._process(key, device, process))],
            )

    def lost_results(self, run: str) -> dict[str, int]:
        """Count the results that were made and are not here, for each device that has any."""
        rows = self._rows(
            "SELECT device, sum(made - pruned - held) FROM processes"
            " INDEXED BY processes_with_losses WHERE run = ? AND made > pruned + held"
            " GROUP BY device",
            self._key(run),
        )
        return dict(rows)

    def recount_lost_results(self, run: str) -> dict[str, int]:
        """Return what `lost_results` does, by going through every record."""
        rows = self._rows(
            "SELECT device, sum(lost) FROM ("
            "  SELECT device, max(made, coalesce(max(number), pruned)) - pruned"
            "    - count(number) AS lost"
            "  FROM processes LEFT JOIN records ON process = id AND number > pruned"
            "  WHERE processes.run = ? GROUP BY device, name"
            ") WHERE lost > 0 GROUP BY device",
            self._key(run),
        )
        return dict(rows)

    def late_results(self, run: str) -> dict[str, int]:
        """Count the results that came after the run's ending, by device."""
        sql = "SELECT device, count(*) FROM late_records WHERE run = ? GROUP BY device"
        return dict(self._rows(sql, self._key(run)))

    def late_records(self, run: str) -> Iterator[tuple[str, Record]]:
        """Yield the records that came after the run's ending, each with its device."""
        sql = "SELECT device, body FROM late_records WHERE run = ? ORDER BY rowid"
        rows = self._rows(sql, self._key(run))
        return ((device, Record.model_validate_json(body)) for device, body in rows)

    def foreign_results(self, run: str) -> dict[str, int]:
        """Count the results that `run` collected for runs that are not here, by their run."""
        sql = "SELECT origin, count(*) FROM foreign_records WHERE run = ? GROUP BY origin"
        return dict(self._rows(sql, self._key(run)))

    def foreign_records(self) -> Iterator[tuple[str, Record]]:
        """Yield the records of runs that are not here, each with its device, as they came."""
        rows = self._rows("SELECT device, body FROM foreign_records ORDER BY rowid")
        return ((device, Record.model_validate_json(body)) for device, body in rows)

    def preflight_results(self, run: str, stage: str) -> list[tuple[str, Result]]:
        """Return each result of `stage` with its device, in the order in which each made them."""
        return list(self._results("records_by_slot", run, stage, "ORDER BY process, number"))

    def results_between(self, run: str, first: int, last: int) -> Iterator[tuple[str, Result]]:
        """Yield the main stage's results for the slots from `first` to `last`, slot by slot."""
        clauses = "AND slot BETWEEN ? AND ? ORDER BY slot"
        return self._results("records_by_slot", run, self._main_stage(run), clauses, first, last)

    def detail(self, run: str, device: str, slot: int) -> str | None:
        """Return what a camera said was wrong with its picture of a slot of the main stage."""
        text: str | None = self._value(
            "SELECT json_extract(body, '$.detail') FROM records INDEXED BY records_by_slot"
            " CROSS JOIN processes ON id = process"
            " WHERE records.run = ? AND stage = ? AND slot = ? AND device = ?",
            *(self._key(run), self._main_stage(run), slot, device),
        )
        return text or None

    def unplanned_edges(self, run: str) -> Iterator[tuple[str, Result]]:
        """Yield the edges that have no slot: a few for each start or stop of an LED daemon."""
        clauses = "AND slot IS NULL AND type = 'edge'"
        return self._results("records_by_slot", run, self._main_stage(run), clauses)

    def last_reported_slot(self, run: str) -> int:
        """Return the highest slot of the main stage that has a result, or 0."""
        sql = "SELECT max(slot) FROM records WHERE run = ? AND stage = ?"
        return self._value(sql, self._key(run), self._main_stage(run)) or 0

    def frame_qualities(
        self, run: str, cameras: Sequence[str], first: int, last: int
    ) -> dict[tuple[int, str], str | None]:
        """Return, by slot and camera, each frame's quality, or None for a failure; late or not."""
        rows = self._rows(
            "SELECT slot, device, json_extract(body, '$.quality')"
            " FROM records INDEXED BY records_by_slot CROSS JOIN processes ON id = process"
            " WHERE records.run = ?1 AND stage = ?2 AND slot BETWEEN ?3 AND ?4"
            "   AND device IN (SELECT value FROM json_each(?5))"
            " UNION ALL SELECT json_extract(body, '$.result.slot') AS slot, device,"
            "   json_extract(body, '$.result.quality') FROM late_records"
            " WHERE run = ?1 AND device IN (SELECT value FROM json_each(?5))"
            "   AND json_extract(body, '$.stage') = ?2 AND slot BETWEEN ?3 AND ?4"
            "   AND json_extract(body, '$.result.type') IN ('observation', 'failure')"
            " ORDER BY 3",  # so that a frame outweighs a failure in the same slot
            *(self._key(run), self._main_stage(run), first, last, json.dumps(list(cameras))),
        )
        return {(slot, device): quality for slot, device, quality in rows}

    def newest_frames(self, run: str) -> dict[str, int]:
        """Return, by camera, the slot of its newest fresh frame of the main stage, late or not."""
        sql = "SELECT device, slot FROM newest_frames WHERE run = ? AND stage = ?"
        return dict(self._rows(sql, self._key(run), self._main_stage(run)))

    def note_reached(self, run: str, slot: int) -> None:
        """Note that `run` has played up to `slot`, though no result may say so."""
        if slot > self.reached_slot(run):
            self._set_fact(run, "reached", str(slot))

    def reached_slot(self, run: str) -> int:
        """Return how far `run` is known to have come, by its results and by `note_reached`."""
        return max(self.last_reported_slot(run), int(self._fact(run, "reached") or 0))

    def edges(self, run: str, device: str, target: str) -> Iterator[Edge]:
        """Yield the main stage's edges that `device` reported for `target`, earliest first."""
        clauses = "AND target = ? AND device = ? ORDER BY time, process, number"
        results = self._results(
            "edges_by_target", run, self._main_stage(run), clauses, target, device
        )
        return (result for _, result in results if isinstance(result, Edge))

    def reported_blocks(self, run: str) -> list[int]:
        """Return the blocks of slots in which the main stage has any result."""
        rows = self._rows(
            "SELECT DISTINCT slot / ? FROM records WHERE run = ? AND stage = ? AND slot >= 0",
            *(BLOCK_SLOTS, self._key(run), self._main_stage(run)),
        )
        return [block for (block,) in rows]

    def _add_judged(self, key: int, process: int, records: Iterable[Record]) -> list[Result]:
        """Keep the records that are new, and return their results."""
        sql = "INSERT INTO records VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO NOTHING"
        new = [
            r
            for r in records
            if self._execute(sql, process, r.number, key, r.stage, *_columns(r.result)).rowcount
        ]
        self._write(
            "UPDATE processes SET made = max(made, ?1), held = held + (?1 > pruned) WHERE id = ?2",
            ((record.number, process) for record in new),
        )
        slots = (r.result.slot for r in new if not isinstance(r.result, Learnt | Switched))
        self._write(
            "INSERT INTO arrivals (run, block) VALUES (?, ?)"
            " ON CONFLICT (run, block) DO UPDATE SET batches = batches + 1",
            {(key, slot // BLOCK_SLOTS) for slot in slots if slot is not None},
        )
        return [record.result for record in new]

    def _note_frames(self, key: int, device: str, records: Iterable[Record]) -> None:
        self._write(
            "INSERT INTO newest_frames VALUES (?, ?, ?, ?)"
            " ON CONFLICT (run, stage, device) DO UPDATE SET slot = max(slot, excluded.slot)",
            (
                (key, record.stage, device, record.result.slot)
                for record in records
                if isinstance(record.result, Observation) and record.result.quality == "fresh"
            ),
        )

    def _add_late(self, key: int, device: str, records: Iterable[Record]) -> None:
        self._write(
            "INSERT OR IGNORE INTO late_records SELECT ?1, ?2, ?3, ?4, ?5 WHERE NOT EXISTS ("
            "  SELECT 1 FROM processes CROSS JOIN records ON process = id"
            "  WHERE processes.run = ?1 AND device = ?2 AND name = ?3 AND number = ?4)",
            ((key, device, r.process, r.number, r.model_dump_json()) for r in records),
        )

    def _add_foreign(self, collector: str, device: str, records: Iterable[Record]) -> int:
        sql = "INSERT OR IGNORE INTO foreign_records VALUES (?, ?, ?, ?, ?, ?, ?)"
        arrival = self._key(collector), self.reached_slot(collector)
        rows = (
            (*arrival, r.run, device, r.process, r.number, r.model_dump_json()) for r in records
        )
        return sum(self._execute(sql, *row).rowcount for row in rows)

    def _results(
        self, index: str, run: str, stage: str, clauses: str, *values: object
    ) -> Iterator[tuple[str, Result]]:
        rows = self._rows(
            f"SELECT device, type, body FROM records INDEXED BY {index}"
            f" CROSS JOIN processes ON id = process WHERE records.run = ? AND stage = ? {clauses}",
            *(self._key(run), stage, *values),
        )
        return ((device, _RESULTS[kind].model_validate_json(body)) for device, kind, body in rows)

    def _process(self, key: int, device: str, name: str) -> int:
        sql = "SELECT id FROM processes WHERE run = ? AND device = ? AND name = ?"
        if (process := self._id(sql, key, device, name)) is not None:
            return process
        self._write(
            "INSERT INTO processes (run, device, name) VALUES (?, ?, ?)", [(key, device, name)]
        )
        return self._process(key, device, name)


def _columns(result: Result) -> tuple[str, int | None, str | None, float | None, str]:
    """Return the type, slot, target, time and body under which `result` is filed."""
    body = result.model_dump_json()
    match result:
        case Observation():
            return result.type, result.slot, None, result.start.earliest, body
        case Edge():
            return result.type, result.slot, result.target, result.at.time, body
        case Failure():
            return result.type, result.slot, None, None, body
        case Learnt() | Switched():  # a switching is no sign of work in its slot
            return result.type, None, None, None, body
