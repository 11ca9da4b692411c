"""A primal-dual gradient method for large covering programmes.

It is Chambolle and Pock's method with diagonal steps, anchored and restarted after Halpern. Each
step is two sparse products, and it can be stopped at any time.
"""

from collections.abc import Iterator
from itertools import count

import numpy as np

from ._problem import Problem
from ._rows import Floats

_STEPS_PER_ESTIMATE = 50


def estimates(problem: Problem, demands: Floats, costs: Floats) -> Iterator[tuple[Floats, Floats]]:
    """Yield (shares, prices) for ever. They tend to the optimum, but may be a little infeasible."""
    rows = problem.sensors_of
    coverage = rows.matrix()
    covered = coverage.T.tocsr()
    shares, prices = np.zeros(problem.sensor_count), np.zeros(problem.target_count)
    balance = float(np.sqrt(np.mean(demands**2))) or 1.0
    for restarts in count():
        share_steps = balance / problem.targets_of.sizes.clip(1)
        price_steps = 1 / balance / rows.sizes
        first_shares, first_prices = shares, prices
        for step in range(1, _STEPS_PER_ESTIMATE * (1 + restarts) + 1):
            next_shares = np.maximum(shares + share_steps * (covered @ prices - costs), 0)
            reflected = 2 * next_shares - shares
            next_prices = np.maximum(prices + price_steps * (demands - coverage @ reflected), 0)
            shares = (step * reflected + first_shares) / (step + 1)
            prices = (step * (2 * next_prices - prices) + first_prices) / (step + 1)
            if step % _STEPS_PER_ESTIMATE == 0:
                yield next_shares, next_prices
        shares, prices = next_shares, next_prices
