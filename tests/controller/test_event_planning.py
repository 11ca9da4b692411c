"""Events leave dark gaps, visit every phase, and find a schedule's weak spots."""

from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from slotwatch_controller._errors import InputError
from slotwatch_controller._model import plan_events
from support.stored_runs import make_spec

patterns = st.lists(st.booleans(), min_size=1, max_size=12)


def starts(pattern, window, slots, mode, seed=1):
    schedule = [("cam1",) if on else () for on in pattern]
    spec = make_spec(windows={"a": window}, schedule=schedule, slots=slots, events=mode, seed=seed)
    events = list(plan_events(spec))
    assert all(event.last_slot - event.first_slot + 1 == window for event in events)
    return [event.first_slot for event in events]


@given(patterns, st.integers(1, 6), st.integers(0, 40), st.sampled_from(["random", "worst"]))
def test_every_event_has_a_dark_window_on_both_sides(pattern, window, spare, mode):
    slots = 3 * window + spare
    found = starts(pattern, window, slots, mode)
    gaps = [b - a - window for a, b in pairwise([-window, *found, slots])]
    assert found
    assert min(gaps) >= window
    assert mode == "worst" or max(gaps[:-1]) <= 2 * window


@given(st.integers(1, 12), st.integers(1, 6), st.integers(0, 99))
def test_random_events_start_at_every_phase(period, window, seed):
    found = starts([True] * period, window, 12 * window * period, "random", seed)
    assert {start % period for start in found} == set(range(period))


def test_the_seed_decides_the_events():
    one, again, other = (starts([True], 3, 200, "random", seed) for seed in (1, 1, 2))
    assert one == again != other


@given(patterns, st.integers(1, 4), st.integers(0, 30))
def test_worst_events_are_all_unseen_if_any_event_could_be(pattern, window, spare):
    def unseen(start):
        return not any(pattern[slot % len(pattern)] for slot in range(start, start + window))

    possible = any(map(unseen, range(window, window + spare + 1)))
    assert set(map(unseen, starts(pattern, window, 3 * window + spare, "worst"))) == {possible}


def test_worst_events_open_each_of_the_widest_gaps():
    pattern = [char == "x" for char in "x..x.x.."]
    assert {start % 8 for start in starts(pattern, 4, 60, "worst")} == {1, 6}


def test_a_short_run_is_refused_before_any_event_is_asked_for():
    with pytest.raises(InputError, match="--slots 6"):
        plan_events(make_spec(slots=5))
    assert list(plan_events(make_spec(slots=6, events="none"))) == []
