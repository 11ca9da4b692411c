"""Pictures of a schedule and of a floor plan."""

from ._figure import check_plot_file
from ._floor_plan import plot_floor_plan
from ._schedule import plot_schedule

__all__ = ["check_plot_file", "plot_floor_plan", "plot_schedule"]
