"""A real RTSP server that speaks only TLS, with a factory certificate."""

from support.cameras import rtsp
from support.cameras.certificates import factory_certificate


def staged(tmp_path):
    return rtsp.staged(tmp_path, certificate=factory_certificate(tmp_path))
