"""Trusting a camera by the fingerprint of its certificate, which no authority has signed."""

import hashlib
import re
import socket
import ssl

from .._errors import CameraError, CameraSetupError


def read_fingerprint(text: object) -> str:
    """Return a fingerprint in lower case, with no colons among its digits."""
    match = re.fullmatch("sha256([0-9a-f]{64})", str(text).strip().lower().replace(":", ""))
    if not match:
        raise CameraError('`fingerprint` must be "sha256:" and 64 hexadecimal digits')
    return f"sha256:{match[1]}"


def fingerprint_of(connection: ssl.SSLObject | ssl.SSLSocket) -> str:
    """Return the fingerprint of the certificate that the other end presented."""
    return f"sha256:{hashlib.sha256(connection.getpeercert(binary_form=True) or b'').hexdigest()}"


def check_pin(connection: ssl.SSLObject | ssl.SSLSocket, pin: str) -> None:
    """Raise `CameraError` unless the other end presented the certificate that is pinned."""
    if (seen := fingerprint_of(connection)) != pin:
        raise CameraSetupError(
            f"the camera's certificate has the fingerprint {seen}, which is not the pinned one; "
            "if the camera was reset or replaced, change `fingerprint` in its camera_options"
        )


def how_to_pin(fingerprint: str) -> str:
    """Return advice on trusting the certificate with this fingerprint."""
    return (
        f'if it is yours, put camera_options = {{ fingerprint = "{fingerprint}" }} '
        "beside its `camera`, in the testbed or the node's file"
    )


def pinned_context(pin: str) -> ssl.SSLContext:
    """Return a context for asyncio in which a handshake fails with any other certificate."""

    class Pinned(ssl.SSLObject):
        def do_handshake(self) -> None:
            super().do_handshake()
            check_pin(self, pin)

    context = _unverified_context()
    context.sslobject_class = Pinned
    return context


def connect_unverified(host: str, port: int, timeout_seconds: float) -> ssl.SSLSocket:
    """Shake hands with whoever answers, and send nothing."""
    with socket.create_connection((host, port), timeout_seconds) as plain:
        return _unverified_context().wrap_socket(plain, server_hostname=host)


def _unverified_context() -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname = False
    context.verify_mode = ssl.CERT_NONE
    context.set_ciphers("DEFAULT")  # many cameras have none of Python's shorter list
    return context
