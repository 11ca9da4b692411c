"""A run's schedule, as the API gives it."""

from typing import Any

from .._model import RunSpec
from .._testbed import Testbed, on_plane


def plan_document(testbed: Testbed, spec: RunSpec) -> dict[str, Any]:
    """Describe the schedule of `spec`."""
    return {
        "k": spec.k,
        "goal": spec.goal,
        "mean_on": spec.mean_on,
        **spec.power.document(),
        "lower_bound": spec.lower_bound,
        "period": len(spec.schedule),
        "slots": spec.listed_slots(),
        "saving": 1 - spec.mean_on / len(spec.covers),
        "duty": spec.duties,
        "links": spec.links,
        "testbed": testbed.document(),
        **({"floor": on_plane(testbed).document()} if testbed.in_degrees else {}),
    }
