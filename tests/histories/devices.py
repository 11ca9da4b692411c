"""Boards that run the real daemons, and stand-ins for their cameras, switches and pins."""

import asyncio
import json
import math
import time
from collections import deque
from contextlib import AbstractContextManager
from types import SimpleNamespace
from typing import NamedTuple

from histories.machines import Machine
from histories.processes import Process
from histories.truth import Exposure
from slotwatch_ledpi import _daemon as ledpi
from slotwatch_node import CameraError, Frame, SwitchError
from slotwatch_node import _daemon as node
from slotwatch_node._worker import Shot
from slotwatch_protocol import ConfigError, Edge, Learnt, Lesson, Observation, Record, Status

OUTBOX = "outbox.sqlite"
_EXPOSURE_SECONDS = 0.002
_RESTART_SECONDS = 2  # as in the systemd units


class Device(Machine):
    """A board called `name`. Unless it is `wired`, it lacks that device's view or LEDs."""

    def __init__(self, world, name, host=None, *, wired=True):
        super().__init__(world, host or name)
        self.name, self.wired = name, wired
        self.agent = self._outbox = None
        self._truth = world.truth
        self._identity = {"testbed": world.spec.testbed, "name": name, "broker": world.broker}

    def kill(self, *, silently=False):
        if self.process and self._outbox:
            self._truth.lose(self.name, map(Record.model_validate_json, self._outbox._memory))
        self.agent = self._outbox = None
        super().kill(silently=silently)

    def exited(self, process, error):
        if process is self.process:
            self.world.agenda.after(_RESTART_SECONDS, self.start)
        refused = isinstance(error, ConfigError) and not self.disk.sound
        super().exited(process, None if refused else error)

    def wipe(self):
        self.reboot()
        self.write_off_outbox()
        self.disk.wipe()

    def corrupt(self):
        self.write_off_outbox()
        self.disk.corrupt(OUTBOX)

    def write_off_outbox(self):
        """Tell the truth that what is in the outbox now need never reach a store."""
        rows = self.disk.peek(OUTBOX, "SELECT body FROM records")
        self._truth.excuse(self.name, (Record.model_validate_json(body) for (body,) in rows))

    # What the truth is told.

    def began(self, agent, _work):
        self.agent = agent

    def wrote(self, outbox, records):
        self._outbox = outbox
        self._truth.written += [(self.name, record) for record in records]

    def sent(self, topic, payload):
        if topic.endswith("/status") and self.world.reads_statuses:
            self._truth.hosts[Status.model_validate_json(payload).process] = self.host

    def received(self, topic, payload):
        if self.behind and topic.endswith("/time"):
            self.behind = self.clocks.monotonic() - json.loads(payload)["echo"] > 1


class Habits(NamedTuple):
    """How a snapshot camera, which has no timestamps, is awkward."""

    warm_up_seconds: float = 0  # from the request that wakes it
    awake_seconds: float = 3  # after the last request came
    refuses: bool = False  # while it wakes; else it holds the request
    depth: int = 0
    reply_seconds: float = 0.02
    discard: int | None = None  # in its device file
    boot_seconds: float | None = None  # None if it has no switch; till then it loses requests
    least_boot_seconds: float = 0  # in its device file
    miswired: bool = False  # its switch feeds something else


