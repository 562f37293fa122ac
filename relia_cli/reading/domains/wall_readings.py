"""Wall thickness readings: a row for each, with its location and date; or a column for each date."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.core.pipeline.boxes import largest_of_each
from relia_cli.core.pipeline.thickness import Readings
from relia_cli.errors import InputError, quoted
from relia_cli.frozen import Frozen, Value
from relia_cli.reading.columns.dates import is_year_first, read_date
from relia_cli.reading.columns.reader import Reader
from relia_cli.reading.columns.roles import Column, Role, missing_column
from relia_cli.reading.columns.table import Table
from relia_cli.reading.columns.units import SIZE, column_unit, header_pattern, looks_like_quantity, typed_measure
from relia_cli.reading.columns.where import Condition
from relia_cli.reading.domains.defect_columns import certainly_done, tested_role
from relia_cli.reading.domains.inspections import decimal_years
from relia_cli.reading.formats.layout import Header
from relia_cli.reading.formats.numerals import typed_number

USUAL_INTERVAL = 5.0
HEADERS = {
    "unit": "unit|cml|tml|location",
    "run": "run|date|year",
    "wall": header_pattern("(?:wall|thickness)", SIZE),
    "threshold": header_pattern("(?:threshold|t[ _-]?min|minimum)", SIZE),
    "interval": r"interval(?:[ _]?[\[(]?years[\])]?)?",
}
_WANTED = {
    "unit": ("the location", "Name it with --unit."),
    "run": ("the date", "Name it with --run; or head each column of readings with its year or date, as 2022-02-23."),
    "wall": ("the wall reading", "Name it with --wall."),
    "threshold": ("the minimum wall", "Name it with --threshold, or give a value such as --threshold 3.2mm."),
}


def year_in_header(name: str) -> float:
    """Of a header such as 2019 or 2019-04-30; NaN for any other."""
    if re.fullmatch(r"(19|20)\d\d", name):
        return float(name)
    seconds = read_date(name)[0] if is_year_first(name) else np.nan
    return float(decimal_years(np.array([seconds]))[0]) if np.isfinite(seconds) else np.nan


class WallSurvey(Frozen):
    """`names`, `minimum` (mm) and `interval` (years) have an entry for each location."""

    readings: Readings
    names: Any
    minimum: Floats
    interval: Floats
    last_year: float  # of the whole file


class WallReader(Value, Reader[WallSurvey]):
    """`given` holds what was typed after each role's flag."""

    given: Mapping[str, str | None]
    units: Mapping[str, str]
    replaced: Condition | None

    def _is_typed(self, role: str) -> bool:
        return role in ("threshold", "interval") and looks_like_quantity(self.given[role] or "")

    def roles(self) -> list[Role]:
        roles = [
            Role("unit", self.given["unit"], "label", automatic=HEADERS["unit"]),
            Role("run", self.given["run"], "number or date", automatic=HEADERS["run"]),
            Role("wall", self.given["wall"], automatic=HEADERS["wall"], vital=True),
            *(
                Role(role, self.given[role], automatic=HEADERS[role], may_be_empty=True)
                for role in ("threshold", "interval")
                if not self._is_typed(role)
            ),
            Role("circuit", None, "label", automatic="circuit|line|equipment|asset|vessel", may_be_empty=True),
        ]
        return roles + ([replace(tested_role(self.replaced), flag="--replaced")] if self.replaced else [])

    def choose(self, header: Header, found: dict[str, Column]) -> dict[str, Column]:
        dated = [at for at, name in enumerate(header.names) if np.isfinite(year_in_header(name))]
        is_wide = len(dated) > 1 and not {"run", "wall"} & set(found)
        for role, (what, remedy) in _WANTED.items():
            if role not in found and not self._is_typed(role) and not (is_wide and role in ("run", "wall")):
                raise missing_column(header, what, remedy)
        if is_wide and self.replaced:
            raise InputError("--replaced marks a reading, so it needs a row for each, with its date.")
        for at in dated if is_wide else ():
            found[f"wall:{at}"] = Column(Role(f"wall:{at}", None, may_be_empty=True, dash_is_empty=True), at)
        return found | ({"circuit": replace(found["circuit"], rivals=())} if "circuit" in found else {})

    def read(self, table: Table) -> WallSurvey:
        is_wide = "run" not in table
        table, years, last_year = _dated_by_column(table) if is_wide else _dated_by_row(table)
        if is_wide and not (table.unit("wall") or "wall" in self.units):
            raise InputError("the readings have no unit, and none is guessed. Give --column-units wall=mm, or wall=in.")
        _refuse_shared_names(table)
        locations = table.labels("unit")
        replaced = certainly_done(table, self.replaced, "--replaced") if self.replaced else np.zeros(len(table), bool)
        readings = Readings.least_of_each_date(locations.codes, years, self._sizes(table, "wall"), replaced)
        names = np.array(locations.names, object)
        return WallSurvey(readings, names, self._minimums(table, years), self._intervals(table, years), last_year)

    def _sizes(self, table: Table, role: str) -> Floats:
        numbers = table.numbers(role)
        table.refuse(numbers < 1e-9, role, "is not above 0. Correct the cell.")
        table.refuse(numbers > 1e6, role, "is too large for a wall. Correct the cell.")
        return numbers * SIZE[column_unit(role, table.headers[role], SIZE, self.units, table.unit(role))]

    def _minimums(self, table: Table, years: Floats) -> Floats:
        names = table.labels("unit").names
        if "threshold" not in table:
            return np.full(len(names), typed_measure(self.given["threshold"] or "", "--threshold", SIZE))
        minimum = _latest_filled(table, years, self._sizes(table, "threshold"))
        if np.isnan(minimum).any():
            raise InputError(
                "location {} has no minimum wall in column {}. Fill one of its cells, or give --threshold a value.",
                quoted(names[int(np.isnan(minimum).argmax())]),
                quoted(table.headers["threshold"]),
            )
        return minimum

    def _intervals(self, table: Table, years: Floats) -> Floats:
        if "interval" in table:
            listed = table.numbers("interval")
            table.refuse(
                (listed <= 0) | (listed > 100), "interval", "is not above 0 and at most 100 years. Correct it."
            )
            return np.nan_to_num(_latest_filled(table, years, listed), nan=USUAL_INTERVAL)
        typed = self.given["interval"] or ""
        interval = typed_number(typed, "--interval") if self._is_typed("interval") else USUAL_INTERVAL
        if not 0 < interval <= 100:
            raise InputError("--interval must be above 0 and at most 100 years, not {}.", typed)
        return np.full(len(table.labels("unit")), interval)


