"""An instance as index arrays: the form on which every algorithm works.

Targets and sensors are numbered in the instance's order. A schedule in this form is a `Rows`
with a row of sensors for each slot, and goes by the name `on`.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ._instance import Instance
from ._rows import Integers, Rows

# Longer windows are cut to this so that they fit in an array. No period comes near it.
LONGEST_WINDOW = 2**62


@dataclass(frozen=True, eq=False)
class Problem:
    """Each target's window, and the coverage from both sides."""

    windows: Integers
    targets_of: Rows
    sensors_of: Rows

    @classmethod
    def of(cls, instance: Instance) -> Self:
        """Number an instance's targets and sensors."""
        windows = [min(window, LONGEST_WINDOW) for window in instance.windows.values()]
        numbers = {target: number for number, target in enumerate(instance.windows)}
        targets_of = Rows.from_names(instance.covers.values(), numbers)
        return cls(np.array(windows, dtype=np.int64), targets_of, targets_of.transposed())

    @property
    def target_count(self) -> int:
        """The paper's n."""
        return len(self.sensors_of)

    @property
    def sensor_count(self) -> int:
        """The paper's m."""
        return len(self.targets_of)
