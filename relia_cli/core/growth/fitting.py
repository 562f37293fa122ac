"""Fits a growth model by maximum likelihood, or by the least squares of Malaiya, Karunanithi and Verma (1990)."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.core.growth.models import MODELS, Model, PowerOfTime
from relia_cli.core.growth.record import FEWEST_FAILURES, FEWEST_POINTS, FailureRecord
from relia_cli.core.numerics.maximiser import maximise
from relia_cli.core.recurrent.likelihood import Evidence, Shape, log_factorials
from relia_cli.errors import NoEstimate, require_choice
from relia_cli.frozen import Frozen, Value
from relia_cli.messages import Message

LIMIT_MARGIN = 1e-6
_MOST_VALUES_AT_ONCE = 500_000
_MOST_TIMES_SEARCHED = 5000
_STEP = 0.01
_STENCIL = _STEP * np.arange(-2.0, 3.0)
_SLOPE = np.array([1, -8, 0, 8, -1]) / (12 * _STEP)
_INFORMATION = np.array([1, -16, 30, -16, 1]) / (12 * _STEP**2)


class Method(Value):
    """`mle`, or `ls` with the failures that make one period."""

    name: str = "mle"
    failures_per_period: int = 5

    def __post_init__(self) -> None:
        require_choice("method", self.name, ("mle", "ls"))

    def data(self, record: FailureRecord) -> FailureRecord:
        return record.periods(self.failures_per_period) if self.name == "ls" else record


class GrowthFit(Frozen):
    """μ(t) = exp(log_scale) × the mass of `shape` up to t / end. `score` is the criterion at its best."""

    model: str
    shape: Shape
    log_scale: float
    record: FailureRecord
    by_likelihood: bool
    score: float
    bend_variance: float = 0.0

    @property
    def limit(self) -> bool:
        return isinstance(self.shape, PowerOfTime)

    @property
    def parameters(self) -> tuple[float, float]:
        if not isinstance(self.shape, Model):
            return math.nan, math.nan
        return self.shape.parameters(float(np.exp(self.log_scale)), self.record.end)

    @property
    def loglik(self) -> float:
        if not self.by_likelihood:
            return math.nan
        record, n = self.record, self.record.failures
        return self.score - (log_factorials(record.count) if record.grouped else n * math.log(record.end))

    @property
    def aic(self) -> float:
        return 4 - 2 * self.loglik

    @property
    def sse(self) -> float:
        return math.nan if self.by_likelihood else -self.score

    def between(self, start: Any, end: Any) -> Any:
        unit = self.record.end
        return np.exp(self.log_scale + self.shape.log_mass(np.divide(start, unit), np.divide(end, unit)))

    def log_intensity(self, time: Any) -> Any:
        return self.log_scale + self.shape.log_rate(time / self.record.end) - math.log(self.record.end)

    def log_variance(self, log_value: Callable[[Shape], Any]) -> Any:
        """The delta-method variance of the log of a rate or a count, given as a function of the shape.

        As a share of μ(end) it depends on `bend` alone, and the estimates of those two are uncorrelated.
        """
        if not self.by_likelihood:
            return math.nan
        if not isinstance(self.shape, Model):
            return 1 / self.record.failures
        step = 1e-4 * max(1.0, abs(self.shape.bend))
        shapes = (type(self.shape)(self.shape.bend + shift) for shift in (-step, step))
        below, above = (log_value(shape) - shape.log_mass(np.float64(0), 1.0) for shape in shapes)
        return 1 / self.record.failures + ((above - below) / (2 * step)) ** 2 * self.bend_variance


class _Criterion(Frozen):
    """What the fit makes greatest, with the scale at its best: the likelihood, or minus the sum of squares."""

    record: FailureRecord
    by_likelihood: bool

    @cached_property
    def evidence(self) -> Evidence:
        record, seen = self.record, self.record.count > 0
        since = record.since[seen] / record.end if record.grouped else None
        return Evidence(record.time[seen] / record.end, record.count[seen], since, np.zeros(1), np.ones(1), np.ones(1))

    @cached_property
    def _log_rates(self) -> Floats:
        record = self.record
        return np.log(record.count / ((record.time - record.since) / record.end))

    def __call__(self, shape: Shape) -> Any:
        if self.by_likelihood:
            return self.evidence.profile(shape)
        residuals = self._log_rates - shape.log_rate(self.evidence.time)
        return -((residuals - residuals.mean(axis=-1, keepdims=True)) ** 2).sum(axis=-1)

    def fit(self, model: str, shape: Shape, bend_variance: float = 0.0) -> GrowthFit:
        if self.by_likelihood:
            log_scale, score = self.evidence.log_scale(shape), self.evidence.loglik(shape)
        else:
            log_scale, score = float((self._log_rates - shape.log_rate(self.evidence.time)).mean()), float(self(shape))
        return GrowthFit(model, shape, log_scale, self.record, self.by_likelihood, score, bend_variance)

    @cached_property
    def for_search(self) -> "_Criterion":
        """Many failure times are pooled where they lie within 0.1%, which moves b1 in its seventh digit at most."""
        record = self.record
        if record.grouped or record.time.size <= _MOST_TIMES_SEARCHED:
            return self
        firsts = np.flatnonzero(np.diff(np.floor(1000 * np.log(record.time / record.end)), prepend=-np.inf))
        count = np.add.reduceat(record.count, firsts)
        pooled = FailureRecord(np.add.reduceat(record.count * record.time, firsts) / count, count, record.end, False)
        return _Criterion(pooled, self.by_likelihood)

    @cached_property
    def grid(self) -> Floats:
        """Bends from where the curve cannot be told from its limit to where it has bent before the first failure.

        A tail of growing steps follows: the logarithmic model can lie very far out if the first period is crowded.
        """
        log_failures = math.log(self.record.failures)
        top = 4 - math.log(max(self.record.time[0] / self.record.end, 1e-300))
        even = np.arange(-8 - log_failures / 2, top, 0.5)
        return np.append(even, even[-1] + np.cumsum(0.5 * 1.4 ** np.arange(1, 14 + 3 * log_failures)))

    def scan(self, kind: type[Model], bends: Floats) -> Floats:
        together = max(1, _MOST_VALUES_AT_ONCE // self.evidence.time.size)
        if bends.size <= together:
            return self(kind(bends[:, None]))
        return np.concatenate([self(kind(bends[at : at + together, None])) for at in range(0, bends.size, together)])


@np.errstate(all="ignore")
def fit_models(record: FailureRecord, method: Method) -> dict[str, GrowthFit]:
    """All five models. One whose best fit is no better than a limiting curve becomes that curve.

    The result holds each fit by its model's name, with its `parameters`, `loglik`, `aic` and `sse`.
    """
    data = method.data(record)
    if not data.is_enough:
        points = "non-empty periods" if data.grouped else "distinct failure times"
        fewer = " A lower `failures_per_period` makes more periods." if data.grouped and not record.grouped else ""
        raise NoEstimate(
            "a growth model needs at least {} failures and at least {} {}; there are {:.0f} and {}.{} For a "
            "constant rate and its limits, use nhpp-fit `model=homogeneous`.",
            FEWEST_FAILURES,
            FEWEST_POINTS,
            points,
            data.failures,
            np.count_nonzero(data.count),
            Message(fewer),
        )
    criterion = _Criterion(data, method.name == "mle")
    return {model: _fit(model, criterion) for model in MODELS}


def _fit(model: str, criterion: _Criterion) -> GrowthFit:
    kind = MODELS[model]
    # λ ∝ 1/t expects infinitely many failures, so it has no likelihood.
    limits = [PowerOfTime(power) for power in kind.limits if power or not criterion.by_likelihood]
    best = max((criterion.fit(model, limit) for limit in limits), key=lambda fit: fit.score)
    margin = max(LIMIT_MARGIN, 1e-14 * abs(best.score))
    search, grid = criterion.for_search, criterion.for_search.grid
    scores = search.scan(kind, grid)
    scores[~np.isfinite(scores)] = -np.inf
    left, middle, right = scores[:-2], scores[1:-1], scores[2:]
    is_peak = (middle >= left) & (middle >= right) & (middle - np.minimum(left, right) > margin / 100)
    peaks = 1 + np.flatnonzero(is_peak & np.isfinite(left + right))
    for at in peaks[np.argsort(-scores[peaks], kind="stable")][:3]:
        bend, variance = _refine(search, kind, grid[at - 1 : at + 2], scores[at - 1 : at + 2])
        fit = criterion.fit(model, kind(bend), variance)
        if fit.score > best.score + margin * best.limit:
            best = fit
    return best


def _refine(criterion: _Criterion, kind: type[Model], bends: Floats, scores: Floats) -> tuple[float, float]:
    """The peak near the middle one of three points, and the variance of its place."""
    unit = bends[2] - bends[0]

    def objective(point: Floats) -> tuple[float, Floats, Floats]:
        values = criterion.scan(kind, bends[1] + unit * (point + _STENCIL))
        rises = values - values[2]
        return values[2], np.array([rises @ _SLOPE]), np.array([[rises @ _INFORMATION]])

    vertex = (scores[2] - scores[0]) / (4 * (2 * scores[1] - scores[0] - scores[2]))
    peak = maximise(objective, [vertex], tolerance=1e-6, longest_step=0.5)
    information = peak.information[0, 0]
    return float(bends[1] + unit * peak.point[0]), float(unit**2 / information) if information > 0 else math.nan
