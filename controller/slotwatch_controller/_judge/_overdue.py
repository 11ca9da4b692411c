"""Which targets have gone a whole window without a fresh frame, while a run plays."""

import math
from collections.abc import Iterable

from slotwatch_protocol import Grid, Observation, Overdue, Result

from .._model import sensors_by_target
from .._store import Store

#: How long after the end of its slot a frame may take to reach the controller.
_DELIVERY_SECONDS = 2.0
_REPEAT_SECONDS = 5.0
#: Keeps the message under the limit on size.
_MOST_NAMED = 1000


class OverdueMonitor:
    """Knows only what has arrived. The verdict, which waits for every outbox, may be kinder."""

    def __init__(self, store: Store, run: str) -> None:
        self.overdue: list[str] = []
        #: By camera: the slot of its newest frame, fresh or not.
        self.last_frames: dict[str, int] = {}
        self._run, self._spec = run, store.spec(run)
        self._covering = sensors_by_target(self._spec)
        self._last_fresh: dict[str, int] = {}
        self._repeat_at = -math.inf
        #: The last slot that had been delivered when the targets were last gone through.
        self._reviewed: int | None = None
        last = store.last_reported_slot(run)
        first = last - max(len(self._spec.schedule), *self._spec.windows.values())
        for camera, result in store.results_between(run, first, last):
            self.count(camera, [result])

    def count(self, camera: str, results: Iterable[Result]) -> None:
        """Take in a device's results of the main stage."""
        for result in results:
            if isinstance(result, Observation):
                self.last_frames[camera] = max(result.slot, self.last_frames.get(camera, -1))
                if result.quality == "fresh":
                    self._last_fresh[camera] = max(result.slot, self._last_fresh.get(camera, -1))

    def review(self, grid: Grid | None, time: float) -> Overdue | None:
        """Bring `overdue` up to the run time, and return it as a message if one is due.

        `grid` is None while no slot is being played.
        """
        before = self.overdue
        if grid is None:
            self.overdue, self._reviewed = [], None
        else:
            self.overdue = self._find_overdue(grid, time)
        if self.overdue == before and (grid is None or time < self._repeat_at):
            return None
        self._repeat_at = time + _REPEAT_SECONDS
        return Overdue(
            run=self._run,
            slot=min(max(0, grid.slot_at(time)), self._spec.slots) if grid else None,
            count=len(self.overdue),
            targets=tuple(self.overdue[:_MOST_NAMED]),
        )

    def _find_overdue(self, grid: Grid, time: float) -> list[str]:
        delivered = grid.slot_at(time - _DELIVERY_SECONDS) - 1
        # Within one slot, frames only arrive: so no target becomes overdue that was not already.
        targets = self.overdue if delivered == self._reviewed else self._covering
        self._reviewed = delivered
        return [
            target
            for target in targets
            if max((self._last_fresh.get(s, -1) for s in self._covering[target]), default=-1)
            <= delivered - self._spec.windows[target]
        ]
