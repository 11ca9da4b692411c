"""The paper's simulations: `generate` for its random instances, `reproduce` for its Figure 2."""

import json
import math
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from rich.progress import MofNCompleteColumn, Progress
from rich.table import Table

from .._errors import InputError
from .._reports.terminal import counted, err, out, print_json, printable, warn
from ._options import JsonFlag, SeedOption, positive_seconds

if TYPE_CHECKING:
    from .._reports.figure import Draw, Outcome, Point

_LOGGED_STEPS = 10
_LONGEST_SIDE = 1e9

#: The method that the paper finds best on each distribution, and its k over Base_random's.
_CLAIMS = {"uniform": ("combinatorial", 0.60), "exponential": ("geometric", 0.36)}


class _Distribution(StrEnum):
    UNIFORM = "uniform"
    EXPONENTIAL = "exponential"


def _usable_side(side: float | None) -> float | None:
    if side is not None and not 0 < side <= _LONGEST_SIDE:
        raise typer.BadParameter(f"must be above 0 and at most {_LONGEST_SIDE:g}, not {side:g}")
    return side


def generate(
    targets: Annotated[int, typer.Option(metavar="N", min=1, help="How many targets.")] = 1000,
    sensors: Annotated[int, typer.Option(metavar="N", min=1, help="How many sensors.")] = 64,
    side: Annotated[
        float | None,
        typer.Option(
            metavar="RANGES",
            callback=_usable_side,
            help="The side of the square field. By default it has one sensor to a unit of area.",
        ),
    ] = None,
    distribution: Annotated[
        _Distribution, typer.Option(help="How windows are drawn.")
    ] = _Distribution.UNIFORM,
    delta: Annotated[
        int, typer.Option(metavar="D", min=1, max=29, help="Windows are up to 2^D slots.")
    ] = 4,
    seed: SeedOption = 0,
    file: Annotated[
        Path | None,
        typer.Option("--out", metavar="FILE", help="Save it: as TOML if FILE ends in .toml."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Draw one of the paper's random instances, as a testbed file in JSON."""
    from slotwatch_scheduler import paper

    instance = paper.random_instance(
        targets=targets,
        sensors=sensors,
        side=side or math.sqrt(sensors),
        distribution=distribution.value,
        delta=delta,
        seed=seed or 0,
    )
    document = {
        "name": f"{distribution}-delta{delta}-seed{seed}",
        "targets": {name: {"window": window} for name, window in instance.windows.items()},
        "sensors": {name: {"covers": covers} for name, covers in instance.covers.items()},
    }
    if file:
        import tomli_w

        text = tomli_w.dumps(document) if file.suffix.lower() == ".toml" else json.dumps(document)
        with _writing(file):
            file.write_text(text.rstrip() + "\n", encoding="utf-8")
        size = f"{counted(targets, 'target')}, {counted(sensors, 'sensor')}"
        err.print(f"wrote {printable(str(file))}: {size}")
    if as_json or not file:
        print_json(document)


def reproduce(
    draws: Annotated[int, typer.Option(metavar="N", min=1, help="Instances for each point.")] = 50,
    side: Annotated[
        float,
        typer.Option(metavar="RANGES", callback=_usable_side, help="The side of the square field."),
    ] = 8.0,
    time_limit: Annotated[
        float,
        typer.Option(
            metavar="SECONDS", callback=positive_seconds, help="For 'best', on each instance."
        ),
    ] = 1.0,
    paper_only: Annotated[bool, typer.Option("--paper-only", help="Leave 'best' out.")] = False,
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="How many processes. By default, one for each core."),
    ] = None,
    seed: SeedOption = 0,
    folder: Annotated[
        Path, typer.Option("--out", metavar="DIR", help="Where figure2.csv and figure2.png go.")
    ] = Path(),
    as_json: JsonFlag = False,
) -> None:
    """Repeat the paper's Figure 2, with 'best' and the lower bound beside its five methods."""
    from .._reports import figure

    # Found out now, and not after minutes of work.
    with _writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    csv_file, plot_file = folder / "figure2.csv", folder / "figure2.png"
    outcomes = _measured(
        figure.draws(draws, side=side, seed=seed or 0),
        time_limit=None if paper_only else time_limit,
        workers=workers or _cores(),
        partial_file=folder / "figure2-partial.csv",
    )
    points = figure.means(outcomes)
    title = f"1,000 targets, 64 sensors, side {side:g}, {counted(draws, 'draw')} a point"
    with _writing(folder):
        figure.write_csv(csv_file, outcomes)
        figure.write_plot(plot_file, points, title=title)
    if as_json:
        listed = [asdict(point) for point in points]
        print_json({"points": listed, "csv": str(csv_file), "plot": str(plot_file)})
    else:
        out.print(f"Mean k: {title}")
        _print_points(points)
        out.print(printable(f"wrote {csv_file} and {plot_file}"))


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"cannot write to {path}: {error.strerror}; choose another place with --out"
        ) from None


def _measured(
    wanted: list["Draw"], *, time_limit: float | None, workers: int, partial_file: Path
) -> list["Outcome"]:
    """Return the outcomes in order, showing progress. Ctrl-C saves those that are done."""
    from .._reports import figure

    done: dict[Draw, Outcome] = {}
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    bar = Progress(*columns, console=err, transient=True)
    task = bar.add_task("instances", total=len(wanted))

    def keep(outcome: "Outcome") -> None:
        done[outcome.draw] = outcome
        bar.advance(task)
        if not err.is_terminal and len(done) % max(1, len(wanted) // _LOGGED_STEPS) == 0:
            err.print(f"{len(done):,} of {counted(len(wanted), 'instance')}")

    try:
        with bar if err.is_terminal else nullcontext():
            figure.measure_all(wanted, time_limit=time_limit, workers=workers, on_outcome=keep)
    except KeyboardInterrupt:
        if done:
            with _writing(partial_file):
                figure.write_csv(partial_file, [done[draw] for draw in wanted if draw in done])
            warn(printable(f"interrupted: {counted(len(done), 'instance')} in {partial_file}"))
        raise
    return [done[draw] for draw in wanted]


def _print_points(points: list["Point"]) -> None:
    from .._reports.figure import METHODS

    for distribution, (method, claim) in _CLAIMS.items():
        own = [point for point in points if point.distribution == distribution]
        table = Table(box=None, pad_edge=False)
        table.add_column(f"{distribution} windows")
        for point in own:
            table.add_column(f"δ = {point.delta}", justify="right")
        for name in own[0].mean_k:
            table.add_row(METHODS[name], *(f"{point.mean_k[name]:.1f}" for point in own))
        for name in (method, "best"):
            if name in own[0].mean_k:
                shares = (f"{point.share(name):.0%}" for point in own)
                table.add_row(f"{name} / Base_random", *shares, style="bold")
        out.print()
        out.print(table)
        out.print(f"the paper gives {claim:.0%} for {method} / Base_random", style="dim")
    valid, total = sum(p.bicriteria_valid for p in points), sum(p.draws for p in points)
    out.print(f"\n{valid:,} of {total:,} bi-criteria schedules met every window")
