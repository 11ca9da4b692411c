"""Keeps a power switch in the state that is wanted, however often it fails, and reports it."""

import asyncio
import logging
import math
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Self

from slotwatch_protocol import Agent, CameraCommand, ConfigError, Order, Switched

from ._capture_queue import is_stop
from ._config import NodeConfig
from ._errors import SwitchError
from ._switch import MOST_TIMEOUT_SECONDS, explained, load_switch

_log = logging.getLogger(__name__)

_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 0.1, 10.0
#: After this many failures running, nothing waits for the switch, though it is still tried.
_AWAITED_ATTEMPTS = 4
#: A node that is stopping tries so often, but for this long at most: systemd kills it after 15 s.
_STOPPING_ATTEMPTS, _STOPPING_SECONDS = 6, 10.0
#: How often a wait looks whether it is over.
STEP_SECONDS = 0.02


class Supply:
    """A sensor's power, which is cut as the `async with` block begins and as it ends."""

    def __init__(self, config: NodeConfig) -> None:
        assert config.power is not None
        try:
            self._switch = load_switch(config.power, config.switch_options)
        except SwitchError as error:
            raise ConfigError(f"power: {error}") from None
        self.least_off_seconds = config.least_off_seconds
        self.wanted = False
        #: When the switch was asked to be on, if it has confirmed that, and had been off before.
        self.booting_from: float | None = None
        self.problem: str | None = None
        self._power = config.power
        # One thread, so that a request that is slow can never overtake a later one.
        self._thread = ThreadPoolExecutor(1, "switch")
        self._confirmed: bool | None = None  # None while it may be in either state
        self._confirmed_at = -math.inf
        self._cut_owed = False  # even if power is wanted again already
        self._was_cut = False  # the latest request for off was confirmed
        self._failures = 0
        self._news = asyncio.Event()
        self._latest = True, time.monotonic()  # an earlier process may have left it on
        self._agent: Agent[CameraCommand] | None = None
        self._order: Order[CameraCommand] | None = None  # under which switchings are reported
        self._stage: tuple[str, str] | None = None
        self._told: tuple[bool, float] | None = None
        self._stop_at = math.inf

    async def __aenter__(self) -> Self:
        self._task = asyncio.create_task(self._keep(), name="switch")
        return self

    async def __aexit__(self, *_: object) -> None:
        try:
            self._agent = None
            await self.stop()
        finally:
            self._task.cancel()
            self._thread.shutdown(wait=False, cancel_futures=True)
            self._switch.close()
        if self._confirmed is not False:
            _log.error("the power may still be on: the switch has not confirmed that it is off")

    @property
    def is_on(self) -> bool:
        """Whether the switch has confirmed that it is on, and no cut has been asked for since."""
        return self._confirmed is True and not self._cut_owed

    def has_been_on(self, seconds: float) -> bool:
        """Say whether it `is_on`, and the switch confirmed that at least so long ago."""
        return self.is_on and time.monotonic() - self._confirmed_at >= seconds

    @property
    def may_be_on(self) -> bool:
        """Whether the switch has yet to confirm a cut, since the start or since it was asked on."""
        return self._latest[0]

    def want(self, *, on: bool) -> None:
        """Have the power switched. It never waits."""
        if on != self.wanted:
            self.wanted, self.booting_from, self._failures = on, None, 0
            self._cut_owed |= not on and self._confirmed is not False
            self._news.set()

    def follow(self, agent: Agent[CameraCommand]) -> None:
        """Report switchings under the order that `agent` now has, if that asks for them."""
        self._agent, self._order = agent, agent.order
        self._report()

    async def finish(self) -> None:
        """Wait until the switch has obeyed or has failed often, or the order is replaced."""
        while self._agent and self._agent.order is self._order:
            if self._has_obeyed or self._failures >= _AWAITED_ATTEMPTS:
                break
            await asyncio.sleep(STEP_SECONDS)
        # A run that has stopped its devices may end, and must then be owed no more results.
        if self._order and is_stop(self._order.command):
            self._order = None

    async def stop(self) -> None:
        """Cut the power because the node is stopping, and wait a limited time for that."""
        self.want(on=False)
        if self._stop_at == math.inf:
            self._stop_at, self._failures = time.monotonic() + _STOPPING_SECONDS, 0
            self._news.set()
        while not self._has_obeyed:
            if self._failures >= _STOPPING_ATTEMPTS or time.monotonic() >= self._stop_at:
                return
            await asyncio.sleep(STEP_SECONDS)

    @property
    def _has_obeyed(self) -> bool:
        return self._confirmed is self.wanted and not self._cut_owed

    async def _keep(self) -> None:
        while True:
            self._news.clear()
            on, since = self._latest
            rest = 0.0 if on else since + self.least_off_seconds - time.monotonic()
            if self._has_obeyed:
                await self._news.wait()
            elif rest > 0:
                await self._pause(rest)
            elif not await self._turn(on=self.wanted and not self._cut_owed):
                doubled = _FIRST_PAUSE_SECONDS * 2 ** min(self._failures - 1, 10)
                await self._pause(min(doubled, _LONGEST_PAUSE_SECONDS))

    async def _pause(self, seconds: float) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self._news.wait()

    async def _turn(self, *, on: bool) -> bool:
        """Ask the switch once, and say whether it has confirmed."""
        asked, self._confirmed = time.monotonic(), None
        if on:
            self._note(on=True)
        try:
            async with asyncio.timeout(2 * MOST_TIMEOUT_SECONDS):  # a driver may never return
                loop = asyncio.get_running_loop()
                await loop.run_in_executor(self._thread, lambda: self._switch.turn(on=on))
        except Exception as error:
            self._failures += 1
            # It does not say which way, so that a dead switch is one problem, and not one a slot.
            self._set_problem(f"cannot switch the power: {explained(error, self._power)}")
        else:
            self._failures, self._confirmed, self._confirmed_at = 0, on, time.monotonic()
            self.booting_from = asked if on and self._was_cut else None
            self._note(on=on)
            self._set_problem(None)
        if not on:
            self._cut_owed, self._was_cut = False, self._confirmed is False
        return self._confirmed is on

    def _set_problem(self, problem: str | None) -> None:
        if problem != self.problem:
            self.problem = problem
            _log.warning("%s", problem or "the switch works again")
            if self._agent:
                self._agent.announce()

    def _note(self, *, on: bool) -> None:
        if on != self._latest[0]:
            self._latest = on, time.monotonic()
            self._report()

    def _report(self) -> None:
        if not (self._agent and (order := self._order) and order.command.report_power):
            return
        stage = order.command.run, order.command.stage
        if (stage, self._latest) != (self._stage, self._told):
            self._stage, self._told = stage, self._latest
            on, at = self._latest[0], order.clock.at(self._latest[1])
            slot = max(0, order.command.grid.slot_at(at.time))
            self._agent.record(order, [Switched(slot=slot, on=on, at=at)])
