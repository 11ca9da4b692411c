"""The exact search, against brute force and pinwheel instances with known answers."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from slotwatch_scheduler import Instance
from slotwatch_scheduler._problem import Problem
from slotwatch_scheduler._search import _exact
from slotwatch_scheduler._search._exact import ExactSearch
from support import oracle
from support.instances import instances, pinwheel, scattered, tiny_instances

PINWHEELS = st.lists(st.integers(2, 7), min_size=2, max_size=4).map(pinwheel)
SMALL = tiny_instances() | PINWHEELS | instances(max_targets=4, windows=st.integers(2, 6))


def decide(instance, k, *, work=10**7):
    """Return a schedule's slots, checked by the oracle, or None if there is proven to be none."""
    search = ExactSearch(Problem.of(instance), k)
    while (on := search.advance(work)) is None:
        assert not search.exhausted
        if search.impossible:
            return None
    names = list(instance.covers)
    slots = [[names[sensor] for sensor in on[slot]] for slot in range(len(on))]
    assert max(map(len, slots)) <= k
    assert not oracle.unseen_windows(instance, slots)
    return slots


@settings(max_examples=200, deadline=None)
@given(SMALL, st.sampled_from([_exact._CAPS, (1, 2, 3, 4, 8), (3, 8)]))
def test_it_agrees_with_brute_force_wherever_windows_are_capped(instance, caps):
    best = oracle.optimum(instance)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_exact, "_CAPS", caps)
        assert decide(instance, best)
        assert best == 1 or decide(instance, best - 1) is None


@pytest.mark.parametrize(
    ("windows", "best"),
    [
        ((2, 3, 10**6), 2),
        ((2, 3, 10**30), 2),
        ((1, 10**6), 2),
        ((1, 1, 2, 3, 10**6), 4),
        ((2, 4, 10**6, 10**7), 1),
        ((10**6,) * 12, 1),
        ((2, 4, 8, 16, 32, 64, 64), 1),
        ((2, 4, 8, 16, 32, 64, 64, 10**6), 2),
    ],
)
def test_long_windows_do_not_stop_it(windows, best):
    assert len(decide(pinwheel(windows), best)) <= 64
    assert best == 1 or decide(pinwheel(windows), best - 1) is None


def test_a_long_window_may_be_served_in_passing():
    instance = Instance({"a": 2, "b": 3, "c": 10**6}, {"x": ["a"], "y": ["b", "c"], "z": ["c"]})
    assert decide(instance, 1)


def test_pauses_do_not_change_the_schedule():
    instance = pinwheel((4, 6, 7, 9, 13, 15, 17))
    assert decide(instance, 1, work=1) == decide(instance, 1) is not None


def test_running_out_of_memory_is_not_a_proof():
    search = ExactSearch(Problem.of(pinwheel((7,) * 7)), 1, memory_bytes=100)
    assert search.advance(10**7) is None
    assert search.exhausted
    assert not search.impossible


def test_it_suits_only_small_problems():
    assert ExactSearch.suits(Problem.of(pinwheel(range(5, 17))), 2)
    assert not ExactSearch.suits(Problem.of(scattered(targets=99, sensors=9, longest_window=9)), 2)
