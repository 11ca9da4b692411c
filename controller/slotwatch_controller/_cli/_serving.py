"""The `serve` command."""

import math
from pathlib import Path
from typing import Annotated

import typer

from ._options import StateOption, TestbedFile, positive_seconds
from ._output import err, printable, warn
from ._running import find_broker
from ._token import VARIABLE, given_token, kept_token, token_file

_SHORTEST_SAFE_TOKEN = 16


def _positive_days(days: float) -> float:
    if not 0 < days < math.inf:
        raise typer.BadParameter(f"must be a number of days above 0, not {days:g}")
    return days


def serve(
    file: TestbedFile,
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The controller's file, with its login.")
    ] = None,
    broker: Annotated[
        str | None, typer.Option(metavar="URL", help="The broker; else the one on this machine.")
    ] = None,
    listen: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="Where to listen; port 0 takes a free one.")
    ] = "127.0.0.1:8080",
    state: StateOption = None,
    tls_cert: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Serve HTTPS with this PEM certificate.")
    ] = None,
    tls_key: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The certificate's key.")
    ] = None,
    retention_days: Annotated[
        float,
        typer.Option(metavar="DAYS", callback=_positive_days, help="How long results are kept."),
    ] = 30,
    wait: Annotated[
        float,
        typer.Option(
            metavar="SECONDS", callback=positive_seconds, help="How long to wait for the rig."
        ),
    ] = 20,
) -> None:
    """Be the rig's long-lived controller, with the console, the API and metrics."""
    import asyncio

    from .. import _web
    from .._service import Service
    from .._testbed import read_testbed

    testbed, address = read_testbed(file), find_broker(config, broker)

    def service() -> Service:
        return Service(testbed, address, state, wait_seconds=wait, retention_days=retention_days)

    with _web.Listener(listen, cert=tls_cert, key=tls_key) as listener:
        given, path = given_token(), token_file(state)
        token = given or kept_token(path, create=True)
        if len(token) < _SHORTEST_SAFE_TOKEN:
            warn(f"the token could be guessed: use {_SHORTEST_SAFE_TOKEN} or more random letters")
        if listener.exposed:
            warn(
                "listening beyond loopback without TLS, so the token and the pictures cross the "
                "network in the clear; give --tls-cert and --tls-key"
            )
        err.print(f"The console of {printable(testbed.name)} is at {listener.url}")
        err.print(f"Its token is in {VARIABLE if given else path}", soft_wrap=True)
        asyncio.run(_web.serve(service, listener, token))
