"""The `serve` command."""

import math
from pathlib import Path
from typing import Annotated

import typer

from .._errors import InputError
from .._model import DEFAULT_WAIT_SECONDS
from .._reports.terminal import err, printable, warn, warned
from ._options import BrokerOption, ConfigOption, StateOption, TestbedFile, WaitOption
from ._signals import on_interrupt

_SHORTEST_SAFE_TOKEN = 16


def _positive_days(days: float) -> float:
    if not 0 < days < math.inf:
        raise typer.BadParameter(f"must be a number of days above 0, not {days:g}")
    return days


def serve(
    file: TestbedFile,
    config: ConfigOption = None,
    broker: BrokerOption = None,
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
    wait: WaitOption = DEFAULT_WAIT_SECONDS,
) -> None:
    """Be the rig's long-lived controller, with the console, the API and metrics."""
    import asyncio

    from .. import _web
    from .._runs import READ_TOKEN_VARIABLE, TOKEN_VARIABLE, find_broker
    from .._service import Service
    from .._testbed import read_testbed

    testbed, address = warned(read_testbed(file)), find_broker(config, broker)

    def service() -> Service:
        return Service(testbed, address, state, wait_seconds=wait, retention_days=retention_days)

    async def serve_until_signalled() -> None:
        ending = asyncio.Event()
        with on_interrupt(ending.set):
            await _web.serve(service, listener, token, ending, read_token=read_token)

    with _web.Listener(listen, cert=tls_cert, key=tls_key) as listener:
        token, source = _token(TOKEN_VARIABLE, state)
        read_token, read_source = _token(READ_TOKEN_VARIABLE, state)
        if token == read_token:
            raise InputError(f"{source} and {read_source} must not hold the same token.")
        if listener.exposed:
            warn(
                "listening beyond loopback without TLS, so the token and the pictures cross the "
                "network in the clear; give --tls-cert and --tls-key"
            )
        err.print(f"The console of {printable(testbed.name)} is at {listener.url}")
        err.print(f"Its token is in {source}", soft_wrap=True)
        err.print(f"One that can only look is in {read_source}", soft_wrap=True)
        asyncio.run(serve_until_signalled())


def _token(variable: str, state: Path | None) -> tuple[str, str]:
    """Return the token of `variable` or else of its file, and which of the two it came from."""
    from .._runs import given_token, kept_token, token_file

    given, path = given_token(variable), token_file(state, variable)
    token = given or kept_token(path, create=True, variable=variable)
    source = variable if given else str(path)
    if len(token) < _SHORTEST_SAFE_TOKEN:
        warn(
            f"the token could be guessed: put {_SHORTEST_SAFE_TOKEN} or more random letters "
            f"in {source}"
        )
    return token, source
