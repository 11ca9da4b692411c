"""What can go wrong. There is one function for each kind, which returns what mends it, if any."""

import math
from typing import NamedTuple

from histories.controller import Controller

#: systemd-timesyncd slews an offset of up to 0.4 s away at up to this rate.
SLEW = 50_000e-6
LONGEST_SLEW_SECONDS = 0.4 / SLEW
_RIVAL_SLOTS = 16


class Fault(NamedTuple):
    """`kind` strikes `name` for `seconds`, `at` seconds after slot 0 or, if `early`, the start."""

    kind: str
    name: str
    at: float
    seconds: float = math.inf
    early: bool = False

    def strike(self, world):
        return _KINDS[self.kind](world, self.name, self.seconds)


_KINDS = {}


def _kind(function):
    _KINDS[function.__name__] = function
    return function


# The network and the processes.


@_kind
def cut(world, name, seconds):
    world.network.cut(name, seconds)


@_kind
def stall(world, name, _):
    return world.machines[name].stall()


@_kind
def kill(world, name, seconds):
    world.machines[name].kill()
    if name == "controller" and seconds == math.inf:
        world.controller.done = True
    return world.machines[name].start


@_kind
def reboot(world, name, _):
    world.machines[name].reboot()
    return world.machines[name].start


# Clocks.


@_kind
def sleep(world, name, _):
    return world.machines[name].change_clocks({"sleeps": 1}, {"sleeps": -1})


@_kind
def pause(world, name, _):
    world.machines[name].behind = True
    return world.machines[name].change_clocks({"pauses": 1}, {"pauses": -1})


@_kind
def lose_time_messages(world, name, _):
    return _count(world.machines[name], "untimed")


@_kind
def slew_ahead(world, name, _):
    return world.machines[name].change_clocks({"slew": SLEW}, {"slew": 0})


@_kind
def slew_back(world, name, _):
    return world.machines[name].change_clocks({"slew": -SLEW}, {"slew": 0})


# Disks.


def _disk_fault(fault):
    def strike(world, name, _):
        disk = world.machines[name].disk
        disk.change(fault, 1)
        return lambda: disk.change(fault, -1)

    return strike


_KINDS |= {fault: _disk_fault(fault) for fault in ("full", "unreadable", "flaky")}


@_kind
def corrupt(world, name, _):
    world.machines[name].corrupt()


@_kind
def wipe(world, name, _):
    world.machines[name].wipe()
    return world.machines[name].start


# Cameras and LEDs.


@_kind
def freeze(world, name, _):
    return _count(world.cameras[name], "frozen")


@_kind
def hang(world, name, _):
    return _count(world.cameras[name], "hung")


@_kind
def unreadable_leds(world, name, _):
    return _count(world.cameras[name], "unreadable")


@_kind
def cover(world, name, _):
    return _count(world.cameras[name], "covered")


@_kind
def crash(world, name, _):
    world.cameras[name].crashed_at = world.agenda.now


@_kind
def jam(world, name, _):
    return _count(world.cameras[name], "jammed")


@_kind
def slow_boot(world, name, _):
    return _count(world.cameras[name], "slower")


def _count(machine, trouble):
    setattr(machine, trouble, getattr(machine, trouble) + 1)
    return lambda: setattr(machine, trouble, getattr(machine, trouble) - 1)


@_kind
def dead_led(world, target, _):
    world.truth.jammed[target] = False
    return lambda: world.truth.jammed.pop(target, None)


@_kind
def stuck_led(world, target, _):
    world.truth.jammed[target] = True
    return lambda: world.truth.jammed.pop(target, None)


# People.


@_kind
def maintain(world, name, _):
    world.controller.maintain(name, out=True)
    return lambda: world.controller.maintain(name, out=False)


@_kind
def stop(world, *_):
    world.stop()


@_kind
def twin(world, name, _):
    """Another board, somewhere else, is given the same name."""
    board = world.add_board(name, wired=False)
    world.twins.append(board)
    board.start()
    return board.remove


@_kind
def replace(world, name, _):
    """Another board takes the place of one, with its camera or its LEDs, and gives it back."""
    old, new = world.machines[name], world.add_board(name, wired=True)
    old.remove()
    new.start()

    def put_back():
        new.remove()
        old.put_back()

    return put_back


@_kind
def rival(world, name, _):
    """Another controller, with a store of its own, begins a run."""
    number, spec = len(world.rivals), world.spec
    if spec.endless:
        spec = spec.model_copy(update={"slots": _RIVAL_SLOTS})
    controller = Controller(world, f"{name}{number or ''}", f"rival{number}", spec)
    world.rivals.append(controller)
    controller.start()
    return controller.kill
