"""The installer's reader of device files. It runs before anything is installed from pip.

`stage_config.py ROLE FILE FOLDER` writes FOLDER/device.toml, with the CA's certificate beside it,
and prints two lines: the device's name as a unit's instance, and its camera's and switch's drivers.
"""

import codecs
import hashlib
import re
import sys
import tomllib
from pathlib import Path

_ROLE_KEYS = {
    "node": ("name", "broker", "camera"),
    "ledpi": ("name", "broker", "leds"),
    "controller": ("broker",),
}
_CA_FILE = re.compile(r"""(\bca_file["']?\s*=\s*)("(?:[^"\\\n]|\\.)*"|'[^'\n]*')""")


def instance(name: str) -> str:
    """Return `name` if it is safe in a unit's name and a path, or else a likeness that is."""
    if re.fullmatch(r"\w[\w.-]{0,63}", name, re.ASCII):
        return name
    likeness = re.sub(r"\W+", "_", name, flags=re.ASCII)[:40]
    return f"{likeness}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"


def stage(role: str, file: Path, folder: Path) -> tuple[str, str]:
    """Copy `file` and the certificate that it names. Return its instance and its drivers."""
    raw = file.read_bytes()
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = raw.decode("utf-16" if wide else "utf-8-sig")
    config = tomllib.loads(text)
    for key in _ROLE_KEYS[role]:
        if key not in config and not (key == "camera" and config.get("relay") is True):
            raise ValueError(f"has no `{key}`, which the role {role} needs; is it the right file?")
    broker = config["broker"]
    if isinstance(broker, dict) and "ca_file" in broker:
        (folder / "ca.crt").write_bytes((file.parent / str(broker["ca_file"])).read_bytes())
        text = _CA_FILE.sub(r'\1"ca.crt"', text)
        if tomllib.loads(text) != config | {"broker": broker | {"ca_file": "ca.crt"}}:
            raise ValueError('write the certificate\'s path as ca_file = "PATH"')
    (folder / "device.toml").write_bytes(text.encode())
    name = str(config.get("name", role))
    addresses = (config[key] for key in ("camera", "power") if isinstance(config.get(key), str))
    return instance(name), " ".join(each.partition(":")[0].strip().lower() for each in addresses)


if __name__ == "__main__":
    try:
        print(*stage(sys.argv[1], Path(sys.argv[2]), Path(sys.argv[3])), sep="\n")
    except OSError as error:
        sys.exit(f"install.sh: cannot read {error.filename}: {error.strerror}; copy it there")
    except ValueError as error:
        sys.exit(f"install.sh: {sys.argv[2]}: {error}")
