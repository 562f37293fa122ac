"""Frailty that a cluster shares only in part, and frailty with grouped times."""

from dataclasses import field, replace
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from relia_cli.core.arrays import Bools, Floats, Ints
from relia_cli.core.confidence import Confidence
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.lifetimes.product_limit import SurvivalCurve
from relia_cli.core.numerics.jets import Jet
from relia_cli.core.numerics.maximiser import Optimum, maximise
from relia_cli.core.numerics.profile import profile_limit
from relia_cli.core.numerics.tails import chi_square_tail
from relia_cli.core.regression.bordered import Bordered, covariance_of, damped_solver, refuse_unsettled
from relia_cli.core.regression.coefficients import Coefficients
from relia_cli.core.regression.cox import fit_cox
from relia_cli.core.regression.frailty import LARGEST_THETA, require_frailty_data
from relia_cli.core.regression.frailty_laws import LAWS
from relia_cli.core.regression.mixing import Members, Mixed, correlated, grouped
from relia_cli.core.regression.timeline import Timeline, step_curve
from relia_cli.core.terms import Terms
from relia_cli.errors import NoEstimate
from relia_cli.frozen import Frozen

_STEP = 1e-4
_THETA, _RHO = 0, 1
_MOST_REACHES = 20.0


class _Likelihood:
    """A point is β, √θ, arcsin √ρ and the log jumps. On these scales a peak on a bound is an ordinary peak."""

    def __init__(self, lives: Lifetimes, x: Floats, cluster: Ints | None, law: str, is_grouped: bool) -> None:
        self.timeline = timeline = Timeline.of(lives)
        self.law, self.is_grouped, self.size = law, is_grouped, len(x)
        # An interval that nobody outlives has an infinite jump, and says nothing of the rest.
        self.certain = is_grouped & (timeline.at_risk(lives.count) == timeline.failures)
        failed = np.flatnonzero(lives.failed)
        failed = failed[~self.certain[timeline.exit[failed] - 1]]
        if not failed.size:
            raise NoEstimate("all units fail in one interval, so grouped times say nothing. Check the times.")
        if cluster is None:
            self.members = Members(np.arange(lives.time.size), np.ones(lives.time.size), lives.count, failed)
        else:
            self.members = Members(cluster, lives.count, np.ones(cluster.max() + 1), failed)
        outlived = timeline.exit - (lives.failed & is_grouped)
        own_start = outlived[failed] if is_grouped else timeline.entry[failed]
        self.stays = replace(
            timeline, entry=np.append(timeline.entry, own_start), exit=np.append(outlived, timeline.exit[failed])
        )
        self.x = np.hstack([x, x[:, failed]])
        self.linear = np.concatenate([x @ lives.failure_count, [0, 0], timeline.failures]) * (not is_grouped)
        self.constant = 0.0 if is_grouped else timeline.breslow_constant

    def _mixed(self, hazards: Floats, spread: Floats) -> Mixed:
        if self.is_grouped:
            return grouped(self.members, hazards, spread[_THETA] ** 2, self.law)
        return correlated(self.members, hazards, spread[_THETA] ** 2, np.sin(spread[_RHO]) ** 2)

    def at(self, point: Floats) -> tuple[float, Mixed, Floats, Floats]:
        """The log likelihood, the clusters' part of it, and each stay's risk and hazard."""
        risk, log_jumps = np.exp(point[: self.size] @ self.x), point[self.size + 2 :]
        hazards = risk * self.stays.while_at_risk(np.exp(log_jumps))
        mixed = self._mixed(hazards, point[self.size : self.size + 2])
        pinned = log_jumps[self.certain]  # held at 0 by a penalty, as they have no finite estimate
        return mixed.value + self.linear @ point + self.constant - pinned @ pinned / 2, mixed, risk, hazards

    def moving(self, free: Bools) -> Bools:
        return np.concatenate([np.ones(self.size, bool), free, np.ones(self.timeline.time.size, bool)])

    def _in_spread(self, hazards: Floats, spread: Floats, free: Bools, middle: float) -> tuple[Floats, Floats, Floats]:
        """By differences, as the nodes move with θ and ρ: the slopes in them, the curvatures, and the mixed ones."""
        steps = _STEP * np.eye(2)[free]
        values, mixed = np.empty((2, len(steps))), np.zeros((len(steps), hazards.size))
        for side, sign in enumerate((1, -1)):
            for at, step in enumerate(steps):
                there = self._mixed(hazards, spread + sign * step)
                values[side, at] = there.value - middle
                mixed[at] += sign * there.slope / (2 * _STEP)
        second = np.diag(values.sum(axis=0))
        for one, other in combinations(range(len(steps)), 2):
            both = sum(self._mixed(hazards, spread + sign * steps.sum(axis=0)).value - middle for sign in (1, -1))
            second[one, other] = second[other, one] = (both - second.trace()) / 2
        return (values[0] - values[1]) / (2 * _STEP), second / _STEP**2, mixed

    def derivatives(self, point: Floats, free: Bools) -> tuple[float, Floats, Bordered]:
        (value, mixed, risk, hazards), x, size = self.at(point), self.x, self.size
        log_jumps = point[size + 2 :]
        jumps = np.exp(log_jumps)

        def over_times(per_stay: Floats) -> Floats:
            return jumps * self.stays.at_risk(risk * per_stay)

        slope, second, crossed = self._in_spread(hazards, point[size : size + 2], free, mixed.value)
        pulls = np.array([*(mixed.bend(hazards * term) + mixed.slope * term for term in x), *crossed])
        pulls = pulls.reshape(-1, hazards.size)
        corner = np.zeros((len(pulls), len(pulls)))
        corner[:, :size], corner[size:, size:] = -pulls @ (x * hazards).T, -second
        corner[:size, size:] = corner[size:, :size].T
        of_jumps = over_times(mixed.slope)

        def times(change: Floats) -> Floats:
            bent = mixed.bend(risk * self.stays.while_at_risk(jumps * change))
            return (self.certain - of_jumps) * change - over_times(bent)

        edge = np.array([-over_times(pull) for pull in pulls]).reshape(-1, jumps.size)
        score = np.concatenate([x @ (mixed.slope * hazards), slope, of_jumps - self.certain * log_jumps])
        information = Bordered(corner, edge, damped_solver(times, self.timeline.failures))
        return value, score + self.linear[self.moving(free)], information

    def peak(self, start: Floats, free: Bools, tolerance: float = 1e-4, held_term: int | None = None) -> Optimum:
        """`free` says which of θ and ρ move. The peak's point is whole; its information is for what moves."""
        moving = self.moving(free)

        def whole(part: Floats) -> Floats:
            point = start.copy()
            point[moving] = part
            return point

        def objective(part: Floats) -> tuple[float, Floats, Bordered]:
            value, score, information = self.derivatives(whole(part), free)
            if (at := held_term) is not None:
                score[at] = information.edge[at] = information.corner[at] = information.corner[:, at] = 0
                information.corner[at, at] = 1
            return value, score, information

        peak = maximise(objective, start[moving], tolerance=tolerance, longest_step=2.0, iterations=80)
        point = whole(peak.point)
        value, settled = self.at(point)[0], peak.converged and abs(point[self.size]) < 10 * np.sqrt(LARGEST_THETA)
        return replace(peak, point=point, value=value, converged=settled)


