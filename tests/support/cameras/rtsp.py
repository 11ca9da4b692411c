"""A real RTSP server, with a password, on loopback."""

import os
import pickle
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest
from PIL import Image

from support.brokers import find_program, free_port

SERVER = Path(__file__).parents[1] / "rtsp_server.py"


class Stage:
    def __init__(self, folder, *, udp_only=False, certificate=None, key_frame_seconds=0, h264=None):
        self._picture, self._port = folder / "seen.jpg", free_port()
        self._log = folder / "rtsp.log"
        self._flags = [f"--key-frame-seconds={key_frame_seconds}", f"--log={self._log}"]
        self._flags += ["--udp-only"] if udp_only else []
        self._flags += [f"--certificate={certificate.file}"] if certificate else []
        if h264:
            (folder / "packets").write_bytes(pickle.dumps([bytes(packet) for packet in h264]))
            self._flags.append(f"--h264={folder / 'packets'}")
        self.options = {"fingerprint": certificate.fingerprint} if certificate else {}
        self.address = (
            f"{'rtsps' if certificate else 'rtsp'}://admin:hunter2@127.0.0.1:{self._port}/live"
        )
        self.show(Image.new("RGB", (320, 240), "grey"))
        self.replug()

    def show(self, image):
        draft = self._picture.with_name("draft.jpg")
        image.convert("RGB").save(draft, quality=95)
        draft.replace(self._picture)

    def requests(self):
        """Return the OPTIONS requests heard, which begin each connection."""
        return self._log.read_text().split() if self._log.exists() else []

    def unplug(self):
        self._server.kill()
        self._server.wait()
        self._server.stdout.close()

    def replug(self):
        command = [find_program("/usr/bin/python3"), "-I", SERVER, str(self._port), self._picture]
        self._server = subprocess.Popen(command + self._flags, stdout=subprocess.PIPE)
        if not self._server.stdout.readline():
            self.unplug()
            give_up = pytest.fail if os.environ.get("CI") else pytest.skip
            give_up("no RTSP server: install python3-gi and gir1.2-gst-rtsp-server-1.0")


@contextmanager
def staged(tmp_path, **habits):
    stage = Stage(tmp_path, **habits)
    try:
        yield stage
    finally:
        stage.unplug()
