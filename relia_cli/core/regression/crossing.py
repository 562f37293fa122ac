"""Models whose hazards converge or cross (Bagdonavičius and Nikulin; Hsieh 2001), by full likelihood."""

from collections.abc import Callable
from typing import Any

import numpy as np

from relia_cli.core.arrays import Bools, Floats, Ints
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.lifetimes.product_limit import SurvivalCurve
from relia_cli.core.numerics.jets import Jet, exp, expm1, log, log1p
from relia_cli.core.regression.bordered import covariance_of, refuse_unsettled
from relia_cli.core.regression.coefficients import ChiSquareTest, Coefficients
from relia_cli.core.regression.cox import CoxFit, fit_cox
from relia_cli.core.regression.frailty_laws import LAWS
from relia_cli.core.regression.step_baseline import Entries, Formula, StepLikelihood
from relia_cli.core.regression.stress_steps import Advance, ChainLikelihood, Chains
from relia_cli.core.regression.timeline import Timeline, step_curve
from relia_cli.core.terms import Terms
from relia_cli.errors import NoEstimate, require_choice
from relia_cli.frozen import Frozen

_GAUSS_RULE = np.polynomial.legendre.leggauss(32)


def _simple(baseline: Jet, b: Jet, g: Jet) -> Jet:
    return expm1(exp(-g) * log1p(exp(b + g) * baseline))


def _hsieh(baseline: Jet, b: Jet, g: Jet) -> Jet:
    return exp(b + exp(g) * log(baseline))


def _generalised(baseline: Jet, b: Jet, g: Jet) -> Jet:
    """(1 + g exp(b) A)^(1/g) − 1. The baseline is H at b = 0, which hardly moves with g, in place of A."""
    law = LAWS["gamma"]
    return expm1(law.transform(exp(b) * law.inverse(log1p(baseline), g), g))


def _multiple(baseline: Jet, b: Jet, g: Jet, e: Jet) -> Jet:
    """exp(b) ∫ exp(gx + ex²) dx from 0 to A. Its derivatives in g and e are the integral's moments."""
    (node,), end = baseline.first, baseline.value
    moments = np.zeros((5, end.size))
    for position, weight in zip(*_GAUSS_RULE, strict=True):
        x = end * ((position + 1) / 2)
        term = np.exp((g.value + e.value * x) * x) * (weight / 2)
        for moment in moments:
            moment += term
            term *= x
    moments *= end
    rate = np.exp((g.value + e.value * end) * end)
    second = {(node, node): rate * (g.value + 2 * e.value * end), (node, "g"): rate * end, (node, "e"): rate * end**2}
    second |= {("g", "g"): moments[2], ("e", "g"): moments[3], ("e", "e"): moments[4]}
    return exp(b) * Jet(moments[0], {node: rate, "g": moments[1], "e": moments[2]}, second)


def _multiple_near(at: Floats, b: Jet, g: Jet, e: Jet) -> tuple[Callable[[Jet], Jet], Floats]:
    """`_multiple` as a function of a change of the baseline from `at`, to second order; and its slope there."""
    whole = _multiple(Jet.variable("A", at), b, g, e)
    first = {name: part for name, part in whole.first.items() if name != "A"}
    still = Jet(whole.value, first, {pair: part for pair, part in whole.second.items() if "A" not in pair})
    slope = Jet(whole.first["A"], {name: whole.second["A", name] for name in first})
    return lambda change: still + change * (slope + change * (whole.second["A", "A"] / 2)), slope.value


def _advance_multiple(hazard: Jet | None, start: Jet, end: Jet, b: Jet, g: Jet, e: Jet) -> Jet:
    age = end - start
    if hazard is not None:
        root = start.value
        for _ in range(40):  # Newton's method on log scales; a curve that never gets so high has no root
            there = _multiple(Jet.variable("A", root), b, g, e)
            step = np.log(hazard.value / there.value) * there.value / (there.first["A"] * root)
            root = root * np.exp(np.clip(step, -1, 1))
            if not np.abs(step).max() > 1e-7:
                break
        (curve, slope), change = _multiple_near(np.where(np.abs(step) <= 1e-7, root, np.nan), b, g, e), Jet(0.0)
        for _ in range(2):  # each pass makes one more order of the derivatives right
            change = change + (hazard - curve(change)) * (1 / slope)
        age = age + change + root
    return _multiple_near(age.value, b, g, e)[0](age - age.value)


def _advance_simple(hazard: Jet | None, start: Jet, end: Jet, b: Jet, g: Jet) -> Jet:
    used = exp(b + g) * (end - start)
    return expm1(exp(-g) * log1p(used if hazard is None else used + expm1(exp(g) * log1p(hazard))))


def _advance_hsieh(hazard: Jet | None, start: Jet, end: Jet, b: Jet, g: Jet) -> Jet:
    return _hsieh(end - start if hazard is None else end - start + exp((log(hazard) - b) * exp(-g)), b, g)


def _advance_generalised(hazard: Jet | None, start: Jet, end: Jet, b: Jet, g: Jet) -> Jet:
    law = LAWS["gamma"]
    used = exp(b) * (law.inverse(log1p(end), g) - law.inverse(log1p(start), g))
    return expm1(law.transform(used if hazard is None else used + law.inverse(log1p(hazard), g), g))


_ADVANCES: dict[str, Advance] = {
    "simple": _advance_simple,
    "hsieh": _advance_hsieh,
    "multiple": _advance_multiple,
    "gph": _advance_generalised,
}
FORMULAS: dict[str, Formula] = {"simple": _simple, "hsieh": _hsieh, "multiple": _multiple, "gph": _generalised}
_EXTRA_NAMES = {"g": "gamma", "e": "delta"}


