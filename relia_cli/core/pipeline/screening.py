"""Does a soil property bear on the growth of depth? Nothing is selected: profiles resemble each other by chance."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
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


@dataclass(frozen=True)
class Screened:
    """NaN where a test does not exist."""

    statistic: float
    p_value: float
    exponent_p_value: float
    segment_p_c1: float
    segment_p_c2: float


@dataclass(frozen=True, eq=False)
class Screen:
    """Tests against the depth-only population model with the covariates `x`. `segment` is a length of line."""

    sample: Reported
    x: tuple[str, ...] = ()
    exponent: float | None = None
    segment: float = 2000.0

    def test(self, terms: Sequence[str]) -> Screened:
        """One candidate: a single term, or those of a factor."""
        base, new = Layout(x=self.x), tuple(name for name in terms if name not in self.x)
        statistic = self._likelihood_ratio(replace(base, x=self.x + new)) if new else np.nan
        in_exponent = self._likelihood_ratio(replace(base, y=tuple(terms)))
        p_values = chi_square_tail(statistic, len(new)), chi_square_tail(in_exponent, len(terms))
        soil = np.array([fit.sample.defects.covariates(terms).mean(axis=1) for fit in self._segment_fits])
        intercept, exponent = np.array([fit.model.estimate[:2] for fit in self._segment_fits]).reshape(-1, 2).T
        return Screened(statistic, *p_values, _slope_p_value(soil, np.exp(intercept)), _slope_p_value(soil, exponent))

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
