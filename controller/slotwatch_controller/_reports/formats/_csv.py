"""A row for each event, for a spreadsheet."""

import csv
import io
from collections.abc import Iterable

from ..._judge import Outcome, Report, outcomes
from ..._store import Store
from ..terminal import local, printable

_COLUMNS = ("target", "first_slot", "last_slot", "status", "cause", "device", "slot", "time")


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
        time = _time(report, first)
        writer.writerow(
            (_cell(target), first, last, status, cause, _cell(device or ""), slot, time)
        )
    # A list that was cut must not look whole.
    for kind, n in report.unlisted.items():
        if n:
            writer.writerow(("", None, None, "unlisted", f"{n} older {kind} windows", "", None, ""))
    return text.getvalue()


def _time(report: Report, slot: int) -> str:
    """Return when `slot` began, in ISO 8601 with this machine's offset, if it was played."""
    if report.time_of_day is None or slot >= report.slots_played:
        return ""
    return local(report.time_of_day.at(slot)).isoformat(timespec="seconds")


def _cell(name: str) -> str:
    """Mark as text a name that a spreadsheet would take for a formula."""
    name = printable(name)
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name
