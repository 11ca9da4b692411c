"""The `rtsp://` and `rtsps://` drivers, for network cameras."""

import errno
import logging
import re
import time
from typing import TYPE_CHECKING

from .._errors import CameraError, CameraSetupError
from . import _tls
from ._tls_relay import relay
from ._video import VideoCamera

if TYPE_CHECKING:
    from av.container import InputContainer

_log = logging.getLogger(__name__)

_LEAST_SILENCE_SECONDS = 5.0
_RTSPS_PORT = 322
_OPTIONS = {
    "allowed_media_types": "video",
    "buffer_size": str(2**21),  # over UDP, a key frame comes in one burst
    # By default FFmpeg studies the stream for seconds, which only delays the first picture.
    "analyzeduration": "100000",
    "fpsprobesize": "0",
}
_ADDRESS = re.compile(
    r"(?i)rtsps://(?P<login>[^/?#]*@)?(?:\[(?P<ipv6>[^]]+)\]|(?P<host>[^:/?#@]+))"
    r"(?::(?P<port>[0-9]{1,5}))?(?P<path>[/?].*)?"
)


class RtspCamera(VideoCamera):
    """An RTSP stream. Its frames carry no exposure, since the camera's own delay is unknown."""

    def __init__(self, address: str) -> None:
        super().__init__(address)
        self._transports = "tcp", "udp"  # UDP loses parts of pictures

    def open(self, deadline: float) -> "InputContainer":
        """Connect, log in and play, by whichever transport the camera has."""
        import av

        # FFmpeg knows its schemes in lower case only.
        address = "rtsp:" + self._address.partition(":")[2]
        first, second = self._transports
        try:
            return _play(address, first, deadline)
        except av.ExitError:
            raise  # the time is up
        except av.FFmpegError as error:
            # Cameras refuse a transport in many ways, but only this one cannot be a passing fault.
            if error.errno == errno.EPROTONOSUPPORT:
                self._transports = second, first
        return _play(address, second, deadline)

    def interrupt(self) -> None:
        """Do nothing: a read from a silent server times out, and the reader then hangs up."""


class RtspsCamera(RtspCamera):
    """An RTSP stream inside TLS. Only a `fingerprint` proves who is at the other end."""

    def __init__(self, address: str, *, fingerprint: str | None = None) -> None:
        super().__init__(address)
        parts = _ADDRESS.fullmatch(address)
        if not parts or int(parts["port"] or 0) > 65535:
            raise CameraError(
                "the address is malformed; write it as rtsps://USER:PASSWORD@HOST:PORT/PATH"
            )
        self._host, self._port = parts["ipv6"] or parts["host"], int(parts["port"] or _RTSPS_PORT)
        self._login, self._path = parts["login"] or "", parts["path"] or ""
        self._pin = None if fingerprint is None else _tls.read_fingerprint(fingerprint)
        self._last_seen = ""

    def open(self, deadline: float) -> "InputContainer":
        """Check the certificate, then log in and play over that same connection."""
        connection = _tls.connect_unverified(self._host, self._port, _silence_seconds(deadline))
        try:
            if self._pin:
                _tls.check_pin(connection, self._pin)
            elif (seen := _tls.fingerprint_of(connection)) != self._last_seen:
                self._last_seen = seen
                advice = _tls.how_to_pin(seen)
                _log.warning("the camera at %s is not verified; %s", self._host, advice)
            port = relay(connection)
        except BaseException:
            connection.close()
            raise
        return _play(f"rtsp://{self._login}127.0.0.1:{port}{self._path}", "tcp", deadline)


def _play(address: str, transport: str, deadline: float) -> "InputContainer":
    import av

    seconds = _silence_seconds(deadline)
    options = _OPTIONS | {"rtsp_transport": transport, "timeout": str(int(seconds * 1e6))}
    try:
        return av.open(address, "r", format="rtsp", options=options, timeout=seconds)
    except (av.HTTPUnauthorizedError, av.HTTPForbiddenError) as error:
        raise CameraSetupError(f"{error.strerror}; check its user name and password") from None
    except av.HTTPNotFoundError as error:
        raise CameraSetupError(f"{error.strerror}; check its address") from None


def _silence_seconds(deadline: float) -> float:
    """Return how long a server may be silent: a restream says nothing until its next key frame."""
    return max(_LEAST_SILENCE_SECONDS, deadline - time.monotonic())
