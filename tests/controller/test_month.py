"""The month of duty, against a recount that goes through it second by second."""

from itertools import groupby, pairwise
from random import Random

import pytest

from slotwatch_controller._errors import InputError
from slotwatch_controller._model import ENDLESS_SLOTS
from slotwatch_controller._runs import Month, Playing
from slotwatch_controller._store import Store
from support.stored_runs import make_spec, write_duty

COVERS = {"cam1": ("a", "b"), "cam2": ("b", "c")}
SCHEDULE = (("cam1",), ("cam2",))
T0 = 1_800_000_000
KEYS = {
    "missed": "overdue_seconds",
    "inconclusive": "inconclusive_seconds",
    "unwatched": "unwatched_seconds",
}


def duty_spec(windows=None, **changes):
    windows = windows or {"a": 2, "b": 1, "c": 4}
    covers = {camera: tuple(t for t in own if t in windows) for camera, own in COVERS.items()}
    fields = {"covers": covers, "schedule": SCHEDULE, "slots": ENDLESS_SLOTS} | changes
    return make_spec(windows=windows, events="none", ledpis={}, **fields)


def naive_status(target, window, last, lacking, straddling):
    """Return what became of a window, by looking at each frame near it."""
    first = last - window + 1
    frames = [
        (slot, slot + ((camera, slot) in straddling))
        for slot in range(max(0, first - 1), last + 1)
        for camera in SCHEDULE[slot % 2]
        if target in COVERS[camera] and (camera, slot) not in lacking
    ]
    if any(first <= start and end <= last for start, end in frames):
        return "captured"
    return "inconclusive" if any(end >= first for _, end in frames) else "missed"


def random_duty(random, store):
    """Store some runs. Return what each target was in each second of them, and the time now."""
    states, time = {target: {} for target in "abc"}, T0
    for number in range(4):
        windows = {"a": 2, "b": 1, "c": random.choice([4, 70])}
        if number < 3 and random.random() < 0.3:
            del windows[random.choice("ac")]
        slots = random.choice([3, 64, 200, 450])
        lacking = set()
        for _ in range(random.randint(0, 5)):
            camera, first = random.choice(list(COVERS)), random.randrange(slots)
            lacking.update((camera, first + n) for n in range(random.choice([2, 9, 200])))
        straddling = {(random.choice(list(COVERS)), random.randrange(slots)) for _ in range(4)}
        faults = {"lacking": lacking, "straddling": straddling}
        write_duty(store, f"r{number}", duty_spec(windows), began=time, slots=slots, **faults)
        for target, window in windows.items():
            for slot in range(slots if slots >= window else 0):
                judged = slot >= window - 1
                status = naive_status(target, window, slot, **faults) if judged else "captured"
                states[target][time + slot] = status
        time += slots + random.choice([1, 30, 250])
    return states, time


@pytest.mark.parametrize("seed", range(20))
def test_days_and_gaps_agree_with_a_recount(seed):
    random, store = Random(seed), Store(None)
    states, now = random_duty(random, store)
    midnights = [T0 - 90, *sorted(random.sample(range(T0 - 50, now), 7)), now + 50]
    month = Month(store, "bench", None, now)
    rows = month.days(midnights)["targets"]
    assert list(rows) == ["a", "b", "c"]
    for target, row in rows.items():
        since = min(states[target], default=None)
        assert row["since"] == since
        for day, (start, end) in enumerate(pairwise(midnights)):
            seconds = range(max(start, since or now), min(end, now))
            found = [states[target].get(second, "unwatched") for second in seconds]
            assert {s: row[key][day] for s, key in KEYS.items()} == {
                s: found.count(s) for s in KEYS
            }
            stretches = groupby(zip(seconds, found, strict=True), key=lambda each: each[1])
            wanted = [(status, [*own][-1][0] + 1) for status, own in stretches if status in KEYS]
            answer = month.gaps(target, start, end)
            assert [(gap["status"], gap["end"]) for gap in answer["gaps"]] == wanted[:100]
            assert answer["more"] == (len(wanted) > 100)


