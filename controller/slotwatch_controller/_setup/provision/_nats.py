"""The configuration of each member of a cluster of NATS servers, with its logins and rules.

Paths in it are relative, so that it works on the member's own machine.
"""

import json
import re
import secrets
from collections.abc import Iterator, Mapping, Sequence
from itertools import count, takewhile
from pathlib import PurePath
from typing import Any

from slotwatch_protocol import Broker, Topics, escape

from ._access import access_of, loopback_address
from ._certificates import CA_CERTIFICATE, SERVER_CERTIFICATE, SERVER_KEY
from ._folder import HEADING, Folder

_FIRST_ROUTE_PORT = 6222
_MOST_REPLICAS = 3
_ROUTE_USER = "member"
_ROUTE_PASSWORD = re.compile(rf"nats://{_ROUTE_USER}:(\w+)@")
_TLS = {"cert_file": PurePath(SERVER_CERTIFICATE).name, "key_file": PurePath(SERVER_KEY).name}


def stage_cluster(
    folder: Folder, broker: Broker, testbed: str, passwords: Mapping[str, str]
) -> list[str]:
    """Stage a file for each member, and return their names. A lone broker needs none."""
    members = broker.members if len(broker.members) > 1 else ()
    for gone in takewhile(folder.read, map(_file_name, count(len(members)))):
        folder.discard(gone)
    known = _ROUTE_PASSWORD.search((folder.read(_file_name(0)) or b"").decode(errors="replace"))
    route_password = known[1] if known else secrets.token_hex(24)
    users = list(_users(Topics(testbed), passwords))
    for index in range(len(members)):
        settings = _settings(members, index, route_password) | {"authorization": {"users": users}}
        lines = (
            f"{key}: {json.dumps(value, indent=2, ensure_ascii=False)}"
            for key, value in settings.items()
        )
        folder.stage(_file_name(index), "\n".join([HEADING, *lines, ""]).encode(), secret=True)
    return [_file_name(index) for index in range(len(members))]


def _file_name(index: int) -> str:
    return f"broker/nats-{index + 1}.conf"


def _settings(members: Sequence[Broker], index: int, route_password: str) -> dict[str, Any]:
    """Return what deploy/nats/nats-server.conf sets, and explains; with a login for the routes."""
    hosts, own, name = [each.host for each in members], members[index], f"nats-{index + 1}"
    # Members on one machine each need a port of their own.
    ports = [_FIRST_ROUTE_PORT + hosts[:n].count(host) for n, host in enumerate(hosts)]
    interface = loopback_address(own.host) or "0.0.0.0"
    mqtt: dict[str, Any] = {
        "listen": _address(interface, own.port),
        "stream_replicas": min(len(members), _MOST_REPLICAS),
    }
    cluster: dict[str, Any] = {
        "name": "slotwatch",
        "listen": _address(interface, ports[index]),
        "authorization": {"user": _ROUTE_USER, "password": route_password},
        "routes": [
            f"nats://{_ROUTE_USER}:{route_password}@{_address(host, port)}"
            for host, port in zip(hosts, ports, strict=True)
        ],
    }
    if own.tls:
        mqtt["tls"] = _TLS
        cluster["tls"] = _TLS | {"ca_file": f"../{CA_CERTIFICATE}"}
    return {
        "server_name": name,
        "listen": "127.0.0.1:-1",
        "max_payload": 2_000_000,
        "jetstream": {"store_dir": f"{name}-store"},
        "mqtt": mqtt,
        "cluster": cluster,
    }


def _users(topics: Topics, passwords: Mapping[str, str]) -> Iterator[dict[str, Any]]:
    for name, password in passwords.items():
        read, write = (list(map(_subject, filters)) for filters in access_of(name, topics))
        permissions = {"subscribe": read, "publish": write}
        yield {"user": escape(name), "password": password, "permissions": permissions}


def _subject(topic_filter: str) -> str:
    """Return NATS's name for an MQTT filter: it parts levels by dots, and writes a dot as `//`."""
    return topic_filter.translate(str.maketrans({"/": ".", ".": "//", "+": "*"}))


def _address(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
