"""What sensors draw, and how long their batteries last."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from ._instance import Instance
from ._rows import Floats

HOURS_A_DAY = 24


@dataclass(frozen=True, eq=False)
class Power:
    """By sensor: its draw while on (NaN if not given) and off, and its battery (inf on the mains).

    A `duty` is each sensor's share of the slots.
    """

    watts: Floats
    idle_watts: Floats
    battery_wh: Floats

    @classmethod
    def of(cls, instance: Instance) -> Self:
        """Number an instance's figures."""

        def numbered(figures: Mapping[str, float], otherwise: float) -> Floats:
            return np.array([figures.get(sensor, otherwise) for sensor in instance.covers], float)

        return cls(
            numbered(instance.watts, math.nan),
            numbered(instance.idle_watts, 0.0),
            numbered(instance.battery_wh, math.inf),
        )

    @property
    def knows_energy(self) -> bool:
        """Whether every sensor's draw is given."""
        return not np.isnan(self.watts).any()

    @property
    def knows_lifetime(self) -> bool:
        """Whether there are batteries, and the draw on each is given."""
        on_battery = np.isfinite(self.battery_wh)
        return bool(on_battery.any() and not np.isnan(self.watts[on_battery]).any())

    def mean_watts(self, duty: Floats) -> Floats:
        """Return what each sensor draws on average."""
        return self.idle_watts + duty * (self.watts - self.idle_watts)

    def wh_per_day(self, duty: Floats) -> float:
        """Return what all draw in a day."""
        return HOURS_A_DAY * float(self.mean_watts(duty).sum())

    def battery_hours(self, duty: Floats) -> Floats:
        """Return when each battery is empty: inf on the mains, or if nothing draws on it."""
        watts = self.mean_watts(duty)
        drained = np.isfinite(self.battery_wh) & (watts > 0)
        hours = np.full(len(watts), math.inf)
        hours[drained] = self.battery_wh[drained] / watts[drained]
        return hours
