"""Setting a rig up: checking it, and finding who sees what. Nothing here prints or is stored."""

from ._calibrate import Calibration, calibrate
from ._doctor import Check, doctor

__all__ = ["Calibration", "Check", "calibrate", "doctor"]
