"""A run's schedule, as the API gives it."""

from collections import Counter
from typing import Any

from .._model import RunSpec
from .._testbed import Testbed


def plan_document(testbed: Testbed, spec: RunSpec) -> dict[str, Any]:
    """Describe the schedule of `spec`."""
    period = len(spec.schedule)
    activations = Counter(sensor for on in spec.schedule for sensor in on)
    return {
        "k": spec.k,
        "goal": spec.goal,
        "mean_on": spec.mean_on,
        **spec.power.document(),
        "lower_bound": spec.lower_bound,
        "period": period,
        "slots": spec.listed_slots(),
        "saving": 1 - activations.total() / (period * len(spec.covers)),
        "duty": {sensor: activations[sensor] / period for sensor in spec.covers},
        "links": spec.links,
        "testbed": testbed.document(),
    }
