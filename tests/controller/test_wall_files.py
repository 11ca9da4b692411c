"""Walls from DXF drawings and from GeoJSON."""

import json
import math
import sys

import ezdxf
import pytest

from slotwatch_controller._errors import InputError
from slotwatch_controller._testbed.walls import read_walls

ON_WALLS = {"layer": "A-WALL"}
RING = [[11, 48], [12, 48], [12, 49], [11, 48]]
LINE = {"type": "LineString", "coordinates": [[11, 48, 500], [12, 49, 500]]}


@pytest.fixture
def drawing():
    drawing = ezdxf.new(units=6)
    drawing.modelspace().add_line((0, 0), (10, 0), ON_WALLS)
    return drawing


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "site"
        if isinstance(content, dict):
            path.write_text(json.dumps(content, indent=1))
        elif isinstance(content, bytes):
            path.write_bytes(content)
        else:
            content.saveas(path)
        return read_walls(path, **options)

    return read


def saved_bytes(drawing, folder, **options):
    drawing.saveas(folder / "saved.dxf", **options)
    return (folder / "saved.dxf").read_bytes()


def test_lines_and_polylines_are_walls_and_points_are_not(drawing, read):
    space = drawing.modelspace()
    space.add_lwpolyline([(0, 1), (1, 1), (1, 1), (1, 2)], close=True, dxfattribs=ON_WALLS)
    space.add_polyline2d([(0, 3), (1, 3), (1, 4)], dxfattribs={"layer": "a-wall"})
    space.add_lwpolyline([(1, 5), (2, 5)], dxfattribs=ON_WALLS | {"extrusion": (0, 0, -1)})
    space.add_line((5, 5, 0), (5, 5, 3), ON_WALLS)
    space.add_text("kitchen", dxfattribs=ON_WALLS)
    drawing.paperspace().add_line((0, 0), (9, 9), ON_WALLS)
    found = read(drawing)
    assert found.walls[1:] == (
        ((0, 1), (1, 1), (1, 2), (0, 1)),
        ((0, 3), (1, 3), (1, 4)),
        ((-1, 5), (-2, 5)),
    )
    assert (found.segments, found.warnings) == (7, ())
    assert "segments of no length, left out: 2" in found.notes


def test_arcs_and_bulges_keep_to_their_circle(drawing, read):
    drawing.modelspace().add_arc((0, 0), 5, 180, 360, dxfattribs=ON_WALLS)
    drawing.modelspace().add_lwpolyline([(-5, 0, 1), (5, 0, 0)], "xyb", dxfattribs=ON_WALLS)
    _, arc, bulge = read(drawing).walls
    for wall in arc, bulge:
        assert (wall[0], wall[-1]) == ((-5, 0), (5, 0))
        assert all(math.hypot(x, y) == pytest.approx(5, rel=1e-3) and y <= 0 for x, y in wall)
        assert sum(map(math.dist, wall, wall[1:])) == pytest.approx(5 * math.pi, rel=0.01)


def test_nested_blocks_are_placed_and_lend_their_layer(drawing, read):
    inner = drawing.blocks.new("inner", base_point=(1, 0))
    inner.add_line((1, 0), (2, 0))
    inner.add_line((0, 0), (9, 9), {"layer": "DOOR"})
    drawing.blocks.new("outer").add_blockref("inner", (0, 1), {"rotation": 90, "xscale": 2})
    space = drawing.modelspace()
    space.add_blockref("outer", (10, 0), ON_WALLS | {"yscale": -3}).grid((1, 2), (0, 5))
    space.add_blockref("outer", (50, 50), {"layer": "FURNITURE"})
    assert read(drawing).walls[1:] == (((10, -3), (10, -9)), ((15, -3), (15, -9)))


