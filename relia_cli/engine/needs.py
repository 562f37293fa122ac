"""What a caller wants of a report. The rest is never computed."""

from dataclasses import replace

from relia_cli.frozen import Value
from relia_cli.report import Outcome, Report, evaluated, whole


class Needs(Value):
    """`summary` among the tables means every key."""

    tables: frozenset[str] = frozenset()
    keys: frozenset[str] = frozenset()
    every_table: bool = False
    main_table: bool = False
    conclusion: bool = False
    screen: bool = False  # the facts and the brief tables
    document: bool = False  # the tables of a saved report
    fingerprints: bool = False  # of the inputs
    plots: bool = False
    in_part: bool = False

    @classmethod
    def everything(cls) -> "Needs":
        return cls(every_table=True, conclusion=True, screen=True, document=True, fingerprints=True, plots=True)

    def __or__(self, other: "Needs") -> "Needs":
        return Needs(**{name: value | getattr(other, name) for name, value in vars(self).items()})

    def for_part(self, plots: bool) -> "Needs":
        return replace(self, in_part=True, plots=self.plots and plots, conclusion=False)

    def of(self, report: Report) -> tuple[set[str], set[str]]:
        """The tables and the keys that are needed of a report."""
        main = report.main or next(iter(report.tables), "summary")
        shown = [main] if report.shown is None else list(report.shown)
        tables, keys = {*self.tables}, {*self.keys}
        if self.every_table:
            tables |= {"summary", *report.tables}
        if self.main_table:
            tables.add(main)
            keys.update(report.asked)
        if self.screen and self.in_part:
            keys.update(key.lstrip("+-") for key in report.overview)
        elif self.screen:
            tables.update(report.brief)
        if self.document and not self.in_part:
            tables.update(shown)
        return tables, keys

    def resolve(self, report: Report, checks: bool) -> Outcome:
        """Compute what is needed of a report, run its checks, and drop the rest."""
        tables, keys = self.of(report)
        summary = {
            name: evaluated(value)
            for name, value in report.summary.items()
            if "summary" in tables or name in keys or not callable(value)
        }
        kept = {name: evaluated(table) for name, table in report.tables.items() if name in tables}
        if self.in_part:  # a part may come back from a worker, where its pieces are cheapest to make
            kept = {name: whole(table) for name, table in kept.items()}
        doubts = [warning for check in report.checks for warning in check()] if checks else []
        return Outcome.of(
            report,
            summary=summary,
            tables=kept,
            warnings=list(dict.fromkeys(report.warnings + doubts)),
            plots=evaluated(report.plots) if self.plots else (),
            conclusion=evaluated(report.conclusion) if self.conclusion else "",
            facts=evaluated(report.facts) if self.screen and not self.in_part else (),
            skipped=[name for name in report.summary if name not in summary]
            + [f"{name}." for name in report.tables if name not in kept],
        )
