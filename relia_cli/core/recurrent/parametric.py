"""Power-law (Crow-AMSAA), log-linear (Cox-Lewis) and homogeneous Poisson processes, by maximum likelihood."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from relia_cli.core.arrays import Bools, Floats, sum_by
from relia_cli.core.confidence import Confidence
from relia_cli.core.numerics.maximiser import maximise
from relia_cli.core.numerics.tails import chi_square_tail, student_two_sided_p, two_sided_p
from relia_cli.core.recurrent.histories import Histories
from relia_cli.core.recurrent.intensities import PARAMETERS, Parametric
from relia_cli.core.recurrent.likelihood import Evidence, log_factorials, pearson
from relia_cli.core.recurrent.prediction import CountLaw
from relia_cli.errors import NoEstimate, require_choice
from relia_cli.frozen import Frozen


class Estimate(NamedTuple):
    estimate: Any
    se: Any
    lower: Any
    upper: Any


class GoodnessOfFit(NamedTuple):
    statistic: float = math.nan
    df: float = math.nan
    p_value: float = math.nan


class ProcessFit(Frozen):
    """`covariance` is that of the log of the expected total and of the curve's shape, which the model keeps apart.

    The log of any rate or count then has the gradient (1, its mean clock − `centre`).
    """

    histories: Histories
    curve: Parametric
    centre: float
    covariance: Floats
    loglik: float
    gain: float  # in loglik, over a constant rate
    robust: bool
    jackknife: Floats | None = None  # if there, limits use it in place of `covariance`
    widening: float = 1.0

    @np.errstate(all="ignore")
    def adjusted(self, confidence: Confidence) -> "ProcessFit":
        """The same fit with limits for a few units: a one-step jackknife over the units, and Student's t."""
        histories, units = self.histories, self.histories.units
        scores = _unit_scores(histories, self.curve, self.centre)[: self.size]
        own = _unit_information(histories, self.curve, self.centre)[:, : self.size, : self.size]
        others = np.tensordot(histories.count, own, 1) - own
        moves = np.zeros((histories.count.size, 2))
        moves[:, : self.size] = (np.linalg.pinv(others, 1e-10) @ scores.T[:, :, None])[:, :, 0]
        moves -= histories.count @ moves / units
        jackknife = (moves.T * histories.count) @ moves * (units - 1) / units
        return replace(self, jackknife=jackknife, widening=confidence.widening(units - 1))

    @property
    def _covariance_of_limits(self) -> Floats:
        return self.covariance if self.jackknife is None else self.jackknife * self.widening**2

    @property
    def model(self) -> str:
        return self.curve.model

    @property
    def size(self) -> int:
        return len(PARAMETERS[self.model])

    @property
    def aic(self) -> float:
        return 2 * self.size - 2 * self.loglik

    @property
    def bic(self) -> float:
        return self.size * math.log(self.histories.events) - 2 * self.loglik if self.histories.events else math.nan

    @property
    def lr_p_value(self) -> float:
        return chi_square_tail(2 * self.gain, self.size - 1)

    @property
    def steepness(self) -> float:
        """Above 0 if the intensity rises."""
        return self.curve.shape - self.curve.is_power

    @property
    def trend_p_value(self) -> float:
        """The likelihood ratio's; but that trusts Poisson counts, so a robust fit uses Wald's."""
        if self.jackknife is not None:
            return student_two_sided_p(self.steepness / np.sqrt(self.jackknife[1, 1]), self.histories.units - 1)
        return two_sided_p(self.steepness / np.sqrt(self.covariance[1, 1])) if self.robust else self.lr_p_value

    def _log_variance(self, clock: Any, of_limits: bool = True) -> Any:
        (total, both), (_, shape) = self._covariance_of_limits if of_limits else self.covariance
        lever = clock - self.centre
        return np.maximum(total + 2 * lever * both + lever**2 * shape, 0)

    def _positive(self, value: Any, clock: Any, confidence: Confidence) -> Estimate:
        se, spread = (np.where(value == 0, 0.0, np.sqrt(self._log_variance(clock, wide))) for wide in (False, True))
        return Estimate(value, value * se, *confidence.log(value, spread))

    def _exact(self, span: Any, confidence: Confidence) -> Estimate:
        """A constant rate times `span`."""
        histories = self.histories
        stopped = histories.failure_truncated == histories.window_count.sum()
        lower, upper = confidence.poisson(histories.events, stopped)
        share = span / histories.exposure
        se = math.sqrt(histories.events) if histories.events else math.nan
        return Estimate(histories.events * share, se * share, *confidence.limits(lower * share, upper * share))

    @property
    def _has_exact_limits(self) -> bool:
        return self.size == 1 and not self.robust

    def intensity(self, time: Any, confidence: Confidence) -> Estimate:
        if self._has_exact_limits:
            return self._exact(np.ones_like(time, float), confidence)
        return self._positive(np.exp(self.curve.log_rate(time)), self.curve.clock(time), confidence)

    def cumulative(self, time: Any, confidence: Confidence) -> Estimate:
        """Λ, counted from age 0."""
        if self._has_exact_limits:
            return self._exact(np.asarray(time), confidence)
        return self._positive(self.curve.between(0.0, time), self.curve.moments(0.0, time)[0], confidence)

    def mtbf(self, time: Any, confidence: Confidence) -> tuple[Any, Any, Any]:
        return _inverted(1.0, self.intensity(time, _mirrored(confidence)))

    def cumulative_mtbf(self, time: Any, confidence: Confidence) -> tuple[Any, Any, Any]:
        return _inverted(time, self.cumulative(time, _mirrored(confidence)))

    def parameters(self, confidence: Confidence) -> dict[str, Estimate]:
        curve, shape_se = self.curve, math.sqrt(self.covariance[1, 1])
        spread = math.sqrt(self._covariance_of_limits[1, 1])
        if self.model == "homogeneous":
            return {"rate": self.intensity(self.histories.end, confidence)}
        if curve.is_power:
            beta = Estimate(curve.shape, shape_se, *confidence.log(curve.shape, spread / curve.shape))
            scale = self.cumulative(1.0, confidence)
            return {"beta": beta, "lambda": scale if 0 < scale.estimate < math.inf else Estimate(*[math.nan] * 4)}
        intercept, slope = curve.log_rate(0.0), curve.shape / curve.unit
        se, margin = (np.sqrt(self._log_variance(curve.clock(0.0), wide)) for wide in (False, True))
        return {
            "intercept": Estimate(intercept, se, *confidence.plain(intercept, margin)),
            "slope": Estimate(slope, shape_se / curve.unit, *confidence.plain(slope, spread / curve.unit)),
        }

    def time_to_target(self, mtbf: float) -> float:
        """The further time until the MTBF is at least this; NaN if never."""
        end = self.histories.end
        shortfall = float(self.curve.log_rate(end)) + math.log(mtbf)
        if shortfall <= 1e-12:
            return 0.0
        if self.steepness > -1e-12:
            return math.nan
        width = shortfall / -self.steepness
        return float(end * np.expm1(width)) if self.curve.is_power else width * self.curve.unit

    def expected_of_units(self) -> Floats:
        histories = self.histories
        return sum_by(histories.window_unit, self.curve.between(histories.window_start, histories.window_end))

    def forecast_of_units(self, span: float) -> Floats:
        return self.curve.between(self.histories.unit_end, self.histories.unit_end + span)

    def forecast(self, span: float, in_service: Bools | bool = True) -> CountLaw:
        """The whole fleet's events in the `span` that follows each unit's last window."""
        ends = self.histories.unit_end
        expected = self.histories.count * self.forecast_of_units(span) * in_service
        total = expected.sum()
        clock = (expected / total) @ self.curve.moments(ends, ends + span)[0] if total else self.centre
        return CountLaw(float(total), float(self._log_variance(clock)))

    @cached_property
    def goodness(self) -> GoodnessOfFit:
        """Pearson's chi-square over the intervals of counts, or over cells that expect equally many events."""
        histories = self.histories
        if histories.is_counts:
            cells = histories.cells
            observed, expected = cells.events, cells.units * self.curve.between(cells.start, cells.end)
        elif (size := min(10, int(histories.events // 5))) < 4:
            return GoodnessOfFit()
        else:
            line = histories.timeline
            each = np.where(line.at_risk[1:] > 0, self.curve.between(line.time[:-1], line.time[1:]), 0.0)
            due = np.cumsum(line.at_risk[1:] * each)
            cell = np.ceil(due[line.event_slot - 1] / due[-1] * size - 1e-9).astype(int).clip(1, size) - 1
            observed, expected = sum_by(cell, histories.weight, size), np.full(size, histories.events / size)
        df = observed.size - self.size
        if df < 1 or not histories.events:
            return GoodnessOfFit()
        statistic = pearson(observed, expected)
        return GoodnessOfFit(statistic, df, chi_square_tail(statistic, df))


def _mirrored(confidence: Confidence) -> Confidence:
    """A lower limit of an MTBF comes from the upper limit of a rate."""
    return replace(confidence, sided={"lower": "upper", "upper": "lower"}.get(confidence.sided, "two"))


def _inverted(span: Any, events: Estimate) -> tuple[Any, Any, Any]:
    return np.divide(span, events.estimate), np.divide(span, events.upper), np.divide(span, events.lower)


@np.errstate(all="ignore")
def fit_process(histories: Histories, model: str, robust: bool = False) -> ProcessFit:
    """`robust` takes the covariance from the spread of the units' scores, with no small-sample factor.

    `model` is homogeneous, power-law or log-linear. The result has `loglik`, and `parameters(confidence)`, which gives
    each one's estimate, se and limits by name.
    """
    require_choice("model", model, PARAMETERS)
    if model != "homogeneous" or robust:
        histories.need_events()
    evidence = _evidence(histories)
    curve = level = Parametric("homogeneous", origin=histories.end, unit=histories.end - histories.start)
    shape_variance = 0.0
    if model != "homogeneous":
        curve, shape_variance = _best_shape(evidence, replace(level, model=model))
    loglik = evidence.loglik(curve)
    if histories.is_counts:
        loglik -= log_factorials(histories.number, histories.window_count[histories.window])
    gain = float(evidence.profile(curve) - evidence.profile(level))
    centre = _clock_of_exposure(evidence, curve)[0]
    covariance = np.diag([np.divide(1, evidence.total), shape_variance])
    curve = replace(curve, level=evidence.log_scale(curve))
    if robust:
        scores = _unit_scores(histories, curve, centre)
        covariance = covariance @ ((scores * histories.count) @ scores.T) @ covariance
        if not covariance[0, 0] * evidence.total > 1e-20:
            raise NoEstimate(
                "`robust` measures how units differ, and these do not: there is one, or each has just the events "
                "expected of it. Leave the flag out."
            )
    return ProcessFit(histories, curve, centre, covariance, loglik, gain, robust)


def rank_processes(histories: Histories, robust: bool = False) -> list[ProcessFit]:
    """The models that have an estimate, least AIC first."""
    histories.need_events()
    fits = [fit_process(histories, "homogeneous", robust)]
    for model in ("power-law", "log-linear"):
        try:
            fits.append(fit_process(histories, model, robust))
        except NoEstimate:
            continue
    return sorted(fits, key=lambda fit: fit.size - fit.gain)


def _evidence(histories: Histories) -> Evidence:
    pairs, which = np.unique(histories.window_start + 1j * histories.window_end, return_inverse=True)
    windows = pairs.real, pairs.imag, sum_by(which, histories.window_count)
    if not histories.is_counts:
        return Evidence(histories.time, histories.weight, None, *windows)
    cells, seen = histories.cells, histories.cells.events > 0
    return Evidence(cells.end[seen], cells.events[seen], cells.start[seen], *windows)


def _clock_of_exposure(evidence: Evidence, curve: Parametric) -> tuple[float, float]:
    """The mean and variance of the clock at an event anywhere in the windows."""
    share = evidence.units * np.exp(curve.log_mass(evidence.start, evidence.end) - evidence.log_exposure(curve))
    mean, variance = curve.moments(evidence.start, evidence.end)
    centre = float(share @ mean)
    return centre, float(share @ (variance + (mean - centre) ** 2))


def _clock_of_events(curve: Parametric, since: Floats | None, time: Floats) -> tuple[Floats, Floats]:
    return (curve.clock(time), np.zeros(time.size)) if since is None else curve.moments(since, time)


def _best_shape(evidence: Evidence, base: Parametric) -> tuple[Parametric, float]:
    """The curve and the variance of its shape. The search is over ln β or asinh(slope), where 1 is a large step."""
    shape_at, slope_at = (np.exp, np.exp) if base.is_power else (np.sinh, np.cosh)

    def derivatives(curve: Parametric) -> tuple[float, float]:
        centre, spread = _clock_of_exposure(evidence, curve)
        clock, variance = _clock_of_events(curve, evidence.since, evidence.time)
        share = evidence.events / evidence.total
        return float(share @ (clock - centre)), spread - float(share @ variance)

    def objective(point: Floats) -> tuple[float, Floats, Floats]:
        shape, slope = shape_at(point[0]), slope_at(point[0])
        curve = replace(base, shape=float(shape))
        score, information = derivatives(curve)
        value = float(evidence.profile(curve)) / evidence.total
        return value, np.array([score * slope]), np.array([[information * slope**2 - score * shape]])

    # Late, short windows call for a steep power law, and the likelihood is too flat at β = 1 to show the way.
    start = max(0.0, -np.log(base.width(evidence.start.min(), base.origin))) if base.is_power else 0.0
    peak = maximise(objective, [start], tolerance=1e-9)
    curve = replace(base, shape=float(shape_at(peak.point[0])))
    information = derivatives(curve)[1]
    if not (peak.converged and information * slope_at(peak.point[0]) ** 2 * evidence.total > 1e-8):
        raise NoEstimate(
            "the {} likelihood has no maximum: it keeps rising, as when the events lie at one end of the time "
            "observed, or is flat, as with one interval. Use `model=homogeneous`, or another model.",
            base.model,
        )
    return curve, 1 / (information * evidence.total)


def _unit_scores(histories: Histories, curve: Parametric, centre: float) -> Floats:
    windows = histories.window_start, histories.window_end
    expected, window_lever = curve.between(*windows), curve.moments(*windows)[0] - centre
    lever = _clock_of_events(curve, histories.since, histories.time)[0] - centre
    return np.array(
        [
            histories.per_unit(histories.number) - sum_by(histories.window_unit, expected),
            histories.per_unit(histories.number * lever) - sum_by(histories.window_unit, expected * window_lever),
        ]
    )


def _unit_information(histories: Histories, curve: Parametric, centre: float) -> Floats:
    """Units × 2 × 2: each one's part of the information on the level and the shape."""
    windows = histories.window_start, histories.window_end
    expected, (clock, variance) = curve.between(*windows), curve.moments(*windows)
    lever = clock - centre
    level, both, shape = (sum_by(histories.window_unit, expected * x) for x in (1.0, lever, lever**2 + variance))
    shape = shape - histories.per_unit(histories.number * _clock_of_events(curve, histories.since, histories.time)[1])
    return np.array([[level, both], [both, shape]]).transpose(2, 0, 1)
