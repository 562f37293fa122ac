"""One sheet of a workbook (.xlsx, .xlsb, .xls or .ods), as records."""

import datetime
import io
import re
import zipfile
import zlib
from dataclasses import field
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook, CellError, PasswordError, SheetTypeEnum, SheetVisibleEnum

from relia_cli.errors import InputError, listing, quoted
from relia_cli.frozen import Value
from relia_cli.messages import Message, caution
from relia_cli.reading.formats.cells import NO_VALUE, Stored
from relia_cli.reading.formats.ods import merged_ranges
from relia_cli.reading.formats.records import Record, filled, normalised
from relia_cli.reading.formats.source import Dialect, too_large
from relia_cli.reading.formats.xlsx import Xlsx, address


class Worksheet(Value):
    rows: list[Record]
    hidden_lines: list[int] = field(default_factory=list)
    merged: list[tuple[int, int, str]] = field(default_factory=list)  # each filled cell's line, column and range
    counts_from_1904: bool = False

    def warnings(self, header_line: int, used: list[int]) -> list[Message]:
        """What the sheet shows a person differently from how it is read."""
        found = []
        if hidden := [str(line) for line in self.hidden_lines if line > header_line]:
            found.append(
                caution(
                    "hidden-rows",
                    "hidden or filtered rows were read like the others (line {}).",
                    listing(hidden, 5),
                    advice="To leave rows out, delete them or use --where.",
                )
            )
        ranges = [cells for line, column, cells in self.merged if line > header_line and column in used]
        if ranges:
            found.append(
                caution(
                    "merged-cells",
                    "the value of merged cells was used for each of them ({}).",
                    listing([*dict.fromkeys(ranges)], 5),
                )
            )
        return found


def read_workbook(data: bytes, dialect: Dialect) -> Worksheet:
    try:
        archive = _opened_archive(data, dialect.max_input)
        members = archive.namelist() if archive else []
        xlsx = Xlsx(data, archive, dialect.max_input) if archive and "xl/workbook.xml" in members else None
        ods = archive if "content.xml" in members else None
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(xlsx.safe_to_convert() if xlsx else data))
        sheets: dict[str, Worksheet] = {}
        for names in _candidates(workbook, dialect.sheet):
            sheets = {name: _worksheet(workbook, name, xlsx, ods) for name in names}
            sheets = {name: sheet for name, sheet in sheets.items() if any(filled(cells) for _, cells in sheet.rows)}
            if sheets:
                break
    except PasswordError:
        raise InputError("the workbook has a password. Save a copy without one.") from None
    except (zipfile.BadZipFile, zlib.error, CalamineError, ElementTree.ParseError, KeyError, EOFError) as error:
        raise InputError("the workbook is damaged ({}). Save or copy it again.", error) from None
    except BaseException as error:
        if not isinstance(error, OverflowError) and type(error).__name__ != "PanicException":  # Rust's is no Exception
            raise
        raise InputError(
            "the workbook holds a cell that cannot be converted ({}). Save the sheet as .xlsx or CSV.", error
        ) from None
    return _only(sheets)


def read_markup(text: str, wanted: str | None) -> Worksheet:
    from relia_cli.reading.formats.markup import Tables

    sheets = {
        name: Worksheet(list(enumerate(rows, 1)), merged=_fill_merged(rows, merged))
        for name, (rows, merged) in Tables(text).found.items()
        if len(rows) > 1
    }
    if not sheets:
        remedy = "It is a fault tree, for 'relia system'." if "<opsa-mef" in text else "Export it as CSV."
        raise InputError("the input is a web page or XML, and holds no table. {}", remedy)
    if wanted is not None and wanted not in sheets:
        raise InputError("--sheet: there is no {}. There are: {}.", quoted(wanted), listing(list(sheets)))
    return _only(sheets) if wanted is None else sheets[wanted]


def _only(sheets: dict[str, Worksheet]) -> Worksheet:
    if len(sheets) > 1:
        raise InputError(
            "several sheets hold data: {}. Choose one with --sheet NAME, or as FILE:NAME.", listing(list(sheets), 30)
        )
    return next(iter(sheets.values()), Worksheet([]))


