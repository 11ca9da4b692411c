"""A run's progress: one live line on a terminal, and a line for each step in a log."""

from typing import Self

from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from .._engine import Engine
from ._output import abridged, err, printable

#: Devices are heard within a heartbeat: until then, their absence is no news.
_QUIET_SECONDS = 3.0
_LOGGED_STEPS = 10


class RunProgress:
    """Shows on standard error what a run is doing."""

    def __init__(self) -> None:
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

    def __enter__(self) -> Self:
        if err.is_terminal:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if err.is_terminal:
            self._bar.stop()

    def show(self, engine: Engine) -> None:
        """Bring the display up to date."""
        slot, slots = engine.journal.slot, None if engine.spec.endless else engine.spec.slots
        text = printable(_describe(engine))
        if err.is_terminal:
            self._bar.update(self._task, description=text, completed=slot or 0, total=slots)
        elif text and (step := _step(engine, text)) != self._logged:
            self._logged = step
            err.print(text)


def _step(engine: Engine, text: str) -> object:
    """Return something that changes whenever a log is to have another line."""
    if engine.journal.slot is None:
        return text
    return engine.journal.slot * _LOGGED_STEPS // engine.spec.slots, engine.overdue


def _describe(engine: Engine) -> str:
    if engine.journal.slot is not None:
        present = sum(device.present(engine.journal.now) for device in engine.roster)
        devices = f"{present} of {len(engine.roster.devices)} devices present"
        end = "until stopped" if engine.spec.endless else f"of {engine.spec.slots}"
        overdue = f", overdue: {abridged(engine.overdue)}" if engine.overdue else ""
        return f"slot {engine.journal.slot} {end}, {devices}{overdue}"
    match engine.state.phase:
        case "gathering" if engine.hindrances and engine.journal.time > _QUIET_SECONDS:
            return f"waiting for the rig ({engine.hindrances[0]})"
        case "gathering" if not engine.state.revision:
            return "waiting for the rig"
        case "preflight":
            return "preflight: the cameras learn their LEDs"
        case "closing":
            return "turning the devices off and collecting their results"
    return ""
