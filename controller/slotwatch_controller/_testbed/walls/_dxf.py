"""Reads walls from a DXF drawing: which layers hold them, their lines, and their unit."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..._errors import InputError
from .._limits import MAX_COORDINATE
from .._model import Point, Wall
from ._drawing import Blocks, Drawn, open_drawing
from ._wall_file import METRES_IN, WallFile, listed, named_layers, own_name, scaled, tidy_walls

if TYPE_CHECKING:
    from ezdxf.document import Drawing
    from ezdxf.math import Matrix44, Vec3

_WALL = re.compile(
    r"wall|(?<![a-z])(mur[sio]?|muros|muur|muren|pared|paret[ei]|parede|cloison|partition)(e?s)?"
    r"(?![a-z])|w[aä]e?nd|mauer|v[äae]gg|[śs]cian|стен|墙|壁",
    re.IGNORECASE,
)
#: What is written about walls, or is to be pulled down.
_ABOUT_WALLS = re.compile(r"(?<![a-z])(iden|text|anno|dims?|tags?|notes?|demo)(?![a-z])", re.I)
_CURVES = ("ARC", "CIRCLE", "ELLIPSE", "SPLINE", "SOLID", "TRACE", "3DFACE")
_LINES = ("LINE", "LWPOLYLINE", "POLYLINE", "MLINE", "HATCH", "MPOLYGON", *_CURVES)
_NOTES = re.compile(r"M?TEXT|ATT(RIB|DEF)|\w*(DIMENSION|LEADER)|POINT|VIEWPORT|XLINE|RAY|IMAGE")
#: By the number that `$INSUNITS` gives it.
_UNITS = {1: "in", 2: "ft", 4: "mm", 5: "cm", 6: "m", 7: "km", 21: "ft"}
_LEAST_SITE_METRES, _MOST_SITE_METRES = 2, 5000
_CURVE_ERROR = 0.002  # as a share of the curve's size


def dxf_walls(path: Path, data: bytes, layers: Sequence[str], unit: str | None) -> WallFile:
    """Return the walls of a drawing, in metres if its unit is known."""
    try:
        return _walls(path, open_drawing(path, data), layers, unit)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # ezdxf meets damage with errors of every kind
        line = re.search(r"line:? (\d+)", str(error))
        raise InputError(
            f"{path}{f':{line[1]}' if line else ''}: this DXF file is damaged or cut short; "
            "save it again from the program that drew it"
        ) from None


def _walls(path: Path, drawing: "Drawing", wanted: Sequence[str], unit: str | None) -> WallFile:
    from ezdxf.lldxf.encoding import decode_dxf_unicode

    blocks, by_layer = Blocks(path, drawing), defaultdict[str, list[Drawn]](list)
    for drawn in blocks.drawn():
        if not _NOTES.fullmatch(drawn.entity.dxftype()):
            by_layer[decode_dxf_unicode(drawn.layer)].append(drawn)
    layers = named_layers(path, wanted, by_layer) if wanted else _wall_layers(path, by_layer)
    notes = [f"layers taken as walls: {listed(layers)}"]
    if others := by_layer.keys() - layers:
        notes.append(f"layers left out (choose with --layer): {listed(set(map(own_name, others)))}")
    chosen = [
        drawn for layer in layers for drawn in by_layer[layer] if wanted or not drawn.is_hidden
    ]

    warnings = []
    if blocks.missing:
        warnings.append(
            f"{path}: walls may be missing, since these blocks are not in the file: "
            f"{listed(blocks.missing)}; bind them to the drawing"
        )
    if unread := Counter(d.entity.dxftype() for d in chosen if not _is_readable(d.entity)):
        warnings.append(
            f"{path}: walls may be missing, since entities of the kinds {listed(unread)} cannot be "
            f"read ({unread.total():,} of them); explode them into lines"
        )
    lines = (line for d in chosen if _is_readable(d.entity) for line in _lines(d.entity, d.matrix))
    try:
        walls = tidy_walls(path, lines, notes)
    except InputError as error:
        raise InputError("\n  ".join([str(error), *warnings])) from None

    # For a drawing with no header, ezdxf makes one up.
    stated = _UNITS.get(drawing.units) if drawing.dxfversion > "AC1009" else None
    if not unit and stated and not _is_site(size := _size(walls) * METRES_IN[stated]):
        warnings.append(
            f"{path}: says that its unit is {stated}, which would make it {size:,.1f} m across; "
            "its numbers are kept as they are drawn, so give --wall-unit to have metres"
        )
    elif not (unit := unit or stated):
        notes.append("it names no unit: its numbers are kept as drawn (see --wall-unit)")
    if unit:
        walls = tidy_walls(path, (scaled(wall, METRES_IN[unit]) for wall in walls), notes)
        notes.append(f"drawn in {unit}, which makes it {_size(walls):,.1f} m across")
    factor = METRES_IN[unit] if unit else None
    return WallFile(walls, False, factor, tuple(notes), tuple(warnings))


def _wall_layers(path: Path, by_layer: dict[str, list[Drawn]]) -> list[str]:
    """Return the layers on show that are named for walls, or else the only one."""
    shown = [layer for layer, drawn in by_layer.items() if not all(d.is_hidden for d in drawn)]
    named = [
        layer
        for layer in shown
        if _WALL.search(own_name(layer)) and not _ABOUT_WALLS.search(own_name(layer))
    ]
    if named or len(by_layer) == len(shown) == 1:
        return named or shown
    if not by_layer:
        raise InputError(f"{path}: has no walls: there is no line in its model space")
    raise InputError(
        f"{path}: no layer on show is named for walls; choose with --layer among {listed(by_layer)}"
    )


def _is_readable(entity: Any) -> bool:
    if entity.dxftype() == "POLYLINE":
        return bool(entity.is_2d_polyline or entity.is_3d_polyline)  # and not a mesh
    return entity.dxftype() in _LINES


def _lines(entity: Any, matrix: "Matrix44") -> Iterator[list[Point]]:
    """Yield an entity's lines as they are seen from above, with curves in straight pieces."""
    from ezdxf.path import from_hatch, make_path

    kind = entity.dxftype()
    if kind == "MLINE":
        for part in entity.virtual_entities():
            yield from _lines(part, matrix) if part.dxftype() != "HATCH" else ()
    elif kind == "LINE":
        yield _from_above(matrix.transform_vertices([entity.dxf.start, entity.dxf.end]))
    elif kind == "LWPOLYLINE" and not entity.has_arc:
        points = _from_above(matrix.transform_vertices(entity.vertices_in_wcs()))
        yield points + points[:1] if entity.closed else points
    else:
        _check_angles(entity)
        for outline in from_hatch(entity) if kind in ("HATCH", "MPOLYGON") else [make_path(entity)]:
            for curve in outline.transform(matrix).sub_paths():
                corners = curve.control_vertices()
                if not all(abs(each) <= MAX_COORDINATE for corner in corners for each in corner):
                    yield [(math.inf, math.inf)]  # to be refused, and never to be flattened
                elif corners and (size := max(map(corners[0].distance, corners))):
                    yield _from_above(curve.flattening(max(size * _CURVE_ERROR, 1e-6), segments=2))


def _check_angles(entity: Any) -> None:
    """Refuse an angle that ezdxf would wind down one turn at a time."""
    for key in ("start_angle", "end_angle", "start_param", "end_param"):
        if not abs(entity.dxf.all_existing_dxf_attribs().get(key, 0)) < 1e6:
            raise ValueError(key)


def _from_above(vertices: Iterable["Vec3"]) -> list[Point]:
    return [(vertex.x, vertex.y) for vertex in vertices]


def _size(walls: Sequence[Wall]) -> float:
    axes = zip(*(point for wall in walls for point in wall), strict=True)
    return float(max(max(axis) - min(axis) for axis in axes))


def _is_site(metres: float) -> bool:
    """Say whether a size is believable. A template's unit often outlives the drawing's own."""
    return _LEAST_SITE_METRES <= metres <= _MOST_SITE_METRES
