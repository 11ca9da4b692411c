"""Runs, and what the controller itself writes down about each."""

import json
import math
from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any, TypeVar

from pydantic import TypeAdapter

from slotwatch_protocol import Grid

from .._errors import InputError
from .._model import Event, Layer, RunSpec, TimeOfDay, Timetable
from ._database import Database
from ._parsed import Parsed, checksum_of
from ._rows import Doubt, Ending, Note, RunRow

_T = TypeVar("_T")

_LAYERS = TypeAdapter(tuple[Layer, ...])
#: The kinds of note that bear on a verdict.
_JUDGED_NOTES = ("lost", "mixed")
_MOST_SLOTS = 2**60
#: A retired layer with a longer period is cut down to the slots that it played.
_LONGEST_WHOLE_PERIOD = 1000

_SPECS = Parsed(RunSpec.model_validate_json, most=4)
_LIVE_LAYERS = Parsed(_LAYERS.validate_json, most=4)
_read_layer = lru_cache(16)(Layer.model_validate_json)


class Runs(Database):
    """Once a run has its ending, nothing that is written here changes its verdict."""

    # The run and its plan.

    def create_run(self, run: str, spec: RunSpec, events: Iterable[Event]) -> None:
        """Begin `run`, with the schedule of `spec` as the first layer of its timetable."""
        created = datetime.now(UTC).isoformat(timespec="seconds")
        self._write("INSERT INTO runs VALUES (NULL, ?, ?, ?)", [(run, spec.testbed, created)])
        key = self._key(run)
        self._set_long_fact(run, "spec", spec.model_dump_json())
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
        return self._long_fact(run, "spec", _SPECS)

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
        if not self._has_ended(run):
            self._set_fact(run, "stage", stage)
            self._set_fact(run, "grid", grid.model_dump_json())

    def grid(self, run: str) -> Grid | None:
        """Return the grid of the main stage, if the run got that far."""
        text = self._fact(run, "grid")
        return None if text is None else Grid.model_validate_json(text)

    def time_of_day(self, run: str) -> TimeOfDay | None:
        """Return where the slots of the main stage lie on the wall clock, if it has begun."""
        if text := self._fact(run, "time_of_day"):
            return TimeOfDay.from_document(json.loads(text))
        if (grid := self.grid(run)) is None:
            return None
        created = self._value("SELECT created FROM runs WHERE name = ?", run)
        began = round(datetime.fromisoformat(created).timestamp() + grid.start, 3)
        return TimeOfDay(grid.start, grid.slot_seconds, ((0, began),), estimated=True)

    def note_wall_clock(self, run: str, run_time: float, time: float) -> None:
        """Note that the wall clock showed `time` at `run_time`. Only news is written."""
        if (old := self.time_of_day(run)) and (new := old.with_reading(run_time, time)) != old:
            self._set_fact(run, "time_of_day", json.dumps(new.document()))

    def set_layers(self, run: str, layers: Iterable[Layer]) -> None:
        """Replace the live layers of the timetable."""
        if not self._has_ended(run):
            self._set_long_fact(run, "layers", _LAYERS.dump_json(tuple(layers)).decode())

    def live_layers(self, run: str) -> tuple[Layer, ...]:
        """Return what `set_layers` last wrote."""
        return self._long_fact(run, "layers", _LIVE_LAYERS)

    def retire_layers(self, run: str, layers: Iterable[Layer]) -> None:
        """Add layers that have ended to the timetable's history. The live ones stay as they are."""
        key, rows = self._key(run), []
        for layer in layers:
            if layer.last_slot is None:
                raise ValueError("a layer with no last slot cannot be retired")
            if layer.first_slot <= layer.last_slot:
                extent = extent_columns(layer.first_slot, layer.last_slot)
                kept = layer.trimmed() if len(layer.schedule) > _LONGEST_WHOLE_PERIOD else layer
                rows.append((key, *extent, kept.model_dump_json()))
        if not self._has_ended(run):
            self._write("INSERT INTO retired_layers VALUES (NULL, ?, ?, ?, ?, ?)", rows)

    def retired_after(self, run: str, number: int) -> Iterator[tuple[int, Layer]]:
        """Yield the layers that were retired after the one with `number`, each with its own."""
        sql = "SELECT id, body FROM retired_layers WHERE run = ? AND id > ? ORDER BY id"
        rows = self._rows(sql, self._key(run), number)
        return ((own, _read_layer(body)) for own, body in rows)

    def timetable(self, run: str, first: int = 0, last: int | None = None) -> Timetable:
        """Return the layers, retired and live, that touch the slots from `first` to `last`."""
        last = _MOST_SLOTS if last is None else last
        rows = sorted(self._touching("retired_layers", "id, body", run, first, last))
        retired = [_read_layer(body) for _, body in rows]
        live = [layer for layer in self.live_layers(run) if layer.touches(first, last)]
        return Timetable(retired + live)

    def add_note(self, run: str, note: Note) -> None:
        """Write down something that the report is to tell."""
        if note.kind in _JUDGED_NOTES and self._has_ended(run):
            note = note._replace(kind="late", text=f"after the run's end: {note.text}")
        self._write("INSERT INTO notes VALUES (NULL, ?, ?, ?, ?, ?)", [(self._key(run), *note)])

    def notes(self, run: str, last: int | None = None) -> list[Note]:
        """Return the notes, or only the `last` so many, in the order in which they were added."""
        sql = "SELECT time, kind, device, text FROM notes WHERE run = ? ORDER BY id DESC LIMIT ?"
        rows = self._rows(sql, self._key(run), -1 if last is None else last)
        return [Note(*row) for row in rows][::-1]

    def notes_of_kind(self, run: str, kind: str) -> list[Note]:
        """Return the notes of one kind, in the order in which they were added."""
        sql = "SELECT time, kind, device, text FROM notes WHERE run = ? AND kind = ? ORDER BY id"
        return [Note(*row) for row in self._rows(sql, self._key(run), kind)]

    def add_doubt(self, run: str, doubt: Doubt) -> None:
        """Widen the error bounds of some of a device's results, stored already or yet to come."""
        if not self._has_ended(run):
            row = (self._key(run), *doubt)
            self._write("INSERT INTO doubts VALUES (NULL, ?, ?, ?, ?, ?)", [row])
            return
        text = f"after the run's end: its clock was found wrong by up to {doubt.seconds:g} s"
        time = max((note.time for note in self.notes(run, last=1)), default=0.0)
        self.add_note(run, Note(max(time, doubt.first_time), "late", doubt.device, text))

    def doubts(self, run: str, first: float = -math.inf, last: float = math.inf) -> list[Doubt]:
        """Return the doubts about any run time from `first` to `last`, oldest first."""
        rows = self._rows(
            "SELECT device, first_time, last_time, seconds FROM doubts INDEXED BY doubts_by_time"
            " WHERE run = ? AND last_time >= ? AND first_time <= ? ORDER BY id",
            *(self._key(run), first, last),
        )
        return [Doubt(*row) for row in rows]

    def doubts_after(self, run: str, number: int) -> list[tuple[int, Doubt]]:
        """Return the doubts that were added after the one with `number`, each with its own."""
        rows = self._rows(
            "SELECT id, device, first_time, last_time, seconds FROM doubts"
            " WHERE run = ? AND id > ? ORDER BY id",
            *(self._key(run), number),
        )
        return [(row[0], Doubt(*row[1:])) for row in rows]

    def set_ages_known(self, run: str, known: Mapping[str, bool]) -> None:
        """Replace, by camera, whether the age of its pictures was measured."""
        if not self._has_ended(run):
            self._set_fact(run, "ages_known", json.dumps(known))

    def ages_known(self, run: str) -> dict[str, bool]:
        """Return what `set_ages_known` last wrote. It lacks the cameras that never said."""
        known: dict[str, bool] = json.loads(self._fact(run, "ages_known") or "{}")
        return known

    def save_clocks(self, run: str, text: str) -> None:
        """Replace what the controller knows of its own and the devices' clocks."""
        self._set_fact(run, "clocks", text)

    def clocks(self, run: str) -> str | None:
        """Return what `save_clocks` last wrote, if anything."""
        return self._fact(run, "clocks")

    def save_checkpoint(self, run: str, text: str) -> None:
        """Replace what a controller needs in order to resume `run`."""
        self._set_fact(run, "checkpoint", text)

    def checkpoint(self, run: str) -> str | None:
        """Return the last checkpoint, if there is one."""
        return self._fact(run, "checkpoint")

    def end_run(self, run: str, ending: Ending) -> None:
        """Write down how `run` stopped, unless that is written already."""
        if not self._has_ended(run):
            self._set_fact(run, "ending", json.dumps(ending._asdict()))

    def ending(self, run: str) -> Ending | None:
        """Return how `run` stopped, if it has."""
        text = self._fact(run, "ending")
        return None if text is None else Ending(**json.loads(text))

    def first_slot(self, run: str) -> int:
        """Return the first slot whose results are kept: 0, unless the run has been pruned."""
        return int(self._fact(run, "first_slot") or 0)

    def _has_ended(self, run: str) -> bool:
        """Say whether `run` has ended. No other connection can end it before the next commit."""
        self._begin()
        return self._fact(run, "ending") is not None

    def _touching(self, table: str, columns: str, run: str, first: int, last: int) -> Iterator[Any]:
        """Yield the rows whose `extent_columns` touch the slots from `first` to `last`."""
        key, scale = self._key(run), -1
        where = f"FROM {table} INDEXED BY {table}_by_slot WHERE run = ?"
        following = f"SELECT min(scale) {where} AND scale > ?"
        while (scale := self._value(following, key, scale)) is not None:
            yield from self._rows(
                f"SELECT {columns} {where} AND scale = ? AND last_slot BETWEEN ? AND ?"
                " AND first_slot <= ?",
                *(key, scale, first, last + 2**scale, last),
            )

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

    def _set_fact(self, run: str, name: str, value: str) -> None:
        self._write("REPLACE INTO facts VALUES (?, ?, ?)", [(self._key(run), name, value)])

    def _set_long_fact(self, run: str, name: str, value: str) -> None:
        self._set_fact(run, name, value)
        self._set_fact(run, f"{name}_digest", checksum_of(value))

    def _long_fact(self, run: str, name: str, parsed: Parsed[_T]) -> _T:
        """Return a fact's value. The first release stored no checksum, so its facts are read."""
        return parsed.get(self._fact(run, f"{name}_digest"), lambda: self._fact(run, name) or "")

    def _fact(self, run: str, name: str) -> str | None:
        sql = "SELECT value FROM facts WHERE run = ? AND name = ?"
        text: str | None = self._value(sql, self._key(run), name)
        return text


def extent_columns(first: int, last: int) -> tuple[int, int, int]:
    """Return the first slot, last slot and scale under which a stretch of slots is filed.

    Among stretches of one scale, those that touch some slots are a short range of the index.
    """
    first, last = max(first, -_MOST_SLOTS), min(last, _MOST_SLOTS)
    return first, last, (last - first).bit_length()
