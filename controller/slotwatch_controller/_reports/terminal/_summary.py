"""A run's report, as a person reads it at a glance or as JSON."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from .._unverified import UNMEASURED_LINKS, UNVERIFIED
from ._numbers import shown, shown_hours
from ._output import abridged, counted, out, print_json, printable
from ._power import power_lines

VERDICT_STYLES = {"pass": "green", "fail": "red", "error": "yellow", "aborted": "yellow"}

_MOST_ROWS = 12
_Document = Mapping[str, Any]


def print_report(report: _Document, *, as_json: bool) -> None:
    """Print the summary of a report's JSON document, with the verdict last; or the document."""
    if as_json:
        print_json(report)
        return
    for part in _parts(report):
        out.print(part)


def _parts(report: _Document) -> Iterator[RenderableType]:
    unit = "window" if report["event_mode"] == "none" else "event"
    yield from _heading(report)
    yield ""
    yield _targets(report["targets"], unit)
    if (hidden := len(report["targets"]) - _MOST_ROWS) > 0:
        yield Text(f"... and {hidden:,} more targets, none worse; --json has them all")
    yield from _section("Missed", _by_cause(report["missed"]))
    yield from _section("Inconclusive", _by_cause(report["inconclusive"]))
    yield from _section("False detections", _false_detections(report["false_detection_frames"]))
    yield from _section(
        "Late results, which came after the end and do not count",
        [f"{name}: {counted(n, 'result')}" for name, n in report.get("late_results", {}).items()],
    )
    yield from _section("Notes", [_note(**note) for note in report["notes"]])
    if unverified := report.get("unverified"):
        yield from _section("Unverified", [f"{abridged(unverified)}: {UNVERIFIED}"])
    yield from _section("Warnings", report["warnings"])
    yield from _section("Measured", _measured(report))
    yield ""
    events, verdict = report["events"], report["verdict"]
    yield Text.assemble(
        "Verdict: ",
        (verdict, f"bold {VERDICT_STYLES[verdict]}"),
        f" ({events['captured']:,} of {events['total']:,} {unit}s captured"
        f"{', on stretched windows' if report['stretched'] else ''})",
    )
    yield from _lines(report["reasons"])


def _heading(report: _Document) -> Iterator[Text]:
    played, planned, slots = report["slots_played"], report["slots_planned"], report["schedule"]
    yield Text(printable(f"Run {report['run']} on {report['testbed']}"), "bold")
    yield Text(
        f"{played:,}{'' if planned in (None, played) else f' of {planned:,}'} slots of "
        f"{report['slot_seconds']:g} s, events {report['event_mode']}, seed {report['seed']}"
    )
    bound = "" if report["lower_bound"] is None else f", lower bound {report['lower_bound']}"
    yield from _section(
        f"Schedule ({report['algorithm']}): k = {report['k']}{bound}, period {slots['period']}",
        [f"slot {slot}: {abridged(on) or 'all off'}" for slot, on in enumerate(slots["slots"])],
    )
    yield from _section(f"Planned for the goal {report.get('goal')}", list(_power(report)))


def _power(report: _Document) -> Iterator[str]:
    if (wh := report.get("wh_per_day")) is not None:
        yield f"Energy: {shown(wh)} Wh a day"
    if batteries := report.get("battery_hours"):
        first = min(batteries, key=batteries.get)
        yield f"First battery to run out: {first}, after {shown_hours(batteries[first])}"


def _section(title: str, lines: Sequence[str]) -> Iterator[Text]:
    if lines:
        yield Text(f"\n{title}", "bold")
        yield from _lines(lines)


def _lines(lines: Sequence[str]) -> Iterator[Text]:
    yield from (Text(f"  {printable(line)}") for line in lines[:_MOST_ROWS])
    if len(lines) > _MOST_ROWS:
        yield Text(f"  ... and {len(lines) - _MOST_ROWS:,} more; --json has them all")


def _targets(targets: _Document, unit: str) -> Table:
    table = Table(box=None, pad_edge=False)
    table.add_column("Target", overflow="fold")
    for heading in ("Window", f"{unit.title()}s", "Captured", "Missed", "Inconclusive"):
        table.add_column(heading, justify="right")
    rows = list(targets.items())
    if len(rows) > _MOST_ROWS:
        rows.sort(key=lambda row: (-row[1]["missed"], -row[1]["inconclusive"]))
    for target, row in rows[:_MOST_ROWS]:
        table.add_row(
            Text(printable(target)),
            *(f"{row[key]:,}" for key in ("window", "total", "captured", "missed", "inconclusive")),
            style="red" if row["missed"] else "yellow" if row["inconclusive"] else None,
        )
    return table


def _note(*, time: float, kind: str, device: str | None, text: str, **_: object) -> str:
    return f"{time:.1f} s: {' '.join(filter(None, (device, kind)))}: {text}"


def _by_cause(events: Sequence[_Document]) -> list[str]:
    slots: dict[tuple[str, str | None, str | None], list[str]] = {}
    for event in events:
        first, last = event["first_slot"], event["last_slot"]
        span = str(first) if first == last else f"{first}-{last}"
        cause = ": ".join(filter(None, (event["cause"], event.get("detail"))))
        slots.setdefault((event["target"], cause, event["device"]), []).append(span)
    return [
        f"{target} in {_slots(spans)}: {cause}" + (f" ({device})" if device else "")
        for (target, cause, device), spans in slots.items()
    ]


def _false_detections(frames: Sequence[_Document]) -> list[str]:
    slots: dict[tuple[str, str], list[str]] = {}
    for target, device, slot in sorted((f["target"], f["device"], f["slot"]) for f in frames):
        slots.setdefault((target, device), []).append(str(slot))
    return [
        f"{target} in {_slots(spans)}: seen lit by {device}"
        for (target, device), spans in slots.items()
    ]


def _slots(spans: Sequence[str]) -> str:
    return f"{'slot' if len(spans) == 1 and spans[0].isdigit() else 'slots'} {abridged(spans)}"


def _measured(report: _Document) -> list[str]:
    cameras, timing = report["camera_time"], report["timing"]
    lines = []
    if cameras["saved"] is not None:
        lines += [
            f"Camera time saved: {cameras['saved']:.0%} against all-on "
            f"({cameras['used_slots']:,} of {cameras['all_on_slots']:,} camera slots used)",
            f"Most cameras on at once: {report['peak_on']:,}",
        ]
    lines += map(": ".join, power_lines(cameras, report.get("peak_powered", 0)))
    if report.get("linked"):
        lines.append(f"Routes: {UNMEASURED_LINKS}")
    if timing["max_ms"] is not None:
        lines.append(
            f"Distance from due time: median {timing['p50_ms']:g} ms, "
            f"p99 {timing['p99_ms']:g} ms, worst {timing['max_ms']:g} ms"
        )
    return lines
