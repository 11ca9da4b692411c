"""A valid schedule of a short period under edit: activations are dropped, or handed over."""

import numpy as np
from numpy.typing import NDArray

from ._power import Power
from ._problem import Problem
from ._result import Goal
from ._routes import Routes
from ._rows import Floats, Integers, Rows
from ._search import overdue

Flags = NDArray[np.bool_]

# No sensor hands over after this many steps. Those that follow only drop what is needless.
_MOST_STEPS = 40_000_000
# What a visit to a sensor or to an activation costs, beside one step for each target and slot.
_STEPS_PER_VISIT = 3000
_STEPS_PER_ROUTE_STEP = 200
# The tables have a cell for each slot, for each sensor and target.
_LONGEST_PERIOD = 5000
_MOST_CELLS = 2**26


class Strain:
    """How unwelcome a duty is to each sensor."""

    def __init__(self, power: Power, goal: Goal) -> None:
        known = power.watts[~np.isnan(power.watts)]
        watts = np.nan_to_num(power.watts, nan=float(known.mean()) if len(known) else 1.0)
        self._watts = watts - power.idle_watts
        self._idle_watts, self._battery_wh = power.idle_watts, power.battery_wh
        self._goal = goal

    def figure(self, on: Rows) -> float:
        """Return what the goal makes least: the draw, or the fastest drain. For k it is 0."""
        watts = self._idle_watts + self._watts * np.bincount(on.columns, None, on.width) / len(on)
        figures = {"k": 0, "energy": watts.sum(), "lifetime": (watts / self._battery_wh).max()}
        return float(figures[self._goal])

    def of(self, sensors: Integers, duty: Floats) -> list[tuple[float, float, float]]:
        """Return keys to compare: the drain on the battery, the draw, and then the duty itself."""
        watts = self._watts[sensors]
        drain = (self._idle_watts[sensors] + duty * watts) / self._battery_wh[sensors]
        first, second = (watts, drain) if self._goal == "energy" else (drain, watts)
        return list(zip(first.tolist(), second.tolist(), duty.tolist(), strict=True))


def pruned(problem: Problem, on: Rows, strain: Strain) -> Rows:
    """Return the schedule without needless activations, unless it is too long for a table."""
    return _Rota(problem, on, strain).prune().on if _fits(problem, on) else on


def evened(problem: Problem, on: Rows, strain: Strain) -> Rows:
    """Like `pruned`, and activations also go to the sensors that they strain least."""
    return _Rota(problem, on, strain).even_out().on if _fits(problem, on) else on


def _fits(problem: Problem, on: Rows) -> bool:
    cells = len(on) * (problem.sensor_count + problem.target_count)
    return len(on) <= _LONGEST_PERIOD and cells <= _MOST_CELLS and not overdue()


