"""Warranty claims with the usage at each, joined to the list of all units."""

import math
from collections.abc import Sequence

import numpy as np

from relia_cli.core.parametric.usage import UsageClaims
from relia_cli.core.risk_sets import TIE_TOLERANCE
from relia_cli.errors import InputError, quoted
from relia_cli.frozen import Frozen, Value
from relia_cli.messages import LineNumbers, caution
from relia_cli.reading.columns.dates import DAY, SECONDS_IN, typed_date
from relia_cli.reading.columns.measures import unit_in_header
from relia_cli.reading.columns.reader import Reader
from relia_cli.reading.columns.roles import Role
from relia_cli.reading.columns.table import Table
from relia_cli.reading.domains.months import Months
from relia_cli.wording import plural

_HALF_A_DAY = DAY / 2 / SECONDS_IN["months"]


class ClaimData(Frozen):
    claims: UsageClaims
    months: Months | None
    usage_name: str


class ClaimReader(Value, Reader[ClaimData]):
    """Reads what `Population` makes of the two files: a row for each claim, and an end row for each unit."""

    own: Sequence[Role]
    as_of: str | None
    length: float
    limit: float

    def roles(self) -> list[Role]:
        return list(self.own)

    def read(self, table: Table) -> ClaimData:
        unit, age, usage, is_claim = (
            table.labels("unit"),
            table.numbers("time"),
            table.numbers("usage"),
            table.failed("event"),
        )

        def refuse(wrong: np.ndarray, complaint: str) -> None:
            if (rows := np.flatnonzero(wrong & is_claim)).size:
                name = quoted(unit.names[unit.codes[rows[0]]])
                raise InputError("{}: the claim of unit {} {}", LineNumbers.of(table.lines[rows[0]]), name, complaint)

        refuse(
            ~(usage > 0), f"has a usage, in column {quoted(table.headers['usage'])}, that is not above 0. Correct it."
        )
        if self.as_of is None:
            refuse(age == 0, "is at age 0, which gives no rate of use. Give it a small age, such as half a day.")
        age = np.where(is_claim & (age == 0), _HALF_A_DAY, age)
        inside = is_claim & (age <= self.length * (1 + TIE_TOLERANCE)) & (usage <= self.limit)
        if outside := int((is_claim & ~inside).sum()):
            table.warnings.append(
                caution(
                    "outside-cover", "left out as outside the cover, by age or usage: {}.", plural(outside, "claim")
                )
            )
        by_age = np.flatnonzero(inside)[np.argsort(age[inside], kind="stable")]
        claimed, first = np.unique(unit.codes[by_age], return_index=True)
        if later := by_age.size - first.size:
            table.warnings.append(
                caution(
                    "later-failures-ignored",
                    "only a unit's first claim is fitted and forecast. Left out: {}.",
                    plural(later, "later claim"),
                )
            )
        rows, others = by_age[first], age[~is_claim & ~np.isin(unit.codes, claimed)]
        claims = UsageClaims(age[rows], usage[rows] / age[rows], others, self.length, self.limit)
        header = table.headers["usage"]
        return ClaimData(claims, self._months(), table.unit("usage") or unit_in_header(header) or f"({header})")

    def _months(self) -> Months | None:
        """A coming period is named after the month of its midpoint."""
        if self.as_of is None:
            return None
        midpoint = np.datetime64(math.floor(typed_date(self.as_of, "--as-of") + SECONDS_IN["months"] / 2), "s")
        return Months(12 * 1970 + int(midpoint.astype("datetime64[M]").astype(int)) - 1)
