"""A Nevada chart: a label, the units shipped, then a column of returns for each period."""

import re
from dataclasses import dataclass

import numpy as np

from relia_cli.core.arrays import Bools
from relia_cli.core.parametric.warranty import Chart
from relia_cli.errors import InputError, quoted
from relia_cli.reading.layout import Header
from relia_cli.reading.numbers import looks_like_number
from relia_cli.reading.records import filled
from relia_cli.reading.roles import Column, Reader, Role
from relia_cli.reading.table import Table

_TOTAL = re.compile(r"\b((sub)?totals?|sum)\b", re.IGNORECASE)


@dataclass(frozen=True)
class ChartReader(Reader[Chart]):
    length: int | None
    rows_may_be_dropped = False

    def roles(self) -> list[Role]:
        return []

    def choose(self, header: Header, found: dict[str, Column]) -> dict[str, Column]:
        # Empty columns may stand on the left, and the corner above the labels may be empty.
        left = next(at for at, name in enumerate(header.names) if name or filled(header.first_cells(at)))
        names = header.names[left:]
        totals = [name for name in names[2:] if _TOTAL.search(name)]
        if len(names) - len(totals) < 3:
            raise InputError("a chart needs a label, the units shipped, and at least one column of returns.")
        if looks_like_number(names[1]) or not all(names[1:]):
            raise InputError(
                f"line {header.line} is no header, which must name every column. Add one, or delete the title."
            )
        if totals and totals != names[-1:]:
            raise InputError(
                f"column {quoted(totals[0])} holds totals but is not the last. Delete the columns after it."
            )
        roles = [Role("label", None, "key", may_be_empty=True), Role("shipped", None, may_be_empty=True)]
        roles += [Role(f"period:{at}", None, may_be_empty=True, dash_is_empty=True) for at in range(1, len(names) - 1)]
        if totals:
            roles[-1] = Role("total", None, "key", may_be_empty=True)
        return {role.name: Column(role, position) for position, role in enumerate(roles, left)}

    def read(self, table: Table) -> Chart:
        if "total" in table:
            table.warnings.append(f"column {quoted(table.headers['total'])} was skipped as totals.")
        if (totals := np.array([bool(_TOTAL.search(label)) for label in table.keys("label")])).any():
            table.warnings.extend(f"line {line} was skipped as a totals row." for line in table.lines[totals])
            table = table.take(~totals)
        periods = [role for role in table.headers if role.startswith("period:")]
        shipped, returns = table.numbers("shipped"), np.array([table.numbers(role) for role in periods]).T
        age = 1 + np.arange(len(periods)) - np.arange(len(table))[:, None]
        length = np.inf if self.length is None else self.length
        covered = (age >= 1) & (age <= length)

        def refuse(wrong: Bools, roles: list[str], complaint: str) -> None:
            if wrong.any():
                row, column = np.argwhere(wrong.reshape(len(table), -1))[0]
                raise InputError(
                    f"row {quoted(table.keys('label')[row])}, {table.place(roles[column], row)} {complaint}"
                )

        refuse(
            ~((shipped >= 0) & (shipped % 1 == 0) & (shipped < 1e15)), ["shipped"], "is not a number of units. Mend it."
        )
        refuse(
            (age < 1) & (np.nan_to_num(returns) != 0),
            periods,
            "comes before the row's first period of service. Columns are calendar periods, so each row starts one "
            "column further right.",
        )
        refuse(
            covered & np.isnan(returns),
            periods,
            "is empty. Write 0 for no returns, or give --length if cover had ended.",
        )
        returns = np.nan_to_num(returns)
        refuse((returns < 0) | (returns % 1 != 0), periods, "is not a whole number of returns. Mend it.")
        refuse(returns.sum(axis=1) > shipped, ["shipped"], "is fewer than the row's returns. Mend one or the other.")
        if len(table) > len(periods) >= 3 and shipped[-1] == shipped[:-1].sum():
            table.warnings.append(
                f"line {table.lines[-1]} was read as a planned shipment, but equals the sum of the others."
            )
        if len(periods) >= 4 and returns[:, -1].any() and (returns[:, -1] == returns[:, :-1].sum(axis=1)).all():
            table.warnings.append("the last column was read as a period, but equals the sum of the others.")
        if late := returns[~covered].sum():
            table.warnings.append(
                f"{late:.0f} returns came after the {self.length} periods of cover, and were left out."
            )
        return Chart(shipped, returns * covered, length)
