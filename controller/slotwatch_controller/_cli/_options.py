"""Arguments and options that mean the same in every command."""

import math
from pathlib import Path
from typing import Annotated

import typer

# Named here as well as in the scheduler, so that --help need not load it.
ALGORITHMS = ("best", "combinatorial", "geometric", "bicriteria")


def _known_algorithm(name: str | None) -> str | None:
    if name is not None and name not in ALGORITHMS:
        raise typer.BadParameter(f"{name!r} is not one of {', '.join(ALGORITHMS)}")
    return name


def positive_seconds(seconds: float | None) -> float | None:
    """Refuse an option that is not a finite time above 0. For use as its callback."""
    if seconds is not None and not (math.isfinite(seconds) and seconds > 0):
        raise typer.BadParameter(f"must be a number of seconds above 0, not {seconds:g}")
    return seconds


def _usable_stretch(stretch: float | None) -> float | None:
    if stretch is not None and not 1 <= stretch < math.inf:
        raise typer.BadParameter(f"must be a number from 1 up, not {stretch:g}")
    return stretch


TestbedFile = Annotated[
    Path,
    typer.Argument(
        metavar="FILE", help="The testbed, as TOML, JSON, CSV, TSV or .xlsx.", show_default=False
    ),
]
JsonFlag = Annotated[
    bool, typer.Option("--json", help="Print the result as one JSON document on standard output.")
]
AlgorithmOption = Annotated[
    str,
    typer.Option(
        "--algorithm",
        metavar="NAME",
        help=f"How to plan: {', '.join(ALGORITHMS)}.",
        callback=_known_algorithm,
        autocompletion=lambda: list(ALGORITHMS),
    ),
]
BudgetOption = Annotated[
    int | None,
    typer.Option(
        "--budget",
        metavar="K",
        min=1,
        help="Never have more than K sensors on; stretch the windows as little as possible.",
    ),
]
StretchOption = Annotated[
    float | None,
    typer.Option(
        "--stretch",
        metavar="B",
        help="Let every window be up to B times as long.",
        callback=_usable_stretch,
    ),
]
SurviveOption = Annotated[
    int,
    typer.Option(
        "--survive", metavar="N", min=0, help="Meet every window even if any N sensors die."
    ),
]
TimeLimitOption = Annotated[
    float,
    typer.Option(
        "--time-limit",
        metavar="SECONDS",
        help="How long to search; it ends sooner once the plan is proven optimal.",
        callback=positive_seconds,
    ),
]
PlotOption = Annotated[
    Path | None,
    typer.Option(
        "--plot", metavar="FILE", dir_okay=False, help="Draw the schedule, as PNG, SVG or PDF."
    ),
]
SeedOption = Annotated[
    int | None,
    typer.Option(
        "--seed", metavar="N", min=0, max=2**63 - 1, help="The same seed makes the same choices."
    ),
]
SlotOption = Annotated[
    float | None,
    typer.Option(
        "--slot",
        metavar="SECONDS",
        help="The length of a slot, in place of the testbed's own.",
        callback=positive_seconds,
    ),
]
StateOption = Annotated[
    Path | None,
    typer.Option("--state", metavar="DIR", file_okay=False, help="The folder of stored runs."),
]
