"""A smart plug on loopback that keeps its own record, and a network camera that it feeds."""

import io
import math
import socket
import threading
import time
from contextlib import closing, contextmanager, suppress
from itertools import pairwise

from slotwatch_sim._scene import Scene
from slotwatch_sim._world import World
from support.cameras.snapshot import serving

SECRET = "s3cret"


class Plug:
    """Is on when it is new. It takes a moment to switch, and another to say so."""

    def __init__(self):
        self.record = [(time.time(), True)]  # on the wall clock, which a report can be held to
        self.status = 200
        self.trickles = False
        self.heard = []  # each request's method, type and body
        self.power = None

    @property
    def on(self):
        return self.record[-1][1]

    def seconds_on(self, start, end):
        spans = pairwise([*self.record, (math.inf, False)])
        return sum(max(0, min(b, end) - max(a, start)) for (a, on), (b, _) in spans if on)

    def answer(self, request, _server):
        body = request.rfile.read(int(request.headers.get("Content-Length", 0))).decode()
        self.heard.append((request.command, request.headers.get("Content-Type"), body))
        while self.trickles:
            request.wfile.write(b"H")
            time.sleep(0.05)
        time.sleep(0.02)
        if self.status == 200 and (on := "turn=on" in request.path) != self.on:
            self.record.append((time.time(), on))
        time.sleep(0.02)
        request.begin({"Location": request.path}, status=self.status)
        request.wfile.write(request.path.encode())


@contextmanager
def smart_plug(**how):
    """Yield a plug behind a login, with the `power` key that names it."""
    plug = Plug()
    with serving(plug.answer, **how) as plug.server:
        address = f"{plug.server.address}/{SECRET}?turn="
        plug.power = {"on": f"{address}on", "off": f"{address}off"}
        yield plug
        plug.trickles = False


class PluggedCamera:
    """Faces one simulated LED, and boots as a real camera does.

    Until half of its boot is over it refuses connections. Then it takes them and never answers.
    Last, for a moment, its pictures are black.
    """

    _BLACK_SECONDS = 0.2

    def __init__(self, plug, world, pin, boot_seconds):
        self._plug, self._world, self._pin, self._boot_seconds = plug, world, pin, boot_seconds
        self._scene, self._lost = Scene(leds=1, seed=pin), []
        self._port = self._bound(0)  # never listens, and keeps the port ours
        self.address = f"http://127.0.0.1:{self._port.getsockname()[1]}/snapshot.jpg"
        self.done = threading.Event()

    def run(self):
        with self._port:
            while not self.done.wait(0.005):
                if self._is_listening():
                    with self._bound(self._port.getsockname()[1]) as listener:
                        self._serve(listener)

    def _serve(self, listener):
        listener.listen()
        listener.settimeout(0.005)
        while self._is_listening() and not self.done.is_set():
            with suppress(OSError):
                connection, _ = listener.accept()
                if self._seconds_on() < self._boot_seconds - self._BLACK_SECONDS:
                    self._lost.append(connection)
                    continue
                with connection:
                    connection.settimeout(1)
                    connection.recv(4096)
                    connection.sendall(b"HTTP/1.0 200 OK\r\n\r\n" + self._jpeg())
        while self._lost:
            self._lost.pop().close()

    def _jpeg(self):
        lit, black = [self._world.shines(self._pin)], self._seconds_on() < self._boot_seconds
        picture = self._scene.picture(lit, time=time.monotonic(), covered=black)
        picture.save(file := io.BytesIO(), "JPEG", quality=90)
        return file.getvalue()

    def _seconds_on(self):
        since, on = self._plug.record[-1]
        return time.time() - since if on else -math.inf

    def _is_listening(self):
        return self._seconds_on() >= self._boot_seconds / 2

    @staticmethod
    def _bound(port):
        bound = socket.socket()
        bound.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEPORT, 1)
        bound.bind(("127.0.0.1", port))
        return bound


@contextmanager
def plugged_camera(plug, world_file, pin, *, boot_seconds):
    with closing(World(world_file)) as world:
        camera = PluggedCamera(plug, world, pin, boot_seconds)
        (thread := threading.Thread(target=camera.run)).start()
        try:
            yield camera
        finally:
            camera.done.set()
            thread.join()
