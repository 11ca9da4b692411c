"""A rig with no hardware: a broker and the real daemons, in processes of their own."""

import json
import signal
import socket
import tempfile
import time
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Self

from slotwatch_controller.plugin import InputError, RigError, Testbed
from slotwatch_protocol import Broker

from . import _capacity
from ._devices import BOOT_SECONDS, Devices, write_config
from ._faults import BROKER, CONTROLLER, DAMAGE, KINDS, Fault
from ._process import Process, program_of, stop
from ._wall_clock import WallClock
from ._wiring import Wiring
from ._world import World

_LOOPBACK = "127.0.0.1"
_BROKER_START_SECONDS = 30.0
_CONNECT_SECONDS = 5.0


class SimulatedRig:
    """The devices of a testbed, running for as long as a `with` block lasts.

    With no `broker`, the embedded one is started on a free loopback port. The rig is built so
    that each of `faults` can be made, and touches nothing but what it names. A sensor that has
    `power` gets a simulated switch, and its camera needs `boot_seconds`.
    """

    def __init__(
        self,
        testbed: Testbed,
        *,
        broker: Broker | None = None,
        faults: Sequence[Fault] = (),
        boot_seconds: float | None = None,
    ) -> None:
        self._boot_seconds = BOOT_SECONDS if boot_seconds is None else boot_seconds
        self._wiring = Wiring(testbed)
        self.testbed = self._wiring.wired()
        self.devices = {*self._wiring.boards, *testbed.sensors}
        self.big = len(self.devices) > _capacity.MOST_SEPARATE_DEVICES
        self._embedded = broker is None
        self._faults = [fault for fault in faults if fault.strikes_process(testbed)]
        self._habits = [fault for fault in faults if fault.precedes_run]
        self._check_faults()
        open_files = _capacity.raise_file_limit()
        self._groups = self._group_devices(open_files)
        _capacity.check_memory(len(self.devices), processes=len(self._groups))
        if self._embedded:
            _capacity.check_connections(len(self.devices), open_files=open_files)
        self.broker = broker or Broker.from_url(f"mqtt://{_LOOPBACK}:{_free_port()}")
        self.processes: list[Process] = []
        self.wall_clocks: dict[Process, WallClock] = {}
        self._named: dict[str, Process] = {}

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            # Only we can read this folder, whose files may hold the broker's password.
            parent = _capacity.memory_disk(len(self.devices)) if self.big else None
            folder = tempfile.TemporaryDirectory(prefix="slotwatch-demo-", dir=parent)
            self._folder = Path(stack.enter_context(folder))
            world = self._folder / "world"
            self._world = World.create(world, cells=self._wiring.cells)
            stack.callback(self._world.close)
            for fault in self._habits:
                self.damage(fault)
            devices = Devices(
                self._wiring,
                self.broker,
                self._folder,
                world=world,
                small_frames=self.big,
                boot_seconds=self._boot_seconds,
            )
            daemons = [self._enrol(names[0], devices.process(names)) for names in self._groups]
            if self._embedded:
                broker = self._enrol(BROKER, self._broker_process())
                self._await_broker(self._start([broker], stack)[0])
            else:
                self._probe_broker()
            self._start(daemons, stack)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def controller(self, options: Sequence[str], *, resume_options: Sequence[str] = ()) -> Process:
        """Return `slotwatch run` on this rig, yet to be started. Restarted, it resumes its run."""
        command = self._command("run")
        process = Process(
            "the controller",
            program_of("slotwatch"),
            [*command, *options],
            stop_signal=signal.SIGINT,
            restart_arguments=[*command, "--resume", *resume_options],
        )
        return self._enrol(CONTROLLER, process)

    def server(self, options: Sequence[str]) -> Process:
        """Return `slotwatch serve` on this rig, yet to be started."""
        command = [*self._command("serve"), *options]
        process = Process("the server", program_of("slotwatch"), command)
        return self._enrol(CONTROLLER, process)

    def process(self, name: str) -> Process:
        """Return the process that a fault names."""
        return self._named[name]

    def damage(self, fault: Fault) -> None:
        """Damage the LED or the camera that `fault` names."""
        wiring = self._wiring
        cells = wiring.led_cells if KINDS[fault.kind] == "target" else wiring.camera_cells
        self._world.inflict(cells[fault.name], DAMAGE[fault.kind])

    def _command(self, verb: str) -> list[str]:
        testbed = self._folder / "testbed.json"
        testbed.write_text(json.dumps(self._wiring.document()), encoding="utf-8")
        config = write_config(self._folder / "controller.toml", self.broker)
        return [verb, str(testbed), "--config", str(config)]

    def _check_faults(self) -> None:
        for fault in self._faults:
            if fault.name == BROKER and BROKER not in self.devices and not self._embedded:
                raise InputError(
                    f"--fault {fault}: the demo breaks only a broker that it has started; "
                    "leave out --broker"
                )

    def _group_devices(self, open_files: int) -> list[Sequence[str]]:
        """Say which devices share each process. LEDs never wait behind the cameras' work."""
        alone = {fault.name for fault in self._faults} if self.big else self.devices
        groups: list[Sequence[str]] = []
        for names in (self._wiring.boards, self.testbed.sensors):
            groups += [[name] for name in names if name in alone]
            sharing = [name for name in names if name not in alone]
            groups += _capacity.share_out(sharing, open_files=open_files)
        return groups

    def _enrol(self, name: str, process: Process) -> Process:
        """Let faults find `process` by `name`, unless a device has that name already."""
        first = self._named.setdefault(name, process) is process
        if first and any((fault.kind, fault.name) == ("skew", name) for fault in self._faults):
            clock = WallClock(self._folder / f"clock-{len(self.wall_clocks)}")
            self.wall_clocks[process] = clock
            process.environment = {**process.environment, **clock.environment}
        return process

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
        raise RigError(process.describe_end())

    def _probe_broker(self) -> None:
        errors = []
        for member in self.broker.members:
            try:
                with socket.create_connection((member.host, member.port), _CONNECT_SECONDS):
                    return
            except (OSError, UnicodeError) as error:
                errors.append(f"{member} ({error})")
        raise RigError(
            f"cannot reach the broker at {' or '.join(errors)}; "
            "start it, or leave out --broker to use the embedded one"
        )


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind((_LOOPBACK, 0))
        return int(probe.getsockname()[1])
