"""Repeating a period, and moving the looks of sensors that are then on more than they need be."""

import math
from collections import Counter
from dataclasses import replace
from operator import itemgetter

import numpy as np

from ._periods import LONGEST_PERIOD, SHORT_WINDOW, TOLERANCE, longest_period, ranked_periods
from ._problem import LONGEST_WINDOW, Problem
from ._rota import Strain, pruned
from ._routes import Routes
from ._rows import Integers, Rows
from ._search import overdue
from ._spacing import Needs

# No sensor is moved when the steps are spent.
_STEPS_A_SECOND = 700_000
_STEPS_PER_SENSOR = 200
_MOST_PASSES = 3
# A period that fits a window exactly leaves no play round full slots. The next try leaves this.
_MARGIN = 0.025
# Multiples of this spread evenly, so that sensors do not all ask for the same slots.
_GOLDEN = 0.6180339887


def thinned(problem: Problem, on: Rows, strain: Strain, seconds: float, longest: int) -> Rows:
    """Return a pruned schedule with its long windows thinned. No duty rises, and nor does k."""
    k, looks = int(on.sizes.max()), on
    if problem.links is None:
        layout = Layout(problem, on, k, seconds)
    else:
        looks = pruned(replace(problem, links=None), on, strain)
        layout = _RoutedLayout(problem, looks, on, Routes(problem.links), seconds)
    # Unless it has a target to itself, a sensor gains little from a period that its windows fit.
    own = problem.targets_of.reduced(np.minimum, problem.sensors_of.sizes) == 1
    long = problem.targets_of.reduced(np.maximum, problem.windows) > len(on) * TOLERANCE
    duty = np.bincount(looks.columns, minlength=on.width)
    suspects = np.flatnonzero((own & (duty > 0) & (duty < len(on))) | (long & (duty == 1)))
    windows = layout.wasteful(suspects.tolist())
    for limit in (SHORT_WINDOW, LONGEST_WINDOW):
        chosen = {s: f for s, f in windows.items() if f <= limit and layout.excess(s, f) > 1}
        if any(layout.excess(*pair) > TOLERANCE for pair in chosen.items()):
            before = layout.on
            layout.lengthen(chosen, longest)
            if overdue() or not _gains(before, layout.on):  # a long period is slow to verify
                layout.restore()
    return layout.on


def _gains(before: Rows, after: Rows) -> bool:
    """Return whether some duty fell by enough to be worth a longer period."""
    old, new = (np.bincount(on.columns, minlength=on.width) / len(on) for on in (before, after))
    return bool((new * 1.01 < old).any())


