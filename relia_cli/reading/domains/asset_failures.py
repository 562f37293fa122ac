"""Assets and their failures, for risk: from one file or from a log and a register, with ages or dates."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from relia_cli.core.arrays import Bools, Floats, Ints
from relia_cli.core.assets.risk import AssetRecords
from relia_cli.core.labels import Labels
from relia_cli.core.recurrent.windows import histories_of_events
from relia_cli.core.risk_sets import TIE_TOLERANCE
from relia_cli.errors import InputError, NoEstimate, quoted
from relia_cli.frozen import Frozen, Value
from relia_cli.messages import caution
from relia_cli.reading.columns.dates import DAY, SECONDS_IN, end_of_as_of, typed_date
from relia_cli.reading.columns.reader import Reader
from relia_cli.reading.columns.roles import Column, Role, missing_column
from relia_cli.reading.columns.table import Table
from relia_cli.reading.columns.unused import Unused, refuse_doubts
from relia_cli.reading.domains.ages import (
    check_status,
    choose_layout,
    marked_events,
    not_negative,
    refuse_date_flags,
    refuse_late_records,
    refuse_left_censored,
    time_unit_of,
    with_years_placed,
)
from relia_cli.reading.domains.covariates import Covariates
from relia_cli.reading.domains.register import AssetLog, AssetTable, LogColumns
from relia_cli.reading.formats.layout import Header
from relia_cli.wording import plural

FATES = ("unregistered", "unusable", "duplicate", "later", "outside", "failure")
_UNREGISTERED, _UNUSABLE, _DUPLICATE, _LATER, _OUTSIDE, _FAILURE = range(6)
_MOST_COPIES = 2_000_000


class Fleet(Frozen):
    """`assets` has a row for each of `names`. Each failure has its `owner`, which lies past them if it is unregistered.

    `now` is an asset's age at the end of the records, and NaN if its start is unknown.
    """

    assets: Table
    names: Any
    now: Floats
    in_service: Bools
    usable: Bools
    windows: tuple[Ints, Floats, Floats]  # asset, start and end
    owner: Ints
    age: Floats
    fate: Ints
    replaced: bool
    time_unit: str
    end_date: float | None


class RiskData(Frozen):
    """One part of a fleet. `fitted` are its rows among the fleet's; `unusable` ones lack a value."""

    fleet: Fleet
    records: AssetRecords
    fitted: Ints
    unusable: Ints
    rows_by_fate: Ints
    later: tuple[Ints, Floats]  # the asset of each failure after the records' end, and the time until it

    @property
    def sizes(self) -> dict[str, float]:
        return {"n": self.fitted.size, "failures": self.records.failure_age.size}

    @property
    def calendar(self) -> Floats | None:
        """Each asset's age at the end of the records, where that is known of all."""
        age, fleet = self.records.age, self.fleet
        if fleet.end_date is not None:
            return fleet.now[self.fitted]
        together = age[fleet.in_service[self.fitted]].min(initial=np.inf) == age.max()
        return np.full(age.size, age.max()) if together else None


class OneFileColumns(LogColumns):
    def choose(self, header: Header, found: dict[str, Column]) -> dict[str, Column]:
        found = choose_layout(found, (("time",), ("start_date", "end_date")))
        if "time" not in found and not {"start_date", "end_date"} <= set(found):
            raise missing_column(header, "the times", "Name it with --time, or give --start-date and --end-date.")
        check_status(header, found, next(role for role in self.wanted if role.name == "event"))
        unused = Unused(header, found, self.roles())
        status = unused.status() if "time" in found else None
        refuse_doubts(status, unused.quantity(), unused.entry(False), None if "unit" in found else unused.unit_name())
        return super().choose(header, found)


