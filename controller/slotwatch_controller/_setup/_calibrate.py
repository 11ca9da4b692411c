"""Finds which camera really sees which LED."""

from dataclasses import dataclass, replace

from slotwatch_protocol import Broker

from .._engine import listed
from .._errors import RigError
from .._testbed import Testbed
from ._doctor import diagnose
from ._survey import survey


@dataclass(frozen=True)
class Calibration:
    """A testbed with the coverage that was measured, and the targets that nobody sees."""

    testbed: Testbed
    unseen: tuple[str, ...]


async def calibrate(testbed: Testbed, broker: Broker, *, wait_seconds: float = 20) -> Calibration:
    """Flash every LED, and ask every camera what it saw. What `testbed` claims plays no part.

    Raises RigError unless every device did its part: an absent camera is not one that sees nothing.
    """
    found = await survey(testbed, broker, wait_seconds=wait_seconds)
    cameras = set(found.cameras if testbed.has_links else testbed.sensors)
    if found.seen.keys() != cameras or found.flashed != testbed.targets.keys():
        failures = (
            f"{check.subject}: {check.finding}; {check.remedy}"
            for check in diagnose(testbed, found)
            if check.state == "failed" and check.name not in ("coverage", "led")
        )
        raise RigError("cannot calibrate:\n  " + listed(failures, "\n  "))
    sensors = {
        name: replace(s, covers=found.seen.get(name, ())) for name, s in testbed.sensors.items()
    }
    seen = set().union(*found.seen.values())
    unseen = tuple(target for target in testbed.targets if target not in seen)
    return Calibration(replace(testbed, sensors=sensors), unseen)
