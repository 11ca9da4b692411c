"""Decides what each column is: part of a target, a list of sensors, one sensor, or nothing."""

import re

from .._problems import Problems, likely_spelling
from .._values import described
from . import _marks as marks
from ._cells import Unreadable, cell_at, cell_name
from ._columns import EXAMPLE, camera_form, unit_problem
from ._header import Header
from ._placeholders import could_be_a_name, is_placeholder, says_out_of_service

_FLAG = re.compile(
    r"(?i)(?:is[ _]?)?(?:critical|important|priority|urgent|required|mandatory|optional|active"
    r"|enabled|installed|covered|checked|verified|tested|done|ok|(?:in|out)door|night|24/7"
    r"|count|sum)s?\??|.+\?"
)


class Layout:
    """A sheet's columns. It is a list if it has `lists`, and otherwise a matrix."""

    def __init__(self, header: Header, problems: Problems) -> None:
        self._header = header
        self._problems = problems
        self._texts = [each.text for each in header.headings]
        #: The columns of a target's name, window, pin and LED Pi.
        self.roles: dict[str, int] = {}
        #: The columns that hold sensors' names.
        self.lists: list[int] = []
        #: A matrix's columns, by sensor.
        self.marked: dict[str, int] = {}
        self.has_ticks = False
        self._read_roles()
        self._add_camera_columns()
        listed = set(self.lists)
        for column, each in enumerate(header.headings):
            if each.text and each.role in (None, "notes") and column not in listed:
                (self._check_spare_column if listed else self._read_matrix_column)(column)
        if not (self.lists or self.marked):
            cause = f"add a 'sensors' column, as in {EXAMPLE}, or a column for each sensor"
            problems.add((header.row, len(self._texts)), cause)
        self._compare_marks()

    @property
    def used(self) -> set[int]:
        """The columns that are read."""
        return {*self.roles.values(), *self.lists, *self.marked.values()}

    def _read_roles(self) -> None:
        for column, each in enumerate(self._header.headings):
            if each.role == "slot_seconds":
                self._refuse(column, "give the slot's length above the header: slot_seconds,5")
            elif each.role == "sensors":
                # Under two different words, one column may be a model or a description.
                if self.lists and each.text.casefold() != self._texts[self.lists[0]].casefold():
                    self._refuse_repeat(column, "sensors", self.lists[0])
                self.lists.append(column)
            elif each.role not in (None, "notes"):
                self._claim(self.roles, each.role or "", column)
                if cause := unit_problem(each):
                    self._refuse(column, cause)

    def _add_camera_columns(self) -> None:
        """Add the columns such as 'Camera 1' that hold names, not marks."""
        forms = {
            column: camera_form(each.text)
            for column, each in enumerate(self._header.headings)
            if each.role is None
        }
        columns = [column for column, form in forms.items() if form in ("ranked", "numbered")]
        if self.lists:
            self.lists += [column for column in columns if self._holds_names(column)]
        else:
            if not columns:  # beside a better heading, these may mean something else
                columns = [column for column, form in forms.items() if form == "bare"][:1]
                columns = columns or [column for column, form in forms.items() if form == "rank"]
            self._add_if_names(columns, all(forms[c] in ("ranked", "bare") for c in columns))
        self.lists.sort()

    def _add_if_names(self, columns: list[int], are_headed_as_lists: bool) -> None:
        rows = ([cell_at(cells, column) for column in columns] for _, cells in self._header.body)
        if not columns or (held := marks.names_or_marks(rows)) == "marks":
            return
        self.lists = columns
        if held == "names?" and not are_headed_as_lists:
            self._warn(
                columns[0],
                f"the cells below {self._names(columns)} are read as sensors' names, not as "
                "marks; if that is right, head each of those columns 'camera'",
            )

    def _holds_names(self, column: int) -> bool:
        """Say so of a column beside a list, in which 1 is a name if the list's are numbers."""
        cells = self._header.cells(column)
        if not marks.are_marks(cells):
            return True
        first = self._header.cells(self.lists[0])
        return "0" not in cells and "1" in cells and "1" in first and not marks.are_marks(first)

    def _check_spare_column(self, column: int) -> None:
        text, cells = self._texts[column], self._header.cells(column)
        if self._header.headings[column].role == "notes":
            return
        form, are_marks = camera_form(text), marks.are_marks(cells)
        if likely := likely_spelling(text, {"pin", "ledpi"} - self.roles.keys(), cutoff=0.66):
            cause = f"unknown column {described(text)}; did you mean {likely!r}?"
            self._refuse(column, f"{cause} If not, call it 'notes'")
        elif are_marks and marks.are_marks(self._header.cells(self.lists[0])):
            other = self._cell(self.lists[0])
            self._refuse(column, f"{other} could head a list or be one sensor; rename it")
        elif cells and (
            form in ("ranked", "numbered")
            or (form == "rank" and not are_marks)
            or (are_marks and marks.style(min(cells)) == "x")
        ):
            self._warn(
                column,
                f"the column {described(text)} is ignored, as {self._names(self.lists[:1])} "
                "lists the sensors; name any others there, or call this column 'notes'",
            )
        elif state := min(filter(says_out_of_service, cells), default=None):
            cause = f"the column {described(text)} says such as {described(state)}, but is ignored"
            self._warn(column, f"{cause}: every sensor that is listed counts as working")

    def _read_matrix_column(self, column: int) -> None:
        text, cells = self._texts[column], self._header.cells(column)
        name = described(text)
        if isinstance(text, Unreadable):
            self._refuse(column, text)
        elif self._header.headings[column].role == "notes":
            if marks.are_marks(cells) and not re.match("(?i)note", text):
                self._refuse(column, f"{name} could be a sensor or notes; rename it")
        elif is_placeholder(text) and not (could_be_a_name(text) and len(text) < 4):
            self._warn(column, f"{name} is no sensor's name, so its column is ignored")
        elif _holds_no_marks(cells):
            advice = "call it 'notes' if it is no sensor"
            if likely := likely_spelling(text, ("sensors", "pin", "ledpi")):
                advice = f"did you mean {likely!r}?"
            elif re.search("(?i)cam|sensor", text) or camera_form(text):
                advice = "call it 'camera' if it holds sensors' names"
            self._refuse(column, f"{name} holds no marks such as x, 1 or yes; {advice}")
            self.marked.setdefault(text, column)
        else:
            self._claim(self.marked, text, column)

    def _compare_marks(self) -> None:
        """Warn of columns that may say something about a target other than who covers it."""
        styles = {
            name: set(filter(None, map(marks.style, self._header.cells(column))))
            for name, column in self.marked.items()
        }
        used = set[str]().union(*styles.values())
        self.has_ticks = "a tick" in used
        flags = set(filter(_FLAG.fullmatch, styles))
        usual = marks.usual_style({n: s for n, s in styles.items() if n not in flags} or styles)
        for name, column in self.marked.items():
            if {"a tick", "x"} <= styles[name]:
                cause = f"{described(name)} has both ticks and x, and x is read as covering"
                self._warn(column, f"{cause}; empty the cells where it does not")
                continue
            if styles[name] and usual not in styles[name]:
                doubt = f"is marked unlike the other columns ({min(styles[name])}, not {usual})"
            elif name in flags:
                doubt = "is not named like a camera"
            else:
                continue
            advice = "but is read as a sensor; if it is none, call it 'notes'"
            self._warn(column, f"{described(name)} {doubt}, {advice}")

    def _claim(self, columns: dict[str, int], key: str, column: int) -> None:
        if (first := columns.setdefault(key, column)) != column:
            self._refuse_repeat(column, key, first)

    def _refuse_repeat(self, column: int, key: str, first: int) -> None:
        cause = f"{described(key)} is given twice (first in {self._cell(first)})"
        self._refuse(column, f"{cause}; keep one")

    def _refuse(self, column: int, cause: str) -> None:
        self._problems.add((self._header.row, column), cause)

    def _warn(self, column: int, cause: str) -> None:
        self._problems.warn((self._header.row, column), cause)

    def _cell(self, column: int) -> str:
        return f"cell {cell_name(self._header.row, column)}"

    def _names(self, columns: list[int]) -> str:
        return ", ".join(described(self._texts[column]) for column in columns[:8])


def _holds_no_marks(cells: set[str]) -> bool:
    said = {marks.covers(c, beside_ticks=True) for c in cells if not isinstance(c, Unreadable)}
    return None in said and True not in said
