"""A log of work joined to the register of assets, and split into the parts of --by."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from relia_cli.core.arrays import Floats, Ints
from relia_cli.core.labels import Labels
from relia_cli.errors import InputError, listing, quoted
from relia_cli.frozen import Frozen, Value
from relia_cli.messages import caution
from relia_cli.reading.columns.conversion import Converted
from relia_cli.reading.columns.reader import Reader, read_table
from relia_cli.reading.columns.roles import Column, Role, find_columns, require_needed
from relia_cli.reading.columns.table import Table
from relia_cli.reading.formats.layout import Header
from relia_cli.reading.formats.source import Dialect, Input, Source
from relia_cli.wording import plural

NO_LABEL = "(none)"


class LogColumns(Value, Reader[Table]):
    """The columns of `by` are read if the file has them."""

    wanted: Sequence[Role]
    by: Sequence[Role] = ()

    def roles(self) -> list[Role]:
        return list(self.wanted)

    def choose(self, header: Header, found: dict[str, Column]) -> dict[str, Column]:
        require_needed(header, self.wanted, found)
        return found | find_columns(header, [role for role in self.by if header.has(str(role.given))])

    def read(self, table: Table) -> Table:
        return table


class AssetLog(Frozen):
    """`owner` is each row's place in `names`: first the assets of the register, in its order, and then any others."""

    log: Table
    register: Table | None
    names: Sequence[str]
    owner: Ints

    @classmethod
    def alone(cls, log: Table) -> "AssetLog":
        units = log.labels("unit") if "unit" in log else Labels(np.zeros(len(log), np.intp), ["all"])
        return cls(log, None, units.names, units.codes)

    @classmethod
    def joined(cls, log: Table, register: Table) -> "AssetLog":
        """Rows of the assets that --where took from the register go with them."""
        names = register.keys("unit")
        place = dict(zip(names, range(len(names)), strict=True))
        if len(place) < len(names):
            twice = next(row for row, name in enumerate(names) if place[name] != row)
            raise InputError(
                "in the register, {} is listed twice. Keep one row for each asset.", register.place("unit", twice)
            )
        if register.is_filtered:
            units, dropped = log.labels("unit"), register.whole_file.texts("unit") - place.keys()
            log = log.take(np.array([name not in dropped for name in units.names], bool)[units.codes])
        units = log.labels("unit")
        owners = np.array([place.setdefault(name, len(place)) for name in units.names], np.intp)
        if strangers := list(place)[len(names) :]:
            log.warnings.append(
                caution(
                    "not-in-register",
                    "these assets are not in the register, or are spelt otherwise there: {}.",
                    listing(list(map(quoted, strangers)), 5),
                )
            )
        log.warnings.extend(register.source.warned("in the register", register.warnings))
        return cls(log, register, list(place), owners[units.codes])

    @property
    def registered(self) -> int:
        return 0 if self.register is None else len(self.register)

    def from_register(self, role: str) -> Floats:
        """A column of numbers or dates, for each of `names`; NaN where there is none."""
        values = np.full(len(self.names), np.nan)
        if self.register is not None and role in self.register:
            values[: self.registered] = self.register.numbers(role)
        return values


def read_asset_log(
    main: Input | None,
    columns: LogColumns,
    register: Input,
    of_register: Sequence[Role],
    dialect: Dialect,
    where: Sequence[str],
    drop_missing: bool,
) -> AssetLog:
    source = Source.of(register)
    with source.named_in_errors("in the register"):
        wanted = LogColumns(of_register, columns.by)
        assets = read_table(source, wanted, dialect.for_side_file(), where, drop_missing, lenient=True)
    rest = [text for text in where if text not in assets.filters]
    columns = replace(columns, by=[role for role in columns.by if role.name not in assets])
    return AssetLog.joined(read_table(main, columns, dialect, rest, drop_missing, may_be_empty=True), assets)


class AssetTable(Table):
    """A row for each row of the log, and then one for each asset of each part. `whole` is what a reader made of all."""

    whole: Any = None

    @classmethod
    def of(cls, assets: AssetLog, by: Sequence[Role], whole: Any) -> "AssetTable":
        log, register = assets.log, assets.register
        for role in by:
            if role.name not in log and (register is None or role.name not in register):
                raise InputError("--by: there is no column {}.", quoted(str(role.given)))
        member, like = _members(assets, [role.name for role in by if role.name in log])
        asset, rows = np.append(assets.owner, member), np.arange(len(log))
        columns = {
            "asset": Converted("number", asset),
            "row": Converted("number", np.append(rows, np.full(member.size, -1))),
        }
        for role in by:
            if register is None or role.name in log:
                labels = log.labels(role.name).take(np.append(rows, like))
            else:
                own = register.labels(role.name)
                codes = np.append(own.codes, np.full(len(assets.names) - assets.registered, len(own)))
                labels = Labels(codes, [*own.names, NO_LABEL]).take(asset)
            columns[role.name] = Converted("label", labels)
        headers = {role: header for role, header in log.headers.items() if not role.startswith("other:")}
        headers |= {} if register is None else register.headers
        lines, names = np.append(log.lines, np.zeros(member.size, np.int64)), [role.name for role in by]
        return cls(log.source, headers, lines, log.warnings, False, columns, by=names, whole=whole)

    def __len__(self) -> int:
        return self.rows.size

    @property
    def rows(self) -> Ints:
        row = self.column("row").values
        return row[row >= 0]

    @property
    def assets(self) -> Ints:
        return self.column("asset").values[self.column("row").values < 0]


def _members(assets: AssetLog, by_in_log: Sequence[str]) -> tuple[Ints, Ints]:
    """The assets of each part that columns of the log make, and for each a row of that part.

    If an asset has rows in several parts, the columns describe the work, and every part observes every asset.
    """
    size = len(assets.names)
    if not by_in_log or not len(assets.log):
        return np.arange(size * (not by_in_log)), np.zeros(0, np.intp)
    part = Labels.crossed([assets.log.labels(role) for role in by_in_log]).codes
    seen, row = np.unique(assets.owner, return_index=True)
    if (part != part[row][np.searchsorted(seen, assets.owner)]).any():
        first = np.unique(part, return_index=True)[1]
        return np.tile(np.arange(size), first.size), np.repeat(first, size)
    if seen.size < size:
        assets.log.warnings.append(
            caution(
                "assets-in-no-part",
                "{} of the register had no row, so --by puts them in no part, and the rates are overstated.",
                plural(size - seen.size, "asset"),
                advice="Add that column to the register.",
            )
        )
    return seen, row
