"""A rig with no hardware: a broker and the real daemons, each in a process of its own."""

import json
import os
import signal
import socket
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

import tomli_w

from slotwatch_controller._errors import InputError, RigError
from slotwatch_controller._testbed import Testbed
from slotwatch_protocol import Broker

from ._camera import View
from ._faults import Fault
from ._pins import board_environment
from ._process import Process, stop
from ._wiring import Wiring
from ._world import Damage, World

_LOOPBACK = "127.0.0.1"
_BROKER_START_SECONDS = 30.0
_CONNECT_SECONDS = 5.0
_DAEMON_BYTES = 64 * 2**20
# Frames are tiny, and a pool of numerical threads in every daemon only takes time to start.
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1"}


class SimulatedRig:
    """The devices of a testbed, running for as long as a `with` block lasts.

    With no `broker`, the embedded one is started on a free loopback port.
    """

    def __init__(self, testbed: Testbed, *, broker: Broker | None = None) -> None:
        self.testbed = testbed
        self._wiring = Wiring(testbed)
        _check_memory(len(self._wiring.boards) + len(testbed.sensors))
        self._embedded = broker is None
        self.broker = broker or Broker.from_url(f"mqtt://{_LOOPBACK}:{_free_port()}")
        self.processes: list[Process] = []

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            # Only we can read this folder, whose files may hold the broker's password.
            folder = tempfile.TemporaryDirectory(prefix="slotwatch-demo-")
            self._folder = Path(stack.enter_context(folder))
            self._world_file = self._folder / "world"
            self._world = World.create(self._world_file, cells=self._wiring.cells)
            stack.callback(self._world.close)
            if self._embedded:
                self._await_broker(self._start([self._broker_process()], stack)[0])
            else:
                self._probe_broker()
            self._start([*self._ledpis(), *self._cameras()], stack)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def controller(self, options: Sequence[str]) -> Process:
        """Return `slotwatch run` on this rig with `options`, yet to be started."""
        testbed = self._folder / "testbed.json"
        testbed.write_text(json.dumps(self._wiring.document()), encoding="utf-8")
        config = self._write_config(self._folder / "controller.toml")
        return Process(
            "the controller",
            "slotwatch_controller._cli:main",
            ["run", str(testbed), "--config", str(config), *options],
            stop_signal=signal.SIGINT,
        )

    def inflict(self, fault: Fault) -> None:
        """Make `fault` happen now."""
        match fault.kind:
            case "blind":
                self._world.inflict(self._wiring.camera_cells[fault.name], Damage.BLIND)
            case "dead-led":
                self._world.inflict(self._wiring.led_cells[fault.name], Damage.DEAD)
            case "stuck-led":
                self._world.inflict(self._wiring.led_cells[fault.name], Damage.STUCK)
            case _:
                raise InputError(f"the simulated rig has no fault of the kind {fault.kind!r}")

    def _start(self, processes: list[Process], stack: ExitStack) -> list[Process]:
        stack.callback(stop, processes)
        for process in processes:
            try:
                process.start()
            except OSError as error:
                raise RigError(f"cannot start {process.label}: {error}") from error
            self.processes.append(process)
        return processes

    def _broker_process(self) -> Process:
        log = self._folder / "broker.log"
        return Process("the broker", "slotwatch_sim._broker:main", [str(self.broker.port)], log)

    def _await_broker(self, process: Process) -> None:
        deadline = time.monotonic() + _BROKER_START_SECONDS
        while process.status is None:
            try:
                return self._probe_broker()
            except RigError:
                if time.monotonic() > deadline:
                    raise
                time.sleep(0.02)
        raise RigError(process.obituary())

    def _probe_broker(self) -> None:
        try:
            socket.create_connection((self.broker.host, self.broker.port), _CONNECT_SECONDS).close()
        except (OSError, UnicodeError) as error:
            raise RigError(
                f"cannot reach the broker at {self.broker.url} ({error}); "
                "start it, or leave out --broker to use the embedded one"
            ) from error

    def _ledpis(self) -> Iterator[Process]:
        for name, board in self._wiring.boards.items():
            yield self._daemon(
                f"LED Pi {name}",
                "slotwatch_ledpi._cli:main",
                self._folder / f"ledpi-{board.first_cell}",
                {"name": name, "leds": board.pins},
                board_environment(self._world_file, board.first_cell),
            )

    def _cameras(self) -> Iterator[Process]:
        for name, sensor in self.testbed.sensors.items():
            cell = self._wiring.camera_cells[name]
            leds = tuple(sorted(self._wiring.led_cells[target] for target in sensor.covers))
            state = self._folder / f"camera-{cell}"
            view = View(world=self._world_file, cell=cell, leds=leds)
            settings = {"name": name, "camera": view.save(state.with_suffix(".json"))}
            yield self._daemon(f"camera {name}", "slotwatch_node._cli:main", state, settings, {})

    def _daemon(
        self,
        label: str,
        program: str,
        state: Path,
        settings: dict[str, Any],
        environment: dict[str, str],
    ) -> Process:
        """Describe a daemon. Its files are named by number, since a device's name is any text."""
        state.mkdir()
        config = self._write_config(
            state.with_suffix(".toml"), testbed=self.testbed.name, **settings
        )
        arguments = ["--config", str(config), "--state", str(state)]
        log = state.with_suffix(".log")
        return Process(label, program, arguments, log, _ONE_THREAD | environment)

    def _write_config(self, path: Path, **settings: Any) -> Path:
        document = {"version": 1, **settings, "broker": _broker_table(self.broker)}
        path.touch(mode=0o600)
        path.write_text(tomli_w.dumps(document), encoding="utf-8")
        return path


def _broker_table(broker: Broker) -> dict[str, str]:
    table: dict[str, str] = broker.model_dump(mode="json", exclude_none=True)
    if broker.password is not None:
        table["password"] = broker.password.get_secret_value()
    return table


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind((_LOOPBACK, 0))
        return int(probe.getsockname()[1])


def _check_memory(daemons: int) -> None:
    """Refuse a testbed that would bring the machine down."""
    room = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // _DAEMON_BYTES
    if daemons > room:
        raise InputError(
            f"the testbed needs {daemons} simulated devices, each a process, and this machine has "
            f"memory for about {room}; use a smaller testbed"
        )
