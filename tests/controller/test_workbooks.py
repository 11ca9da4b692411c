"""A workbook reads as it is displayed, within the limits, as .xlsx and as .ods."""

import datetime
import os
import re
import threading
from pathlib import Path

import pytest
from openpyxl.styles import Font

from slotwatch_controller._errors import InputError
from slotwatch_controller._testbed import _text, read_testbed
from slotwatch_controller._testbed.sheets import read_table
from support.sheet_files import (
    flat_ods,
    meaning,
    ods,
    ods_cell,
    ods_row,
    packed,
    read,
    repacked,
    workbook,
)

HEADER = ["target", "window", "cameras"]
DAY = datetime.datetime(2024, 3, 1, 14, 5, 9)
# What LibreOffice displays for each.
DISPLAYS = [
    (1, '"CAM-"00', "CAM-01"),
    (123, '"CAM-"00', "CAM-123"),
    (7, r"\C\-000", "C-007"),
    (7, '"A;B "0', "A;B 7"),
    (3, '"Cam "General', "Cam 3"),
    (1203, "00-00", "12-03"),
    (5, '#"F"', "5F"),
    (1.1, "0.00", "1.10"),
    (2.675, "0.00", "2.68"),
    (0.5, "#.0#", ".5"),
    (1234567, "#,##0", "1,234,567"),
    (12000, '0,"k"', "12k"),
    (0.25, "0%", "25%"),
    (12345, "0.00E+00", "1.23E+04"),
    (1.5, "# ?/?", "1 1/2"),
    (-2, '"L"0;"B"0', "B2"),
    (-2, "00", "-02"),
    (0, '"L"0;"B"0;"G"', "G"),
    (120, '[<100]"A"00;[Red]"B"000', "B120"),
    (4, "_(* #,##0_);_(* (#,##0)", "4"),
    (4, "[$€-407]0", "€4"),
    ("east", '"CAM-"@', "CAM-east"),
    ("east", '"CAM-"00', "east"),
    (DAY, "d-mmm", "1-Mar"),
    (DAY, "yyyy-mm-dd hh:mm", "2024-03-01 14:05"),
    (DAY, "dddd, mmmm d", "Friday, March 1"),
    (DAY, "h:mm AM/PM", "2:05 PM"),
    (1.5, "[h]:mm:ss", "36:00:00"),
]


def test_a_cell_is_what_it_displays(tmp_path):
    styles = [(f"A{row}", style) for row, (_, style, _) in enumerate(DISPLAYS, 1)]
    path = tmp_path / "a.xlsx"
    path.write_bytes(workbook([[value] for value, _, _ in DISPLAYS], styles=styles))
    shown = [cells[0] for _, cells in read_table(path, any).rows]
    assert shown == [text for _, _, text in DISPLAYS]


def test_a_number_keeps_the_digits_that_it_does_not_display(tmp_path):
    number = ods_cell("39,3", 'office:value-type="float" office:value="39.26937"')
    for data in (workbook([[39.26937]], styles=[("A1", "0.0")]), ods(ods_row(number))):
        (path := tmp_path / "a").write_bytes(data)
        [(_, [cell])] = read_table(path, any).rows
        assert (cell.replace(",", "."), cell.value) == ("39.3", 39.26937)


def test_columns_may_be_separated_by_spaces(tmp_path):
    (path := tmp_path / "a.txt").write_text('Lab, 2nd floor\n id  x\ty\n"m 1"  2.5 3\n')
    table = read_table(path, lambda cells: "x" in cells, spaces=True)
    assert table.rows[table.header :] == [(2, ["id", "x", "y"]), (3, ["m 1", "2.5", "3"])]


def test_headings_and_marks_may_be_formatted_numbers(tmp_path):
    rows = [["target", "window", 1, 1], [7, 1, 1, 0], [8, 1, 0, 1]]
    styles = [("C1", '"CAM-"00'), ("D1", '"PTZ-"00'), ("A2", "000"), ("C2", '"seen";;')]
    covers = meaning(read(tmp_path, workbook(rows, styles=styles)))[1]
    assert covers == {"CAM-01": ("007",), "PTZ-01": ("8",)}


@pytest.mark.parametrize(
    ("value", "style", "slots"),
    [
        (1.5, "[h]:mm:ss", 25_920),
        (1.5, "[hh]:mm", 25_920),
        (datetime.time(0, 1, 30), "mm:ss", 18),
        (datetime.time(0, 0, 35), "hh:mm:ss", 7),
        (14.6, '0" s"', 2),
        (2, r"0.0\ \m\i\n", 24),
        (1500, "#,##0", 1500),
        (20_000, '0.0," s"', 4),
    ],
)
def test_a_window_is_its_value_in_its_displayed_unit(tmp_path, value, style, slots):
    testbed = read(tmp_path, workbook([HEADER, ["a", value, "c"]], styles=[("B2", style)]))
    assert (testbed.targets["a"].window, testbed.warnings) == (slots, ())


