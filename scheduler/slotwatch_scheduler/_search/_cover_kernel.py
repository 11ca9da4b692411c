"""The inner loop of the search for a cover: swap sensors, and weigh the targets left unseen.

A sensor that is on holds a seat. Each target keeps the exclusive or of the seats that see it,
which names the seat when only one does. Weights are multiples of `UNIT`, and the bits below hold
the step of a sensor's last move, so that one comparison ranks by weight and then by age.
"""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .._problem import Problem
from .._rows import Integers
from ._compiled import compiled, inlined, unsigned, wrapped

# Unsigned indices spare numba a test for negative ones at each access.
Indices = NDArray[np.uint32]
Starts = NDArray[np.uint64]

UNIT = 1 << 30
LAST_STEP = UNIT - 1
TABU = 1 << 61  # above any sum of weights
VACANT = 1 << 62
SEATS_SCANNED = 512  # keeps a step cheap however large the cover

# The places in `Walk.counters`.
STEP, IMPROVED_AT, SIZE, BEST_SIZE, UNSEEN, SEATS, NEWEST, PREVIOUS, RANDOM = range(9)


class Walk(NamedTuple):
    """All the state of one run of the search."""

    target_starts: Starts
    targets: Indices
    sensor_starts: Starts
    sensors: Indices
    heaviest: int  # the weight at which sums could overflow

    weight: Integers  # by target
    watchers: Indices  # by target: how many sensors that are on see it
    watcher: Indices  # by target: the exclusive or of their seats
    unseen: Indices  # the targets without a watcher, in any order
    place: Indices  # by target: where it stands in `unseen`

    gain: Integers  # by sensor: the weight that it would add, less the step of its last move
    rests_until: Integers  # by sensor: the step at which it may come on again
    turns: Integers  # by sensor: for how many steps it was on
    loss: Integers  # by seat: the weight that it alone sees, plus the step of its last move
    seated: Integers  # by seat: the sensor, or -1
    vacancies: Indices  # from `SIZE` on: the vacant seats, the next to be taken first

    best: Integers  # `seated`, as it was at the smallest cover
    counters: Integers

    @classmethod
    def start(cls, problem: Problem, rng: np.random.Generator) -> Self:
        """Begin with all sensors off and of random ages, and all targets equally heavy."""
        targets, sensors = problem.target_count, problem.sensor_count
        sizes = problem.targets_of.sizes
        counters = np.zeros(RANDOM + 1, np.int64)
        counters[[STEP, IMPROVED_AT]] = sensors
        counters[[BEST_SIZE, UNSEEN, RANDOM]] = sensors + 1, targets, rng.integers(1 << 62)
        return cls(
            target_starts=problem.targets_of.starts.astype(np.uint64),
            targets=problem.targets_of.columns.astype(np.uint32),
            sensor_starts=problem.sensors_of.starts.astype(np.uint64),
            sensors=problem.sensors_of.columns.astype(np.uint32),
            heaviest=TABU // 2 // int(sizes.max(initial=1)),
            weight=np.full(targets, UNIT),
            watchers=np.zeros(targets, np.uint32),
            watcher=np.zeros(targets, np.uint32),
            unseen=np.arange(targets, dtype=np.uint32),
            place=np.arange(targets, dtype=np.uint32),
            gain=sizes * UNIT - rng.permutation(sensors),
            rests_until=np.zeros(sensors, np.int64),
            turns=np.zeros(sensors, np.int64),
            loss=np.full(sensors, VACANT),
            seated=np.full(sensors, -1),
            vacancies=np.arange(sensors, dtype=np.uint32),
            best=np.full(sensors, -1),
            counters=counters,
        )


@inlined
def _below(random: int, shift: int, limit: int) -> int:
    """Turn 24 bits of `random`, from bit `shift` up, into a number less than `limit`."""
    return ((random >> shift) & 0xFFFFFF) * limit >> 24


@inlined
def _cheapest(loss: Integers, first: int, count: int) -> int:
    """Return the seat of least loss in a range. Two passes without a branch both vectorise."""
    least = VACANT
    for seat in range(first, first + count):
        least = min(least, loss[unsigned(seat)])
    found = 0
    for seat in range(first, first + count):
        found = max(found, seat if loss[unsigned(seat)] == least else 0)
    return found