class MixedFrailtyFit(Frozen):
    """`free` says whether θ and ρ were estimated. It answers as a `FrailtyFit` does."""

    likelihood: _Likelihood
    centre: Floats
    scale: Floats
    peak: Optimum
    free: Bools
    coefficients: Coefficients
    loglik_ph: float
    _rho_limits: dict[float, list[float]] = field(default_factory=dict)

    @property
    def loglik(self) -> float:
        return self.peak.value

    @property
    def estimated(self) -> bool:
        return bool(self.free[_THETA])

    @property
    def theta(self) -> float:
        return float(f"{self.peak.point[self.scale.size] ** 2:.15g}")

    @property
    def rho(self) -> float:
        """With no frailty there is no correlation to estimate."""
        if self.theta == 0 and self.free[_RHO]:
            return np.nan
        return round(float(np.sin(self.peak.point[self.scale.size + _RHO]) ** 2), 10)

    @property
    def clusters(self) -> float:
        return float(self.likelihood.members.copies.sum())

    @property
    def test(self) -> tuple[float, float]:
        """Against θ = 0. A free ρ makes two variances that cannot be negative; the tail is Kodde and Palm's bound."""
        if not self.estimated:
            return np.nan, np.nan
        statistic = max(2 * (self.loglik - self.loglik_ph), 0.0)
        return statistic, (chi_square_tail(statistic, 1) + self.free[_RHO] * chi_square_tail(statistic, 2)) / 2

    def frailties(self) -> Floats:
        """The expected multiplier of a further unit of each cluster."""
        return self.likelihood.at(self.peak.point)[1].frailty

    def survival(self, x: Floats) -> SurvivalCurve:
        likelihood, point, size = self.likelihood, self.peak.point, self.scale.size
        hazard = np.cumsum(np.exp(point[size + 2 :] + point[:size] @ ((x - self.centre) / self.scale)))
        marginal = LAWS[likelihood.law].transform(Jet(np.minimum(hazard, 1e300)), Jet(self.theta))
        survival = np.exp(-marginal.value) * (np.cumsum(likelihood.certain) == 0)
        return step_curve(likelihood.timeline.time, survival, likelihood.timeline.end)

    def theta_limits(self, confidence: Confidence, shortfall: float = 0.0) -> tuple[Any, Any]:
        if not self.estimated:
            return np.nan, np.nan
        lower, upper, far = 0.0, np.nan, np.sqrt(LARGEST_THETA)
        if confidence.sided != "upper" and self.test[0] > confidence.z**2:
            lower = self._limit(_THETA, confidence.z, 0.0) ** 2
        if confidence.sided != "lower" and self.theta < LARGEST_THETA:
            root = self._limit(_THETA, confidence.z + shortfall, far)
            upper = root**2 if root < far else np.nan
        return confidence.limits(lower, upper)

    def rho_limits(self, confidence: Confidence) -> tuple[Any, Any]:
        if not self.free[_RHO]:
            return np.nan, np.nan
        if self.theta == 0 or self.test[0] <= confidence.z**2:  # θ = 0 is within the limits, and there any ρ will do
            return confidence.limits(0.0, 1.0)
        if confidence.z not in self._rho_limits:
            ends = [np.sin(self._limit(_RHO, confidence.z, far)) ** 2 for far in (0.0, np.pi / 2)]
            self._rho_limits[confidence.z] = ends
        return confidence.limits(*self._rho_limits[confidence.z])

    @np.errstate(all="ignore")
    def coefficient_limits(self, confidence: Confidence) -> tuple[Floats, Floats]:
        """The wider of Wald's and the profile's. Wald's overlook how a larger θ would steepen every effect."""
        terms = range(self.scale.size)
        lower, upper = (np.array([self._term_limit(term, way * confidence.z) for term in terms]) for way in (-1, 1))
        return confidence.limits(lower, upper)

    def _term_limit(self, term: int, z: float) -> float:
        point, best = self.peak.point, float(self.coefficients.estimate[term])
        reach = z * float(self.coefficients.se[term])  # from the estimate to Wald's limit

        def distance_at(reaches: float) -> tuple[float, None]:
            nonlocal point
            start = _off_the_bounds(point, self.scale.size, self.free)
            start[term] = (best + reaches * reach) * self.scale[term]
            peak = self.likelihood.peak(start, self.free, 1e-2, held_term=term)
            point = peak.point
            return self._distance_to(peak), None

        found = profile_limit(distance_at, 0.0, _MOST_REACHES, abs(z), 1.0, 5e-3)
        return best + reach * max(found, 1.0) if found < _MOST_REACHES else np.nan

    def _distance_to(self, peak: Optimum) -> float:
        """The root of the likelihood ratio against a constrained peak; NaN if that was not found."""
        return np.sqrt(max(2 * (self.loglik - peak.value), 0.0)) if peak.converged else np.nan

    def rho_is_vague(self, level: float, width: float) -> bool:
        """Whether its limits are wider than this. A small standard error settles that with no profile."""
        if not self.free[_RHO] or (self.test[0] > 50 and 0 < self._columns[_RHO, self.scale.size + _RHO] < 0.05**2):
            return False
        lower, upper = self.rho_limits(Confidence(level))
        return not upper - lower <= width

    @cached_property
    def _columns(self) -> Floats:
        """The covariance of the whole point with √θ and with arcsin √ρ."""
        columns, moving = np.zeros((2, self.peak.point.size)), self.likelihood.moving(self.free)
        for which in np.flatnonzero(self.free & (self.theta > 0)):
            unit = np.arange(moving.size) == self.scale.size + which
            columns[which, moving] = self.peak.information.newton_step(unit[moving].astype(float))[0]
        return columns

    def _limit(self, which: int, z: float, far: float) -> float:
        """`far` if that is inside."""
        at, free, column = self.scale.size + which, self.free & (np.arange(2) != which), self._columns[which]
        point, best = self.peak.point, float(self.peak.point[at])
        if abs(far - best) < 1e-4:
            return far
        regular = 0 < column[at] < 0.25**2
        heading = column / column[at] if regular else np.zeros(column.size)

        def distance_at(guess: float) -> tuple[float, None]:
            nonlocal point
            start = point + heading * (guess - point[at])
            start[at] = guess
            peak = self.likelihood.peak(_off_the_bounds(start, self.scale.size, free), free, 1e-2)
            point = peak.point
            return self._distance_to(peak), None

        guess = best + np.sign(far - best) * z * (np.sqrt(column[at]) if regular else 0.25)
        return profile_limit(distance_at, best, far, z, guess, 5e-3)


