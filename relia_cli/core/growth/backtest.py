"""How well each model would have predicted the final count from earlier origins."""

import math

import numpy as np

from relia_cli.core.arrays import Bools, Floats, Progress, no_progress
from relia_cli.core.growth.fitting import Method, fit_models
from relia_cli.core.growth.models import MODELS
from relia_cli.core.growth.record import FailureRecord
from relia_cli.core.risk_sets import TIE_TOLERANCE, steps_up_to
from relia_cli.frozen import Frozen


class Backtest(Frozen):
    """One model, an entry an origin. `error` is in per cent of the final count."""

    origin: Floats
    seen: Floats
    predicted: Floats
    error: Floats
    limit: Bools

    @property
    def ae(self) -> float:
        return float(np.abs(self.error).mean()) if self.error.size else math.nan

    @property
    def ab(self) -> float:
        return float(self.error.mean()) if self.error.size else math.nan


def choose_origins(
    record: FailureRecord,
    method: Method,
    parts: int | None = 20,
    share_range: tuple[float, float] = (0.2, 1.0),
    by_failures: bool = False,
) -> Floats:
    """The ends of `parts` equal parts of the time observed, or with None those of all periods, that allow a fit."""
    if parts is None:
        origins = record.time if record.grouped else method.data(record).time
    else:
        origins = np.arange(1, parts) * record.end / parts
        if record.grouped:
            origins = record.time[np.setdiff1d(steps_up_to(record.time, origins), [0]) - 1]
    share = record.seen_by(origins) / record.failures if by_failures else origins / record.end
    low, high = share_range[0] * (1 - TIE_TOLERANCE), share_range[1] * (1 + TIE_TOLERANCE)
    origins = origins[(origins < record.end) & (share >= low) & (share <= high)]
    # Data that are enough at one origin are enough at every later one.
    enough = (at for at, origin in enumerate(origins) if method.data(record.up_to(origin)).is_enough)
    return origins[next(enough, origins.size) :]


@np.errstate(all="ignore")
def backtest(
    record: FailureRecord, method: Method, origins: Floats, progress: Progress = no_progress
) -> dict[str, Backtest]:
    """Refit at each origin; the prediction is the count seen by then plus what the fit expects in the rest."""
    to_come, limit = np.zeros((len(MODELS), origins.size)), np.zeros((len(MODELS), origins.size), bool)
    for at, origin in enumerate(origins.tolist()):
        fits = fit_models(record.up_to(origin), method).values()
        to_come[:, at] = [fit.between(origin, record.end) for fit in fits]
        limit[:, at] = [fit.limit for fit in fits]
        progress(at + 1, origins.size)
    seen = record.seen_by(origins)
    error = 100 * (seen + to_come - record.failures) / record.failures
    return {model: Backtest(origins, seen, seen + to_come[at], error[at], limit[at]) for at, model in enumerate(MODELS)}


def best_model(backtests: dict[str, Backtest]) -> str | None:
    """The least average error, to two decimals; the first if tied."""
    errors = {model: round(test.ae, 2) for model, test in backtests.items() if math.isfinite(test.ae)}
    return min(errors, key=errors.__getitem__, default=None)
