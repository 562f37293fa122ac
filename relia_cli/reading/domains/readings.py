"""Measurements of wear: a unit, a time and a value in each row."""

import re
import shlex
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from relia_cli.core.arrays import Bools, Ints, sum_by
from relia_cli.core.degradation.paths import Readings
from relia_cli.errors import InputError, NoEstimate, quoted
from relia_cli.frozen import Frozen, Value
from relia_cli.messages import caution
from relia_cli.reading.columns.conversion import Converted
from relia_cli.reading.columns.reader import Reader
from relia_cli.reading.columns.roles import Column, Role, missing_column
from relia_cli.reading.columns.table import Table
from relia_cli.reading.columns.unused import Unused
from relia_cli.reading.domains.ages import not_negative, time_unit_of
from relia_cli.reading.formats.layout import Header

_DERIVED = re.compile(
    r"(?i)(?<![^\W_])(mean|average|avg|median|min|max|std\w*|sd|total|limit|threshold|temp\w*|date)(?![^\W_])"
)


class WearData(Frozen):
    readings: Readings
    table: Table
    time_unit: str
    dropped_at_zero: int = 0

    @classmethod
    def of(cls, table: Table, time_unit: str, dropped_at_zero: int = 0) -> "WearData":
        readings = Readings.of(table.labels("unit").codes, table.numbers("time"), table.numbers("value"))
        return cls(readings, table, time_unit, dropped_at_zero)

    def after_time_zero(self) -> "WearData":
        later = self.table.numbers("time") > 0
        return self if later.all() else self.of(self.table.take(later), self.time_unit, int((~later).sum()))

    def as_percentages(self) -> "WearData":
        """Of each unit's first reading, or the mean of several at that time."""
        readings = self.readings
        at_start = readings.time == readings.time[readings.first][readings.unit]
        start = sum_by(readings.unit, readings.value * at_start) / sum_by(readings.unit, at_start * 1.0)
        start = start[self.table.labels("unit").codes]
        self.table.refuse(
            start == 0, "value", "belongs to a unit that starts at 0, so --threshold cannot be a share of it."
        )
        percent = Converted("number", 100 * self.table.numbers("value") / start, unit="% of the start")
        return self.of(self.table.with_column("value", percent), self.time_unit)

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


class SpecimenData(Frozen):
    """Each row is a specimen that was measured once."""

    table: Table
    time_unit: str

    @property
    def lines(self) -> Ints:
        return self.table.lines


class WearReader(Value, Reader[WearData | SpecimenData]):
    own: Sequence[Role]
    stresses: Sequence[Role]
    wide: bool = False  # every column without a role is a unit

    def roles(self) -> list[Role]:
        return [*self.own, *(replace(role, may_be_empty=True, dash_is_empty=True) for role in self.stresses)]

    def choose(self, header: Header, found: dict[str, Column]) -> dict[str, Column]:
        for role in self.own:
            if role.name not in found and role.name != "unit":
                wide = ", or give --layout wide if each unit has a column" if role.name == "value" else ""
                raise missing_column(header, role.needed_as, f"Name it with {role.spelling}{wide}.")
        if not self.wide:
            unused = Unused(header, found, self.roles()).columns
            header.warnings.extend(
                caution(
                    "pooled-stresses",
                    "column {0} was not used, so units at all its levels count as one population.",
                    quoted(column.name),
                    advice="If it is a stress, give -x and --predict for life in use, or --by {0}.",
                )
                for column in [column for column in unused if column.is_like_a_tested_stress][:1]
            )
            if "unit" in found or any(role.turned_off for role in self.own):
                return found
            others = {f"other:{(at := header.names.index(one.name))}": at for one in unused}
            return found | {name: Column(Role(name, None, "unread"), at) for name, at in others.items()}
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
                "--layout wide takes each column for a unit, and {} is none. Delete it.", quoted(derived[0])
            )
        return found | units

    def read(self, table: Table) -> WearData | SpecimenData:
        if self.wide:
            table = table.stacked([role for role in table.headers if role.startswith("unit:")], "unit", "value")
            if not len(table):
                raise InputError("the columns of the units hold no reading. Check the file.")
        if not not_negative(table, "time").any():
            raise NoEstimate("every reading is at time 0. Check the column of --time.")
        data = WearData.of(table, time_unit_of(table, "time")) if "unit" in table else None
        if data is None or data.readings.distinct_times.max() == 1:
            _refuse_unnamed_units(table)
            self._require_stresses(table, table.numbers("time") > 0)
            return SpecimenData(table, time_unit_of(table, "time"))
        self._require_stresses(table, np.ones(len(table), bool))
        self._check_units(data)
        return data

    def _require_stresses(self, table: Table, rows: Bools) -> None:
        for role in self.stresses:
            empty = table.is_empty(role.name)
            table.refuse(rows & empty, role.name, "gives no stress. Fill it, or leave the row out with --where.")

    def _check_units(self, data: WearData) -> None:
        table, unit = data.table, data.table.labels("unit")
        readings = data.readings
        first = readings.row[readings.first][unit.codes]
        for role in self.stresses:
            values = table.labels(role.name).codes if table.kind(role.name) == "label" else table.numbers(role.name)
            if (changes := values != values[first]).any():
                name = quoted(unit.names[unit.codes[np.argmax(changes)]])
                table.refuse(
                    changes,
                    role.name,
                    "differs from the first reading of unit {}. Each unit needs one stress; correct it, or check "
                    "--unit.",
                    name,
                )
        if 2 * readings.distinct_times.sum() <= len(table):
            table.warnings.append(
                caution(
                    "repeated-readings",
                    "most readings share their unit and time with another, and were taken for repeated "
                    "measurements. If different units have one name, as when each batch counts from 1, give each "
                    "its own.",
                )
            )


def _refuse_unnamed_units(table: Table) -> None:
    """Readings of a few units, taken for so many specimens, would give limits that are far too narrow."""
    for role in (role for role in table.headers if role.startswith("other:")):
        label = np.unique(table.whole_file.identities(role)[table.file_rows], return_inverse=True)[1]
        if np.bincount(label).min() >= 3 and np.unique(label + 1j * table.numbers("time")).size == len(table):
            raise InputError(
                "each label of column {0} has readings at several times, as a unit has. If they are units, give "
                "--unit {1}; if each row is a specimen that the test destroyed, give --unit none.",
                quoted(table.headers[role]),
                shlex.quote(table.headers[role]),
                remedies=[{"unit": table.headers[role]}, {"unit": "none"}],
            )
