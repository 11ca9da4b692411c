"""The paper's lemmas, baselines and random instances. For its three algorithms, see `plan`.

The paper is Liu et al., "Joint Sensing Duty Cycle Scheduling for Heterogeneous Coverage Guarantee".

>>> instance = random_instance(targets=50, sensors=8, side=3, delta=3, seed=1)
>>> multicover_bound(instance) <= base_random(instance).k
True
"""

from ._paper._baselines import Baseline, base_heuristic, base_random
from ._paper._bicriteria import unverified_bicriteria
from ._paper._folding import fold, fold_to_sensor_count
from ._paper._multicover_bound import multicover_bound
from ._paper._random import Distribution, random_instance

__all__ = [
    "Baseline",
    "Distribution",
    "base_heuristic",
    "base_random",
    "fold",
    "fold_to_sensor_count",
    "multicover_bound",
    "random_instance",
    "unverified_bicriteria",
]
