"""The daemons on virtual time, around the real follower, outbox, shutter and switchboard."""

import math

from histories.network import CONTROLLERS, Crystal, Link
from histories.truth import Exposure
from slotwatch_ledpi._sequencer import LedSequencer
from slotwatch_node._capture_queue import CaptureQueue
from slotwatch_protocol import (
    CameraCommand,
    Edge,
    Failure,
    Follower,
    Gone,
    Identity,
    Learnt,
    LedCommand,
    Lesson,
    Observation,
    Outbox,
)

_EXPOSURE_SECONDS = 0.002


class _WatchedOutbox(Outbox):
    """An outbox that outlives its process, and tells the truth what goes in and out."""

    def __init__(self, device, truth):
        super().__init__(None)
        self._device, self._truth = device, truth
        self._records, self._acknowledged = [], 0

    def add(self, records):
        entries = [(self._device, record) for record in records]
        self._records += entries
        self._truth.written += entries
        super().add(records)

    def remove_through(self, cursor):
        super().remove_through(cursor)
        gone = len(self._records) - self.pending
        self._truth.acknowledged += self._records[self._acknowledged : gone]
        self._acknowledged = gone


class Device:
    """A machine and its daemon. A twin has the name of a device, but neither its view nor LEDs."""

    leds = ()

    def __init__(self, world, name, *, twin=False):
        self.name, self.twin = name, twin
        self.machine = f"{name}-twin" if twin else name
        self.follower = None
        self.processes = []
        self._world, self._agenda, self._truth = world, world.agenda, world.truth
        self._crystal = Crystal(world.agenda, world.random)
        self._outbox = _WatchedOutbox(name, world.truth)
        self._stalled_until = 0.0

    def start(self):
        if self.follower:
            return
        process = f"p{self._world.random.getrandbits(40):x}"
        self.processes.append(process)
        identity = Identity(self.role, "0", self._crystal.boot, process, self.leds)
        self.follower = Follower(identity, self.command_type, self._outbox)
        self._order, self._alarm = None, math.inf
        self._link = Link(
            self._world.network,
            self.machine,
            self.name,
            lambda _, message, follower=self.follower: self._receive(follower, message),
            self._connected,
            lambda connection: Gone(process=process, connection=connection),
        )
        self._begin()

    def kill(self, *, reboot=False, wipe=False):
        if self.follower:
            self.follower = None
            self._link.close(silently=reboot)
        if reboot:
            self._crystal = Crystal(self._agenda, self._world.random)
        if wipe:
            self._outbox = _WatchedOutbox(self.name, self._truth)

    def stall(self, seconds):
        """Stop the process for a while, as SIGSTOP or a swapping machine would."""
        self._stalled_until = max(self._stalled_until, self._agenda.now + seconds)

    @property
    def running(self):
        return self.follower is not None and self._agenda.now >= self._stalled_until

    def _connected(self):
        self.follower.connected(self._link.connection)
        self._wake()

    def _receive(self, follower, message):
        if follower is not self.follower:
            return
        if self.running:
            follower.receive(message, self._crystal.now)
            self._wake()
        else:
            wait = self._stalled_until - self._agenda.now + 1e-6
            self._agenda.after(wait, self._receive, follower, message)

    def _ring(self, alarm):
        if self.follower and alarm == self._alarm:
            self._alarm = math.inf
            self._wake()

    def _wake(self):
        if not self.running:
            self._set_alarm(self._stalled_until - self._agenda.now)
            return
        follower, now = self.follower, self._crystal.now
        if follower.order is not self._order:
            self._take_up(follower.order)
            self._order = follower.order
        while (due := self._due()) <= now:
            self._act()
        if due == math.inf:
            follower.finish(self._order)
        if follower.sender.must_write:
            follower.sender.write()
        for message in follower.outgoing(now):
            self._link.send(self.name, CONTROLLERS, message)
        self._set_alarm(self._crystal.seconds_until(min(due, follower.status_due)))

    def _set_alarm(self, seconds):
        if self._agenda.now + seconds < self._alarm - 0.003:
            seconds += self._world.random.uniform(0.0001, 0.002)  # no timer is punctual
            self._alarm = self._agenda.now + seconds
            self._agenda.after(seconds, self._ring, self._alarm)

    def _now(self, order):
        return order.clock.at(self._crystal.now)

    def _record(self, order, results):
        self.follower.sender.add(order.command, results)


