"""A log of stops or work orders: when each began, how long it lasted, and when each asset was observed."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from relia_cli.core.arrays import Bools, Floats, Ints, is_first, is_last, sum_by
from relia_cli.core.assets.stops import StopLog
from relia_cli.core.labels import Labels
from relia_cli.errors import InputError, listing, quoted
from relia_cli.frozen import Frozen, Value
from relia_cli.messages import caution
from relia_cli.reading.columns.clues import Clues
from relia_cli.reading.columns.dates import DAY, SECONDS_IN, day_of, end_of_as_of, read_date, typed_date
from relia_cli.reading.columns.guesses import MOST_COLUMNS
from relia_cli.reading.columns.measures import unit_in_header
from relia_cli.reading.columns.reader import Reader
from relia_cli.reading.columns.roles import Column, Role, find_columns
from relia_cli.reading.columns.table import Table
from relia_cli.reading.columns.vocabulary import PLANNED_WORK, REMARKS
from relia_cli.reading.columns.where import Condition
from relia_cli.reading.domains.register import NO_LABEL, AssetLog, AssetTable, LogColumns
from relia_cli.reading.formats.layout import Header
from relia_cli.reading.formats.records import normalised

_SECONDS = SECONDS_IN | {"seconds": 1.0, "minutes": 60.0}
_FEWEST_STARTS, _SILENT_GAPS, _SILENT_DAYS = 10, 30, 90
_MOST_KINDS_OF_WORK = 50
_LONGEST_WINDOW = 200 * SECONDS_IN["years"]


class StopData(Frozen):
    """`window` is in seconds since 1970, as all the log's times are."""

    log: StopLog
    names: Sequence[str]
    window: tuple[float, float]
    lines: Ints
    has_lengths: bool
    mode: Labels | None
    cost: Floats | None

    def part(self, rows: Ints, assets: Ints) -> "StopData":
        if rows.size == self.lines.size and assets.size == len(self.names):
            return self
        log = self.log
        of_rows = log.start[rows], log.length[rows], log.planned[rows], log.duplicate[rows]
        own = StopLog(
            np.searchsorted(assets, log.asset[rows]), *of_rows, log.first[assets], log.last[assets], log.queued
        )
        mode, cost = None if self.mode is None else self.mode.take(rows), None if self.cost is None else self.cost[rows]
        return StopData(
            own, [self.names[at] for at in assets], self.window, self.lines[rows], self.has_lengths, mode, cost
        )


def planned_work(columns: Iterable[Clues]) -> tuple[str, str] | None:
    """The first column in which some values seem to mark planned work, and those values joined by |."""
    for column in columns:
        values = set(column.written)
        is_time_of_day = any(value.casefold() in ("am", "a.m.") for value in values)
        if len(values) > _MOST_KINDS_OF_WORK or is_time_of_day or column.is_prose or column.mentions(REMARKS):
            continue
        if (planned := {value for value in values if PLANNED_WORK.fullmatch(value.casefold())}) and planned != values:
            return column.name, "|".join(sorted(planned))
    return None


def _refuse_planned_work(header: Header, found: dict[str, Column]) -> None:
    settled = {one.position for role, one in found.items() if role != "mode"}
    positions = (at for at, name in enumerate(header.names[:MOST_COLUMNS]) if name and at not in settled)
    if marked := planned_work(Clues.of(header, at) for at in positions):
        raise InputError(
            "column {} may tell failures from planned work. If it does, name those rows with --planned; if every row "
            "is a failure, give --planned none.",
            quoted(marked[0]),
            remedies=[{"planned": "=".join(marked)}, {"planned": "none"}],
        )


