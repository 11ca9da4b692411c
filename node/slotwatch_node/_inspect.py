"""`slotwatch-node inspect`: the node's detector on saved pictures."""

import argparse
import json
from collections.abc import Sequence
from pathlib import Path

from ._errors import CameraError, NodeError
from ._vision import Picture, decode, teach


def inspect(arguments: Sequence[str]) -> None:
    """Print the state of each LED in each picture. Exit with status 2 on bad input."""
    parser = argparse.ArgumentParser(
        prog="slotwatch-node inspect", description="Read LEDs in saved pictures."
    )
    add = parser.add_argument
    add("images", metavar="IMAGE", nargs="+", help="a picture to read")
    add("--dark", metavar="FILE", required=True, help="a picture with every LED dark")
    add("--lit", metavar="NAME=FILE", required=True, action="append", help="one LED lit alone")
    add("--json", action="store_true", help="print one JSON document")
    options = parser.parse_intermixed_args(arguments)
    try:
        detector = teach(_load(options.dark), _examples(options.lit))
        readings = [(file, detector.examine(_load(file))) for file in options.images]
    except NodeError as error:
        parser.exit(2, f"{parser.prog}: {error}\n")
    if options.json:
        images = [
            {"file": file, "leds": leds} | ({"reason": reason} if reason else {})
            for file, (leds, reason) in readings
        ]
        print(json.dumps({"images": images}))
        return
    for file, (leds, reason) in readings:
        states = ", ".join(f"{name} {state}" for name, state in leds.items())
        print(f"{file}: {states}" + (f" ({reason})" if reason else ""))


def _examples(pairs: Sequence[str]) -> dict[str, Picture]:
    examples = {}
    for pair in pairs:
        name, _, file = pair.partition("=")
        if not name or not file or name in examples:
            raise NodeError(f"--lit {pair}: write NAME=FILE, once for each LED")
        examples[name] = _load(file)
    return examples


def _load(file: str) -> Picture:
    try:
        return decode(Path(file).read_bytes())
    except OSError as error:
        raise NodeError(f"cannot read {file}: {error.strerror}") from error
    except CameraError as error:
        raise NodeError(f"{file} is not a whole picture; save it again as JPEG or PNG") from error