class _Rota:
    """Who is on when. No edit breaks a window, cuts a sensor off, or adds to a slot's load."""

    def __init__(self, problem: Problem, on: Rows, strain: Strain) -> None:
        self._problem, self._strain, self._period = problem, strain, len(on)
        self._on = np.zeros((on.width, len(on)), dtype=np.bool_)
        self._on[on.columns, on.owners] = True
        self._duty: Integers = self._on.sum(axis=1)
        self._steps = 0
        self._windows = np.minimum(problem.windows, len(on))
        counter = np.min_scalar_type(int(on.sizes.max()) + 1)
        self._looks = np.zeros((problem.target_count, len(on)), dtype=counter)
        for sensor in np.flatnonzero(self._duty).tolist():
            self._looks[problem.targets_of[sensor]] += self._on[sensor]
        self._routes = None if problem.links is None else Routes(problem.links)
        self._relays: dict[int, set[int]] = {}

    @property
    def on(self) -> Rows:
        """The schedule as it stands."""
        sensors, slots = np.nonzero(self._on)
        return Rows.from_pairs(slots, sensors, shape=(self._period, len(self._on)))

    def prune(self) -> "_Rota":
        """Drop every needless activation."""
        # Dropping one makes no other needless, unless that was its relay.
        while self._pass(hand_over=False) and self._routes and not self._spent:
            pass
        return self

    def even_out(self) -> "_Rota":
        """Hand activations, one for one, to sensors that they strain less; and prune."""
        while self._pass(hand_over=True):
            if self._spent:
                return self.prune()
        return self

    @property
    def _spent(self) -> bool:
        routing = self._routes.steps if self._routes else 0
        return self._steps + routing * _STEPS_PER_ROUTE_STEP >= _MOST_STEPS

    def _pass(self, *, hand_over: bool) -> bool:
        """Relieve each sensor, the most strained first, and return whether anything changed."""
        used = np.flatnonzero(self._duty)
        strains = self._strain.of(used, self._duty[used] / self._period)
        changed = False
        for place in sorted(range(len(used)), key=strains.__getitem__, reverse=True):
            if overdue():
                return False
            if hand_over and self._spent:
                return True
            changed |= self._relieve(int(used[place]), hand_over=hand_over)
        return changed

    def _relieve(self, sensor: int, *, hand_over: bool) -> bool:
        slots = np.flatnonzero(self._on[sensor])
        targets = self._problem.targets_of[sensor]
        self._steps += _STEPS_PER_VISIT * (len(slots) + 4) + len(targets) * self._period
        targets, since, until = self._others_looks(sensor, targets, slots)
        windows = self._windows[targets]
        gaps = np.diff(slots, append=slots[0] + self._period)[:, None]
        if len(slots) == 1:
            gaps *= 2
        # What is needed now stays needed, as the sensor's other activations go.
        spans = np.minimum(since, np.roll(gaps, 1)) + np.minimum(until, gaps)
        settled = np.logical_and((spans > windows).any(axis=1), not hand_over).tolist()
        others = None
        kept: list[int] = []
        listed = slots.tolist()
        for column, slot in enumerate(listed):
            if settled[column]:
                kept.append(slot)
                continue
            back = ahead = 2 * self._period
            if kept or column + 1 < len(listed):
                back = (slot - (kept or listed)[-1]) % self._period
                ahead = ((listed[column + 1 : column + 2] or kept)[0] - slot) % self._period
            # The heirs' looks are left out of `since` and `until`, which errs on the safe side.
            needy = np.minimum(since[column], back) + np.minimum(until[column], ahead) > windows
            heir, needed = None, needy.any()
            if needed and hand_over:
                others = others or self._others(targets)
                heir = self._heir(sensor, slot, others[0][others[1][needy].all(axis=0)])
            if (needed and heir is None) or self._is_relay(sensor, slot):
                kept.append(slot)
                continue
            self._switch(sensor, slot, on=False)
            if heir is not None:
                self._switch(heir, slot, on=True)
        return len(kept) < len(slots)

    def _others_looks(
        self, sensor: int, targets: Integers, slots: Integers
    ) -> tuple[Integers, Integers, Integers]:
        """Return the targets that at times only this sensor sees, and two tables by slot and
        target: the slots since another sensor last saw it, and until one next does.
        """
        seen = self._looks[targets] > self._on[sensor]
        alone = ~seen[:, slots].all(axis=1)
        seen = seen[alone]
        never = np.int32(2 * self._period)
        clock = np.arange(self._period, dtype=np.int32)

        def since(seen: Flags, slots: Integers) -> Integers:
            last = np.maximum.accumulate(seen * (clock + never), axis=1)
            wrapped = np.maximum(last[:, slots], last[:, -1:] - self._period)
            waited: Integers = (slots + never - wrapped).T
            return waited

        return targets[alone], since(seen, slots), since(seen[:, ::-1], self._period - 1 - slots)

    def _others(self, targets: Integers) -> tuple[Integers, Flags]:
        """Return the targets' sensors, and whether each (column) covers each target (row)."""
        sensors_of = self._problem.sensors_of
        sensors, columns = np.unique(sensors_of.gather(targets), return_inverse=True)
        covers = np.zeros((len(targets), len(sensors)), dtype=np.bool_)
        covers[np.arange(len(targets)).repeat(sensors_of.sizes[targets]), columns] = True
        return sensors, covers

    def _heir(self, sensor: int, slot: int, able: Integers) -> int | None:
        """Return the one that the activation would strain least, unless that is its own sensor."""
        if len(able) == 1:
            return None
        strains = self._strain.of(able, (self._duty[able] + (able != sensor)) / self._period)
        for _, _, heir in sorted(zip(strains, able != sensor, able.tolist(), strict=True)):
            if heir == sensor:
                break
            if not self._routes or self._routes.joins(heir, self._slot(slot) - {sensor}):
                return int(heir)
        return None

    def _slot(self, slot: int) -> set[int]:
        return set(np.flatnonzero(self._on[:, slot]).tolist())

    def _is_relay(self, sensor: int, slot: int) -> bool:
        if self._routes and slot not in self._relays:
            self._relays[slot] = self._routes.relays(self._slot(slot))
        return sensor in self._relays.get(slot, ())

    def _switch(self, sensor: int, slot: int, *, on: bool) -> None:
        self._on[sensor, slot] = on
        self._duty[sensor] += 1 if on else -1
        self._relays.pop(slot, None)
        if on:
            self._looks[self._problem.targets_of[sensor], slot] += 1
        else:
            self._looks[self._problem.targets_of[sensor], slot] -= 1
