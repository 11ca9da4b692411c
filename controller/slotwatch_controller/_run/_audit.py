"""The live audit: which targets have gone a whole window without a fresh frame."""

import math
from collections.abc import Iterable

from slotwatch_protocol import Observation, Overdue, Record, Result

from .._events import sensors_by_target
from ._journal import Journal

#: How long after the end of its slot a frame may take to reach the controller.
_DELIVERY_SECONDS = 2.0
_REPEAT_SECONDS = 5.0
#: Keeps the message under the limit on size.
_MOST_NAMED = 1000


class Audit:
    """Knows only what has arrived. The verdict, which waits for every outbox, may be kinder."""

    def __init__(self, journal: Journal) -> None:
        self.overdue: list[str] = []
        #: By camera: the slot of its newest frame, fresh or not.
        self.last_frames: dict[str, int] = {}
        self._journal = journal
        self._covering = sensors_by_target(journal.spec)
        self._last_fresh: dict[str, int] = {}
        self._repeat_at = -math.inf
        last = journal.store.last_reported_slot(journal.run)
        first = last - max(len(journal.spec.schedule), *journal.spec.windows.values())
        for camera, result in journal.store.results_between(journal.run, first, last):
            self._see(camera, result)

    def count(self, camera: str, records: Iterable[Record]) -> None:
        """Take in a device's results."""
        state = self._journal.state
        for record in records:
            if state.phase == "playing" and (record.run, record.stage) == (
                self._journal.run,
                state.stage,
            ):
                self._see(camera, record.result)

    def review(self) -> Overdue | None:
        """Bring `overdue` up to date, and return it as a message if one is due."""
        journal, before = self._journal, self.overdue
        self.overdue = self._find_overdue()
        if self.overdue == before and (journal.slot is None or journal.now < self._repeat_at):
            return None
        self._repeat_at = journal.now + _REPEAT_SECONDS
        return Overdue(
            run=journal.run,
            slot=journal.slot,
            count=len(self.overdue),
            targets=tuple(self.overdue[:_MOST_NAMED]),
        )

    def _find_overdue(self) -> list[str]:
        journal, grid = self._journal, self._journal.state.grid
        if journal.slot is None or grid is None:
            return []
        delivered = grid.slot_at(journal.time - _DELIVERY_SECONDS) - 1
        return [
            target
            for target, sensors in self._covering.items()
            if max((self._last_fresh.get(sensor, -1) for sensor in sensors), default=-1)
            <= delivered - journal.spec.windows[target]
        ]

    def _see(self, camera: str, result: Result) -> None:
        if isinstance(result, Observation):
            self.last_frames[camera] = max(result.slot, self.last_frames.get(camera, -1))
            if result.quality == "fresh":
                self._last_fresh[camera] = max(result.slot, self._last_fresh.get(camera, -1))
