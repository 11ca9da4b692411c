"""Carries FFmpeg's plain connection over a TLS one of ours, since FFmpeg cannot check a pin."""

import select
import socket
import ssl
import threading
from contextlib import suppress

_ACCEPT_SECONDS = 5.0
_CHUNK_BYTES = 2**16


def relay(camera: ssl.SSLSocket) -> int:
    """Return a port on loopback that joins one client to `camera`, until either hangs up."""
    listener = socket.create_server(("127.0.0.1", 0))
    listener.settimeout(_ACCEPT_SECONDS)
    port: int = listener.getsockname()[1]
    threading.Thread(target=_serve, args=(listener, camera), name="relay", daemon=True).start()
    return port


def _serve(listener: socket.socket, camera: ssl.SSLSocket) -> None:
    with camera, suppress(OSError):
        with listener:
            client, _ = listener.accept()
        with client:
            for end in (client, camera):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            camera.setblocking(False)  # what there is to read may be only part of a record
            while _forward(client, camera):
                pass


def _forward(client: socket.socket, camera: ssl.SSLSocket) -> bool:
    """Pass on what either end sends next. Return whether both are still there."""
    ready = [camera] if camera.pending() else select.select([client, camera], [], [])[0]
    for source in ready:
        try:
            data = source.recv(_CHUNK_BYTES)
        except ssl.SSLWantReadError:
            continue
        if not data:
            return False
        (client if source is camera else camera).sendall(data)
    return True
