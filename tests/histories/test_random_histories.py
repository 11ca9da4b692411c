"""Seeded histories of the real state machines, judged against the ground truth.

SLOTWATCH_HISTORIES=10000 plays that many, and SLOTWATCH_HISTORY=SEED plays one again.
"""

import os
from collections import Counter

import pytest

from histories.checks import complaints
from histories.draws import mild, wild

_COUNT = int(os.environ.get("SLOTWATCH_HISTORIES", "240"))
_ONLY = os.environ.get("SLOTWATCH_HISTORY")
_SEEDS = [int(_ONLY)] if _ONLY else range(_COUNT)
_MILD_EVERY = 4


def _play(draw, seed):
    again = f"play it again with SLOTWATCH_HISTORY={seed}"
    try:
        world = draw(seed)
    except Exception as error:
        error.add_note(again)
        raise
    story = "\n".join(map(str, [again, *world.faults, *world.report.notes]))
    assert not complaints(world), story
    return world.report, story


def test_outages_shorter_than_the_horizon_change_nothing():
    for seed in _SEEDS:
        if seed % _MILD_EVERY == 0:
            report, story = _play(mild, seed)
            assert (report.verdict, report.reasons) == ("pass", []), story


def test_the_verdict_is_true_whatever_happens():
    verdicts = Counter(_play(wild, s)[0].verdict for s in _SEEDS if s % _MILD_EVERY)
    if len(_SEEDS) >= 100:
        assert min(verdicts[v] for v in ("pass", "fail", "error")) > verdicts.total() / 10


@pytest.mark.parametrize("draw", [mild, wild])
def test_a_seed_gives_the_same_history_again(draw):
    assert draw(7).report.document() == draw(7).report.document()
