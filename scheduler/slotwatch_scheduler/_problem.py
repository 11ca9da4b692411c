"""An instance as index arrays: the form on which every algorithm works.

Targets and sensors are numbered in the instance's order. A schedule in this form is a `Rows`
with a row of sensors for each slot, and goes by the name `on`.
"""

import weakref
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ._instance import Instance
from ._rows import Integers, Rows

# Longer windows are cut to this so that they fit in an array. No period comes near it.
LONGEST_WINDOW = 2**62


@dataclass(frozen=True, eq=False)
class Problem:
    """Each target's window, the coverage from both sides, and any links: see `_links.py`.

    A sensor that has no route to the sink, even with all on, covers nothing here.
    """

    windows: Integers
    targets_of: Rows
    sensors_of: Rows
    links: Rows | None = None

    @staticmethod
    def of(instance: Instance) -> "Problem":
        """Number an instance's targets and sensors, once: callers share the result."""
        key = id(instance)
        if key not in _numbered:
            windows = [min(window, LONGEST_WINDOW) for window in instance.windows.values()]
            targets_of = instance._targets_of
            _numbered[key] = Problem(
                np.array(windows, np.int64), targets_of, targets_of.transposed(), instance._links
            )
            weakref.finalize(instance, _numbered.pop, key, None)
        return _numbered[key]

    @property
    def target_count(self) -> int:
        """The paper's n."""
        return len(self.sensors_of)

    @property
    def sensor_count(self) -> int:
        """The paper's m."""
        return len(self.targets_of)

    def with_targets(self, kept: NDArray[np.bool_]) -> Self:
        """Return the problem with only the targets that the mask keeps."""
        targets_of, sensors_of = self.targets_of.with_columns(kept), self.sensors_of.with_rows(kept)
        return type(self)(self.windows[kept], targets_of, sensors_of, self.links)

    def with_sensors(self, kept: NDArray[np.bool_]) -> Self:
        """Return the problem with only the sensors that the mask keeps."""
        ends = np.append(kept, True)
        links = None if self.links is None else self.links.with_rows(ends).with_columns(ends)
        targets_of, sensors_of = self.targets_of.with_rows(kept), self.sensors_of.with_columns(kept)
        return type(self)(self.windows, targets_of, sensors_of, links)


# By identity, because equal instances may list their names in different orders.
_numbered: dict[int, Problem] = {}
