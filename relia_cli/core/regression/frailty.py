"""Cox's model with an unseen multiplier of the hazard, shared by a cluster or each unit's own.

Newton's method runs on the whole likelihood: it needs the information anyway, and EM creeps when θ is large.
"""

from typing import Any

import numpy as np

from relia_cli.core.arrays import Floats, Ints, sum_by
from relia_cli.core.confidence import Confidence
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.lifetimes.product_limit import SurvivalCurve
from relia_cli.core.numerics.conjugate_gradients import conjugate_gradients
from relia_cli.core.numerics.jets import Jet
from relia_cli.core.numerics.maximiser import Optimum, maximise
from relia_cli.core.numerics.profile import profile_limit
from relia_cli.core.regression.bordered import Bordered, covariance_of, refuse_unsettled
from relia_cli.core.regression.coefficients import ChiSquareTest, Coefficients
from relia_cli.core.regression.cox import fit_cox
from relia_cli.core.regression.frailty_laws import LAWS, FrailtyLaw
from relia_cli.core.regression.partial_likelihood import weighted_gram
from relia_cli.core.regression.timeline import Timeline, step_curve
from relia_cli.core.terms import Terms
from relia_cli.errors import InputError, NoEstimate, require_choice
from relia_cli.frozen import Frozen

LARGEST_THETA = 100.0


class _Likelihood:
    """Its parameters are β, √θ unless θ is held, and the log jumps. In √θ a peak at θ = 0 is an ordinary peak."""

    def __init__(self, lives: Lifetimes, x: Floats, cluster: Ints | None, law: FrailtyLaw) -> None:
        self.timeline, self.x, self.law = Timeline.of(lives), x, law
        # Without clusters, a row with a count stands for so many clusters of one.
        self.cluster = np.arange(lives.time.size) if cluster is None else cluster
        self.members = np.ones(lives.time.size) if cluster is None else lives.count
        self.copies = lives.count if cluster is None else np.ones(cluster.max() + 1)
        self.failures = self._by_cluster(self.members * lives.failed)
        self.failed_terms = x @ lives.failure_count

    def _by_cluster(self, values: Floats) -> Floats:
        return sum_by(self.cluster, values)

    def parts(self, beta: Floats, root: float, log_jumps: Floats) -> tuple[Floats, Floats, Jet]:
        """Each row's risk and cumulative hazard, and each cluster's log likelihood."""
        risk = self.members * np.exp(beta @ self.x)
        hazard = risk * self.timeline.while_at_risk(np.exp(log_jumps))
        spread, total = Jet.variable("root", np.float64(root)), Jet.variable("H", self._by_cluster(hazard))
        return risk, hazard, self.law.log_moment(total, spread * spread, self.failures) * self.copies

    def __call__(self, point: Floats, held_root: float | None) -> tuple[float, Floats, Bordered]:
        timeline, x, cluster, size = self.timeline, self.x, self.cluster, len(self.x)
        beta, log_jumps = point[:size], point[-timeline.time.size :]
        risk, hazard, clusters = self.parts(beta, point[size] if held_root is None else held_root, log_jumps)
        jumps, mean, variance = np.exp(log_jumps), -clusters.first["H"][cluster], clusters.second["H", "H"]
        value = timeline.failures @ log_jumps + beta @ self.failed_terms + clusters.value.sum()

        def over_times(per_row: Floats) -> Floats:
            return jumps * timeline.at_risk(risk * per_row)

        expected = over_times(mean)
        moved = np.array([self._by_cluster(hazard * term) for term in x]).reshape(size, variance.size)
        score = self.failed_terms - x @ (mean * hazard)
        corner = weighted_gram(x, mean * hazard) - weighted_gram(moved, variance)
        edge = [over_times(mean * term - (variance * own)[cluster]) for term, own in zip(x, moved, strict=True)]
        if held_root is None:
            mixed = -clusters.second["H", "root"]
            score, side = np.append(score, clusters.first["root"].sum()), (moved @ mixed)[:, None]
            corner = np.block([[corner, side], [side.T, -clusters.second["root", "root"].sum()]])
            edge.append(over_times(mixed[cluster]))

        def times(change: Floats) -> Floats:
            of_clusters = self._by_cluster(risk * timeline.while_at_risk(jumps * change))
            return expected * change - over_times((variance * of_clusters)[cluster])

        information = Bordered(
            corner,
            np.array(edge).reshape(-1, jumps.size),
            lambda targets: conjugate_gradients(times, lambda residual: residual / expected, targets),
        )
        return value + timeline.breslow_constant, np.append(score, timeline.failures - expected), information

    def peak(self, start: Floats, held_root: float | None, tolerance: float = 1e-6) -> Optimum:
        return maximise(lambda point: self(point, held_root), start, tolerance=tolerance, longest_step=10.0)


