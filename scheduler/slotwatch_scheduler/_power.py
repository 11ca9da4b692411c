"""What sensors draw, and how long their batteries last."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ._instance import Instance
from ._rows import Floats, Integers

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

    @property
    def extra_watts(self) -> Floats:
        """What being on adds to each sensor's draw."""
        return self.watts - self.idle_watts

    @property
    def drained_by_duty(self) -> NDArray[np.bool_]:
        """Which sensors have a battery that being on empties sooner."""
        return np.isfinite(self.battery_wh) & (self.extra_watts > 0)

    def mean_watts(self, duty: Floats) -> Floats:
        """Return what each sensor draws on average."""
        return self.idle_watts + duty * self.extra_watts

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

    def lifetime_hours(self, duty: Floats) -> float:
        """Return when the first battery is empty: inf if none ever is."""
        return float(self.battery_hours(duty).min())

    def most_duty(self, hours: float) -> Floats:
        """Return each sensor's greatest duty with which it lasts so long, if it does when idle."""
        drained = self.drained_by_duty
        spare_watts = self.battery_wh[drained] / hours - self.idle_watts[drained]
        duty = np.ones(len(drained))
        duty[drained] = (spare_watts / self.extra_watts[drained]).clip(0, 1)
        return duty

    def with_sensors(self, sensors: Integers) -> Self:
        """Return the figures of only these sensors."""
        return type(self)(self.watts[sensors], self.idle_watts[sensors], self.battery_wh[sensors])
