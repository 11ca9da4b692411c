"""Writes the files of a simulated rig's devices, and describes the processes that run them."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import tomli_w

from slotwatch_protocol import Broker

from ._camera import View
from ._capacity import cores_in_turn
from ._pins import board_address, board_environment
from ._process import Process, program_of
from ._wiring import Wiring

# Frames are tiny, and a pool of numerical threads in every daemon only takes time to start.
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1"}
_SMALL_QUOTA_MEGABYTES = 0.25
#: How long a camera that has a switch takes to boot, unless the user says.
BOOT_SECONDS = 1.0


class Devices:
    """The daemons of a wired testbed, with their files in `folder`."""

    def __init__(
        self,
        wiring: Wiring,
        broker: Broker,
        folder: Path,
        *,
        world: Path,
        small_frames: bool,
        boot_seconds: float = BOOT_SECONDS,
    ) -> None:
        self._wiring = wiring
        self._broker = broker
        self._folder = folder
        self._world = world
        self._small_frames = small_frames
        self._boot_seconds = boot_seconds
        self._cores = cores_in_turn()

    def process(self, names: Sequence[str]) -> Process:
        """Return a process, yet to be started, for `names`: all cameras, or all LED Pis."""
        if names[0] in self._wiring.boards:
            return self._ledpis(names)
        return self._cameras(names)

    def _ledpis(self, names: Sequence[str]) -> Process:
        arguments = []
        for name in names:
            board = self._wiring.boards[name]
            state = self._folder / f"ledpi-{board.first_cell}"
            self._furnish(state, name=name, leds=board.pins)
            arguments += [str(state), board_address(self._world, board.first_cell)]
        if len(names) > 1:
            return _host("LED Pis", names, "slotwatch_sim._host:ledpis", arguments)
        pins = board_environment(self._world, board.first_cell)
        return _daemon(f"LED Pi {name}", program_of("slotwatch-ledpi"), state, pins)

    def _cameras(self, names: Sequence[str]) -> Process:
        states = [self._camera(name) for name in names]
        if len(names) > 1:
            host = _host("cameras", names, "slotwatch_sim._host:cameras", list(map(str, states)))
            return replace(host, core=next(self._cores))
        return _daemon(f"camera {names[0]}", program_of("slotwatch-node"), states[0], {})

    def _camera(self, name: str) -> Path:
        cell = self._wiring.camera_cells[name]
        sensor = self._wiring.testbed.sensors[name]
        state = self._folder / f"camera-{cell}"
        address = View(
            world=self._world,
            cell=cell,
            leds=tuple(sorted(self._wiring.led_cells[target] for target in sensor.covers)),
            small=self._small_frames,
            boot_seconds=self._boot_seconds if sensor.power else None,
        ).save(state.with_suffix(".json"))
        settings: dict[str, Any] = {"power": address} if sensor.power else {}
        if not sensor.covers and self._wiring.testbed.has_links:
            self._furnish(state, name=name, relay=True, **settings)
            return state
        if self._small_frames:
            settings["quota_megabytes"] = _SMALL_QUOTA_MEGABYTES
        self._furnish(state, name=name, camera=address, **settings)
        return state

    def _furnish(self, state: Path, **settings: Any) -> None:
        """Make a daemon's files. They are named by number, since a device's name is any text."""
        state.mkdir()
        testbed = self._wiring.testbed.name
        write_config(state.with_suffix(".toml"), self._broker, testbed=testbed, **settings)


def write_config(path: Path, broker: Broker, **settings: Any) -> Path:
    """Write a device's or a controller's file, which only its owner may read."""
    table = broker.model_dump(mode="json", exclude_none=True)
    if broker.password is not None:
        table["password"] = broker.password.get_secret_value()
    path.touch(mode=0o600)
    path.write_text(tomli_w.dumps({"version": 1, **settings, "broker": table}), encoding="utf-8")
    return path


def _daemon(label: str, program: str, state: Path, environment: dict[str, str]) -> Process:
    arguments = ["--config", str(state.with_suffix(".toml")), "--state", str(state)]
    return Process(label, program, arguments, state.with_suffix(".log"), _ONE_THREAD | environment)


def _host(kind: str, names: Sequence[str], program: str, arguments: Sequence[str]) -> Process:
    label = f"the process of {len(names)} {kind} ({names[0]} and others)"
    return Process(label, program, arguments, Path(arguments[0]).with_suffix(".log"), _ONE_THREAD)
