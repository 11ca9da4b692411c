"""A row for each event, for a spreadsheet."""

import csv
import io
from collections.abc import Iterable

from ..._judge import Outcome, Report, outcomes
from ..._store import Store
from ._words import visible

_COLUMNS = ("target", "first_slot", "last_slot", "status", "cause", "device", "slot")


def events_csv(store: Store, report: Report) -> str:
    """Return every event or, for a run with no events, each window that was not captured."""
    rows: Iterable[Outcome]
    if report.spec.events == "none":
        rows = sorted(report.missed + report.inconclusive, key=lambda outcome: outcome.event)
    else:
        rows = outcomes(store, report.run)
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)  # some spreadsheets split at ";" too
    text.write(",".join(_COLUMNS) + "\r\n")
    for (target, first, last), status, cause, device, slot in rows:
        writer.writerow((_cell(target), first, last, status, cause, _cell(device or ""), slot))
    # A list that was cut must not look whole.
    for kind, n in report.unlisted.items():
        if n:
            writer.writerow(("", None, None, "unlisted", f"{n} older {kind} windows", "", None))
    return text.getvalue()


def _cell(name: str) -> str:
    """Mark as text a name that a spreadsheet would take for a formula."""
    name = visible(name)
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name
