"""Time on power and energy in words, the same in a summary and on a report's page."""

from collections.abc import Iterator, Mapping
from typing import Any

from ._numbers import shown
from ._output import abridged


def power_lines(camera_time: Mapping[str, Any], peak_powered: int) -> Iterator[tuple[str, str]]:
    """Yield a heading and a text for each figure. Only a switch's times are called measured."""
    if not camera_time.get("all_on_seconds"):  # no slot was played, or the server is older
        return
    switched, unswitched = camera_time["switched"], camera_time["unswitched"]
    run_seconds = camera_time["all_on_seconds"] / len(switched | unswitched)
    if switched:
        yield "On power, by the switches", _share(switched, run_seconds)
        counting = ", counting a sensor with no switch only in its slots" if unswitched else ""
        yield "Most cameras on power at once", f"{peak_powered:,}{counting}"
    if unswitched:
        yield "In use, with no switch", _share(unswitched, run_seconds)
        yield (
            "Saved only on paper",
            f"nothing cuts the power of {abridged(list(unswitched))}, which may draw as much "
            "between pictures; see `power` in the testbed file",
        )
    planned, all_on = camera_time["planned_seconds"], camera_time["all_on_seconds"]
    yield "The plan's time on", f"{planned:,.1f} s, against {all_on:,.1f} s always on"
    if camera_time["wh"] is not None:
        figures = {
            "": camera_time["wh"],
            " if those with no switch draw all the time": unswitched and camera_time["most_wh"],
            " planned": camera_time["planned_wh"],
            " always on": camera_time["all_on_wh"],
        }
        known = (f"{shown(wh)} Wh{of}" for of, wh in figures.items() if isinstance(wh, float))
        yield "Energy, at the testbed's watts", "; ".join(known)


def _share(seconds: Mapping[str, float], run_seconds: float) -> str:
    on, always = sum(seconds.values()), len(seconds) * run_seconds
    return f"{on:,.1f} s of {always:,.1f} s ({on / always:.0%}), warm-up included"
