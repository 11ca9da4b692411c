"""Lists as sites really keep them: each is read rightly, or refused with its place and cause."""

from pathlib import Path

import openpyxl
import pytest

from slotwatch_controller._errors import InputError
from slotwatch_controller._importing import Request, import_site


@pytest.fixture
def imported(tmp_path):
    def read(text, **options):
        path = text if isinstance(text, Path) else tmp_path / "list.txt"
        if path is not text:
            path.write_text(text)
        options = {"range": "30", "window": "2"} | options
        return import_site(Request(sensors=path, targets=path, **options), tmp_path / "out.toml")

    return read


def first(site, section="sensors"):
    return next(iter(site.document[section].items()))


@pytest.mark.parametrize(
    ("text", "warned"),
    [
        ("Camera ID,GPS Latitude,LONG\na,33.8625,-70.5125", ""),
        ("name;lat;lon\na;33,8625;-70,5125", ""),
        ("name,lat,lon\na,33°51'45\"N,70°30'45\"W", ""),
        ("name,lat,lon\na,N 33 51.75,W 070 30.75", ""),
        ("name,lat,lon\na,33:51:45,-70:30:45", ""),
        ("name,Latitude (°N),Longitude (°W)\na,33.8625,70.5125", ""),
        ("stop_name,stop_lat,stop_lon,long text\na,33.8625,-70.5125,any", ""),
        ("name,lat,lon,old lat,old lon\na,33.8625,-70.5125,1,2", "took the first"),
        ("name,lat,lon\na,33.8625,-70.5125\nTotal,33.8625,-70.5125", "a total"),
        ("name,lat,lon\na,33.8625,289.4875", ""),
        ("X,Y,name,Latitude,Longitude\n1420000.5,590000.5,a,33.8625,-70.5125", ""),
        ("X,Y,name,Latitude,Longitude\n-70.5125,33.8625,a,,", "for degrees"),
        ("X,Y,name\n-70.5125,33.8625,a", "longitude first"),
        ("name,x (deg),y (deg)\na,-70.5125,33.8625", ""),
        ('name,Location 1\na,"(33.8625, -70.5125)"', "latitude first"),
        ('name,Where\na,"1 Main St (rear)\nTown, XY\n(33.8625, -70.5125)"', "latitude first"),
        ("name;Geo Point\na;33.8625, -70.5125", "latitude first"),
        ("name\tLocation\na\t(33.8625, -70.5125)", "latitude first"),
        ('name,"Position (lon, lat)"\na,"-70.5125,33.8625"', ""),
        ("name,the_geom\na,POINT (-70.5125 33.8625)", ""),
        ("WKT;name\nPOINT Z (-70.5125 33.8625 9);a", ""),
        ("name,GPS\na,70°30'45\"W 33°51'45\"N", ""),
        ("Cameras of 2024,,\n,,\nname,lat,lon\na,33.8625,-70.5125\nTotal: 1,,", "row 5"),
        ("name,lat,lon\nb,0,0\nc,,\nd,N/A,N/A\na,33.8625,-70.5125", "3 rows (2, 3, 4)"),
        ('name,coordinates\na,"33.8625,-70.5125,520"', "latitude first"),
        (
            '{"features":[{"attributes":{"NAME":"a"},"geometry":{"x":-70.5125,"y":33.8625}}]}',
            "degrees",
        ),
        ("a 33.8625 -70.5125", "column 2 as lat"),
        ('[{"name": "a", "location": {"latitude": "33.8625", "longitude": "-70.5125"}}]', ""),
    ],
)
def test_degrees_in_every_spelling(imported, text, warned):
    site = imported(text)
    assert site.document["sensors"] == {"a": {"lat": 33.8625, "lon": -70.5125, "range": 30}}
    assert warned in "".join(site.warnings)
    assert bool(warned) == bool(site.warnings)


