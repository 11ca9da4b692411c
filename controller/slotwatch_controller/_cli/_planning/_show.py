"""The `show` command."""

from functools import partial
from itertools import islice
from pathlib import Path
from typing import Annotated

import typer

from ..._reports.plots import check_plot_file, plot_floor_plan
from ..._reports.terminal import abridged, counted, print_json, warned
from ..._testbed import SINK, Point, Sensor, Testbed, neighbours, read_testbed
from .._options import JsonFlag, SlotOption, TestbedFile
from ._tables import MOST_ROWS, print_heading, print_table

_FloorPlanOption = Annotated[
    Path | None,
    typer.Option("--plot", metavar="FILE", help="Draw the floor plan to a PNG, SVG or PDF file."),
]


def show(
    file: TestbedFile,
    slot: SlotOption = None,
    plot: _FloorPlanOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Show a testbed as it was read."""
    if plot:
        check_plot_file(plot)
    draw = partial(plot_floor_plan, plot) if plot else None
    print_testbed(warned(read_testbed(file, slot_seconds=slot, preview=draw)), as_json=as_json)


def print_testbed(testbed: Testbed, *, as_json: bool) -> None:
    """Print a testbed, with no password."""
    if as_json:
        print_json(testbed.document())
        return
    print_heading(testbed)
    _print_targets(testbed)
    _print_sensors(testbed)


def _print_targets(testbed: Testbed) -> None:
    shown = dict(islice(testbed.targets.items(), MOST_ROWS))
    covered_by: dict[str, list[str]] = {name: [] for name in shown}
    for name, sensor in testbed.sensors.items():
        for covered in shown.keys() & sensor.covers:
            covered_by[covered].append(name)
    several_ledpis = len({target.ledpi for target in testbed.targets.values()}) > 1
    rows = (
        (
            name,
            f"{counted(target.window, 'slot')} ({target.window * testbed.slot_seconds:,.10g} s)",
            "" if target.pin is None else str(target.pin),
            target.ledpi if several_ledpis else "",
            _on_globe(testbed, target.at),
            abridged(covered_by[name]),
        )
        for name, target in shown.items()
    )
    print_table(
        ("target", "window", "pin", "LED Pi", "position", "covered by"), rows, len(testbed.targets)
    )


def _print_sensors(testbed: Testbed) -> None:
    near = neighbours(testbed.links or {})
    rows = (
        (
            name,
            _on_globe(testbed, sensor.at),
            abridged(sensor.covers) or ("nothing (a relay)" if testbed.has_links else "nothing"),
            abridged(sorted(near.get(name, ()), key=lambda end: end != SINK), most=4),
            _power(sensor),
            _switch(sensor),
            sensor.masked_camera or "",
            ", ".join(f"{key} = {value}" for key, value in sensor.camera_options.items()),
        )
        for name, sensor in testbed.sensors.items()
    )
    headings = ("sensor", "position", "covers", "links", "power", "switch", "camera", "options")
    print_table(headings, rows, len(testbed.sensors))


def _on_globe(testbed: Testbed, at: Point | None) -> str:
    """Name the hemispheres, so that a lost sign or a swap is seen."""
    if not (at and testbed.in_degrees):
        return ""
    lon, lat = at
    return f"{abs(lat):.5f} {'S' if lat < 0 else 'N'}, {abs(lon):.5f} {'W' if lon < 0 else 'E'}"


def _switch(sensor: Sensor) -> str:
    power = sensor.masked_power or {}
    parts = [power] if isinstance(power, str) else [f"{key} = {power[key]}" for key in power]
    return ", ".join([*parts, *(f"{k} = {v}" for k, v in sensor.masked_power_options.items())])


def _power(sensor: Sensor) -> str:
    figures = {"W": sensor.watts, "W idle": sensor.idle_watts, "Wh": sensor.battery_wh}
    return ", ".join(f"{n:,g} {unit}" for unit, n in figures.items() if n is not None)
