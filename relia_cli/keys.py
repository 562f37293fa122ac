"""Keys, which name values of a report for --get and --require."""

import math
import re
from collections.abc import Iterator
from typing import Any

from relia_cli.errors import InputError, NoEstimate, listing, quoted
from relia_cli.frozen import Value
from relia_cli.messages import Message
from relia_cli.report import Columns, Outcome, chunks_of, plain, plain_column, row_count, whole

_IN_A_ROW = re.compile(r"(\w+)\[(.*)\]\.(.+)", re.DOTALL)
_OTHER_NAMES = {
    "beta": ("shape",),
    "slope": ("shape", "beta"),
    "eta": ("scale",),
    "alpha": ("scale",),
    "shape": ("beta",),
    "mttf": ("mean",),
    "mtbf": ("mean",),
    "reliability": ("survival",),
}


class Key(Value):
    """`name`, `table.name` for a whole column, or `table[row].name`."""

    text: str
    table: str
    row: str | None
    name: str

    @classmethod
    def parse(cls, text: str) -> "Key":
        text = text.strip()
        if match := _IN_A_ROW.fullmatch(text):
            return cls(text, *match.groups())
        table, dot, name = text.partition(".")
        return cls(text, table, None, name) if dot else cls(text, "summary", None, text)

    def values(self, report: Outcome) -> Iterator[Any]:
        step, colon, own = self.text.partition(":")
        if report.steps and colon and "[" not in step:
            if step not in report.steps:
                raise self._unknown(f"there is no step {quoted(step)}", step, list(report.steps))
            return Key.parse(own).values(report.steps[step].outcome)
        if self.table != "summary" and self.table not in report.tables:
            if report.empty:
                return iter([None])
            raise self._unknown(f"there is no table {quoted(self.table)}", self.table, table_names(report))
        table = self._without_withheld(report)
        columns = list(next(chunks_of(table)))
        if self.name not in columns:
            if report.empty:
                return iter([None])
            known = columns + [key for key in report.skipped if self.table == "summary" and not key.endswith(".")]
            raise self._unknown(f"{self.table} has no {quoted(self.name)}", self.name, known)
        if self.row is None:
            return (value for chunk in chunks_of(table) for value in plain_column(chunk[self.name]))
        return iter([self._in_row(table, self.row, columns)])

    def _without_withheld(self, report: Outcome) -> Any:
        table, withheld = report.table(self.table), report.withheld
        if withheld is None or not (
            self.name in withheld.keys if self.table == "summary" else self.table in withheld.tables
        ):
            return table
        if not report.parts:
            raise NoEstimate(withheld.reason, remedies=withheld.remedies)
        table = whole(table)
        if self.name in table and self.name not in report.parts:
            rows = zip(table[self.name], zip(*map(table.__getitem__, report.parts), strict=True), strict=True)
            table[self.name] = [None if part in withheld.parts else value for value, part in rows]
        return table

    def _in_row(self, table: Any, row: str, columns: list[str]) -> Any:
        if re.fullmatch(r"#\d+", row):
            position = int(row[1:]) - 1
            for chunk in chunks_of(table):
                if 0 <= position < row_count(chunk):
                    return plain(chunk[self.name][position])
                position -= row_count(chunk)
            raise InputError("key {}: {} has no row {}.", quoted(self.text), self.table, row[1:])
        wanted = [part.split("=", 1) for part in row.split(",")]
        if not all(len(pair) == 2 and pair[0] in columns for pair in wanted):
            wanted = [[columns[0], row]]
        found: list[Any] = []
        for exact in (True, False):  # the label 007 is not 7, but 7.0 may name it where nothing else does
            found = found or [value for chunk in chunks_of(table) for value in self._matches(chunk, wanted, exact)]
        if len(found) != 1:
            example = f"{self.table}[{'=...,'.join(columns[:2])}=...]"
            raise InputError(
                "key {} matches {} rows of {}. Name one row by its values, as in {}, or by #N.{}",
                quoted(self.text), len(found), self.table, example,
                Message(" --at sets the times of a curve." if not found and "time" in columns else ""),
            )  # fmt: skip
        return found[0]

    def _matches(self, chunk: Columns, wanted: list[list[str]], exact: bool) -> list[Any]:
        rows: Any = range(row_count(chunk))
        for name, text in wanted:
            cells = plain_column(chunk[name])
            rows = [row for row in rows if (as_text(cells[row]) == text if exact else _near(cells[row], text))]
        return [plain(chunk[self.name][row]) for row in rows]

    def _unknown(self, cause: str, name: str, known: list[str]) -> InputError:
        from difflib import get_close_matches

        near = [key for key in _OTHER_NAMES.get(name.casefold(), ()) if key in known][:1]
        near = near or get_close_matches(name, known, n=4, cutoff=0.5)
        remedy = "Did you mean {}?" if near else "There are: {}."
        names = ", ".join(near) if near else listing(known, 40)
        return InputError("unknown key {}: {}. " + remedy, quoted(self.text), cause, names)


def table_names(report: Outcome) -> list[str]:
    skipped = [name[:-1] for name in report.skipped if name.endswith(".")]
    return list(dict.fromkeys(["summary", *report.tables, *skipped]))


def as_text(value: Any) -> str:
    if value is None:
        return "null"
    return str(value).lower() if isinstance(value, bool) else str(value)


def as_number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        return math.nan


def _near(cell: Any, text: str) -> bool:
    return as_text(cell) == text or math.isclose(as_number(cell), as_number(text), rel_tol=1e-9)