class RiskReader(Value, Reader[RiskData]):
    covariates: Covariates
    on_failure: str | None
    since: str | None
    as_of: str | None
    time_unit: str

    def roles(self) -> list[Role]:
        return []

    def read(self, table: Table) -> RiskData:
        assert isinstance(table, AssetTable)
        fleet: Fleet = table.whole[0]
        rows = table.whole[1][table.rows]
        rows, members = rows[rows >= 0], table.assets[table.assets < fleet.now.size]
        watched = np.isin(members, fleet.windows[0]) & fleet.usable[members]
        if not (fitted := members[watched]).size:
            raise NoEstimate("no asset with a start, all its terms and a size was in service. Check the dates.")
        assets = replace(fleet.assets.take(fitted), warnings=table.warnings)
        own = np.isin(fleet.windows[0], fitted)
        asset, start, end = fleet.windows[0][own], fleet.windows[1][own], fleet.windows[2][own]
        failures, later = (rows[fleet.fate[rows] == fate] for fate in (_FAILURE, _LATER))
        later = later[np.isin(fleet.owner[later], fitted)]
        records = AssetRecords(
            self.covariates.coding(assets).terms(assets),
            assets.numbers("size") if "size" in assets else np.ones(fitted.size),
            np.searchsorted(fitted, asset),
            start,
            end,
            np.searchsorted(fitted, fleet.owner[failures]),
            fleet.age[failures],
        )
        to_come = np.searchsorted(fitted, fleet.owner[later]), fleet.age[later] - fleet.now[fleet.owner[later]]
        unusable = members[~fleet.usable[members] & fleet.in_service[members]]
        return RiskData(fleet, records, fitted, unusable, np.bincount(fleet.fate[rows], minlength=len(FATES)), to_come)

    def table(self, log: AssetLog, by: Sequence[Role]) -> Table:
        table = log.log
        dated = "end_date" in table
        if dated and self.as_of is None:
            raise InputError("dates need --as-of, the day on which the records end: assets are observed until then.")
        if not dated:
            refuse_date_flags(self.as_of, self.since)
        if log.register is None:
            log, table = (log := _with_own_names(table)), log.log
            failed = marked_events(table, "time") if not dated else ~np.isnan(table.dates("end_date"))
            failed = failed & table.failed("event") if "event" in table else failed
            assets = _first_rows(log)
        else:
            assets, failed = log.register, np.ones(len(table), bool)
        replaced = self._is_replaced(log, failed)
        fleet = self._dated(log, assets, failed, replaced) if dated else _aged(log, assets, failed, replaced)
        return AssetTable.of(log, by, (fleet, np.where(failed, np.cumsum(failed) - 1, -1)))

    def _is_replaced(self, log: AssetLog, failed: Bools) -> bool:
        if self.on_failure:
            return self.on_failure == "replace"
        table = log.log
        time = np.nan_to_num(table.dates("end_date"), nan=np.inf) if "end_date" in table else table.numbers("time")
        latest = np.full(len(log.names), -np.inf)
        np.maximum.at(latest, log.owner, time)
        if (time < latest[log.owner])[failed].any():
            return False
        if log.register is not None:
            raise InputError(
                "no asset failed twice, so it is unclear whether a failed one is repaired or replaced. Give "
                "--on-failure repair or --on-failure replace.",
                remedies=[{"on_failure": "repair"}, {"on_failure": "replace"}],
            )
        return True

    def _dated(self, log: AssetLog, assets: Table, failed: Bools, replaced: bool) -> Fleet:
        table, size, seconds = log.log, len(assets), SECONDS_IN[self.time_unit]
        owner, stamp, cut = log.owner[failed], table.dates("end_date")[failed], end_of_as_of(str(self.as_of))
        since = -np.inf if self.since is None else typed_date(self.since, "--since")
        if since >= cut:
            raise InputError("--since must be before --as-of.")
        first, retired = np.full((2, len(log.names)), np.inf)
        np.minimum.at(first, owner, stamp)
        start = np.full(len(log.names), np.nan)
        start[:size] = with_years_placed(assets, first[:size], self.as_of).dates("start_date")
        np.fmin.at(retired, log.owner[~failed], table.dates("end_date")[~failed])
        if "retired" in assets:
            retired[:size] = np.fmin(retired[:size], assets.dates("retired"))
        if replaced:
            np.minimum.at(retired, owner, np.where((stamp >= start[owner]) & (stamp < cut), stamp, np.inf))
        entry = np.maximum(since - start, 0)
        if "entry" in assets:
            entry[:size] = np.fmax(entry[:size], not_negative(assets, "entry") * seconds)
        age, end = stamp - start[owner], np.minimum(retired, cut) - start
        outside = (age < entry[owner]) | (age > end[owner])
        age = np.where(age == 0, np.minimum(DAY / 2, cut - stamp), age)  # a failure on the first day came at noon
        age += DAY / 2 * ((stamp >= cut) & (stamp % DAY == 0))  # and so does one to come, lest a span take a day more
        usable = _has_its_values(assets) & ~np.isnan(start[:size])
        fate = _fates(owner, usable, _repeats(owner, stamp), stamp >= cut, outside)
        np.maximum.at(end, owner[fate == _FAILURE], age[fate == _FAILURE])
        watched = np.flatnonzero(end[:size] > entry[:size])
        if self.since is None and "entry" not in assets and (fate == _FAILURE).any():
            refuse_late_records(start[watched], stamp[fate == _FAILURE], steepest=5)
        failed_for_good = np.isin(np.arange(size), owner[fate == _FAILURE]) & replaced
        in_service = ((retired >= cut - DAY) & ~(start >= cut))[:size] & ~failed_for_good
        windows = watched, entry[watched] / seconds, end[watched] / seconds
        names, now = np.array(log.names[:size], object), (cut - start[:size]) / seconds
        return Fleet(
            assets, names, now, in_service, usable, windows, owner, age / seconds, fate, replaced, self.time_unit, cut
        )


