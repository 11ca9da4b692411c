"""Writes small spreadsheets for tests, and reads them as testbeds."""

import io
import zipfile
from xml.sax.saxutils import escape

import openpyxl

from slotwatch_controller._testbed import read_testbed

ODF = " ".join(
    f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
    for name in ("office", "table", "text", "style")
)
CALC = 'xmlns:calcext="urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"'


def read(folder, data, name="rig.csv"):
    path = folder / name
    path.write_bytes(data.encode() if isinstance(data, str) else data)
    return read_testbed(path)


def meaning(testbed):
    return (
        {name: target.window for name, target in testbed.targets.items()},
        {name: sensor.covers for name, sensor in testbed.sensors.items()},
    )


def workbook(*sheets, styles=(), merges=(), change=None):
    """Return an .xlsx file. The options apply to its last sheet."""
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    for cell, style in styles:
        sheet[cell].number_format = style
    for cells in merges:
        sheet.merge_cells(cells)
    if change:
        change(sheet)
    book.save(file := io.BytesIO())
    return file.getvalue()


def repacked(data, old, new):
    with zipfile.ZipFile(io.BytesIO(data)) as source:
        return packed({name: source.read(name).replace(old, new) for name in source.namelist()})


def packed(parts):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return file.getvalue()


def ods_cell(text=None, keys="", markup=""):
    paragraph = "" if text is None else f"<text:p>{escape(text)}</text:p>"
    return f"<table:table-cell {keys}>{markup}{paragraph}</table:table-cell>"


def ods_row(*cells, keys=""):
    content = "".join(cell if cell.startswith("<") else ods_cell(cell) for cell in cells)
    return f"<table:table-row {keys}>{content}</table:table-row>"


def flat_ods(*rows, hidden=""):
    """Return a workbook's XML, with a hidden sheet before the one that has `rows`."""
    return (
        f'<?xml version="1.0"?><office:document {ODF} {CALC}><office:automatic-styles>'
        '<style:style style:name="off"><style:table-properties table:display="false"/>'
        "</style:style></office:automatic-styles><office:body><office:spreadsheet>"
        f'<table:table table:name="Old" table:style-name="off">{hidden}</table:table>'
        f'<table:table table:name="Site">{"".join(rows)}</table:table>'
        "</office:spreadsheet></office:body></office:document>"
    )


def ods(*rows, hidden=""):
    return packed({"content.xml": flat_ods(*rows, hidden=hidden)})
