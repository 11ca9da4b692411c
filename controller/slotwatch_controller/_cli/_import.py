"""The `import` command."""

import os
import shlex
from enum import StrEnum
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .._errors import InputError
from .._reports.plots import check_plot_file, plot_floor_plan
from .._reports.terminal import abridged, counted, out, print_json, printable, warn
from ._options import JsonFlag, SlotOption

if TYPE_CHECKING:
    from .._importing import Site

_MOST_LISTED = 20

_WallUnit = StrEnum("_WallUnit", ["mm", "cm", "m", "in", "ft"])
_Unit = StrEnum("_Unit", ["mm", "cm", "m", "km", "in", "ft", "deg"])


def _option(flag: str, metavar: str, help: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=help, show_default=False)


def import_(
    sensors: Annotated[Path, _option("--sensors", "FILE", "The cameras: a table, or GeoJSON.")],
    targets: Annotated[
        Path | None, _option("--targets", "FILE", "What to watch. It may be the same file.")
    ] = None,
    walls: Annotated[
        Path | None, _option("--walls", "FILE", "The floor plan, as DXF or GeoJSON.")
    ] = None,
    grid: Annotated[
        str | None, _option("--grid", "SPACING", "Lay targets over the site, this far apart.")
    ] = None,
    window: Annotated[
        str | None, _option("--window", "W", "For targets that have none: slots, or as in 2min.")
    ] = None,
    reach: Annotated[
        str | None, _option("--range", "R", "For sensors that have none, as in 30 or 100ft.")
    ] = None,
    fov: Annotated[
        float | None, _option("--fov", "DEGREES", "For sensors that have only a bearing.")
    ] = None,
    skip_uncovered: Annotated[
        bool, typer.Option("--skip-uncovered", help="Leave out the targets that no sensor covers.")
    ] = False,
    file: Annotated[
        Path, typer.Option("--out", metavar="FILE", help="The testbed to write: TOML, or JSON.")
    ] = Path("testbed.toml"),
    columns: Annotated[
        list[str] | None,
        _option("--column", "ROLE=COLUMN", "Take this column, by heading or number; or none."),
    ] = None,
    unit: Annotated[_Unit | None, typer.Option(help="The unit of x and y in the lists.")] = None,
    sensor_sheet: Annotated[
        str | None, _option("--sensor-sheet", "NAME", "The sensors' sheet, in a workbook.")
    ] = None,
    target_sheet: Annotated[
        str | None, _option("--target-sheet", "NAME", "The targets' sheet, in a workbook.")
    ] = None,
    layers: Annotated[
        list[str] | None, _option("--layer", "NAME", "A layer of walls. Repeat it, or use *.")
    ] = None,
    wall_unit: Annotated[
        _WallUnit | None, typer.Option(help="The floor plan's unit, in place of its own.")
    ] = None,
    slot: SlotOption = None,
    plot: Annotated[
        Path | None, _option("--plot", "FILE", "Draw the site, as PNG, SVG or PDF.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace files that exist.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Write a testbed from a site's own lists and floor plan."""
    from .._importing import Request, import_site, save_site

    if file.suffix.lower() not in (".toml", ".json"):
        raise InputError(f"{file}: give --out a name that ends in .toml or .json")
    if plot:
        check_plot_file(plot)
    for output in filter(None, (file, plot)):
        _check_output(output, [sensors, *filter(None, (targets, walls))], force=force)
    request = Request(
        sensors=sensors,
        targets=targets,
        walls=walls,
        grid=grid,
        window=window,
        range=reach,
        fov=fov,
        slot_seconds=slot,
        unit=unit and unit.value,
        columns=tuple(columns or ()),
        sensor_sheet=sensor_sheet,
        target_sheet=target_sheet,
        layers=tuple(layers or ()),
        wall_unit=wall_unit and wall_unit.value,
    )
    site = import_site(request, file)
    for warning in site.warnings:
        warn(printable(warning))
    if site.blind_spots and not plot:
        plot = _drawing_beside(file, force=force)
    if plot:
        plot_floor_plan(plot, site.testbed)
    refusal = _refusal(site, skip_uncovered=skip_uncovered)
    if not refusal:
        save_site(file, site)
    if as_json:
        print_json(_document(site, None if refusal else file, plot))
    else:
        _print_summary(site, None if refusal else file, plot)
    if refusal:
        raise InputError(f"{file} was not written: {refusal}")


def _check_output(path: Path, inputs: list[Path], *, force: bool) -> None:
    # `os.path` answers where `Path` raises, as on a name that is too long.
    if not os.path.isdir(path.parent):  # noqa: PTH112
        raise InputError(f"{path}: there is no folder {path.parent}; make it, or write elsewhere")
    if os.path.realpath(path) in map(os.path.realpath, inputs):
        raise InputError(f"{path}: is one of the files to import; give another name")
    if os.path.lexists(path) and not force:
        raise InputError(f"{path}: exists already, and is unchanged; give another name, or --force")


def _drawing_beside(file: Path, *, force: bool) -> Path:
    numbers = ("" if number == 1 else f"-{number}" for number in count(1))
    names = (file.with_name(f"{file.stem}-blind-spots{number}.png") for number in numbers)
    return next(name for name in names if force or not os.path.lexists(name))


def _refusal(site: "Site", *, skip_uncovered: bool) -> str | None:
    blind = site.blind_spots
    if len(blind) == len(site.testbed.targets):
        return f"no sensor covers any target ({abridged(blind)}); check the ranges and their unit"
    if blind and not skip_uncovered:
        return (
            f"no sensor covers {counted(len(blind), 'target')} ({abridged(blind)}); "
            "add sensors, or leave those out with --skip-uncovered"
        )
    return None


def _print_summary(site: "Site", file: Path | None, plot: Path | None) -> None:
    lines = list(site.summary)
    blind, targets = site.blind_spots, site.testbed.targets
    if idle := [name for name, sensor in site.testbed.sensors.items() if not sensor.covers]:
        lines.append(f"sensors that cover nothing: {len(idle):,} ({abridged(idle)})")
    lines.append(f"blind spots: {len(blind):,} of {counted(len(targets), 'target')}")
    for name in blind[:_MOST_LISTED]:
        x, y = targets[name].at or (0, 0)
        lines.append(
            f"  {name} at " + (f"lat {y}, lon {x}" if site.frame.in_degrees else f"{x}, {y}")
        )
    if len(blind) > _MOST_LISTED:
        lines.append(f"  and {len(blind) - _MOST_LISTED:,} more; --json lists them all")
    if plot:
        lines.append(f"drew {plot}")
    if file:
        sensors = counted(len(site.testbed.sensors), "sensor")
        lines.append(f"wrote {file}: {sensors}, {counted(len(targets) - len(blind), 'target')}")
        lines.append(f"next: slotwatch plan {shlex.quote(str(file))}")
    for line in lines:
        out.print(printable(line), soft_wrap=True)


def _document(site: "Site", file: Path | None, plot: Path | None) -> dict[str, Any]:
    return {
        "file": file and str(file),
        "plot": plot and str(plot),
        "sensors": len(site.testbed.sensors),
        "targets": len(site.testbed.targets) - len(site.blind_spots),
        "blind_spots": site.blind_spots,
        "in_degrees": site.frame.in_degrees,
        "unit": site.frame.unit,
        "lists": {f"{entries.kind}s": entries.document() for entries in site.lists},
    }
