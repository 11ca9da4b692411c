"""The heading, the warnings and the abridged tables that `show`, `plan` and `verify` print."""

from collections.abc import Iterable
from itertools import islice

from rich.table import Table
from rich.text import Text

from ..._reports.terminal import counted, out, printable
from ..._testbed import Testbed

MOST_ROWS = 20


def print_heading(testbed: Testbed) -> None:
    """Print the testbed's name and size."""
    size = f"{counted(len(testbed.targets), 'target')}, {counted(len(testbed.sensors), 'sensor')}"
    name = (printable(testbed.name), "bold")
    out.print(Text.assemble(name, f": {size}, slots of {testbed.slot_seconds:g} s"))


def print_table(
    headings: tuple[str, ...],
    rows: Iterable[tuple[str, ...]],
    total: int,
    *,
    most: int = MOST_ROWS,
    spaced: bool = True,
) -> None:
    """Print the first of `total` rows, leaving out any column that is empty."""
    shown = list(islice(rows, most))
    columns = [index for index in range(len(headings)) if any(row[index] for row in shown)]
    table = Table(box=None, pad_edge=False)
    for index in columns:
        table.add_column(headings[index], overflow="fold")
    for row in shown:
        table.add_row(*(printable(row[index]) for index in columns))
    if spaced:
        out.print()
    out.print(table)
    print_rest(total - most, headings[0])


def print_rest(hidden: int, noun: str) -> None:
    """Say how many rows were left out, if any."""
    if hidden > 0:
        out.print(f"and {counted(hidden, f'more {noun}')}; --json lists them all", style="dim")