def test_layers_are_chosen_by_name_and_reported(drawing, read):
    drawing.layers.add("OLD-WALL").freeze()
    for y, layer in enumerate(["Außenwände", "OLD-WALL", "A-WALL-DIMS", "walls$0$GLASS"], 1):
        drawing.modelspace().add_line((0, y), (5, y), {"layer": layer})
    assert read(drawing).notes[:2] == (
        "layers taken as walls: 'A-WALL', 'Außenwände'",
        "layers left out (choose with --layer): 'A-WALL-DIMS', 'GLASS', 'OLD-WALL'",
    )
    assert [wall[0][1] for wall in read(drawing, layers=["old*", "glass"]).walls] == [2, 4]
    with pytest.raises(InputError, match="no lines on a layer 'roof'; its layers are 'A-WALL'"):
        read(drawing, layers=["roof"])


def test_with_no_layer_named_for_walls_only_a_single_one_is_taken(read):
    drawing = ezdxf.new("R12")
    drawing.modelspace().add_line((0, 0), (10, 0))
    assert (read(drawing).segments, read(drawing).metres_per_unit) == (1, None)
    drawing.modelspace().add_line((0, 0), (10, 0), {"layer": "grid"})
    with pytest.raises(InputError, match="choose with --layer among '0', 'grid'"):
        read(drawing)


@pytest.mark.parametrize(
    ("stated", "given", "length", "warned"),
    [(2, None, 3.048, False), (0, None, 10, False), (4, None, 10, True), (4, "in", 0.254, False)],
)
def test_a_unit_is_applied_unless_it_is_absurd(drawing, read, stated, given, length, warned):
    drawing.units = stated
    found = read(drawing, unit=given)
    assert (found.walls, bool(found.warnings)) == ((((0, 0), (length, 0)),), warned)


def test_what_cannot_be_read_is_warned_of(drawing, read):
    drawing.add_xref_def("wing.dxf", "wing")
    drawing.modelspace().add_blockref("wing", (0, 0))
    drawing.modelspace().add_polyface(ON_WALLS).append_face([(0, 0, 0), (1, 0, 0), (1, 0, 1)])
    blocks, kinds = read(drawing).warnings
    assert "'wing'" in blocks
    assert "'POLYLINE'" in kinds


def test_an_architects_own_kind_of_wall_is_warned_of(drawing, read, tmp_path):
    own = b"ENTITIES\n0\nAEC_WALL\n5\nFFF\n100\nAcDbEntity\n8\nA-WALL\n100\nAecDbWall\n"
    found = read(saved_bytes(drawing, tmp_path).replace(b"ENTITIES\n", own))
    assert "'AEC_WALL' cannot be read" in found.warnings[0]


def test_other_outlines_keep_their_extent(drawing, read):
    space = drawing.modelspace()
    space.add_circle((0, 0), 1, ON_WALLS)
    space.add_ellipse((0, 0), (2, 0), 0.5, dxfattribs=ON_WALLS)
    space.add_spline([(0, 0), (1, 1), (3, 0)], dxfattribs=ON_WALLS)
    space.add_hatch(dxfattribs=ON_WALLS).paths.add_polyline_path([(0, 0), (4, 0), (4, 1)])
    space.add_solid([(0, 0), (5, 0), (0, 1), (5, 1)], ON_WALLS)
    space.add_polyline3d([(0, 0, 1), (6, 0, 2)], dxfattribs=ON_WALLS)
    space.add_mline([(0, 0), (7, 0)], dxfattribs=ON_WALLS)
    assert [max(wall)[0] for wall in read(drawing).walls] == [10, 1, 2, 3, 4, 5, 6, 7, 7]


def test_any_saved_form_is_read_and_none_that_is_cut_short(drawing, read, tmp_path):
    text, binary = (saved_bytes(drawing, tmp_path, fmt=form) for form in ("asc", "bin"))
    windows = b"\xef\xbb\xbf" + text.replace(b"\n", b" \r\n")
    for data in binary, windows, text.decode().encode("utf-16"):
        assert read(data).walls == (((0, 0), (10, 0)),)
    for data in text[:-200], binary[:-200], text.replace(b"\n10.0\n", b"\nten\n"):
        with pytest.raises(InputError, match="damaged or cut short"):
            read(data)


