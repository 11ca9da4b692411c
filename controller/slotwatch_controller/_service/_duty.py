"""Sees a server's run through. An endless run is kept going until a person stops it."""

import asyncio
import logging
import time
from contextlib import suppress

from .._errors import BusyError, ControllerError, RigError
from .._model import RunSpec
from .._runs import Runner

_log = logging.getLogger(__name__)

_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 1.0, 30.0


class Duty:
    """One run that a server was asked to play and, if it is endless, all of its successors."""

    def __init__(self, runner: Runner, run: str, spec: RunSpec, *, wait_seconds: float) -> None:
        #: The run that is playing, or was last.
        self.run = run
        self.spec = spec
        self._runner, self._wait_seconds = runner, wait_seconds
        self._stop = asyncio.Event()
        self._settled = asyncio.Event()
        self._unrecorded: str | None = None  # why a stop is not on the disk yet
        self._pause_seconds = _FIRST_PAUSE_SECONDS
        self._logged: str | None = None
        runner.view.begin(run, spec)

    def stop(self) -> None:
        """Have the run aborted, and no other follow it."""
        self._stop.set()

    async def stopped(self) -> None:
        """Wait for a stop to take effect. Raises RigError while it cannot be written down."""
        await self._settled.wait()
        if self._unrecorded:
            raise RigError(self._unrecorded)

    async def carry_out(self) -> str:
        """Play until there is no more to play, and return the last verdict.

        Cancelling this leaves the run for the next server to take up.
        """
        try:
            problem = await self._attempt()
            while self.spec.endless and not self._stop.is_set():
                await self._pause(problem or f"run {self.run} has ended, and another will follow")
                if not self._stop.is_set():
                    problem = await self._attempt()
            if self._stop.is_set():
                await self._record_stop()
            elif problem:
                return "error"
            with suppress(ControllerError):
                return await self._runner.stored.verdict(self.run)
            return "error"
        finally:
            self._settled.set()

    async def _attempt(self) -> str | None:
        """Play the run, or its successor, and return the problem that cut it short, if any."""
        began_at = time.monotonic()
        try:
            if self.spec.endless:
                self.run = await self._runner.successor(self.run)
            await self._runner.play(
                self.run,
                stop=self._stop,
                wait_seconds=self._wait_seconds,
                on_duty=self.spec.endless,
            )
            # Another process on this store may have played the run, and been stopped.
            if await self._runner.was_aborted(self.run):
                self.stop()
        except Exception as error:
            return self._describe(error)
        finally:
            if time.monotonic() - began_at > _LONGEST_PAUSE_SECONDS:
                self._pause_seconds = _FIRST_PAUSE_SECONDS
        return None

    async def _pause(self, problem: str) -> None:
        seconds = self._next_pause()
        self._runner.view.wait(f"{problem}; trying again within {seconds:g} s")
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self._stop.wait()

    async def _record_stop(self) -> None:
        """Write the stop down, for as long as that takes: or else a restart would undo it."""
        while True:
            try:
                self.run = await self._runner.record_stop(self.run)
            except BusyError as error:  # the run is another process's to end
                self._unrecorded = str(error)
                return
            except Exception as error:
                self._unrecorded = (
                    f"run {self.run} is stopped, but a restart would take it up until that can be "
                    f"written down: {self._describe(error)}"
                )
                self._runner.view.wait(self._unrecorded)
                self._settled.set()
                await asyncio.sleep(self._next_pause())
            else:
                self._unrecorded = None
                return

    def _next_pause(self) -> float:
        seconds = self._pause_seconds
        self._pause_seconds = min(2 * seconds, _LONGEST_PAUSE_SECONDS)
        return seconds

    def _describe(self, error: Exception) -> str:
        """Return `error` in words, and log it unless it repeats the last."""
        foreseen = isinstance(error, ControllerError)
        problem = str(error) if foreseen else f"{type(error).__name__}: {error}"
        if problem != self._logged:
            self._logged = problem
            _log.error("run %s: %s", self.run, problem, exc_info=None if foreseen else error)
        return problem
