"""The `power` key, which a testbed file and a node's file share. It never crosses the wire."""

import re
from typing import Annotated

from pydantic import PlainValidator

#: The BCM numbers on a Raspberry Pi's header.
_PINS = range(28)
_SCHEME = re.compile(r"([A-Za-z][A-Za-z0-9+.-]*):.")
_FORMS = (
    'write "gpio:17", { on = "http://…", off = "http://…" } '
    'or { on = "command:…", off = "command:…" }'
)


def check_power(power: object) -> str | dict[str, str]:
    """Return `power` tidied, or raise `ValueError`. No error quotes it: it may hold a password."""
    if isinstance(power, str):
        scheme = _scheme(power)
        if scheme in ("http", "command"):
            raise ValueError(f"give one address for `on` and one for `off`; {_FORMS}")
        return f"gpio:{_pin(power)}" if scheme == "gpio" else power.strip()
    if not isinstance(power, dict):
        raise ValueError(f"must be an address or a table; {_FORMS}")
    if set(power) != {"on", "off"} or not all(isinstance(each, str) for each in power.values()):
        raise ValueError(f"must hold the addresses `on` and `off`, and nothing else; {_FORMS}")
    on, off = power["on"].strip(), power["off"].strip()
    if _scheme(on) != _scheme(off) or _scheme(on) == "gpio":
        raise ValueError(f"`on` and `off` must both be web addresses, or both commands; {_FORMS}")
    return {"on": on, "off": off}


#: One address, or those for `on` and `off`.
Power = Annotated[str | dict[str, str], PlainValidator(check_power)]


def _scheme(address: str) -> str:
    if not (match := _SCHEME.match(address.strip())):
        raise ValueError(f"not a switch's address; {_FORMS}")
    scheme = match[1].lower()
    return "http" if scheme == "https" else scheme


def _pin(address: str) -> int:
    number = address.partition(":")[2].strip()
    if not number.isdecimal() or int(number) not in _PINS:
        raise ValueError(f'the pin must be a BCM number from 0 to {_PINS[-1]}, as in "gpio:17"')
    return int(number)
