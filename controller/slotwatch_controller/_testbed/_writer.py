"""Writes a testbed file that reads back as the same testbed."""

import json
import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

from .._errors import InputError
from ._model import Testbed


def write_testbed(path: Path, testbed: Testbed) -> None:
    """Write JSON to a `.json` file and TOML to any other, whole or not at all.

    Passwords are kept, so a new file that holds an address is for its owner alone.
    """
    document = testbed.document(masked=False)
    for name, target in testbed.targets.items():  # so that other slots keep its deadline
        document["targets"][name]["window"] = target.duration or target.window
    is_json = path.suffix.lower() == ".json"
    text = json.dumps(document, indent=2, ensure_ascii=False) if is_json else _toml(document)
    has_addresses = any(sensor.camera or sensor.power for sensor in testbed.sensors.values())
    save_text(path, text + "\n", private=has_addresses)


def save_text(path: Path, text: str, *, private: bool) -> None:
    """Write a file whole or not at all. If it is new and `private`, only its owner may read it."""
    real = path.resolve()
    try:
        if real.exists() and not real.is_file():
            raise InputError(f"{path}: is not an ordinary file; name another")
        with tempfile.TemporaryDirectory(dir=real.parent) as folder:
            draft = Path(folder, real.name)
            draft.write_text(text, encoding="utf-8")
            if real.exists():
                shutil.copymode(real, draft)
            elif private:
                draft.chmod(0o600)
            draft.replace(real)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def _toml(document: dict[str, Any]) -> str:
    lines = []
    for key, value in document.items():
        if key in ("targets", "sensors"):
            lines += ["", f"[{key}]", *(toml_pair(*entry) for entry in value.items())]
        elif key == "walls":
            lines += ["walls = [", *(f"  {toml_value(wall)}," for wall in value), "]"]
        else:
            lines.append(toml_pair(key, value))
    return "\n".join(lines)


def toml_pair(key: str, value: object) -> str:
    """Return a key and its value on one line."""
    written_key = key if re.fullmatch("[A-Za-z0-9_-]+", key) else toml_value(key)
    return f"{written_key} = {toml_value(value)}"


def toml_value(value: object) -> str:
    """Return a value on one line."""
    if isinstance(value, dict):
        return f"{{ {', '.join(toml_pair(*entry) for entry in value.items())} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(toml_value, value))}]"
    # JSON's numbers and strings are TOML's too, but for one character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
