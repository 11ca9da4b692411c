"""The algorithms of Liu et al., "Joint Sensing Duty Cycle Scheduling for Heterogeneous
Coverage Guarantee". Each turns a `Problem` into a row of sensors for each slot.
"""

from ._bicriteria import bicriteria
from ._combinatorial import combinatorial
from ._dual import geometric_dual
from ._geometric import geometric

__all__ = ["bicriteria", "combinatorial", "geometric", "geometric_dual"]
