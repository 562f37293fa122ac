"""The components of a system: a row for each, with a distribution, an MTBF, a fixed reliability or a saved fit."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.core.parametric.known_law import KnownLaw, parameter_names
from relia_cli.core.parametric.laws import LAWS
from relia_cli.core.systems.system import Component
from relia_cli.errors import InputError, listing, quoted
from relia_cli.frozen import Value
from relia_cli.messages import LineNumbers, caution
from relia_cli.reading.columns.clues import Clues
from relia_cli.reading.columns.measures import TIME_UNITS, unit_in_header
from relia_cli.reading.columns.reader import Reader
from relia_cli.reading.columns.roles import Column, Kind, Role, missing_column
from relia_cli.reading.columns.table import Table
from relia_cli.reading.domains.failure_rates import RATE_HEADER, rate_unit
from relia_cli.reading.domains.saved_life import SavedLife, read_life_fit
from relia_cli.reading.formats.layout import Header
from relia_cli.reading.formats.records import normalised
from relia_cli.reading.formats.source import IN_A_STUDY

OTHER_WORDS_FOR_NAME = r"(component|equipment|item|part|block|asset|tag)([_ ]?name)?"
_A_UNIT = rf"([_ ]*[(\[]?({'|'.join(TIME_UNITS)})[)\]]?)?"
_SOURCES = ("dist", "mtbf", "failure_rate", "reliability", "probability", "fit")
_SHARES = ("reliability", "probability", "standby_factor", "beta_factor")
_IN_PERCENT = r"[_ ]*[(\[]?(%|pct|percent)[)\]]?"
_HEADERS = {
    "failure_rate": RATE_HEADER,
    "proof_test": rf"(proof[_ -]?test([_ ]interval)?|test[_ ]interval|ti){_A_UNIT}",
    "count": r"(count|qty|quantity)\.?([_ ]*[(\[]?(pcs|pieces|ea|each|units)\.?[)\]]?)?",
}
_NEVER_PASSED_OVER = {
    "proof|test": "A test interval needs the header 'proof_test'. For failures that tests miss, add a row in series.",
    "beta|β": "A common cause needs the headers 'common_cause' and 'beta_factor', and a Weibull's shape 'shape'.",
    "standby": "The pace at which a spare ages needs the header 'standby_factor'.",
    "lambda|λ": "One rate is read, headed 'failure_rate'. Give each kind of failure a row, in series.",
}
_PARAMETERS = tuple(dict.fromkeys(name for dist in LAWS for name in parameter_names(dist)))
_TIMES = ("mtbf", "mttr", "proof_test", "scale", "scale_1", "scale_2", "threshold")
_HOW = "Give one of: dist with its parameters, mtbf, failure_rate, reliability, probability, fit."
_NOT_READ = {
    r".*\b(count|qty|quantity|pcs)\b.*|units|n|number": ". Copies in series need the header 'count'.",
    ".*(mttr|repair).*": ". Repair times need the header 'mttr', and the unit of the lives.",
    r"(gamma|t0|loc|location|offset)\b.*": ". A time without failures needs 'threshold', and the dist weibull3.",
    "duty.*|utili[sz]ation.*": ": every component runs all the time. Divide its life by its share of the time.",
}


class Components(Value):
    rows: Sequence[Component]
    fits: dict[str, SavedLife]  # by the file's name
    time_unit: str
    is_on_demand: bool = False  # even without proof tests, the question is how often it is down


class ComponentReader(Value, Reader[Components]):
    ignored: Sequence[str] = ()
    rows_may_be_dropped = False

    def roles(self) -> list[Role]:
        def optional(name: str, kind: Kind) -> Role:
            pattern = name.replace("_", "[_ ]") + (_A_UNIT if name in _TIMES else "")
            pattern = _HEADERS.get(name, pattern + (f"({_IN_PERCENT})?" if name in _SHARES else ""))
            if self.ignored:
                pattern = f"(?!({'|'.join(re.escape(normalised(one)) for one in self.ignored)})$)({pattern})"
            return Role(name, None, kind, automatic=pattern, may_be_empty=True, dash_is_empty=True)

        texts = [optional(name, "key") for name in ("dist", "fit", "common_cause")]
        numbers = [optional(name, "number") for name in ("mtbf", *_SHARES, "mttr", *_HEADERS, *_PARAMETERS)]
        return [Role("name", None, "key", automatic=True), *texts, *numbers]

    def choose(self, header: Header, found: dict[str, Column]) -> dict[str, Column]:
        names = [at for at, name in enumerate(header.names) if re.fullmatch(OTHER_WORDS_FOR_NAME, normalised(name))]
        if "name" not in found and len(names) == 1:
            found = {"name": Column(Role("name", None, "key"), names[0])} | found
        if "name" not in found:
            raise missing_column(header, "the names of the components", "Give it the header 'name'.")
        if not set(_SOURCES) & set(found):
            raise missing_column(header, "the lives of the components", _HOW)
        if lacking := [name for name in self.ignored if not header.has(name)]:
            raise InputError("--ignore: there is no column {}. Check its spelling.", quoted(lacking[0]))
        used = {at for column in found.values() for at in (column.position, *column.rivals)}
        for at, name in enumerate(header.names):
            if at not in used and normalised(name) not in map(normalised, self.ignored):
                _judge_unread(header, Clues.of(header, at))
        return found

    def read(self, table: Table) -> Components:
        names = table.keys("name")
        first_rows = {name: row for row, name in reversed(list(enumerate(names)))}
        repeated = np.array([first_rows[name] != row for row, name in enumerate(names)])
        table.refuse(repeated, "name", "is a duplicate. Give each component a name of its own.")
        texts = {role: table.keys(role) for role in ("dist", "fit", "common_cause") if role in table}
        numbers = {role: _numbers(table, role).tolist() for role in table.headers if table.kind(role) == "number"}
        fits = _Fits(Path(table.source.path or ".").parent)
        rows = []
        for row, name in enumerate(names):
            words = {role: column[row] for role, column in texts.items() if column[row] not in ("", "-")}
            values = {role: column[row] for role, column in numbers.items() if not math.isnan(column[row])}
            try:
                rows.append(_component(name, words, values, fits))
            except InputError as error:
                raise InputError(
                    "{}, component {}: {}", LineNumbers.of(table.lines[row]), quoted(name), error
                ) from None
        return Components(rows, fits.by_name, _time_unit(table, fits.by_name))


def _judge_unread(header: Header, column: Clues) -> None:
    """Without a column of the first kind the answer may be a thousand times too good."""
    has_numbers = bool(column.written) and all(re.fullmatch(r"[-+\d.,eE ]+[a-z%]*", cell) for cell in column.written)
    for pattern, remedy in _NEVER_PASSED_OVER.items():
        if has_numbers and re.search(rf"\b({pattern})", column.words) and column.dates is None:
            raise InputError(
                "column {0} is not read, but looks as if it changed the answer. {1} If it does not, give --ignore {0}.",
                quoted(column.name),
                remedy,
            )
    for pattern, remedy in _NOT_READ.items():
        if re.fullmatch(pattern, column.words) and (has_numbers or "repair" in pattern or "duty" in pattern):
            header.warnings.append(caution("unused-column", "column {} was not read{}", quoted(column.name), remedy))


def _numbers(table: Table, role: str) -> Floats:
    """A column, checked, with percentages as fractions and rates for one unit of time."""
    numbers, header = table.numbers(role), table.headers[role]
    if role in _SHARES:
        if table.unit(role) == "%" or re.search(f"{_IN_PERCENT}$", normalised(header)):
            numbers = np.array([float(f"{number / 100:.15g}") for number in numbers])
        outside, names = (numbers < 0) | (numbers > 1), table.keys("name")
        table.refuse(
            outside, role, "of {} is not between 0 and 1. Write 0.99, or 99%.", quoted(names[outside.argmax()])
        )
    elif role in ("mtbf", "proof_test"):
        table.refuse(
            numbers <= 0,
            role,
            "of {} must be above 0. Correct it.",
            quoted(table.keys("name")[(numbers <= 0).argmax()]),
        )
    elif role in ("mttr", "failure_rate"):
        table.refuse(numbers < 0, role, "is negative. Correct it.")
    elif role == "count":
        table.refuse(
            (numbers < 1) | (numbers % 1 > 0) | (numbers > 1e15), role, "is no whole number above 0. Correct it."
        )
    if role == "failure_rate":
        numbers = numbers / rate_unit(header)[0] / (100 if table.unit(role) == "%" else 1)
        table.refuse(
            (numbers > 1e100) | ((numbers > 0) & (numbers < 1e-100)), role, "is out of range. Change its unit."
        )
    return numbers


def _time_unit(table: Table, fits: dict[str, SavedLife]) -> str:
    """Whatever names a unit must name the same one, since nothing is converted."""
    units = {
        role: table.unit(role) or unit_in_header(header) for role, header in table.headers.items() if role in _TIMES
    }
    units |= {"failure_rate": rate_unit(table.headers["failure_rate"])[1]} if "failure_rate" in table else {}
    places = {unit: f"column {quoted(table.headers[role])}" for role, unit in units.items()}
    places |= {saved.time_unit: quoted(name) for name, saved in fits.items()}
    places |= {TIME_UNITS.get(table.time_label, ""): "--time-label"}
    places.pop("", None)
    _check_unnamed_units(table, units, len(places) == 1 and not table.time_label, fits)
    of_repairs = units.pop("mttr", "")
    if of_repairs and not (table.time_label or any(units.values()) or any(one.time_unit for one in fits.values())):
        table.warnings.append(
            caution(
                "unit-assumed",
                "only the repair times name a unit, so the lives were taken to be in {0} too.",
                of_repairs,
                advice="If they are, give --time-label {0}; if not, convert them.",
            )
        )
    if len(places) > 1:
        each = listing([f"{place} is in {unit}" for unit, place in places.items()])
        raise InputError("the units of time differ: {}. Convert the data to one unit.", each)
    return table.time_label or "".join(places)


def _check_unnamed_units(table: Table, units: dict[str, str], is_assumed: bool, fits: dict[str, SavedLife]) -> None:
    """Rates and repair times are mostly in hours, whatever the unit of the other columns."""
    named = {role: unit for role, unit in units.items() if unit} | {
        name: one.time_unit for name, one in fits.items() if one.time_unit
    }
    if not is_assumed or (unit := next(iter(named.values()))) == "hours":
        return
    if list(named) == ["proof_test"]:
        raise InputError(
            "only column {0} names a unit, {1}, and rates are mostly per hour. If all times are in {1}, give "
            "--time-label {1}; if not, convert the intervals.",
            quoted(table.headers["proof_test"]),
            unit,
        )
    if bare := [quoted(table.headers[role]) for role in ("mttr", "proof_test") if units.get(role) == ""]:
        template, advice = (
            "no unit is named by {1}, which was taken to be in {0} too.",
            "If it is, give --time-label {0}; if not, convert it.",
        )
        table.warnings.append(caution("unit-assumed", template, unit, listing(bare), advice=advice))


class _Fits:
    """Saved fits. One fit is one object, under whatever name, since all its components share its error."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.by_name: dict[str, SavedLife] = {}
        self._by_content: dict[str, SavedLife] = {}

    def law(self, name: str) -> KnownLaw:
        if name not in self.by_name:
            is_step = name.startswith("@") and IN_A_STUDY.get() is not None
            try:
                exists = is_step or any((self.folder / file).is_file() for file in (name, name.rpartition(":")[0]))
            except OSError:
                exists = False
            if not exists:
                raise InputError(
                    "there is no file {} in the folder {}. Save the fit there with 'relia life-fit ... -o NAME.json'.",
                    quoted(name),
                    quoted(str(self.folder)),
                )
            saved = read_life_fit(name if is_step else self.folder / name, "the fit")
            content = repr((saved.law.dist, saved.law.parameters, saved.law.covariance.tolist()))
            self.by_name[name] = self._by_content.setdefault(content, saved)
        return self.by_name[name].law


