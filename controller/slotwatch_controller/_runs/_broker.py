"""The broker that a command's options name."""

from collections.abc import Sequence
from pathlib import Path

from slotwatch_protocol import Broker, ConfigError, ControllerConfig, read_config

from .._errors import InputError

_LOCAL_BROKER = "mqtt://127.0.0.1:1883"


def find_broker(config: Path | None, urls: Sequence[str] | None) -> Broker:
    """Return the broker that `--config` or `--broker` names, or else the one on this machine."""
    given = [url for url in urls or () if url]  # an unset shell variable names none
    if config and given:
        raise InputError("give --config or --broker, not both")
    try:
        if config:
            return read_config(config, ControllerConfig).broker
        return Broker.from_url(*given or [_LOCAL_BROKER])
    except ConfigError as error:
        raise InputError(str(error)) from None