class Camera(Device):
    unreadable = 0  # its pictures are fresh, but show no LED
    covered = 0
    frozen = 0  # it repeats its last frame
    hung = 0  # it gives no frame
    crashed_at = math.inf  # from then on it gives no frame, until its power is cut
    jammed = 0  # its switch does not answer
    slower = 0  # its boot takes twice as long, for each
    stuck_in = None  # the process whose driver waits for such a frame, until it is replaced

    def __init__(self, *arguments, **options):
        super().__init__(*arguments, **options)
        self.calibration = None, ()  # on its disk: a run, and the targets that it learnt there
        self.last_read = None
        self.habits = self.world.habits.get(self.name, Habits())
        self.has_timestamps = self.world.random.random() < 0.75
        self.has_timestamps &= self.name not in self.world.habits
        self.requests = []  # in true time
        self.switchings = [(0.0, True)]  # in true time; a new plug is on
        self._awake_from = self._awake_until = -math.inf
        self._exposed = deque(maxlen=self.habits.depth + 1)

    async def main(self):
        options = {} if self.habits.discard is None else {"discard": self.habits.discard}
        common = self._identity | {"power": self.habits.boot_seconds and "history:switch"}
        if self.habits.least_boot_seconds:
            common["power_options"] = {"boot_seconds": self.habits.least_boot_seconds}
        config = node.NodeConfig(**common, camera="history:", camera_options=options)
        if self.name in self.world.relays:
            config = node.NodeConfig(**common, relay=True)
        await node.serve(config, self.disk.folder)

    def switch(self, on):
        if on != self.powered:
            self.switchings.append((self.world.agenda.now, on))
            self.crashed_at = (
                math.inf if self.crashed_at < self.world.agenda.now else self.crashed_at
            )
            self._exposed.clear()
            self._awake_until = -math.inf

    @property
    def powered(self):
        return self.switchings[-1][1]

    @property
    def is_up(self):
        if self.habits.boot_seconds is None or self.habits.miswired:
            return True
        booted_at = self.switchings[-1][0] + self.habits.boot_seconds * 2**self.slower
        return self.powered and booted_at <= self.world.agenda.now < self.crashed_at

    def hear_request(self):
        """Return the seconds until the camera is awake."""
        now = self.world.agenda.now
        self.requests.append(now)
        if now > self._awake_until:
            self._awake_from = now + self.habits.warm_up_seconds
        self._awake_until = max(self._awake_from + 0.5, now + self.habits.awake_seconds)
        return max(0, self._awake_from - now)

    @property
    def works(self):
        return self.running and not (self.frozen or self.hung or self.stuck_in is self.process)

    def able(self, run, slot):
        """Say whether it could take a picture in `slot`, if its command asked for one."""
        stood = self.world.agenda.now - self.clocks.stood_until < self.world.spec.slot_seconds
        spec = self.world.spec
        if spec.ledpis and spec.covers[self.name] and self.calibration[0] != run:
            return False  # wiped since the preflight, so that it can read no LED
        order = self.works and not (stood or self.behind) and self.agent and self.agent.order
        return bool(order) and order.command.run == run and order.command.last_slot >= slot

    def wipe(self):
        super().wipe()
        self.calibration = None, ()

    def expose(self):
        now = self.world.agenda.now
        targets = self.world.spec.covers[self.name] if self.wired else ()
        light = {target: self._truth.shines(target, now) for target in targets}
        self._exposed.append(_Picture(now, None if self.frozen else light))
        return self._exposed[0]

    def recorded(self, _agent, order, results):
        for result in results:
            if isinstance(result, Observation):
                when, light = self.last_read
                self._truth.expose(Exposure(self.name, when, order.command, light, result))
            elif self.wired and self.name in self.world.relays and self.is_up:
                self._truth.relayed[self.name].append(self.world.agenda.now)


class _Picture(NamedTuple):
    time: float
    light: dict[str, bool] | None


class CameraThread:
    """The thread in which a driver waits for its camera."""

    def __init__(self, camera):
        self._camera = camera

    def capture(self, job):
        loop, camera = asyncio.get_running_loop(), self._camera
        shot = loop.create_future()

        def ask():
            seconds = camera.hear_request() if camera.is_up else math.inf
            if not seconds:
                expose(time.monotonic())
            elif camera.habits.refuses:
                _fail(shot, "the camera refused the connection")
            elif seconds == math.inf:
                loop.call_at(job.deadline, _fail, shot, "the camera did not answer")
            else:
                loop.call_later(seconds, expose, time.monotonic())

        def expose(requested):
            if camera.hung:
                camera.stuck_in = loop
            else:
                now = time.monotonic()
                exposure = (now - _EXPOSURE_SECONDS, now) if camera.has_timestamps else None
                frame = Frame(camera.expose(), exposure)
                seconds = camera.habits.reply_seconds - camera.world.random.uniform(0, 0.018)
                loop.call_later(seconds, hand_over, frame, requested)

        def hand_over(frame, requested):
            if not shot.done():
                shot.set_result(Shot(frame, requested, time.monotonic()))

        loop.call_at(job.due, ask)
        return shot

    def is_alive(self):
        return bool(self._camera.hung)

    def release(self, **_):
        pass

    join = release

    def retire(self):
        self._camera.stuck_in = None


