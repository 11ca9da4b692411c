"""The files that tell a device or a controller who it is and where its broker is."""

import codecs
import os
import tomllib
from pathlib import Path
from typing import Any, Literal, Self, TypeVar
from urllib.parse import unquote, urlsplit

from pydantic import (
    BaseModel,
    ConfigDict,
    SecretStr,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from ._errors import ConfigError

_PORTS = {"mqtt": 1883, "mqtts": 8883}
_URL_FORM = "write mqtt://HOST[:PORT] or mqtts://HOST[:PORT]"
_CAUSES = {
    "extra_forbidden": "unknown key; check its spelling, or remove it",
    "missing": "missing; add it",
    "model_type": "must be a table",
}

Config = TypeVar("Config", bound=BaseModel)


class _Settings(BaseModel):
    """Written by people, so an unknown key is a slip to report. Any value may be a secret."""

    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)


class Broker(_Settings):
    """Where a broker is and how to log in. `url` never holds the login, so it is safe to show.

    A cluster is one broker with an address for each of its members, which share the login.
    """

    url: str | tuple[str, ...]  # a tuple only if there are several
    username: str | None = None
    password: SecretStr | None = None
    ca_file: Path | None = None  # trusted instead of the system's authorities

    @classmethod
    def from_url(cls, url: str, *more_urls: str) -> Self:
        """Read `mqtt[s]://[USER[:PASSWORD]@]HOST[:PORT]`, one a member, or raise `ConfigError`."""
        try:
            return cls(url=(url, *more_urls))
        except ValidationError as error:
            raise ConfigError(f"broker {_explain(error)}") from None

    @property
    def urls(self) -> tuple[str, ...]:
        """The address of each member."""
        return (self.url,) if isinstance(self.url, str) else self.url

    @property
    def members(self) -> tuple[Self, ...]:
        """Each member as a broker of its own. A lone broker is its only member."""
        return tuple(self.model_copy(update={"url": url}) for url in self.urls)

    @property
    def host(self) -> str:
        """The name or address of the first member."""
        return urlsplit(self.urls[0]).hostname or ""

    @property
    def port(self) -> int:
        """The port in the first member's URL, or else its scheme's."""
        parts = urlsplit(self.urls[0])
        return parts.port or _PORTS[parts.scheme]

    @property
    def tls(self) -> bool:
        """Whether the connection is encrypted and the broker's certificate verified."""
        return self.urls[0].startswith("mqtts:")

    def __str__(self) -> str:
        return ", ".join(self.urls)

    @model_validator(mode="before")
    @classmethod
    def _take_login_from_url(cls, data: Any) -> Any:
        urls = _texts(data.get("url")) if isinstance(data, dict) else None
        if not urls:
            return data
        addresses, logins = zip(*map(_split_login, urls), strict=True)
        found: dict[str, str] = next(filter(None, logins), {})
        if any(login and login != found for login in logins):
            raise ValueError("the addresses hold different logins; a cluster's members share one")
        if any(data.get(key) is not None for key in found):
            raise ValueError("the login is given both in `url` and beside it; keep one")
        return {**data, **found, "url": addresses}

    @field_validator("url", mode="before")
    @classmethod
    def _check_url(cls, given: object) -> str | tuple[str, ...]:
        urls = tuple(dict.fromkeys(map(_checked_url, _texts(given))))
        if not urls:
            raise ValueError(f"must be an address, or a list of them; {_URL_FORM}")
        if len({urlsplit(url).scheme for url in urls}) > 1:
            raise ValueError("mixes mqtt:// with mqtts://, so the login could travel in the clear")
        return urls if len(urls) > 1 else urls[0]

    @field_validator("ca_file")
    @classmethod
    def _find_ca_file(cls, path: Path | None, info: ValidationInfo) -> Path | None:
        if path is None or not info.context:
            return path
        found = Path(info.context["folder"], path)
        if not os.access(found, os.R_OK) or not found.is_file():
            raise ValueError(f"cannot read {found}; put the CA's certificate there")
        return found

    @model_validator(mode="after")
    def _refuse_what_would_be_ignored(self) -> Self:
        if self.password is not None and self.username is None:
            raise ValueError("a password needs a username")
        if self.ca_file is not None and not self.tls:
            raise ValueError("`ca_file` is given, but mqtt:// is not encrypted; use mqtts://")
        return self


class DeviceConfig(_Settings):
    """What every device's file holds. Each daemon adds its own keys in a subclass."""

    version: Literal[1] = 1
    testbed: str
    name: str
    broker: Broker


class ControllerConfig(_Settings):
    """A controller's file."""

    version: Literal[1] = 1
    testbed: str | None = None
    broker: Broker


def read_config(path: Path, model: type[Config]) -> Config:
    """Read a TOML file as `model`, or raise `ConfigError` with the file, the key and the cause.

    Validators find the file's folder, for relative paths, in `info.context["folder"]`.
    """
    try:
        raw = path.read_bytes()
        wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        data = tomllib.loads(raw.decode("utf-16" if wide else "utf-8-sig"))
        return model.model_validate(data, context={"folder": path.absolute().parent})
    except OSError as error:
        cause = f"cannot be read: {error.strerror}"
    except UnicodeDecodeError:
        cause = "is not UTF-8 text; save it as UTF-8"
    except tomllib.TOMLDecodeError as error:
        cause = f"is not valid TOML: {error}"
    except ValidationError as error:
        cause = _explain(error)
    raise ConfigError(f"{path}: {cause}")


def default_state_folder() -> Path:
    """Return where state is kept: systemd's folder for the unit, or else the user's own."""
    if folders := os.environ.get("STATE_DIRECTORY"):
        return Path(folders.split(":")[0])
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state") / "slotwatch"


def _texts(given: object) -> tuple[str, ...]:
    """Return one text or a list of texts as a tuple, which is empty for anything else."""
    items = tuple(given) if isinstance(given, list | tuple) else (given,)
    return items if all(isinstance(item, str) for item in items) else ()


def _split_login(url: str) -> tuple[str, dict[str, str]]:
    if "@" not in url:
        return url, {}
    # By hand, because `urlsplit` takes part of a password with `/` or `#` for the host.
    scheme, _, rest = url.partition("://")
    login, _, address = rest.rpartition("@")
    username, colon, password = login.partition(":")
    found = {"username": unquote(username)} if username else {}
    if colon:
        found["password"] = unquote(password)
    return f"{scheme}://{address}", found


def _checked_url(url: str) -> str:
    if "," in url:
        raise ValueError("holds a comma; for a cluster, repeat --broker, or in a file write a list")
    try:
        parts = urlsplit(url.strip())
        port = parts.port
    except ValueError:
        raise ValueError(f"the host or the port is not valid; {_URL_FORM}") from None
    has_more = parts.path.strip("/") or parts.query or parts.fragment
    if parts.scheme not in _PORTS or not parts.hostname or port == 0 or has_more:
        raise ValueError(f"not a broker's address; {_URL_FORM}")
    return f"{parts.scheme}://{parts.netloc}"


def _explain(error: ValidationError) -> str:
    faults = []
    for fault in error.errors():
        key = ".".join(map(str, fault["loc"]))
        if key == "version":  # the other faults would only follow from this one
            return "version: this slotwatch reads only version 1; upgrade it, or mend the file"
        cause = _CAUSES.get(fault["type"], fault["msg"].removeprefix("Value error, "))
        faults.append(f"{key}: {cause}" if key else cause)
    return ". ".join(faults)
