"""Takes a cell as a name, and warns where a workbook may have changed what was typed."""

from .._problems import Problems
from .._values import described
from ._cells import Date, Number, plain


class Names:
    """The names of one kind of thing: targets, or sensors."""

    def __init__(self, problems: Problems) -> None:
        self._problems = problems
        self._numbers: dict[str, float] = {}
        self._warned: set[str] = set()

    def read(self, cell: str, place: tuple[int, int]) -> str:
        """Return what the cell displays, as plain text."""
        name = str(cell)
        if isinstance(cell, Date):
            self._warn(
                name, place, "is a date or a time; if it was not typed so, format it as text"
            )
        elif isinstance(cell, Number):
            first = self._numbers.setdefault(name, cell.value)
            if first != cell.value:
                both = f"{plain(first)} and {plain(cell.value)}"
                self._warn(name, place, f"displays both {both}, which are read as one name")
        return name

    def _warn(self, name: str, place: tuple[int, int], cause: str) -> None:
        if name not in self._warned:
            self._warned.add(name)
            self._problems.warn(place, f"{described(name)} {cause}")
