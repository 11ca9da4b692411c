"""Listening, and serving until told to end."""

import asyncio
import ipaddress
import socket
import ssl
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Self

import uvicorn

from slotwatch_protocol import Watchdog

from .._errors import InputError
from .._service import Service
from ._app import create_app

_GRACE_SECONDS = 2


class Listener:
    """A socket bound to `HOST:PORT`, so that a bad address is known before the rig is touched."""

    def __init__(self, address: str, *, cert: Path | None = None, key: Path | None = None) -> None:
        host, _, port = address.rpartition(":")
        if not (host and port.isdecimal() and int(port) < 2**16):
            raise InputError(f"--listen must be HOST:PORT, such as 127.0.0.1:8080, not {address!r}")
        _check_tls(cert, key)
        self.cert, self.key = cert, key
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            self.socket = socket.create_server((host.strip("[]"), int(port)), family=family)
        except OSError as error:
            raise InputError(
                f"Cannot listen on {address}: {error.strerror}. Give another --listen."
            ) from None
        # Inherited by each connection. Without it, every answer on a kept one waits 40 ms.
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        bound_host, bound_port = self.socket.getsockname()[:2]
        shown = f"[{bound_host}]" if family == socket.AF_INET6 else bound_host
        self.url = f"{'https' if cert else 'http'}://{shown}:{bound_port}"
        #: Whether the token would cross a network in the clear.
        self.exposed = not cert and not ipaddress.ip_address(bound_host).is_loopback

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.socket.close()


def _check_tls(cert: Path | None, key: Path | None) -> None:
    if not (cert or key):
        return
    if not (cert and key):
        raise InputError("give both --tls-cert and --tls-key, or neither")
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(cert, key, password="")
    except OSError as error:
        raise InputError(
            f"{cert} and {key} must be a PEM certificate and its unencrypted key: {error.strerror}"
        ) from None


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config) -> None:
        super().__init__(config)
        self._watchdog = Watchdog()

    def capture_signals(self) -> AbstractContextManager[None]:  # type: ignore[override]
        """Leave signals alone: uvicorn would raise them again before the service has closed."""
        return nullcontext()

    async def on_tick(self, counter: int) -> bool:
        """Feed the watchdog, from the loop that also plays the run."""
        self._watchdog.feed()
        return await super().on_tick(counter)


async def serve(
    service_factory: Callable[[], Service],
    listener: Listener,
    token: str,
    ending: asyncio.Event,
    *,
    read_token: str | None = None,
) -> None:
    """Serve until `ending` is set. A run is not stopped: the next start resumes it."""
    async with service_factory() as service:
        app = create_app(service, token, read_token)
        config = uvicorn.Config(
            app,
            lifespan="off",
            ws="none",
            log_level="warning",
            access_log=False,
            server_header=False,
            timeout_graceful_shutdown=_GRACE_SECONDS,
            ssl_certfile=listener.cert,
            ssl_keyfile=listener.key,
        )
        server = _Server(config)

        async def end() -> None:
            await ending.wait()
            app.state.feed.close()
            server.should_exit = True

        waiting = asyncio.create_task(end(), name="ending")
        try:
            await server.serve([listener.socket])
        finally:
            waiting.cancel()