@pytest.mark.parametrize(
    "text",
    [
        "moteid x_location y_location\n7 21.5 23\n8 0 0",
        "7 21.5 23\n8 0 0",
        "# Surveyed in May, 2 days\n7\t21.5   23\n# the origin\n8 0 0",
        "# id x y\n7 21.5 23\n8 0 0",
        "# x and y are in metres\n7 21.5 23 # by the door\n8 0 0",
        "Positions in lab\n7 21.5 23\n8 0 0",
        "id x [m] y [m] z [m]\n7 21.5 23 1\n8 0 0 1",
        "7;21,5;23\n8;0;0",
        "7 21,5 23\n8 0 0",
        "NAME: lab\nNODE_COORD_SECTION\n7 2.15e1 23\n8 0 0\nEOF",
        "#,posY,posX\n7,23,21.5\n8,0,0",
        "Node,Easting,Northing\n7,21.5,23\nNode,Easting,Northing\n8,0,0",
        'id,position\n7,"(21.5, 23)"\n8,"(0, 0)"',
        "id,geometry\n7,POINT(21.5 23)\n8,POINT(0 0)",
    ],
)
def test_x_and_y_in_every_layout(imported, text):
    sensors = imported(text).testbed.sensors
    assert {name: sensor.at for name, sensor in sensors.items()} == {"7": (21.5, 23), "8": (0, 0)}


def test_a_value_beyond_90_settles_the_order_of_a_pair(imported):
    site = imported('name,coordinates\na,"[151.2093, -33.8688]"')
    assert first(site)[1] == {"lat": -33.8688, "lon": 151.2093, "range": 30}


@pytest.mark.parametrize(
    ("headings", "cells", "keys"),
    [
        ("Range (ft)", "100", {"range": 30.48}),
        ("range_km", "0,5", {"range": 500}),
        ("Max range in m", "12 yd", {"range": 10.9728}),
        ("Radius", "1,500", {"range": 1500}),
        ("Azimuth;HFOV", "south-west;60°", {"bearing": 225, "fov": 60}),
        ("Heading;FoV (deg)", "90;60", {"bearing": 90, "fov": 60}),
        ("Power (mW);Battery (Wh)", "2500;80", {"watts": 2.5, "battery_wh": 80}),
        (
            "Power;Standby (W);Battery",
            "6 W;0.4;1 kWh",
            {"watts": 6, "idle_watts": 0.4, "battery_wh": 1000},
        ),
        ("Battery (Wh)", "mains", {}),
        ("Address;Feed", "1 Main St;rtsp://192.0.2.7/1", {"camera": "rtsp://192.0.2.7/1"}),
        ("Address", "http://192.0.2.7/1", {"camera": "http://192.0.2.7/1"}),
        ("Address", "command:reboot", {}),
    ],
)
def test_a_sensors_columns_and_their_units(imported, headings, cells, keys):
    site = imported(f"name;lat;lon;{headings}\na;48.1;11.5;{cells}")
    assert first(site) == ("a", {"lat": 48.1, "lon": 11.5, "range": 30} | keys)


@pytest.mark.parametrize(
    ("heading", "cell", "window"),
    [
        ("Window", "4", 4),
        ("Deadline (min)", "2", "2 min"),
        ("window", "0:01:30", "0 h 01 min 30 s"),
    ],
)
def test_a_targets_own_window(imported, heading, cell, window):
    assert first(imported(f"x,y,{heading}\n1,2,{cell}"), "targets")[1]["window"] == window


@pytest.mark.parametrize(
    ("heading", "cell", "said"),
    [
        ("direction", "N/B", "--column bearing=direction"),
        ("heading", "90", "--column heading=heading"),
        ("battery (mAh)", "3000", "volts times ampere-hours"),
        ("Battery", "85", "--column battery_wh=Battery"),
        ("Power", "PoE", "--column watts=Power"),
        ("IP address", "192.0.2.7", "rtsp://"),
        ("More", "https://example.org/about", "--column camera=More"),
        ("interval", "60", "--column window=interval"),
    ],
)
def test_a_doubtful_column_is_left_out_with_a_warning(imported, heading, cell, said):
    site = imported(f"name,x,y,{heading}\na,1,2,{cell}")
    assert first(site)[1] == {"at": [1, 2], "range": 30}
    assert first(site, "targets")[1]["window"] == 2
    assert said in "".join(site.warnings)


