"""A process is an asyncio event loop on its machine's clock. All take turns on one thread."""

import asyncio
import heapq
import math
from collections import deque
from contextvars import copy_context
from itertools import count

_MOST_LATE_SECONDS = 0.002  # no timer is punctual
_UNWINDING_ROUNDS = 100


class _Callback:
    __slots__ = ("arguments", "context", "function")

    def __init__(self, function, arguments, context):
        self.function, self.arguments = function, arguments
        self.context = copy_context() if context is None else context

    def cancel(self):
        self.function = self.arguments = None


class Process(asyncio.AbstractEventLoop):
    """Runs the coroutine function `main`, until that returns or the process is killed."""

    #: The process whose code is running. The swapped clocks, network and disk answer for it.
    current = None

    def __init__(self, machine, main):
        self.machine, self.clocks = machine, machine.clocks
        self.alive = True
        self.stalls = 0
        self._agenda, self._random = machine.world.agenda, machine.world.random
        self._ready, self._timers, self._order = deque(), [], count()
        self._tasks, self._threads_free_at = {}, {}
        self._alarm = math.inf
        self.call_soon(lambda: self.create_task(main()).add_done_callback(self._exit))
        self._agenda.after(0, self.run)

    @property
    def running(self):
        return self.alive and not self.stalls and not self.clocks.standing

    @property
    def on_a_thread(self):
        """Whether the code that runs is a job of `run_in_executor`, and so may block."""
        return asyncio.current_task(self) is None

    def interrupt(self, function, *arguments):
        """Call `function` in the process, as soon as that can run."""
        if self.alive:
            self.call_soon(function, *arguments)
            self.run()

    def run(self):
        """Do all that is due, and set the alarm for the rest."""
        if not self.running:
            return
        timers, now = self._timers, self.clocks.monotonic()
        while timers and timers[0][0] <= now:
            self._ready.append(heapq.heappop(timers)[2])
        self._run_ready()
        self._set_alarm()

    def block(self, seconds):
        """Let the world go on while one of this process's threads waits."""
        over = []
        self._agenda.after(0, self.run)
        self._agenda.after(seconds, over.append, True)
        Process.current = None
        while not over:
            self._agenda.step()
        Process.current = self

    def kill(self):
        """End it at once. The caller has taken its disk, network and pins away.

        Python would run its `finally` clauses at some later garbage collection. So they are run
        now, while they can touch nothing.
        """
        self.alive = False
        for _ in range(_UNWINDING_ROUNDS):
            for task in list(self._tasks):
                task.cancel()
            self._run_ready()
            if not self._tasks:
                break
        self._timers.clear()

    def _run_ready(self):
        ready, outer = self._ready, Process.current
        outer_loop = asyncio._get_running_loop()
        Process.current = self
        asyncio._set_running_loop(self)
        try:
            while ready:
                callback = ready.popleft()
                if callback.function is not None:
                    callback.context.run(callback.function, *callback.arguments)
        finally:
            Process.current = outer
            asyncio._set_running_loop(outer_loop)

    def _set_alarm(self):
        timers = self._timers
        while timers and timers[0][2].function is None:
            heapq.heappop(timers)
        if timers and self.running:
            seconds = max(0, self.clocks.seconds_until(timers[0][0]))
            if self._agenda.now + seconds + _MOST_LATE_SECONDS < self._alarm:
                seconds += _MOST_LATE_SECONDS * (0.05 + 0.9 * self._random.random())
                self._alarm = self._agenda.now + seconds
                self._agenda.after(seconds, self._ring, self._alarm)

    def _ring(self, alarm):
        if alarm == self._alarm:
            self._alarm = math.inf
            self.run()

    def _exit(self, task):
        error = None if task.cancelled() else task.exception()
        if self.alive:
            self._agenda.after(0, self.machine.exited, self, error)

    # What asyncio asks of an event loop.

    def time(self):
        return self.clocks.monotonic()

    def call_soon(self, callback, *arguments, context=None):
        self._ready.append(handle := _Callback(callback, arguments, context))
        return handle

    call_soon_threadsafe = call_soon

    def call_later(self, delay, callback, *arguments, context=None):
        return self.call_at(self.clocks.monotonic() + delay, callback, *arguments, context=context)

    def call_at(self, when, callback, *arguments, context=None):
        handle = _Callback(callback, arguments, context)
        heapq.heappush(self._timers, (when, next(self._order), handle))
        return handle

    def create_future(self):
        return asyncio.Future(loop=self)

    def create_task(self, coro, **options):
        task = asyncio.Task(coro, loop=self, **options)
        self._tasks[task] = None
        task.add_done_callback(self._tasks.pop)
        return task

    def run_in_executor(self, executor, func, *arguments):
        """Do the job on this thread, once the disk has taken its time. A pool keeps its order."""
        future = self.create_future()

        def work():
            try:
                outcome = future.set_result, func(*arguments)
            except Exception as error:
                outcome = future.set_exception, error
            if not future.done():
                outcome[0](outcome[1])

        due = max(self.time(), self._threads_free_at.get(executor, 0)) + self.machine.disk.delay()
        if executor is not None:
            self._threads_free_at[executor] = due
        self.call_at(due, work)
        return future

    def call_exception_handler(self, context):
        if self.alive:
            self.machine.crashed(context.get("exception") or RuntimeError(context["message"]))

    def get_debug(self):
        return False

    def is_closed(self):
        return False
