"""What sensors see, on a floor plan or on the globe.

It serves slotwatch's own packages, and may change from one release to the next.
"""

from ._globe import EARTH_RADIUS_METRES, LocalPlane, directions
from ._sight import View, targets_in_sight

__all__ = ["EARTH_RADIUS_METRES", "LocalPlane", "View", "directions", "targets_in_sight"]
