"""Finds the header and the rows of a table, among its titles, comments and totals."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import pairwise, zip_longest
from pathlib import Path
from statistics import mode

from .._errors import InputError
from .._testbed._values import described
from .._testbed.sheets import Row, Table, is_placeholder, read_table
from ._coordinates import is_marked_as_degrees, pair
from ._headings import understood
from ._listing import MOST_COLUMNS, Listing, folded
from ._quantities import UNITS, is_number

_COMMENT = re.compile(r"(?:#|//|%)+\s*")
_SUMMARY = re.compile(r"(?:grand )?(?:totals?|sum|summe|gesamt|average|mean)\W*", re.IGNORECASE)
# What a sentence leaves in a cell when it is split at its spaces.
_PROSE = re.compile(r".*[,;]|and|are|is|of|the|for")


def table_listing(path: Path, sheet: str | None, chosen: Mapping[str, str]) -> Listing:
    """Read a table of any format. Without headings for positions, its rows show where it starts."""
    table = read_table(path, partial(_names_positions, chosen), spaces=True, sheet=sheet)
    if table.header is not None:
        header, start = table.rows[table.header][1], table.header + 1
    else:
        table = read_table(path, _holds_position, spaces=True, sheet=sheet)
        header, start = _header_above_positions(table)
    rows = [row for row in table.rows[start:] if row[1] != header]
    units = rows.pop(0)[1] if header and rows and _are_units(rows[0][1]) else []
    rows, warnings = _data_rows(table, rows)
    if not rows:
        raise InputError(f"{path}: has no rows below its header")
    width = mode([len(cells) for _, cells in rows[:1000] if _holds_position(cells)] or [0])
    header = _with_units(table, _tidied(header, width), units)
    if table.separator is None:  # a workbook's cells cannot slip
        width = max(len(cells) for _, cells in rows)
    else:
        _check_alignment(table, header, rows, width)
        warnings += _short_rows(table, rows, width := len(header) or width)
    listing = Listing(path, header + [""] * (width - len(header)), rows)
    if table.separator == ";" and not listing.marks and (cell := _dotted_number(listing)):
        warnings.append(f"{path}: read the point in {cell} as a decimal point, not as thousands")
    return replace(listing, warnings=tuple(warnings))


def _data_rows(table: Table, rows: list[Row]) -> tuple[list[Row], list[str]]:
    """Leave out comments and a last row of totals, with a warning if one has a position."""
    left_out = [row for row in rows if _is_comment(row[1])]
    rows = [
        (number, _uncommented(table, cells)) for number, cells in rows if not _is_comment(cells)
    ]
    if len(rows) > 1 and any(map(_SUMMARY.fullmatch, rows[-1][1][:2])):
        left_out.append(rows.pop())
    warnings = [
        f"{table.path}:{number}: left out, as it looks like a comment or a total"
        for number, cells in left_out
        if _holds_position(cells)
    ]
    if len(warnings) > 8:
        warnings[8:] = [f"{table.path}: and {len(warnings) - 8:,} more such rows"]
    if table.hidden_rows:
        warnings.append(f"{table.path}: hidden rows are read too; delete those that do not count")
    if table.warning:
        warnings.append(f"{table.path}: {table.warning}")
    return rows, warnings


def _is_comment(cells: list[str]) -> bool:
    return bool(_COMMENT.match(cells[0])) and not re.fullmatch(r"#[0-9]+", cells[0])


def _uncommented(table: Table, cells: list[str]) -> list[str]:
    if table.separator != " ":
        return cells
    return list(filter(None, cells[: cells.index("#")] if "#" in cells else cells))


def _tidied(header: list[str], width: int) -> list[str]:
    """Take the comment sign off "# id x y", and join the parts of "x (m)"."""
    if header and (mark := _COMMENT.match(header[0])):
        first = header[0][mark.end() :]
        header = [first or "no", *header[1:]] if first or len(header) <= width else header[1:]
    if len(header) <= width:
        return header
    joined: list[str] = []
    for cell in header:
        if joined and re.fullmatch(r"[(\[]\w+[)\]]", cell):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined


def _unit(cell: str) -> str:
    return cell.strip("#()[]. ").casefold().removeprefix("in ")


def _are_units(cells: list[str]) -> bool:
    """Tell such a row from a sensor that has no position yet, and faces "S"."""
    first, *rest = map(_unit, cells)
    has_no_name = first in ("unit", "units", *UNITS) or is_placeholder(first)
    return has_no_name and not UNITS.isdisjoint(rest) and not _holds_position(cells)


def _with_units(table: Table, header: list[str], units: list[str]) -> list[str]:
    """Move into the header the units that have a row of their own below it."""
    if (
        table.separator == " "
        and (units := list(filter(_unit, units)))
        and len(units) != len(header)
    ):
        raise InputError(
            f"{table.path}: cannot tell to which columns its row of units belongs; "
            "write each in the header, as in range(ft)"
        )
    pairs = zip_longest(header, units[: len(header)], fillvalue="")
    return [f"{text} ({_unit(unit)})" if _unit(unit) in UNITS else text for text, unit in pairs]


def _short_rows(table: Table, rows: list[Row], width: int) -> list[str]:
    """Warn of rows that lack a cell, where spaces cannot show which."""
    if table.separator != " ":
        return []
    short = [number for number, cells in rows if len(cells) < width and _holds_position(cells)]
    return [
        f"{table.path}:{number}: has fewer cells than there are columns, and is taken to lack the "
        "last; write - for a cell that is empty"
        for number in short[:8]
    ]


def _check_alignment(table: Table, header: list[str], rows: list[Row], width: int) -> None:
    """Refuse a stray separator, which would move the cells after it into other columns."""
    advice = "put quotes round a cell that holds the separator"
    if table.separator == " " and (words := sum(map(bool, header))) > width > 0:
        raise InputError(
            f"{table.path}: its header has {words} words, but its rows have {width}; {advice}"
        )
    for number, cells in rows:
        if any(cells[len(header) or width :]) and _holds_position(cells):
            raise InputError(
                f"{table.path}:{number}: has more cells than the {'header' if header else 'rest'}, "
                f"so they may be in the wrong columns; {advice}, or give every column a heading"
            )


def _dotted_number(listing: Listing) -> str | None:
    columns = (c for c, m in enumerate(listing.meanings) if m.role in ("x", "y", "range"))
    cells = (cell for column in columns for cell in listing.sample(column))
    return next((cell for cell in cells if re.fullmatch(r"[0-9]+\.[0-9]{3}", cell)), None)


def _names_positions(chosen: Mapping[str, str], cells: list[str]) -> bool:
    cells = cells[:MOST_COLUMNS]
    if any(map(_PROSE.fullmatch, cells)) or (any(map(is_number, cells)) and _holds_position(cells)):
        return False
    headings = set(map(folded, cells))
    roles = {understood(cell).role for cell in cells}
    roles |= {role for role, name in chosen.items() if name and folded(name) in headings}
    both = {"x", "y"} <= roles or {"lat", "lon"} <= roles
    return both or (len(cells) > 1 and not roles.isdisjoint(("latlon", "lonlat", "xy")))


def _holds_position(cells: list[str]) -> bool:
    cells = cells[:MOST_COLUMNS]
    numeric = [is_number(cell) or is_marked_as_degrees(cell) for cell in cells]
    # Two bare numbers in one cell are more likely two cells that are still to be split.
    pairs = (cell for cell in cells if re.search("[(\\[°]|[.][0-9]+ ?[,;]", cell) and pair(cell))
    return any(map(all, pairwise(numeric))) or any(pairs)


def _header_above_positions(table: Table) -> tuple[list[str], int]:
    """Return the row that is most like a header above the first position, and where rows start."""
    if table.header is None:
        first = next(iter(table.rows), (0, []))[1]
        raise InputError(
            f"{table.path}: has no positions; it needs columns such as x and y, or lat and lon. "
            f"Its first row holds {', '.join(map(described, first[:8])) or 'nothing'}"
        )
    data = (cells for _, cells in table.rows[table.header :] if not _is_comment(cells))
    width = sum(map(bool, _uncommented(table, next(data, []))))
    scores = {
        index: sum(bool(m.role or m.descriptive) for m in map(understood, cells[:MOST_COLUMNS]))
        for index, (_, cells) in enumerate(table.rows[: table.header])
        if width <= len(cells) and not any(is_number(c) or _PROSE.fullmatch(c) for c in cells)
    }
    best = max(scores, key=lambda index: (scores[index], index), default=None)
    if best is None:
        return [], table.header
    cells = table.rows[best][1]
    may_be_a_sentence = _is_comment(cells) or table.separator == " "
    fits = scores[best] and len(_tidied(list(filter(None, cells)), width)) == width
    if may_be_a_sentence and not fits:
        return [], table.header
    return cells, best + 1
