"""The rows of an .xlsx sheet, as records."""

import datetime
import io
import posixpath
import re
import zipfile
import zlib
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook

from relia_cli.errors import InputError, listing, quoted
from relia_cli.reading.cells import Stored
from relia_cli.reading.records import Record, filled, normalised
from relia_cli.reading.source import Dialect, too_large

_ADDRESS = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>')
_ERROR_CELL = re.compile(rb'<(?:\w+:)?c (?=[^>]*\bt="e")[^>]*?\br="([A-Z]+)(\d+)"')
_UNCALCULATED = re.compile(
    rb'<c (?![^>]*\bt=")[^>]*?\br="([A-Z]+)(\d+)"[^>]*><f[^>]*?(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)
_BYTES_A_CELL = 64


def read_workbook(data: bytes, dialect: Dialect) -> list[Record]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > dialect.max_input:
                raise too_large(dialect.max_input)
            if "xl/workbook.xml" not in archive.namelist():
                raise InputError("the input is a zip archive and not text or an .xlsx workbook. Unpack or convert it.")
            workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
            paths = _sheet_paths(archive)
            names = list(paths)
            if dialect.sheet is not None:
                names = [name for name in paths if normalised(name) == normalised(dialect.sheet)]
                if not names:
                    raise InputError(
                        f"--sheet: there is no {quoted(dialect.sheet)}. There are: {listing(list(paths))}."
                    )
            sheets = {name: _rows(workbook, name, archive.read(paths[name]), dialect.max_input) for name in names}
    except (zipfile.BadZipFile, zlib.error, CalamineError, ElementTree.ParseError, KeyError, EOFError) as error:
        raise InputError(f"the workbook is damaged ({error}). Save or copy it again.") from None
    with_data = [name for name, rows in sheets.items() if any(filled(cells) for _, cells in rows)]
    if len(with_data) > 1:
        raise InputError(f"several sheets hold data: {listing(with_data, 30)}. Choose one with --sheet NAME.")
    return sheets[with_data[0]] if with_data else []


def _sheet_paths(archive: zipfile.ZipFile) -> dict[str, str]:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links if link.get("Type", "").endswith("/worksheet")}
    return {
        sheet.get("name", ""): posixpath.join("/xl", targets[link]).lstrip("/")
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        for key, link in sheet.attrib.items()
        if key.endswith("}id") and link in targets
    }


def _rows(workbook: Any, name: str, xml: bytes, limit: int) -> list[Record]:
    # calamine lays out the whole rectangle, so one stray cell in a far corner would exhaust the memory.
    height, letters = 0, set()
    for cell in _ADDRESS.finditer(xml):
        letters.add(cell[1])
        height = max(height, int(cell[2]))
    if height * max(map(_column_number, letters), default=0) * _BYTES_A_CELL > limit:
        raise too_large(limit)
    rows = [list(map(_text, row)) for row in workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)]
    # calamine gives an error, or a formula never calculated, as empty, which could mean "still working".
    errors = _ERROR_CELL.findall(xml) if b't="e"' in xml else []
    uncalculated = _UNCALCULATED.findall(xml) if b"<f" in xml else []
    for column, line in errors + uncalculated:
        rows.extend([] for _ in range(int(line) - len(rows)))
        row = rows[int(line) - 1]
        row.extend([""] * (_column_number(column) - len(row)))
        row[_column_number(column) - 1] = "#NO VALUE"
    return list(enumerate(rows, 1))


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _text(value: Any) -> str:
    if isinstance(value, str | bool):
        return str(value)
    if isinstance(value, int | float):
        return Stored(repr(value).removesuffix(".0"))
    return Stored(value.isoformat()) if isinstance(value, datetime.date) else str(value)
