"""`slotwatch demo --console`: a server on the simulated rig, with one run begun."""

import asyncio
import socket
import tempfile
import time
from collections.abc import Sequence
from contextlib import AsyncExitStack
from pathlib import Path

from slotwatch_controller.plugin import InputError, RigError, RunOptions, err, warn
from slotwatch_controller.plugin.runs import Client, given_token, server_token

from ._faults import Fault, FaultTimer
from ._play import ABORT_SECONDS, heartbeat_listener, supervise
from ._process import Process, stop
from ._rig import SimulatedRig

_START_SECONDS = 60.0
_POLL_SECONDS = 0.1


async def show_console(
    rig: SimulatedRig,
    listen: str,
    options: RunOptions,
    faults: Sequence[Fault],
    *,
    state: Path | None,
) -> int:
    """Serve the console until cancelled, and return the server's status if it ends first."""
    listen, url = _free_address(listen)
    timer = FaultTimer(faults)
    async with AsyncExitStack() as stack:
        # Not the user's own store, in which a server would resume and prune a real rig's runs.
        folder = state or stack.enter_context(
            tempfile.TemporaryDirectory(prefix="slotwatch-console-")
        )
        token = server_token(Path(folder))
        words = [
            f"--listen={listen}",
            f"--state={folder}",
            *RunOptions(wait_seconds=options.wait_seconds).flags(),
        ]
        server = rig.server(words)
        if faults:
            await stack.enter_async_context(heartbeat_listener(rig, timer))
        stack.callback(stop, [server], grace_seconds=ABORT_SECONDS)
        server.start()
        client = stack.enter_context(Client(url, token))
        await _await_server(server, client)
        await asyncio.to_thread(client.start, options)
        err.print(f"A run has begun: open {url}/ to watch it. Ctrl-C ends the demo.")
        # Only a token that dies with the demo is shown. The server has said where any other is.
        lasting = given_token() or state
        err.print("Log in with that token." if lasting else f"Log in with the token {token}")
        return await supervise(rig, server, timer, warn)


def _free_address(listen: str) -> tuple[str, str]:
    """Return `listen` with any port 0 settled, and its URL.

    A port that is taken is refused here, so that the token never goes to another program.
    """
    host, _, port = listen.rpartition(":")
    if not (host and port.isdecimal()):
        raise InputError(f"--listen {listen}: write HOST:PORT, such as 127.0.0.1:8080")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        with socket.create_server((host.strip("[]"), int(port)), family=family) as probe:
            port = probe.getsockname()[1]
    except (OSError, OverflowError) as error:
        raise InputError(f"cannot listen on {listen} ({error}); give another --listen") from None
    reachable = {"0.0.0.0": "127.0.0.1", "[::]": "[::1]"}.get(host, host)
    return f"{host}:{port}", f"http://{reachable}:{port}"


async def _await_server(server: Process, client: Client) -> None:
    deadline = time.monotonic() + _START_SECONDS
    while server.status is None:
        try:
            await asyncio.to_thread(client.state)
            return
        except RigError:
            if time.monotonic() > deadline:
                raise
            await asyncio.sleep(_POLL_SECONDS)
    raise RigError(server.describe_end())
