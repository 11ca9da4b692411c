"""What any schedule draws, whoever made it."""

from collections import Counter
from itertools import chain

import numpy as np

from ._instance import Instance
from ._power import Power
from ._rows import Floats
from ._schedule import Schedule

__all__ = ["battery_hours", "wh_per_day"]


def wh_per_day(instance: Instance, schedule: Schedule) -> float | None:
    """Return what all sensors draw in a day; None unless each has its `watts`."""
    power = Power.of(instance)
    return power.wh_per_day(_duty(instance, schedule)) if power.knows_energy else None


def battery_hours(instance: Instance, schedule: Schedule) -> dict[str, float]:
    """Return when each battery is empty, soonest first; nothing if the draw on one is not known.

    One that nothing draws on lasts for `math.inf`.
    """
    power = Power.of(instance)
    if not power.knows_lifetime:
        return {}
    lives = power.battery_hours(_duty(instance, schedule)).tolist()
    hours = dict(zip(instance.covers, lives, strict=True))
    return {sensor: hours[sensor] for sensor in sorted(instance.battery_wh, key=hours.__getitem__)}


def _duty(instance: Instance, schedule: Schedule) -> Floats:
    counts = Counter(chain.from_iterable(schedule.slots))
    return np.array([counts[sensor] / schedule.period for sensor in instance.covers])