def _component(name: str, words: dict[str, str], values: dict[str, float], fits: _Fits) -> Component:
    sources = [source for source in _SOURCES if source in words or source in values]
    if len(sources) != 1:
        raise InputError("it has {}. {}", " and ".join(sources) or "no life", _HOW)
    parameters = {key: values[key] for key in _PARAMETERS if key in values}
    if parameters and "dist" not in words:
        raise InputError("it has {}, so {} would not be used. {}", sources[0], listing(list(parameters)), _HOW)
    if values.get("beta_factor") and "common_cause" not in words:
        raise InputError("it has a beta_factor, but no common_cause. Give a label to the rows that fail together.")
    row = Component(
        name,
        standby_factor=values.get("standby_factor", 0.0),
        common_cause=words.get("common_cause", ""),
        beta_factor=values.get("beta_factor", math.nan),
        copies=values.get("count", 1.0),
    )
    if sources[0] in _SHARES and "proof_test" in values:
        raise InputError("it has a fixed {}, which no proof_test changes. Give it a failure_rate.", sources[0])
    if sources[0] in _SHARES or values.get("failure_rate") == 0:
        return replace(row, reliability=values.get("reliability", 1.0), probability=values.get("probability"))
    if sources[0] in ("mtbf", "failure_rate"):
        law = KnownLaw("exponential", {"scale": values.get("mtbf") or 1 / values["failure_rate"]})
    elif "fit" in words:
        law = fits.law(words["fit"])
    else:
        if not parameter_names(dist := words["dist"].lower()):
            raise InputError("{} is no distribution. Use {}.", quoted(words["dist"]), listing(list(LAWS), 12))
        law = KnownLaw.typed(dist, parameters)
    if not law.mean > 0:
        raise InputError("its mean life is not above 0. Correct its parameters.")
    return replace(row, law=law, mttr=values.get("mttr", math.nan), proof_test=values.get("proof_test", math.nan))


class TreeReader(Value, Reader[Components]):
    """For a fault tree in XML, which has no columns."""

    rows: Sequence[Component]

    def roles(self) -> list[Role]:
        return []

    def read(self, table: Table) -> Components:
        if TIME_UNITS.get(table.time_label or "hours") != "hours":
            raise InputError("the times of an Open-PSA file are hours. Leave out --time-label.")
        return Components(self.rows, {}, "hours", any(row.mttr >= 0 for row in self.rows))
