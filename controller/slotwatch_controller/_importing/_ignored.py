"""Warns of a column that is not read, though it may mean that a sensor cannot see a target."""

import re
from collections.abc import Collection, Iterator

from .._testbed._values import described
from .._testbed.sheets import is_placeholder, says_no, says_out_of_service
from ._listing import Listing

_FLOOR = re.compile(r"(?:floor|level|store?y|deck|etage|stockwerk|geschoss)(?:no|nr|number|name)?")
_IN_SERVICE = re.compile(r"(?:is)?(?:active|enabled|installed|inservice|online|working|status)")


def doubts_of_ignored(
    kind: str, listing: Listing, columns: Collection[int], rows: Collection[int]
) -> Iterator[str]:
    """Yield the warnings for the ignored `columns` of those `rows` that became a `kind`."""
    for column in columns:
        word, title = listing.meanings[column].word, listing.title(column)
        cells = {row: listing.cell(row, column) for row in rows}
        values = set(cells.values())
        if _FLOOR.fullmatch(word) and sum(not is_placeholder(value) for value in values) > 1:
            yield (
                f"{listing.path}: {title} differs between rows, but a testbed is flat: a sensor "
                "would cover the targets above and below it; import each floor by itself"
            )
        if kind == "sensor":
            out = set(filter(says_out_of_service, values))
            if _IN_SERVICE.fullmatch(word):
                out.update(filter(says_no, values))
            if found := [row for row, cell in cells.items() if cell in out]:
                yield (
                    f"{listing.path}: {title} says such as {described(cells[found[0]])} in "
                    f"{listing.some_rows(found)}, but every row counts as a working sensor; "
                    "delete those that are not"
                )
