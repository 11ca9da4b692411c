"""Where a run's slots lie on the controller's wall clock. No verdict and no command rests on it."""

from bisect import bisect_right
from dataclasses import dataclass, replace
from operator import itemgetter
from typing import Any, Self

#: The wall clock may differ by this much from the marks before they are changed.
_TOLERANCE_SECONDS = 0.5
#: Drift is marked long before it comes to this. So the wall clock has been set.
_STEP_SECONDS = 1.0
_MOST_MARKS = 128


@dataclass(frozen=True)
class TimeOfDay:
    """Turns slots into Unix seconds, and back. Those know no zone, and so no daylight saving.

    Between two marks the slots are spread evenly.
    """

    start: float  # the run time at which slot 0 begins
    slot_seconds: float
    marks: tuple[tuple[int, float], ...]  # some slots in order, each with the time that it began
    estimated: bool = False  # from when the run was created, for want of any reading

    @classmethod
    def from_document(cls, document: dict[str, Any]) -> Self:
        """Undo `document`."""
        marks = tuple((slot, time) for slot, time in document["marks"])
        return cls(document["start"], document["slot_seconds"], marks, document["estimated"])

    def document(self) -> dict[str, Any]:
        """Return it as plain JSON values."""
        return vars(self) | {"marks": list(map(list, self.marks))}

    def at(self, slot: float) -> float:
        """Return when `slot` begins. Half a slot later, cameras expose."""
        marked, began, seconds = self._stretch(bisect_right(self.marks, slot, key=itemgetter(0)))
        return began + (slot - marked) * seconds

    def at_run_time(self, run_time: float) -> float:
        """Return the time of day at a run time."""
        return self.at((run_time - self.start) / self.slot_seconds)

    def slot_at(self, time: float) -> float:
        """Return the slot at `time`, with the share of it that had passed."""
        marked, began, seconds = self._stretch(bisect_right(self.marks, time, key=itemgetter(1)))
        return marked + (time - began) / seconds

    def with_reading(self, run_time: float, time: float) -> Self:
        """Return it as it stands, given that the wall clock showed `time` at `run_time`.

        Drift is followed from here on. A clock that has been set was most likely wrong before, as
        on a board that starts without a network: so all slots move, and stay in their order.
        """
        slot = (run_time - self.start) / self.slot_seconds
        error = round(time - self.at(slot), 3)
        if abs(error) <= _TOLERANCE_SECONDS and not self.estimated:
            return self
        marked = int(slot)
        mark = marked, round(self.at(marked) + error, 3)
        follows = mark[0] > self.marks[-1][0] and mark[1] > self.marks[-1][1]
        if self.estimated or abs(error) > _STEP_SECONDS or not follows:
            moved = tuple((each, round(began + error, 3)) for each, began in self.marks)
            return replace(self, marks=moved, estimated=False)
        kept = self.marks if len(self.marks) < _MOST_MARKS else self.marks[::2]
        return replace(self, marks=(*kept, mark))

    def _stretch(self, marks_before: int) -> tuple[int, float, float]:
        """Return the slot and time of the nearest mark before, and a slot's length from it on."""
        marked, began = self.marks[max(0, marks_before - 1)]
        if not 0 < marks_before < len(self.marks):
            return marked, began, self.slot_seconds
        following, ended = self.marks[marks_before]
        return marked, began, (ended - began) / (following - marked)
