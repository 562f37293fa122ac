"""The one covariate reader: the terms of -x, their coding, and settings to predict at. Nothing is run as code."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import field, replace
from functools import cached_property
from itertools import product
from math import prod
from typing import Any

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.core.labels import Labels
from relia_cli.core.terms import MAX_TERMS, Terms
from relia_cli.errors import InputError, NoEstimate, Remedy, listing, quoted
from relia_cli.frozen import Value
from relia_cli.messages import Message, caution
from relia_cli.reading.columns.reader import Reader, read_table
from relia_cli.reading.columns.roles import Role
from relia_cli.reading.columns.table import Table
from relia_cli.reading.formats.numerals import read_number, typed_number
from relia_cli.reading.formats.records import normalised
from relia_cli.reading.formats.source import Dialect, Input, Source

_KELVIN_PER_EV = 11604.518
_FUNCTIONS: dict[str, tuple[Callable[[Any], Any], str]] = {
    "log": (np.log, "above 0"),
    "sqrt": (np.sqrt, "0 or more"),
    "power": (lambda x: -np.log(x), "above 0"),
    "fatigue": (np.log, "above 0"),  # until its limit is estimated
    "inv": (lambda x: 1 / x, "other than 0"),
    "arrhenius": (lambda x: _KELVIN_PER_EV / np.maximum(x + 273.15, 0), "above -273.15"),
    "arrhenius_c": (lambda x: _KELVIN_PER_EV / np.maximum(x + 273.15, 0), "above -273.15"),
    "arrhenius_k": (lambda x: _KELVIN_PER_EV / np.maximum(x, 0), "above 0"),
    "arrhenius_f": (lambda x: _KELVIN_PER_EV / np.maximum((x + 459.67) / 1.8, 0), "above -459.67"),
}
_EYRINGS = {name.replace("arrhenius", "eyring"): entry for name, entry in _FUNCTIONS.items() if "arrhenius" in name}
_FUNCTIONS |= _EYRINGS
_GIVEN = re.compile(r"(.+?)\s*=\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*")
_ENDS_IN_AN_AREA = re.compile(r"[/ _](mm|cm|m|in|ft|s)\^2$")
_SCALES_OF_TEMPERATURE = {"arrhenius": "c|celsius", "arrhenius_k": "k|kelvin", "arrhenius_f": "f|fahrenheit"}
_CALL = re.compile(rf"({'|'.join(_FUNCTIONS)})\((.+)\)")
Setting = Mapping[str, str | float]
"""The values of one --predict, by normalised column name."""


def arrhenius_for(text: str) -> str | None:
    """The function for the scale of temperature that ends a header or a unit, such as 'Temp (°F)' or 'temp_k'."""
    last = "".join(re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold())[-1:])
    return next(
        (name for name, scale in _SCALES_OF_TEMPERATURE.items() if re.fullmatch(f"(deg)?({scale})", last)), None
    )


class Piece(Value):
    """A column, or a function of one. A term is a product of pieces."""

    text: str
    column: str
    function: str | None
    is_squared: bool = False
    is_log_kelvin: bool = False  # the second part of an Eyring term

    @classmethod
    def parse(cls, text: str) -> "Piece":
        if not (text := text.strip()):
            raise InputError("-x has an empty term. List columns with commas between, as in -x temp,voltage.")
        is_squared = text.endswith("^2") and len(text) > 2 and not _ENDS_IN_AN_AREA.search(text)
        base = text[:-2].strip() if is_squared else text
        if call := _CALL.fullmatch(base):
            return cls(text, call[2].strip(), call[1], is_squared)
        if re.fullmatch(r"[\w()]+ ?\* ?[\w()]+", base):
            raise InputError("-x has no {}. For a product write a:b, beside its own terms: -x a,b,a:b.", quoted(text))
        return cls(text, base, None, is_squared)

    @property
    def is_bare(self) -> bool:
        return not (self.function or self.is_squared)

    @property
    def key(self) -> str:
        return normalised(self.column)

    def applied(self, values: Floats) -> Floats:
        with np.errstate(all="ignore"):
            values = _FUNCTIONS[self.function][0](values) if self.function else values
            return np.log(_KELVIN_PER_EV / values) if self.is_log_kelvin else values**2 if self.is_squared else values

    @property
    def domain(self) -> str:
        return f"does not fit {self.text}, which needs a value {_FUNCTIONS[self.function or 'log'][1]}."


class Covariates(Value):
    """The terms that the user listed. Their columns get the roles `x:NAME`."""

    listed: Sequence[str]
    factors: Sequence[str] = ()
    references: Mapping[str, str] = field(default_factory=dict)
    flag: str = "-x"
    of_log_life: bool = False  # only then may a coefficient be given
    held: Setting = field(default_factory=dict)  # test stresses that no column holds

    @cached_property
    def _parsed(self) -> dict[str, tuple[list[Piece], float]]:
        """Each term's pieces, and its given coefficient or NaN."""
        parsed: dict[str, tuple[list[Piece], float]] = {}
        for text in self.listed:
            term, coefficient = (given[1], float(given[2])) if (given := _GIVEN.fullmatch(text)) else (text, np.nan)
            pieces = [Piece.parse(piece) for piece in re.split(r":(?![^(]*\))", term)]
            is_special = any(piece.function in ("fatigue", *_EYRINGS) for piece in pieces)
            if (given or is_special) and not self.of_log_life:
                raise InputError("the term {} is for aft, rate and test-plan only. Leave it out.", quoted(text))
            if is_special and (len(pieces) > 1 or pieces[0].is_squared):
                raise InputError("{}: eyring() and fatigue() go in no product and no square.", quoted(text))
            if given and (pieces[0].function == "fatigue" or not abs(coefficient) < 1e9):
                raise InputError("{} cannot take that coefficient. For a known exponent, use power().", quoted(term))
            parsed[":".join(piece.text for piece in pieces)] = pieces, coefficient
        eyrings = [pieces[0] for pieces, _ in parsed.values() if pieces[0].function in _EYRINGS]
        kelvins = [replace(piece, text=f"log(kelvin of {piece.column})", is_log_kelvin=True) for piece in eyrings]
        return parsed | {piece.text: ([piece], -1.0) for piece in kelvins}

    @property
    def terms(self) -> dict[str, list[Piece]]:
        return {name: pieces for name, (pieces, _) in self._parsed.items()}

    @property
    def given(self) -> dict[str, float]:
        """The coefficients of ln life that are not to be estimated."""
        return {name: value for name, (_, value) in self._parsed.items() if not np.isnan(value)}

    def with_held(self, table: Table) -> Table:
        for key, value in self.held.items():
            name = self.columns[key]
            if f"x:{key}" in table:
                raise InputError("--high gives {0}, but so does the file. Leave {0} out of --high.", quoted(name))
            table = table.with_numbers(f"x:{key}", name, np.full(len(table), setting_number(value, f"--high {name}")))
        return table

    @property
    def columns(self) -> dict[str, str]:
        """Each column used: its normalised name, and the name as first typed."""
        pieces = [piece for term in self.terms.values() for piece in term]
        return {key: next(piece.column for piece in pieces if piece.key == key) for key in (p.key for p in pieces)}

    def roles(self) -> list[Role]:
        columns = self.columns
        for flag, names in (("--factor", self.factors), ("--reference", self.references)):
            if strays := [name for name in names if normalised(name) not in columns]:
                raise InputError(
                    "{} names {}, which is not among the terms of {}.", Message(flag), quoted(strays[0]), self.flag
                )
        factors = set(map(normalised, [*self.factors, *self.references]))
        numeric = {piece.key for term in self.terms.values() for piece in term if not piece.is_bare}
        numeric |= {piece.key for name in self.given for piece in self.terms[name]}
        if both := [columns[key] for key in factors & numeric]:
            raise InputError("{} is a factor, so {} cannot take a function of it.", quoted(both[0]), self.flag)
        return [
            Role(
                f"x:{key}",
                name,
                "label" if key in factors else "number" if key in numeric else "number or label",
                self.flag,
            )
            if key not in self.held
            else Role(f"x:{key}", None, "key", self.flag, automatic=re.escape(key), may_be_empty=True)
            for key, name in columns.items()
        ]

    def coding(self, table: Table) -> "Coding":
        levels: dict[str, list[str]] = {}
        references = {normalised(name): level for name, level in self.references.items()}
        for key, name in self.columns.items():
            if table.kind(f"x:{key}") == "label":
                names = list(table.labels(f"x:{key}").names)
                if len(names) < 2:
                    raise NoEstimate(
                        "{} has only one level, {}, so it has no effect. Leave it out.", name, quoted(names[0])
                    )
                every = table.levels.get(f"x:{key}", names)
                reference = _level(references[key], every, f"--reference {name}") if key in references else every[0]
                if reference not in names:
                    if key in references:
                        raise NoEstimate("no row has {}={}, the level that --reference compares with.", name, reference)
                    table.warnings.append(
                        caution(
                            "reference-level-changed",
                            "no row has {0}={1}, so the levels are compared with {0}={2} instead.",
                            name,
                            reference,
                            names[0],
                            advice="These ratios do not match those of other parts; choose one level for all "
                            "with --reference.",
                        )
                    )
                    reference = names[0]
                levels[key] = [reference, *(level for level in names if level != reference)]
        size = sum(prod(len(levels[p.key]) - 1 for p in term if p.key in levels) for term in self.terms.values())
        if size > MAX_TERMS:
            raise InputError(
                "{} gives {:,} coded terms, over the limit of {:,}. Merge levels.", self.flag, size, MAX_TERMS
            )
        return Coding(self, levels, table.levels)


