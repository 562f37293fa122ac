"""A stack of Weibull likelihoods near their peaks, by a power series that touches no rows.

With z the standardised log ages at a peak, any other point has z' = (1 + δ)z + a. All that its likelihood needs of the
rows is then Σ exp((1 + δ)z) = Σₖ δᵏ Σ exp(z) zᵏ/k!. The limits of 2,000 parts take half the time in this way.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from relia_cli.core.arrays import Bools, Floats, Ints
from relia_cli.core.parametric.families import FAMILIES
from relia_cli.core.parametric.fit import LifeFit
from relia_cli.core.parametric.likelihood import LifeLikelihood
from relia_cli.core.parametric.stack import StackedLikelihood

_TERMS = 25
_POWERS = np.arange(_TERMS)
_FEWEST_FITS = 100  # else its fixed cost is not repaid


class _Series(LifeLikelihood):
    """Where the series has not settled to the last digits, the `rows` answer."""

    rows: StackedLikelihood
    terms: Floats  # for each sample, Σ exp(z) zᵏ/k!
    peaks: Floats  # for each sample: μ, s, the failures, and the sum of their z

    @property
    def truncated(self) -> Bools:
        return self.rows.truncated

    def take(self, points: Ints) -> "_Series":
        rows = self.rows.take(points)
        return _Series(self.family, rows.axis, [], rows.constant, rows, self.terms, self.peaks)

    def total(self, mu: Any, s: Any) -> Floats:
        terms, (peak_mu, peak_s, failures, of_failures) = self.terms[self.rows.chosen], self.peaks[self.rows.chosen].T
        precision, stretch = np.exp(-s[:, 0]), np.exp(peak_s - s[:, 0])
        shift, powers = (peak_mu - mu[:, 0]) * precision, np.vander(stretch - 1, _TERMS, increasing=True)
        level = np.vecdot(terms, powers)
        slope = stretch * np.vecdot((terms := terms[:, 1:] * _POWERS[1:]), powers[:, :-1])
        bend = stretch**2 * np.vecdot((terms := terms[:, 1:] * _POWERS[1:-1]), powers[:, :-2])
        # The sums of exp(z'), z' exp(z') and z'² exp(z'), and that of the failures' z'.
        hazard, first, second = np.exp(shift) * [
            level,
            slope + shift * level,
            bend + shift * (2 * slope + shift * level),
        ]
        failing = stretch * of_failures + failures * shift
        total = np.array(
            [
                self.constant + failing - failures * s[:, 0] - hazard,
                precision * (hazard - failures),
                first - failing - failures,
                -(precision**2) * hazard,
                precision * (failures - hazard - first),
                failing - first - second,
            ]
        )
        is_settled = (terms[:, -1] * powers[:, -3] < 1e-13 * level) & (np.abs(stretch - 1) < 0.5)
        if (far := np.flatnonzero(~is_settled)).size:
            total[:, far] = self.rows.take(far).total(mu[far], s[far])
        return total


def with_series(stack: LifeFit) -> LifeFit:
    """The same fits, with a quicker likelihood for those that are extreme-value fits of exact and censored ages."""
    rows = stack.likelihood
    is_extreme = stack.family.is_extreme_value and stack.dist in FAMILIES
    if not (is_extreme and isinstance(rows, StackedLikelihood) and len(stack.point) >= _FEWEST_FITS):
        return stack
    samples, firsts = np.unique(rows.chosen, return_index=True)
    terms, peaks = np.zeros((samples[-1] + 1, _TERMS)), np.zeros((samples[-1] + 1, 4))
    peaks[samples, 0] = stack.point[firsts, 0]
    peaks[samples, 1] = stack.point[firsts, 1] if stack.held_s is None else stack.held_s[firsts]
    for at, block in rows.take(firsts).pieces(firsts.size):
        own = samples[at]
        if block.kind not in ("density", "survival") or block.weight[0, 0] < 0:
            terms[own] = np.nan  # so that the series never settles
            continue
        z = (block.y - peaks[own, :1]) * np.exp(-peaks[own, 1:2])
        if block.kind == "density":
            peaks[own, 2:] = np.column_stack([block.weight.sum(axis=1), np.vecdot(block.weight, z)])
        term = block.weight * np.exp(z)
        sums = [term.sum(axis=1), np.vecdot(term, z)]
        sums += [np.vecdot(np.multiply(term, z, out=term), z) for _ in range(_TERMS - 2)]
        terms[own] += np.transpose(sums)
    terms /= np.cumprod(np.maximum(_POWERS, 1.0))
    return replace(stack, likelihood=_Series(rows.family, rows.axis, [], rows.constant, rows, terms, peaks))
