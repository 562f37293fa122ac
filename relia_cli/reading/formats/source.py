"""From a file or a pipe to UTF-8 text with plain line ends, within the size limits."""

import io
import os
import re
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from typing import IO, Any, Protocol, TypeAlias

from relia_cli.errors import InputError, quoted
from relia_cli.frozen import Frozen, Value
from relia_cli.messages import Message

DEFAULT_MAX_INPUT = "2GiB"
MAX_RECORD = 1 << 20


OPENED: ContextVar[list[str] | None] = ContextVar("opened", default=None)
"""Collects the files that a run reads, those that another file names among them, so that no output replaces one."""


IN_A_STUDY: ContextVar["tuple[str, Callable[[str], bytes]] | None"] = ContextVar("in a study", default=None)
"""The folder that paths start from, and what gives the content of @step or @step:table."""


class Dialect(Value):
    """What the user has settled about a file; None is to be detected."""

    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    date_format: str | None = None
    sheet: str | None = None
    max_input: int = 2 << 30
    no_header: bool = False
    time_label: str = ""
    time_unit: str = ""  # in which durations are counted
    counts_from_1904: bool = False  # a workbook's serial dates

    def for_side_file(self) -> "Dialect":
        """A second file shares the user's locale, but not the separator, the sheet or the lack of a header."""
        return replace(self, delimiter=None, sheet=None, no_header=False, counts_from_1904=False)


class ArrowStream(Protocol):
    """A data frame of pandas, polars, pyarrow or DuckDB."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


class SavedResult(Protocol):
    def to_json(self) -> str: ...


class Source(Frozen):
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
            if (study := IN_A_STUDY.get()) and name.startswith("@"):
                return cls(name, content=study[1](name[1:]))
            whole = os.path.join(study[0], name) if study and name != "-" else name
            path, colon, sheet = whole.rpartition(":")  # book.xlsx:fleet, unless a file has that very name
            has_sheet = colon and not os.path.exists(whole) and os.path.isfile(path)
            return cls(name, path, sheet) if has_sheet else cls(name, whole)
        if isinstance(given, Mapping) or hasattr(given, "__arrow_c_stream__"):
            return cls("data frame", frame=given)
        if hasattr(given, "to_json"):
            return cls("result", content=given.to_json().encode())
        if not hasattr(given, "read"):
            raise InputError("data are a path, an open file, a data frame or a dict, not a {}.", type(given).__name__)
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

    def placed(self, message: Message) -> Message:
        """With its lines in this input's terms: a frame's rows by their index labels, and Parquet's by position."""
        if self.frame is None and not self.is_parquet:
            return message.with_lines(str)
        index = getattr(self.frame, "index", None)

        def label(line: int) -> str:
            if self.is_parquet:
                return str(line)
            found = index[line - 1 : line].tolist() if index is not None and hasattr(index, "tolist") else []
            return repr(found[0]) if found and isinstance(found[0], str) else str((found or [line - 1])[0])

        return message.with_lines(lambda lines: lines.named("row", label))

    def warned(self, lead: str, warnings: Sequence[Message]) -> list[Message]:
        """For a second input, whose warnings must say which file they are about."""
        return [self.placed(warning).about(lead) for warning in warnings]

    @contextmanager
    def named_in_errors(self, lead: str) -> Iterator[None]:
        """For a second input, whose errors must say which file they are about."""
        try:
            yield
        except InputError as error:
            raise InputError("{} {}: {}", Message(lead), quoted(self.name), self.placed(error.message)) from None


Input: TypeAlias = str | os.PathLike[str] | IO[Any] | Mapping[Any, Any] | ArrowStream | SavedResult | Source


def parse_size(text: str) -> int:
    match = re.fullmatch(r"(\d{1,15}(?:\.\d+)?) ?(?:([kmgt])(i?))?b?", text.strip().lower())
    if not match:
        raise InputError("--max-input takes a size such as 500MB or 4GiB, not {}.", quoted(text))
    return int(float(match[1]) * (1024 if match[3] else 1000) ** " kmgt".index(match[2] or " "))


