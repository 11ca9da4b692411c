"""Where each message is published, and how a topic and its payload are read back."""

from functools import lru_cache
from urllib.parse import quote, unquote

from pydantic import ValidationError

from ._errors import MessageError
from ._messages import (
    CameraCommand,
    Gone,
    LedCommand,
    Message,
    Overdue,
    Picture,
    PictureRequest,
    Presence,
    Receipt,
    Results,
    RollCall,
    Status,
    Time,
)

MAX_MESSAGE_BYTES = 1_000_000

_DIRECTIONS: dict[str, tuple[type[Message], ...]] = {
    "from": (Status, Gone, Results, Picture),
    "to": (Time, Receipt, RollCall, PictureRequest, CameraCommand, LedCommand),
    "controller": (Presence, Overdue),
}
_MODELS = {(way, model.kind): model for way, models in _DIRECTIONS.items() for model in models}

_EMPTY = "%"  # no other name escapes to a lone per cent sign


@lru_cache(maxsize=4096)
def escape(name: str) -> str:
    """Percent-encode any text as one topic level that is also a safe file name and user name."""
    level = quote(name, safe="", errors="surrogatepass")
    if level.startswith((".", "-", "~")):  # it would be a hidden file, an option or a home folder
        return f"%{ord(level[0]):02X}{level[1:]}"
    return level or _EMPTY


@lru_cache(maxsize=4096)
def unescape(level: str) -> str:
    """Undo `escape`. Any other spelling is a `MessageError`, so that a name has only one topic."""
    try:
        name = "" if level == _EMPTY else unquote(level, errors="surrogatepass")
    except UnicodeDecodeError:
        raise MessageError("the name in the topic is not UTF-8") from None
    if escape(name) != level:
        raise MessageError("the name in the topic is not escaped in the standard way")
    return name


class Topics:
    """The topics of one testbed. A device's identity is its topic, which a broker can enforce."""

    def __init__(self, testbed: str) -> None:
        self._root = f"slotwatch/v1/{escape(testbed)}/"

    def from_device(self, name: str, kind: str) -> str:
        """Return where the device `name` publishes messages of `kind`."""
        return f"{self._root}from/{escape(name)}/{kind}"

    def to_device(self, name: str, kind: str) -> str:
        """Return where messages of `kind` are published for the device `name`."""
        return f"{self._root}to/{escape(name)}/{kind}"

    def controller(self, kind: str) -> str:
        """Return where a controller publishes messages of `kind` about itself."""
        return f"{self._root}controller/{kind}"

    @property
    def from_devices(self) -> str:
        """The filter for all that devices publish."""
        return f"{self._root}from/+/+"

    def inbox(self, name: str) -> str:
        """Return the filter for all that is published for the device `name`."""
        return self.to_device(name, "+")

    @property
    def controllers(self) -> str:
        """The filter for all that controllers publish about themselves."""
        return self.controller("+")

    def decode(self, topic: str, payload: bytes) -> tuple[str | None, Message]:
        """Return the device that `topic` names (None for a controller's), and the message.

        Raises `MessageError`, which never quotes the payload.
        """
        name, model = self._locate(topic)
        if len(payload) > MAX_MESSAGE_BYTES:
            raise MessageError(
                f"a {model.kind} message of {len(payload):,} bytes is over the limit "
                f"of {MAX_MESSAGE_BYTES:,}"
            )
        try:
            return name, model.model_validate_json(payload)
        except ValidationError as error:
            # Pydantic's own words, and the deeper parts of its location, can hold the payload's.
            first = error.errors()[0]
            place = f" in `{first['loc'][0]}`" if first["loc"] else ""
            cause = first["type"].replace("_", " ")
            raise MessageError(f"malformed {model.kind} message: {cause}{place}") from None

    def _locate(self, topic: str) -> tuple[str | None, type[Message]]:
        if not topic.startswith(self._root):
            raise MessageError(f"the topic is not under {self._root}")
        name: str | None
        match topic.removeprefix(self._root).split("/"):
            case ["from" | "to" as way, level, kind]:
                name = unescape(level)
            case ["controller" as way, kind]:
                name = None
            case _:
                raise MessageError("the topic is neither a device's nor a controller's")
        if (way, kind) not in _MODELS:
            kinds = ", ".join(model.kind for model in _DIRECTIONS[way])
            raise MessageError(f"`{way}` topics carry only these kinds of message: {kinds}")
        return name, _MODELS[way, kind]