class Coding(Value):
    """The terms, with the levels that one table's factors turned out to have, the reference first."""

    covariates: Covariates
    levels: Mapping[str, Sequence[str]]
    levels_of_all_parts: Mapping[str, Sequence[str]] = field(default_factory=dict)

    def terms(self, table: Table) -> Terms:
        def values(piece: Piece) -> Floats | Labels:
            role = f"x:{piece.key}"
            if piece.key in self.levels:
                return table.labels(role)
            applied = piece.applied(table.numbers(role))
            if not piece.is_bare:
                table.refuse(~np.isfinite(applied), role, "{} Correct the cell.", piece.domain)
            if (piece.function or "").startswith(("arrhenius", "eyring")) and not piece.is_log_kelvin:
                _check_scale(piece, table, role, self.covariates.listed)
            return applied

        terms = self._coded(values, len(table))
        for source, pieces in self.covariates.terms.items():
            if len(pieces) == 1 and pieces[0].is_bare and pieces[0].key not in self.levels:
                table.share_memory(f"x:{pieces[0].key}", terms.x[terms.blocks[unreserved(source)][0]])
        return terms

    def at(self, settings: Sequence[Setting], also: Sequence[str] = ()) -> Floats:
        """The coded terms (rows) of each setting (columns). `also` are further names that a setting may hold."""
        columns = self.covariates.columns
        for setting in settings:
            if lacking := [name for key, name in columns.items() if key not in setting]:
                raise InputError("--predict needs a value for every column of -x, and lacks {}.", listing(lacking))
            if strays := set(setting) - set(columns) - set(map(normalised, also)):
                raise InputError("--predict names {}, which is not among the columns of -x.", quoted(min(strays)))

        def values(piece: Piece) -> Floats | Labels:
            given, where = [setting[piece.key] for setting in settings], f"--predict {piece.column}"
            if piece.key in self.levels:
                names = self.levels[piece.key]
                chosen = [
                    _level(value, self.levels_of_all_parts.get(f"x:{piece.key}", names), where) for value in given
                ]
                if lacking := [level for level in chosen if level not in names]:
                    raise NoEstimate("no row has {}={}, the level to predict at.", piece.column, lacking[0])
                return Labels(np.array([names.index(level) for level in chosen], int), names)
            applied = piece.applied(np.array([setting_number(value, where) for value in given]))
            if not np.isfinite(applied).all():
                raise InputError("{}={} {}", Message(where), given[int(np.argmin(np.isfinite(applied)))], piece.domain)
            return applied

        return self._coded(values, len(settings)).x

    def _coded(self, values: Callable[[Piece], Floats | Labels], rows: int) -> Terms:
        def choices(piece: Piece) -> list[tuple[str, Any]]:
            column = values(piece)
            if not isinstance(column, Labels):
                return [(piece.text, column)]
            levels = self.levels[piece.key][1:]
            return [(f"{piece.text}={level}", column.codes == column.names.index(level)) for level in levels]

        coded = [
            (source, combination)
            for source, pieces in self.covariates.terms.items()
            for combination in product(*map(choices, pieces))
        ]
        x = np.empty((len(coded), rows))
        for row, (source, combination) in zip(x, coded, strict=True):
            row[:] = combination[0][1]
            for _, column in combination[1:]:
                row *= column
            if len(combination) > 1 and not np.isfinite(row).all():
                raise InputError("the product {} is too large to hold. Change the units of its columns.", source)
        names = [unreserved(":".join(name for name, _ in combination)) for _, combination in coded]
        return Terms(x, names, [unreserved(source) for source, _ in coded])