@pytest.mark.parametrize(
    ("value", "style", "message"),
    [(2.4, "0", "not a whole"), (datetime.time(1, 30), "h:mm", "a time of day"), (2, "0%", "200%")],
)
def test_a_doubtful_window_is_refused(tmp_path, value, style, message):
    with pytest.raises(InputError, match=f"cell B2: .*{message}"):
        read(tmp_path, workbook([HEADER, ["a", value, "c"]], styles=[("B2", style)]))


def hide(sheet):
    sheet.row_dimensions[2].hidden = sheet.column_dimensions["B"].hidden = True


@pytest.mark.parametrize(
    ("rows", "options", "covers", "warnings"),
    [
        ([[DAY, 1, "c"]], {"styles": [("A2", "d-mmm")]}, {"c": ("1-Mar",)}, ["'1-Mar' is a date"]),
        ([["a", 1.5, "c"]], {"styles": [("B2", "h:mm:ss")]}, {"c": ("a",)}, ["read as 129600 s"]),
        (
            [["a", 1, 1.1], ["b", 1, 1.2]],
            {"styles": [("C2", "0"), ("C3", "0")]},
            {"1": ("a", "b")},
            ["'1' displays both 1.1 and 1.2"],
        ),
        (
            [["a", 1, 101_102]],
            {"styles": [("C2", "#,##0")]},
            {"101": ("a",), "102": ("a",)},
            ["'101,102' is stored as one number"],
        ),
        ([["a", 1, "c"]], {"change": hide}, {"c": ("a",)}, ["'window' is hidden", "'a' is hidden"]),
    ],
)
def test_what_a_workbook_does_not_show_is_named(tmp_path, rows, options, covers, warnings):
    testbed = read(tmp_path, workbook([HEADER, *rows], **options))
    assert meaning(testbed)[1] == covers
    assert len(testbed.warnings) == len(warnings)
    assert all(map(re.search, warnings, testbed.warnings))


@pytest.mark.parametrize(
    ("rows", "merges"),
    [
        ([HEADER, ["a", 2, "c"], [None, None, "d"], ["b"]], ["A2:A3", "B2:B4", "C3:C4"]),
        ([HEADER, ["Upstairs"], ["a", 2, "c", "d"], ["b", 2, "d"]], ["A2:C2", "C1:D1"]),
        (
            [["Site"], HEADER, [None, None, "c", "d"], ["a", 2, "x"], ["b", 2, None, "x"]],
            ["A1:D1", "A2:A3", "B2:B3", "C2:D2", "C4:D4"],
        ),
        (
            [["target", "Timing", "Cameras"], [None, "window", "c", "d"], ["a", 2, 1, 1], ["b"]],
            ["A1:A2", "C1:D1", "B3:B4", "D3:D4"],
        ),
    ],
)
def test_a_merged_cell_counts_wherever_it_is_displayed(tmp_path, rows, merges):
    testbed = read(tmp_path, workbook(rows, merges=merges))
    assert meaning(testbed) == ({"a": 2, "b": 2}, {"c": ("a",), "d": ("a", "b")})
    assert testbed.warnings == ()


def test_a_formula_counts_as_its_result_unless_a_script_made_that_up(tmp_path):
    book = workbook([["target", "window", "c", "d"], ["a", 1, 1, "=C2"]])
    book = repacked(book, b"<v></v>", b"<v />")
    assert read(tmp_path, repacked(book, b"<v />", b"<v>1</v>")).sensors["d"].covers == ("a",)
    with pytest.raises(InputError, match="D2: a formula without a result"):
        read(tmp_path, zero := repacked(book, b"<v />", b"<v>0</v>"))
    assert read(tmp_path, repacked(zero, b'fullCalcOnLoad="1"', b"")).sensors["d"].covers == ()


def test_an_ods_reads_as_it_is_displayed(tmp_path):
    blanks = ods_cell(keys='table:number-columns-repeated="16000"')
    note = "<office:annotation><text:p>ask Kim</text:p></office:annotation>"
    rows = [
        ods_row(blanks, keys='table:number-rows-repeated="1000000"'),
        ods_row(
            "target",
            "window",
            ods_cell("CAM-01", 'office:value-type="float" office:value="1"'),
            ods_cell(markup='<text:p>cam<text:s text:c="2"/><text:span>2</text:span></text:p>'),
            blanks,
        ),
        ods_row(
            ods_cell("a", markup=note),
            ods_cell(
                "36:00:00",
                'office:value-type="time" office:time-value="PT36H00M00S" '
                'table:number-rows-spanned="2"',
            ),
            ods_cell("x", 'table:number-columns-repeated="2"'),
        ),
        ods_row(
            "b",
            "<table:covered-table-cell><text:p>9</text:p></table:covered-table-cell>",
            ods_cell("", 'table:formula="of:=T(0)"'),
            ods_cell("PRAWDA", 'office:value-type="boolean" office:boolean-value="true"'),
            keys='table:visibility="filter"',
        ),
        ods_row(blanks, keys='table:number-rows-repeated="999000000"'),
    ]
    for data in (ods(*rows, hidden=ods_row(*HEADER)), flat_ods(*rows)):
        testbed = read(tmp_path, data, "rig.ods")
        covers = {"CAM-01": ("a",), "cam  2": ("a", "b")}
        assert meaning(testbed) == ({"a": 25_920, "b": 25_920}, covers)
        assert [w.partition("cell ")[2] for w in testbed.warnings] == [
            "A1000003: the row of 'b' is hidden, but is read"
        ]