def too_large(limit: int) -> InputError:
    size = f"{limit >> 30} GiB" if limit and limit % (1 << 30) == 0 else f"{limit:,} bytes"
    return InputError("the input is over the limit of {} after unpacking; --max-input raises it.", size)


def record_too_long(line: int) -> InputError:
    return InputError("line {}: a record is over the limit of 1 MiB. Is a quote left open, or is this no table?", line)


def _stored_bytes(path: str | None, limit: int) -> bytes:
    """The content of a file, or of standard input for `-` or None."""
    if path is None and (sys.stdin is None or sys.stdin.isatty()):
        raise InputError("no input: name a FILE or pipe one in. 'relia sample' lists data to try.")
    try:
        if path in (None, "-"):
            return _at_most(sys.stdin.buffer, limit) if sys.stdin else b""
        if os.path.isdir(str(path)):
            raise InputError(
                "{} is a folder. Name one file; the parts of a partitioned Parquet folder must be joined first.",
                quoted(str(path)),
            )
        if (opened := OPENED.get()) is not None:
            opened.append(os.path.realpath(str(path)))
        with open(str(path), "rb") as file:
            if (size := os.fstat(file.fileno()).st_size) > limit:
                raise too_large(limit)
            return file.read(size) + _at_most(file, limit, size)  # a pipe has no size, and a log may grow
    except OSError as error:
        raise InputError("cannot read {}: {}. Check the name.", quoted(path or "-"), error.strerror) from None


def _at_most(stream: IO[bytes] | io.BufferedIOBase, limit: int, read_before: int = 0) -> bytes:
    held = io.BytesIO()  # read(limit + 1) would reserve the whole limit, which fails under ulimit -v
    while piece := stream.read(1 << 22):
        if held.write(piece) and read_before + held.tell() > limit:
            raise too_large(limit)
    return held.getvalue()


def _gunzip(packed: bytes, limit: int) -> bytes:
    import gzip
    import zlib

    try:
        return _at_most(gzip.GzipFile(fileobj=io.BytesIO(packed)), limit)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError("the gzip file is damaged ({}). Pack or copy it again.", error) from None


def as_utf8(data: bytes, encoding: str | None) -> tuple[bytes, str]:
    """The text in UTF-8, without byte-order marks and with every line ended by LF; and the encoding that it had."""
    if encoding or not data.isascii():
        text, encoding = _text(data, encoding)
        data = text.replace("\ufeff", "").encode(errors="replace")
    if b"\0" in data:
        raise InputError("the input is not text: it holds NUL bytes. If it is UTF-16, give --encoding utf-16-le.")
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    data = data.removesuffix(b"\x1a")  # DOS marks the end of a file so
    _check_line_lengths(data)
    return data, encoding or "utf_8"


def _text(data: bytes, encoding: str | None) -> tuple[str, str]:
    if encoding is None:
        from charset_normalizer import from_bytes

        # Left to choose among all encodings, it misreads three in five short cp1252 files.
        matches = from_bytes(data, cp_isolation=["utf_8", "utf_16", "cp1252"])
        # A lone € can look tidier as cp1252, but bytes are hardly ever UTF-8 by chance.
        if (match := min(matches, key=lambda one: one.encoding != "utf_8", default=None)) is None:
            raise InputError("the input is not text in UTF-8, UTF-16 or cp1252. Name its encoding with --encoding.")
        return str(match), match.encoding
    try:
        return data.decode(encoding), encoding
    except LookupError:
        raise InputError("--encoding {} is unknown; try utf-8, utf-16-le or cp1250.", quoted(encoding)) from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError("line {} is not text in {}. Check --encoding.", line, encoding) from None


def _check_line_lengths(data: bytes) -> None:
    start = 0
    while len(data) - start > MAX_RECORD:
        end = data.rfind(b"\n", start, start + MAX_RECORD + 1)
        if end < 0:
            raise record_too_long(data.count(b"\n", 0, start) + 1)
        start = end + 1
