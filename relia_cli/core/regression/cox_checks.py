"""How well a Cox fit holds: the test of proportional hazards, and concordance."""

import numpy as np

from relia_cli.core.arrays import Floats, Ints, sum_by
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.lifetimes.life_table import LifeTable
from relia_cli.core.regression.coefficients import ChiSquareTest
from relia_cli.core.regression.cox import CoxFit
from relia_cli.core.risk_sets import steps_up_to
from relia_cli.errors import require_choice


def proportional_hazards_test(fit: CoxFit, lives: Lifetimes, scale: str = "km") -> dict[str, ChiSquareTest]:
    """The exact score test for adding x·g(t) (Grambsch and Therneau 1994), for each source term and `global`.

    g is 1 − S(t−) of one Kaplan-Meier curve (`km`), or the time's `identity`, `log` or mid-`rank`.
    """
    require_choice("scale", scale, ("km", "identity", "log", "rank"))
    state, model = fit.state, fit.state.model
    g = _time_scale(model.sets.time[model.failure_slots], lives, scale)
    with np.errstate(invalid="ignore"):
        g = (g - np.average(g, weights=model.failing[model.failure_slots])) / np.ptp(g)
    score, coupling = state.derivatives(g)
    whole = state.derivatives(g**2)[1]
    information = whole - coupling @ fit.inverse_information @ coupling
    # With one failure time, or no more than there are terms, nothing is left to test.
    information[np.diag_indices_from(information)] *= np.where(
        information.diagonal() > 1e-9 * whole.diagonal(), 1, np.nan
    )
    blocks = fit.terms.blocks | {"global": list(range(len(fit.terms)))}
    return {name: ChiSquareTest.of_score(score[at], information[np.ix_(at, at)]) for name, at in blocks.items()}


def drift_matters(fit: CoxFit, tests: dict[str, ChiSquareTest]) -> bool:
    """Whether some log hazard ratio moves with age by 0.1 or more, as a root mean square.

    The ratio is that between two levels, or across two standard deviations of a number.
    """
    for source, at in fit.terms.blocks.items():
        step = [1.0 if np.ptp(fit.terms.x[term]) == 1 else 2 * fit.scale[term] for term in at]
        error = np.max(fit.model_se[at] * step)
        if not np.sqrt(tests[source].statistic) * error < 0.1:
            return True
    return False


def _time_scale(times: Floats, lives: Lifetimes, scale: str) -> Floats:
    if scale == "identity":
        return times
    if scale == "log":
        with np.errstate(divide="ignore"):
            return np.log(times)
    table = LifeTable.of(lives)
    row = steps_up_to(table.time, times) - 1
    if scale == "rank":
        leaving = table.failures + table.censored
        return (np.cumsum(leaving) - (leaving - 1) / 2)[row]
    return 1 - np.concatenate([[1.0], np.cumprod(1 - table.failures / table.at_risk)])[row]


def concordance(fit: CoxFit) -> float:
    """Harrell's C: the share in the right order, of the pairs of a failure and a unit of its stratum still at risk."""
    model, sets = fit.state.model, fit.state.model.sets
    weight = model.risk_weight
    pairs = float(model.failing @ (sets.at_risk(weight) - model.failing))
    if pairs <= 0:
        return np.nan
    # Term by term: a matrix product may round equal rows differently, which would break their ties.
    risk = np.zeros(weight.size) + model.offset
    for coefficient, values in zip(fit.beta, model.x, strict=True):
        risk += coefficient * values
    key = 2 * sets.exit_slot + ~model.failed  # even for failures; a row outlasts those with a smaller key
    stratum = sets.stratum_start[sets.exit_slot] if sets.stratum_edges.size > 2 else None
    if sets.first_slot is not None:  # a twin of negative weight cancels each pair made before the row entered
        late = sets.first_slot > sets.stratum_start[sets.exit_slot]
        key, weight = np.append(key, 2 * sets.first_slot[late] - 1), np.append(weight, -weight[late])
        risk, stratum = np.append(risk, risk[late]), None if stratum is None else np.append(stratum, stratum[late])
    order, tied = np.argsort(risk), 0.0
    risk.sort()
    rises = risk[1:] > risk[:-1]
    del risk
    if stratum is not None or not rises.all():
        rank = np.zeros(order.size, np.int64)
        rank[order[1:]] = np.cumsum(rises)
        if stratum is not None:
            rank = np.unique(stratum * order.size + rank, return_inverse=True)[1]
        both = rank * (2 * sets.time.size) + key
        order = order[np.argsort(both[order], kind="stable")]
        tying = order if stratum is not None else order[np.append(~rises, False) | np.append(False, ~rises)]
        tied = _tied_pairs(rank[tying], both[tying], weight[tying])
        del rank, both
    unweighted = bool((weight == 1).all())
    key, in_order = key.astype(np.int32)[order], None if unweighted else weight[order]
    del order
    return (_outlasting_pairs(key, in_order) + tied / 2) / pairs


def _tied_pairs(rank: Ints, both: Ints, weight: Floats) -> float:
    """The weight of the pairs with equal risk, for rows sorted by risk and then key."""
    passed = np.cumsum(weight)

    def at_end_of_run(runs: Ints) -> Floats:
        ends = np.flatnonzero(np.diff(runs, append=runs[-1] + 1))
        return np.repeat(passed[ends], np.diff(ends, prepend=-1))

    return float((weight * (both % 2 == 0)) @ (at_end_of_run(rank) - at_end_of_run(both)))


def _outlasting_pairs(key: Ints, weight: Floats | None) -> float:
    """The weight of the pairs in which a row with an even key comes after a row with a greater one.

    One stable partition for each bit of the key, from the top, keeps rows that agree so far together and in order.
    """
    bits = int(key.max()).bit_length()
    # The weight of all rows, and of the failures, that agree down to each bit.
    tallies = [np.tile(sum_by(key, weight, 1 << bits), (2, 1))]
    tallies[0][1, 1::2] = 0
    while len(tallies) < bits:
        tallies.append(tallies[-1][:, ::2] + tallies[-1][:, 1::2])
    key, places = key.astype(np.min_scalar_type((1 << bits) - 1)), np.arange(key.size)
    total, runs = 0.0, np.zeros(1, np.intp)  # the leading bits of each run of rows, in their order
    for bit in reversed(range(bits)):
        is_high = (key & (1 << bit)) != 0
        lows, highs = np.flatnonzero(~is_high), np.flatnonzero(is_high)
        key = np.concatenate([key.take(lows), key.take(highs)])
        failures = 1 - (key[: lows.size] & 1)
        if weight is None:
            total += float(np.subtract(lows, places[: lows.size], out=lows) @ failures)
        else:
            weight = np.concatenate([weight[lows], weight[highs]])
            highs_before = np.append(0.0, weight[lows.size :].cumsum())[lows - places[: lows.size]]
            total += float(highs_before @ (failures * weight[: lows.size]))
        # That counted the highs of the earlier runs too.
        every, failing = tallies.pop()
        total -= float(failing[2 * runs[1:]] @ every[2 * runs[:-1] + 1].cumsum())
        runs = np.concatenate([2 * runs, 2 * runs + 1])
    return total
