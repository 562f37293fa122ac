"""What a column seems to hold, by its header and a sample of its cells. A clue may warn or suggest, never decide."""

import re
from collections import Counter, defaultdict
from functools import cached_property
from itertools import pairwise

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.frozen import Frozen
from relia_cli.reading.columns.dates import (
    DAY_FIRST,
    MONTH_FIRST,
    are_compact_dates,
    of_serials,
    of_years,
    orders_shown,
    read_date,
    read_dates,
)
from relia_cli.reading.columns.measures import TIME_UNITS, without_unit
from relia_cli.reading.columns.status import status_code
from relia_cli.reading.columns.vocabulary import (
    ENTRY_HEADER,
    FAILURE_WORDS,
    FLAG_PAIRS,
    GROUPING_HEADER,
    MODE_HEADER,
    NAME_HEADER,
    PLANNED_WORK,
    QUANTITY_HEADER,
    REMARKS,
    SETTING_HEADER,
    STATUS_HEADER,
    STRESS,
    SURVIVOR_WORDS,
    TALLY_HEADER,
    TRUNCATION,
)
from relia_cli.reading.formats.layout import Header
from relia_cli.reading.formats.numerals import MISSING_WORDS, read_numbers

_NO_NUMBER = {*MISSING_WORDS, "–", "inf", "infinity", "∞"}


