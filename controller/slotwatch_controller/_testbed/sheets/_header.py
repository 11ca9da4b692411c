"""Parts a table into titles, header and body, and makes one row of a header that has two."""

from collections import Counter
from dataclasses import dataclass

from .._limits import MAX_CELLS, too_many
from .._problems import Problems
from ._cells import Row, Unreadable, cell_at
from ._columns import Heading, camera_form, heading, headings, is_window_unit, no_header
from ._marks import are_marks, covers, is_like_a_camera, names_or_marks
from ._table import Table


@dataclass(frozen=True)
class Header:
    """A heading for each column, and the rows above and below them."""

    row: int
    headings: list[Heading]
    titles: list[Row]
    body: list[Row]

    def cells(self, column: int) -> set[str]:
        """Return the different cells below a heading, but for the empty one."""
        return _cells(self.body, column)


def read_header(table: Table, problems: Problems) -> Header:
    """Return a table's header. Its body is without comments and repeats of the header."""
    if table.header is None:
        raise no_header(table.path, table.rows)
    titles, (number, first) = table.rows[: table.header], table.rows[table.header]
    body = _without(table.rows[table.header + 1 :], first)
    spans = {column: last for (row, column), last in table.spans.items() if row == number}
    width = max(len(cells) for _, cells in (*titles[-1:], (number, first), *body[:1]))
    if spans:
        width = max(width, min(max(spans.values()) + 1, max(len(row[1]) for row in table.rows)))
    if width * len(body) > MAX_CELLS:  # each column is read to the end, however short the rows
        problems.add((), too_many(width * len(body), "cells", MAX_CELLS))
        problems.raise_any()
    texts = _padded(first, width)
    if body and _continues(texts, lower := _padded(body[0][1], width)):
        rest = _without(body[1:], body[0][1])
        joined = _with_row_below(texts, lower, rest)
        if joined != texts or any(heading(cell).role for cell in lower):
            return _header(number, joined, first, titles, rest)
        if not any(heading(text).role == "sensors" for text in texts):
            problems.warn((body[0][0], 0), "this row has no target; it is read as a heading")
            body = rest
    if titles and titles[-1][0] == number - 1:
        texts = _with_row_above(_padded(titles[-1][1], width), texts, body)
    for column, last in spans.items():
        if heading(cell_at(texts, column)).role == "sensors":
            texts[column : last + 1] = [texts[column]] * len(texts[column : last + 1])
    return _header(number, texts, first, titles, body)


def _header(
    number: int, texts: list[str], first: list[str], titles: list[Row], body: list[Row]
) -> Header:
    while not texts[-1]:
        texts.pop()
    return Header(number, headings(texts) or headings(first) or [], titles, body)


def _continues(upper: list[str], lower: list[str]) -> bool:
    """Say whether the row below a header belongs to it, and is no target's."""
    roles = [each.role for each in headings(upper) or ()]
    target, window = lower[roles.index("target")], lower[roles.index("window")]
    if target and heading(target).role not in ("target", "name") and target.lower() != "id":
        return False
    if window:
        return heading(window).role == "window" or is_window_unit(_unit(window))
    others = [cell for cell, role in zip(lower, roles, strict=True) if role != "notes" and cell]
    return not all(covers(cell) is not None for cell in others)


def _with_row_below(upper: list[str], lower: list[str], body: list[Row]) -> list[str]:
    texts, groups = list(upper), _groups(upper)
    has_wide_groups = any(lower[column] for group in groups for column in group[1:])
    for group in groups:
        title, role = upper[group[0]], heading(upper[group[0]]).role
        named = [column for column in group if lower[column]]
        if role == "window" and is_window_unit(unit := _unit(lower[group[0]])):
            texts[group[0]] = f"window (in {unit})"
            named.remove(group[0])
        elif role == "sensors" and _hold_names(named, body):
            _head_as_list(texts, named, lower)
            continue
        elif title and named == [group[0]] and role != "sensors":
            is_replaced = not role and _is_over_a_name(title, lower[group[0]], has_wide_groups)
            named = named if is_replaced else []
        for column in named:
            both = f"{title} {lower[column]}"
            is_one_phrase = heading(both).role and not heading(lower[column]).role
            texts[column] = both if is_one_phrase else lower[column]
    return _told_apart(texts, upper)


def _is_over_a_name(title: str, below: str, has_wide_groups: bool) -> bool:
    """Tell North over cam1, a group of one column, from cam1 over north, a description."""
    if heading(below).role:
        return True
    if camera_form(title) == "numbered":
        return False
    is_plainer = is_like_a_camera(below) and not is_like_a_camera(title)
    return has_wide_groups or is_plainer or camera_form(below) == "numbered"


def _with_row_above(upper: list[str], lower: list[str], body: list[Row]) -> list[str]:
    """Take from the row above only what the header lacks, as that row may be a mere title."""
    texts = list(lower)
    present = {heading(text).role for text in lower} - {None}
    present |= {"target"} if "name" in present else set()
    for group in _groups(upper):
        first, role = group[0], heading(upper[group[0]]).role
        if role in present:
            continue
        ranks = [column for column in group if camera_form(lower[column]) in ("rank", "number")]
        if role == "sensors" and first in ranks[:-1] and _hold_names(ranks, body):
            _head_as_list(texts, ranks, lower)
        elif upper[first] and not lower[first] and (cells := _cells(body, first)):
            is_heading = role == "target" or (first > 0 and (role or are_marks(cells)))
            texts[first] = upper[first] if is_heading else ""
    return _told_apart(texts, upper)


def _groups(upper: list[str]) -> list[range]:
    """Return the columns under each heading. A merged one is saved once, or for each column."""
    starts = [c for c, text in enumerate(upper) if c == 0 or text not in ("", upper[c - 1])]
    return list(map(range, starts, [*starts[1:], len(upper)]))


def _hold_names(columns: list[int], body: list[Row]) -> bool:
    rows = ([cell_at(cells, column) for column in columns] for _, cells in body)
    if len(columns) == 1:
        return not are_marks(_cells(body, columns[0]))
    return bool(columns) and names_or_marks(rows) != "marks"


def _head_as_list(texts: list[str], columns: list[int], lower: list[str]) -> None:
    """Head the columns of a group of cameras, whose own headings may be 1, Backup or Model."""
    for column in columns if len(columns) > 1 else ():
        is_whole = camera_form(lower[column]) in ("numbered", "ranked", "bare")
        texts[column] = lower[column] if is_whole else f"camera {lower[column]}"


def _told_apart(texts: list[str], upper: list[str]) -> list[str]:
    """Where groups repeat a name, as in North 1 and South 1, put the group's before it."""
    counts = Counter(texts)
    for group in _groups(upper):
        for column in group:
            text, title = texts[column], upper[group[0]]
            is_name = text and not isinstance(text, Unreadable) and not heading(text).role
            if is_name and counts[text] > 1 and title not in ("", text):
                texts[column] = f"{title} {text}"
    return texts


def _without(rows: list[Row], header: list[str]) -> list[Row]:
    def is_comment(cells: list[str]) -> bool:
        return cells[0].startswith("# ") and not any(cells[1:])

    return [row for row in rows if row[1] != header and not is_comment(row[1])]


def _cells(rows: list[Row], column: int) -> set[str]:
    return {cells[column] for _, cells in rows if column < len(cells)} - {""}


def _padded(cells: list[str], width: int) -> list[str]:
    return cells + [""] * (width - len(cells))


def _unit(text: str) -> str:
    return text.casefold().strip("()[]. ").removeprefix("in ")