def _off_the_bounds(point: Floats, size: int, free: Bools) -> Floats:
    """On a bound the slope is 0 by symmetry, so a search that starts there would stay."""
    point = point.copy()
    if free[_THETA]:
        point[size] = max(point[size], 0.1)
    if free[_RHO]:
        point[size + _RHO] = np.clip(point[size + _RHO], 0.1, np.pi / 2 - 0.1)
    return point


def fit_grouped_frailty(
    lives: Lifetimes, terms: Terms, cluster: Ints | None = None, law: str = "gamma", theta: float | None = None
) -> MixedFrailtyFit:
    """Each failure lies between its time and the failure time before it."""
    return _fit(lives, terms, cluster, law, theta, 1.0, is_grouped=True)


def fit_correlated_frailty(
    lives: Lifetimes, terms: Terms, cluster: Ints, theta: float | None = None, rho: float | None = None
) -> MixedFrailtyFit:
    """A unit's gamma frailty is its cluster's part plus its own; ρ is the correlation within a cluster."""
    if not len(terms) and theta is None and rho is None:
        raise NoEstimate("with no covariates, θ can hardly be told from ρ. Give `covariates`, or fix `theta` or `rho`.")
    if rho is None and not cluster.any():
        raise NoEstimate("there is only one cluster, so the correlation cannot be estimated. Check `cluster`.")
    if rho is None and cluster.max() + 1 == lives.units:
        raise NoEstimate("each cluster has one unit, so there is no correlation to estimate. Check `cluster`.")
    return _fit(lives, terms, cluster, "gamma", theta, rho, is_grouped=False)