def test_a_gap_has_its_cause_and_the_pictures_on_either_side():
    store, lacking = Store(None), {("cam1", slot) for slot in range(100, 300)}
    write_duty(store, "r1", duty_spec(), began=T0, slots=400, lacking=lacking)
    month = Month(store, "bench", None, T0 + 400)
    (gap,) = month.gaps("a", T0, T0 + 400)["gaps"]
    assert gap == {
        "status": "missed",
        "cause": "camera offline",
        "camera": "cam1",
        "start": T0 + 99,
        "end": T0 + 300,
        "began_earlier": False,
        "goes_on": False,
        "run": "r1",
        "first_slot": 99,
        "last_slot": 299,
        "before": {"device": "cam1", "slot": 98, "time": T0 + 98.5},
        "after": {"device": "cam1", "slot": 300, "time": T0 + 300.5},
    }
    (part,) = month.gaps("a", T0 + 150, T0 + 200)["gaps"]
    assert [part[k] for k in ("began_earlier", "goes_on", "before", "after")] == [1, 1, None, None]
    many = month.gaps("b", T0, T0 + 400)
    assert (len(many["gaps"]), many["more"]) == (100, False)


@pytest.mark.parametrize(
    ("playing", "overdue", "unwatched"),
    [
        (Playing("r1", 1000), 897, 0),  # every camera is silent
        (None, 0, 904),  # the server waits for its broker
        (Playing("r1", 99), 0, 904),  # what is said to be playing is long past
    ],
)
def test_the_time_since_the_last_result_is_never_shown_as_watched(playing, overdue, unwatched):
    store = Store(None)
    write_duty(store, "r1", duty_spec(), began=T0, slots=100, ended=False)
    row = Month(store, "bench", playing, T0 + 1000).days([T0, T0 + 2000])["targets"]["a"]
    assert (row["overdue_seconds"], row["unwatched_seconds"]) == ([overdue], [unwatched])


def test_results_that_are_on_their_way_are_no_gap():
    store = Store(None)
    write_duty(store, "r1", duty_spec(), began=T0, slots=100, ended=False)
    month = Month(store, "bench", Playing("r1", 102), T0 + 102.9)
    assert month.gaps("b", T0, T0 + 200) == {"gaps": [], "more": False}


def test_slots_that_were_dropped_for_their_age_are_no_record():
    store = Store(None)
    write_duty(store, "r1", duty_spec(), began=T0, slots=300, lacking={("cam1", 50)}, ended=False)
    store.drop_slots_before("r1", 200)
    row = Month(store, "bench", Playing("r1", 300), T0 + 300).days([T0, T0 + 400])["targets"]["a"]
    assert (row["since"], row["overdue_seconds"]) == (T0 + 200, [0])


def test_a_clock_that_went_back_hides_no_break_between_runs():
    store = Store(None)
    write_duty(store, "r1", duty_spec(), began=T0, slots=100)
    write_duty(store, "r2", duty_spec(), began=T0 + 50, slots=100)
    (gap,) = Month(store, "bench", None, T0 + 150).gaps("a", T0, T0 + 200)["gaps"]
    assert "the wall clock went back" in gap["cause"]


def test_another_testbed_is_no_duty_of_this_one():
    store = Store(None)
    write_duty(store, "r1", duty_spec(testbed="other"), began=T0, slots=100)
    month = Month(store, "bench", None, T0 + 100)
    assert month.days([T0, T0 + 100])["targets"] == {}
    with pytest.raises(InputError, match="has a target 'a'"):
        month.gaps("a", T0, T0 + 100)


def test_what_is_read_does_not_grow_with_the_age_of_a_run(monkeypatch):
    """One camera has been dead from the start, so that every block has something to read."""
    read, rows = [], Store._rows

    def counted(*arguments):
        for row in rows(*arguments):
            read[-1] += 1
            yield row

    for slots in (1280, 12_800):
        store, now = Store(None), T0 + slots
        lacking = {("cam1", slot) for slot in range(slots)}
        write_duty(store, "r1", duty_spec(), began=T0, slots=slots, lacking=lacking)
        read.append(0)
        with monkeypatch.context() as patch:
            patch.setattr(Store, "_rows", counted)
            month = Month(store, "bench", None, now)
            row = month.days([now - 600, now - 300, now])["targets"]["a"]
            assert row["overdue_seconds"] == [300, 300]
            assert month.gaps("b", now - 300, now)["more"]
    assert 0 < read[0] == read[1]
