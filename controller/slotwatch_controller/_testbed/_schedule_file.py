"""Reads a schedule file: JSON with `slots`, as `slotwatch plan --json` prints it."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from .._errors import InputError
from ._model import Testbed
from ._source import Source
from ._text import read_text
from ._values import described, version

if TYPE_CHECKING:
    from slotwatch_scheduler import Schedule

SCHEDULE_VERSION = 1
_EXAMPLE = '{"slots": [["cam1", "cam3"], ["cam2"]]}'


def read_schedule(path: Path, testbed: Testbed) -> "Schedule":
    """Read a schedule of the testbed's sensors. It may leave windows unseen: `verify` tells.

    Other keys are ignored, so that nothing a file claims for itself, such as its k, is believed.
    """
    from slotwatch_scheduler import Schedule

    source = Source(path, read_text(path), is_json=True)
    document, problems = source.parse(), source.problems()
    if not isinstance(document, dict):
        raise InputError(f"{path}: has no 'slots'; a schedule looks like {_EXAMPLE}")
    read_version = partial(version, newest=SCHEDULE_VERSION)
    problems.read(("version",), read_version, document.get("version", SCHEDULE_VERSION))
    problems.raise_any()

    listed = document.get("slots")
    if not isinstance(listed, list) or not listed:
        problems.add(("slots",), f"must list at least one slot, as in {_EXAMPLE}")
        listed = []
    slots, sensors = [], {name: name for name in testbed.sensors}
    for index, on in enumerate(listed):
        if isinstance(on, list):
            slots.append(problems.read_names(("slots", index), "sensor", on, sensors))
        else:
            problems.add(("slots", index), f"must be a list of sensors, not {described(on)}")
    problems.raise_any()
    return Schedule(tuple(slots))


def declared_stretch(path: Path) -> float:
    """Return the stretch that a schedule file declares, or 1."""
    document = Source(path, read_text(path), is_json=True).parse()
    stretch = document.get("stretch", 1) if isinstance(document, dict) else 1
    if isinstance(stretch, bool) or not isinstance(stretch, int | float) or not 0 < stretch < 2**62:
        raise InputError(f"{path}: 'stretch' must be a number from 1 up, not {stretch!r}")
    return max(float(stretch), 1.0)