class StopColumns(LogColumns):
    """A stamp may be in two columns, DATE,TIME. All other columns are read too, since they tell duplicates apart."""

    planned_is_told: bool = False

    def roles(self) -> list[Role]:
        def either_way(role: Role) -> Role:
            if role.kind != "date" or "," not in (given := role.given or ""):
                return role
            return replace(
                role, given=None, automatic="|".join(re.escape(normalised(one)) for one in [given, *given.split(",")])
            )

        return list(map(either_way, self.wanted))

    def choose(self, header: Header, found: dict[str, Column]) -> dict[str, Column]:
        for role in self.wanted:
            if role.kind == "date" and role.given and "," in role.given and not header.has(role.given):
                day, _, clock = map(str.strip, role.given.partition(","))
                of_clock = Role(f"{role.name}_clock", clock, "label", role.spelling, may_be_empty=True)
                found |= find_columns(header, [replace(role, given=day), of_clock])
        if "duration" in found:
            found.pop("up", None)
        found = super().choose(header, found)
        if not self.planned_is_told:
            _refuse_planned_work(header, found)
        used = {column.position for column in found.values()}
        others = (at for at in range(min(len(header.names), MOST_COLUMNS)) if at not in used and header.names[at])
        return found | {f"other:{at}": Column(Role(f"other:{at}", None, "unread"), at) for at in others}


