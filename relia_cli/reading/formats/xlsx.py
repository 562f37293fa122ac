"""What an .xlsx file says about its cells that calamine does not pass on, or cannot survive."""

import io
import posixpath
import re
import zipfile
from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from xml.etree import ElementTree

from relia_cli.errors import InputError, quoted
from relia_cli.frozen import Value
from relia_cli.reading.formats.source import too_large

_CELL = rb"<(?:\w+:)?c "
_PLACE = rb'[^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>'
_ADDRESS = re.compile(_CELL + _PLACE)
_FORMULA = re.compile(
    _CELL + rb'(?=[^>]*\bt="(\w+)"|)' + _PLACE + rb"\s*<(?:\w+:)?f\b[^>]*?(?:/>|>[^<]*</(?:\w+:)?f>)\s*"
    rb"(<(?:\w+:)?(?:v|is)\b[^>]*>)?([^<]*)"
)
_SHARED_TEXT = re.compile(rb'\bt="s"[^>]*>\s*<(?:\w+:)?v>(\d+)')
_BEYOND_ANY_DATE = rb"<(?:\w+:)?v>(?:-?\d{8}|-\d{6}|[3-9]\d{6}|29[5-9]\d{4}|[-\d.]+[eE]\+?\d)"
_STYLE_OF_HUGE_VALUE = re.compile(
    rb' s="\d+"(?=[^>]*>(?:<(?:\w+:)?f\b[^<]*(?:</(?:\w+:)?f>)?)?' + _BEYOND_ANY_DATE + b")"
)
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row (?=[^>]*\bhidden="(?:1|true)")[^>]*?\br="(\d+)"')
_BYTES_A_CELL = 64


def address(row: int, column: int) -> str:
    """Such as B3, from positions counted from 0."""
    letters = ""
    while column >= 0:
        letters, column = chr(65 + column % 26) + letters, column // 26 - 1
    return f"{letters}{row + 1}"


def _position(letters: bytes, line: bytes) -> tuple[int, int]:
    return int(line) - 1, sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1


class Xlsx(Value):
    """Positions are (row, column), counted from 0."""

    data: bytes
    archive: zipfile.ZipFile
    limit: int

    def _member(self, path: str) -> bytes:
        return self.archive.read(path) if path in self.archive.namelist() else b""

    @cached_property
    def _paths(self) -> dict[str, str]:
        links = ElementTree.fromstring(self.archive.read("xl/_rels/workbook.xml.rels"))
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        return {
            sheet.get("name", ""): posixpath.join("/xl", targets[link]).lstrip("/")
            for sheet in ElementTree.fromstring(self.archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
            for key, link in sheet.attrib.items()
            if key.endswith("}id") and link in targets
        }

    @cached_property
    def _xml(self) -> dict[str, bytes]:
        return {name: self._member(path) for name, path in self._paths.items()}

    @property
    def counts_from_1904(self) -> bool:
        settings = ElementTree.fromstring(self._member("xl/workbook.xml")).find("{*}workbookPr")
        return settings is not None and settings.get("date1904") in ("1", "true")

    def safe_to_convert(self) -> bytes:
        """The file, less the format of any number too large to be a date, on which calamine would abort."""
        plain = {self._paths[name]: _STYLE_OF_HUGE_VALUE.subn(b"", xml) for name, xml in self._xml.items()}
        if not any(changes for _, changes in plain.values()):
            return self.data
        with zipfile.ZipFile(copy := io.BytesIO(), "w") as archive:
            for path in dict.fromkeys(self.archive.namelist()):
                archive.writestr(path, plain[path][0] if path in plain else self.archive.read(path))
        return copy.getvalue()

    def check_size(self, sheet: str) -> None:
        """calamine lays out the whole rectangle, and copies a shared text into each cell that uses it."""
        xml = self._xml[sheet]
        lowest: dict[bytes, bytes] = {cell[1]: cell[2] for cell in _ADDRESS.finditer(xml)}
        corners = [_position(*cell) for cell in lowest.items()]
        height, width = (max(side) + 1 for side in zip((-1, -1), *corners, strict=True))
        if height * width * _BYTES_A_CELL > self.limit:
            if 4 * xml.count(b"v>") > height * width:
                raise too_large(self.limit)
            far = max(corners, key=lambda corner: (corner[0] + 1) * (corner[1] + 1))
            raise InputError(
                "sheet {} has a stray cell at {}, which makes it {:,} rows by {:,} columns and so over the limit "
                "of --max-input. Delete that cell.",
                quoted(sheet),
                address(*far),
                height,
                width,
            )
        sizes = [len(text) for text in re.split(rb"<(?:\w+:)?si[ >/]", self._member("xl/sharedStrings.xml"))[1:]]
        if max(sizes, default=0) * height * width > self.limit:
            uses = Counter(map(int, _SHARED_TEXT.findall(xml)))
            if sum(sizes[text] * count for text, count in uses.items() if text < len(sizes)) > self.limit:
                raise too_large(self.limit)

    def never_calculated(self, sheet: str) -> Iterator[tuple[int, int]]:
        """Formulas that no spreadsheet has calculated. A program that writes one may store 0 for it."""
        xml = self._xml[sheet]
        if b"<f" in xml or b":f" in xml:
            never_opened = re.search(rb'fullCalcOnLoad="(1|true)"', self._member("xl/workbook.xml"))
            for kind, letters, line, stored, value in _FORMULA.findall(xml):
                empty_text = bool(stored) and kind in (b"str", b"inlineStr")
                if (never_opened and value in (b"", b"0")) or not (value.strip() or empty_text):
                    yield _position(letters, line)

    @cached_property
    def _percent_styles(self) -> list[int]:
        styles = ElementTree.fromstring(self._member("xl/styles.xml") or b"<none/>")
        formats = {"9", "10"} | {
            one.get("numFmtId")
            for one in styles.iterfind("{*}numFmts/{*}numFmt")
            if "%" in re.sub(r'"[^"]*"|[\\_*].', "", one.get("formatCode", ""))
        }
        return [at for at, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")) if style.get("numFmtId") in formats]

    def percentages(self, sheet: str) -> Iterator[tuple[int, int]]:
        """The cells that store 0.78 and show 78%."""
        if styles := "|".join(map(str, self._percent_styles)).encode():
            cells = re.findall(_CELL + rb'(?=[^>]*\bs="(?:' + styles + b')")' + _PLACE, self._xml[sheet])
            yield from (_position(*cell) for cell in cells)

    def hidden_lines(self, sheet: str) -> list[int]:
        return [int(line) for line in _HIDDEN_ROW.findall(self._xml[sheet])] if b"hidden=" in self._xml[sheet] else []