def unreserved(term: str) -> str:
    """Tables have rows of their own called global and intercept."""
    return f"term.{term}" if term in ("global", "intercept") else term


def setting_number(value: str | float, where: str) -> float:
    return typed_number(value, where) if isinstance(value, str) else value


def _level(value: str | float, names: Sequence[str], where: str) -> str:
    if value in names:
        return str(value)
    number = read_number(value, ".") if isinstance(value, str) else value
    alike = [name for name in names if read_number(name, ".") == number]
    if len(alike) != 1:
        raise InputError("{}: there is no level {}. The data have {}.", where, quoted(str(value)), listing(list(names)))
    return alike[0]


class _SettingsReader(Value, Reader[list[Setting]]):
    needed: Sequence[str]
    optional: Sequence[str]

    def roles(self) -> list[Role]:
        needed = [Role(normalised(name), name, "number or label", "--predict-file") for name in self.needed]
        return needed + [Role(normalised(name), None, "number or label", automatic=True) for name in self.optional]

    def read(self, table: Table) -> list[Setting]:
        return settings_in(table, list(table.headers))


def settings_in(table: Table, roles: Sequence[str]) -> list[Setting]:
    columns = {role: table.texts_or_numbers(role).tolist() for role in roles}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def read_settings(given: Input, covariates: Covariates, optional: Sequence[str], dialect: Dialect) -> list[Setting]:
    reader = _SettingsReader(list(covariates.columns.values()), optional)
    source = Source.of(given)
    with source.named_in_errors("in"):
        return reader.read(read_table(source, reader, dialect))


