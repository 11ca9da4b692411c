"""The paper's Figure 2: every method's k on random instances, as a table and a plot."""

from ._draws import METHODS, Draw, Outcome, draws, measure_all
from ._files import write_csv, write_plot
from ._means import Point, means

__all__ = [
    "METHODS",
    "Draw",
    "Outcome",
    "Point",
    "draws",
    "means",
    "measure_all",
    "write_csv",
    "write_plot",
]
