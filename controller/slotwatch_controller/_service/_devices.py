"""What an operator is shown of the devices."""

import time
from typing import Any

from slotwatch_protocol import Gone, Message, Role, Status

from .._engine import Roster
from .._model import RunSpec
from .._runs import RunView
from .._testbed import Testbed


class Devices:
    """Every device's presence, which is followed whether or not a run is playing."""

    def __init__(self, testbed: Testbed) -> None:
        roles: dict[str, Role] = dict.fromkeys(testbed.sensors, "camera")
        roles |= {t.ledpi: "ledpi" for t in testbed.targets.values() if t.pin is not None}
        self._relays = set(testbed.relays)
        self._faults: dict[str, str] = {}
        self._roster = Roster(roles, lambda _kind, name, text: self._faults.update({name: text}))

    def hear(self, sender: str | None, message: Message) -> None:
        """Take in a heartbeat or a will."""
        if device := self._roster.devices.get(sender or ""):
            if isinstance(message, Status):
                self._roster.hear(device, message, time.monotonic())
            elif isinstance(message, Gone):
                self._roster.part(device, message, time.monotonic())

    def online(self) -> set[str]:
        """Return the devices that are heard."""
        now = time.monotonic()
        return {device.name for device in self._roster if device.present(now)}

    def rows(
        self, run: RunView, *, duties: dict[str, float], maintenance: set[str]
    ) -> list[dict[str, Any]]:
        """Return a row for each device."""
        now, rows = time.monotonic(), []
        for device in self._roster:
            name, online = device.name, device.present(now)
            clock = device.status.clock if device.status and online and run.summary else None
            power = device.status and device.status.camera and device.status.camera.power
            rows.append(
                {
                    "name": name,
                    "role": device.role,
                    "relay": name in self._relays,
                    "online": online,
                    "on": online and name in run.on,
                    "powered": power.on if power and online else None,
                    "boot_seconds": power.boot_seconds if power else None,
                    "switch_failing": bool(power.problem) if power else None,
                    "standing": "maintenance" if name in maintenance else run.standings.get(name),
                    "maintenance": name in maintenance,
                    "clock_error_ms": round(clock.error * 1000, 2) if clock else None,
                    "duty": duties.get(name),
                    "last_fault": run.faults.get(name) or self._faults.get(name),
                    "last_frame": run.last_frames.get(name),
                    "last_fresh": run.last_fresh.get(name),
                }
            )
        return rows


def uncovered(spec: RunSpec, rows: list[dict[str, Any]]) -> list[str]:
    """Return the targets that no camera covers which is online, sound, routed and in service."""
    standings = {row["name"]: row["standing"] for row in rows if row["online"]}
    alive = [name for name, each in standings.items() if each in (None, "returning", "sick")]
    routed = spec.routes.within(alive, spec.budget or len(alive))
    usable = (name for name in routed if standings[name] != "sick")
    covered = set[str]().union(*(spec.covers.get(name, ()) for name in usable))
    return [target for target in spec.windows if target not in covered]
