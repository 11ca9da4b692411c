"""A small rig on Mosquitto, each of whose programs is a process, of any release."""

import re
from contextlib import ExitStack

import httpx
import tomli_w

from slotwatch_sim._camera import View
from slotwatch_sim._pins import board_environment
from slotwatch_sim._world import PINS_PER_BOARD, World
from support.brokers import mosquitto
from support.commands import Command
from support.releases import CURRENT
from support.waiting import PATIENCE_SECONDS, wait_until

PINS = {"a": 17, "b": 27, "c": 22}
#: Only cam1 sees b, and only cam2 sees c. No plan needs the spare.
COVERS = {"cam1": ["a", "b"], "cam2": ["c"], "spare": ["a"]}

TOKEN = "a-token-for-the-tests"


class Rig:
    """Everything that it starts ends with its `with` block.

    `machine` is a list of words from `support.machines`.
    """

    def __init__(self, folder):
        self.folder = folder
        self.testbed = folder / "bench.toml"
        self.state = folder / "controller"
        self.world = folder / "world"
        self._commands = []

    def __enter__(self):
        World.create(self.world, cells=PINS_PER_BOARD + len(COVERS)).close()
        self.write_testbed()
        self._stack = ExitStack()
        self.broker = self._stack.enter_context(mosquitto(self.folder))
        return self

    def __exit__(self, *_):
        self.cut_power()
        self._stack.close()

    def write_testbed(self, *, window=4, slot_seconds=0.5):
        document = {
            "name": "bench",
            "slot_seconds": slot_seconds,
            "targets": {name: {"window": window, "pin": pin} for name, pin in PINS.items()},
            "sensors": {name: {"covers": covers} for name, covers in COVERS.items()},
        }
        self.testbed.write_text(tomli_w.dumps(document))

    def cut_power(self):
        """Kill every process, the broker too."""
        for command in self._commands:
            command.kill()
        self._commands.clear()
        self.broker.kill()

    # Devices.

    def cameras(self, names=COVERS, **how):
        """Start some cameras' daemons, and return them by name once all have connected."""
        cameras = {name: self.camera(name, **how) for name in names}
        self.await_connection(*cameras.values())
        return cameras

    def camera(self, name, *, address=None, state=None, power=None, **how):
        """Start a camera's daemon. Its state folder has its name, unless `state` gives another."""
        state = self.folder / (state or name)
        if address is None:
            cell = PINS_PER_BOARD + list(COVERS).index(name)
            view = View(world=self.world, cell=cell, leds=[PINS[t] for t in COVERS[name]])
            address = view.save(state.with_suffix(".json"))
        settings = {"name": name, "camera": address} | ({"power": power} if power else {})
        return self._daemon("slotwatch-node", state, settings, **how)

    def ledpi(self, **how):
        settings, pins = {"name": "ledpi", "leds": PINS}, board_environment(self.world, 0)
        return self._daemon("slotwatch-ledpi", self.folder / "ledpi", settings, **how, extra=pins)

    def await_connection(self, *daemons):
        eventually(lambda: all("connected to" in daemon.stderr for daemon in daemons))

    def pictures(self, camera, run="*"):
        """Return the pictures on a camera's own disk, as the wall time of each by its slot."""
        files = (self.folder / camera / "pictures").glob(f"*-{run}/*.jpg")
        return {int(file.stem): file.stat().st_mtime for file in files}

    # Controllers.

    def slotwatch(self, *arguments, **how):
        """Start a command on the controller's state folder."""
        return self._start("slotwatch", [*arguments, "--state", self.state], **how)

    def run(self, *options, **how):
        """Start `slotwatch run` on the broker."""
        broker = "--broker", self.broker.url
        return self.slotwatch("run", self.testbed, *broker, "--json", *options, **how)

    def serve(self, *options, **how):
        """Start `slotwatch serve`, and return it once it answers."""
        places = "--broker", self.broker.url, "--listen", "127.0.0.1:0"
        server = Server(self.slotwatch("serve", self.testbed, *places, *options, **how))
        self._stack.callback(server.http.close)
        return server

    def _daemon(self, program, state, settings, **how):
        config = state.with_suffix(".toml")
        common = {"version": 1, "testbed": "bench", "broker": {"url": self.broker.url}}
        config.write_text(tomli_w.dumps(common | settings))
        return self._start(program, ["--config", config, "--state", state], **how)

    def _start(self, program, arguments, *, release=CURRENT, machine=(), extra=None):
        # A pool of numerical threads in every process would only take time to start.
        environment = {"SLOTWATCH_TOKEN": TOKEN, "OPENBLAS_NUM_THREADS": "1"} | (extra or {})
        words = [*machine, *release.words(program), *arguments]
        self._commands.append(Command(words, self.folder, environment | release.environment))
        return self._commands[-1]


class Server:
    """A `slotwatch serve` process, and its routes."""

    def __init__(self, command):
        def announced():
            assert command.process.poll() is None, command.stderr
            return re.search(r"http://127\.0\.0\.1:\d+(?=\D)", command.stderr)

        self.command = command
        self.url = eventually(announced)[0]
        self.http = httpx.Client(
            base_url=f"{self.url}/api/v1",
            headers={"Authorization": f"Bearer {TOKEN}"},
            timeout=PATIENCE_SECONDS,
            trust_env=False,
        )
        self.get("/state")

    def get(self, path, **query):
        return _document(self.http.get(path, params=query))

    def post(self, path, **body):
        return _document(self.http.post(path, json=body))

    def playing(self, *, slot=0):
        """Wait until a run has reached `slot`, and return what the state says of that run."""

        def reached():
            run = self.get("/state")["run"]
            return run and run["slot"] is not None and run["slot"] >= slot and run

        return eventually(reached)


def eventually(condition):
    """Wait for something that takes a file's reading or a request to find out."""
    __tracebackhide__ = True
    return wait_until(condition, poll_seconds=0.1)


def missed_windows(report, target):
    """Return the first slot of each window of `target` that a report lists as missed."""
    window = report["targets"][target]["window"]
    return {
        first
        for miss in report["missed"]
        if miss["target"] == target
        for first in range(miss["first_slot"], miss["last_slot"] - window + 2)
    }


def _document(response):
    assert response.is_success, response.text
    return response.json()
