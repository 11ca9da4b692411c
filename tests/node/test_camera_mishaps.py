"""Cameras that trickle, hang or send odd JPEGs."""

import io
import re
import time

import numpy as np
import pytest
from PIL import Image

from slotwatch_node._drivers._command import CommandCamera
from slotwatch_node._drivers._http import HttpCamera
from slotwatch_node._errors import CameraError
from slotwatch_node._vision import decode
from support.cameras.snapshot import serving


@pytest.fixture
def jpeg():
    noise = np.random.default_rng(0).integers(256, size=(96, 128, 3), dtype=np.uint8)
    Image.fromarray(noise).save(file := io.BytesIO(), "JPEG")
    return file.getvalue()


def test_a_truncated_jpeg_with_an_end_marker_is_refused(jpeg):
    with pytest.raises(CameraError, match="truncated"):
        decode(jpeg[: len(jpeg) // 2] + b"\xff\xd9")


def test_a_jpeg_without_huffman_tables_is_decoded(jpeg):
    bare = re.sub(rb"(?s)\xff\xc4.*?(?=\xff\xda)", b"", jpeg, count=1)
    assert len(bare) < len(jpeg)
    assert decode(bare).digest == decode(jpeg).digest


def test_a_trickling_body_is_given_up():
    def trickle(request, _):
        request.begin({})
        for _ in range(200):
            request.wfile.write(b"x")
            time.sleep(0.01)

    with serving(trickle) as server, pytest.raises(CameraError, match="no whole picture"):
        HttpCamera(server.address, timeout_seconds=0.2).capture(0)


def test_a_stream_needs_no_lengths(jpeg):
    def stream(request, _):
        request.begin({"Content-Type": 'multipart/x-mixed-replace; boundary="--cut"'})
        for part in (b"old", jpeg, b"next"):
            request.wfile.write(b"--cut\r\nContent-Type: image/jpeg\r\n\r\n%s\r\n" % part)

    with serving(stream) as server:
        assert HttpCamera(server.address).capture(0).picture == jpeg


@pytest.mark.parametrize(("command", "cause"), [("sleep 9", "did not finish"), ("true", "nothing")])
def test_a_command_without_a_picture_fails_with_its_cause(command, cause):
    with pytest.raises(CameraError, match=cause):
        CommandCamera(f"command:{command}", timeout_seconds=0.5).capture(0)


def test_no_shell_reads_a_command():
    assert CommandCamera("command:echo $HOME; *").capture(0).picture == b"$HOME; *\n"
