"""Writes an imported site as a testbed file that people can go on editing."""

import json
from collections.abc import Iterator
from pathlib import Path

from .._errors import InputError
from .._testbed._limits import MAX_FILE_MIB
from .._testbed._writer import save_text, toml_pair, toml_value
from ._site import Site

_MOST_KEPT_BLIND_SPOTS = 10_000


def save_site(path: Path, site: Site) -> None:
    """Write a site without its blind spots: as JSON to a `.json` file, or as commented TOML."""
    if path.suffix.lower() == ".json":
        blind = set(site.blind_spots)
        targets = {name: t for name, t in site.document["targets"].items() if name not in blind}
        text = json.dumps(site.document | {"targets": targets}, ensure_ascii=False)
    else:
        text = "\n".join(_lines(site))
    if len(text.encode()) >= MAX_FILE_MIB * 2**20:
        raise InputError(f"{path}: would be over the limit of {MAX_FILE_MIB} MiB; split the site")
    has_addresses = any(sensor.camera for sensor in site.testbed.sensors.values())
    save_text(path, text + "\n", private=has_addresses)


def _comment(text: str) -> str:
    """Keep users' text on its line, and free of the characters that TOML forbids."""
    return "# " + "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def _lines(site: Site) -> Iterator[str]:
    document, blind = site.document, set(site.blind_spots)
    yield "# Made by `slotwatch import`. Edit it freely: coverage is worked out on each reading."
    yield "#"
    yield from map(_comment, site.summary)
    yield from (_comment(f"warning: {warning}") for warning in site.warnings)
    yield f"\nversion = {document['version']}"
    yield f"slot_seconds = {document['slot_seconds']}"
    if "walls" in document:
        yield "\n# Each wall is a line through its points, and hides what is behind it."
        yield "walls = ["
        yield from (f"    {toml_value(wall)}," for wall in document["walls"])
        yield "]"
    yield '\n# A target must be seen once in any `window`: slots, or a duration such as "2 min".'
    yield "[targets]"
    yield from (toml_pair(*item) for item in document["targets"].items() if item[0] not in blind)
    yield "\n# A sensor covers the targets within its `range`, in a view `fov` degrees wide about"
    yield "# its `bearing` (clockwise from north). With no `fov`, it sees all round."
    yield "[sensors]"
    yield from (toml_pair(*item) for item in document["sensors"].items())
    if blind:
        yield "\n# Blind spots, left out. Once a sensor sees one, move it to [targets]."
        for name in site.blind_spots[:_MOST_KEPT_BLIND_SPOTS]:
            yield _comment(toml_pair(name, document["targets"][name]))
        if len(blind) > _MOST_KEPT_BLIND_SPOTS:
            yield f"# and {len(blind) - _MOST_KEPT_BLIND_SPOTS:,} more"
