"""The streaming judge against a naive one, which compares every frame with every interval."""

import math

from hypothesis import given, settings
from hypothesis import strategies as st

from slotwatch_controller._judge import judge, outcomes
from slotwatch_protocol import Edge
from support.stored_runs import StoredRun, edge, frame, make_spec


@st.composite
def damaged_runs(draw):
    window = draw(st.integers(1, 3))
    spec = make_spec(
        windows={"a": window},
        covers={"cam1": ("a",), "cam2": ("a",)},
        schedule=draw(st.lists(st.sets(st.sampled_from(["cam1", "cam2"])), min_size=1, max_size=3)),
        slots=3 * window + draw(st.integers(0, 12)),
        seed=draw(st.integers(0, 9)),
    )
    run = StoredRun(spec)
    keys = sorted(key for key in run.results if key[1] is not None)
    for key in draw(st.lists(st.sampled_from(keys), unique=True, max_size=6)):
        device, result = run.results.pop(key)
        error = draw(st.sampled_from([0, 0.01, 0.12]))
        if draw(st.integers(0, 3)) == 0:
            continue
        if isinstance(result, Edge):
            late = draw(st.sampled_from([-0.2, 0.1, 0.3]))
            run.results[key] = device, edge(result.slot, result.lit, late=late, error=error)
        else:
            state = draw(st.sampled_from(["lit", "dark", "unknown"]))
            start = draw(st.sampled_from([-3.3, -0.4, 0.15, 0.45, 1.45]))
            end = start + draw(st.sampled_from([0.02, 0.73, 4.02]))
            quality = draw(st.sampled_from(["fresh", "fresh", "repeated"]))
            damaged = frame(result.slot, state, start=start, end=end, error=error, quality=quality)
            run.results[key] = device, damaged
    return run


def naive(run):
    """Return each event's status, and the number of false detections."""
    results = [result for _, result in run.results.values()]
    edges = {r.slot: r.at for r in results if isinstance(r, Edge)}
    frames = [r for r in results if not isinstance(r, Edge) and r.quality == "fresh"]

    def count(state, start, end):
        inside = [f for f in frames if start <= f.start.earliest and f.end.latest <= end]
        return sum(f.leds["a"] == state for f in inside)

    def on_time(slot):
        return slot in edges and abs(edges[slot].time - slot) + edges[slot].error <= 0.25

    offs = [None] + [event.last_slot + 1 for event in run.events]
    ons = [event.first_slot for event in run.events] + [math.inf]
    gaps = [
        (edges[off].latest if off in edges else math.inf, edges[on].earliest if on in edges else on)
        for off, on in zip(offs, ons, strict=True)
    ]
    statuses = []
    for index, (on, off) in enumerate(zip(ons[:-1], offs[1:], strict=True)):
        if not (on_time(on) and on_time(off)):
            statuses.append("inconclusive")
        elif count("lit", edges[on].latest, edges[off].earliest):
            flanked = count("dark", *gaps[index]) and count("dark", *gaps[index + 1])
            statuses.append("captured" if flanked else "inconclusive")
        else:
            straddled = any(
                f.start.earliest < edges[off].latest and edges[on].earliest < f.end.latest
                for f in frames
                if f.leds["a"] == "lit"
            )
            statuses.append("inconclusive" if straddled else "missed")
    return statuses, sum(count("lit", *gap) for gap in gaps)


@settings(max_examples=300)
@given(damaged_runs())
def test_the_judge_agrees_with_the_naive_one(run):
    statuses, false_detections = naive(run)
    with run.write() as store:
        report = judge(store, "r1")
        assert [outcome.status for outcome in outcomes(store, "r1")] == statuses
    assert len(report.false_detections) == false_detections
    if false_detections or "missed" in statuses:
        assert report.verdict == "fail"
    else:
        assert report.verdict == ("error" if "inconclusive" in statuses else "pass")
