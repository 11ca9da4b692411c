"""GStreamer's RTSP server on loopback, for the system's Python: rtsp_server.py PORT PICTURE."""

import sys
import time
from pathlib import Path

import gi

gi.require_version("GstRtspServer", "1.0")
from gi.repository import GLib, Gst, GstRtspServer  # noqa: E402


def push(source, _length):
    time.sleep(0.03)
    source.emit("push-buffer", Gst.Buffer.new_wrapped(Path(sys.argv[2]).read_bytes()))


def configure(_factory, media):
    media.get_element().get_by_name("source").connect("need-data", push)


Gst.init(None)
factory = GstRtspServer.RTSPMediaFactory()
factory.set_launch(
    "( appsrc name=source is-live=true do-timestamp=true format=time caps=image/jpeg"
    " ! jpegdec ! jpegenc quality=95 ! rtpjpegpay name=pay0 )"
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
server = GstRtspServer.RTSPServer(address="127.0.0.1", service=sys.argv[1])
server.set_auth(auth)
server.get_mount_points().add_factory("/live", factory)
assert server.attach(None)
print("listening", flush=True)
GLib.MainLoop().run()