class Camera(Device):
    role, command_type = "camera", CameraCommand
    frozen = False  # it repeats its last frame
    hung = False  # it gives no frame

    def able(self, run, slot):
        """Say whether it could take a picture in `slot`, if its command asked for one."""
        order = self.running and not self.frozen and not self.hung and self.follower.order
        return bool(order) and order.command.run == run and order.command.last_slot >= slot

    def _begin(self):
        self._shutter, self._patterns, self._last_leds = CaptureQueue(), {}, {}
        self._lesson_over = False

    def _take_up(self, order):
        self._lesson_over = False
        if order:
            self._shutter.follow(order.command, self._now(order))

    def _due(self):
        slot = self._shutter.next_slot
        if self._order is None or slot is None or self._lesson_over:
            return math.inf
        return self._order.clock.local(self._order.command.grid.middle(slot))

    def _act(self):
        order, slot = self._order, self._shutter.next_slot
        result = self._shutter.claim(order.command, slot, self._now(order))
        if result is None and self.hung:
            result = Failure(slot=slot, cause="capture failed")
        if order.command.lesson:
            self._study(order, slot, result)
        else:
            self._record(order, [result or self._observe(order, slot)])

    def _light(self):
        targets = () if self.twin else self._world.spec.covers[self.name]
        return {target: self._truth.shines(target, self._agenda.now) for target in targets}

    def _observe(self, order, slot):
        light = None if self.frozen else self._light()
        if light is not None:
            self._last_leds = {target: "lit" if on else "dark" for target, on in light.items()}
        observation = Observation(
            slot=slot,
            start=order.clock.at(self._crystal.now - _EXPOSURE_SECONDS),
            end=self._now(order),
            quality="repeated" if self.frozen else "fresh",
            leds=self._last_leds,
        )
        exposure = Exposure(self.name, self._agenda.now, order.command, light, observation)
        self._truth.exposures.append(exposure)
        return observation

    def _study(self, order, pattern, failure):
        lesson, grid, now = order.command.lesson, order.command.grid, self._now(order)
        if failure or not grid.slot_at(now.earliest) == grid.slot_at(now.latest) == pattern:
            self._lesson_over = True
            self._record(order, [Learnt(problem=f"pattern {pattern} was not taken in time")])
            return
        self._patterns[pattern] = {} if self.frozen else self._light()
        if pattern == lesson.patterns - 1:
            codes = [
                code
                for target, code in lesson.codes.items()
                if all(
                    self._patterns.get(each, {}).get(target) == Lesson.lights(each, code)
                    for each in range(lesson.patterns)
                )
            ]
            self._record(order, [Learnt(codes=codes)])


class LedPi(Device):
    role, command_type = "ledpi", LedCommand

    @property
    def leds(self):
        return tuple(self._world.spec.leds_by_ledpi[self.name])

    def kill(self, *, reboot=False, wipe=False):
        super().kill(reboot=reboot, wipe=wipe)
        if reboot:  # a pin outlasts its process, but not the power
            self._darken()

    def _begin(self):
        self._board = LedSequencer(self.leds)
        self._darken()

    def _darken(self):
        for target in () if self.twin else self.leds:
            self._truth.drive(target, False, self._agenda.now)

    def _take_up(self, order):
        switches = self._board.follow(order and order.command, order and self._now(order))
        self._switch(order or self._order, switches)

    def _due(self):
        if (slot := self._board.next_slot) is None:
            return math.inf
        return self._order.clock.local(self._order.command.grid.boundary(slot))

    def _act(self):
        self._switch(self._order, self._board.advance(self._now(self._order)))

    def _switch(self, order, switches):
        for target, lit, slot in switches:
            if not self.twin:
                self._truth.drive(target, lit, self._agenda.now, order.command, slot)
            self._record(order, [Edge(target=target, lit=lit, slot=slot, at=self._now(order))])