@np.errstate(all="ignore")
def _fit(
    lives: Lifetimes,
    terms: Terms,
    cluster: Ints | None,
    law: str,
    theta: float | None,
    rho: float | None,
    is_grouped: bool,
) -> MixedFrailtyFit:
    require_frailty_data(lives, terms, cluster, law, theta)
    (x, centre, scale), size = terms.standardised(), len(terms)
    beta = fit_cox(lives, terms, ties="efron" if is_grouped else "breslow").beta if size else np.zeros(0)
    likelihood, held = _Likelihood(lives, x, cluster, law, is_grouped), np.zeros(2, bool)
    log_jumps = np.log(likelihood.timeline.failures) - likelihood.timeline.log_at_risk(lives.count, beta @ x)
    start = np.concatenate([beta, [0.0, np.arcsin(np.sqrt(0.5 if rho is None else rho))], log_jumps])
    peak = plain = likelihood.peak(start, held)
    free, names = np.array([theta is None, rho is None]), list(terms.names)
    refuse_unsettled(plain, names, "Use fewer terms.")
    if theta != 0:
        start = plain.point.copy()
        start[size] = 0.7 if theta is None else np.sqrt(theta)
        found = likelihood.peak(likelihood.peak(start, held, 0.3).point, free)
        if theta or found.value > plain.value + 1e-6 + 1e-9 * lives.failures:
            peak, names = found, names + [name for name, moves in zip(("theta", "rho"), free, strict=True) if moves]
            if peak.converged and not (peak.point[size] > 0 and 0 <= peak.point[size + _RHO] <= np.pi / 2):
                # The search crossed a bound, to a mirror image of the peak.
                peak.point[size : size + 2] = abs(peak.point[size]), np.arcsin(abs(np.sin(peak.point[size + _RHO])))
                peak = replace(peak, information=likelihood.derivatives(peak.point, free)[2])
    refuse_unsettled(peak, names, "Fix the frailty's variance with `theta`, or use fewer terms.")
    information = peak.information.profile_information()
    side = information[:size, size:]
    profiled = information[:size, :size] - side @ np.linalg.pinv(information[size:, size:]) @ side.T
    covariance = covariance_of(profiled, terms.names) / scale / scale[:, None] if size else profiled
    coefficients = Coefficients(terms.names, peak.point[:size] / scale, covariance)
    return MixedFrailtyFit(likelihood, centre, scale, peak, free, coefficients, plain.value)
