"""The MTBF after fixes that were delayed to the end of a growth test (Crow 2004; MIL-HDBK-189C)."""

import math

import numpy as np

from relia_cli.core.arrays import Bools, Floats, sum_by
from relia_cli.core.confidence import Confidence
from relia_cli.core.recurrent.histories import Histories
from relia_cli.errors import InputError, NoEstimate, quoted, require_choice
from relia_cli.frozen import Frozen


class Fixes(Frozen):
    """For each failure mode: fixed during the test (class BC), after it (BD), or neither (A)."""

    during: Bools
    delayed: Bools
    effectiveness: Floats  # the share of its rate that a mode loses after the test; 0 outside BD


class Projection(Frozen):
    """Rates are those of one unit. `events`, `first` and `remaining` have an entry for each mode."""

    events: Floats
    first: Floats
    remaining: Floats
    bd_modes: int
    beta_bd: float
    effectiveness: float
    demonstrated: float
    potential: float
    new_mode_rate: float
    projected: float
    relative_se: float  # of the projected rate

    def mtbf_lower(self, confidence: Confidence) -> float:
        """Of the projected MTBF. The upper limit misses too often to be given."""
        return float(confidence.log(mtbf_of(self.projected), self.relative_se)[0])


def mtbf_of(rate: float) -> float:
    return 1 / rate if rate > 0 else math.nan


def need_one_window(histories: Histories) -> None:
    if histories.is_counts:
        raise InputError("these are counts by interval, but a projection needs the time of each failure.")
    if histories.window_start.any():
        raise InputError(
            "a projection needs every unit observed from 0 to one `end`, without a break. Count the test time from 0."
        )
    if (shortest := histories.window_end.min()) < histories.end:
        name = quoted(histories.names[int(histories.window_end.argmin())])
        raise InputError(
            "all units must be tested equally long, but unit {0} ends at {1:.12g} and another at {2:.12g}. If "
            "they ran on and have no end rows, give `end`. Or cut all short with `until={1:.12g}`; or give the "
            "total test time of all units at each failure, as one unit.",
            name,
            shortest,
            histories.end,
        )


@np.errstate(all="ignore")
def project(histories: Histories, fixes: Fixes, estimator: str = "unbiased") -> Projection:
    """Crow's extended model. `histories.mode` gives each event its mode, in the order of `fixes`."""
    require_choice("estimator", estimator, ("unbiased", "mle"))
    need_one_window(histories)
    assert histories.mode is not None
    mode, weight, exposure = histories.mode.codes, histories.weight, histories.exposure
    if (bd_modes := int(fixes.delayed.sum())) < 2:
        raise NoEstimate(
            "a projection needs at least two BD modes, those fixed after the test, and there are {}. Give each "
            "its own label, such as BD1 and BD2. Without delayed fixes, use nhpp-fit.",
            bd_modes,
        )
    by_time = np.argsort(histories.time, kind="stable")
    first = by_time[np.unique(mode[by_time], return_index=True)[1]]
    found, log_ratio = first[fixes.delayed], math.log(histories.end) - np.log(histories.time)
    if not log_ratio[found].sum() > 0:
        raise NoEstimate("every BD mode first came at the very end of the test, so their trend is unknown. Give `end`.")
    lost = estimator == "unbiased"
    beta_bd = (bd_modes - lost) / log_ratio[found].sum()
    beta, influence = 1.0, np.ones(mode.size)
    if fixes.during.any():
        beta = (histories.events - lost) / float(weight @ log_ratio)
        influence = beta * (2 - beta * log_ratio)
    events, mean_effectiveness = sum_by(mode, weight), fixes.effectiveness[fixes.delayed].mean()
    demonstrated, new_mode_rate = histories.events * beta / exposure, bd_modes * beta_bd / exposure
    potential = demonstrated - float(fixes.effectiveness @ events) / exposure
    projected = potential + mean_effectiveness * new_mode_rate

    # Of a record that stands for several identical units, only one event is its mode's first.
    influence = influence - fixes.effectiveness[mode]
    as_first = influence[found] + mean_effectiveness * beta_bd * (2 - beta_bd * log_ratio[found])
    squares = weight @ influence**2 + (as_first**2 - influence[found] ** 2).sum()
    return Projection(
        events=events,
        first=histories.time[first],
        remaining=np.where(fixes.during, np.nan, (1 - fixes.effectiveness) * events / exposure),
        bd_modes=bd_modes,
        beta_bd=beta_bd,
        effectiveness=mean_effectiveness,
        demonstrated=demonstrated,
        potential=potential,
        new_mode_rate=new_mode_rate,
        projected=projected,
        relative_se=np.sqrt(squares) / (exposure * projected),
    )