def test_hours_and_minutes_in_an_ods_are_a_duration_only_in_a_durations_format(tmp_path):
    cell = ods_cell("1:30", 'office:value-type="time" office:time-value="PT01H30M00S"')
    column = '<table:table-column table:default-cell-style-name="{}"/>'.format
    content = flat_ods(column("a"), column("b"), ods_row(*HEADER), ods_row("a", cell, "c"))
    styles = (
        '<styles><time-style name="N1" truncate-on-overflow="false"/>'
        '<style name="b" data-style-name="N1"/></styles>'
    )
    data = packed({"content.xml": content, "styles.xml": styles})
    assert read(tmp_path, data).targets["a"].window == 1080
    with pytest.raises(InputError, match="'1:30' has been turned into a date or a time of day"):
        read(tmp_path, content)


@pytest.mark.parametrize(
    ("cell", "times", "message"),
    [
        (ods_cell("#REF!", 'calcext:value-type="error"'), 1, "C2: holds the error '#REF!'"),
        (ods_cell(keys='table:formula="of:=1"'), 1, "C2: a formula without a result"),
        ("c", 4_000_000, "limit of 4,000,000 rows"),
        (ods_cell("c", 'table:number-columns-repeated="9999999999"'), 1, "100,000 columns"),
        (ods_cell("c", 'table:number-columns-repeated="99"'), 10**6, "50,000,000 cells"),
        (ods_cell("c" * 1000), 10**6, "characters"),
        (ods_cell(markup='<text:p><text:s text:c="9999999999"/></text:p>'), 1, "characters"),
    ],
    ids=range(7),
)
def test_an_ods_is_refused_with_the_cause(tmp_path, cell, times, message):
    row = ods_row("a", "1", cell, keys=f'table:number-rows-repeated="{times}"')
    with pytest.raises(InputError, match=message):
        read(tmp_path, ods(ods_row(*HEADER), row), "rig.ods")


def test_an_archive_is_checked_before_it_is_parsed(tmp_path):
    for data, message in [
        (ods(" " * 2**23), "unpacks to more than"),
        (repacked(ods(), b"?>", b'?><!DOCTYPE a [<!ENTITY b "c">]>'), "is damaged"),
        (packed({"META-INF/manifest.xml": "<encryption-data/>"}), "has a password"),
        (packed({"content.xml": "<letter/>"}), "not an .xlsx or .ods"),
        (ods(hidden=ods_row(*HEADER)), "visible sheets are empty"),
    ]:
        with pytest.raises(InputError, match=message):
            read(tmp_path, data, "rig.ods")


def test_a_large_file_and_a_device_are_not_opened(tmp_path, monkeypatch):
    (path := tmp_path / "a.csv").touch()
    os.truncate(path, 2**28 + 1)
    with monkeypatch.context() as patch:
        patch.delattr(Path, "open")
        with pytest.raises(InputError, match="limit of 256 MiB"):
            read_testbed(path)
        with pytest.raises(InputError, match="is a device"):
            read_testbed(Path(os.devnull))


def test_a_pipe_is_read_to_its_end_or_to_the_limit(tmp_path, monkeypatch):
    os.mkfifo(path := tmp_path / "pipe")

    def write(data):
        threading.Thread(target=path.write_bytes, args=[data], daemon=True).start()

    monkeypatch.setattr(_text, "_WRITER_WAIT_SECONDS", 0)
    with pytest.raises(InputError, match="is empty"):
        read_testbed(path)
    monkeypatch.setattr(_text, "_WRITER_WAIT_SECONDS", 60)
    monkeypatch.setattr(_text, "MAX_FILE_MIB", 1)
    write(b"target,window,camera\na,1,c")
    assert list(read_testbed(path).targets) == ["a"]
    write(bytes(2**20 + 1))
    with pytest.raises(InputError, match="limit of 1 MiB"):
        read_testbed(path)


def test_struck_out_text_is_warned_of(tmp_path):
    rows = [["target", "window", "sensors"], ["a", "2", "cam1"]]

    def xlsx(strike):
        return workbook(
            rows, change=lambda sheet: setattr(sheet["C2"], "font", Font(strike=strike))
        )

    def lined(style):
        keys = f'<style:text-properties style:text-line-through-style="{style}"/></style:style>'
        return repacked(ods(*(ods_row(*row) for row in rows)), b"</style:style>", keys.encode())

    for struck, plain in ((xlsx(True), xlsx(False)), (lined("solid"), lined("none"))):
        assert "struck out" in read(tmp_path, struck).warnings[0]
        assert not read(tmp_path, plain).warnings
