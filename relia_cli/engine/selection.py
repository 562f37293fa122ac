"""What is asked of a finished analysis: its requirements, and one table in some order."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Annotated

from relia_cli.engine.gates import Gate
from relia_cli.engine.needs import Needs
from relia_cli.errors import InputError, listing, quoted
from relia_cli.keys import Key, table_names
from relia_cli.options.declare import OUTPUT, POSITIVE, Declared, Repeated, flag, texts
from relia_cli.order import ordered
from relia_cli.report import Outcome


class Selection(Declared):
    """The flags of output that a step of a study may have too."""

    require: Annotated[
        Repeated | None,
        flag("--require", metavar="TEST", help="Exit 1 unless it holds: 'p_value >= 0.05'; repeatable.", panel=OUTPUT),
    ] = None
    table: Annotated[str | None, flag("--table", metavar="NAME", help="Print this table.", panel=OUTPUT)] = None
    sort: Annotated[
        str | None, flag("--sort", metavar="COLUMN", help="Order the table by it; -COLUMN descends.", panel=OUTPUT)
    ] = None
    top: Annotated[
        int | None, flag("--top", metavar="N", help="Keep the table's first N rows.", panel=OUTPUT), POSITIVE
    ] = None

    @cached_property
    def gates(self) -> list[Gate]:
        return list(map(Gate.parse, texts(self.require)))

    def needs_of(self, printed: Sequence[Key] = ()) -> Needs:
        """What these flags ask for, and the keys that are to be `printed`."""
        keys = [*printed, *(gate.key for gate in self.gates)]
        tables = {key.table for key in keys if key.table != "summary"}
        tables |= {self.table} if self.table else {"summary"} if self.sort or self.top else set()
        return Needs(frozenset(tables), frozenset(key.name for key in keys if key.table == "summary"))

    def applied(self, report: Outcome, for_people: bool) -> tuple[Outcome, str | None]:
        """The report, judged on all its rows and then cut; and the table that was chosen or ordered."""
        if self.table and self.table not in table_names(report) and not report.empty:
            needs = f" It needs {report.absent[self.table]}." if self.table in report.absent else ""
            raise InputError(
                "--table: there is no {}.{} There are: {}.", quoted(self.table), needs, listing(table_names(report), 20)
            )
        report = replace(report, requirements=[*report.requirements, *(gate.judge(report) for gate in self.gates)])
        chosen = None if report.empty else self.table
        return ordered(report, chosen, self.sort, self.top, for_people) if self.sort or self.top else (report, chosen)
