"""The search's progress: one live line on a terminal, and a line for each change in a log."""

import time
from typing import TYPE_CHECKING, Self

from rich.live import Live
from rich.spinner import Spinner
from rich.text import Text

from ._output import err

if TYPE_CHECKING:
    from slotwatch_scheduler import Progress

#: A search that ends sooner says nothing, and a log gets no more than a line in this time.
_QUIET_SECONDS = 1.0


class SearchProgress:
    """Shows on standard error the best plan so far."""

    def __init__(self, time_limit: float) -> None:
        self._time_limit = time_limit
        self._started = time.monotonic()
        self._best = "planning"
        self._logged, self._logged_seconds = "", 0.0
        self._spinner = Spinner("dots")
        self._live = Live(console=err, transient=True, get_renderable=self._line)

    def __enter__(self) -> Self:
        if err.is_terminal:
            self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._live.stop()

    def show(self, progress: "Progress") -> None:
        """Bring the display up to date."""
        self._best = f"k = {progress.k:,}, lower bound {progress.lower_bound:,}"
        if progress.stretch is not None:
            self._best = f"k = {progress.k:,}, stretch {progress.stretch:.4g}"
        due = progress.seconds >= self._logged_seconds + _QUIET_SECONDS
        if not err.is_terminal and due and self._best != self._logged:
            self._logged, self._logged_seconds = self._best, progress.seconds
            err.print(f"{progress.seconds:.1f} s: {self._best}")

    def _line(self) -> Spinner:
        elapsed = f"{time.monotonic() - self._started:.0f} of {self._time_limit:g} s"
        self._spinner.update(text=Text(f"{self._best} ({elapsed}; Ctrl-C stops the search)"))
        return self._spinner
