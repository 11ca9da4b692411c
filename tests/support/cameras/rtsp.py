"""A real RTSP server, with a password, on loopback."""

import os
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest
from PIL import Image

from support.brokers import find_program, free_port

SERVER = Path(__file__).parents[1] / "rtsp_server.py"


class Stage:
    def __init__(self, folder):
        self._picture, self._port = folder / "seen.jpg", free_port()
        self.address = f"rtsp://admin:hunter2@127.0.0.1:{self._port}/live"
        self.show(Image.new("RGB", (320, 240), "grey"))
        self.replug()

    def show(self, image):
        draft = self._picture.with_name("draft.jpg")
        image.convert("RGB").save(draft, quality=95)
        draft.replace(self._picture)

    def unplug(self):
        self._server.kill()
        self._server.wait()
        self._server.stdout.close()

    def replug(self):
        command = [find_program("/usr/bin/python3"), "-I", SERVER, str(self._port), self._picture]
        self._server = subprocess.Popen(command, stdout=subprocess.PIPE)
        if not self._server.stdout.readline():
            self.unplug()
            give_up = pytest.fail if os.environ.get("CI") else pytest.skip
            give_up("no RTSP server: install python3-gi and gir1.2-gst-rtsp-server-1.0")


@contextmanager
def staged(tmp_path):
    stage = Stage(tmp_path)
    try:
        yield stage
    finally:
        stage.unplug()
