"""Instances for tests: Hypothesis strategies, and a few with known answers."""

import random

from hypothesis import strategies as st

from slotwatch_scheduler import Instance, Schedule

PAPER = Instance(
    {"a": 2, "b": 2, "c": 2, "d": 2, "e": 2, "f": 2, "g": 1},
    {"cam1": list("abc"), "cam2": list("bcdef"), "cam3": list("efg"), "cam4": list("bcd")},
)

SHORT_WINDOWS = st.integers(1, 12)
ANY_WINDOWS = st.one_of(SHORT_WINDOWS, st.integers(1, 10**6), st.integers(1, 10**30))


def pinwheel(windows):
    """Return the instance in which each target has a sensor of its own."""
    targets = {f"t{number}": window for number, window in enumerate(windows)}
    return Instance(targets, {f"s{number}": [target] for number, target in enumerate(targets)})


def scattered(*, targets, sensors, longest_window, seed=0):
    """Return a random instance, larger than Hypothesis draws, with three sensors to a target."""
    rng = random.Random(seed)
    windows = {f"t{number}": rng.randint(1, longest_window) for number in range(targets)}
    covers = {f"s{number}": [] for number in range(sensors)}
    for target in windows:
        for number in rng.sample(range(sensors), 3):
            covers[f"s{number}"].append(target)
    return Instance(windows, covers)


@st.composite
def instances(draw, *, max_targets=12, max_sensors=10, windows=SHORT_WINDOWS):
    """Draw an instance; some of its sensors may cover nothing."""
    covers = {f"s{number}": [] for number in range(draw(st.integers(1, max_sensors)))}
    targets = {f"t{number}": draw(windows) for number in range(draw(st.integers(1, max_targets)))}
    for target in targets:
        for sensor in draw(st.lists(st.sampled_from(list(covers)), min_size=1, max_size=3)):
            covers[sensor].append(target)
    return Instance(targets, covers)


def tiny_instances():
    """Draw an instance small enough for `oracle.optimum`."""
    return instances(max_targets=5, max_sensors=5, windows=st.integers(1, 4))


def schedules(instance, *, max_period=14):
    """Draw a schedule of the instance's sensors, valid or not."""
    on = st.lists(st.sampled_from(list(instance.covers)), max_size=3)
    return st.lists(on, min_size=1, max_size=max_period).map(Schedule)
