"""The tables of an accelerated life test."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from relia_cli.analyses.common import regression_tables as shared
from relia_cli.analyses.common.b_lives import BLife
from relia_cli.analyses.common.life_tables import curve_table, curve_times, quantile_table
from relia_cli.analyses.regression.aft.fitting import AcceleratedTest, Fits
from relia_cli.core.acceleration import Use
from relia_cli.core.arrays import Floats, Ints
from relia_cli.core.confidence import Confidence
from relia_cli.core.parametric.competing import WholeUnit, WholeUnitEstimates
from relia_cli.core.parametric.estimates import Estimates
from relia_cli.core.regression.aft import AftFit, distinct_settings, model_checks
from relia_cli.core.regression.allowable import falling_root, nearby_root, stresses_to_try
from relia_cli.core.regression.coefficients import ChiSquareTest
from relia_cli.errors import InputError
from relia_cli.frozen import Frozen
from relia_cli.reading.domains.covariates import Coding
from relia_cli.report import Columns, from_rows, joined, stacked


class AftTables(Frozen):
    """`uses` are the settings to predict at, and `names` the user's words for them."""

    test: AcceleratedTest
    coding: Coding
    fits: Fits
    uses: Sequence[Use]
    names: Sequence[str]

    @property
    def confidence(self) -> Confidence:
        return self.test.options.level

    @property
    def first(self) -> AftFit:
        return next(iter(self.fits.values()))

    @property
    def has_modes(self) -> bool:
        return None not in self.fits

    def curve(self, use: Use) -> Estimates | WholeUnitEstimates:
        """Of the whole unit."""
        if len(self.fits) == 1:
            return self.first.curve(use, self.confidence)
        return WholeUnitEstimates(self.law(use), self.first.bounds, self.confidence)

    def law(self, use: Use) -> WholeUnit:
        return WholeUnit([fit.law_at(use) for fit in self.fits.values()])

    def log_life(self, use: Use, fraction: Any) -> Any:
        """Of the whole unit, without limits."""
        law = self.law(use)
        return law.axis_quantile(law.point, np.log1p(-np.asarray(fraction)))

    @cached_property
    def stresses(self) -> dict[str, Any]:
        """The columns of -x, by header: numbers, or labels."""
        table = self.test.data.table
        return {header: table.labels(role) if table.kind(role) == "label" else table.numbers(role)
                for role, header in table.headers.items() if role.startswith("x:")}  # fmt: skip

    @cached_property
    def tested(self) -> tuple[Ints, Ints] | None:
        return distinct_settings([getattr(values, "codes", values) for values in self.stresses.values()])

    def values_at(self, rows: Ints) -> Columns:
        return {name: (v if isinstance(v, np.ndarray) else v.texts())[rows] for name, v in self.stresses.items()}

    def _by_setting(self, tables: Any) -> Columns:
        return stacked("setting", range(1, len(self.uses) + 1), tables)

    def _by_mode(self, table_of: Callable[[Any], Columns]) -> Columns:
        return stacked("mode", self.fits, map(table_of, self.fits)) if self.has_modes else table_of(None)

    @cached_property
    def estimated(self) -> dict[str | None, Columns]:
        """Each mode's intercept and estimated terms."""
        tables = {}
        for mode, fit in self.fits.items():
            table = shared.coefficient_table(fit.coefficients, self.confidence)
            if fit.bounds != "wald":
                lower, upper = fit.coefficient_limits(self.confidence)
                table |= {"ratio_lower": np.exp(lower), "ratio_upper": np.exp(upper), "lower": lower, "upper": upper}
            tables[mode] = table if fit.null.failures else table | dict.fromkeys(("coef", "ratio"), np.full(1, np.nan))
        return tables

    def coefficients(self) -> Columns:
        """In the order of -x; a given one has no error and no limits."""
        given, names = self.test.options.listed.given, ["intercept", *self.test.terms.names]
        values = np.array(list(given.values()))

        def with_given(mode: str | None) -> Columns:
            own = self.estimated[mode]
            if not given:
                return own
            known = dict.fromkeys(own, values * np.nan) | {"term": list(given), "coef": values, "ratio": np.exp(values)}
            table = joined([own, known])
            order = np.argsort([names.index(name) for name in table["term"]])
            return {
                name: np.array(column, object if name == "term" else float)[order] for name, column in table.items()
            }

        return self._by_mode(with_given)

    @cached_property
    def _checks_by_setting(self) -> dict[str | None, dict[str, ChiSquareTest]]:
        test = self.test
        if test.steps is not None or self.tested is None or self.tested[0].size == 1 or not test.data.lives.failures:
            return {mode: {} for mode in self.fits}
        setting, shape = self.tested[1], test.options.shape
        return {mode: model_checks(fit, test.modes[mode], setting, shape) for mode, fit in self.fits.items()}

    @property
    def has_checks(self) -> bool:
        return any(self._checks_by_setting.values()) or bool(self.test.bendable())

    @cached_property
    def tests(self) -> dict[str | None, dict[str, ChiSquareTest]]:
        if not self.test.bendable():
            return self._checks_by_setting
        return {
            mode: own | {"curvature": self.test.curvature(mode, self.fits[mode])}
            for mode, own in self._checks_by_setting.items()
        }

    def checks(self) -> Columns:
        return self._by_mode(lambda mode: shared.table_of_tests("test", self.tests[mode]))

    def quantiles(self) -> Columns:
        return self._by_setting(quantile_table(self.curve(use), self.test.options.fractions) for use in self.uses)

    def predictions(self, at: Sequence[float] | None) -> Columns:
        return self._by_setting(
            curve_table(self.curve(use), curve_times(at, float(np.exp(self.log_life(use, 0.9))))) for use in self.uses
        )

    def acceleration(self) -> Columns:
        assert self.tested is not None
        rows = self.tested[0]

        def of_mode(mode: str | None) -> Columns:
            factor, lower, upper = self.fits[mode].acceleration(
                self.uses[0], self.test.terms.x[:, rows], self.confidence
            )
            found = {"factor": factor, "lower": lower, "upper": upper}
            return {f"x_{name}" if name in found else name: one for name, one in self.values_at(rows).items()} | found

        return self._by_mode(of_mode)

    def modes(self) -> Columns:
        """At the first setting, as if each acted alone."""
        return from_rows(
            {"mode": mode, "failures": fit.null.failures, "loglik": fit.loglik, "sigma": fit.sigma}
            | (BLife(fit.curve(self.uses[0], self.confidence)).values() if self.uses else {})
            for mode, fit in self.fits.items()
        )

    def use_at(self, key: str, stress: float) -> Use:
        """The first setting, with another value of one stress."""
        return Use.steady(self.coding.at([{**next(iter(self.test.options.settings), {}), key: stress}])[:, 0])

    @cached_property
    def allowable(self) -> Columns:
        options, key = self.test.options, str(self.test.options.open_stress)
        if key in self.coding.levels:
            raise InputError("--mission solves for a number, but --use leaves out a factor.")
        tested, log_mission = self.test.data.table.numbers(f"x:{key}"), np.log(options.mission or 1)
        stresses = stresses_to_try(tested)
        for piece in (piece for pieces in options.listed.terms.values() for piece in pieces if piece.key == key):
            stresses = stresses[np.isfinite(piece.applied(stresses))]

        def row(p: float) -> dict[str, float]:
            def excess(values: Floats) -> Floats:
                return np.array([self.log_life(self.use_at(key, value), p) - log_mission for value in values])

            def limit(end: int) -> float:
                return nearby_root(
                    lambda value: float(
                        np.log(self.curve(self.use_at(key, value)).quantiles([p])[end][0]) - log_mission
                    ),
                    stress,
                    (float(np.ptp(tested)) or abs(stress)) / 50,
                    stresses[[0, -1]],
                )

            stress = falling_root(excess, stresses, float(tested.mean()))
            lower, upper = (np.nan, np.nan) if np.isnan(stress) else map(limit, (1, 2))
            return {"p": p, "stress": stress if self.first.null.failures else np.nan, "lower": lower, "upper": upper}

        return from_rows(map(row, options.fractions))

    def outside_the_data(self) -> list[str]:
        """The settings that lie outside the tested range of some term."""
        x = self.test.terms.x
        low, high = x.min(axis=1, keepdims=True), x.max(axis=1, keepdims=True)
        return [name for name, use in zip(self.names, self.uses, strict=True) if ((use.x < low) | (use.x > high)).any()]
