"""--population: joins a file of failures to the fleet list, so that the survivors count."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import repeat
from typing import Any

import numpy as np

from relia_cli.core.arrays import Bools, Floats, Ints
from relia_cli.core.labels import Labels
from relia_cli.core.risk_sets import TIE_TOLERANCE
from relia_cli.errors import InputError, quoted
from relia_cli.frozen import Value
from relia_cli.messages import caution
from relia_cli.reading.columns.conversion import Converted
from relia_cli.reading.columns.dates import SECONDS_IN, end_of_as_of
from relia_cli.reading.columns.reader import Reader, read_table
from relia_cli.reading.columns.roles import Column, Role, missing_column
from relia_cli.reading.columns.table import Table
from relia_cli.reading.columns.unused import Unused
from relia_cli.reading.domains.ages import (
    entries_since,
    in_service_by,
    not_negative,
    refuse_late_records,
    with_years_placed,
)
from relia_cli.reading.formats.layout import Header
from relia_cli.reading.formats.source import Dialect, Input, Source

_OF_FAILURES = ("mode", "cost", "usage")
_OF_UNITS = ("group", "entry")
_ELSEWHERE = ("time", "unit", "start_date", "end_date")


class _Columns(Value, Reader[Table]):
    wanted: list[Role]
    needed: Sequence[str]

    def roles(self) -> list[Role]:
        return self.wanted

    def choose(self, header: Header, found: dict[str, Column]) -> dict[str, Column]:
        for role in self.wanted:
            if role.name in self.needed and role.name not in found:
                other = ", or in the population with --population-unit" if role.spelling == "--unit" else ""
                raise missing_column(
                    header, f"the {role.name}", f"With --population, name it with {role.spelling}{other}."
                )
        for column in Unused(header, found, self.wanted).columns:
            if column.words in ("event", "events", "count") or column.is_like_a_quantity or column.has_status_words:
                header.warnings.append(
                    caution(
                        "unused-column",
                        "column {} was not read: with --population each row of the main file is one failure, and "
                        "each row of the population one unit that is still in service unless it failed.",
                        quoted(column.name),
                    )
                )
        return found

    def read(self, table: Table) -> Table:
        return table


class Population(Value):
    """Makes the table that the two files would be as one: ages and statuses, ready for the command's own reader.

    That is a row for each unit, ended by its earliest failure; or if `recurrent`, a row for each failure and an end
    row for each unit.
    """

    source: Source
    unit: str | None
    as_of: str | None
    time_unit: str
    since: str | None = None
    fleet_unit: str | None = None  # the population's header for the unit, if it is another
    recurrent: bool = False

    def __call__(
        self,
        main: Input | None,
        reader: Reader[Any],
        dialect: Dialect,
        where: Sequence[str],
        drop: bool,
        by: Sequence[Role],
    ) -> Table:
        roles = {role.name: role for role in reader.roles()}
        for name, role in roles.items():
            if role.given is not None and not role.turned_off and name not in _OF_FAILURES + _OF_UNITS + _ELSEWHERE:
                raise InputError(
                    "{} does not go with --population: every row of the main file is one failure.", role.spelling
                )
        dated = roles["start_date"].given is not None or roles["end_date"].given is not None
        if dated != (self.as_of is not None) or (dated and roles["time"].given):
            raise InputError("--population takes either --time, or all of --start-date, --end-date and --as-of.")
        if self.since is not None and not dated:
            raise InputError("--since needs dates: name their columns with --start-date and --end-date.")
        key = Role("unit", self.unit, "key", automatic=True)
        fleet_key = key if self.fleet_unit is None else Role("unit", self.fleet_unit, "key", "--population-unit")

        def columns(key: Role, age: str, others: Sequence[str]) -> _Columns:
            own = replace(roles[age], kind="date" if dated else "number", may_be_empty=False)
            return _Columns(
                [key, own, *(replace(roles[n], may_be_empty=False) for n in others if n in roles)], ["unit", age]
            )

        with self.source.named_in_errors("in the population"):
            wanted = columns(fleet_key, "start_date" if dated else "time", _OF_UNITS)
            fleet = read_table(self.source, wanted, dialect.for_side_file(), where, drop, by, lenient=True)
        rest = [text for text in where if text not in fleet.filters]
        claims = read_table(
            main, columns(key, "end_date" if dated else "time", _OF_FAILURES), dialect, rest, drop, may_be_empty=True
        )
        if len(claims) == 0:
            claims.warnings.append(
                caution("no-failures-left", "no row of the main file is left, so every unit counts as a survivor.")
            )
        return self._joined(claims, fleet, dated)

    def _joined(self, claims: Table, fleet: Table, dated: bool) -> Table:
        if dated:
            fleet, cut = self._with_years_placed(fleet, claims), end_of_as_of(str(self.as_of))
            fleet, claims = in_service_by(fleet, cut), claims.take(claims.dates("end_date", local=True) < cut)
        if self.since is not None:
            claims, fleet = self._observed(claims, entries_since(fleet, self.since, self.as_of, self.time_unit))
        claims, owner = self._matched(claims, fleet)
        if dated and self.since is None and "entry" not in fleet:
            refuse_late_records(
                fleet.dates("start_date"), claims.dates("end_date"), steepest=5 if self.recurrent else 12
            )
        age: Floats
        now: Floats
        if dated:
            start, seconds = fleet.dates("start_date"), SECONDS_IN[self.time_unit]
            age = (claims.dates("end_date") - start[owner]) / seconds
            now = np.maximum(claims.typed_date(str(self.as_of), "--as-of") - start, 0) / seconds
            np.maximum.at(now, owner, age)  # a failure during the last day
        else:
            age, now = not_negative(claims, "time"), not_negative(fleet, "time")
        entry = fleet.numbers("entry")[owner] if "entry" in fleet else np.zeros(age.size)
        outside = (age < 0) | (age > now[owner] * (1 + TIE_TOLERANCE)) | ((entry > 0) & (age <= entry))
        claims.refuse(
            outside, "unit", "failed outside its time in service, by the population. Correct one of the files."
        )
        age = np.minimum(age, now[owner])
        if self.recurrent:
            of_unit, of_claim = (
                np.append(owner, np.arange(len(fleet))),
                np.append(np.arange(age.size), np.full(len(fleet), -1)),
            )
        else:
            of_unit, of_claim = np.arange(len(fleet)), np.full(len(fleet), -1)
            latest_first = np.lexsort((np.arange(age.size), age))[::-1]
            of_claim[owner[latest_first]] = latest_first
            if later := age.size - int((of_claim >= 0).sum()):
                claims.warnings.append(
                    caution(
                        "later-failures-ignored",
                        "{:,} later failures of units that had already failed were ignored.",
                        later,
                    )
                )
        failed = of_claim >= 0
        time = np.where(failed, np.append(age, 0)[of_claim], now[of_unit])
        table = self._table(claims, fleet, of_unit, of_claim, time, dated)
        return table.with_column("age_now", Converted("number", now[of_unit])) if dated else table

    def _with_years_placed(self, fleet: Table, claims: Table) -> Table:
        if fleet.column("start_date").bare_year is None:
            return fleet
        latest_first = sorted(zip(claims.dates("end_date").tolist(), claims.keys("unit"), strict=True), reverse=True)
        first_failure = {unit: date for date, unit in latest_first}
        return with_years_placed(
            fleet, np.array([first_failure.get(key, np.inf) for key in fleet.keys("unit")]), self.as_of
        )

    def _observed(self, claims: Table, fleet: Table) -> tuple[Table, Table]:
        """Leave out failures before --since. A unit that fails once and had failed by then was never at risk."""
        early = claims.dates("end_date") < claims.typed_date(str(self.since), "--since")
        if not early.any():
            return claims, fleet
        also = "" if self.recurrent else ", and so were their units"
        claims.warnings.append(
            caution("rows-before-start", "{:,} failures before --since were left out{}.", early.sum(), also)
        )
        gone = set() if self.recurrent else set(claims.take(early).keys("unit"))
        return claims.take(~early), fleet.take(np.array([key not in gone for key in fleet.keys("unit")]))

    def _matched(self, claims: Table, fleet: Table) -> tuple[Table, Ints]:
        """The claims of the units that are kept, and each one's row in the fleet."""
        serials, claimed = fleet.keys("unit"), claims.keys("unit")
        row_of = dict(zip(serials, range(len(serials)), strict=True))
        if len(row_of) < len(serials):
            twice = next(row for row, serial in enumerate(serials) if row_of[serial] != row)
            raise InputError(
                "in the population, {} is listed twice. Keep one row for each unit.",
                fleet.place("unit", twice),
            )
        owner = np.fromiter(map(row_of.get, claimed, repeat(-1)), np.int64, len(claimed))
        if (unmatched := np.flatnonzero(owner < 0)).size:
            listed, absent = fleet.whole_file.texts("unit"), np.zeros(owner.size, bool)
            absent[unmatched] = [claimed[row] not in listed for row in unmatched]
            claims.refuse(absent, "unit", "is not in the population. Add the unit there, or correct its name.")
        return claims.take(owner >= 0), owner[owner >= 0]

    def _table(self, claims: Table, fleet: Table, of_unit: Ints, of_claim: Ints, time: Floats, dated: bool) -> Table:
        failed: Bools = of_claim >= 0
        columns = {"time": Converted("number", time), "event": Converted("status", failed)}
        for role in fleet.headers:
            if role in _OF_UNITS or role in fleet.by:
                columns[role] = fleet.column(role).take(of_unit)
        if self.recurrent:
            columns["unit"] = Converted("label", Labels.of(fleet.keys("unit")).take(of_unit))
        for role in ("cost", "usage"):
            if role in claims:
                values = np.append(claims.numbers(role), np.nan)[of_claim]
                columns[role] = Converted("number", values, unit=claims.unit(role))
        if "mode" in claims:
            modes = claims.labels("mode")
            columns["mode"] = Converted(
                "label", Labels(np.append(modes.codes + 1, 0), ["", *modes.names]).take(of_claim)
            )
        lines = np.where(failed, np.append(claims.lines, 0)[of_claim], fleet.lines[of_unit])
        warnings = claims.warnings + fleet.source.warned("in the population", fleet.warnings)
        headers = fleet.headers | claims.headers | ({"time": self.time_unit} if dated else {})
        return Table(claims.source, headers, lines, warnings, False, columns, by=fleet.by, time_label=claims.time_label)
