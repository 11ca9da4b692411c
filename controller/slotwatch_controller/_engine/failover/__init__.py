"""Noticing a camera that is lost, and having others cover for it."""

from ._failover import Failover
from ._health import DeviceHealth
from ._planner import PlanRequest, solve, solve_apart

__all__ = ["DeviceHealth", "Failover", "PlanRequest", "solve", "solve_apart"]
