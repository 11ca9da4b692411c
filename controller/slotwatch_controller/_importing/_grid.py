"""Lays targets evenly over a site."""

import math
from collections.abc import Sequence

from .._errors import InputError
from .._testbed._limits import MAX_TARGETS
from .._testbed._model import Point


def grid_points(
    outline: Sequence[Point], spacing: float, *, margin: float, in_degrees: bool
) -> dict[str, Point]:
    """Return the centres of the cells that fill the rectangle round `outline`, by name.

    An outline narrower than a cell, such as one sensor or a row of them, is widened by `margin`.
    """
    import numpy as np

    from slotwatch_scheduler.geometry import LocalPlane

    plane = LocalPlane.around(outline) if in_degrees else None
    points = plane.to_metres(outline) if plane else np.array(outline, dtype=float)
    low, high = points.min(axis=0), points.max(axis=0)
    width, height = (side + 2 * margin * (side < spacing) for side in (high - low).tolist())
    # Counted in floats first, since a tiny spacing makes a number too large to round.
    across, up = (max(1.0, side / spacing) for side in (width, height))
    if max(across, up) > MAX_TARGETS or round(across) * round(up) > MAX_TARGETS:
        raise InputError(
            f"--grid: a spacing of {spacing:g} on a site of {width:,.6g} by {height:,.6g} makes "
            f"more than the limit of {MAX_TARGETS:,} targets; widen it, or look for a position "
            "that is far from the rest"
        )
    columns, rows = round(across), round(up)
    cells = np.indices((rows, columns)).reshape(2, -1).T
    centres = (low + high) / 2 + (cells[:, ::-1] - (np.array([columns, rows]) - 1) / 2) * spacing
    decimals = 3 - math.floor(math.log10(spacing)) + (5 if plane else 0)  # a degree is 10^5 m
    placed = np.round(plane.to_degrees(centres) if plane else centres, min(decimals, 15))
    names = (f"r{row}c{column}" for row, column in (cells + 1).tolist())
    return {name: (x, y) for name, (x, y) in zip(names, placed.tolist(), strict=True)}
