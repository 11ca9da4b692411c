"""What crosses the wire, and a device's end of it."""

from ._agent import Agent
from ._clock import MAX_DRIFT, RunClock, boot_id, new_id
from ._config import Broker, ControllerConfig, DeviceConfig, default_state_folder, read_config
from ._daemon import daemon_parser, run_daemon
from ._errors import ConfigError, MessageError, ProtocolError
from ._follower import HEARTBEAT_SECONDS, Follower, Identity, Order
from ._lesson import Lesson
from ._link import MAX_BACKOFF_SECONDS, Link
from ._messages import (
    MOST_WARM_UP_SECONDS,
    CameraCommand,
    CameraState,
    Command,
    Gone,
    LedCommand,
    Message,
    Overdue,
    Picture,
    PictureRequest,
    PowerState,
    Presence,
    Receipt,
    Results,
    Role,
    RollCall,
    Status,
    Time,
)
from ._outbox import Outbox
from ._pins import header_pins, pin_refusal
from ._power import Power, check_power
from ._results import (
    Edge,
    Failure,
    Learnt,
    LedState,
    Observation,
    Quality,
    Record,
    Result,
    Switched,
)
from ._secrets import HIDDEN, without_secrets, without_secrets_of
from ._steady import SteadyClock
from ._systemd import Watchdog
from ._time import Grid, Moment
from ._topics import MAX_MESSAGE_BYTES, Topics, escape

__all__ = [
    "HEARTBEAT_SECONDS",
    "HIDDEN",
    "MAX_BACKOFF_SECONDS",
    "MAX_DRIFT",
    "MAX_MESSAGE_BYTES",
    "MOST_WARM_UP_SECONDS",
    "Agent",
    "Broker",
    "CameraCommand",
    "CameraState",
    "Command",
    "ConfigError",
    "ControllerConfig",
    "DeviceConfig",
    "Edge",
    "Failure",
    "Follower",
    "Gone",
    "Grid",
    "Identity",
    "Learnt",
    "LedCommand",
    "LedState",
    "Lesson",
    "Link",
    "Message",
    "MessageError",
    "Moment",
    "Observation",
    "Order",
    "Outbox",
    "Overdue",
    "Picture",
    "PictureRequest",
    "Power",
    "PowerState",
    "Presence",
    "ProtocolError",
    "Quality",
    "Receipt",
    "Record",
    "Result",
    "Results",
    "Role",
    "RollCall",
    "RunClock",
    "Status",
    "SteadyClock",
    "Switched",
    "Time",
    "Topics",
    "Watchdog",
    "boot_id",
    "check_power",
    "daemon_parser",
    "default_state_folder",
    "escape",
    "header_pins",
    "new_id",
    "pin_refusal",
    "read_config",
    "run_daemon",
    "without_secrets",
    "without_secrets_of",
]
