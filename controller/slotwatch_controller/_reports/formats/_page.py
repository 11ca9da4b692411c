"""One HTML page that needs no other file and no script, and stays small however large the run."""

import json
from datetime import datetime
from functools import partial
from typing import Any

from ..._judge import Report, timeline
from ..._store import Store
from .._unverified import UNMEASURED_LINKS, UNVERIFIED
from ..terminal import beside, power_lines, printable, shown_time, time_of_note, time_of_slots
from ._evidence import exhibits
from ._json import repeat_command, testbed_document, versions
from ._words import slots_of

_MOST_SLOTS = 100
_MOST_LANES = 30  # of cameras, and again of targets
_MOST_ROWS = 50  # in a table or list
_MOST_FILE_CHARACTERS = 100_000


def page_html(store: Store, report: Report) -> str:
    """Return the page. Whatever is left out for size is counted, and trouble is shown first."""
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader("slotwatch_controller", "_reports/formats"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.filters.update(slots=slots_of, number="{:,}".format, beside=beside)
    created = next(row.created for row in store.runs() if row.run == report.run)
    spec, targets = report.spec, _worst_first(report)
    inputs = {
        "testbed.json": json.dumps(testbed_document(spec)),
        "schedule.json": json.dumps({"slots": spec.schedule}),
    }
    return environment.get_template("report.html.j2").render(
        report=report,
        spec=spec,
        created=shown_time(datetime.fromisoformat(created).timestamp()),
        when=partial(time_of_slots, report.time_of_day),
        time_of_note=partial(time_of_note, report.time_of_day),
        targets=targets,
        chart=_chart(store, report, targets[:_MOST_LANES]),
        exhibits=exhibits(store, report),
        power=list(power_lines(report.camera_time, report.power.peak)),
        versions=versions(spec),
        command=repeat_command(report),
        inputs={name: text for name, text in inputs.items() if len(text) <= _MOST_FILE_CHARACTERS},
        most=_MOST_ROWS,
        unverified=UNVERIFIED,
        unmeasured_links=UNMEASURED_LINKS,
    )


def _worst_first(report: Report) -> list[str]:
    falsely_seen = {detection.target for detection in report.false_detections}

    def rank(target: str) -> tuple[bool, bool]:
        tally = report.targets[target]
        return not (tally.missed or target in falsely_seen), not tally.inconclusive

    return sorted(report.targets, key=rank)


def _chart(store: Store, report: Report, targets: list[str]) -> dict[str, Any] | None:
    """Lay out the slots around the first trouble of `targets`, or else the run's first slots."""
    if not report.slots_played:
        return None
    failures = [o.event.first_slot for o in report.missed if o.event.target in targets]
    failures += [d.slot for d in report.false_detections if d.target in targets]
    doubts = (o.event.first_slot for o in report.inconclusive if o.event.target in targets)
    trouble = min(failures or doubts, default=0)
    first = max(
        min(trouble - _MOST_SLOTS // 5, report.slots_played - _MOST_SLOTS), report.first_slot
    )
    last = min(first + _MOST_SLOTS, report.slots_played) - 1
    played = timeline(store, report.run, first, last)
    events: dict[str, list[dict[str, Any]]] = {target: [] for target in targets}
    for event in played["events"]:
        if event["target"] in events:
            events[event["target"]].append(event)
    cells, covers = played["cameras"], report.spec.covers
    cameras = sorted(
        cells,
        key=lambda camera: (
            all(cell["state"] in ("frame", "relayed") for cell in cells[camera]),
            not cells[camera],
            events.keys().isdisjoint(covers[camera]),
        ),
    )
    chosen = set(cameras[:_MOST_LANES])
    return {
        "first": first,
        "last": last,
        "ticks": [s for s in range(first, last + 1) if s % (5 if last - first < 50 else 10) == 0],
        "cameras": {camera: cells[camera] for camera in cells if camera in chosen},
        "events": events,
    }
