"""The marks of a matrix, which say whether a sensor covers a target."""

import re
from collections.abc import Iterable, Mapping
from typing import Literal

from ._cells import Number, plain
from ._placeholders import is_placeholder

# Each style's marks for yes, and those for no that belong to it alone.
_STYLES = {
    "x": ("x ×", ""),
    "1": ("1 1.0 1,0 1.00 1,00", "0 0.0 0,0 0.00 0,00"),
    "yes": ("y yes ja oui sí si sì sim", "n no nein non não nee"),
    "TRUE": ("true wahr vrai verdadero vero waar", "false falsch faux falso onwaar"),
    "a tick": ("✓ ✔ ✅ ☑ √", "☐"),
    "a dot": ("● •", ""),
}
_YES = {mark: style for style, (yes, _) in _STYLES.items() for mark in yes.split()}
_NO = {mark: style for style, (_, no) in _STYLES.items() for mark in no.split()}
_CROSSES = frozenset("✗✘❌✖")  # "no" beside ticks; alone, they could be either


def covers(cell: str, *, beside_ticks: bool = False) -> bool | None:
    """Return what a mark says, or None for a cell that is no mark."""
    mark = _folded(cell)
    if mark in _YES:
        return True
    if mark in _NO or is_placeholder(mark) or (beside_ticks and mark in _CROSSES):
        return False
    return None


def says_no(cell: str) -> bool:
    """Say whether a cell is such as no, 0, FALSE or off, and not merely empty."""
    return (mark := _folded(cell)) in _NO or mark in _CROSSES or mark == "off"


def style(cell: str) -> str | None:
    """Return the way of marking that a cell belongs to, named after its mark for yes."""
    mark = _folded(cell)
    return _YES.get(mark) or _NO.get(mark)


def are_marks(cells: Iterable[str]) -> bool:
    """Say whether cells hold nothing but marks, and a yes among them."""
    said = {covers(cell, beside_ticks=True) for cell in cells}
    return True in said and None not in said


def names_or_marks(rows: Iterable[list[str]]) -> Literal["names", "names?", "marks"]:
    """Tell what columns such as 'Camera 1' and 'Camera 2' hold, from each row's cells in them.

    A matrix with a slip or with marks of its own must not pass for a list of cameras.
    """
    names: set[str] = set()
    is_list_shaped = True  # it fills from the left, and names no camera twice in a row
    for cells in rows:
        named = [cell for cell in cells if covers(cell) is not False]
        if any(covers(cell) and style(cell) != "1" for cell in named):
            return "marks"
        if named and (not cells[0] or (style(cells[0]) == "1" and not covers(cells[0]))):
            is_list_shaped = False
        is_list_shaped &= len(set(named)) == len(named)
        names.update(named)
    if are_marks(names) or not names:
        return "marks"
    if all(re.search(r"\d", name) and re.search(r"[^\W\d]", name) for name in names):
        return "names" if is_list_shaped else "names?"
    return "names?" if is_list_shaped and len(names) > 1 else "marks"


def is_like_a_camera(name: str) -> bool:
    """Say whether a heading has a digit or 'cam' in it, as most cameras' names do."""
    return bool(re.search(r"(?i)\d|cam", name))


def usual_style(styles: Mapping[str, set[str]]) -> str | None:
    """Return the style of the columns that are most like cameras, given each one's by name."""
    votes: dict[str, tuple[int, int]] = {}
    for name, used in styles.items():
        for each in sorted(used):
            like_cameras, columns = votes.get(each, (0, 0))
            votes[each] = like_cameras + is_like_a_camera(name), columns + 1
    return max(votes, key=votes.__getitem__, default=None)


def _folded(cell: str) -> str:
    if isinstance(cell, Number):
        return plain(cell.value)
    return cell.casefold().removesuffix("\ufe0f")
