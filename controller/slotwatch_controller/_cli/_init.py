"""The `init` command."""

import os
import shlex
from pathlib import Path
from typing import Annotated

import typer

from .._errors import InputError
from .._reports.terminal import out, print_json, printable
from ._options import JsonFlag

_TEMPLATE = Path(__file__).with_name("starter.toml")


def init(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="The file to write. It must not exist.")
    ] = Path("testbed.toml"),
    as_json: JsonFlag = False,
) -> None:
    """Write a commented testbed to start from."""
    if os.path.isdir(file):  # noqa: PTH112 - `Path.is_dir` raises on a name that is too long
        raise InputError(f"{file}: is a folder; name a file, such as {file / 'testbed.toml'}")
    if file.suffix.lower() != ".toml":
        raise InputError(f"{file}: init writes TOML; give a name that ends in .toml")
    try:
        _create(file, _TEMPLATE.read_bytes())
    except FileExistsError:
        raise InputError(f"{file}: exists already, and is unchanged; give another name") from None
    except OSError as error:
        raise InputError(f"{file}: cannot be written: {error.strerror}") from None
    if as_json:
        print_json({"file": str(file)})
        return
    name = printable(shlex.quote(str(file)))
    out.print(f"Wrote {name}. Edit it, then try:")
    out.print(f"  slotwatch plan {name}\n  slotwatch demo {name}", soft_wrap=True)


def _create(file: Path, content: bytes) -> None:
    stream = file.open("xb")
    try:
        with stream:
            stream.write(content)
    except OSError:
        file.unlink()  # half a file would make the next attempt refuse
        raise