class Clues(Frozen):
    name: str
    cells: list[str]

    @classmethod
    def of(cls, header: Header, position: int) -> "Clues":
        return cls(header.names[position], header.sample_cells(position))

    @cached_property
    def words(self) -> str:
        """The header in lower-case words: HoursAtStart and hours_at_start are 'hours at start'."""
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", self.name)
        return " ".join(re.findall(r"[^\W_]+|#", spaced.casefold()))

    @cached_property
    def written(self) -> list[str]:
        return [cell for cell in self.cells if cell.casefold() not in _NO_NUMBER]

    @cached_property
    def codes(self) -> set[str]:
        distinct = set(self.written)
        return set(map(status_code, distinct)) if len(distinct) <= 30 else distinct

    @cached_property
    def numbers(self) -> Floats | None:
        """NaN for a missing cell; None unless nearly all the others are numbers."""
        measured = without_unit(self.cells)
        texts = [type(text)(text.removesuffix("+")) for text in (measured.numbers if measured else self.cells)]
        for mark in ".,":
            values = read_numbers(texts, mark)
            if self.written and np.isfinite(values).sum() >= 0.9 * len(self.written):
                return values
        return None

    @cached_property
    def counts(self) -> Floats | None:
        """The numbers, if they are whole, not negative, and not row numbers."""
        if self.numbers is None:
            return None
        values = self.numbers[np.isfinite(self.numbers)]
        return None if self.is_row_number or (values < 0).any() or (values % 1 != 0).any() else values

    def mentions(self, pattern: str) -> bool:
        return bool(re.search(rf"\b({pattern})\b", self.words))

    @cached_property
    def dates(self) -> Floats | None:
        """Seconds since 1970, NaN for a missing cell; None unless nearly all the others are dates."""
        if not self.written:
            return None
        if (numbers := self.numbers) is not None and not are_compact_dates(numbers[np.isfinite(numbers)]):
            years = of_years(numbers)
            if self.mentions(r"install\w*|laid|commissioned") and np.isfinite(years).all():
                return years
            serials = of_serials(numbers)
            return serials if self.mentions("date") and np.isfinite(serials).sum() == len(self.written) else None
        order = MONTH_FIRST if MONTH_FIRST in orders_shown(self.written) else DAY_FIRST
        if all(np.isnan(read_date(cell, order)[0]) for cell in self.written[:10]):
            return None
        seconds = read_dates(self.cells, order, None)[0]
        return seconds if np.isfinite(seconds).sum() >= 0.9 * len(self.written) else None

    @property
    def is_row_number(self) -> bool:
        """Rows may have been deleted since they were numbered."""
        if self.numbers is None or self.numbers.size <= 3:
            return False
        steps = np.diff(self.numbers[:50])
        return bool((steps >= 1).all() and (steps == 1).mean() >= 0.5)

    @property
    def is_flag(self) -> bool:
        return self.codes in FLAG_PAIRS

    @property
    def has_status_header(self) -> bool:
        return bool(STATUS_HEADER.search(self.words))

    @property
    def has_status_words(self) -> bool:
        codes = self.codes if len(self.codes) <= 30 else set()
        survivors = [code for code in codes if SURVIVOR_WORDS.fullmatch(code)]
        return any(len(code) > 1 for code in survivors) or bool(survivors and any(map(FAILURE_WORDS.fullmatch, codes)))

    @property
    def has_mode_header(self) -> bool:
        return bool(MODE_HEADER.search(self.words))

    @property
    def has_grouping_header(self) -> bool:
        return bool(GROUPING_HEADER.search(self.words))

    @property
    def is_like_a_mode(self) -> bool:
        """Names a cause in some rows, and is empty in the others."""
        some_empty = 0 < len(self.written) < len(self.cells)
        few_words = self.numbers is None and not self.mentions(REMARKS) and 2 * len(self.codes) <= len(self.written)
        return some_empty and not self.is_prose and (self.has_mode_header or few_words)

    @property
    def is_like_a_status(self) -> bool:
        if self.is_prose or self.mentions(TRUNCATION):
            return False
        return self.has_status_header or self.has_status_words or self.is_flag or self.is_like_a_mode

    @cached_property
    def is_prose(self) -> bool:
        return 2 * sum(len(cell) > 40 for cell in self.written) > len(self.written)

    @cached_property
    def planned_values(self) -> set[str]:
        """The values that seem to mark planned work, if others do not."""
        values = set(self.written)
        if not 1 < len(values) <= 12:
            return set()
        planned = (
            {"-1"} if values == {"1", "-1"} else {value for value in values if PLANNED_WORK.fullmatch(value.casefold())}
        )
        return planned if planned != values else set()

    def is_like_a_truncation(self, time: "Clues") -> bool:
        if self.numbers is None or time.numbers is None or not self.mentions(TRUNCATION):
            return False
        return not (self.numbers < time.numbers).any()

    @property
    def is_like_a_quantity(self) -> bool:
        counts = self.counts
        if counts is None or counts.max(initial=0) <= 1:
            return False
        if QUANTITY_HEADER.search(self.words):
            return not NAME_HEADER.search(self.words.replace("units", "")) or len(self.codes) < counts.size
        if NAME_HEADER.search(self.words) or GROUPING_HEADER.search(self.words) or SETTING_HEADER.search(self.words):
            return False
        # Mostly single units, and a few large lots: codes such as 1, 2, 3 have no such gaps.
        return bool(counts.min() == 1 and (counts == 1).mean() >= 0.25 and counts.max() > 2 * len(self.codes))

    @property
    def is_like_a_tally(self) -> bool:
        """Counts several events in one row."""
        counts = self.counts
        named = bool(TALLY_HEADER.search(self.words))
        return self.is_like_a_quantity or (named and counts is not None and counts.max(initial=0) > 1)

    @property
    def is_like_a_tested_stress(self) -> bool:
        return self.numbers is not None and self.mentions(STRESS) and 1 < len(self.codes) <= 8

    def is_like_an_entry(self, time: "Clues") -> bool:
        if self.numbers is None or time.numbers is None or self.is_flag or SETTING_HEADER.search(self.words):
            return False
        both = np.isfinite(self.numbers + time.numbers)
        entry, age = self.numbers[both], time.numbers[both]
        if not (entry > 0).any() or (entry < 0).any() or (entry > age).mean() > 0.02 or (entry == age).all():
            return False
        if ENTRY_HEADER.search(self.words):
            return True
        # Some units are observed from new, and the others from well into their lives.
        return bool(
            (entry == 0).mean() >= 0.1 and len(self.codes) > 4 and np.max(entry / np.maximum(age, 1e-300)) > 0.4
        )

    @property
    def has_name_header(self) -> bool:
        units_of_time = all(code.casefold() in TIME_UNITS for code in self.codes)
        return bool(NAME_HEADER.search(self.words)) and not GROUPING_HEADER.search(self.words) and not units_of_time

    def is_total_of(self, other: "Clues") -> bool:
        if (
            self.numbers is None
            or other.counts is None
            or other.numbers is None
            or self is other
            or self.numbers.size < 4
        ):
            return False
        return bool(np.array_equal(self.numbers[:200], np.cumsum(other.numbers[:200])))

    def runs_through(self, time: "Clues") -> bool:
        """Whether each value has its own rising times, on three rows or more."""
        if (
            time.numbers is None
            or not 1 < len(self.codes) <= len(self.cells) / 3
            or len(self.written) < len(self.cells)
        ):
            return False
        latest: dict[str, float] = {}
        for cell, age in zip(self.cells, time.numbers.tolist(), strict=True):
            if not age > latest.get(cell, -np.inf):
                return False
            latest[cell] = age
        return bool((np.diff(time.numbers) <= 0).any())

    def repeated_name(self, time: "Clues") -> str | None:
        """A unit's name that stands on several rows, if this column seems to name units."""
        rows = Counter(self.written)
        name, most = max(rows.items(), key=lambda item: item[1], default=("", 0))
        if most < 2 or len(rows) < 2 or time.numbers is None:
            return None
        if self.has_name_header:
            return name
        if (
            len(rows) < 4
            or GROUPING_HEADER.search(self.words)
            or SETTING_HEADER.search(self.words)
            or self.numbers is not None
        ):
            return None
        # Under another header: most names repeat, and time rises through the rows of each but not through the file.
        ages = defaultdict(list)
        for cell, age in zip(self.cells, time.numbers.tolist(), strict=True):
            ages[cell].append(age)
        rising = all(earlier < later for own in ages.values() for earlier, later in pairwise(own))
        many = len(self.written) >= 2 * len(rows) + 2
        return name if rising and many and (np.diff(time.numbers) < 0).any() else None
