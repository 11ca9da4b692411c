"""A valid schedule under edit: activations are dropped, or handed to sensors with less duty."""

import numpy as np
from numpy.typing import NDArray

from ._problem import Problem
from ._rows import Integers, Rows

Flags = NDArray[np.bool_]

# What a visit to a sensor or to an activation costs, beside one step for each target and slot.
_STEPS_PER_VISIT = 3000


class Rota:
    """Who is on when. No edit breaks a window or raises k.

    Attributes:
        on: Whether each sensor (row) is on in each slot (column).
        duty: The number of slots in which each sensor is on.
        steps: A measure of the work done so far, the same on every machine.
    """

    def __init__(self, problem: Problem, on: Flags) -> None:
        self._problem = problem
        self.on = on.copy()
        self.period: int = on.shape[1]
        self.duty: Integers = on.sum(axis=1)
        self.steps = 0
        self._load: Integers = on.sum(axis=0)
        self._k = int(self._load.max())
        self._windows = np.minimum(problem.windows, self.period)
        counter = np.min_scalar_type(self._k + 1)
        self._looks = np.zeros((problem.target_count, self.period), dtype=counter)
        for sensor in np.flatnonzero(self.duty).tolist():
            self._looks[problem.targets_of[sensor]] += on[sensor]

    def busiest_first(self) -> list[int]:
        """Return the sensors that are ever on, by falling duty."""
        order = np.argsort(-self.duty, kind="stable")
        return list(order[: np.count_nonzero(self.duty)].tolist())

    def relieve(self, sensor: int, *, hand_over: bool, down_to: int | None = None) -> bool:
        """Drop a sensor's needless activations, and return whether its duty fell.

        Args:
            sensor: Whom to relieve.
            hand_over: Also give activations to others, where that lowers the sum of squares.
            down_to: Hand over even if that sum rises, but stop at this duty.
        """
        slots = np.flatnonzero(self.on[sensor])
        targets = self._problem.targets_of[sensor]
        self.steps += _STEPS_PER_VISIT * (len(slots) + 4) + len(targets) * self.period
        targets, since, until = self._others_looks(sensor, targets, slots)
        windows = self._windows[targets]
        others = None
        kept = slots.tolist()
        for column, slot in enumerate(slots.tolist()):
            if down_to is not None and len(kept) <= down_to:
                break
            back, ahead = self._own_looks(kept, slot)
            # The heirs' looks are left out of `since` and `until`, which errs on the safe side.
            needy = np.minimum(since[column], back) + np.minimum(until[column], ahead) > windows
            if needy.any():
                if not hand_over:
                    continue
                others = others or self._others(targets)
                heirs = self._heirs(sensor, slot, others[0], others[1][needy], down_to is None)
                if not heirs:
                    continue
            else:
                heirs = []
            self._switch(sensor, slot, on=False)
            for heir in heirs:
                self._switch(heir, slot, on=True)
            kept.remove(slot)
        return len(kept) < len(slots)

    def _others_looks(
        self, sensor: int, targets: Integers, slots: Integers
    ) -> tuple[Integers, Integers, Integers]:
        """Return the targets that at times only this sensor sees, and two tables by slot and
        target: the slots since another sensor last saw it, and until one next does.
        """
        seen = self._looks[targets] > self.on[sensor]
        alone = ~seen[:, slots].all(axis=1)
        seen = seen[alone]
        never = np.int32(2 * self.period)
        clock = np.arange(self.period, dtype=np.int32)

        def since(seen: Flags, slots: Integers) -> Integers:
            last = np.maximum.accumulate(seen * (clock + never), axis=1)
            wrapped = np.maximum(last[:, slots], last[:, -1:] - self.period)
            waited: Integers = (slots + never - wrapped).T
            return waited

        return targets[alone], since(seen, slots), since(seen[:, ::-1], self.period - 1 - slots)

    def _own_looks(self, kept: list[int], slot: int) -> tuple[int, int]:
        """Return how far before and after `slot` the nearest other activations lie."""
        if len(kept) == 1:
            return 2 * self.period, 2 * self.period
        at = kept.index(slot)
        return (slot - kept[at - 1]) % self.period, (kept[at + 1 - len(kept)] - slot) % self.period

    def _others(self, targets: Integers) -> tuple[Integers, Flags]:
        """Return the targets' sensors, and whether each (column) covers each target (row)."""
        sensors_of = self._problem.sensors_of
        sensors, columns = np.unique(sensors_of.gather(targets), return_inverse=True)
        covers = np.zeros((len(targets), len(sensors)), dtype=np.bool_)
        covers[np.arange(len(targets)).repeat(sensors_of.sizes[targets]), columns] = True
        return sensors, covers

    def _heirs(
        self, sensor: int, slot: int, others: Integers, covers: Flags, thrifty: bool
    ) -> list[int]:
        """Return less busy sensors that fit in the slot and cover every row; none if it fails."""
        own, duty = int(self.duty[sensor]), self.duty[others]
        willing = duty < own - 1
        heirs: list[int] = []
        saving = 2 * own - 1  # in the sum of squares
        for _ in range(self._k - int(self._load[slot]) + 1):
            gains = covers.sum(axis=0) * willing
            best = int((gains * (self.period + 1) - duty).argmax())
            saving -= 2 * int(duty[best]) + 1
            if not gains[best] or (thrifty and saving <= 0):
                break
            heirs.append(int(others[best]))
            if gains[best] == len(covers):
                return heirs
            covers = covers[~covers[:, best]]
        return []

    def _switch(self, sensor: int, slot: int, *, on: bool) -> None:
        change = 1 if on else -1
        self.on[sensor, slot] = on
        self.duty[sensor] += change
        self._load[slot] += change
        if on:
            self._looks[self._problem.targets_of[sensor], slot] += 1
        else:
            self._looks[self._problem.targets_of[sensor], slot] -= 1


def as_table(on: Rows) -> Flags:
    """Return whether each sensor (row) is on in each slot (column)."""
    table = np.zeros((on.width, len(on)), dtype=np.bool_)
    table[on.columns, on.owners] = True
    return table


def as_rows(table: Flags) -> Rows:
    """Undo `as_table`."""
    sensors, slots = np.nonzero(table)
    return Rows.from_pairs(slots, sensors, shape=(table.shape[1], table.shape[0]))
