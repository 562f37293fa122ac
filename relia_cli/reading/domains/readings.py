"""Measurements of wear: a unit, a time and a value in each row."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from relia_cli.core.arrays import Ints
from relia_cli.core.degradation.paths import Readings
from relia_cli.errors import NoEstimate, quoted
from relia_cli.reading.columns.reader import Reader
from relia_cli.reading.columns.roles import Column, Role, missing_column
from relia_cli.reading.columns.table import Table
from relia_cli.reading.domains.lifetimes import not_negative, time_unit_of
from relia_cli.reading.formats.layout import Header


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

    def roles(self) -> list[Role]:
        return [*self.own, *self.stresses]

    def choose(self, header: Header, found: dict[str, Column]) -> dict[str, Column]:
        for role in self.own:
            if role.name not in found:
                raise missing_column(header, role.needed_as, f"Name it with {role.spelling}.")
        return found

    def read(self, table: Table) -> WearData:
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
        return WearData(readings, table, time_unit_of(table, "time"), dropped)