class FrailtyFit(Frozen):
    """`point` holds β on the scale of the standardised terms, then the log jumps of the baseline at their centre."""

    likelihood: _Likelihood
    centre: Floats
    scale: Floats
    point: Floats
    theta: float
    root_se: float
    estimated: bool
    coefficients: Coefficients
    loglik: float
    loglik_ph: float

    @property
    def clusters(self) -> float:
        return float(self.likelihood.copies.sum())

    @property
    def test(self) -> tuple[float, float]:
        """The likelihood ratio against θ = 0, with half the chi-square tail as θ cannot be negative."""
        if not self.estimated:
            return np.nan, np.nan
        test = ChiSquareTest.of_likelihoods(self.loglik, self.loglik_ph, 1)
        return test.statistic, test.p_value / 2

    def _clusters(self, point: Floats, root: float) -> Jet:
        return self.likelihood.parts(point[: self.scale.size], root, point[self.scale.size :])[2]

    def frailties(self) -> Floats:
        """The posterior mean of each cluster's multiplier."""
        return -self._clusters(self.point, np.sqrt(self.theta)).first["H"] / self.likelihood.copies

    def survival(self, x: Floats) -> SurvivalCurve:
        """For a unit of a new cluster."""
        timeline, size = self.likelihood.timeline, self.scale.size
        hazard = np.cumsum(np.exp(self.point[size:] + self.point[:size] @ ((x - self.centre) / self.scale)))
        marginal = self.likelihood.law.transform(Jet(np.minimum(hazard, 1e300)), Jet(self.theta))
        return step_curve(timeline.time, np.exp(-marginal.value), timeline.end)

    def theta_limits(self, confidence: Confidence, shortfall: float = 0.0) -> tuple[Any, Any]:
        """By profile likelihood. An upper limit beyond `LARGEST_THETA` is NaN. See `few_clusters_shortfall`."""
        if not self.estimated:
            return np.nan, np.nan
        lower, upper = 0.0, np.nan
        if confidence.sided != "upper" and self.test[0] > confidence.z**2:
            lower = self._limit(confidence.z, 0.0)
        if confidence.sided != "lower" and self.theta < LARGEST_THETA:
            upper = self._limit(confidence.z + shortfall, np.sqrt(LARGEST_THETA))
        return confidence.limits(lower, upper)

    def _limit(self, z: float, far: float) -> float:
        """Searched in √θ; NaN if `far` is inside."""
        best, point = float(np.sqrt(self.theta)), self.point

        def distance_at(root: float) -> tuple[float, float | None]:
            nonlocal point
            root = max(root, 1e-6)
            if not (peak := self.likelihood.peak(point, root, 1e-5)).converged:
                return np.nan, None
            point, distance = peak.point, np.sqrt(max(2 * (self.loglik - peak.value), 0.0))
            return distance, -self._clusters(point, root).first["root"].sum() / distance if distance > 0 else None

        root = profile_limit(distance_at, best, far, z, best + np.sign(far - best) * z * min(self.root_se, 0.25), 1e-3)
        return np.nan if root == far > 0 else root**2