def test_the_user_has_the_last_word_on_columns(imported):
    text = "name,Tag,A,B,direction,range\na,t,1,2,E/B,5"
    chosen = ("name=tag", "x=4", "y=A", "bearing=direction", "range=")
    site = imported(text, columns=chosen, fov=60)
    assert first(site) == ("t", {"at": [2, 1], "bearing": 90, "fov": 60, "range": 30})


@pytest.mark.parametrize(("unit", "key"), [("deg", "lat"), ("m", "at")])
def test_values_that_could_be_degrees_or_lengths_are_asked_about(imported, unit, key):
    text = "x,y\n10.12345,50.12345\n20.12345,55.12345"
    with pytest.raises(InputError, match="--unit deg"):
        imported(text)
    assert key in first(imported(text, unit=unit))[1]


def test_names_are_made_unique_without_taking_anothers(imported):
    site = imported("name,x,y\n" + "".join(f"{n},1,1\n" for n in ("a", "a", "a-2", "", "sensor-4")))
    assert list(site.testbed.sensors) == ["a", "a-3", "a-2", "sensor-4-2", "sensor-4"]


def test_one_workbook_may_hold_both_lists(imported, tmp_path):
    book = openpyxl.Workbook()
    for title in ("Cameras", "Doors"):
        sheet = book.create_sheet(title)
        sheet.append(["name", "x", "y"])
        sheet.append([title, 1, 2, "a note with no heading"])
    book.save(path := tmp_path / "list.xlsx")
    with pytest.raises(InputError, match="--sensor-sheet"):
        imported(path)
    site = imported(path, sensor_sheet="cameras", target_sheet="Doors")
    assert site.testbed.sensors["Cameras"].covers == ("Doors",)


def test_a_workbook_gives_displayed_names_and_exact_numbers(imported, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet()
    for row in (["ID", "Lat", "Lon", "Range"], [7, 48.123456, 11.654321, 100]):
        sheet.append(row)
    for cell, style in zip(sheet[2], ('"CAM-"00', "0.0", "0.0", '0" ft"'), strict=True):
        cell.number_format = style
    book.save(tmp_path / "list.xlsx")
    keys = {"lat": 48.123456, "lon": 11.654321, "range": 30.48}
    assert first(imported(tmp_path / "list.xlsx")) == ("CAM-07", keys)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("name,lat,lon\na,48,11\nb,151.2,-33.9", r"list.txt:3: 'lat': '151.2' is no latitude"),
        ("name,lat,lon\na,48°61'N,11", "must be a latitude"),
        ("name,lat,lon\na,48 E,11 N", "must be a longitude"),
        ("name,lat,lon\na,0,0", "no row has a position"),
        ("name,x,y\na,1,5,2,5", ":2: has more cells than the header"),
        ("name;x;y\na;1,500;2", "could be a decimal or thousands"),
        ("name;x;y\na;1.500;2,5", "could be a decimal or thousands"),
        ("name,x,y\na,1e99,2", "not within the limit"),
        ("name,x,y\na,#REF!,2", "mend its formula"),
        ("name,x (m),y (ft)\na,1,2", "share a unit"),
        ("name,x,y,range (furlongs)\na,1,2,3", "the unit 'furlongs'"),
        ("name,x,y,range\na,1,2,5-10", ":2: 'range': must be a number"),
        ("name,x,y,fov\na,1,2,90", "needs a bearing, and there is none in row 2"),
        ("name,street\na,Main St", "has no positions"),
        ("name,floor,room\na,1,2", "cannot tell which columns"),
        ("1 2 3 4\n2 3 4 5", "--column x=2"),
        ("name,x,y", "no rows"),
        ("a 1 2\nb 3 4\ncam 7 5 6", ":3: has more cells than the rest"),
        ("Node ID X Y Z\n1 2 3 4", "has 5 words"),
        ("lat_deg,lat_min,lon_deg,lon_min\n48,8,11,30", "must be one column"),
        ('{"type": "FeatureCollection", "features": [7]}', "feature 1: must be an object"),
        ('{"type": "Point", "coordinates": [1]}', "two numbers"),
        ('{"type": "Point", "coordinates": [500000, 4000000]}', "is no longitude"),
    ],
)
def test_a_list_that_cannot_be_trusted_is_refused(imported, text, said):
    with pytest.raises(InputError, match=said):
        imported(text)