def _aged(log: AssetLog, assets: Table, failed: Bools, replaced: bool) -> Fleet:
    table, size = log.log, len(assets)
    time, owner, usable = not_negative(table, "time"), log.owner[failed], _has_its_values(assets)
    table.refuse(
        failed & (time == 0), "time", "is a failure at age 0, which no power of age allows. Give it a small age."
    )
    if log.register is None:
        asset, entry, end = _windows_of_rows(log, time, failed)
    else:
        asset, end = np.arange(size), not_negative(assets, "time")
        entry = np.nan_to_num(not_negative(assets, "entry")) if "entry" in assets else np.zeros(size)
        usable &= ~np.isnan(end)
    age, last, earliest = time[failed], np.zeros(len(log.names)), np.full(len(log.names), np.inf)
    np.fmax.at(last, asset, end)
    np.minimum.at(earliest, asset, entry)
    in_service = np.ones(len(log.names), bool)
    if replaced:
        in_service[owner[age <= last[owner]]] = False
        np.minimum.at(last, owner, age)
    outside = (age > last[owner] * (1 + TIE_TOLERANCE)) | (age <= earliest[owner])
    fate = _fates(owner, usable, np.zeros(age.size, bool), np.zeros(age.size, bool), outside)
    end = np.minimum(end, last[asset])
    windows = asset[end >= entry], entry[end >= entry], end[end >= entry]
    names, unit = np.array(log.names[:size], object), time_unit_of(table, "time")
    return Fleet(assets, names, last[:size], in_service[:size], usable, windows, owner, age, fate, replaced, unit, None)


def _windows_of_rows(log: AssetLog, time: Floats, failed: Bools) -> tuple[Ints, Floats, Floats]:
    table = log.log
    entry = not_negative(table, "entry") if "entry" in table else np.zeros(time.size)
    table.refuse(np.isnan(entry), "entry", "is empty. Give the age at which observation began; 0 will do.")
    try:
        histories = histories_of_events(time, failed, Labels(log.owner, log.names), entry)
    except InputError as error:
        raise error.placed(table.lines) from None
    asset = np.arange(len(log.names))
    if len(histories.names) < asset.size:  # an asset of age 0 has no window, but it has a future
        asset = asset[np.isin(log.names, histories.names)]
    new = np.setdiff1d(np.arange(len(log.names)), asset)
    age = time[np.unique(log.owner, return_index=True)[1]][new]
    if histories.open_ended and np.bincount(log.owner[failed]).max() > 1:
        table.warnings.append(
            caution(
                "end-assumed",
                "observation of {} with no end row is taken to stop at the last failure, which overstates the risk.",
                plural(histories.open_ended, "asset"),
                advice="Add a row with each one's age now, and a status of 0.",
            )
        )
    return (
        np.append(asset[histories.window_unit], new),
        np.append(histories.window_start, age),
        np.append(histories.window_end, age),
    )


def _with_own_names(table: Table) -> AssetLog:
    """Assets in the order of the file. Without a column of units, a row is an asset, named by its line."""
    refuse_left_censored(table)
    count = table.counts("count") if "count" in table else np.ones(len(table))
    if "unit" in table:
        if "count" in table:
            table.refuse(count != 1, "count", "is not 1, but each unit is ranked by itself. Give each its own rows.")
        units = table.labels("unit")
        order = np.argsort(np.unique(units.codes, return_index=True)[1])
        return AssetLog(table, None, [units.names[at] for at in order], np.argsort(order)[units.codes])
    if not 0 < count.sum() <= _MOST_COPIES:
        raise InputError("the counts add up to {:,.0f} assets; risk ranks from 1 to {:,}.", count.sum(), _MOST_COPIES)
    table = table.take(np.repeat(np.arange(len(table)), count.astype(int)))
    return AssetLog(table, None, list(map(str, table.lines.tolist())), np.arange(len(table)))


def _first_rows(log: AssetLog) -> Table:
    """What describes an asset must be the same in all its rows."""
    table, first = log.log, np.unique(log.owner, return_index=True)[1]
    for role in table.headers:
        if role.startswith(("x:", "size", "cost", "start_date", "retired")) and role in table:
            values = (
                table.labels(role).codes
                if table.kind(role) == "label"
                else np.nan_to_num(table.numbers(role), nan=np.inf)
            )
            if (changes := values != values[first][log.owner]).any():
                name = quoted(log.names[log.owner[changes.argmax()]])
                table.refuse(
                    changes, role, "differs from the first row of unit {}. risk needs one value for each.", name
                )
    return table.take(first)


def _has_its_values(assets: Table) -> Bools:
    usable = assets.numbers("size") > 0 if "size" in assets else np.ones(len(assets), bool)
    for role in (role for role in assets.headers if role.startswith("x:")):
        if assets.kind(role) == "label":
            usable &= np.array(list(map(bool, assets.labels(role).names)))[assets.labels(role).codes]
        else:
            usable &= ~np.isnan(assets.numbers(role))
    return usable


def _repeats(owner: Ints, stamp: Floats) -> Bools:
    order, repeats = np.lexsort((stamp, owner)), np.zeros(owner.size, bool)
    repeats[order[1:]] = (np.diff(owner[order]) == 0) & (np.diff(stamp[order]) == 0)
    return repeats


def _fates(owner: Ints, usable: Bools, duplicate: Bools, later: Bools, outside: Bools) -> Ints:
    unregistered = owner >= usable.size
    unusable = ~usable[np.minimum(owner, usable.size - 1)]
    return np.select([unregistered, unusable, duplicate, later, outside], list(range(_FAILURE)), _FAILURE)