class Layout:
    """Each sensor's slots, in a period that may be too long for a table of sensors by slots."""

    def __init__(self, problem: Problem, on: Rows, k: int, seconds: float) -> None:
        self._problem, self._k, self._seconds = problem, k, seconds
        slots_of = on.transposed()
        self._slots = {s: slots_of[s] for s in np.flatnonzero(slots_of.sizes).tolist()}
        # What each slot holds: here, just how many sensors.
        self._held = on.sizes.copy()
        self._before = self._slots, self._held
        self._steps, self._most_steps = 0, seconds * _STEPS_A_SECOND

    @property
    def on(self) -> Rows:
        """The schedule as it stands."""
        counts = [len(slots) for slots in self._slots.values()]
        sensors = np.array(list(self._slots), np.int64).repeat(counts)
        slots = np.concatenate([sensors[:0], *self._slots.values()])
        return Rows.from_pairs(slots, sensors, shape=(len(self._held), self._problem.sensor_count))

    def excess(self, sensor: int, window: int) -> float:
        """Return the ratio of the sensor's duty to one over the window."""
        return len(self._slots.get(sensor, ())) * window / len(self._held)

    def wasteful(self, sensors: list[int]) -> dict[int, int]:
        """Return, for those on more than once in the shortest window that needs them, that."""
        windows = {}
        for sensor in sensors:
            if self._has_time(share=0.5):
                windows[sensor] = self._needs(sensor).shortest
        return {s: window for s, window in windows.items() if self.excess(s, window) > 1}

    def lengthen(self, windows: dict[int, int], longest: int = LONGEST_PERIOD) -> bool:
        """Repeat the period to suit these sensors' windows, and place their looks afresh.

        Returns:
            Whether all have a place, as any do that had one before.
        """
        period, self._before = len(self._held), (self._slots, self._held)
        on = self.on
        sizes = self._problem.targets_of.sizes
        added = np.array([sensor for sensor in windows if sensor not in self._slots], np.int64)
        shares = np.array([1 / windows[sensor] for sensor in added.tolist()])
        affordable = longest_period(
            len(on.columns) / period + shares.sum(),
            sizes[on.columns].sum() / period + sizes[added] @ shares,
            self._seconds,
        )
        lengths, longest = np.array(list(windows.values())), min(longest, affordable)
        tried: dict[int, tuple[float, dict[int, Integers], Integers]] = {}
        for margin in (0, _MARGIN):
            shortened = lengths - (lengths * margin).astype(np.int64)
            longer = int(ranked_periods(shortened, step=period, longest=longest)[0])
            if longer not in tried:
                self.restore()
                worst = self._place_all(windows, np.arange(0, longer, period))
                tried[longer] = worst, self._slots, self._held
                if worst <= TOLERANCE:
                    break
        worst, self._slots, self._held = min(tried.values(), key=itemgetter(0))
        return worst < math.inf

    def _place_all(self, windows: dict[int, int], laps: Integers) -> float:
        """Repeat the period from each of `laps`, place the sensors, and return the worst excess."""
        self._slots = {s: (slots + laps[:, None]).ravel() for s, slots in self._slots.items()}
        self._held = np.tile(self._held, len(laps))
        waiting = sorted(windows, key=windows.__getitem__)
        for _ in range(_MOST_PASSES):
            moved = [self._has_time() and self._place(sensor) for sensor in waiting]
            fewest = {sensor: -(-len(self._held) // windows[sensor]) for sensor in waiting}
            waiting = [s for s in waiting if len(self._slots.get(s, ())) > fewest[s]]
            if not any(moved):
                break
        return max(self.excess(s, min(f, LONGEST_PERIOD)) or math.inf for s, f in windows.items())

    def restore(self) -> None:
        """Undo the last `lengthen`."""
        self._slots, self._held = self._before

    def _has_time(self, share: float = 1) -> bool:
        return self._steps < share * self._most_steps and not overdue()

    def _needs(self, sensor: int) -> Needs:
        targets, sensors_of = self._problem.targets_of[sensor], self._problem.sensors_of
        places = np.arange(len(targets)).repeat(sensors_of.sizes[targets])
        others, which = np.unique(sensors_of.gather(targets), return_inverse=True)
        theirs = [self._slots.get(each, places[:0]) for each in others.tolist()]
        sizes = np.array([len(each) for each in theirs], np.int64)
        slots_of = Rows(np.append(0, sizes.cumsum()), np.concatenate([places[:0], *theirs]), 0)
        apart = others[which] != sensor
        owners, slots = places[apart].repeat(sizes[which[apart]]), slots_of.gather(which[apart])
        self._steps += _STEPS_PER_SENSOR + len(places) // 8 + len(slots) // 16
        looks = Rows.from_pairs(owners, slots, shape=(len(targets), len(self._held)))
        return Needs(self._problem.windows[targets], looks)

    def _fewest(self, sensor: int, needs: Needs, free: bytes) -> Integers | None:
        slots = needs.fewest_looks(free, int(sensor * _GOLDEN % 1 * len(free)))
        self._steps += len(free) // 1000 + (0 if slots is None else len(slots))
        return slots

    def _place(self, sensor: int) -> bool:
        """Give the sensor fewer looks, or its first, and return whether that could be done."""
        old = self._slots.get(sensor)
        free = self._held < self._k
        if old is not None:
            free[old] = True
        new = self._fewest(sensor, self._needs(sensor), free.tobytes())
        if new is None or (old is not None and len(new) >= len(old)):
            return False
        if old is not None:
            self._held[old] -= 1
        self._held[new] += 1
        self._slots[sensor] = new
        return True


#: The sensors that look in a slot, and all that are on in it.
_Pattern = tuple[frozenset[int], frozenset[int]]


class _RoutedLayout(Layout):
    """A layout in which a look takes its route with it. What a relay sees is not counted on.

    A long period has few distinct slots, so each holds the number of a pattern.
    """

    def __init__(
        self, problem: Problem, looks: Rows, on: Rows, routes: Routes, seconds: float
    ) -> None:
        super().__init__(problem, looks, int(on.sizes.max()), seconds)
        self._routes = routes
        self._patterns: list[_Pattern] = []
        self._numbers: dict[_Pattern, int] = {}
        for slot in range(len(on)):
            self._held[slot] = self._number(*(frozenset(r[slot].tolist()) for r in (looks, on)))

    @property
    def on(self) -> Rows:
        rows = Rows.from_lists([on for _, on in self._patterns], width=self._problem.sensor_count)
        return rows.taken(self._held)

    def _number(self, looking: frozenset[int], on: frozenset[int]) -> int:
        if (looking, on) not in self._numbers:
            self._numbers[looking, on] = len(self._patterns)
            self._patterns.append((looking, on))
        return self._numbers[looking, on]

    def _place(self, sensor: int) -> bool:
        steps = self._routes.steps
        held, freed = self._without(sensor)
        # Only what the old looks freed may relay, so that no other sensor's duty rises.
        numbers = np.flatnonzero(np.bincount(held)).tolist()
        routes: dict[int, frozenset[int]] = {}
        costs = np.full(len(self._patterns), self._k + 1)
        for number in numbers:
            on = self._patterns[number][1]
            route = self._routes.route(sensor, on, freed.keys())
            if route is not None and len(on) + len(route) <= self._k:
                routes[number], costs[number] = route, len(route)
        self._steps += 3 * (self._routes.steps - steps + len(numbers)) + len(held) // 100

        needs, best, least = self._needs(sensor), None, (freed.total(), len(self._slots[sensor]))
        levels = sorted({len(route) for route in routes.values()})
        for most in sorted({*levels[:2], *levels[-1:]}):
            slots = self._fewest(sensor, needs, (costs <= most)[held].tobytes())
            if slots is None:
                continue
            added = Counter(each for number in held[slots].tolist() for each in routes[number])
            if added <= freed and (added.total(), len(slots)) < least:
                best, least = slots, (added.total(), len(slots))
        if best is None:
            return False
        for slot, number in zip(best.tolist(), held[best].tolist(), strict=True):
            looking, on = self._patterns[number]
            held[slot] = self._number(looking | {sensor}, on | routes[number])
        self._held, self._slots[sensor] = held, best
        return True

    def _without(self, sensor: int) -> tuple[Integers, Counter[int]]:
        """Return the slots without the sensor's looks, and how often that turns each sensor off."""
        held, slots = self._held.copy(), self._slots[sensor]
        freed: Counter[int] = Counter()
        after = np.arange(len(self._patterns))
        numbers, counts = np.unique(held[slots], return_counts=True)
        for number, count in zip(numbers.tolist(), counts.tolist(), strict=True):
            looking, on = self._patterns[number]
            left = self._routes.trimmed(on, looking - {sensor})
            freed.update(dict.fromkeys(on - left, count))
            after[number] = self._number(looking - {sensor}, left)
        held[slots] = after[held[slots]]
        return held, freed
