"""An HTTP snapshot camera that faces one simulated LED, and may sleep or fall behind."""

import io
import math
import threading
import time
from collections import deque
from contextlib import closing, contextmanager

from slotwatch_sim._scene import Scene
from slotwatch_sim._world import World
from support.cameras.snapshot import serving

_AWAKE_SECONDS = 3


class AwkwardCamera:
    """While it wakes it holds a request, or if `busy`, answers 503."""

    address = None

    def __init__(self, world, pin, *, warm_up_seconds=0, busy=False, depth=0, covered=False):
        self._world, self._pin, self._scene = world, pin, Scene(leds=1, seed=pin)
        self._warm_up_seconds, self._busy, self._covered = warm_up_seconds, busy, covered
        self._awake_from = self._awake_until = -math.inf
        self._exposed = deque(maxlen=depth + 1)

    def answer(self, request, _server):
        now = time.monotonic()
        if now > self._awake_until:
            self._awake_from = now + self._warm_up_seconds
        self._awake_until = max(now + _AWAKE_SECONDS, self._awake_from + 1)
        if self._busy and now < self._awake_from:
            request.begin({"Content-Length": 0}, status=503)
            return
        time.sleep(max(0, self._awake_from - now))
        self._picture().save(file := io.BytesIO(), "JPEG", quality=90)
        self._exposed.append(file.getvalue())
        request.begin({"Content-Type": "image/jpeg", "Content-Length": len(self._exposed[0])})
        request.wfile.write(self._exposed[0])

    @contextmanager
    def shown_on(self, stage):
        """Keep another camera's `stage` showing this one's scene, noise and all."""
        done = threading.Event()

        def show():
            while not done.wait(0.2):
                stage.show(self._picture())

        (thread := threading.Thread(target=show)).start()
        try:
            yield
        finally:
            done.set()
            thread.join()

    def _picture(self):
        lit = [self._world.shines(self._pin)]
        return self._scene.picture(lit, time=time.monotonic(), covered=self._covered)


@contextmanager
def awkward_camera(world_file, pin, **habits):
    with closing(World(world_file)) as world:
        camera = AwkwardCamera(world, pin, **habits)
        with serving(camera.answer) as server:
            camera.address = server.address
            yield camera
