"""What commands print. It is made from JSON documents, so a served run looks like a local one."""

from ._count_progress import CountProgress
from ._numbers import shown, shown_duty, shown_hours
from ._output import abridged, counted, err, out, print_json, printable, warn
from ._power import power_lines
from ._run_progress import RunProgress
from ._search_progress import SearchProgress
from ._summary import VERDICT_STYLES, print_report
from ._testbed_warnings import testbed_warnings, warned
from ._times import beside, local, shown_time, shown_times, time_of_note, time_of_slots

__all__ = [
    "VERDICT_STYLES",
    "CountProgress",
    "RunProgress",
    "SearchProgress",
    "abridged",
    "beside",
    "counted",
    "err",
    "local",
    "out",
    "power_lines",
    "print_json",
    "print_report",
    "printable",
    "shown",
    "shown_duty",
    "shown_hours",
    "shown_time",
    "shown_times",
    "testbed_warnings",
    "time_of_note",
    "time_of_slots",
    "warn",
    "warned",
]