def _fail(shot, cause):
    if not shot.done():
        shot.set_exception(CameraError(cause))


class Switch:
    """A smart plug, which keeps its state whatever befalls the board."""

    def __init__(self):
        self._process = Process.current

    def turn(self, *, on):
        if self._process.machine.jammed:
            raise SwitchError("the plug does not answer")
        if self._process.alive:
            self._process.machine.switch(on)

    def close(self):
        pass


class FrameReader:
    """Reads from the light what the real one reads from pixels, and knows no more than it."""

    evidence = SimpleNamespace(problem=None, part=lambda *_: (b"", 0), next_slot=lambda *_: None)

    def __init__(self, *_, **__):
        self._camera = Process.current.machine
        self._lesson, self._patterns = None, {}

    def study(self, lesson, pattern, frame):
        self._lesson, self._patterns[pattern] = lesson, frame.picture.light or {}

    def exposure_fault(self, frame):
        return "black" if self._camera.covered else None

    def conclude(self, run):
        if self._camera.covered:
            return Learnt(problem="pattern 0 looked all black")
        codes, patterns = self._lesson.codes, range(self._lesson.patterns)
        found = [
            target
            for target, code in codes.items()
            if all(self._patterns[p].get(target) == Lesson.lights(p, code) for p in patterns)
        ]
        self._camera.calibration = run, found
        return Learnt(codes=[codes[target] for target in found])

    def shows_all_lit(self, frame):
        return all((frame.picture.light or {}).get(t) for t in self._camera.calibration[1])

    def remember(self, frame):
        pass

    def is_fresh(self, run, frame):
        return frame.picture.light is not None and not self._camera.covered

    def read(self, run, slot, frame):
        self._camera.last_read = _, light = frame.picture
        if light is None:
            return "repeated", {}, None
        learnt_in, targets = self._camera.calibration
        if self._camera.unreadable:
            return "fresh", dict.fromkeys(targets, "unknown"), "the pictures have turned grey"
        known = targets if learnt_in == run else ()
        return "fresh", {target: "lit" if light[target] else "dark" for target in known}, None

    def show(self, run, slot):
        return None


class LedPi(Device):
    @property
    def targets(self):
        return self.world.spec.leds_by_ledpi[self.name]

    async def main(self):
        pins = {target: pin for pin, target in enumerate(self.targets)}
        config = ledpi.LedPiConfig(**self._identity, leds=pins)
        await ledpi.serve(config, self.disk.folder, pin_factory=self)

    def reboot(self):
        super().reboot()
        # A pin outlasts its process, but not the power. An unplugged board has no LEDs on it.
        for target in () if self._removals else self.targets:
            self.drive(target, False)

    def drive(self, target, high):
        if self.wired:
            self._truth.drive(target, high, self.world.agenda.now)

    def recorded(self, _agent, order, results):
        for edge in results:
            if self.wired and isinstance(edge, Edge) and edge.lit:
                self._truth.explain_lighting(edge.target, order.command, edge.slot)


class Led(AbstractContextManager):
    """A pin, as gpiozero lends it."""

    def __init__(self, pin, *, initial_value, pin_factory):
        self._board, self._process = pin_factory, Process.current
        self._target = pin_factory.targets[pin]
        self.value = initial_value

    def __exit__(self, *_):
        pass

    def _set(self, high):
        if self._process.alive:
            self._board.drive(self._target, high)

    value = property(fset=_set)
