"""Filling the cache of machine code ahead of time, for tests and benchmarks that must not vary."""

from dataclasses import replace

import numpy as np

from .._problem import Problem
from .._rows import Rows
from . import _exact_kernel
from ._capped import CappedSearch
from ._compiled import Kernel
from ._cover import CoverSearch
from ._exact import ExactSearch
from ._field import Annealer
from ._field_kernel import Climate
from ._linked import LinkedSearch
from ._stopwatch import search_pool
from ._swaps import SwapSearch


def precompile() -> None:
    """Call every kernel on a problem of one sensor, and wait for the machine code of each."""
    one, ones = Rows.from_lists([[0]], width=1), np.ones(1, np.int64)
    plain = Problem(ones, one, one)
    linked = replace(plain, links=Rows.from_lists([[1], [0]], width=2))
    rng = np.random.default_rng(0)
    calls = (
        lambda: LinkedSearch(linked, 1, 0).advance(1, 1, floor=1),
        lambda: SwapSearch.resumed(plain, one, 0).advance(1, floor=1),
        lambda: CoverSearch(plain, 0).advance(1, floor=1),
        lambda: [CappedSearch(each, one, ones, 0).advance(0) for each in (plain, linked)],
        lambda: Annealer(plain, one, np.ones(1)).sweeps(1, Climate(1.0, 0.0, 0.0), 1, rng)[0](),
        lambda: ExactSearch(plain, 1).advance(1),
        lambda: _exact_kernel.refill(*np.zeros((2, 1), np.int32)),
    )
    Kernel.always_compile = True
    try:
        with search_pool(2) as pool:
            list(pool.map(lambda call: call(), calls))
    finally:
        Kernel.always_compile = False
