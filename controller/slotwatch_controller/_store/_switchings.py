"""When each sensor's power was switched."""

import json
from collections.abc import Iterator, Mapping

from ._rows import Switching
from ._runs import Runs


class Switchings(Runs):
    """Switchings are filed by run time, whatever stage they came in."""

    def add_switching(self, run: str, sensor: str, switching: Switching) -> None:
        """Write down the state that a sensor has from some time on."""
        if not self._has_ended(run):
            row = (self._key(run), sensor, *switching)
            self._write("INSERT INTO switchings VALUES (NULL, ?, ?, ?, ?)", [row])

    def has_switchings(self, run: str) -> bool:
        """Say whether any sensor of `run` has had a switch."""
        return bool(self._value("SELECT 1 FROM switchings WHERE run = ? LIMIT 1", self._key(run)))

    def switchings(self, run: str, sensor: str, start: float, end: float) -> list[Switching]:
        """Return the last switching before `start`, and all from then until `end`, in order."""
        own = "SELECT time, is_on, id FROM switchings WHERE run = ?1 AND sensor = ?2"
        rows = self._rows(
            f"SELECT * FROM ({own} AND time < ?3 ORDER BY time DESC, id DESC LIMIT 1)"
            f" UNION ALL {own} AND time >= ?3 AND time < ?4 ORDER BY time, id",
            *(self._key(run), sensor, start, end),
        )
        return [Switching(time, None if on is None else bool(on)) for time, on, _ in rows]

    def switchings_after(self, run: str, number: int) -> Iterator[tuple[int, float, float | None]]:
        """Yield the number and time of each later switching, and the time of its sensor's next."""
        return self._rows(
            "SELECT id, time, (SELECT min(time) FROM switchings"
            "  WHERE run = this.run AND sensor = this.sensor AND time > this.time"
            ") FROM switchings AS this INDEXED BY switchings_by_run"
            " WHERE run = ? AND id > ? ORDER BY id",
            *(self._key(run), number),
        )

    def set_unheard(self, run: str, unheard: Mapping[str, float]) -> None:
        """Replace, by sensor, the run time after which its switchings may not have arrived."""
        if not self._has_ended(run):
            self._set_fact(run, "unheard", json.dumps(unheard))

    def unheard(self, run: str) -> dict[str, float]:
        """Return what `set_unheard` last wrote."""
        unheard: dict[str, float] = json.loads(self._fact(run, "unheard") or "{}")
        return unheard
