"""The proxy, if any, through which the environment wants a server to be reached.

Left to itself, httpx prepares every proxy that the environment names, needed or not, and raises
on any that it cannot use.
"""

import socket
import threading
from contextlib import suppress
from ipaddress import ip_address, ip_network
from typing import Any, NamedTuple
from urllib.request import getproxies, proxy_bypass

import httpx

from .._errors import InputError

_HANDSHAKE_SECONDS = 10.0


class Route(NamedTuple):
    """The way to a server. A proxy's address may hold a password, so only its variable is shown."""

    transport: httpx.HTTPTransport
    proxy_variable: str | None = None


def route_to(server: httpx.URL) -> Route:
    """Return the way to `server`, or raise InputError if its proxy cannot be used."""
    proxies = getproxies()
    scheme = next((each for each in (server.scheme, "all") if each in proxies), None)
    if scheme is None or _is_this_machine(server.host) or _is_exempt(server, proxies.get("no", "")):
        return Route(httpx.HTTPTransport())
    variable = f"{scheme.upper()}_PROXY"
    try:
        proxy = _proxy_url(proxies[scheme])
        kind = _SocksTransport if proxy.scheme == "socks5" else httpx.HTTPTransport
        return Route(kind(proxy=proxy), variable)
    except ImportError:
        cause = "names a SOCKS proxy, which needs a package: run `pip install socksio`"
    except (ValueError, httpx.InvalidURL):
        cause = "is not an http://, https:// or socks5:// address: mend it"
    raise InputError(f"{variable} {cause}, or add {server.host} to NO_PROXY.")


class _SocksTransport(httpx.HTTPTransport):
    """Bounds the SOCKS handshake, for which httpx has no timeout, and makes its errors httpx's."""

    def handle_request(self, request: httpx.Request) -> httpx.Response:
        from socksio import SOCKSError

        timers: list[threading.Timer] = []

        def watch(event: str, details: dict[str, Any]) -> None:
            while timers:  # any later event ends the handshake
                timers.pop().cancel()
            if event.endswith("setup_socks5_connection.started"):
                connection = details["stream"].get_extra_info("socket")
                timers.append(threading.Timer(_HANDSHAKE_SECONDS, _hang_up, [connection]))
                timers[0].start()

        request.extensions["trace"] = watch
        try:
            return super().handle_request(request)
        except SOCKSError:
            raise httpx.ProxyError("the proxy does not answer as SOCKS5") from None


def _hang_up(connection: socket.socket) -> None:
    with suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)


def _proxy_url(text: str) -> httpx.URL:
    url = httpx.URL(text.strip() if "://" in text else f"http://{text.strip()}")
    if not url.host or (url.port or 0) > 65535:
        raise ValueError("no host or port")
    # Desktops write socks://. With socks5://, httpx leaves names to the proxy, as socks5h asks.
    return url.copy_with(scheme="socks5") if url.scheme in ("socks", "socks5h") else url


def _is_this_machine(host: str) -> bool:
    try:
        address = ip_address(host)
    except ValueError:
        return host.rstrip(".").split(".")[-1] == "localhost"
    address = getattr(address, "ipv4_mapped", None) or address
    return address.is_loopback or address.is_unspecified


def _is_exempt(server: httpx.URL, no_proxy: str) -> bool:
    """Say whether NO_PROXY lists the server: by name, domain, address or network."""
    for entry in map(str.strip, no_proxy.split(",")):
        try:
            if ip_address(server.host) in ip_network(entry.strip("[]"), strict=False):
                return True
        except ValueError:
            if entry in ("*", f"{server.scheme}://{server.host}"):
                return True
    return bool(proxy_bypass(server.netloc.decode()))
