"""Placing one sensor's looks as far apart as its targets allow, round a period of any length."""

from bisect import bisect_left, bisect_right

import numpy as np

from ._rows import Integers, Rows, distinct

# Laps from later starts are tried for this many looks, in case one of them closes better.
_MORE_STARTS = 48


class Needs:
    """The windows that other sensors leave unseen.

    Args:
        windows: The window of each of the sensor's targets.
        looks: For each of those targets, the slots in which others see it.

    Attributes:
        shortest: The length of the shortest unseen window; 0 if there is none.
    """

    def __init__(self, windows: Integers, looks: Rows) -> None:
        self._period = period = looks.width
        seen = looks.sizes > 0
        following = np.roll(looks.columns, -1)
        following[looks.starts[1:][seen] - 1] = looks.columns[looks.starts[:-1][seen]] + period
        lengths = windows[looks.owners]
        late = following - looks.columns > lengths
        firsts, lasts, lengths = looks.columns[late] + 1, (following - lengths)[late], lengths[late]
        # A target that no other sees asks for a look in every window, and so hides longer ones.
        always = windows[~seen]
        self.shortest = int(min([*always.tolist(), *distinct(lengths).tolist()], default=0))
        self._always = int(always.min(initial=period))
        self._runs: list[tuple[int, list[int], list[int]]] = []
        for length in distinct(lengths[lengths < self._always]).tolist():
            laps = period * np.arange(-1, 2)[:, None]
            first, last = ((ends[lengths == length] + laps).ravel() for ends in (firsts, lasts))
            order = np.argsort(last, kind="stable")
            soonest = np.minimum.accumulate(first[order][::-1])[::-1]
            self._runs.append((length, last[order].tolist(), soonest.tolist()))

    def fewest_looks(self, free: bytes, start: int) -> Integers | None:
        """Return few of the free slots that see every window, or None if they cannot.

        Each look is put as late as it can be. That is at most one look from the fewest.
        """
        if not self.shortest:
            return np.zeros(0, dtype=np.int64)
        period, free = self._period, free * 2
        path, met, spare = [start], set(), _MORE_STARTS
        while spare and (slot := path[-1] % period) not in met:
            if len(path) > 1:
                met.add(slot)
                spare -= path[-1] >= path[1] + period
            if (following := free.rfind(1, slot + 1, self._due(slot) + 1)) < 0:
                return None
            path.append(path[-1] + following - slot)
        del path[0]
        laps = [
            (bisect_left(path, slot + period) - place, place)
            for place, slot in enumerate(path[: bisect_right(path, path[-1] - period)])
        ]
        count, place = min(laps)
        return np.sort(np.array(path[place : place + count]) % period)

    def _due(self, slot: int) -> int:
        """Return the last slot for the look that follows one in this slot."""
        due = slot + self._always
        for length, lasts, firsts in self._runs:
            due = min(due, max(firsts[bisect_right(lasts, slot)], slot + 1) + length - 1)
        return due