def _check_scale(piece: Piece, table: Table, role: str, listed: Sequence[str]) -> None:
    def with_function(function: str) -> Remedy:
        old, new = (f"{name}({piece.column})" for name in (piece.function, function))
        return {"covariates": ",".join(term.replace(old, new) for term in listed)}

    relation, taken = str(piece.function).partition("_")[0], str(piece.function).removesuffix("_c")
    scales = map(arrhenius_for, (piece.column, table.unit(role)))
    of_header, of_cells = (scale and scale.replace("arrhenius", relation) for scale in scales)
    if of_cells not in (None, taken):
        raise InputError(
            "{}: the cells are in {}. Use {}({}).",
            piece.text,
            table.unit(role),
            of_cells,
            piece.column,
            remedies=[with_function(str(of_cells))],
        )
    if piece.function == relation and not of_cells and of_header != taken:
        if of_header or table.numbers(role).min() > 250:
            sign, other = (
                "the header names another scale" if of_header else "every value is above 250",
                of_header or f"{relation}_k",
            )
            raise InputError(
                "{0} takes degrees C, but {1}. Use {2}({3}), or {4}_c({3}) if these are degrees C.",
                piece.text,
                sign,
                other,
                piece.column,
                relation,
                remedies=[with_function(other), with_function(f"{relation}_c")],
            )
    elif of_header not in (None, taken):
        table.warnings.append(
            caution(
                "temperature-scale",
                "the header {} names another scale of temperature than {} takes.",
                quoted(piece.column),
                piece.function,
            )
        )
