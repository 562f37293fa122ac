"""Whether the terms have the right form: Grønnesby and Borgan's (1996) test of four groups of fitted risk."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.core.numerics.maximiser import maximise
from relia_cli.core.regression.coefficients import ChiSquareTest
from relia_cli.core.regression.cox import CoxFit
from relia_cli.core.regression.cox_sums import Parts, summed

NO_TEST = ChiSquareTest(np.nan, 0)
LEAST_DEPARTURE = 0.05  # of the log hazard, as a root mean square over the failures


def cox_form_test(fit: CoxFit) -> ChiSquareTest:
    if fit.ridge or fit.robust:
        return NO_TEST

    def parts(x: Floats) -> Parts:
        larger = [(replace(fit.state.model, x=x), np.arange(len(x)))]
        return lambda: larger

    return form_test(fit, fit.beta, parts)


def form_test(plain: CoxFit, beta: Floats, parts: Callable[[Floats], Parts]) -> ChiSquareTest:
    """The likelihood ratio for adding the groups. `parts` gives the likelihood of any terms in the order of `plain`."""
    raw, size = plain.terms.x, beta.size
    if len(plain.terms.blocks) == 1 and all(((row == 0) | (row == 1)).all() for row in raw) and raw.sum(0).max() <= 1:
        return NO_TEST  # one factor already gives each group its own risk
    x = np.vstack([plain.state.model.x, _indicators(plain.state.model.x, beta, plain.count)])
    start = np.append(beta, np.zeros(len(x) - size))
    likelihood = parts(x)
    first = loglik, _, information = summed(likelihood, start)
    kept = list(range(size))
    for added in range(size, len(x)):
        known = information[added, kept] @ np.linalg.solve(information[np.ix_(kept, kept)], information[kept, added])
        if information[added, added] - known > 1e-8 * max(information[added, added], 1.0):
            kept.append(added)
    if len(kept) == size:
        return NO_TEST

    def objective(part: Floats) -> tuple[float, Floats, Floats]:
        point = np.zeros(len(x))
        point[kept] = part
        value, score, curvature = first if np.array_equal(point, start) else summed(likelihood, point)
        return value, score[kept], curvature[np.ix_(kept, kept)]

    # A group with no failures has an infinite coefficient, but the likelihood still has its bound.
    peak = maximise(objective, start[kept], tolerance=1e-5)
    return ChiSquareTest.of_likelihoods(peak.value, loglik, len(kept) - size)


def _indicators(x: Floats, beta: Floats, count: Floats) -> Floats:
    risk = np.zeros(count.size)
    for coefficient, values in zip(beta, x, strict=True):  # a matrix product may round equal rows differently
        risk += coefficient * values
    order = np.argsort(risk)
    cuts = risk[order[np.searchsorted(np.cumsum(count[order]), count.sum() * np.array([0.25, 0.5, 0.75]))]]
    return (np.searchsorted(cuts, risk) == np.arange(1, 4)[:, None]).astype(float)


def departure_matters(test: ChiSquareTest, failures: float) -> bool:
    """The statistic is about the failures times the mean square by which the log hazard is off."""
    return test.p_value < 0.01 and test.statistic - test.df > LEAST_DEPARTURE**2 * failures
