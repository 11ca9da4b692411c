"""A real RTSP server that refuses to send its video over TCP."""

from support.cameras import rtsp


def staged(tmp_path):
    return rtsp.staged(tmp_path, udp_only=True)
