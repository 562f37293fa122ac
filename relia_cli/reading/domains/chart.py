"""A Nevada chart: the units shipped, perhaps with a label, then a column of returns for each period."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from relia_cli.core.arrays import Bools, Floats, Ints, sum_by
from relia_cli.core.parametric.warranty import Chart
from relia_cli.core.record_checks import evidence_of_running_totals
from relia_cli.errors import InputError, quoted
from relia_cli.frozen import Frozen, Value
from relia_cli.messages import LineNumbers, Message, caution
from relia_cli.reading.columns.clues import Clues
from relia_cli.reading.columns.reader import Reader
from relia_cli.reading.columns.roles import Column, Kind, Role
from relia_cli.reading.columns.table import Table
from relia_cli.reading.domains.months import Months
from relia_cli.reading.formats.layout import Header
from relia_cli.reading.formats.numerals import looks_like_number

_TOTAL = re.compile(r"\b((sub)?totals?|sum)\b", re.IGNORECASE)
_SHIPPED = re.compile(r"ship|sold|sales|qty|quantit|units|produc|volume|deliver|install|built")
_LABEL = re.compile(r"\b(month|period|week|quarter|year|date|lot|batch)\b\D*$")
_REMARKS = re.compile(r"remark|comment|note")
_AGE_LAYOUT = "If the columns are ages (first period of service, second, and so on), give --layout age."


def _is_numbering(column: Clues) -> bool:
    """Whether numbers are the names of periods, as 1, 2, 3 or 202412, 202501."""
    values = column.numbers[np.isfinite(column.numbers)] if column.numbers is not None else np.zeros(0)
    steps = np.diff(values)
    return steps.size > 0 and bool((steps == 1).all() or ((steps > 0).all() and values.min() > 190_000))


def _shipped_column(columns: dict[int, Clues], label: int | None) -> int:
    """The second column, as most charts have it, unless headers or values point to another."""
    for at, column in list(columns.items())[2:]:
        if column.words == "shipped" and at != label:
            return at
    if label is not None:
        others = [at for at, column in columns.items() if at != label and column.numbers is not None]
        named = [at for at in others[:3] if _SHIPPED.search(columns[at].words)]
        return (named or others or [at for at in columns if at != label])[0]
    leading = [at for at in list(columns)[:3] if columns[at].numbers is not None]
    named = [at for at in leading if _SHIPPED.search(columns[at].words) and not _is_numbering(columns[at])]
    named = [at for at in named if not _LABEL.search(columns[at].words)] or named
    first, second, *_ = columns
    if named or len(leading) < 2 or leading[0] != first:
        return (named or leading or [second])[0]
    own, beside, *later = (np.nan_to_num(column.numbers) for column in columns.values() if column.numbers is not None)
    returned = np.sum(later, axis=0)
    starts_with_units = not _is_numbering(columns[first]) and (own >= beside + returned).all()
    return first if starts_with_units and (beside < np.maximum(returned, 1)).any() else leading[1]


class ChartData(Frozen):
    chart: Chart
    lots: Sequence[str]  # each row's label, or else its number
    months: Months | None


class ChartReader(Value, Reader[ChartData]):
    length: int | None
    by_age: bool = False  # whether the columns are periods of service, not of the calendar
    shipped: str | None = None
    label: str | None = None
    ignored: Sequence[str] = ()
    cells: str | None = None  # new, or total for each row's running total; None if the user has not said
    rows_may_be_dropped = False

    def roles(self) -> list[Role]:
        ignored = [Role(f"ignore:{name}", name, flag="--ignore") for name in self.ignored]
        return [Role("shipped", self.shipped), Role("label", self.label), *ignored]

    def choose(self, header: Header, found: dict[str, Column]) -> dict[str, Column]:
        # Empty columns may stand on the left, and the corner above the labels may be empty.
        columns = {at: Clues.of(header, at) for at in range(len(header.names))}
        left = next(at for at, column in columns.items() if column.name or column.written)
        ignored = {at for name, one in found.items() if ":" in name for at in (one.position, *one.rivals)}
        named = {name: found[name].position for name in ("shipped", "label") if name in found}
        if len({*named.values()} - ignored) < len(named):
            raise InputError("--shipped, --label and --ignore must name different columns. Correct one.")
        columns = {at: column for at, column in columns.items() if at >= left and at not in ignored}
        too_few = InputError(
            "a chart needs the units shipped, and to their right the returns, period by period. Reorder the columns, "
            "or name them with --shipped and --label."
        )
        if len(columns) < 2:
            raise too_few
        label = named.get("label")
        shipped = named["shipped"] if "shipped" in named else _shipped_column(columns, label)
        if header.line and (looks_like_number(header.names[shipped]) or not all(header.names[left + 1 :])):
            raise InputError(
                "line {} is no header, which must name every column. Add one, delete the title, or give --no-header.",
                header.line,
            )
        chosen = {"shipped": Column(Role("shipped", None, may_be_empty=True), shipped)}
        for at, column in columns.items():
            in_words = bool(column.written) and not any(map(looks_like_number, column.written))
            beside = label is None and at == next((later for later in columns if later > shipped), None)
            names_rows = at <= max(shipped, label or 0) or (beside and (in_words or _LABEL.search(column.words)))
            if at == shipped:
                continue
            if names_rows and "label" not in chosen and label in (None, at):
                name = "label"
            elif names_rows or in_words or _REMARKS.search(column.words):
                header.warnings.append(
                    caution("column-skipped", "column {} holds no returns, and was skipped.", quoted(column.name))
                )
                continue
            elif "total" in chosen:
                total = quoted(header.names[chosen["total"].position])
                raise InputError("column {} holds totals but is not the last. Delete the columns after it.", total)
            else:
                name = "total" if _TOTAL.search(column.name) else f"period:{sum(':' in role for role in chosen) + 1}"
            kind: Kind = "number" if ":" in name else "key"
            chosen[name] = Column(Role(name, None, kind, may_be_empty=True, dash_is_empty=True), at)
        if "period:1" not in chosen:
            raise too_few
        return dict(sorted(chosen.items(), key=lambda item: item[1].position))

    def _by_calendar(self, first: Ints, returns: Floats) -> tuple[Floats, Ints]:
        """A chart by age with each row moved to its own calendar periods, and the column that each cell came from."""
        rows, ages = returns.shape
        reached = np.where(np.isnan(returns), 0, np.arange(1, ages + 1)).max(axis=1)
        if rows > 2 and (reached == ages).all() and not returns[-1, 1:].any() and ages > 1:
            raise InputError(
                "every cell of the chart is filled, so the age of each shipment is unknown. With --layout age, leave "
                "empty the ages that a shipment has not reached."
            )
        periods = int((first + reached)[reached > 0].max(initial=1))
        if ages < min(periods, self.length or periods):
            raise InputError(
                "the first shipments are older than the chart's {0} columns. If cover lasts that long, give "
                "--length {0}; if it lasts longer, add the later returns.",
                ages,
            )
        source = np.arange(periods) - first[:, None]
        inside = (source >= 0) & (source < ages)
        source = source.clip(0, ages - 1)
        return np.where(inside, np.take_along_axis(returns, source, axis=1), np.nan), source

    def read(self, table: Table) -> ChartData:
        if "total" in table:
            table.warnings.append(
                caution("column-skipped", "column {} was skipped as totals.", quoted(table.headers["total"]))
            )
        if "label" in table and (totals := np.array([bool(_TOTAL.search(text)) for text in table.keys("label")])).any():
            table.warnings.extend(
                caution("row-skipped", "{} was skipped as a totals row.", LineNumbers.of(line))
                for line in table.lines[totals]
            )
            table = table.take(~totals)
        periods = [role for role in table.headers if role.startswith("period:")]
        shipped, returns = table.numbers("shipped"), np.array([table.numbers(role) for role in periods]).T
        source: Ints = np.broadcast_to(np.arange(len(periods)), returns.shape)
        labels = table.keys("label") if "label" in table else [""] * len(table)
        headers = [table.headers[role] for role in periods]
        if at := Months.first_break(headers):
            raise InputError(
                "column {} is not the month after {}, so the ages of the returns are unknown. Give every month "
                "one column, with 0 where nothing came back.",
                quoted(headers[at]),
                quoted(headers[at - 1]),
            )
        months = None if self.by_age else Months.of_headers(headers)
        by_label = Months.since_first(labels) if months or Months.first_break(labels) else None
        first = np.arange(len(table)) if by_label is None else np.array(by_label)
        if by_label is None and (at := Months.first_break(labels)):
            raise InputError(
                "row {} comes after {}. Sort the rows by month.", quoted(labels[at]), quoted(labels[at - 1])
            )
        if self.by_age:
            returns, source = self._by_calendar(first, returns)
        age = 1 + np.arange(returns.shape[1]) - first[:, None]
        length = np.inf if self.length is None else self.length
        covered = (age >= 1) & (age <= length)

        def refuse(wrong: Bools, roles: list[str], complaint: str, *values: Any) -> None:
            if wrong.any():
                row, column = np.argwhere(wrong.reshape(len(table), -1))[0]
                label = f"row {quoted(table.keys('label')[row])}, " if "label" in table else ""
                raise InputError(
                    "{}{} {}", label, table.place(roles[source[row, column]], row), Message(complaint, *values)
                )

        refuse(
            ~((shipped >= 0) & (shipped % 1 == 0) & (shipped < 1e15)),
            ["shipped"],
            "is not a number of units. Correct it.",
        )
        refuse(
            (age < 1) & (np.nan_to_num(returns) != 0),
            periods,
            "comes before the row's first period of service. Columns are calendar periods, so each row starts "
            "one column further right. If this column holds no returns, name it in --ignore. {}",
            Message(_AGE_LAYOUT),
        )
        refuse(
            covered & np.isnan(returns),
            periods,
            "is empty. Write 0 for no returns, or give --length if cover had ended.",
        )
        returns = np.nan_to_num(returns)
        refuse((returns < 0) | (returns % 1 != 0), periods, "is not a whole number of returns. Correct it.")
        if self.cells == "total":
            returns = np.where(covered, np.diff(returns, axis=1, prepend=0), 0)
            refuse(returns < 0, periods, "is below the cell on its left, which a running total cannot be. Correct it.")
        elif self.cells is None:
            _doubt_running_totals(table, evidence_of_running_totals(shipped, returns, age, covered))
        refuse(returns.sum(axis=1) > shipped, ["shipped"], "is fewer than the row's returns. Correct one or the other.")
        if first[-1] >= returns.shape[1] >= 3 and shipped[-1] == shipped[:-1].sum():
            table.warnings.append(
                caution(
                    "like-a-total",
                    "{} was read as a planned shipment, but equals the sum of the others.",
                    LineNumbers.of(table.lines[-1]),
                )
            )
        if len(periods) >= 4 and returns[:, -1].any() and (returns[:, -1] == returns[:, :-1].sum(axis=1)).all():
            table.warnings.append(
                caution("like-a-total", "the last column was read as a period, but equals the sum of the others.")
            )
        if late := returns[~covered].sum():
            table.warnings.append(
                caution(
                    "outside-cover",
                    "{:.0f} returns came after the {} periods of cover, and were left out.",
                    late,
                    self.length,
                )
            )
        if (np.diff(first) == 0).any():
            table.warnings.append(caution("rows-added-up", "rows of one month were added up, and count as one lot."))
        lots = [""] * (first[-1] + 1)  # a month without a row shipped nothing
        for row, (period, label) in enumerate(zip(first.tolist(), labels, strict=True), 1):
            lots[period] = lots[period] or label or str(row)
        by_period = np.zeros((len(lots), returns.shape[1]))
        np.add.at(by_period, first, returns * covered)
        return ChartData(Chart(sum_by(first, shipped), by_period, length), lots, months)


def _doubt_running_totals(table: Table, evidence: float) -> None:
    """Of simulated charts of wear-out, up to 15% pass 2 by chance, and about 2% pass 5."""
    doubt = caution(
        "running-totals",
        "no row of the chart ever falls, so its cells may be running totals.",
        advice="If they are, give --returns total; if each cell counts its own period, --returns new.",
    )
    if evidence > 5:
        raise InputError(doubt, remedies=[{"returns": "total"}, {"returns": "new"}])
    if evidence > 2:
        table.warnings.append(doubt)