def fit_frailty(
    lives: Lifetimes, terms: Terms, cluster: Ints | None = None, law: str = "gamma", theta: float | None = None
) -> FrailtyFit:
    """Maximise over θ ≥ 0 unless it is given. `cluster` holds codes from 0; without it each unit is a cluster."""
    require_frailty_data(lives, terms, cluster, law, theta)
    x, centre, scale = terms.standardised()
    beta = fit_cox(lives, terms, ties="breslow").beta if len(terms) else np.zeros(0)
    likelihood, size = _Likelihood(lives, x, cluster, LAWS[law]), beta.size
    timeline = likelihood.timeline
    start = np.append(beta, np.log(timeline.failures) - timeline.log_at_risk(lives.count, beta @ x))
    loglik_ph, _, information = likelihood(start, 0.0)
    peak, names = Optimum(start, loglik_ph, information, True, np.zeros(start.size, bool)), list(terms.names)
    if theta:
        peak = likelihood.peak(start, np.sqrt(theta))
    elif theta is None:
        free = _free_peak(likelihood, start, loglik_ph, thorough=cluster is None)
        if free is not None:
            peak, names = free, [*names, "theta"]
    refuse_unsettled(peak, names, "Fix the frailty's variance with `theta`, or use fewer terms.")
    covariance = covariance_of(peak.information.profile_information(), names, ends_in_root=len(names) > size)
    point, found, root_se = peak.point, theta or 0.0, np.inf
    if len(names) > size:
        point, found, root_se = np.delete(point, size), point[size] ** 2, np.sqrt(covariance[size, size])
    coefficients = Coefficients(terms.names, point[:size] / scale, covariance[:size, :size] / scale / scale[:, None])
    return FrailtyFit(
        likelihood, centre, scale, point, found, root_se, theta is None, coefficients, peak.value, loglik_ph
    )


def _free_peak(likelihood: _Likelihood, cox: Floats, loglik_ph: float, thorough: bool) -> Optimum | None:
    """The peak with θ free; None if it is at 0. Without clusters there may be a second peak, further out."""
    size = len(likelihood.x)
    for root in (0.7, 2.0)[: 1 + thorough]:
        start = likelihood.peak(cox, root, 0.3).point
        peak = likelihood.peak(np.insert(start, size, root), None)
        if peak.value > loglik_ph + 1e-9 + 1e-13 * abs(loglik_ph) and abs(peak.point[size]) > 1e-5:
            return peak
    if likelihood(np.insert(cox, size, 1e-6), None)[1][size] > 1e-12:  # the likelihood does rise from 0
        peak = likelihood.peak(np.insert(cox, size, 0.01), None)
        return peak if peak.value > loglik_ph + 1e-9 else None
    return None


def require_frailty_data(lives: Lifetimes, terms: Terms, cluster: Ints | None, law: str, theta: float | None) -> None:
    require_choice("law", law, ("gamma", "invgauss"))
    if cluster is None and not len(terms):
        raise InputError(
            "with no covariates and no clusters the baseline absorbs any frailty. Give `cluster` or `covariates`."
        )
    lives.require_right_censored("A frailty model")
    lives.require_failures()
    if cluster is not None and theta is None and not cluster.any():
        raise NoEstimate("there is only one cluster, so their spread cannot be estimated. Check `cluster`.")


def few_clusters_shortfall(terms: Terms, cluster: Ints) -> float:
    """How far the root of θ's likelihood ratio runs low on average; the upper limit goes that much further.

    It is the figure for the variance of k normal values about p fitted means, (p + 2/3)/√(2(k − 1)). The baseline is
    one such mean, and each term counts by the share of its variance that lies between the clusters. Small
    clusters often give θ = 0, which stops the root short; the cap for that was set by simulation.
    """
    size = np.bincount(cluster)
    between = sum(float((sum_by(cluster, x) ** 2 / size).sum()) / x.size for x in terms.standardised()[0])
    return float(min((5 / 3 + between) / np.sqrt(2 * max(size.size - 1, 1)), 0.075 * np.sqrt(size.mean())))
