"""Turns a listing's rows into the tables of sensors and targets, in the file's order."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from slotwatch_protocol import without_secrets

from .._errors import InputError
from .._testbed import _geometry as geometry
from .._testbed import _power_keys as power_keys
from .._testbed import _values as values
from .._testbed._model import ALL_ROUND, DEFAULT_LEDPI
from .._testbed._values import BadValueError, described
from .._testbed.sheets import Date, Number, Unreadable, is_placeholder
from ._columns import CAMERA_ADDRESS, SENSOR_ROLES, TARGET_ROLES, UNITS_OF, choose_columns
from ._frame import Frame
from ._ignored import doubts_of_ignored
from ._listing import Listing
from ._quantities import compass_bearing, is_number, quantity, size_of, tidy, unit_of
from ._rows import PlacedRows


def _direction(value: object) -> float:
    """Refuse such as -9999, by which exports mean that they do not know."""
    if abs(degrees := geometry.number(value)) > ALL_ROUND:
        raise BadValueError(f"{degrees:g} is more than a full turn; empty it if it is not known")
    return degrees


_CHECKS: dict[str, Callable[[object], float]] = {
    "bearing": _direction,
    "heading": _direction,
    "fov": geometry.fov,
    **power_keys.READERS,
}
_NO_BATTERY = re.compile(r"mains|poe|wired|ac|0+(?:[.,]0*)?", re.IGNORECASE)


@dataclass
class Entries:
    """The sensors or the targets of one file, and how they were got from it."""

    kind: str
    listing: Listing
    columns: dict[str, int]
    tables: dict[str, dict[str, Any]] = field(default_factory=dict)
    #: The numbers of the rows that had no position.
    left_out: list[int] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def ignored(self) -> list[int]:
        """The columns that were not used."""
        unused = (c for c in range(len(self.listing.headings)) if c not in self.columns.values())
        return [c for c in unused if self.listing.headings[c] or self.listing.sample(c)]

    def document(self) -> dict[str, Any]:
        """Return how the file was read, for a program."""
        headings = [without_secrets(h) or c + 1 for c, h in enumerate(self.listing.headings)]
        return {
            "columns": {role: headings[column] for role, column in self.columns.items()},
            "ignored": [headings[column] for column in self.ignored],
            "rows_left_out": self.left_out,
            "notes": self.notes,
        }


def read_entries(
    kind: str, rows: PlacedRows, frame: Frame, defaults: Mapping[str, Any], slot_seconds: float
) -> Entries:
    """Return the entries of a `kind`, "sensor" or "target". `defaults` fill empty cells."""
    listing, roles = rows.listing, SENSOR_ROLES if kind == "sensor" else TARGET_ROLES
    columns = choose_columns(listing, roles, rows.chosen, rows.positions.columns)
    entries = Entries(kind, listing, columns.taken)
    entries.warnings += (*listing.warnings, *rows.positions.warnings, *columns.warnings)
    if unplaced := [row for row in range(len(listing.rows)) if row not in rows.points]:
        entries.left_out = [listing.rows[row][0] for row in unplaced]
        lack = "no position, or 0, 0" if frame.in_degrees else "no position"
        entries.warnings.append(f"{listing.path}: left out {listing.some_rows(unplaced)}: {lack}")
    readers = {
        role: (column, partial(_value, role, listing, column, frame, slot_seconds))
        for role in roles
        if (column := columns.taken.get(role)) is not None
    }
    tables = {}
    for row, point in rows.points.items():
        given = {role: listing.read(row, *reader) for role, reader in readers.items()}
        tables[row] = frame.position_keys(point, rows.positions.unit) | {
            role: value for role, value in given.items() if value is not None
        }
    _require("range" if kind == "sensor" else "window", tables, defaults, entries)
    if kind == "sensor":
        _settle_views(tables, defaults.get("fov"), entries)
    if "camera" in readers and (bare := [row for row in tables if "camera" not in tables[row]]):
        entries.warnings.append(
            f"{listing.path}: there is no camera's address, such as rtsp://192.0.2.7/stream, "
            f"in {listing.some_rows(bare)}"
        )
    entries.warnings += doubts_of_ignored(kind, listing, entries.ignored, tables)
    entries.tables = dict(zip(_names(tables, entries), tables.values(), strict=True))
    return entries


def _value(
    role: str, listing: Listing, column: int, frame: Frame, slot_seconds: float, cell: str
) -> object:
    if isinstance(cell, Unreadable):
        raise BadValueError(cell)
    if is_placeholder(cell) or (role == "battery_wh" and _NO_BATTERY.fullmatch(cell)):
        return None
    if role == "camera":
        return values.camera(cell) if CAMERA_ADDRESS.match(cell) else None
    if role == "pin":
        return values.pin(cell)
    heading_unit = listing.meanings[column].unit
    if role == "window":
        return read_window(_window_text(cell, heading_unit), slot_seconds)
    if role == "bearing" and (bearing := compass_bearing(cell)) is not None:
        return tidy(bearing)
    value, unit = quantity(cell, listing.marks)
    if role == "range":
        return frame.length(value, unit or heading_unit)
    return _CHECKS[role](tidy(value * size_of(unit or heading_unit, UNITS_OF[role])))


def _window_text(cell: str, heading_unit: str) -> str:
    if isinstance(cell, Date) and cell.seconds is not None:
        return f"{cell.seconds:.15g} s"
    if isinstance(cell, Number):
        return f"{cell.value:.15g} {unit_of(cell) or heading_unit}"
    return f"{cell} {heading_unit}" if is_number(cell) else cell


def read_window(text: str, slot_seconds: float) -> int | str | None:
    """Return a window as a testbed file has it. A duration stays one, for `--slot`."""
    text = text.strip()
    if clock := re.fullmatch(r"([0-9]+):([0-5][0-9]):([0-5][0-9])", text):
        text = "{} h {} min {} s".format(*clock.groups())
    slots = values.window(text, slot_seconds=slot_seconds)
    return text if values.is_duration(text) else slots


def _require(
    key: str, tables: dict[int, dict[str, Any]], defaults: Mapping[str, Any], entries: Entries
) -> None:
    listing = entries.listing
    lacking = [row for row, table in tables.items() if key not in table]
    if lacking and key not in defaults:
        rows = f"in {listing.some_rows(lacking)}" if key in entries.columns else "column"
        doubts = (f"\n  {w}" for w in entries.warnings if f"--column {key}=" in w)
        raise InputError(
            f"{listing.path}: there is no {key} {rows}; give one with --{key}, such as "
            f"--{key} {'30m' if key == 'range' else '2min'}{''.join(doubts)}"
        )
    for row in lacking:
        tables[row][key] = defaults[key]
    if key in defaults and key in entries.columns:
        rows = listing.some_rows(lacking) if lacking else "no row: each has its own"
        entries.notes.append(f"--{key} applies to {rows}")


def _settle_views(tables: dict[int, dict[str, Any]], fov: float | None, entries: Entries) -> None:
    """See that no sensor faces a way that nobody gave, or sees all round without a word."""
    listing = entries.listing
    aimed = {row for row, table in tables.items() if table.keys() & {"bearing", "heading"}}
    if fov is not None:
        for row in aimed or tables:
            tables[row].setdefault("fov", tidy(fov))
    narrow = [row for row, table in tables.items() if table.get("fov", ALL_ROUND) < ALL_ROUND]
    if unaimed := [row for row in narrow if row not in aimed]:
        doubts = (f"\n  {w}" for w in entries.warnings if "--column bearing=" in w)
        raise InputError(
            f"{listing.path}: a field of view needs a bearing, and there is none in "
            f"{listing.some_rows(unaimed)}; add one, or let sensors see all round with no --fov "
            f"and --column fov={''.join(doubts)}"
        )
    open_rows = [row for row, table in tables.items() if "fov" not in table]
    if aimed and open_rows:
        remedy = "--fov" if aimed.issuperset(open_rows) else "both a bearing and a field of view"
        entries.warnings.append(
            f"{listing.path}: the sensors in {listing.some_rows(open_rows)} count as seeing all "
            f"round; if they do not, give {remedy}"
        )
    elif not narrow:
        entries.notes.append("every sensor sees all round")


def _names(rows: Collection[int], entries: Entries) -> list[str]:
    listing, column = entries.listing, entries.columns.get("name")
    given = ["" if column is None else listing.read(row, column, _name) for row in rows]
    reserved = {DEFAULT_LEDPI} if entries.kind == "sensor" else set()
    own = set(given)
    numbered = made_unique([f"{entries.kind}-{n + 1}" for n in range(len(given))], own, keep=own)
    wanted = [name or spare for name, spare in zip(given, numbered, strict=True)]
    names = made_unique(wanted, reserved, keep=set(wanted))
    if unnamed := [new for old, new in zip(given, names, strict=True) if not old]:
        entries.notes.append(
            f"missing names were made up ({len(unnamed):,}), as in {described(unnamed[0])}"
        )
    if changed := [new for old, new in zip(given, names, strict=True) if old and old != new]:
        example = described(changed[0])
        entries.notes.append(f"repeated names were made unique ({len(changed):,}), as in {example}")
    return names


def _name(cell: str) -> str:
    if isinstance(cell, Unreadable):
        raise BadValueError(cell)
    # Names are printed everywhere, so one that is an address must lose its password.
    text = " ".join(unicodedata.normalize("NFC", without_secrets(cell)).split())
    return values.name(text) if text.strip("-?") and text.lower() not in ("n/a", "null") else ""


def made_unique(wanted: list[str], taken: set[str], *, keep: set[str]) -> list[str]:
    """Number each repeat, as in "gate-2". No new name is one of `taken`, or of those to `keep`."""
    used, counts, names = set(taken), Counter[str](), []
    for name in wanted:
        unique = name
        while unique in used or (unique != name and unique in keep):
            counts[name] += 1
            unique = f"{name}-{counts[name] + 1}"
        used.add(unique)
        names.append(unique)
    return names
