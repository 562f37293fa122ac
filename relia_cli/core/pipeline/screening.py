"""Does a soil property bear on the growth of depth? Nothing is selected: profiles resemble each other by chance."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.core.labels import Labels
from relia_cli.core.numerics.tails import chi_square_tail
from relia_cli.core.pipeline.data import stretch_numbers
from relia_cli.core.pipeline.fitting import GrowthFit, fit_growth
from relia_cli.core.pipeline.parameters import Layout
from relia_cli.core.pipeline.reported import Reported
from relia_cli.errors import NoEstimate
from relia_cli.frozen import Frozen, Value


class Screened(Value):
    """NaN where a test does not exist."""

    statistic: float
    p_value: float
    exponent_p_value: float
    segment_p_c1: float
    segment_p_c2: float


class Screen(Frozen):
    """Tests against the depth-only population model with the covariates `x`. `segment` is a length of line."""

    sample: Reported
    x: tuple[str, ...] = ()
    exponent: float | None = None
    segment: float = 2000.0
    adjusted: bool = False

    def test(self, terms: Sequence[str]) -> Screened:
        """One candidate: a single term, or those of a factor."""
        base, new = Layout(x=self.x), tuple(name for name in terms if name not in self.x)
        statistic = self._likelihood_ratio(replace(base, x=self.x + new)) if new else np.nan
        in_exponent = np.nan if self.adjusted else self._likelihood_ratio(replace(base, y=tuple(terms)))
        p_values = chi_square_tail(statistic, len(new)), chi_square_tail(in_exponent, len(terms))
        if self.adjusted:
            p_values = self._regression_p_value(new, False), self._regression_p_value(terms, True)
        soil = np.array([fit.sample.defects.covariates(terms).mean(axis=1) for fit in self._segment_fits])
        intercept, exponent = np.array([fit.model.estimate[:2] for fit in self._segment_fits]).reshape(-1, 2).T
        return Screened(statistic, *p_values, _slope_p_value(soil, np.exp(intercept)), _slope_p_value(soil, exponent))

    def _regression_p_value(self, terms: Sequence[str], in_exponent: bool) -> float:
        """The F test of adding the terms to a regression of ln depth on all else that bears on it.

        With few defects the likelihood can fit the edge of the depths, and its ratio is far from chi-square.
        """
        from scipy.special import fdtrc

        if not terms:
            return np.nan
        sample, log_age = self.sample, np.log(self.sample.line_age)
        known = np.vstack([np.ones(len(sample)), log_age, np.log(sample.cut), sample.defects.covariates(self.x)])
        added = sample.defects.covariates(terms)
        if in_exponent:  # the mean of ln age, among defects that start at a steady rate, is that of the line less 1
            added = (added - added.mean(axis=1, keepdims=True)) * (log_age - 1)
        (before, used), (after, all_used) = (
            _residual_squares(design, np.log(sample.defects.depth)) for design in (known, np.vstack([known, added]))
        )
        df, spare = all_used - used, len(sample) - all_used
        return float(fdtrc(df, spare, max(before - after, 0) / df / (after / spare))) if df and spare else np.nan

    def _fit(self, sample: Reported, layout: Layout) -> GrowthFit | None:
        try:
            return fit_growth(sample, layout, self.exponent)
        except NoEstimate:
            return None

    def _likelihood_ratio(self, layout: Layout) -> float:
        wider = self._fit(self.sample, layout)
        if wider is None or self._base is None or wider.loglik < self._base.loglik - 0.01:
            return np.nan
        return max(0.0, 2 * (wider.loglik - self._base.loglik))

    @cached_property
    def _base(self) -> GrowthFit | None:
        return self._fit(self.sample, Layout(x=self.x))

    @cached_property
    def _segment_fits(self) -> list[GrowthFit]:
        """The paper's screen fits each segment without soil. Those too small to fit are left out."""
        if np.isnan(self.sample.defects.distance).any():
            return []
        segments = Labels.of(stretch_numbers(self.sample.defects.distance, self.segment)).split()
        return list(filter(None, (self._fit(self.sample.take(rows), Layout()) for rows in segments)))


def _residual_squares(design: Floats, response: Floats) -> tuple[float, int]:
    design = design / (np.abs(design).max(axis=1, keepdims=True) + 1e-300)
    slopes, _, rank, _ = np.linalg.lstsq(design.T, response, rcond=1e-10)
    return float(np.sum((response - slopes @ design) ** 2)), int(rank)


def _slope_p_value(soil: Floats, response: Floats) -> float:
    """The F test of a least-squares regression, which for one term is the t test of its slope."""
    if response.size < 3 or not np.ptp(response) > 0:
        return np.nan

    from scipy.special import fdtrc

    centred, response = soil - soil.mean(axis=0), response - response.mean()
    centred[:, np.ptp(soil, axis=0) <= 1e-12 * np.abs(soil).max(axis=0)] = 0.0
    slopes, _, terms, _ = np.linalg.lstsq(centred, response)
    explained, left = np.sum((centred @ slopes) ** 2), np.sum((response - centred @ slopes) ** 2)
    spare = response.size - 1 - terms
    return float(fdtrc(terms, spare, explained / terms / (left / spare))) if terms and spare else np.nan
