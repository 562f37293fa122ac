"""A report's figures and tables in words, as the terminal and the saved reports all show them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from relia_cli.errors import listing
from relia_cli.frozen import Value
from relia_cli.keys import as_text
from relia_cli.report import Fact, Origin, Outcome, Requirement, chunks_of, plain, plain_column, row_count
from relia_cli.wording import number, plural, printable

_HEADINGS = {
    "aic": "AIC",
    "bic": "BIC",
    "n": "units",
    "p_value": "p-value",
    "at_risk": "at risk",
    "se": "std. error",
    "loglik": "log likelihood",
}


class Worded(Value):
    """A table as text. `more` says that rows were left off."""

    name: str
    headings: list[str]
    rows: list[list[str]]
    in_words: list[bool]
    more: bool = False


def cell(value: Any, digits: int = 4) -> str:
    if isinstance(value, str | bool):
        return printable(as_text(value))
    return str(value) if isinstance(value, int) and abs(value) < 10_000 else number(value, digits)


def heading(report: Outcome, key: str) -> str:
    return printable(report.headings.get(key) or _HEADINGS.get(key) or key.replace("_", " "))


def worded(report: Outcome, name: str, table: Any, most: int, columns: Sequence[str] = (), raw: bool = False) -> Worded:
    """The first rows of a table, without its empty columns. If `raw`, columns keep the names that scripts use."""
    head: dict[str, list[Any]] = {}
    more = False
    for chunk in chunks_of(table):
        room = most - row_count(head)
        for column in columns or chunk:
            if column in chunk:
                head.setdefault(column, []).extend(plain_column(chunk[column][:room]))
        if more := row_count(chunk) > room:
            break
    head = {column: values for column, values in head.items() if any(value is not None for value in values)}
    if not raw:
        head = _in_users_words(report, head)
    names = [printable(column) if raw or column in report.parts else heading(report, column) for column in head]
    texts = [[_in_column(column, value, raw) for value in values] for column, values in head.items()]
    in_words = [any(isinstance(value, str) for value in values) for values in head.values()]
    return Worded(name, names, [list(row) for row in zip(*texts, strict=True)], in_words, more)


def _in_users_words(report: Outcome, table: dict[str, list[Any]]) -> dict[str, list[Any]]:
    """With the report's names for its terms and settings, and without the number of a lone setting."""
    prefixes = {"name": "", "test": "", "term": "term ", "setting": "setting ", "other": "setting "}
    table = table | {
        column: [report.headings.get(f"{prefix}{value}", value) for value in table[column]]
        for column, prefix in prefixes.items()
        if column in table
    }
    if set(table.get("setting", ())) == {1} and "other" not in table:
        del table["setting"]
    return table


def _in_column(column: str, value: Any, raw: bool) -> str:
    if column == "error" and value is None:
        return ""
    if isinstance(value, bool) and not raw:
        return "yes" if value else "no"
    if column.startswith(("distance", "upstream_weld")) and isinstance(value, int | float) and not raw:
        return f"{value:,.1f}"  # a dig must find the place
    return cell(value, 6 if column.endswith(("year", "run")) else 5 if raw else 2 if column.endswith("p_value") else 4)


def fact_table(report: Outcome) -> Worded:
    """Each headline figure beside its own limits."""
    facts = [fact for fact in report.facts if any(plain(value) is not None for value in fact[1:4])]
    rows = [[printable(fact.label), _amount(fact), _limits(fact)] for fact in facts]
    predictions = [row for row, fact in zip(rows, facts, strict=True) if row[2] and fact.predicted]
    for row in predictions:
        row[2] += " (prediction)"
    heading = f"{report.limits.partition(',')[0]} {'limits' if predictions else 'confidence limits'}".strip()
    return Worded("", ["", "", heading if any(row[2] for row in rows) else ""], rows, [True] * 3)


class Verdict(NamedTuple):
    holds: bool
    words: str


def verdicts(requirements: Sequence[Requirement]) -> list[Verdict]:
    def words(one: Requirement) -> str:
        value = "undefined" if one.value is None else cell(one.value, 6)
        return printable(f"Requirement {'met' if one.holds else 'not met'}: {one.requirement} (it is {value}).")

    return [Verdict(one.holds, words(one)) for one in requirements]


def key_table(report: Outcome) -> Worded:
    """The summary, for a result that has no headline figures, such as one opened from JSON."""
    rows = [
        [heading(report, key), cell(plain(value)), ""]
        for key, value in report.summary.items()
        if plain(value) is not None
    ]
    return Worded("", ["", "", ""], rows, [True] * 3)


def _amount(fact: Fact) -> str:
    value = plain(fact.value)
    digits = 2 if fact.label.startswith("p-value") else 4
    return "-" if value is None else f"{cell(value, digits)} {printable(fact.unit)}".strip().replace(" %", "%")


def _limits(fact: Fact) -> str:
    lower, upper = (None if plain(end) is None else cell(plain(end)) for end in (fact.lower, fact.upper))
    sign = "%" if fact.unit.startswith("%") else ""
    if lower and upper:
        return f"{lower} to {upper}{sign}"
    return f"at least {lower}{sign}" if lower else f"at most {upper}{sign}" if upper else ""


def source_line(origin: Origin) -> str:
    """The input, and the columns that were used."""
    if origin.file is None or origin.rows is None:
        return printable(origin.file or "")
    file = "standard input" if origin.file == "-" else origin.file
    used = [
        header if ":" in role or role == header else f"{role}={header}"
        for role, header in origin.columns.items()
        if header and not role.startswith("period:")
    ]
    if periods := [header for role, header in origin.columns.items() if role.startswith("period:")]:
        used.append(" to ".join(dict.fromkeys([periods[0], periods[-1]])))
    columns = f"; columns: {listing(used, 12)}" if used else ""
    return printable(f"{file}, {plural(origin.rows or 0, 'row')}{columns}")
