"""A run's report, as a person reads it at a glance or as JSON."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from .._judge import Outcome, Report
from ._output import abridged, out, print_json, printable

VERDICT_STYLES = {"pass": "green", "fail": "red", "error": "yellow", "aborted": "yellow"}

_MOST_ROWS = 12


def print_report(report: Report, *, as_json: bool) -> None:
    """Print the summary, with the verdict last; or the whole report as one JSON document."""
    if as_json:
        print_json(report.document())
        return
    for part in _parts(report):
        out.print(part)


def _parts(report: Report) -> Iterator[RenderableType]:
    spec = report.spec
    planned = "" if spec.endless or report.slots_played == spec.slots else f" of {spec.slots:,}"
    yield Text(f"Run {report.run} on {printable(spec.testbed)}", "bold")
    yield Text(
        f"{report.slots_played:,}{planned} slots of {spec.slot_seconds:g} s, "
        f"events {spec.events}, seed {spec.seed}"
    )
    bound = "" if spec.lower_bound is None else f", lower bound {spec.lower_bound}"
    yield from _section(
        f"Schedule ({spec.algorithm}): k = {spec.k}{bound}, period {len(spec.schedule)}",
        [f"slot {slot}: {abridged(on) or 'all off'}" for slot, on in enumerate(spec.schedule)],
    )
    yield ""
    yield _targets(report)
    if (hidden := len(report.targets) - _MOST_ROWS) > 0:
        yield Text(f"... and {hidden:,} more targets, none worse; --json has them all")
    yield from _section("Missed", _by_cause(report.missed))
    yield from _section("Inconclusive", _by_cause(report.inconclusive))
    yield from _section("False detections", _false_detections(report))
    yield from _section(
        "Notes",
        [
            f"{note.time:.1f} s: {' '.join(filter(None, (note.device, note.kind)))}: {note.text}"
            for note in report.notes
        ],
    )
    yield from _section("Warnings", report.warnings)
    yield from _section("Measured", _measured(report))
    yield ""
    yield Text.assemble(
        "Verdict: ",
        (report.verdict, f"bold {VERDICT_STYLES[report.verdict]}"),
        f" ({report.events.captured:,} of {report.events.total:,} {report.unit}s captured"
        f"{', on stretched windows' if spec.given_windows else ''})",
    )
    yield from _lines(report.reasons)


def _section(title: str, lines: Sequence[str]) -> Iterator[Text]:
    if lines:
        yield Text(f"\n{title}", "bold")
        yield from _lines(lines)


def _lines(lines: Sequence[str]) -> Iterator[Text]:
    yield from (Text(f"  {printable(line)}") for line in lines[:_MOST_ROWS])
    if len(lines) > _MOST_ROWS:
        yield Text(f"  ... and {len(lines) - _MOST_ROWS:,} more; --json has them all")


def _targets(report: Report) -> Table:
    table = Table(box=None, pad_edge=False)
    table.add_column("Target", overflow="fold")
    for heading in ("Window", f"{report.unit.title()}s", "Captured", "Missed", "Inconclusive"):
        table.add_column(heading, justify="right")
    rows = list(report.targets.items())
    if len(rows) > _MOST_ROWS:
        rows.sort(key=lambda row: (-row[1].missed, -row[1].inconclusive))
    for target, tally in rows[:_MOST_ROWS]:
        counts = (tally.total, tally.captured, tally.missed, tally.inconclusive)
        table.add_row(
            Text(printable(target)),
            *(f"{number:,}" for number in (report.spec.windows[target], *counts)),
            style="red" if tally.missed else "yellow" if tally.inconclusive else None,
        )
    return table


def _by_cause(outcomes: Sequence[Outcome]) -> list[str]:
    slots: dict[tuple[str, str | None, str | None], list[str]] = {}
    for (target, first, last), _, cause, device, _ in outcomes:
        span = str(first) if first == last else f"{first}-{last}"
        slots.setdefault((target, cause, device), []).append(span)
    return [
        f"{target} in {_slots(spans)}: {cause}" + (f" ({device})" if device else "")
        for (target, cause, device), spans in slots.items()
    ]


def _false_detections(report: Report) -> list[str]:
    by_pair = groupby(sorted(report.false_detections), lambda frame: (frame.target, frame.device))
    return [
        f"{target} in {_slots([str(frame.slot) for frame in frames])}: seen lit by {device}"
        for (target, device), frames in by_pair
    ]


def _slots(spans: Sequence[str]) -> str:
    return f"{'slot' if len(spans) == 1 and spans[0].isdigit() else 'slots'} {abridged(spans)}"


def _measured(report: Report) -> list[str]:
    measures, timing = report.measures, report.measures.timing
    lines = []
    if (saved := report.camera_time_saved) is not None:
        lines += [
            f"Camera time saved: {saved:.0%} against all-on "
            f"({measures.camera_slots:,} of {report.all_on_slots:,} camera slots used)",
            f"Cameras really on: {measures.on_seconds:,.1f} s "
            f"of {report.all_on_slots * report.spec.slot_seconds:,.1f} s",
            f"Most cameras on at once: {measures.peak_on:,} of {len(report.spec.covers):,}",
        ]
    if timing.max_ms is not None:
        lines.append(
            f"Distance from due time: median {timing.p50_ms:g} ms, "
            f"p99 {timing.p99_ms:g} ms, worst {timing.max_ms:g} ms"
        )
    return lines