@compiled
def walk_on(walk: Walk, work: int, floor: int, patience: int) -> int:  # noqa: C901
    """Take steps, and return what is left of `work`.

    Some is left only at a cover of `floor` sensors, or after `patience` steps for each sensor of
    the best cover have brought no better one.

    It is one function because numba counts references to each array that a call hands over.
    """
    target_starts, targets = walk.target_starts, walk.targets
    sensor_starts, sensors = walk.sensor_starts, walk.sensors
    weight, watchers, watcher = walk.weight, walk.watchers, walk.watcher
    unseen, place, gain, rests_until = walk.unseen, walk.place, walk.gain, walk.rests_until
    loss, seated, vacancies, counters = walk.loss, walk.seated, walk.vacancies, walk.counters
    step, size, seats = counters[STEP], counters[SIZE], counters[SEATS]
    unseen_count, random = counters[UNSEEN], counters[RANDOM]
    newest, previous = counters[NEWEST], counters[PREVIOUS]
    one = unsigned(1)

    while work > 0 and counters[BEST_SIZE] > floor:
        if step >= min(counters[IMPROVED_AT] + patience * counters[BEST_SIZE], LAST_STEP):
            break
        step += 1
        random = wrapped(random * 6364136223846793005 + 1442695040888963407)
        covered = unseen_count == 0
        swapping = size == counters[BEST_SIZE] - 1 and size > 0

        if covered or swapping:
            # Turn the cheapest sensor off, sparing the last one or two that came on.
            count = min(seats, SEATS_SCANNED)
            first = min(max(_below(random, 16, seats + count) - count, 0), seats - count)
            spare_newest = 0 if covered else TABU
            spare_previous = spare_newest * ((random >> 39) & 1) * (previous != newest)
            loss[newest] += spare_newest
            loss[previous] += spare_previous
            seat = _cheapest(loss, first, count)
            loss[newest] -= spare_newest
            loss[previous] -= spare_previous
            work -= 60 + count // 4
            sensor = seated[seat]
            if sensor < 0:
                continue
            if covered and size < counters[BEST_SIZE] and loss[seat] >= UNIT:
                for taken in range(seats):
                    walk.best[taken] = seated[taken]
                counters[BEST_SIZE], counters[IMPROVED_AT] = size, step
                work -= seats // 2
            walk.turns[sensor] += step - loss[seat] % UNIT
            gain[sensor] = -step
            rests_until[sensor] = step + 1 + _below(random, 14, 3)
            loss[seat], seated[seat] = VACANT, -1
            size -= 1
            vacancies[size] = seat
            for entry in range(target_starts[sensor], target_starts[sensor + 1]):
                target = targets[entry]
                watchers[target] -= 1
                watcher[target] ^= seat
                left, amount = watchers[target], weight[target]
                if left:
                    loss[watcher[target] * unsigned(left == 1)] += amount * (left == 1)
                    continue
                unseen[unseen_count], place[target] = target, unseen_count
                unseen_count += 1
                start, stop = sensor_starts[target], sensor_starts[target + one]
                for other in range(start, stop):
                    gain[sensors[other]] += amount
                work -= 10 + int(stop - start)
            if covered:
                continue

        # Turn on the best sensor of a random unseen target.
        target = unseen[_below(random, 40, unseen_count)]
        start, stop = sensor_starts[target], sensor_starts[target + one]
        chosen, most = sensors[start], -VACANT
        for other in range(start, stop):
            candidate = sensors[other]
            worth = gain[candidate] - TABU * (rests_until[candidate] > step)
            if worth > most:
                chosen, most = candidate, worth
        seat = vacancies[size]
        size += 1
        seats = max(seats, size)
        previous, newest = newest, seat
        seated[seat], loss[seat] = chosen, step
        begin, end = target_starts[chosen], target_starts[chosen + one]
        work -= 20 + int(stop - start) + 4 * int(end - begin)
        for entry in range(begin, end):
            target = targets[entry]
            before, owner, amount = watchers[target], watcher[target], weight[target]
            watchers[target] += 1
            watcher[target] ^= seat
            if before:
                loss[owner * unsigned(before == 1)] -= amount * (before == 1)
                continue
            loss[seat] += amount
            unseen_count -= 1
            last = unseen[unseen_count]
            unseen[place[target]], place[last] = last, place[target]
            start, stop = sensor_starts[target], sensor_starts[target + one]
            for other in range(start, stop):
                gain[sensors[other]] -= amount
            work -= 10 + int(stop - start)

        if swapping:
            # What stays unseen grows heavier, until seeing it pays.
            for index in range(unseen_count):
                target = unseen[index]
                if weight[target] < walk.heaviest:
                    weight[target] += UNIT
                    start, stop = sensor_starts[target], sensor_starts[target + one]
                    for other in range(start, stop):
                        gain[sensors[other]] += UNIT
                    work -= 4 + int(stop - start)

    counters[STEP], counters[SIZE], counters[SEATS] = step, size, seats
    counters[UNSEEN], counters[RANDOM] = unseen_count, random
    counters[NEWEST], counters[PREVIOUS] = newest, previous
    return work
