"""What the forms that take all parts of --by at once share."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from relia_cli.core.arrays import Ints, sum_by
from relia_cli.core.labels import Labels
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.lifetimes.samples import Samples
from relia_cli.errors import NoEstimate
from relia_cli.frozen import Frozen
from relia_cli.messages import Message
from relia_cli.reading.columns.reader import Reader
from relia_cli.reading.columns.table import Table
from relia_cli.reading.domains.lifetimes import SURVIVORS_LOST, LifeData, LifetimeReader
from relia_cli.reading.domains.tallies import may_be_tallies
from relia_cli.report import Columns


class PlainParts(Frozen):
    """Parts of exact and right-censored ages, which are read alike whether alone or together."""

    lives: Lifetimes
    sizes: Columns
    warnings: dict[Message, Ints]

    @classmethod
    def of(cls, table: Table, parts: Labels, reader: Reader[LifeData]) -> "PlainParts | None":
        if not set(table.headers) <= {"time", "event", "count", *table.by} or table.censoring() is not None:
            return None
        if ("count" in table and not table.numbers("count").all()) or may_be_tallies(table, parts.codes):
            return None
        whole = table.part(slice(None))
        lives = reader.read(whole).lives
        counts = {"n": lives.count, "failures": lives.failure_count}
        sizes = {name: sum_by(parts.codes, count).astype(np.int64) for name, count in counts.items()}
        warnings = dict.fromkeys(whole.warnings, np.arange(len(parts)))
        lost = np.flatnonzero((sizes["n"] == sizes["failures"]) & table.had_survivors)
        return cls(lives, sizes, warnings | {SURVIVORS_LOST: lost})


class PartSamples(Frozen):
    """The lifetimes of the parts with these `numbers`. The others are for the reader to refuse."""

    numbers: Ints
    samples: Samples
    as_read: Callable[[int], Lifetimes]  # a sample without the columns that only others have
    warnings: Mapping[Message, Any]

    @classmethod
    def of(cls, table: Table, parts: Labels, reader: LifetimeReader) -> "PartSamples | None":
        # Whether ties come from inspections is judged part by part.
        if not reader.period and (plain := PlainParts.of(table, parts, replace(reader, period=0.0))):
            samples = Samples.split(plain.lives, parts.codes)
            numbers = np.flatnonzero(~(samples.may_be_inspected() & (reader.period is None)))
            samples = samples.take(numbers)
            return cls(numbers, samples, samples.__getitem__, plain.warnings) if numbers.size else None
        read, warnings = {}, defaultdict(list)
        for number, part in enumerate(map(table.part, parts.split())):
            with suppress(NoEstimate):
                read[number] = reader.read(part).lives
            for warning in dict.fromkeys(part.warnings):
                warnings[warning].append(number)
        each = list(read.values())
        return cls(np.array(list(read)), Samples.of(each), each.__getitem__, warnings) if each else None


def data_of_part(table: Table, parts: Labels, reader: Reader[LifeData], number: int) -> LifeData:
    return reader.read(table.part(np.flatnonzero(parts.codes == number)))