def test_blocks_that_multiply_or_hold_themselves_are_refused(drawing, read):
    for depth in range(25):
        block = drawing.blocks.new(f"b{depth}")
        for x in range(2):
            block.add_blockref(f"b{depth + 1}", (x, 0))
    drawing.modelspace().add_blockref("b0", (0, 0))
    with pytest.raises(InputError, match="more than the limit of 2,000,000 entities"):
        read(drawing)
    block.add_blockref("b20", (0, 0))
    with pytest.raises(InputError, match="'b20' holds itself"):
        read(drawing)


def test_the_extra_is_named_if_it_is_absent(drawing, read, monkeypatch):
    monkeypatch.setitem(sys.modules, "ezdxf.document", None)
    with pytest.raises(InputError, match=r"pip install 'slotwatch\[dxf\]'"):
        read(drawing)


def test_every_line_and_ring_of_geojson_is_a_wall(read):
    geometries = [
        {"type": "GeometryCollection", "geometries": [LINE, {"type": "Point"}]},
        {"type": "MultiLineString", "coordinates": [RING[:2], RING[:3]]},
        {"type": "Polygon", "coordinates": [RING, RING[:3]]},
        {"type": "MultiPolygon", "coordinates": [[RING]]},
        None,
    ]
    features = [
        {"type": "Feature", "geometry": geometry, "properties": {"Layer": f"L{n}"}}
        for n, geometry in enumerate(geometries)
    ]
    found = read(document := {"type": "FeatureCollection", "features": features})
    assert found.in_degrees
    assert [len(wall) for wall in found.walls] == [2, 2, 3, 4, 4, 4]
    assert found.notes == ("features that are no lines, left out: 2",)
    assert read(document, layers=["l0"]).walls == (((11, 48), (12, 49)),)


def crs(name):
    return {"crs": {"type": "name", "properties": {"name": name}}}


def test_a_crs_or_a_unit_says_whether_it_is_in_degrees(read):
    for name in "urn:ogc:def:crs:OGC:1.3:CRS84", "EPSG:4326", "urn:ogc:def:crs:EPSG::4269":
        assert read(LINE | crs(name)).in_degrees
    far = {"type": "LineString", "coordinates": [[690000, 5330000], [690010, 5330000]]}
    assert not read(far | crs("urn:ogc:def:crs:EPSG::25832")).in_degrees
    plan = read(LINE, unit="cm")
    assert (plan.in_degrees, plan.walls) == (False, (((0.11, 0.48), (0.12, 0.49)),))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LINE | crs("EPSG:3857"), "crs: 'EPSG:3857' is Mercator's"),
        (LINE | crs("EPSG:25832"), "its positions may be degrees"),
        (LINE | {"crs": {"type": "link"}}, "names no coordinate system"),
        (LINE | {"coordinates": [[37, -122], [38, -122]]}, ":3: coordinates: is not in degrees"),
        (LINE | {"coordinates": [[0, math.nan], [1, 1]]}, "nan is not within"),
        (LINE | {"coordinates": [[0, 0], [0, 0]]}, "has no walls"),
        (LINE | {"coordinates": [0, 0]}, "must be a list of positions"),
        (LINE | {"type": "Topology"}, "no type of GeoJSON"),
        ({"walls": []}, "is not GeoJSON"),
        (b"AC1032\0\0", "is a DWG drawing"),
        (b"%PDF-1.7\0\xff", "neither a DXF drawing nor GeoJSON"),
    ],
)
def test_a_file_in_doubt_is_refused(read, content, message):
    with pytest.raises(InputError) as caught:
        read(content)
    assert message in str(caught.value)
