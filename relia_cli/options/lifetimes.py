"""The flags that name the columns of lifetimes."""

from dataclasses import dataclass
from typing import Annotated, Literal

from relia_cli.options import common as options
from relia_cli.options.common import COLUMNS, column, flag
from relia_cli.reading.columns.roles import Role
from relia_cli.reading.domains.lifetimes import LifetimeReader, status_role

Strata = Annotated[tuple[str, ...] | None, column("--strata", "Compare only within these.", metavar="COLUMNS")]
CoxTies = Annotated[Literal["efron", "breslow"], flag("--ties", help="How tied failures are counted.")]


@dataclass(frozen=True)
class LifetimeFlags:
    """Exact and right-censored ages, with late entry."""

    time: options.Time = None
    event: options.Event = None
    censored: options.Censored = None
    failure_values: options.FailureValues = None
    empty_is_survivor: options.EmptyIsSurvivor = False
    entry: options.Entry = None
    count: options.Count = None
    start_date: options.StartDate = None
    end_date: options.EndDate = None
    as_of: options.AsOf = None
    time_unit: options.TimeUnit = "days"
    since: options.Since = None
    last_row: Annotated[
        bool, flag("--last-row", help="With --unit: a unit's row of the greatest time is its life.", panel=COLUMNS)
    ] = False
    unit: Annotated[str | None, column("--unit", "The unit that a row belongs to.")] = None

    def roles(self) -> list[Role]:
        return [
            Role("time", self.time, "age", automatic=True),
            status_role(self.event, self.censored, self.failure_values or (), self.empty_is_survivor),
            Role("entry", self.entry, automatic=True),
            Role("count", self.count, automatic=True),
            Role("start_date", self.start_date, "date", may_be_typed=True, may_be_year=True),
            Role("unit", self.unit, "label"),
            Role("end_date", self.end_date, "date", may_be_empty=True, empty_is_survivor=True),
        ]

    def reader(self, *extra: Role) -> LifetimeReader:
        return LifetimeReader(self.roles(), extra, self.as_of, self.time_unit, since=self.since, last_row=self.last_row)


@dataclass(frozen=True)
class IntervalFlags(LifetimeFlags):
    """The same, or intervals, with right truncation."""

    lower: Annotated[str | None, column("--lower", "The failure came after this age.")] = None
    upper: Annotated[str | None, column("--upper", "It came by this age; empty if still working.")] = None
    truncate_right: Annotated[
        str | None, column("--truncate-right", "The unit is in the file only because it failed by this age.")
    ] = None

    def roles(self) -> list[Role]:
        return [
            *super().roles(),
            Role("lower", self.lower, automatic=True, may_be_empty=True),
            Role("upper", self.upper, automatic=True, may_be_empty=True, empty_is_survivor=True),
            Role("truncate_right", self.truncate_right, may_be_empty=True),
        ]


def group_role(group: str | None, automatic: bool = True) -> Role:
    return Role("group", group, "label", automatic=automatic)


def strata_roles(strata: tuple[str, ...] | None) -> list[Role]:
    return [Role(f"strata:{name}", name, "label", flag="--strata") for name in strata or ()]