class StopReader(Value, Reader[StopData]):
    """`guesses_service` lets a long silence at either end of an asset's rows end its observation."""

    planned: Sequence[Condition]
    since: str | None
    as_of: str | None
    time_unit: str
    guesses_service: bool

    def roles(self) -> list[Role]:
        return [
            Role(f"planned:{one.text}", one.column, "label", "--planned", may_be_empty=True) for one in self.planned
        ]

    def read(self, table: Table) -> StopData:
        assert isinstance(table, AssetTable)
        whole: StopData = table.whole
        return whole.part(table.rows, table.assets)

    def whole(self, assets: AssetLog) -> StopData:
        table, owner = assets.log, assets.owner
        start, up = _stamps(table, "down"), _stamps(table, "up") if "up" in table else np.full(len(table), np.nan)
        window, duplicate = self._window(table, start, up), _duplicates(table, owner, start)
        planned = self._is_planned(table)
        table.whole_file.forget()
        length = self._lengths(table, owner, start, up)
        first, last = (
            np.fmax(assets.from_register("start_date"), window[0]),
            np.fmin(assets.from_register("retired"), window[1]),
        )
        if assets.register is None and self.guesses_service and len(assets.names) > 1:
            first, last = _service_by_silence(assets, start, length, window)
        first = np.minimum(first, window[1])
        queued = "duration" in table and "down_clock" not in table and not (table.dates("down", local=True) % DAY).any()
        log = StopLog(owner, start, length, planned, duplicate, first, np.maximum(first, last), queued)
        mode, has_lengths = _modes(table), "up" in table or "duration" in table
        return StopData(
            log,
            assets.names,
            window,
            table.lines,
            has_lengths,
            mode,
            table.numbers("cost") if "cost" in table else None,
        )

    def _window(self, table: Table, start: Floats, up: Floats) -> tuple[float, float]:
        first = start.min(initial=np.inf) // DAY * DAY if self.since is None else typed_date(self.since, "--since")
        last = max(start.max(initial=-1e18) // DAY + 1, np.ceil(np.fmax.reduce(up, initial=-1e18) / DAY)) * DAY
        last = last if self.as_of is None else round(end_of_as_of(self.as_of))
        if not first < last:
            raise InputError("the window from --since to --as-of is empty. Check both dates against those of the rows.")
        if last - first > _LONGEST_WINDOW:
            raise InputError(
                "the window runs from {} to {}, over 200 years. Correct the date, or give --since and --as-of.",
                day_of(first),
                day_of(last - 1),
            )
        if self.since is None or self.as_of is None:
            table.warnings.append(
                caution(
                    "window-assumed",
                    "the records were taken to run from {} to {}.",
                    day_of(first),
                    day_of(last - 1),
                    advice="If they cover more, the MTBF is understated: give --since and --as-of.",
                )
            )
        return float(first), float(last)

    def _lengths(self, table: Table, owner: Ints, start: Floats, up: Floats) -> Floats:
        length = up - start
        if "duration" in table:
            unit = table.unit("duration") or unit_in_header(table.headers["duration"]) or self.time_unit
            if unit not in _SECONDS:
                raise InputError(
                    "column {} is in {}, which is no length of time. Check --duration.",
                    quoted(table.headers["duration"]),
                    unit,
                )
            length = np.round(np.minimum(table.numbers("duration") * _SECONDS[unit], _LONGEST_WINDOW), 3)
        elif "up" in table:
            latest = np.full(owner.max(initial=0) + 1, -np.inf)
            np.maximum.at(latest, owner, start)
            length[np.isnan(up) & (start == latest[owner])] = np.inf
        return np.where(length < 0, np.nan, length)

    def _is_planned(self, table: Table) -> Bools:
        planned, whole = np.zeros(len(table), bool), table.whole_file
        for test, role in zip(self.planned, self.roles(), strict=True):
            if not len(table) or whole.converter is None:
                break
            passes, unjudged = (
                rows[table.file_rows] for rows in test.test(whole.fields[role.name], whole.converter.unfiltered())
            )
            table.refuse(
                unjudged, role.name, "cannot be compared in --planned {}. Correct the cell.", quoted(test.text)
            )
            if not passes.any():
                held = listing(list(map(quoted, table.labels(role.name).names)))
                table.warnings.append(
                    caution(
                        "unmatched-value", "--planned {} matches no row; the column holds {}.", quoted(test.text), held
                    )
                )
            planned |= passes
        return planned


def _stamps(table: Table, role: str) -> Floats:
    if (clock := f"{role}_clock") not in table:
        return table.dates(role)

    def time_of_day(text: str) -> float:
        wall, offset = read_date(f"1970-01-01 {text}")
        return read_date(text)[0] % DAY if math.isnan(wall) else wall - offset  # a workbook's time comes with a date

    labels = table.labels(clock)
    seconds = np.array(list(map(time_of_day, labels.names)))[labels.codes]
    table.refuse(
        np.isnan(seconds) & ~np.isnan(table.dates(role)), clock, "is no time of day, such as 08:15. Correct it."
    )
    return table.dates(role, local=True) // DAY * DAY + seconds


def _modes(table: Table) -> Labels | None:
    if "mode" not in table:
        return None
    return replace(table.labels("mode"), names=[name or NO_LABEL for name in table.labels("mode").names])


def _duplicates(table: Table, owner: Ints, start: Floats) -> Bools:
    """The rows that equal an earlier one in every column. Only those of one asset and start are compared."""
    order = np.lexsort((start, owner))
    same = (np.diff(owner[order]) == 0) & (np.diff(start[order]) == 0)
    rows, duplicate = np.union1d(order[1:][same], order[:-1][same]), np.zeros(len(table), bool)

    def cells(role: str) -> list[Any]:
        if table.kind(role) == "unread":
            return table.whole_file.identities(role)[table.file_rows[rows]].tolist() if rows.size else []
        values = table.labels(role).codes[rows] if table.kind(role) == "label" else table.column(role).values[rows]
        return (np.nan_to_num(values, nan=np.inf) if values.dtype.kind == "f" else values).tolist()

    first: dict[tuple[Any, ...], int] = {}
    every = zip(*map(cells, table.headers), strict=True)
    duplicate[rows] = [first.setdefault(row, at) != at for at, row in enumerate(every)]
    return duplicate


def _service_by_silence(
    assets: AssetLog, start: Floats, length: Floats, window: tuple[float, float]
) -> tuple[Floats, Floats]:
    size, owner = len(assets.names), assets.owner
    order = np.lexsort((start, owner))
    starts = sum_by(owner[order], is_first(owner[order]) | (np.diff(start[order], prepend=0) != 0), size)
    earliest, latest = start[order[is_first(owner[order])]], start[order[is_last(owner[order])]]
    stopped_until = latest.copy()
    np.fmax.at(stopped_until, owner, start + length)
    too_long = np.maximum(_SILENT_GAPS * (latest - earliest) / np.maximum(starts - 1, 1), _SILENT_DAYS * DAY)
    too_long[starts < _FEWEST_STARTS] = np.inf
    came_late, left_early = earliest - window[0] > too_long, window[1] - stopped_until > too_long
    if (cut := np.flatnonzero(came_late | left_early)).size:
        assets.log.warnings.append(
            caution(
                "service-assumed",
                "these assets are silent for so long at an end that they were taken to be out of service then: {}.",
                listing([quoted(assets.names[at]) for at in cut.tolist()], 5),
                advice="Give their dates with --population, or --population none if all ran throughout.",
            )
        )
    return np.where(came_late, earliest // DAY * DAY, window[0]), np.where(
        left_early, (latest // DAY + 1) * DAY, window[1]
    )
