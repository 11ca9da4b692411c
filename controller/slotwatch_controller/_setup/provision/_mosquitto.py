"""Mosquitto's configuration, password file and access control list (ACL)."""

import getpass
import hashlib
import secrets
from base64 import b64decode, b64encode
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress

from slotwatch_protocol import Broker, Topics, escape

from ._access import access_of, loopback_address
from ._certificates import SERVER_CERTIFICATE, SERVER_KEY
from ._folder import HEADING, Folder

_CONFIGURATION = "broker/mosquitto.conf"
_PASSWORDS, _ACL = "broker/passwords", "broker/acl"

# Mosquitto 2.0's own figures. The passwords are random, so more rounds would add nothing.
_ROUNDS, _SALT_BYTES = 101, 12


def known_users(folder: Folder) -> list[str]:
    """Return the user names that the broker's password file admits so far."""
    return [user for user in _hashes(folder) if "/" not in user]


def stage_broker(
    folder: Folder, broker: Broker, testbed: str, passwords: Mapping[str, str]
) -> str | None:
    """Stage the files of a broker that admits only those in `passwords`; return its configuration.

    Mosquitto makes no cluster. For one, the password file is only the record of who has a login.
    """
    known = _hashes(folder)
    hashes = (
        f"{escape(name)}:{_hash(password, known.get(escape(name), ''))}"
        for name, password in passwords.items()
    )
    folder.stage(_PASSWORDS, _text(hashes), secret=True)
    if len(broker.members) > 1:
        folder.discard(_ACL)
        folder.discard(_CONFIGURATION)
        return None
    # No secret, but newer Mosquittos object to an ACL that others can read.
    folder.stage(_ACL, _text(_rules(Topics(testbed), passwords)), secret=True)
    folder.stage(_CONFIGURATION, _text(_settings(folder, broker)), secret=False)
    return _CONFIGURATION


def _hashes(folder: Folder) -> dict[str, str]:
    lines = (folder.read(_PASSWORDS) or b"").decode(errors="replace").splitlines()
    return dict(line.split(":", 1) for line in lines if ":" in line)


def _hash(password: str, known: str) -> str:
    """Hash as `mosquitto_passwd` does. The `known` hash stays if it is this password's."""
    with suppress(IndexError, ValueError):
        if _salted(password, b64decode(known.split("$")[3])) == known:
            return known
    return _salted(password, secrets.token_bytes(_SALT_BYTES))


def _salted(password: str, salt: bytes) -> str:
    digest = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, _ROUNDS)
    return f"$7${_ROUNDS}${b64encode(salt).decode()}${b64encode(digest).decode()}"


def _rules(topics: Topics, names: Iterable[str]) -> Iterator[str]:
    yield HEADING
    for name in names:
        yield f"\nuser {escape(name)}"
        read, write = access_of(name, topics)
        yield from (f"topic read {each}" for each in read if each not in write)
        yield from (f"topic {'read' * (each in read)}write {each}" for each in write)


def _settings(folder: Folder, broker: Broker) -> Iterator[str]:
    yield HEADING
    with suppress(KeyError, OSError):  # a container's user may have no name
        user = getpass.getuser()
        yield "\n# Started as root, Mosquitto becomes this user before it reads the files below."
        yield f"user {user}"
    yield "\n# Nagle's algorithm would add tens of milliseconds to each clock's error bound."
    yield "set_tcp_nodelay true"
    yield "\n# Room for a big rig's bursts, but no more than 64 MB for a client that has stalled."
    yield "max_queued_messages 100000"
    yield "max_queued_bytes 64000000"
    yield "max_packet_size 2000000"
    yield "\nallow_anonymous false"
    yield f"password_file {folder.path / _PASSWORDS}"
    yield f"acl_file {folder.path / _ACL}"
    yield f"\nlistener {broker.port} {loopback_address(broker.host) or ''}".rstrip()
    if broker.tls:
        yield f"certfile {folder.path / SERVER_CERTIFICATE}"
        yield f"keyfile {folder.path / SERVER_KEY}"


def _text(lines: Iterable[str]) -> bytes:
    return "".join(f"{line}\n" for line in lines).encode()
