"""A run's progress: one live line on a terminal, and a line for each step in a log."""

import time
from collections.abc import Mapping, Sequence
from typing import Any, Self

from ._output import abridged, err, printable

#: Devices are heard within a heartbeat: until then, their absence is no news.
_QUIET_SECONDS = 3.0
_LOGGED_STEPS = 10


class RunProgress:
    """Shows on standard error what a run is doing."""

    def __init__(self) -> None:
        from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

        self._bar = Progress(
            SpinnerColumn(),
            TimeElapsedColumn(),
            BarColumn(bar_width=24),
            TextColumn("{task.description}", markup=False),
            console=err,
            transient=True,
            refresh_per_second=5,
        )
        self._task = self._bar.add_task("", total=None)
        self._logged: object = None
        self._started_at = time.monotonic()
        self._past_gathering = False

    def __enter__(self) -> Self:
        if err.is_terminal:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if err.is_terminal:
            self._bar.stop()

    def show(self, run: Mapping[str, Any], overdue: Sequence[str]) -> None:
        """Bring the display up to date with `run`, as the API's state has it."""
        slot, slots = run["slot"], run["slots"]
        self._past_gathering |= run["phase"] != "gathering"
        self._bar.update(self._task, completed=slot or 0, total=slots)
        if slot is None:
            self.say(self._phase(run))
            return
        parts = [f"slot {slot} {f'of {slots}' if slots else 'until stopped'}"]
        if "devices" in run:  # an older server does not say
            parts.append(f"{run['devices_present']} of {run['devices']} devices present")
        if overdue:
            parts.append(f"overdue: {abridged(overdue)}")
        self.say(", ".join(parts), step=(slot * _LOGGED_STEPS // slots if slots else 0, overdue))

    def say(self, text: str, *, step: object = None) -> None:
        """Show `text`. A log gets it only when `step` changes, which is by default the text."""
        if err.is_terminal:
            self._bar.update(self._task, description=printable(text))
        elif text and (step or text) != self._logged:
            self._logged = step or text
            err.print(printable(text))

    def _phase(self, run: Mapping[str, Any]) -> str:
        waited = time.monotonic() - self._started_at > _QUIET_SECONDS
        match run["phase"]:
            case "gathering" | "waiting" if run["hindrances"] and waited:
                return f"waiting for the rig ({run['hindrances'][0]})"
            case "gathering" if not self._past_gathering:
                return "waiting for the rig"
            case "preflight":
                return "preflight: the cameras learn their LEDs"
            case "closing":
                return "turning the devices off and collecting their results"
        return ""
