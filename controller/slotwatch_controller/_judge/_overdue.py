"""Which targets have gone a whole window without a fresh frame, while a run plays."""

import math
from collections.abc import Iterable
from itertools import takewhile

from slotwatch_protocol import Failure, Grid, Observation, Overdue, Result

from .._model import sensors_by_target
from .._store import Store
from ._routing import was_on

#: How long after the end of its slot a frame may take to reach the controller.
_DELIVERY_SECONDS = 2.0
_REPEAT_SECONDS = 5.0
#: Keeps the message under the limit on size.
_MOST_NAMED = 1000
#: A resumed run looks for each camera's last frame within a period, but no longer one than this.
_MOST_PERIOD = 500
#: A slot is remembered for this much longer than a window, as targets are reviewed in arrears.
_LATE_SLOTS = 500


class OverdueMonitor:
    """Knows only what has arrived. The verdict, which waits for every outbox, may be kinder."""

    def __init__(self, store: Store, run: str) -> None:
        self.overdue: list[str] = []
        #: By camera: the slot of its newest frame, fresh or not.
        self.last_frames: dict[str, int] = {}
        self._run, self._spec = run, store.spec(run)
        self._covering = sensors_by_target(self._spec)
        self._last_fresh: dict[str, int] = {}
        #: With links, by slot: who was on, and whose fresh frames still wait for a route.
        self._slots: dict[int, tuple[set[str], set[str]]] = {}
        self._unsettled: set[int] = set()  # the slots that have had results since the last review
        self._longest_window = max(self._spec.windows.values())
        self._repeat_at = -math.inf
        #: The last slot that had been delivered when the targets were last gone through.
        self._reviewed: int | None = None
        last = store.last_reported_slot(run)
        first = last - max(min(len(self._spec.schedule), _MOST_PERIOD), self._longest_window)
        for camera, result in store.results_between(run, first, last):
            self.count(camera, [result])

    def count(self, camera: str, results: Iterable[Result]) -> None:
        """Take in a device's results of the main stage."""
        for result in results:
            if not (isinstance(result, Observation | Failure) and was_on(result)):
                continue
            fresh = isinstance(result, Observation) and result.quality == "fresh"
            if isinstance(result, Observation):
                self.last_frames[camera] = max(result.slot, self.last_frames.get(camera, -1))
            if self._spec.links is not None:
                on, waiting = self._slots.setdefault(result.slot, (set(), set()))
                on.add(camera)
                waiting.update([camera] if fresh else ())
                self._unsettled.add(result.slot)
            elif fresh:
                self._saw(camera, result.slot)

    def review(self, grid: Grid | None, time: float) -> Overdue | None:
        """Bring `overdue` up to the run time, and return it as a message if one is due.

        `grid` is None while no slot is being played.
        """
        self._settle_routes()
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

    def _saw(self, camera: str, slot: int) -> None:
        self._last_fresh[camera] = max(slot, self._last_fresh.get(camera, -1))

    def _settle_routes(self) -> None:
        """Count the frames whose routes have now reported, and forget slots beyond any window."""
        for slot in self._unsettled:
            on, waiting = self._slots[slot]
            for camera in waiting & self._spec.routes.connected(on):
                waiting.remove(camera)
                self._saw(camera, slot)
        # Results come nearly in order, and so the oldest slots are the first.
        oldest = max(self._unsettled, default=0) - self._longest_window - _LATE_SLOTS
        for slot in list(takewhile(oldest.__gt__, self._slots)):
            del self._slots[slot]
        self._unsettled.clear()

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