def _opened_archive(data: bytes, limit: int) -> zipfile.ZipFile | None:
    """A zipped workbook, once its size is checked."""
    if not data.startswith(b"PK"):
        return None
    archive = zipfile.ZipFile(io.BytesIO(data))
    for member in archive.infolist():  # some writers on Windows put backslashes in the paths
        member.filename = member.filename.replace("\\", "/")
        archive.NameToInfo[member.filename] = member
    if sum(member.file_size for member in archive.infolist()) > limit:
        raise too_large(limit)
    if not {"xl/workbook.xml", "xl/workbook.bin", "content.xml"} & set(archive.namelist()):
        raise InputError("the input is a zip archive and not text or a workbook. Unpack or convert it.")
    return archive


def _candidates(workbook: CalamineWorkbook, wanted: str | None) -> list[list[str]]:
    """The sheets to try: the one named; or the visible ones, and then the hidden."""
    sheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    if wanted is None:
        visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        return [visible, [name for name in names if name not in visible]]
    if named := [name for name in names if normalised(name) == normalised(wanted)]:
        return [named]
    raise InputError("--sheet: there is no {}. There are: {}.", quoted(wanted), listing(names))


def _worksheet(workbook: CalamineWorkbook, name: str, xlsx: Xlsx | None, ods: zipfile.ZipFile | None) -> Worksheet:
    if xlsx:
        xlsx.check_size(name)
    sheet = workbook.get_sheet_by_name(name, load_merged_cells=ods is None)
    rows = [
        list(map(_ods_text if ods else _text, row))
        for row in sheet.to_python(skip_empty_area=False, preserve_errors=True)
    ]
    if xlsx:
        for row, column in xlsx.percentages(name):
            if row < len(rows) and column < len(rows[row]) and isinstance(cell := rows[row][column], Stored):
                rows[row][column] = Stored(f"{100 * float(cell):.15g}%")
        # calamine gives a formula that was never calculated as empty or 0, which could mean "still working".
        for row, column in xlsx.never_calculated(name):
            rows.extend([] for _ in range(row + 1 - len(rows)))
            rows[row].extend([""] * (column + 1 - len(rows[row])))
            rows[row][column] = NO_VALUE
    merged = _fill_merged(rows, merged_ranges(ods, name) if ods else sheet.merged_cell_ranges)
    hidden = [line for line in xlsx.hidden_lines(name) if any(map(filled, rows[line - 1 : line]))] if xlsx else []
    return Worksheet(list(enumerate(rows, 1)), hidden, merged, xlsx is not None and xlsx.counts_from_1904)


def _fill_merged(rows: list[list[str]], ranges: Any) -> list[tuple[int, int, str]]:
    """Copy each merged value down its rows. Only a number is copied across: merged words are titles."""
    copies = []
    for (top, left), (bottom, right) in ranges:
        value = rows[top][left] if top < len(rows) and left < len(rows[top]) else ""
        columns = range(left, right + 1 if isinstance(value, Stored) else left + 1)
        for row in range(top, min(bottom + 1, len(rows)) if value else top):
            for column in columns:
                if column < len(rows[row]) and not rows[row][column] and any(rows[row]):
                    rows[row][column] = value
                    copies.append((row + 1, column, f"{address(top, left)}:{address(bottom, right)}"))
    return copies


def _ods_text(value: Any) -> str:
    """calamine leaves a duration of 24 hours or more as ODS writes it."""
    if isinstance(value, str) and (parts := re.fullmatch(r"PT(\d+)H(\d\d)M(\d\d(?:\.\d+)?)S", value)):
        return Stored(f"{int(parts[1]) + int(parts[2]) / 60 + float(parts[3]) / 3600!r} h")
    return _text(value)


def _text(value: Any) -> str:
    if isinstance(value, str | bool):
        return str(value)
    if isinstance(value, CellError):
        return NO_VALUE
    if isinstance(value, int | float):
        return Stored(repr(value).removesuffix(".0"))
    if isinstance(value, datetime.timedelta):
        return Stored(f"{value / datetime.timedelta(hours=1)!r} h")
    return Stored(value.isoformat()) if isinstance(value, datetime.date) else str(value)