def _dated_by_row(table: Table) -> tuple[Table, Floats, float]:
    """The table with a row for each reading, their years, and the last year of the whole file."""
    is_dated = table.kind("run") == "date"
    years = decimal_years(table.dates("run", local=True)) if is_dated else table.numbers("run")
    table.refuse((years < 1000) | (years > 9000), "run", "is not a year. Write a date as 2022-02-23.")
    listed = table.whole_file.numbers("run") if table.is_filtered else years
    return table, years, float(np.nanmax(decimal_years(listed) if is_dated and table.is_filtered else listed))


def _dated_by_column(table: Table) -> tuple[Table, Floats, float]:
    """As `_dated_by_row`, where each date heads a column of readings."""
    roles = [role for role in table.headers if role.startswith("wall:")]
    unread = np.logical_and.reduce([np.isnan(table.numbers(role)) for role in roles])
    table.refuse(unread, "unit", "has no reading. Add one, or delete the row.")
    filled = [role for role in roles if np.isfinite(table.whole_file.numbers(role)).any()]
    if len({table.unit(role) for role in filled}) > 1:
        raise InputError("the columns of readings differ in their unit. Write all in one.")
    last_year = max(year_in_header(table.headers[role]) for role in filled)
    table = table.stacked(filled, "run", "wall")
    runs = table.labels("run")
    return table, np.array(list(map(year_in_header, runs.names)))[runs.codes], last_year


def _latest_filled(table: Table, years: Floats, values: Floats) -> Floats:
    """For each location; of cells with one date, the last in the file."""
    codes, rows = table.labels("unit").codes, np.arange(len(table))[::-1]
    return values[rows[largest_of_each(codes[rows], np.where(np.isnan(values), -np.inf, years)[rows])]]


def _refuse_shared_names(table: Table) -> None:
    """Plants number the locations of each circuit from 1."""
    if "circuit" not in table:
        return
    named = table.take(table.labels("circuit").texts() != "")
    locations, circuits = named.labels("unit"), named.labels("circuit").codes
    own = np.zeros(len(locations), circuits.dtype)
    own[locations.codes] = circuits
    if (shared := own[locations.codes] != circuits).any():
        raise InputError(
            "location {} occurs under several values of column {}, so it names several places. Part them with --by.",
            quoted(locations.names[locations.codes[shared.argmax()]]),
            quoted(table.headers["circuit"]),
            remedies=[{"by": table.headers["circuit"]}],
        )
