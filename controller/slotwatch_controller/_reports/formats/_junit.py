"""JUnit XML: a case for each target, and all green only if the verdict is `pass`."""

from collections import Counter, defaultdict
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from ..._judge import Outcome, Report
from ..terminal import printable, time_of_slots
from ._json import repeat_command, versions
from ._words import slots_of

_MOST_LINES = 10  # in one case


def junit_xml(report: Report) -> str:
    """Return a suite in which a miss or false detection is a failure, and doubt is an error."""
    name = f"slotwatch.{report.spec.testbed}"
    root = Element("testsuites", name="slotwatch")
    suite = _add(root, "testsuite", name=name)
    properties = _add(suite, "properties")
    for key, value in _properties(report).items():
        _add(properties, "property", name=key, value=str(value))

    failures, errors = _failures(report), _errors(report)
    for target in report.targets:
        case = _add(suite, "testcase", classname=name, name=target, time="0")
        if target in failures:
            _add_problem(case, "failure", failures[target])
        elif target in errors:
            _add_problem(case, "error", errors[target])
    # Lost results, or a run cut short, may leave no mark on any target.
    if report.verdict in ("error", "aborted"):
        case = _add(suite, "testcase", classname="slotwatch", name="the run", time="0")
        _add_problem(case, "error", report.reasons or [report.verdict])

    totals = {
        "tests": str(len(suite.findall("testcase"))),
        "failures": str(len(suite.findall("testcase/failure"))),
        "errors": str(len(suite.findall("testcase/error"))),
        "time": f"{report.slots_played * report.spec.slot_seconds:.3f}",
    }
    root.attrib.update(totals)
    suite.attrib.update(totals, skipped="0")
    indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{tostring(root, encoding="unicode")}\n'


def _properties(report: Report) -> dict[str, object]:
    spec, slots = report.spec, report.slots_played
    played = slots and time_of_slots(report.time_of_day, 0, slots - 1)
    return {
        "run": report.run,
        "verdict": report.verdict,
        "testbed": spec.testbed,
        **({"played": played} if played else {}),
        "seed": spec.seed,
        "k": spec.k,
        "slot_seconds": spec.slot_seconds,
        "repeat": repeat_command(report),
        **versions(spec),
        **({"unverified": ", ".join(report.unverified)} if report.unverified else {}),
        **{f"late_results.{device}": n for device, n in report.late_results.items()},
        **{f"foreign_results.{run}": n for run, n in report.foreign_results.items()},
    }


def _failures(report: Report) -> dict[str, list[str]]:
    lines = defaultdict(list)
    for outcome in report.missed:
        lines[outcome.event.target].append(_line(report, outcome))
    for target, device, slot in report.false_detections:
        when = time_of_slots(report.time_of_day, slot)
        lines[target].append(f"false detection in slot {slot} ({device}){when and f'; {when}'}")
    listed = Counter(outcome.event.target for outcome in report.missed)
    for target, tally in report.targets.items():
        if unlisted := tally.missed - listed[target]:
            lines[target].insert(0, f"missed in {unlisted:,} older windows, which are not listed")
    return lines


def _errors(report: Report) -> dict[str, list[str]]:
    lines = defaultdict(list)
    for outcome in report.inconclusive:
        lines[outcome.event.target].append(_line(report, outcome))
    for target, time in report.stray_edges:
        lines[target].append(f"the LED was lit outside the plan, at run time {time:.1f} s")
    for target, tally in report.targets.items():
        if not tally.total:
            lines[target].append(f"no {report.unit} was planned")
        elif tally.captured < tally.total and target not in lines:
            rest = "inconclusive" if report.unlisted["inconclusive"] else "not played"
            lines[target].append(
                f"{tally.captured} of {tally.total} captured; the rest were {rest}"
            )
    return lines


def _line(report: Report, outcome: Outcome) -> str:
    device = f" ({outcome.device})" if outcome.device else ""
    line = f"{outcome.status} in {slots_of(outcome.event)}: {report.explanation(outcome)}{device}"
    when = time_of_slots(report.time_of_day, outcome.event.first_slot, outcome.event.last_slot)
    return f"{line}; {when}" if when else line


def _add_problem(case: Element, tag: str, lines: list[str]) -> None:
    others = f", and {len(lines) - 1:,} more" if len(lines) > 1 else ""
    shown = [printable(line) for line in lines[:_MOST_LINES]]
    if len(lines) > _MOST_LINES:
        shown.append(f"{len(lines) - _MOST_LINES:,} more are in report.json")
    _add(case, tag, message=lines[0] + others).text = "\n".join(shown)


def _add(parent: Element, tag: str, **attributes: str) -> Element:
    return SubElement(parent, tag, {key: printable(value) for key, value in attributes.items()})
