"""The whole report as JSON, with all that is needed to repeat the run."""

import json
import platform
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from ..._judge import Report
from ..._model import RunSpec


def report_json(report: Report) -> str:
    """Return what `--json` prints, with `ended`, `versions` and `repeat` added."""
    document = report.document() | {
        "ended": report.ending is not None,
        "versions": versions(report.spec),
        "repeat": {"command": repeat_command(report), "testbed": testbed_document(report.spec)},
    }
    return json.dumps(document, indent=2) + "\n"


def versions(spec: RunSpec) -> dict[str, str]:
    """Return the version that played the run, and those that judge it now."""
    try:
        installed = version("slotwatch")
    except PackageNotFoundError:
        installed = "unknown"
    return {
        "played_by": spec.version or "unknown",
        "judged_by": installed,
        "python": platform.python_version(),
    }


def testbed_document(spec: RunSpec) -> dict[str, Any]:
    """Return a testbed file with the windows that the run was judged on, stretched or not."""
    targets: dict[str, dict[str, Any]] = {t: {"window": f} for t, f in spec.windows.items()}
    for target, ledpi in spec.ledpis.items():
        targets[target]["ledpi"] = ledpi
    sensors: dict[str, dict[str, Any]] = {}
    for sensor, covers in spec.covers.items():
        links = {} if spec.links is None else {"links": list(spec.links.get(sensor, ()))}
        sensors[sensor] = {"covers": list(covers), **links, **spec.power.of(sensor)}
    return {
        "name": spec.testbed,
        "slot_seconds": spec.slot_seconds,
        "targets": targets,
        "sensors": sensors,
    }


def repeat_command(report: Report) -> str:
    """Return a command that plays the same schedule against the same events. It holds no name."""
    spec = report.spec
    slots = report.slots_played if spec.endless else spec.slots
    return (
        f"slotwatch run testbed.json --schedule schedule.json --slots {slots}"
        f" --events {spec.events} --seed {spec.seed} --horizon {spec.horizon_seconds:g}"
        + ("" if spec.replan else " --no-replan")
    )
