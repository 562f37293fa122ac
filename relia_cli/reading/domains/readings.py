"""Measurements of wear: a unit, a time and a value in each row."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from relia_cli.core.arrays import Ints
from relia_cli.core.degradation.paths import Readings
from relia_cli.errors import InputError, NoEstimate, quoted
from relia_cli.reading.columns.reader import Reader
from relia_cli.reading.columns.roles import Column, Role, missing_column
from relia_cli.reading.columns.table import Table
from relia_cli.reading.columns.unused import Unused
from relia_cli.reading.domains.ages import not_negative, time_unit_of
from relia_cli.reading.formats.layout import Header

_DERIVED = re.compile(r"(?i)\b(mean|average|avg|median|min|max|std\w*|sd|total|limit|threshold|temp\w*|date)\b")


@dataclass(frozen=True, eq=False)
class WearData:
    readings: Readings
    table: Table
    time_unit: str
    dropped_at_zero: int

    @property
    def lines(self) -> Ints:
        return self.table.lines

    @property
    def unit_names(self) -> Sequence[str]:
        return self.table.labels("unit").names

    @property
    def of_each_unit(self) -> Table:
        """A row for each unit, for its stresses."""
        return self.table.take(self.readings.row[self.readings.first])


@dataclass(frozen=True)
class WearReader(Reader[WearData]):
    own: Sequence[Role]
    stresses: Sequence[Role]
    drops_time_zero: bool
    wide: bool = False  # every column without a role is a unit

    def roles(self) -> list[Role]:
        return [*self.own, *self.stresses]

    def choose(self, header: Header, found: dict[str, Column]) -> dict[str, Column]:
        for role in self.own:
            if role.name not in found:
                wide = ", or give --layout wide if each unit has a column" if role.name == "unit" else ""
                raise missing_column(header, role.needed_as, f"Name it with {role.spelling}{wide}.")
        if not self.wide:
            Unused(header, found, self.roles()).stresses()
            return found
        used = {column.position for column in found.values()}
        units = {
            f"unit:{at}": Column(Role(f"unit:{at}", None, may_be_empty=True, dash_is_empty=True), at)
            for at, name in enumerate(header.names)
            if name and at not in used
        }
        if not units:
            raise InputError("--layout wide needs a column for each unit, beside the times. Check --delimiter.")
        if derived := [
            header.names[one.position] for one in units.values() if _DERIVED.search(header.names[one.position])
        ]:
            raise InputError(
                f"--layout wide takes each column for a unit, and {quoted(derived[0])} is none. Delete it."
            )
        return found | units

    def read(self, table: Table) -> WearData:
        if self.wide:
            table = table.stacked([role for role in table.headers if role.startswith("unit:")], "unit", "value")
            if not len(table):
                raise InputError("the columns of the units hold no reading. Check the file.")
        time = not_negative(table, "time")
        dropped = int((time == 0).sum()) if self.drops_time_zero else 0
        if dropped == len(table):
            raise NoEstimate("every reading is at time 0. Check the column of --time.")
        table = table.take(time > 0) if dropped else table
        unit = table.labels("unit")
        readings = Readings.of(unit.codes, table.numbers("time"), table.numbers("value"))
        first = readings.row[readings.first][unit.codes]
        for role in self.stresses:
            values = table.labels(role.name).codes if table.kind(role.name) == "label" else table.numbers(role.name)
            if (changes := values != values[first]).any():
                name = quoted(unit.names[unit.codes[np.argmax(changes)]])
                table.refuse(
                    changes,
                    role.name,
                    f"differs from the first reading of unit {name}. Each unit needs one stress; correct it, or "
                    f"check --unit.",
                )
        if 2 * readings.distinct_times.sum() <= len(table):
            table.warnings.append(
                "most readings share their unit and time with another, and were taken for repeated measurements. If "
                "different units have one name, as when each batch counts from 1, give each its own."
            )
        return WearData(readings, table, time_unit_of(table, "time"), dropped)
