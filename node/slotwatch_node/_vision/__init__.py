"""From pixels to lit, dark or unknown. `docs/detector.md` gives the method and its limits."""

from ._detector import Detector
from ._examples import teach
from ._freshness import Freshness
from ._learner import Learner
from ._picture import Picture, decode, to_rgb

__all__ = ["Detector", "Freshness", "Learner", "Picture", "decode", "teach", "to_rgb"]
