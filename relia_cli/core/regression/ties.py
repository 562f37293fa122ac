"""How coarsely the times are rounded, and from where that shrinks the effects.

benchmarks/tie_bias.py measures the shrinkage behind each threshold: about 5%.
"""

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.regression.cox import CoxFit
from relia_cli.core.regression.timeline import Timeline

HEAVY_SHARE = {"breslow": 0.07, "efron": 0.35, "frailty": 0.02}


def tied_share(lives: Lifetimes) -> float:
    """The mean, over the failures, of the share of the units at risk that fail at the same time."""
    timeline = Timeline.of(lives)
    return _mean_share(timeline.failures, timeline.at_risk(lives.count))


def tied_share_of_fit(fit: CoxFit) -> float:
    """The same within the fit's strata, with no second sort."""
    model = fit.state.model
    return _mean_share(model.sets.leaving(fit.count * model.failed), model.sets.at_risk(fit.count))


def _mean_share(failures: Floats, at_risk: Floats) -> float:
    return float(failures @ ((failures - 1) / np.maximum(at_risk, 1)) / failures.sum())
