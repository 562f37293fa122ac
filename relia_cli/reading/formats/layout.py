"""Finds a file's separator and its header."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import field
from functools import cached_property
from itertools import islice, zip_longest

from relia_cli.errors import InputError, quoted
from relia_cli.frozen import Value
from relia_cli.messages import Message
from relia_cli.reading.formats.cells import Stored
from relia_cli.reading.formats.numerals import MISSING_WORDS, looks_like_number
from relia_cli.reading.formats.records import (
    ANY_SPACES,
    ONE_COLUMN,
    WIDE_SPACES,
    Record,
    filled,
    is_decoration,
    normalised,
    records,
)
from relia_cli.reading.formats.source import Dialect

MAX_COLUMNS = 16_384
RECORDS_EXAMINED = 100
_SEPARATORS = ("\t", ";", "|", ",", WIDE_SPACES, ANY_SPACES)
_NAMED_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": ANY_SPACES, "spaces": WIDE_SPACES, "comma": ",", "pipe": "|"}
_STARTS_AS_NUMBER = re.compile(r"[-+−]?[.,]?\d")
IsWanted = Callable[[str], bool]


class Header(Value):
    """The names of the columns. A file of one column may have none: its name is then empty and its line 0."""

    names: list[str]
    line: int
    sample: Sequence[list[str]] = ()  # the rows of a short file; of a long one the first, the last and some between
    warnings: list[Message] = field(default_factory=list)  # what a reader has to say about the columns that it chose
    is_certain: bool = False  # the names are a data frame's or Parquet's own

    @property
    def place(self) -> str:
        return "" if self.is_certain else f" (line {self.line})"

    def sample_cells(self, position: int) -> list[str]:
        cells = [row[position] if position < len(row) else "" for row in self.sample]
        return [cell if isinstance(cell, Stored) else cell.strip() for cell in cells]

    @cached_property
    def may_be_data(self) -> bool:
        """Whether the line taken for the header has a number above each column of numbers, as a row of data would."""
        numeric = [
            at for at in range(min(len(self.names), 50)) if any(map(looks_like_number, self.sample_cells(at)[:5]))
        ]
        return (
            self.line > 0
            and not self.is_certain
            and bool(numeric)
            and all(looks_like_number(self.names[at]) for at in numeric)
        )

    @property
    def lone_column(self) -> int | None:
        """The position of the only column, if there is just one."""
        named = [position for position, name in enumerate(self.names) if name]
        return 0 if not named else named[0] if len(named) == 1 else None

    def has(self, name: str) -> bool:
        return normalised(name) in map(normalised, self.names)


def find_separator(text: bytes, is_wanted: IsWanted, dialect: Dialect) -> tuple[str, bytes]:
    """The separator, and the text with any `sep=` line blanked."""
    if told := re.match(rb'"?sep=([^"\n])"?[^\w\n]*(?=\n|$)', text, re.IGNORECASE):
        text = text[told.end() :]
    if dialect.delimiter is not None:
        separator = _NAMED_SEPARATORS.get(dialect.delimiter, dialect.delimiter)
        if separator != WIDE_SPACES and (len(separator) != 1 or separator in '"\n\r'):
            raise InputError("--delimiter takes one character, tab, space or spaces; not {}.", quoted(separator))
        return separator, text
    if told and told[1].isascii():
        return told[1].decode(), text

    if dialect.no_header:
        is_wanted = _no_name
    whole_lines = _sample(text, ONE_COLUMN)
    best, best_rank, best_sample = ONE_COLUMN, (0, 0), whole_lines
    for separator in _SEPARATORS:
        if separator == WIDE_SPACES and b'"' in text[:100_000] and len(best_sample) == best_rank[1] > 1:
            break  # every record splits, so the spaces lie in quoted prose
        sample = _sample(text, separator)
        votes = max(Counter(len(cells) for _, cells in sample if len(cells) > 1).values(), default=0)
        names = max((_score(cells, is_wanted) for _, cells in sample if len(cells) > 1), default=0)
        # A header with the wanted names outweighs a few title lines, which could otherwise tip the vote.
        splits = 2 * votes > len(sample) or (names > 0 and separator not in (WIDE_SPACES, ANY_SPACES))
        if (splits or names > 1) and (names, votes) > best_rank:
            best, best_rank, best_sample = separator, (names, votes), sample
    in_doubt = best != ONE_COLUMN and best_rank[0] < 2 and not dialect.no_header
    if in_doubt and _is_one_column(best, best_sample, whole_lines, is_wanted, dialect):
        return ONE_COLUMN, text
    return best, text


def _no_name(name: str) -> bool:
    return False


def _sample(text: bytes, separator: str) -> list[Record]:
    found: list[Record] = []
    with suppress(InputError):  # a quote left open under this separator; the one that wins reports it later
        found.extend(islice(_content(records(text, separator)), RECORDS_EXAMINED))
    return found


def _content(every: Iterator[Record]) -> Iterator[Record]:
    return (record for record in every if not is_decoration(record[1]))


def _score(cells: list[str], is_wanted: IsWanted) -> int:
    return sum(map(is_wanted, {normalised(cell) for cell in filled(cells[: MAX_COLUMNS + 1])}))


def _is_one_column(
    separator: str, split: list[Record], whole: list[Record], is_wanted: IsWanted, dialect: Dialect
) -> bool:
    """Whether the commas or spaces that seem to separate cells lie inside them: 12,5 or 1 200 or a time of day."""
    if separator not in (",", WIDE_SPACES, ANY_SPACES) or not whole:
        return False
    lines = [cells[0].strip() for _, cells in whole]
    first = next((at for at, line in enumerate(lines) if _STARTS_AS_NUMBER.match(line)), len(lines))
    numbers = [looks_like_number(line.removesuffix("+")) for line in lines[first:]]
    if separator != "," and any(is_wanted(normalised(line)) for line in lines):
        return True
    if first > 0:
        heading = split[first - 1][1] if len(split) == len(whole) else []
        # A lone name, perhaps with its unit, or with a row of units below it.
        lone = len(heading) == 1 or (separator != "," and len(heading) == 2 and heading[1][:1] in "[(")
        if separator != "," and first == 1 and len(heading) == 1:
            return True
        if not lone or 2 * sum(numbers) <= len(numbers):
            return False
        if len(numbers) < 3 or {line[-2:] for line in lines[first:]} != {",0", ",1"}:
            return True
    elif 2 * sum(numbers) <= len(numbers):
        return False
    elif any(re.search("[.']" if separator == "," else "[.,]", line) or separator[0] not in line for line in lines):
        return True
    if dialect.decimal is None:
        raise InputError(
            "line {}: {} may be one number or several columns with no header. For one number a line, give its "
            "decimal mark with --decimal; for several columns, give --no-header.",
            whole[first][0],
            quoted(lines[first]),
        )
    return True


def find_header(every: Iterator[Record], is_wanted: IsWanted, no_header: bool = False) -> Header:
    """The earliest record that holds most of the wanted names. Lines above it are titles."""
    sample = list(islice(_content(every), RECORDS_EXAMINED))
    if not sample:
        raise InputError("the input is empty. Check the export, or the command before this one in the pipe.")
    if no_header:
        width = max(at + 1 for _, cells in sample for at, cell in enumerate(cells) if cell.strip())
        return _header([str(number + 1) for number in range(width)], 0, sample)
    scores = [_score(cells, is_wanted) for _, cells in sample]
    widths = [len(filled(cells)) for _, cells in sample]
    if max(scores) > 0:
        chosen = scores.index(max(scores))
    elif 2 * widths.count(1) > len(widths):
        first = filled(sample[0][1])[0]
        if widths[0] == 1 and (_STARTS_AS_NUMBER.match(first) or first.casefold() in MISSING_WORDS):
            return _header([""], 0, sample)
        chosen = 0
        for at, (line, cells) in enumerate(sample[1:], 1):  # a title stands above a blank line
            if _STARTS_AS_NUMBER.match(filled(cells)[0]):
                break
            if line > sample[at - 1][0] + 1:
                chosen = at
    else:
        reaches = [max(at for at, cell in enumerate(cells) if cell.strip()) for _, cells in sample]
        usual = Counter(reaches).most_common(1)[0][0]
        chosen = next(at for at, reach in enumerate(reaches) if reach >= usual and (widths[at] > 1 or not usual))
    for top in (chosen - 1, chosen):
        if top >= 0 and top + 2 < len(sample) and _share_a_header(sample[top], sample[top + 1]):
            chosen, pairs = top + 1, zip_longest(sample[top][1], sample[top + 1][1], fillvalue="")
            sample[chosen] = sample[chosen][0], [lower.strip() or upper for upper, lower in pairs]
            break
    line, cells = sample[chosen]
    names = [" ".join(cell.split()) for cell in cells]
    while not names[-1]:
        names.pop()
    return _header(names, line, sample[chosen + 1 :])


def _share_a_header(upper: Record, lower: Record) -> bool:
    """The first columns are named above, and the last ones below, under a title that spans them."""
    above, below = ([bool(cell.strip()) for cell in cells] for _, cells in (upper, lower))
    if lower[0] != upper[0] + 1 or sum(below) < 2 or sum(above) < 2 or (first := below.index(True)) == 0:
        return False
    return all(above[:first]) and not any(above[first + 1 :]) and not any(map(looks_like_number, filled(upper[1])))


def _header(names: list[str], line: int, below: list[Record]) -> Header:
    if len(names) > MAX_COLUMNS:
        raise InputError(
            "line {}: {:,} columns are over the limit of {:,}. Export fewer.", line, len(names), MAX_COLUMNS
        )
    return Header(names, line, [cells for _, cells in below])
