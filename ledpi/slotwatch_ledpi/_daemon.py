"""The LED daemon: it switches pins at slot boundaries, and reports when each really changed."""

import time
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import gpiozero
from pydantic import Field

from slotwatch_protocol import (
    Agent,
    ConfigError,
    DeviceConfig,
    Edge,
    LedCommand,
    Moment,
    Order,
    header_pins,
    pin_refusal,
)

from ._sequencer import LedChange, LedSequencer


class LedPiConfig(DeviceConfig):
    """An LED Pi's device file. Pins are named here, so no message can reach any other pin."""

    leds: dict[str, Annotated[int, Field(strict=True, ge=0)]]  # BCM numbers, by target


async def serve(
    config: LedPiConfig, state: Path, *, pin_factory: gpiozero.Factory | None = None
) -> None:
    """Light LEDs as commanded until cancelled. All are dark at the start and at the end."""
    with ExitStack() as stack:
        pin_factory = pin_factory or stack.enter_context(header_pins(state))
        leds = {
            name: stack.enter_context(_open_led(name, pin, pin_factory))
            for name, pin in config.leds.items()
        }
        agent = Agent(config, state, role="ledpi", command_type=LedCommand, leds=leds)
        await agent.serve(_Lighting(agent, leds).work())


def _open_led(target: str, pin: int, factory: gpiozero.Factory | None) -> gpiozero.LED:
    try:
        return gpiozero.LED(pin, initial_value=False, pin_factory=factory)
    except Exception as error:
        raise ConfigError(f"leds.{target}: {pin_refusal(pin, error)}") from error


class _Lighting:
    def __init__(self, agent: Agent[LedCommand], leds: dict[str, gpiozero.LED]) -> None:
        self._agent = agent
        self._leds = leds
        self._sequencer = LedSequencer(leds)
        self._order: Order[LedCommand] | None = None

    async def work(self) -> None:
        try:
            while True:
                order = self._agent.order
                self._take_up(order)
                if order is None or await self._play(order):
                    await self._agent.rest(order)
        finally:
            # Closing a pin only lets it float: an LED is dark for certain when it is driven low.
            self._take_up(None)

    def _take_up(self, order: Order[LedCommand] | None) -> None:
        if order is None:
            # A run that has turned every LED off may have ended, and must be owed no more results.
            if self._order and not any(self._order.command.lit.values()):
                self._order = None
            self._switch(self._sequencer.follow(None, None))
            self._order = None
        else:
            self._order = order
            self._switch(self._sequencer.follow(order.command, order.clock.at(time.monotonic())))

    async def _play(self, order: Order[LedCommand]) -> bool:
        """Play `order`, and say whether it ran to its end."""
        while (slot := self._sequencer.next_slot) is not None:
            if not await self._agent.sleep_until(order, order.command.grid.boundary(slot)):
                return False
            self._switch(self._sequencer.advance(order.clock.at(time.monotonic())))
        return True

    def _switch(self, switches: Sequence[LedChange]) -> None:
        # Every pin first and the paperwork after, so that the last edge is punctual too.
        times = [time.monotonic()]
        for switch in switches:
            self._leds[switch.target].value = switch.lit
            times.append(time.monotonic())
        if self._order is None:
            return
        edges = []
        for switch, before, after in zip(switches, times, times[1:], strict=False):
            middle = self._order.clock.at((before + after) / 2)
            at = Moment(time=middle.time, error=middle.error + (after - before) / 2)
            edges.append(Edge(target=switch.target, lit=switch.lit, slot=switch.slot, at=at))
        self._agent.record(self._order, edges)
