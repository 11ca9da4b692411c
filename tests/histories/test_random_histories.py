"""Seeded histories of the whole product, judged against the ground truth.

`python -m histories` plays any range of them. SLOTWATCH_DAYS makes the lasting ones so long.
"""

import os
from collections import Counter

import pytest

from histories.__main__ import examine
from histories.checks import complaints
from histories.draws import duty, lasting, mild, wild

_COUNT = 200
_DAYS = float(os.environ.get("SLOTWATCH_DAYS", "0"))


def test_the_verdict_is_true_and_duty_goes_on_whatever_happens():
    verdicts = Counter()
    for seed in range(_COUNT):
        kind, verdict, story = examine(seed)
        assert story is None, f"{story}\nplay it again with: cd tests; python -m histories {seed}"
        verdicts[verdict] += kind == "wild"
    assert min(verdicts[v] for v in ("pass", "fail", "error")) > verdicts.total() / 10


@pytest.mark.parametrize("seed", range(3 if _DAYS else 1))
def test_duty_lasts(seed):
    world = lasting(seed, _DAYS or 0.01)
    assert not complaints(world), world.faults


@pytest.mark.parametrize("draw", [mild, wild, duty])
def test_a_seed_gives_the_same_history_again(draw):
    assert draw(7).report.document() == draw(7).report.document()
