"""GStreamer's RTSP server on loopback, for the system's Python. It streams a picture's file.

Or it plays a list of H.264 packets, ten a second, from the start for each client.
"""

import argparse
import pickle
import time
from itertools import cycle
from pathlib import Path

import gi

gi.require_version("Gst", "1.0")
gi.require_version("GstRtsp", "1.0")
gi.require_version("GstRtspServer", "1.0")
from gi.repository import Gio, GLib, Gst, GstRtsp, GstRtspServer  # noqa: E402

parser = argparse.ArgumentParser()
parser.add_argument("port")
parser.add_argument("picture", type=Path)
parser.add_argument("--log", type=Path)
parser.add_argument("--udp-only", action="store_true")
parser.add_argument("--certificate")
parser.add_argument("--key-frame-seconds", type=float, default=0)
parser.add_argument("--h264", type=Path)
arguments = parser.parse_args()


def push(source, _length, pauses):
    time.sleep(next(pauses, 0.03))
    source.emit("push-buffer", Gst.Buffer.new_wrapped(arguments.picture.read_bytes()))


def play(source, _length, packets):
    time.sleep(0.1)
    source.emit("push-buffer", Gst.Buffer.new_wrapped(next(packets)))


def configure(_factory, media):
    source = media.get_element().get_by_name("source")
    if arguments.h264:
        source.connect("need-data", play, cycle(pickle.loads(arguments.h264.read_bytes())))
        return
    # Like a restream, it describes itself from one frame, and is silent until the next key frame.
    pauses = iter([0.03, 0.03 + arguments.key_frame_seconds])
    source.connect("need-data", push, pauses)


def log(_client, _context):
    with arguments.log.open("a") as file:
        print("OPTIONS", file=file)


Gst.init(None)
factory = GstRtspServer.RTSPMediaFactory()
payload = (
    "video/x-h264,stream-format=byte-stream,alignment=au ! rtph264pay config-interval=-1"
    if arguments.h264
    else "image/jpeg ! jpegdec ! jpegenc quality=95 ! rtpjpegpay"
)
factory.set_launch(
    f"( appsrc name=source is-live=true do-timestamp=true format=time caps={payload} name=pay0 )"
)
factory.connect("media-configure", configure)
factory.add_role_from_structure(
    Gst.Structure.new_from_string(
        "user, media.factory.access=(boolean)true, media.factory.construct=(boolean)true"
    )
)
token = GstRtspServer.RTSPToken()
token.set_string("media.factory.role", "user")
auth = GstRtspServer.RTSPAuth()
auth.add_basic(GstRtspServer.RTSPAuth.make_basic("admin", "hunter2"), token)
if arguments.udp_only:
    factory.set_protocols(GstRtsp.RTSPLowerTrans.UDP)
if arguments.certificate:
    auth.set_tls_certificate(Gio.TlsCertificate.new_from_file(arguments.certificate))
server = GstRtspServer.RTSPServer(address="127.0.0.1", service=arguments.port)
server.set_auth(auth)
if arguments.log:
    server.connect("client-connected", lambda _, client: client.connect("options-request", log))
server.get_mount_points().add_factory("/live", factory)
assert server.attach(None)
print("listening", flush=True)
GLib.MainLoop().run()
