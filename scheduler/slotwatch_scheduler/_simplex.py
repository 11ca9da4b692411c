"""A dense simplex method for small covering programmes.

On these it finishes before a general solver has checked its input, and spares loading scipy.
"""

import numpy as np

from ._rows import Floats, Rows

_TOLERANCE = 1e-9


def simplex(targets_of: Rows, demands: Floats, costs: Floats) -> tuple[Floats, Floats] | None:
    """Return the optimal (shares, prices), or None if the method stalls.

    It solves the dual, where prices of 0 are a feasible start: maximise demands @ prices, while
    no sensor's targets are priced above its cost.
    """
    m, n = len(targets_of), targets_of.width
    tableau = np.zeros((m + 1, n + 1))
    tableau[targets_of.owners, targets_of.columns] = 1
    # Slightly unequal limits break the ties on which the method could cycle.
    tableau[:m, n] = costs * (1 + np.sqrt(np.arange(m) / m) * _TOLERANCE)
    tableau[m, :n] = -demands
    body, limits, slopes = tableau[:m, :n], tableau[:m, n], tableau[m, :n]
    # Variables below n are prices; the rest are the sensors' slacks.
    basic, nonbasic = np.arange(n, n + m), np.arange(n)
    for _ in range(4 * (m + n)):
        steepness = slopes / np.sqrt(1 + np.einsum("ij,ij->j", body, body))
        column = steepness.argmin()
        if steepness[column] > -(_TOLERANCE**1.5):
            prices, shares = np.zeros(n + m), np.zeros(n + m)
            prices[basic], shares[nonbasic] = limits, slopes
            return shares[n:], prices[:n]
        entering = tableau[:, column].copy()
        rows = np.flatnonzero(entering > _TOLERANCE)
        if not len(rows):
            break
        row = rows[(limits[rows] / entering[rows]).argmin()]
        tableau[:, column] = 0
        tableau[row, column] = 1
        leaving = tableau[row] / entering[row]
        tableau -= entering[:, None] * leaving
        tableau[row] = leaving
        basic[row], nonbasic[column] = nonbasic[column], basic[row]
    return None
