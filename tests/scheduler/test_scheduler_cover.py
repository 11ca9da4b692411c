"""The search for period 1, against brute force and covers of known size."""

import random
from itertools import combinations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from slotwatch_scheduler import Instance
from slotwatch_scheduler._problem import Problem
from slotwatch_scheduler._search._cover import CoverSearch
from support.instances import instances, scattered


def sees_all(instance, numbers):
    covers = list(instance.covers.values())
    return {target for number in numbers for target in covers[number]} == set(instance.windows)


def planted(*, parts, part_size, decoys):
    """Return an instance whose sensors are all of one size, and `parts` of them a partition."""
    rng = random.Random(0)
    targets = [f"t{number}" for number in range(parts * part_size)]
    covers = [targets[part::parts] for part in range(parts)]
    covers += [rng.sample(targets, part_size) for _ in range(decoys)]
    rng.shuffle(covers)
    return Instance(dict.fromkeys(targets, 1), {f"s{n}": seen for n, seen in enumerate(covers)})


def improvements(instance, *, seed, work, calls, floor=0):
    search = CoverSearch(Problem.of(instance), seed)
    results = [search.advance(work, floor=floor) for _ in range(calls)]
    return [on[0].tolist() for on in results if on is not None]


@settings(deadline=None, max_examples=100, derandomize=True)
@given(instances(windows=st.just(1)), st.integers(-2, 5))
def test_it_finds_the_smallest_cover_of_a_small_instance(instance, seed):
    numbers = range(len(instance.covers))
    least = next(
        size + 1
        for size in numbers
        if any(sees_all(instance, some) for some in combinations(numbers, size + 1))
    )
    found = improvements(instance, seed=seed, work=10**6, calls=3)
    assert all(sees_all(instance, cover) for cover in found)
    assert len(found[-1]) == least


@pytest.mark.parametrize("seed", [0, 1])
def test_it_finds_a_hidden_partition_among_many_decoys(seed):
    instance = planted(parts=12, part_size=6, decoys=400)
    cover = improvements(instance, seed=seed, work=10**8, calls=20, floor=12)[-1]
    assert len(cover) == 12
    assert sees_all(instance, cover)


def test_each_result_is_a_smaller_cover_even_when_covers_are_large():
    instance = scattered(targets=6000, sensors=3000, longest_window=1)
    found = improvements(instance, seed=0, work=10**5, calls=300)
    sizes = [len(cover) for cover in found]
    assert len(sizes) > 5
    assert sizes == sorted(set(sizes), reverse=True)
    assert all(sees_all(instance, cover) and cover == sorted(set(cover)) for cover in found)


def test_the_seed_decides_the_result_however_the_work_is_divided():
    instance = planted(parts=10, part_size=5, decoys=3000)
    whole = improvements(instance, seed=3, work=10**9, calls=1, floor=11)
    pieces = improvements(instance, seed=3, work=10**4, calls=10**5, floor=11)
    other = improvements(instance, seed=4, work=10**9, calls=1, floor=11)
    assert whole[-1] == pieces[-1] != other[-1]


def test_it_stops_at_the_floor_and_goes_on_below_a_lower_one():
    search = CoverSearch(Problem.of(scattered(targets=600, sensors=300, longest_window=1)), 0)
    first = search.advance(10**15, floor=300)
    assert search.advance(10**15, floor=300) is None
    assert len(search.advance(10**8, floor=0)[0]) < len(first[0])


def test_a_long_search_among_many_sensors_returns_only_covers():
    instance = planted(parts=20, part_size=5, decoys=3000)
    for seed in range(4):
        found = improvements(instance, seed=seed, work=10**7, calls=15)
        assert found
        assert all(sees_all(instance, cover) for cover in found)
