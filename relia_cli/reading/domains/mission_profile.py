"""A mission profile: the stresses in use, and the time spent at each."""

from collections.abc import Mapping

import numpy as np

from relia_cli.core.acceleration import Use
from relia_cli.core.arrays import Floats
from relia_cli.errors import InputError, listing, quoted
from relia_cli.frozen import Frozen, Value
from relia_cli.reading.columns.reader import Reader, read_table
from relia_cli.reading.columns.roles import Column, Role
from relia_cli.reading.columns.table import Table
from relia_cli.reading.domains.covariates import Coding, Covariates, Setting, settings_in
from relia_cli.reading.formats.layout import Header
from relia_cli.reading.formats.source import Dialect, Input, Source


class MissionProfile(Frozen):
    settings: list[Setting]
    time: Floats
    time_unit: str
    holds_shares: bool  # and no times

    def use(self, coding: Coding) -> Use:
        return Use(coding.at(self.settings), self.time / self.time.sum())


class _ProfileReader(Value, Reader[MissionProfile]):
    columns: Mapping[str, str]

    def roles(self) -> list[Role]:
        return [Role(key, name, "number or label", "--profile") for key, name in self.columns.items()]

    def choose(self, header: Header, found: dict[str, Column]) -> dict[str, Column]:
        used = {column.position for column in found.values()}
        others = [at for at, name in enumerate(header.names) if name and at not in used]
        if len(others) != 1:
            has = listing([quoted(header.names[at]) for at in others]) or "none"
            raise InputError("--profile needs the stresses and one more column, the time at each. It has {}.", has)
        return found | {"time:": Column(Role("time:", None, flag="--profile"), others[0])}

    def read(self, table: Table) -> MissionProfile:
        time, header = table.numbers("time:"), table.headers["time:"]
        table.refuse(time < 0, "time:", "is negative, and no time can be. Correct the cell.")
        if not 0 < time.sum() < np.inf:
            raise InputError("--profile spends no time at any stress. Fill column {}.", quoted(header))
        shares = table.unit("time:") == "%" or any(word in header.casefold() for word in ("%", "share", "frac", "perc"))
        settings = settings_in(table.take(time > 0), list(self.columns))
        return MissionProfile(settings, time[time > 0], table.time_unit("time:"), shares)


def read_profile(given: Input, covariates: Covariates, dialect: Dialect) -> MissionProfile:
    source, reader = Source.of(given), _ProfileReader(covariates.columns)
    with source.named_in_errors("in"):
        return reader.read(read_table(source, reader, dialect))
