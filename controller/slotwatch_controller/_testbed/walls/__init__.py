"""Reads the walls of a site from a drawing (DXF) or a map (GeoJSON)."""

from collections.abc import Sequence
from pathlib import Path

from ..._errors import InputError
from .._text import decode_text, read_bytes
from ._drawing import is_dxf
from ._dxf import dxf_walls
from ._geojson import crs_in_degrees, geojson_walls
from ._wall_file import METRES_IN, WallFile

__all__ = ["METRES_IN", "WallFile", "crs_in_degrees", "read_walls"]


def read_walls(path: Path, *, layers: Sequence[str] = (), unit: str | None = None) -> WallFile:
    """Read a file's walls, or raise an `InputError`.

    `layers` are names or patterns such as "A-WALL*". `unit` overrules what the file says.
    """
    if unit is not None and unit not in METRES_IN:
        raise InputError(f"--wall-unit must be one of {', '.join(METRES_IN)}, not {unit!r}")
    data = read_bytes(path)
    if not data:
        raise InputError(f"{path}: is empty")
    if data.startswith(b"AC10"):
        raise InputError(f"{path}: is a DWG drawing; save it as DXF")
    if is_dxf(data):
        return dxf_walls(path, data, layers, unit)
    if b"{" in data[:1000] and (text := decode_text(path, data)).lstrip().startswith("{"):
        return geojson_walls(path, text, layers, unit)
    raise InputError(f"{path}: is neither a DXF drawing nor GeoJSON; save the walls as one of them")
