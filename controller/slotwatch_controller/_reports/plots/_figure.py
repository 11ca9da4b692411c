"""What the plots share: the file, the colours, the labels and the scales."""

import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from ..._errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

MOST_NAMED = 40
MOST_VECTOR_MARKS = 5000
BLUE, GREEN, ORANGE, GREY, INK = "#2166ac", "#1b7837", "#d95f02", "#b0b0b0", "#333333"

_FORMATS = (".png", ".svg", ".pdf")
_LONGEST_LABEL = 24
_WIDEST_LINEAR = 30


def check_plot_file(path: Path) -> None:
    """Refuse a name that cannot be plotted to, before time is spent on planning."""
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: the name of a plot must end in one of {', '.join(_FORMATS)}")
    if not path.parent.is_dir():
        raise InputError(f"{path}: there is no folder {path.parent}; make it, or plot elsewhere")


@contextmanager
def saved_figure(path: Path, *, inches: tuple[float, float]) -> Iterator["Figure"]:
    """Yield a figure to draw on, and then write it to `path`."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    # Names are text: matplotlib would read "$x$" as mathematics.
    with rc_context({"text.parse_math": False, "text.usetex": False}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=inches, dpi=130, layout="constrained")
        yield figure
        try:
            figure.savefig(path)
        except OSError as error:
            raise InputError(f"{path}: cannot write the plot: {error.strerror}") from None


def label(name: str) -> str:
    """Return a name as it is drawn: short, and on one line."""
    text = "".join(char if char.isprintable() else " " for char in name)
    return text if len(text) <= _LONGEST_LABEL else f"{text[: _LONGEST_LABEL - 1]}…"


def mark(
    axes: "Axes",
    places: dict[str, tuple[float, float]],
    kind: str,
    marker: str,
    colour: str,
    *,
    crowd: int = 0,
) -> None:
    """Mark places of one kind, with their names unless they or the `crowd` are too many."""
    if not places:
        return
    crowd = max(crowd, len(places))
    axes.plot(
        *zip(*places.values(), strict=True),
        marker,
        color=colour,
        markersize=9 if crowd <= MOST_NAMED else max(1, 50 / crowd**0.4),
        markeredgewidth=0,
        label=f"{kind} ({len(places):,})",
        rasterized=len(places) > MOST_VECTOR_MARKS,
    )
    for name, at in places.items() if crowd <= MOST_NAMED else ():
        axes.annotate(
            label(name),
            at,
            (0, 8),
            textcoords="offset points",
            ha="center",
            color="dimgrey" if colour == GREY else colour,
            bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.5},
        )


def spread_widely(values: Collection[float]) -> bool:
    """Say whether positive values are so far apart that they need a logarithmic scale."""
    return bool(values) and max(values) > _WIDEST_LINEAR * min(values)


def plain_numbers(axis: "Axis") -> None:
    """Number a logarithmic axis as 1,000, and not with powers of ten."""
    from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

    axis.set_major_locator(LogLocator(numticks=6))
    axis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    axis.set_minor_formatter(NullFormatter())
