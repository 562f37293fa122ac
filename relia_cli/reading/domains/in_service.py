"""A list of the units in service: their ages, and how many have each."""

import re
from dataclasses import replace

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.errors import NoEstimate
from relia_cli.frozen import Frozen, Value
from relia_cli.messages import caution
from relia_cli.reading.columns.measures import TIME_UNITS
from relia_cli.reading.columns.reader import Reader
from relia_cli.reading.columns.roles import Column, Role, missing_column
from relia_cli.reading.columns.table import Table
from relia_cli.reading.columns.unused import Unused, refuse_doubts
from relia_cli.reading.domains.ages import check_status, not_negative, time_unit_of
from relia_cli.reading.domains.lifetimes import LifeData
from relia_cli.reading.formats.layout import Header
from relia_cli.reading.formats.records import normalised


class InService(Frozen):
    age: Floats
    count: Floats
    time_unit: str = ""


class InServiceReader(Value, Reader[InService]):
    """The roles are those of the lifetimes. Beside a file of lifetimes, the list need not have the named columns."""

    time: Role
    count: Role
    status: Role
    beside_lifetimes: bool

    def roles(self) -> list[Role]:
        def if_present(role: Role) -> Role:
            if role.given is None or role.turned_off or not self.beside_lifetimes:
                return role
            return replace(role, given=None, automatic=f"{re.escape(normalised(role.given))}|{role.name}")

        return [if_present(role) for role in (self.time, self.count, self.status)]

    def choose(self, header: Header, found: dict[str, Column]) -> dict[str, Column]:
        others = Unused(header, found, self.roles()).columns if "time" not in found else []
        ages = [one for one in others if one.numbers is not None and (one.mentions("age") or one.words in TIME_UNITS)]
        if len(ages) == 1:
            found["time"] = Column(self.time, header.names.index(ages[0].name))
        if "time" not in found:
            raise missing_column(header, "the ages of the units", "Give it the header 'time'.")
        check_status(header, found, replace(self.status, failure_values=()))
        refuse_doubts(Unused(header, found, self.roles()).quantity())
        return found

    def read(self, table: Table) -> InService:
        count = table.counts("count") if "count" in table else np.ones(len(table))
        if "event" in table and table.failed("event").any():
            table.warnings.append(
                caution("failed-rows-left-out", "the rows of --in-service that are marked as failed were left out.")
            )
            count = count * ~table.failed("event")
        return InService(not_negative(table, "time")[count > 0], count[count > 0], time_unit_of(table, "time"))


class KnownRate(Frozen):
    """Units that fail at constant, known rates. `mtbf` gives all of them together the same total rate."""

    units: InService
    mtbf: float


class LivesOrMtbfs(Value, Reader[LifeData | KnownRate]):
    """Lifetimes; or, in a file that has none, a column headed mtbf."""

    lives: Reader[LifeData]

    def roles(self) -> list[Role]:
        return [
            *self.lives.roles(),
            Role("mtbf", None, automatic=r"mt[bt]f([ _]?\(?(h|hours|days|years|km|cycles)\)?)?"),
        ]

    def choose(self, header: Header, found: dict[str, Column]) -> dict[str, Column]:
        if "mtbf" not in found or {"time", "lower", "start_date"} & set(found):
            return self.lives.choose(header, {role: column for role, column in found.items() if role != "mtbf"})
        refuse_doubts(Unused(header, found, self.roles()).quantity())
        return {role: found[role] for role in ("mtbf", "count") if role in found}

    def read(self, table: Table) -> LifeData | KnownRate:
        if "mtbf" not in table:
            return self.lives.read(table)
        table.refuse(table.numbers("mtbf") <= 0, "mtbf", "is not above 0, as an MTBF must be. Correct it.")
        count = table.counts("count") if "count" in table else np.ones(len(table))
        if not count.any():
            raise NoEstimate("every count is 0: no unit is in service.")
        if len(table) > 1:
            table.warnings.append(
                caution(
                    "pooled-parts",
                    "one stock serves all {:,} rows here.",
                    len(table),
                    advice="For one each, give --by.",
                )
            )
        units = InService(np.zeros(1), count.sum(keepdims=True), time_unit_of(table, "mtbf"))
        return KnownRate(units, float(count.sum() / (count / table.numbers("mtbf")).sum()))
