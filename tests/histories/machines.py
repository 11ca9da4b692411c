"""A machine: a crystal, a disk, and at most one process."""

import traceback

from histories.clocks import Clocks
from histories.disk import Disk
from histories.processes import Process


class Machine:
    """Its subclasses have a coroutine function `main`, which is the program that it runs."""

    def __init__(self, world, host):
        self.world, self.host = world, host
        random = world.random
        self.rate = 1 + random.choice([-200e-6, 200e-6, random.uniform(-200e-6, 200e-6)])
        self.clocks = Clocks(world.agenda, random, self.rate)
        self.disk = Disk(world.folder / host, random)
        self.process = None
        self.behind = False  # it has been paused, and has not been told the time since
        self.untimed = 0  # every message that would tell it the time is lost
        self._removals = 0

    @property
    def running(self):
        return self.process is not None and self.process.running

    def start(self):
        if self.process is None and not self._removals:
            self.process = Process(self, self.main)

    def kill(self, *, silently=False):
        """End the process as SIGKILL does or, `silently`, as a power cut does."""
        if process := self.process:
            self.process = None
            self.world.network.disconnect(process, silently=silently)
            self.disk.disconnect()
            process.kill()

    def reboot(self):
        self.kill(silently=True)
        self.clocks = Clocks(self.world.agenda, self.world.random, self.rate)

    def remove(self):
        """Unplug it, so that nothing starts it before `put_back`."""
        self.reboot()
        self._removals += 1

    def put_back(self):
        self._removals -= 1
        self.start()

    def exited(self, process, error):
        """Note that `main` has returned, or has raised `error`."""
        if process is self.process:
            self.kill()
        if error is not None:
            self.crashed(error)

    def crashed(self, error):
        self.world.truth.crashes.append((self.host, "".join(traceback.format_exception(error))))

    def stall(self):
        """Stop the process, as SIGSTOP or a swapping machine would. Return what continues it."""
        if (process := self.process) is None:
            return None
        process.stalls += 1
        self.world.network.fall_silent(self)

        def go_on():
            process.stalls -= 1
            process.run()

        return go_on

    def change_clocks(self, begin, end):
        """Apply `begin` to this boot's clocks, and return what applies `end`."""
        clocks = self.clocks

        def change(how):
            clocks.change(**how)
            if self.process:
                self.process.run()

        change(begin)
        self.world.network.fall_silent(self)
        return lambda: change(end)
