"""A counted job's progress: a bar on a terminal, and now and then a line in a log."""

import time
from typing import Self

from ._output import err

_LOG_SECONDS = 2.0


class CountProgress:
    """Shows on standard error how many of `total` things are done."""

    def __init__(self, things: str, total: int) -> None:
        from rich.progress import MofNCompleteColumn, Progress

        self._things, self._total, self._done = things, total, 0
        self._logged_at = time.monotonic()
        columns = *Progress.get_default_columns(), MofNCompleteColumn()
        self._bar = Progress(*columns, console=err, transient=True)
        self._task = self._bar.add_task(things.capitalize(), total=total)

    def __enter__(self) -> Self:
        if err.is_terminal:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._bar.live.stop()

    def advance(self) -> None:
        """Count one more as done."""
        self._done += 1
        self._bar.advance(self._task)
        due = self._done == self._total or time.monotonic() >= self._logged_at + _LOG_SECONDS
        if due and not err.is_terminal:
            self._logged_at = time.monotonic()
            err.print(f"{self._done:,} of {self._total:,} {self._things}")
