"""Plans of `best` are lean and fair, and polishing never harms a schedule."""

from hypothesis import given
from hypothesis import strategies as st

from slotwatch_scheduler import Instance, Schedule, longest_gaps, plan
from slotwatch_scheduler._polish import polish
from slotwatch_scheduler._power import Power
from slotwatch_scheduler._problem import Problem
from slotwatch_scheduler._rows import Rows
from support import oracle
from support.instances import instances, schedules


def mean_on(slots):
    return sum(map(len, slots)) / len(slots)


@given(
    instances() | instances(windows=st.integers(1, 100)),
    st.sampled_from(["combinatorial", "bicriteria"]),
    st.integers(1, 2),
)
def test_polish_leaves_a_valid_schedule_with_nothing_needless(instance, algorithm, repeats):
    before = plan(instance, algorithm=algorithm).schedule.slots * repeats
    names = list(instance.covers)
    on = Rows.from_names(before, {name: number for number, name in enumerate(names)})
    on = polish(Problem.of(instance), on, Power.of(instance), "k", seed=0, seconds=0.2)
    slots = [[names[sensor] for sensor in on[slot]] for slot in range(len(on))]

    assert not oracle.unseen_windows(instance, slots)
    assert max(map(len, slots)) <= max(map(len, before))
    assert mean_on(slots) <= mean_on(before)
    assert all(slots != slots[shift:] + slots[:shift] for shift in range(1, len(slots)))
    for slot, sensors in enumerate(slots[:20]):
        for sensor in sensors:
            without = [*slots[:slot], set(sensors) - {sensor}, *slots[slot + 1 :]]
            assert oracle.gaps(instance, without)


def test_equal_sensors_take_turns_even_beside_one_that_is_always_on():
    covers = {"lone": ["safe"], **{f"twin{number}": ["door"] for number in range(5)}}
    result = plan(Instance({"door": 1, "safe": 1}, covers))
    assert result.k == 2
    assert result.duty == {"lone": 1, **{f"twin{number}": 0.2 for number in range(5)}}


def test_a_short_period_does_not_keep_a_sensor_from_resting():
    result = plan(Instance({"door": 1, "safe": 20}, {"cam1": ["door"], "cam2": ["safe"]}))
    assert result.duty == {"cam1": 1, "cam2": 0.05}


def test_a_dominated_sensor_takes_its_share():
    result = plan(Instance({"a": 1, "b": 2}, {"wide": ["a", "b"], "narrow": ["a"]}))
    assert (result.k, result.duty) == (1, {"wide": 0.5, "narrow": 0.5})


@given(st.data(), instances(max_targets=4, max_sensors=4), st.integers(0, 2))
def test_the_longest_gap_is_the_least_window_that_holds_enough_sensors(data, instance, survive):
    slots = data.draw(schedules(instance)).slots

    def least_window(target):
        sensors = {sensor for sensor, covers in instance.covers.items() if target in covers}
        for window in range(1, len(slots) + 1):
            held = (set().union(*(slots * 2)[a : a + window]) for a in range(len(slots)))
            if all(len(on & sensors) >= min(survive + 1, len(sensors)) for on in held):
                return window
        return None

    expected = {target: least_window(target) for target in instance.windows}
    assert longest_gaps(instance, Schedule(slots), survive=survive) == expected