@pytest.mark.parametrize(
    ("heading", "cells", "warned"),
    [
        ("Camera Status", ("TURNED_ON", "REMOVED"), "'REMOVED' in row 3"),
        ("Notes", ("out of order (lens)", "new"), "in row 2"),
        ("Active", ("yes", "no"), "'no' in row 3"),
        ("Floor", ("1", "2"), "each floor by itself"),
        ("Floor", ("1", "1"), ""),
        ("Audio", ("yes", "no"), ""),
        ("Notes", ("dead end", "disabled parking"), ""),
    ],
)
def test_an_ignored_column_that_bears_on_coverage_is_warned_of(imported, heading, cells, warned):
    site = imported("name,x,y,{}\na,0,0,{}\nb,9,9,{}".format(heading, *cells))
    assert [warned in warning for warning in site.warnings] == [True] * bool(warned)


@pytest.mark.parametrize(
    ("headings", "cells", "warned"),
    [
        ("FOV (diagonal)", "90", "made nothing of 'diagonal'"),
        ("FOV (horizontal)", "90", ""),
        ("FOV (H) [deg]", "90", ""),
        ("FOV (V),FOV (H)", "50,90", "left out 'FOV (V)'"),
        ("fov,Watts (idle)", "90,1", "made nothing of 'idle'"),
    ],
)
def test_nothing_in_a_headings_brackets_is_passed_over(imported, headings, cells, warned):
    site = imported(f"name,x,y,bearing (from north),{headings}\na,0,0,10,{cells}")
    assert first(site)[1]["fov"] == 90
    assert [warned in warning for warning in site.warnings] == [True] * bool(warned)


@pytest.mark.parametrize(
    "text",
    [
        "name,x,y,range\n,m,m,ft\na,1,2,100",
        "name;x;y;range\nUnit;[m];[m];[ft]\na;1;2;100",
        "name x y range\n- m m ft\na 1 2 100",
    ],
)
def test_units_may_have_a_row_of_their_own(imported, text):
    site = imported(text)
    assert site.document["sensors"] == {"a": {"at": [1, 2], "range": 30.48}}
    assert not site.warnings


def test_a_sensor_that_faces_south_is_no_row_of_units(imported):
    site = imported("name,x,y,bearing,fov\nb,,,S,\na,1,2,S,90")
    assert first(site)[1]["bearing"] == 180
    assert "left out row 2" in site.warnings[0]


def test_a_short_row_between_spaces_is_warned_of(imported):
    assert ":3: has fewer cells" in imported("name x y range\na 1 2 9\nb 2 9").warnings[0]


def test_a_bearing_that_stands_for_unknown_is_refused(imported):
    with pytest.raises(InputError, match="-9999 is more than a full turn"):
        imported("name,x,y,bearing,fov\na,1,2,-9999,90")


@pytest.mark.parametrize("text", ["lat,lon\n48.1,11.5", "x (m),y (m)\n1,2"])
def test_a_unit_that_does_not_apply_to_the_ranges_is_warned_of(imported, text):
    assert "is in m, in spite of --unit" in imported(text, unit="ft").warnings[0]
    assert not imported(text, unit="m").warnings
