"""Spreadsheets, as people save them, read as the clean file does or are refused with the cause."""

import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from slotwatch_controller._errors import InputError
from support.sheet_files import meaning, read, repacked, workbook

LIST = "target,window,sensors\n007,2,NA\nTür,4,NA;cam 2\n"
MATRIX = "target,window,NA,cam 2\n007,2,x,\nTür,4,x,x\n"
ROWS = [["target", "window", "NA", "cam 2"], ["007", 2, True, False], ["Tür", 4.0, 1, "x"]]
EXPECTED = ({"007": 2, "Tür": 4}, {"NA": ("007", "Tür"), "cam 2": ("Tür",)})


@pytest.mark.parametrize(
    "text",
    [
        LIST,
        MATRIX,
        MATRIX.replace(",", "|"),
        MATRIX.replace(",2,", ",2.00E+00,") + "Total,,2,1\n",
        MATRIX.replace("target", ""),
        "sep=:\n" + MATRIX.replace(",", ":"),
        "Lab; floor 2\n\n" + LIST + ",,\n# the end\n",
        'Sensor(s);TARGETS;Windows;Owner\n"NA" ; 007\xa0;2,0;me\nNA, cam 2;Tür;4,0;"a\nb"\n',
        "Target\tWindow (s)\tNA\tcam 2\tNotes\n007\t14,5\tTRUE\tFALSE\tx\nTür\t20\tyes\t1\n",
        ",name,window_min,cameras\n0,007,0.2,NA\n1,Tür,00:00:20,NA|cam 2\n",
        "slot_seconds,10\ntarget,window,sensors\n007,20s,NA\nTür,40 s,NA;cam 2",
    ],
)
@pytest.mark.parametrize(
    ("encoding", "end", "name"),
    [("utf-8-sig", "\n", "a.csv"), ("utf-16", "\r\n", "a.txt"), ("cp1252", "\r", "a")],
)
def test_saved_forms_read_alike(tmp_path, text, encoding, end, name):
    assert meaning(read(tmp_path, text.replace("\n", end).encode(encoding), name)) == EXPECTED


def test_pins_and_led_pis(tmp_path):
    text = "target,window,GPIO pin,LED Pi,sensors\na,1,GPIO17,east,c\nb,1,,,c\n"
    targets = read(tmp_path, text).targets.values()
    assert [(target.pin, target.ledpi) for target in targets] == [(17, "east"), (None, "ledpi")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LIST.replace(",2,", ",1.5,"), ":2: cell B2: .*not a whole number"),
        (LIST.replace("window", "window(s)"), "cell B1: .*plural or seconds"),
        (LIST.replace("window", "window (frames)"), "unknown unit 'frames'"),
        (LIST.replace("window", "windw"), ":1: there is no 'window' column.*'windw'"),
        (LIST.replace("sensors", "sensrs"), "did you mean 'sensors'"),
        (LIST.replace(";", ","), "cell D3: 'cam 2' has no heading"),
        (LIST + "007,1,NA\n", r"cell A4: '007' is given twice \(first on line 2"),
        ("target;window (s);c\na;1.500;x\n", "decimal or thousands"),
        ("target,window,pni,sensors\na,1,4,c\n", "did you mean 'pin'"),
        ('target,window,sensors,notes\na,1,c,"5 inch\nb,1,c,\n', ":2: .*not closed"),
        ("target,window,sensors,notes\na,1,c,\nb,1,c,d\ne,1,d,\n", "cell D3: .*a sensor"),
        (MATRIX.replace("cam 2", "NA"), "cell D1: 'NA' is given twice"),
        (MATRIX.replace("cam 2", "room"), "a sensor or notes"),
        (MATRIX.replace("NA", "camera"), "a list or be one sensor"),
        ("target,window,c\n", "no targets"),
    ],
)
def test_what_is_ambiguous_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_all_problems_come_in_one_pass(tmp_path):
    with pytest.raises(InputError) as caught:
        read(tmp_path, "title\n\ntarget,window,c\na,0,x\nb,,x\nd,1,maybe\ne,1,\n,1,x\n")
    assert re.findall(r"cell ([A-Z]\d)", str(caught.value)) == ["B4", "B5", "C6", "A7", "A8"]


