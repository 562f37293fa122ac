"""One column of measured values, such as strengths or dimensions."""

from dataclasses import replace

import numpy as np

from relia_cli.frozen import Frozen, Value
from relia_cli.reading.columns.reader import Reader
from relia_cli.reading.columns.roles import Column, Role, missing_column
from relia_cli.reading.columns.table import Table
from relia_cli.reading.formats.layout import Header
from relia_cli.reading.patterns import regex

_CUT_SHORT = regex(r"[sc]|(susp|cens|surviv|run.?out|intact)\w*")
_YES, _NO = ("1", "true", "yes", "y"), ("0", "false", "no", "n")
_ONLY_A_BOUND = "marks a survivor, whose value is only a bound. For such data use 'relia life-fit --quantiles'."


class Values(Frozen):
    table: Table  # with the role `value` checked


class ValuesReader(Value, Reader[Values]):
    value: str | None
    event: str | None

    def roles(self) -> list[Role]:
        status = Role("event", self.event, "key", automatic="event|status|censored|suspended|runout", may_be_empty=True)
        return [Role("value", self.value, "age", automatic=True), status]

    def choose(self, header: Header, found: dict[str, Column]) -> dict[str, Column]:
        if "value" in found:
            return found | ({"event": replace(found["event"], rivals=())} if "event" in found else {})
        if header.lone_column is None and len(header.names) > 1:
            raise missing_column(header, "the values", "Name it with --value.")
        return {"value": Column(self.roles()[0], header.lone_column or 0)}

    def read(self, table: Table) -> Values:
        if (plus := table.plus_signs("value")) is not None:
            table.refuse(plus, "value", _ONLY_A_BOUND)
        if "event" in table:
            marks = _YES if _CUT_SHORT.fullmatch(table.headers["event"].casefold()) else _NO
            cells = [cell.casefold() for cell in table.keys("event")]
            survives = np.array([cell in marks or bool(_CUT_SHORT.fullmatch(cell)) for cell in cells])
            table.refuse(survives, "event", f"{_ONLY_A_BOUND} If every value was measured, give --event none.")
        table.refuse(np.abs(table.numbers("value")) > 1e100, "value", "is too large to square. Change its unit.")
        return Values(table)