class CrossEffectFit(Frozen):
    model: str
    vary: Bools
    plain: CoxFit
    timeline: Timeline
    baseline: Floats
    coefficients: Coefficients
    loglik: float

    @property
    def ph_test(self) -> ChiSquareTest:
        extra = self.coefficients.estimate.size - self.vary.size
        return ChiSquareTest.of_likelihoods(self.loglik, self.plain.loglik, extra)

    def curves(self, x: Floats) -> dict[str, Floats]:
        """At each failure time H, which orders survival, and ∂H/∂A, which orders the hazards."""
        beta, extra = np.split(self.coefficients.estimate, [x.size])
        if self.model == "gph":
            predictors = [beta @ (x - self.plain.centre), *extra]
        else:
            predictors = [beta @ x, *extra.reshape(-1, self.vary.sum()) @ x[self.vary]]
        hazard = FORMULAS[self.model](Jet.variable("A", self.baseline), *map(Jet, predictors))
        # Below γ = 0, life is bounded: past the bound the formula is undefined, and nothing survives.
        return {"survival": np.where(np.isnan(hazard.value), np.inf, hazard.value), "hazard": hazard.first["A"]}

    def survival(self, x: Floats) -> SurvivalCurve:
        return step_curve(self.timeline.time, np.exp(-self.curves(x)["survival"]), self.timeline.end)

    def crossings(self, one: Floats, other: Floats) -> Floats:
        """The failure times at which the difference of two of `curves` has changed sign."""
        apart = np.flatnonzero(np.abs(one - other) > 1e-12 * np.minimum(one, other))
        return self.timeline.time[apart[1:][np.diff(one[apart] > other[apart])]]


def fit_cross_effect(
    lives: Lifetimes, terms: Terms, model: str = "simple", vary: Bools | None = None, unit: Ints | None = None
) -> CrossEffectFit:
    """Climb from the Cox fit. Terms are not centred: except in gph, moving their zero changes the model.

    With `unit`, the rows of each code are the steps of one life, which keeps its cumulative hazard from step to step.
    """
    require_choice("model", model, ("simple", "hsieh", "multiple", "gph"))
    timeline = Timeline.of(lives)
    lives.require_failures()
    chains = None if unit is None else Chains.of(lives, unit, timeline)
    plain = fit_cox(lives, terms, ties="breslow")
    vary = np.ones(len(terms), bool) if vary is None else vary
    x = (terms.x - plain.centre[:, None] * (model == "gph")) / plain.scale[:, None]
    jumps = timeline.failures * np.exp(-timeline.log_at_risk(lives.count, plain.beta @ x))
    if not ((jumps > 1e-70) & (jumps < 1e70)).all():
        raise NoEstimate("the zero of the terms lies too far from the data for this model. Subtract a typical value.")
    designs, scales, names = {"b": x}, [plain.scale], list(terms.names)
    if model == "gph":
        designs["g"], scales, names = np.ones((1, lives.time.size)), [*scales, np.ones(1)], [*names, "gamma"]
    typical = np.cumsum(jumps)[timeline.rank_position(0.75 * lives.failures)]
    for predictor, size in {"gph": {}, "multiple": {"g": typical, "e": typical**2}}.get(model, {"g": 1.0}).items():
        scales.append(np.abs(terms.x[vary]).max(axis=1) * size)
        designs[predictor] = terms.x[vary] / scales[-1][:, None]
        names += [f"{_EXTRA_NAMES[predictor]}.{name}" for name in np.array(terms.names)[vary]]
    proportional = np.zeros(len(names))
    proportional[-1] = model == "gph"
    start = np.append(plain.beta, proportional[len(terms) :])
    if chains is None:
        likelihood = StepLikelihood(FORMULAS[model], designs, *_entries(lives, timeline), log)
        peak = likelihood.peak_with_positive_jumps(start, jumps)
        jumps = peak.information.jumps
    else:
        peak = ChainLikelihood(chains, _ADVANCES[model], designs, timeline.failures).peak(start, jumps)
        jumps = np.exp(peak.point[start.size :])
    remedy = (
        "The effect may be too weak, or run the wrong way for this model: try another `model`, the other level as "
        "reference, fewer terms, or 'relia cox-breaks'."
    )
    if model != "gph" and ((terms.x.min(axis=1) > 0) | (terms.x.max(axis=1) < 0)).any():
        remedy = (
            f"The zero of a term lies outside its data, and is part of this model: subtract a typical value. {remedy}"
        )
    refuse_unsettled(peak, names, remedy)
    scale = np.concatenate(scales)
    covariance = covariance_of(peak.information.profile_information(), names) / scale / scale[:, None]
    coefficients = Coefficients(names, peak.point[: start.size] / scale, covariance, proportional)
    loglik = peak.value + timeline.breslow_constant
    return CrossEffectFit(model, vary, plain, timeline, np.cumsum(jumps), coefficients, loglik)


def _entries(lives: Lifetimes, timeline: Timeline) -> tuple[Entries, Entries]:
    node, failed = np.append(timeline.exit, timeline.entry), np.flatnonzero(lives.failed)
    columns: tuple[Any, ...] = np.tile(np.arange(lives.time.size), 2), np.append(lives.count, -lives.count), node, node
    outlived = Entries(*(column[node > 0] for column in columns))
    return outlived, Entries(failed, lives.count[failed], timeline.exit[failed] - 1, timeline.exit[failed])