def test_a_workbook_reads_as_its_cells_show(tmp_path):
    rows = [["Lab"], [], ROWS[0], [7, 10, "x"], ROWS[2]]
    data = workbook([["Read me"]], rows, styles=[("A4", "000"), ("B4", '0" s"')])
    understated = repacked(data, b'ref="A1:D5"', b'ref="A1:C4"')
    assert meaning(read(tmp_path, understated, "rig.xlsx")) == EXPECTED


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ([ROWS, ROWS], "each hold a testbed"),
        ([[*ROWS, ["b", 1, "x", "=C4"]]], "cell D4: a formula without a result"),
        ([[*ROWS, ["#REF!", 1, "x"]]], "cell A4: holds the error"),
    ],
)
def test_a_doubtful_workbook_is_refused(tmp_path, sheets, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, workbook(*sheets), "rig.xlsx")


def test_limits(tmp_path):
    book = workbook(ROWS)
    for name, data, message in [
        ("a.xlsx", repacked(book, b"<sheetData>", b"<sheetData>" + b" " * 2**23), "unpacks to"),
        (
            "a.xlsx",
            repacked(book, b"<worksheet", b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet'),
            "damaged",
        ),
        ("a.xls", b"\xd0\xcf\x11\xe0", "save it as plain .xlsx"),
        ("a.csv", LIST + "\n" * 4_000_000, "limit of 4,000,000 rows"),
        ("a.csv", LIST + "," * 100_001, "limit of 100,000 columns"),
        ("a.toml", "a." * 100_000 + "a = 1", ":1: .*limit of 32"),
        ("a.toml", "a = " + "[" * 100_000, "nested too deeply"),
        ("a.json", "[" * 100_000, "nested too deeply"),
    ]:
        with pytest.raises(InputError, match=message):
            read(tmp_path, data, name)


def test_the_manuals_examples_agree(tmp_path):
    page = (Path(__file__).parents[2] / "docs/spreadsheets.md").read_text(encoding="utf-8")
    as_list, as_matrix = re.findall(r"```csv\n(.*?)```", page, re.DOTALL)
    assert read(tmp_path, as_list) == read(tmp_path, as_matrix)


SAMPLES = [
    LIST.encode(),
    MATRIX.encode("utf-16"),
    b"slot (s);5\ntarget;window [s];pin;c\na;10;4;x\n",
    b'[targets]\na = { window = 2, pin = 4 }\n[sensors]\nc = { covers = ["a"] }\n',
    b'{"targets": {"a": {"window": "9s"}}, "sensors": {"c": {"covers": ["a"]}}}',
    workbook(ROWS),
]
SCRAPS = st.binary(max_size=4) | st.sampled_from(
    [bytes([byte]) for byte in b'",;\t\n\r=[]{}.#0'] + [b"sep=", b"window", b"target", b"1e999"]
)


@st.composite
def damaged(draw):
    data = draw(st.sampled_from(SAMPLES) | st.binary())
    for _ in range(draw(st.integers(0, 4))):
        start = draw(st.integers(0, len(data)))
        data = data[:start] + draw(SCRAPS) + data[start + draw(st.integers(0, 6)) :]
    return data


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(damaged(), st.sampled_from(["a.csv", "a.txt", "a.toml", "a.json", "a.xlsx"]))
def test_no_bytes_end_in_a_traceback(tmp_path_factory, data, name):
    assert_read_or_refused(tmp_path_factory.getbasetemp(), data, name)


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(st.sampled_from([b"007", b"<v>2", b'r="B2"', b't="n"', b"<row ", b"Id="]), SCRAPS)
def test_no_damage_inside_a_workbook_ends_in_a_traceback(tmp_path_factory, old, scrap):
    data = repacked(SAMPLES[-1], old, old[:-1] + scrap + old[-1:])
    assert_read_or_refused(tmp_path_factory.getbasetemp(), data, "a.xlsx")


def assert_read_or_refused(folder, data, name):
    try:
        outcome = read(folder, data, name)
    except InputError as error:
        outcome = str(error)
    assert name in outcome if isinstance(outcome, str) else outcome.targets


@pytest.mark.parametrize("row", ["a,2,cam1 (broken),", "a,2,cam1,Removed"])
def test_a_sensor_that_is_said_to_be_out_of_service_is_warned_of(tmp_path, row):
    (warning,) = read(tmp_path, f"target,window,camera,status\n{row}").warnings
    assert "working" in warning


@pytest.mark.parametrize("cell", ["rtsp://me:first;second@host/1", "rtsp://me:first,second@host/1"])
def test_no_half_of_a_password_is_printed(tmp_path, cell):
    with pytest.raises(InputError) as refusal:
        read(tmp_path, f"target,window,camera\na,2,{cell}")
    assert "first" not in str(refusal.value)
    assert "second" not in str(refusal.value)
