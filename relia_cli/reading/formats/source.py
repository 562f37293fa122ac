"""From a file or a pipe to UTF-8 text with plain line ends, within the size limits."""

import codecs
import io
import os
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import IO, Any, Protocol, TypeAlias

from relia_cli.errors import InputError, quoted

DEFAULT_MAX_INPUT = "2GiB"
MAX_RECORD = 1 << 20
_PIECE = 1 << 22
_HELD_IN_MEMORY = 1 << 27


@dataclass(frozen=True)
class Dialect:
    """What the user has settled about a file; None is to be detected."""

    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    date_format: str | None = None
    sheet: str | None = None
    max_input: int = 2 << 30
    no_header: bool = False
    time_label: str = ""

    def for_side_file(self) -> "Dialect":
        """A second file shares the user's locale, but not the separator, the sheet or the lack of a header."""
        return replace(self, delimiter=None, sheet=None, no_header=False)


class ArrowStream(Protocol):
    """A data frame of pandas, polars, pyarrow or DuckDB."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


class SavedResult(Protocol):
    def to_json(self) -> str: ...


@dataclass(frozen=True, eq=False)
class Source:
    """One input: the file at `path` (- for standard input), bytes that were read already, or a data frame."""

    name: str
    path: str | None = None
    sheet: str | None = None
    content: bytes | None = None
    frame: Any = None
    is_parquet: bool = False

    @classmethod
    def of(cls, given: "Input | None") -> "Source":
        if isinstance(given, Source):
            return given
        if given is None:
            return cls("-")
        if isinstance(given, str | os.PathLike):
            name = os.fspath(given)
            path, colon, sheet = name.rpartition(":")  # book.xlsx:fleet, unless a file has that very name
            has_sheet = colon and not os.path.exists(name) and os.path.isfile(path)
            return cls(name, path, sheet) if has_sheet else cls(name, name)
        if isinstance(given, Mapping) or hasattr(given, "__arrow_c_stream__"):
            return cls("data frame", frame=given)
        if hasattr(given, "to_json"):
            return cls("result", content=given.to_json().encode())
        if not hasattr(given, "read"):
            raise InputError(f"data are a path, an open file, a data frame or a dict, not a {type(given).__name__}.")
        content, name = given.read(), getattr(given, "name", "")
        content = content if isinstance(content, bytes) else content.encode(errors="replace")
        return cls(name if name and isinstance(name, str) else "open file", content=content)

    def __reduce__(self) -> tuple[Any, ...]:
        return Source, (self.name, self.path, self.sheet)  # a worker gets its part, and has no use for the whole

    @property
    def is_standard_input(self) -> bool:
        return self.name == "-"

    def loaded(self, limit: int) -> "Source":
        """With its bytes in hand, as they are stored, so that they can be both fingerprinted and read."""
        if self.content is not None or self.frame is not None:
            return self
        return replace(self, content=_stored_bytes(self.path, limit))

    def read(self, limit: int) -> bytes:
        """The content, with gzip unpacked."""
        data = self.loaded(limit).content
        if data is None:
            raise InputError("a data frame cannot stand for a saved result. Pass the result, or its JSON file.")
        if len(data) > limit:
            raise too_large(limit)
        return _gunzip(data, limit) if data.startswith(b"\x1f\x8b") else data

    def in_own_terms(self, message: str) -> str:
        """Typed columns are read as if from line 2 on. Name their rows by index label, or else by position."""
        if self.frame is None and not self.is_parquet:
            return message
        index = getattr(self.frame, "index", None)

        def label(line: re.Match[str]) -> str:
            row = int(line[0]) - (1 if self.is_parquet else 2)
            found = index[row : row + 1].tolist() if index is not None and hasattr(index, "tolist") else [row]
            return repr(found[0]) if found and isinstance(found[0], str) else str((found or [row])[0])

        def rows(match: re.Match[str]) -> str:
            return f"row{match[1]} {re.sub('[0-9]+', label, match[2])}"

        return re.sub(r"\bline(s?) (\d+(?:, \d+)*)", rows, message.replace(" (line 1)", "").replace("line 1: ", ""))

    @contextmanager
    def named_in_errors(self, lead: str) -> Iterator[None]:
        """For a second input, whose errors must say which file they are about."""
        try:
            yield
        except InputError as error:
            raise InputError(f"{lead} {quoted(self.name)}: {self.in_own_terms(str(error))}") from None


Input: TypeAlias = str | os.PathLike[str] | IO[Any] | Mapping[Any, Any] | ArrowStream | SavedResult | Source


def parse_size(text: str) -> int:
    match = re.fullmatch(r"(\d{1,15}(?:\.\d+)?) ?(?:([kmgt])(i?))?b?", text.strip().lower())
    if not match:
        raise InputError(f"--max-input takes a size such as 500MB or 4GiB, not {quoted(text)}.")
    return int(float(match[1]) * (1024 if match[3] else 1000) ** " kmgt".index(match[2] or " "))


def too_large(limit: int) -> InputError:
    size = f"{limit >> 30} GiB" if limit and limit % (1 << 30) == 0 else f"{limit:,} bytes"
    return InputError(f"the input is over the limit of {size} after unpacking; --max-input raises it.")


def record_too_long(line: int) -> InputError:
    return InputError(f"line {line}: a record is over the limit of 1 MiB. Is a quote left open, or is this no table?")


def _stored_bytes(path: str | None, limit: int) -> bytes:
    """The content of a file, or of standard input for `-` or None."""
    if path is None and (sys.stdin is None or sys.stdin.isatty()):
        raise InputError("no input: name a FILE or pipe one in. 'relia sample' lists data to try.")
    try:
        if path in (None, "-"):
            data = _read_stream(sys.stdin.buffer, limit) if sys.stdin else b""
        else:
            with open(str(path), "rb") as file:
                size = os.fstat(file.fileno()).st_size
                if size > limit:
                    raise too_large(limit)
                data = file.read() if size else _read_stream(file, limit)
    except OSError as error:
        raise InputError(f"cannot read {quoted(path or '-')}: {error.strerror}. Check the name.") from None
    return data


def _read_stream(stream: IO[bytes], limit: int) -> bytes:
    head = stream.read(min(limit + 1, _PIECE))
    if len(head) < _PIECE and len(head) <= limit:
        return head
    from tempfile import SpooledTemporaryFile

    # A long stream waits on disk, so that one over the limit is refused before it fills the memory.
    with SpooledTemporaryFile(_HELD_IN_MEMORY) as spool:
        piece = head
        while piece:
            if spool.tell() + len(piece) > limit:
                raise too_large(limit)
            spool.write(piece)
            piece = stream.read(_PIECE)
        spool.seek(0)
        return spool.read()


def _gunzip(packed: bytes, limit: int) -> bytes:
    import gzip
    import zlib

    try:
        with gzip.GzipFile(fileobj=io.BytesIO(packed)) as stream:
            pieces, size = [], 0
            while piece := stream.read(_PIECE):
                size += len(piece)
                if size > limit:
                    raise too_large(limit)
                if size <= _HELD_IN_MEMORY:
                    pieces.append(piece)
            if size <= _HELD_IN_MEMORY:
                return b"".join(pieces)
            pieces.clear()
            stream.seek(0)
            return stream.read(size)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"the gzip file is damaged ({error}). Pack or copy it again.") from None


def as_utf8(data: bytes, encoding: str | None) -> bytes:
    """The text in UTF-8, without byte-order marks and with every line ended by LF."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif data.startswith(codecs.BOM_UTF8):
        encoding = "utf-8"
    if encoding is None and b"\0" in data:
        raise InputError("the input is not text: it holds NUL bytes. For UTF-16, give --encoding.")
    if encoding or not data.isascii():
        data = _decoded(data, encoding).replace("\ufeff", "").encode(errors="replace")
        if b"\0" in data:
            raise InputError(f"the input is not text in {encoding}: it holds NUL characters. Check --encoding.")
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    data = data.removesuffix(b"\x1a")  # DOS marks the end of a file so
    _check_line_lengths(data)
    return data


def _decoded(data: bytes, encoding: str | None) -> str:
    try:
        return data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"--encoding {quoted(str(encoding))} is unknown; try utf-8, utf-16-le or cp1250.") from None
    except UnicodeError as error:
        if encoding is None:
            return _decoded(data, "cp1252")
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"line {line} is not text in {encoding}. Name the encoding with --encoding.") from None


def _check_line_lengths(data: bytes) -> None:
    start = 0
    while len(data) - start > MAX_RECORD:
        end = data.rfind(b"\n", start, start + MAX_RECORD + 1)
        if end < 0:
            raise record_too_long(data.count(b"\n", 0, start) + 1)
        start = end + 1
