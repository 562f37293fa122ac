"""A result of corrosion-fit, read back, and the covariates that it asks of a listing."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.core.pipeline.parameters import GrowthModel, Layout
from relia_cli.errors import InputError, listing, quoted
from relia_cli.frozen import Frozen
from relia_cli.reading.columns.roles import Role
from relia_cli.reading.columns.table import Table
from relia_cli.reading.domains.covariates import Piece
from relia_cli.reading.domains.saved import read_result, saved_number
from relia_cli.reading.formats.source import Input

OWN_NAMES = re.compile(r"intercept|sigma|beta|(exponent|w)(\..*)?")
"""What follows `depth.` in the name of a parameter that is not a covariate's slope."""


class SavedGrowth(Frozen):
    """`ranges` and `levels` are those that the covariates had in the data fitted, where the fit says."""

    model: GrowthModel
    ranges: dict[str, tuple[float, float]]
    levels: dict[str, set[str]]
    warnings: list[str]

    @property
    def terms(self) -> list[str]:
        return list(dict.fromkeys([*self.model.layout.x, *self.model.layout.y]))

    def roles(self) -> list[Role]:
        roles = {
            piece.key: Role(f"x:{piece.key}", piece.column, "number" if level is None else "label", "--fit")
            for term in self.terms
            for piece, level in _pieces(term)
        }
        return list(roles.values())

    def covariates(self, table: Table) -> dict[str, Floats]:
        """Each term's values in the rows of a listing."""
        return {term: np.prod([self._values(*one, table) for one in _pieces(term)], axis=0) for term in self.terms}

    def _values(self, piece: Piece, level: str | None, table: Table) -> Floats:
        role = f"x:{piece.key}"
        if level is None:
            values = piece.applied(table.numbers(role))
            table.refuse(~np.isfinite(values), role, "{} Correct the cell.", piece.domain)
            return values
        labels = table.labels(role)
        if known := self.levels.get(piece.key):
            unknown = np.array([name not in known for name in labels.names])[labels.codes]
            table.refuse(unknown, role, "is not a level of the fit, which has {}. Fit again.", listing(sorted(known)))
        return (labels.texts() == level).astype(float)


def _pieces(term: str) -> Iterator[tuple[Piece, str | None]]:
    """The factors of a coded term such as log(ph):coating=tar, each with its level if it has one."""
    for text in re.split(r":(?![^(]*\))", term):
        column, equals, level = text.partition("=")
        yield Piece.parse(column), level if equals else None


def read_growth(source: Input) -> SavedGrowth:
    result = read_result(source, "corrosion-fit")
    summary, tables = result["summary"], result["tables"]
    if summary.get("model") not in ("population", "ranked"):
        raise InputError("--fit: the saved result's 'model' must be population or ranked. Save the fit again.")
    estimates = {str(row.get("name")): row.get("estimate") for row in tables.get("parameters", [])}
    layout = _layout(summary["model"], list(estimates))
    if strays := [name for name in estimates if name not in layout.names]:
        raise InputError("--fit: a {} fit has no parameter {}. Save the fit again.", layout.model, quoted(strays[0]))
    # A covariate that only one of the sizes has does nothing to the other.
    required = Layout(layout.model, with_length=layout.with_length).names
    estimate = np.array([saved_number(estimates, n) if n in required or n in estimates else 0.0 for n in layout.names])
    _refuse_impossible(layout, estimate)

    soil = {str(row.get("name")): row for row in tables.get("soil", [])}
    if lacking := [name for name in layout.y if name not in soil]:
        raise InputError("--fit: the table 'soil' has no mean for the covariate {}. Save it again.", quoted(lacking[0]))
    mean_y = np.array([saved_number(soil[name], "mean") for name in layout.y])
    covariance = _covariance(layout.names, tables.get("covariance", []))
    ranges = {
        name: (saved_number(row, "min"), saved_number(row, "max"))
        for name, row in soil.items()
        if {"min", "max"} <= set(row)
    }
    levels: dict[str, set[str]] = {}
    for row in tables.get("levels", []):
        levels.setdefault(str(row.get("covariate")), set()).add(str(row.get("level")))
    warnings = result["warnings"] if isinstance(result.get("warnings"), list) else []
    model = GrowthModel(layout, saved_number(summary, "installed"), estimate, covariance, mean_y)
    return SavedGrowth(model, ranges, levels, list(map(str, warnings)))


def _layout(model: str, names: list[str]) -> Layout:
    own = [name.partition(".")[2] for name in names if name.startswith(("depth.", "length."))]
    prefix = "w." if model == "ranked" else "exponent."
    x = dict.fromkeys(name for name in own if name and not OWN_NAMES.fullmatch(name))
    y = dict.fromkeys(name.removeprefix(prefix) for name in own if name.startswith(prefix) and name != prefix)
    return Layout(model, tuple(x), tuple(y), any(name.startswith("length.") for name in names))


def _refuse_impossible(layout: Layout, estimate: Floats) -> None:
    for name, value in zip(layout.names, estimate, strict=True):
        own = name.partition(".")[2]
        if (
            (own in ("sigma", "beta") and value <= 0)
            or (own == "exponent" and not 0 <= value <= 1)
            or abs(value) > (1 if name == "rho" else 1e100)
        ):
            raise InputError("--fit: {} cannot be {:g}. Save the fit again.", name, value)


def _covariance(names: list[str], rows: list[dict[str, Any]]) -> Floats:
    """Absent pairs are 0, unless given the other way round. Null, as of a parameter on its bound, is 0 too."""
    places = {name: at for at, name in enumerate(names)}
    matrix = np.full((len(names), len(names)), np.nan)
    for row in rows:
        pair = str(row.get("name")), str(row.get("other"))
        if strays := [name for name in pair if name not in places]:
            raise InputError("--fit: the covariance names {}, which is no parameter. Save it again.", quoted(strays[0]))
        if row.get("value", 0) is not None:
            matrix[places[pair[0]], places[pair[1]]] = saved_number(row, "value")
    matrix = np.nan_to_num(np.where(np.isnan(matrix), matrix.T, matrix))
    sd = np.sqrt(np.abs(matrix.diagonal()))
    with np.errstate(all="ignore"):
        correlation = np.where(matrix == 0, 0.0, matrix / sd / sd[:, None])
    proper = np.abs(correlation).max() < 1.001 and np.allclose(correlation, correlation.T, atol=1e-4)
    if not proper or np.linalg.eigvalsh(correlation)[0] < -1e-3:
        raise InputError("--fit: the covariance is not symmetric and positive semi-definite. Save the fit again.")
    return matrix
