"""Times of day: how they follow the wall clock, and how they are printed and typed."""

import csv
import io
import time
from datetime import datetime

import pytest

from slotwatch_controller._cli._moments import read_moment
from slotwatch_controller._errors import InputError
from slotwatch_controller._judge import judge
from slotwatch_controller._model import TimeOfDay
from slotwatch_controller._reports.formats import export
from slotwatch_controller._reports.terminal import out, print_report
from slotwatch_controller._store import Note
from support.stored_runs import StoredRun

DAY = 86_400


def unix(text):
    return datetime.fromisoformat(text).timestamp()


#: At this moment Berlin's clocks go from 03:00 back to 02:00.
WINTER = unix("2026-10-25T01:00Z")


@pytest.fixture(autouse=True)
def in_berlin():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        yield
    time.tzset()


@pytest.mark.parametrize("drift", [100e-6, -100e-6])
def test_a_month_of_drift_is_followed_in_bounded_space(drift):
    def wall(run_time):
        return WINTER + run_time * (1 + drift)

    clock = TimeOfDay(10, 2, ((0, 0.0),), estimated=True)
    for run_time in range(10, 30 * DAY, 600):
        clock = clock.with_reading(run_time, wall(run_time))
        assert clock.at_run_time(run_time) == pytest.approx(wall(run_time), abs=0.501)
    assert len(clock.marks) <= 128
    assert not clock.estimated
    for slot in range(0, 15 * DAY - 300, 9973):
        assert clock.at(slot) == pytest.approx(wall(10 + 2 * slot), abs=0.501)
        assert clock.slot_at(clock.at(slot + 0.5)) == pytest.approx(slot + 0.5, abs=1e-3)
    assert all(clock.at(slot - 1) < clock.at(slot) for slot, _ in clock.marks)


@pytest.mark.parametrize("wrong_by", [-WINTER, -3600, 3600])
def test_a_clock_that_is_set_moves_the_earlier_slots_too(wrong_by):
    with StoredRun().write() as store:
        before = judge(store, "r1").document()
        store.note_wall_clock("r1", 1, WINTER + 1 + wrong_by)
        store.note_wall_clock("r1", 5, WINTER + 5)
        store.commit()
        store.note_wall_clock("r1", 6, WINTER + 6.2)
        assert not store.dirty
        assert [store.time_of_day("r1").at(slot) for slot in (0, 9)] == [WINTER, WINTER + 9]
        assert judge(store, "r1").document() | {"time_of_day": 0} == before | {"time_of_day": 0}


def missed_run(*, dated):
    def annotate(store):
        store.add_note("r1", Note(8.0, "offline", "cam1", "gone"))
        if dated:
            store.note_wall_clock("r1", 7, WINTER)

    run = StoredRun()
    del run.results["cam1", 6]
    return run.write(before_end=annotate)


def summary(document):
    with out.capture() as printed:
        print_report(document, as_json=False)
    return " ".join(printed.get().split())


def test_every_report_dates_a_miss_that_spans_the_end_of_summer_time():
    when = "2026-10-25 02:59:59 CEST to 2026-10-25 02:00:01 CET"
    with missed_run(dated=True) as store:
        printed = summary(judge(store, "r1").document())
        page, junit, table = (export(store, "r1", kind).decode() for kind in ("html", "xml", "csv"))
    assert f"a in slots 6-7: camera offline (cam1); {when}" in printed
    assert "8.0 s (2026-10-25 02:00:01 CET): cam1 offline" in printed
    assert when in page
    assert when in junit
    times = [row["time"] for row in csv.DictReader(io.StringIO(table))]
    assert times == ["2026-10-25T02:59:55+02:00", "2026-10-25T02:59:59+02:00"]


def test_times_that_were_not_recorded_are_called_estimates_or_left_out():
    with missed_run(dated=False) as store:
        document = judge(store, "r1").document()
    assert document["time_of_day"]["marks"] == [[0, pytest.approx(time.time(), abs=60)]]
    assert "Played about 20" in summary(document)
    del document["time_of_day"]  # as from an older server
    assert "camera offline (cam1) Notes 8.0 s: cam1" in summary(document)


@pytest.mark.parametrize(
    ("text", "earliest", "latest"),
    [
        ("now", "2026-10-25T01:00Z", None),
        ("2h", "2026-10-24T23:00Z", None),
        (" 1 day 30 min Ago ", "2026-10-24T00:30Z", None),
        ("2026-07-01 9:30", "2026-07-01T07:30Z", None),
        ("2026-01-05T09:30:15", "2026-01-05T08:30:15Z", None),
        ("2026-01-05T09:30-05:00", "2026-01-05T14:30Z", None),
        ("2026-01-05 09:30:00 +03", "2026-01-05T06:30Z", None),
        ("2026-01-05 09:30 utc", "2026-01-05T09:30Z", None),
        ("20260105T093000.500Z", "2026-01-05T09:30:00.5Z", None),
        ("0:15", "2026-10-24T22:15Z", None),
        ("2026-10-25", "2026-10-24T22:00Z", "2026-10-25T23:00Z"),
        ("2026-10-25 02:30", "2026-10-25T00:30Z", "2026-10-25T01:30Z"),
        ("2026-10-25 02:30:00 CEST", "2026-10-25T00:30Z", None),
        ("2026-10-25 02:30:00 CET", "2026-10-25T01:30Z", None),
        ("2026-03-29 02:30", "2026-03-29T00:30Z", "2026-03-29T01:30Z"),
    ],
)
def test_a_moment_is_read_as_people_type_it(text, earliest, latest):
    assert read_moment("--since", text, WINTER, latest=False) == unix(earliest)
    assert read_moment("--until", text, WINTER, latest=True) == unix(latest or earliest)


@pytest.mark.parametrize(
    "text",
    ["", "5", "-2h", "2 moons", "05/01/2026", "2026-13-01", "2026-01-05 09:30 PST", "0001-01-01"],
)
def test_what_is_no_moment_is_refused_by_its_flag(text):
    with pytest.raises(InputError, match="--since must be"):
        read_moment("--since", text, WINTER, latest=False)
