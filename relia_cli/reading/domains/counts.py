"""Failures with their exposure, or with the units tested: the input of rate."""

import re
from collections.abc import Mapping

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.core.labels import Labels
from relia_cli.errors import InputError, quoted
from relia_cli.frozen import Frozen, Value
from relia_cli.messages import Message
from relia_cli.reading.columns.clues import Clues
from relia_cli.reading.columns.measures import unit_in_header
from relia_cli.reading.columns.reader import Reader
from relia_cli.reading.columns.roles import Column, Role, missing_column, names_a_column
from relia_cli.reading.columns.table import Table
from relia_cli.reading.domains.ages import check_group_limit, not_negative, time_unit_of
from relia_cli.reading.domains.covariates import Covariates
from relia_cli.reading.domains.tallies import lots_of, read_tallies, refuse_unnamed_readouts
from relia_cli.reading.formats.layout import Header
from relia_cli.reading.formats.numerals import typed_number

AMOUNTS = ("failed", "tested", "time", "exposure")


class Counts(Frozen):
    """For each row of `table`. `units` are those that no earlier row holds, or NaN. `lot` is None if rows are lots."""

    table: Table
    failed: Floats
    exposure: Floats
    units: Floats
    lot: Labels | None
    is_proportion: bool
    time_unit: str


def typed_amounts(given: Mapping[str, str | None]) -> dict[str, float]:
    """The roles that were given a number in place of a column."""
    texts = {role: text for role in AMOUNTS if re.fullmatch(r"[-+]?[\d.][\d.,eE+-]*", text := given[role] or "")}
    amounts = {role: typed_number(text, f"--{role}") for role, text in texts.items()}
    for role, amount in amounts.items():
        if amount < 0 or (role in ("failed", "tested") and (amount % 1 or amount > 1e15)):
            whole = "a whole number, " if role in ("failed", "tested") else ""
            raise InputError("{} must be {}0 or more, not {}.", Message(f"--{role}"), whole, texts[role])
    return amounts


class CountsReader(Value, Reader[Counts]):
    """`given` holds what was typed after each role's flag, and `amounts` those that are numbers."""

    given: Mapping[str, str | None]
    amounts: Mapping[str, float]
    covariates: Covariates
    layout: str | None

    def roles(self) -> list[Role]:
        automatic = {role: role for role in AMOUNTS} | {"failed": "failed|failures"}
        roles = [
            Role(role, self.given[role], automatic=automatic[role]) for role in AMOUNTS if role not in self.amounts
        ]
        return roles + [Role(role, self.given[role], "label") for role in ("unit", "group")] + self.covariates.roles()

    def choose(self, header: Header, found: dict[str, Column]) -> dict[str, Column]:
        if names_a_column(self.given["time"]):
            found.pop("exposure", None)
        known = {*found, *self.amounts}
        if "failed" not in known:
            raise missing_column(header, "the failures", "Name it with --failed.")
        if "exposure" in known:
            return {role: column for role, column in found.items() if role != "time"}
        if "tested" not in known:
            raise missing_column(header, "the units or the exposure", "Give --exposure, or --tested and --time.")
        if "time" in known and self.layout is None and "unit" not in found:
            refuse_unnamed_readouts(header, found, self.amounts.get("tested"))
        if "time" not in known and self.given["time"] is None:
            _refuse_unused_time(header, found)
        return found

    def read(self, table: Table) -> Counts:
        check_group_limit(table)
        for role, amount in self.amounts.items():
            table = table.with_numbers(role, f"--{role}", np.full(len(table), amount))
        table, failed = self.covariates.with_held(table), table.counts("failed")
        lot = table.labels("unit") if "unit" in table else None
        units = table.counts("tested") if "tested" in table else np.full(len(table), np.nan)
        clock = next((role for role in ("exposure", "time") if role in table), None)
        if clock is None and (self.covariates.listed or self.layout == "readouts"):
            raise InputError("a proportion has no time to speed up or to read out. For a rate, give --time.")
        if clock == "exposure":
            exposure = not_negative(table, "exposure")
            table.refuse((failed > 0) & (exposure == 0), "failed", "counts failures without exposure. Correct it.")
        else:
            are_readouts = bool(clock) and (self.layout == "readouts" or (self.layout is None and lot is not None))
            tallies = read_tallies(table, not_negative(table, "time") if clock else np.ones(len(table)), are_readouts)
            exposure, units = tallies.exposure, tallies.at_risk * tallies.is_new
            lot = lots_of(table) if are_readouts else lot
        if clock:
            table.refuse(
                (exposure > 1e100) | ((exposure < 1e-100) & (exposure > 0)), clock, "is out of range. Change its unit."
            )
        return Counts(table, failed, exposure, units, lot, clock is None, time_unit_of(table, clock) if clock else "")


def _refuse_unused_time(header: Header, found: Mapping[str, Column]) -> None:
    used = {column.position for column in found.values()}
    for column in (Clues.of(header, at) for at in range(len(header.names)) if at not in used):
        if column.numbers is not None and (unit_in_header(column.name) or column.mentions("time|duration|age")):
            raise InputError(
                "column {0} may be the time on test. For a rate, give --time {0}; for a proportion, --time none.",
                quoted(column.name),
                remedies=[{"time": column.name}, {"time": "none"}],
            )
