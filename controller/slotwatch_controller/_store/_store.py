"""Runs, their plans and their results, written and read back."""

import json
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from itertools import groupby
from pathlib import Path

from pydantic import TypeAdapter

import slotwatch_protocol
from slotwatch_protocol import Edge, Failure, Grid, Learnt, Observation, Record, Result

from .._errors import InputError, RigError
from .._model import Event, Layer, RunSpec, Timetable
from ._pruning import Pruning
from ._rows import Ending, Note, RunRow

_LAYERS = TypeAdapter(tuple[Layer, ...])
_RESULTS: dict[str, type[Result]] = {
    "observation": Observation,
    "failure": Failure,
    "edge": Edge,
    "learnt": Learnt,
}


class Store(Pruning):
    """The run database at a path, or in memory for None.

    Other processes may read it during a run. Whatever grows with the slots is read as a stream.
    """

    # The run and its plan.

    def create_run(self, run: str, spec: RunSpec, events: Iterable[Event]) -> None:
        """Begin `run`, with the schedule of `spec` as the first layer of its timetable."""
        created = datetime.now(UTC).isoformat(timespec="seconds")
        self._write("INSERT INTO runs VALUES (NULL, ?, ?, ?)", [(run, spec.testbed, created)])
        key = self._key(run)
        self._set_fact(run, "spec", spec.model_dump_json())
        self.set_layers(run, [Layer(schedule=spec.schedule)])
        self._write(
            "INSERT INTO events VALUES (?, ?, ?, ?)",
            ((key, target, first, last - first + 1) for target, first, last in events),
        )
        self._write(
            "INSERT INTO event_lengths SELECT DISTINCT run, length FROM events WHERE run = ?",
            [(key,)],
        )

    def runs(self) -> list[RunRow]:
        """Return every run, newest first."""
        rows = list(self._rows("SELECT name, testbed, created FROM runs ORDER BY id DESC"))
        return [RunRow(run, testbed, created, self.ending(run)) for run, testbed, created in rows]

    def spec(self, run: str) -> RunSpec:
        """Return what was fixed before `run` started."""
        return RunSpec.model_validate_json(self._fact(run, "spec") or "")

    def events_between(self, run: str, first: int, last: int) -> list[Event]:
        """Return the events that are lit in any slot from `first` to `last`, earliest first."""
        rows = self._rows(
            "SELECT target, first_slot, first_slot + length - 1 FROM event_lengths"
            " CROSS JOIN events INDEXED BY events_by_slot USING (run, length)"
            " WHERE run = ? AND first_slot > ? - event_lengths.length AND first_slot <= ?"
            " ORDER BY first_slot, target",
            *(self._key(run), first, last),
        )
        return [Event(*row) for row in rows]

    def events_of(self, run: str, target: str) -> Iterator[Event]:
        """Yield the events of `target`, earliest first."""
        rows = self._rows(
            "SELECT target, first_slot, first_slot + length - 1 FROM events"
            " WHERE run = ? AND target = ? ORDER BY first_slot",
            *(self._key(run), target),
        )
        return (Event(*row) for row in rows)

    # What the controller decides as the run plays.

    def set_main_stage(self, run: str, stage: str, grid: Grid) -> None:
        """Fix which stage is judged, and where its slots lie. The others are only attempts."""
        self._set_fact(run, "stage", stage)
        self._set_fact(run, "grid", grid.model_dump_json())

    def grid(self, run: str) -> Grid | None:
        """Return the grid of the main stage, if the run got that far."""
        text = self._fact(run, "grid")
        return None if text is None else Grid.model_validate_json(text)

    def set_layers(self, run: str, layers: Iterable[Layer]) -> None:
        """Replace the whole timetable."""
        self._set_fact(run, "layers", _LAYERS.dump_json(tuple(layers)).decode())

    def timetable(self, run: str) -> Timetable:
        """Return who was meant to be on in each slot."""
        return Timetable(_LAYERS.validate_json(self._fact(run, "layers") or ""))

    def add_note(self, run: str, note: Note) -> None:
        """Write down something that the report is to tell."""
        self._write("INSERT INTO notes VALUES (NULL, ?, ?, ?, ?, ?)", [(self._key(run), *note)])

    def notes(self, run: str) -> list[Note]:
        """Return the notes in the order in which they were added."""
        sql = "SELECT time, kind, device, text FROM notes WHERE run = ? ORDER BY id"
        return [Note(*row) for row in self._rows(sql, self._key(run))]

    def save_checkpoint(self, run: str, text: str) -> None:
        """Replace what a controller needs in order to resume `run`."""
        self._set_fact(run, "checkpoint", text)

    def checkpoint(self, run: str) -> str | None:
        """Return the last checkpoint, if there is one."""
        return self._fact(run, "checkpoint")

    def end_run(self, run: str, ending: Ending) -> None:
        """Write down how `run` stopped."""
        self._set_fact(run, "ending", json.dumps(ending._asdict()))

    def ending(self, run: str) -> Ending | None:
        """Return how `run` stopped, if it has."""
        text = self._fact(run, "ending")
        return None if text is None else Ending(**json.loads(text))

    # What devices report.

    def add_records(self, device: str, records: Iterable[Record]) -> None:
        """Keep the records of `device`, but for repeats and those of runs that are not here."""
        for (run, name), group in groupby(records, lambda record: (record.run, record.process)):
            if (key := self._find(run)) is None:
                continue
            process = self._process(key, device, name)
            self._write(
                "INSERT INTO records VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO NOTHING",
                ((process, r.number, key, r.stage, *_columns(r.result)) for r in group),
            )

    def note_made(self, run: str, device: str, process: str, made: int) -> None:
        """Note that a process has made at least `made` results, so that a lost last one shows."""
        if (key := self._find(run)) is not None:
            self._write(
                "UPDATE processes SET made = ?1 WHERE id = ?2 AND made < ?1",
                [(made, self._process(key, device, process))],
            )

    def lost_results(self, run: str) -> dict[str, int]:
        """Count the results that were made and are not here, for each device that has any."""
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

    def preflight_results(self, run: str, stage: str) -> list[tuple[str, Result]]:
        """Return each result of `stage` with its device, in the order in which each made them."""
        return list(self._results("records_by_slot", run, stage, "ORDER BY process, number"))

    def results_between(self, run: str, first: int, last: int) -> Iterator[tuple[str, Result]]:
        """Yield the main stage's results for the slots from `first` to `last`, slot by slot."""
        clauses = "AND slot BETWEEN ? AND ? ORDER BY slot"
        return self._results("records_by_slot", run, self._main_stage(run), clauses, first, last)

    def unplanned_edges(self, run: str) -> Iterator[tuple[str, Result]]:
        """Yield the edges that have no slot: a few for each start or stop of an LED daemon."""
        clauses = "AND slot IS NULL AND type = 'edge'"
        return self._results("records_by_slot", run, self._main_stage(run), clauses)

    def last_reported_slot(self, run: str) -> int:
        """Return the highest slot of the main stage that has a result, or 0."""
        sql = "SELECT max(slot) FROM records WHERE run = ? AND stage = ?"
        return self._value(sql, self._key(run), self._main_stage(run)) or 0

    def edges(self, run: str, device: str, target: str) -> Iterator[Edge]:
        """Yield the main stage's edges that `device` reported for `target`, earliest first."""
        clauses = "AND target = ? AND device = ? ORDER BY time, process, number"
        results = self._results(
            "edges_by_target", run, self._main_stage(run), clauses, target, device
        )
        return (result for _, result in results if isinstance(result, Edge))

    def frames(self, run: str, sensors: Iterable[str]) -> Iterator[tuple[str, Observation]]:
        """Yield the main stage's frames from `sensors`, by the earliest that each can begin."""
        results = self._results_of(run, sensors, "AND type = 'observation' ORDER BY time")
        return ((sensor, r) for sensor, r in results if isinstance(r, Observation))

    def captures(
        self, run: str, sensors: Iterable[str]
    ) -> Iterator[tuple[str, Observation | Failure]]:
        """Yield the main stage's frames and failures from `sensors`, slot by slot."""
        results = self._results_of(run, sensors, "ORDER BY slot")
        return ((sensor, r) for sensor, r in results if isinstance(r, Observation | Failure))

    # Pictures that were fetched from the cameras.

    def add_picture(self, run: str, device: str, slot: int, jpeg: bytes) -> None:
        """Keep the picture that `device` took in `slot`, in place of any earlier copy."""
        row = (self._key(run), device, slot, jpeg)
        self._write("REPLACE INTO pictures VALUES (?, ?, ?, ?)", [row])

    def picture(self, run: str, device: str, slot: int) -> bytes | None:
        """Return the picture that `device` took in `slot`, if it is here."""
        sql = "SELECT jpeg FROM pictures WHERE run = ? AND device = ? AND slot = ?"
        jpeg: bytes | None = self._value(sql, self._key(run), device, slot)
        return jpeg

    def pictures(self, run: str) -> list[tuple[str, int]]:
        """Return the device and slot of each picture that is here, in that order."""
        sql = "SELECT device, slot FROM pictures WHERE run = ? ORDER BY device, slot"
        return list(self._rows(sql, self._key(run)))

    # Retention. These commit as they go.

    def drop_run(self, run: str) -> None:
        """Forget `run` at a stroke, and leave its rows for `sweep`. It must not be the newest."""
        self._write("DELETE FROM runs WHERE id = ?", [(self._key(run),)])
        self.commit()

    def drop_slots_before(self, run: str, slot: int) -> None:
        """Have `run` speak only from `slot` on, and then drop what it holds of earlier slots."""
        slot = max(slot, self.first_slot(run))
        self._set_fact(run, "first_slot", str(slot))
        self.commit()
        if grid := self.grid(run):
            self._drop_before(self._key(run), self._main_stage(run), slot, grid.boundary(slot))

    def first_slot(self, run: str) -> int:
        """Return the first slot whose results are kept: 0, unless the run has been pruned."""
        return int(self._fact(run, "first_slot") or 0)

    def _results(
        self, index: str, run: str, stage: str, clauses: str, *values: object
    ) -> Iterator[tuple[str, Result]]:
        rows = self._rows(
            f"SELECT device, type, body FROM records INDEXED BY {index}"
            f" CROSS JOIN processes ON id = process WHERE records.run = ? AND stage = ? {clauses}",
            *(self._key(run), stage, *values),
        )
        return ((device, _RESULTS[kind].model_validate_json(body)) for device, kind, body in rows)

    def _results_of(
        self, run: str, devices: Iterable[str], clauses: str
    ) -> Iterator[tuple[str, Result]]:
        # Sorting on the way out spares every commit an index page for each camera.
        # The "+" keeps SQLite from reading the whole run by slot instead.
        names = list(devices)
        rows = self._rows(
            "SELECT device, type, body FROM processes CROSS JOIN records ON process = id"
            f" WHERE processes.run = ? AND device IN ({', '.join('?' * len(names))})"
            f" AND +stage = ? {clauses}",
            *(self._key(run), *names, self._main_stage(run)),
        )
        return ((device, _RESULTS[kind].model_validate_json(body)) for device, kind, body in rows)

    def _main_stage(self, run: str) -> str:
        return self._fact(run, "stage") or ""

    def _find(self, run: str) -> int | None:
        # Not remembered, since another connection may drop the run.
        key: int | None = self._value("SELECT id FROM runs WHERE name = ?", run)
        return key

    def _key(self, run: str) -> int:
        if (key := self._find(run)) is None:
            raise InputError(f"There is no run {run!r} in {self.path}. See `slotwatch runs`.")
        return key

    def _process(self, key: int, device: str, name: str) -> int:
        sql = "SELECT id FROM processes WHERE run = ? AND device = ? AND name = ?"
        if (process := self._id(sql, key, device, name)) is not None:
            return process
        self._write(
            "INSERT INTO processes (run, device, name) VALUES (?, ?, ?)", [(key, device, name)]
        )
        return self._process(key, device, name)

    def _set_fact(self, run: str, name: str, value: str) -> None:
        self._write("REPLACE INTO facts VALUES (?, ?, ?)", [(self._key(run), name, value)])

    def _fact(self, run: str, name: str) -> str | None:
        sql = "SELECT value FROM facts WHERE run = ? AND name = ?"
        text: str | None = self._value(sql, self._key(run), name)
        return text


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
        case Learnt():
            return result.type, None, None, None, body


def open_store(state: Path | None, *, create: bool = True) -> Store:
    """Open the store in the folder `state`, or in the user's own state folder.

    Raises InputError if there is none and `create` is false.
    """
    folder = state or slotwatch_protocol.default_state_folder()
    path = folder / "runs.sqlite"
    try:
        if create:
            folder.mkdir(parents=True, exist_ok=True)
        elif not path.exists():
            raise InputError(f"No run is stored in {folder}. Start one, or give --state.")
    except OSError as error:
        raise RigError(
            f"The state folder {folder} cannot be used: {error.strerror}. Give another --state."
        ) from error
    return Store(path)
