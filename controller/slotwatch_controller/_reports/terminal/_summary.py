"""A run's report, as a person reads it at a glance or as JSON."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from .._unverified import UNMEASURED_LINKS, UNVERIFIED
from ._numbers import shown, shown_hours
from ._output import abridged, counted, out, print_json, printable
from ._power import power_lines
from ._times import beside, time_of_note, time_of_slots

if TYPE_CHECKING:
    from ..._model import TimeOfDay

VERDICT_STYLES = {"pass": "green", "fail": "red", "error": "yellow", "aborted": "yellow"}

_MOST_ROWS = 12
_Document = Mapping[str, Any]
_Span = tuple[int, int]  # the first slot and the last


def print_report(report: _Document, *, as_json: bool) -> None:
    """Print the summary of a report's JSON document, with the verdict last; or the document."""
    if as_json:
        print_json(report)
        return
    for part in _parts(report):
        out.print(part)


def _parts(report: _Document) -> Iterator[RenderableType]:
    from ..._model import TimeOfDay

    times = report.get("time_of_day")
    clock = TimeOfDay.from_document(times) if times else None
    unit = "window" if report["event_mode"] == "none" else "event"
    yield from _heading(report, clock)
    yield ""
    yield _targets(report["targets"], unit)
    if (hidden := len(report["targets"]) - _MOST_ROWS) > 0:
        yield Text(f"... and {hidden:,} more targets, none worse; --json has them all")
    yield from _section("Missed", _by_cause(report["missed"], clock))
    yield from _section("Inconclusive", _by_cause(report["inconclusive"], clock))
    yield from _section(
        "False detections", _false_detections(report["false_detection_frames"], clock)
    )
    yield from _section(
        "Late results, which came after the end and do not count",
        [f"{name}: {counted(n, 'result')}" for name, n in report.get("late_results", {}).items()],
    )
    yield from _section("Notes", [_note(clock, **note) for note in report["notes"]])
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


def _heading(report: _Document, clock: "TimeOfDay | None") -> Iterator[Text]:
    played, planned, slots = report["slots_played"], report["slots_planned"], report["schedule"]
    yield Text(printable(f"Run {report['run']} on {report['testbed']}"), "bold")
    yield Text(
        f"{played:,}{'' if planned in (None, played) else f' of {planned:,}'} slots of "
        f"{report['slot_seconds']:g} s, events {report['event_mode']}, seed {report['seed']}"
    )
    if clock and played:
        yield Text(f"Played {time_of_slots(clock, 0, played - 1)}")
    bound = "" if report["lower_bound"] is None else f", lower bound {report['lower_bound']}"
    yield from _section(
        f"Schedule ({report['algorithm']}): k = {report['k']}{bound}, period {slots['period']}",
        [f"slot {slot}: {abridged(on) or 'all off'}" for slot, on in enumerate(slots["slots"])],
    )
    goal = "" if report["algorithm"] == "file" else f" for the goal {report.get('goal')}"
    yield from _section(f"Planned{goal}", list(_power(report)))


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


def _note(
    clock: "TimeOfDay | None", *, time: float, kind: str, device: str | None, text: str, **_: object
) -> str:
    when = f"{time:.1f} s{beside(time_of_note(clock, time))}"
    return f"{when}: {' '.join(filter(None, (device, kind)))}: {text}"


def _by_cause(events: Sequence[_Document], clock: "TimeOfDay | None") -> list[str]:
    slots: dict[tuple[str, str | None, str | None], list[_Span]] = {}
    for event in events:
        span = event["first_slot"], event["last_slot"]
        cause = ": ".join(filter(None, (event["cause"], event.get("detail"))))
        slots.setdefault((event["target"], cause, event["device"]), []).append(span)
    return [
        f"{target} in {_slots(spans)}: {cause}{beside(device or '')}{_when(spans, clock)}"
        for (target, cause, device), spans in slots.items()
    ]


def _false_detections(frames: Sequence[_Document], clock: "TimeOfDay | None") -> list[str]:
    slots: dict[tuple[str, str], list[_Span]] = {}
    for target, device, slot in sorted((f["target"], f["device"], f["slot"]) for f in frames):
        slots.setdefault((target, device), []).append((slot, slot))
    return [
        f"{target} in {_slots(spans)}: seen lit by {device}{_when(spans, clock)}"
        for (target, device), spans in slots.items()
    ]


def _slots(spans: Sequence[_Span]) -> str:
    names = [str(first) if first == last else f"{first}-{last}" for first, last in spans]
    return f"{'slot' if len(names) == 1 and names[0].isdigit() else 'slots'} {abridged(names)}"


def _when(spans: Sequence[_Span], clock: "TimeOfDay | None") -> str:
    time = time_of_slots(clock, min(spans)[0], max(last for _, last in spans))
    return time and f"; {'within ' if len(spans) > 1 else ''}{time}"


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
