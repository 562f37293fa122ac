"""Regression for interval-censored and truncated data: S(t|z) = exp(−G(exp(β'z) A(t))), with A a step function."""

from dataclasses import replace

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.lifetimes.product_limit import SurvivalCurve
from relia_cli.core.lifetimes.support import Support
from relia_cli.core.numerics.jets import Jet, exp, log_one_less_exp
from relia_cli.core.numerics.maximiser import Optimum
from relia_cli.core.regression.bordered import covariance_of, refuse_unsettled
from relia_cli.core.regression.coefficients import Coefficients
from relia_cli.core.regression.frailty_laws import LAWS, FrailtyLaw
from relia_cli.core.regression.step_baseline import Entries, Formula, StepLikelihood
from relia_cli.core.regression.timeline import step_curve
from relia_cli.core.terms import Terms, refuse_collinear
from relia_cli.errors import InputError, NoEstimate, require_choice
from relia_cli.frozen import Frozen

_LARGE_ROOT = 5.0
_REMEDY = "Leave a term out or merge its levels; a level with no failures, or no survivors, has this effect."


def _proportional(baseline: Jet, b: Jet) -> Jet:
    return baseline * exp(b)


def _with_frailty(law: FrailtyLaw, fixed_root: float = 0.0) -> Formula:
    """The baseline is G(A), the hazard at the terms' centre, which hardly moves with θ; A itself moves by powers."""

    def formula(baseline: Jet, b: Jet, root: Jet | None = None) -> Jet:
        theta = Jet(fixed_root**2) if root is None else root * root
        return law.transform(exp(b) * law.inverse(baseline, theta), theta)

    return formula


class IntervalFit(Frozen):
    """`jumps` are those of the cumulative hazard at the terms' `centre`, at `time`; the last is infinite."""

    coefficients: Coefficients
    theta: float
    df: int
    loglik: float
    loglik_null: float
    loglik_ph: float
    formula: Formula
    centre: Floats
    time: Floats
    jumps: Floats
    end: float
    theta_is_loose: bool = False  # a very large θ lies within its 95% likelihood limits

    @property
    def early_end(self) -> float:
        """The age at which the curve falls to 0 though later cells remain, as truncation can make it; else NaN."""
        spent = np.flatnonzero(self.jumps[:-1] > 12)
        return float(self.time[spent[0]]) if spent.size else np.nan

    def survival(self, x: Floats) -> SurvivalCurve:
        risk = Jet(np.clip(self.coefficients.estimate @ (x - self.centre), -300, 300))
        survival = np.append(np.exp(-self.formula(Jet(np.cumsum(self.jumps[:-1])), risk).value), 0.0)
        drops = (self.jumps > 0) & np.isfinite(self.time)
        return step_curve(self.time[drops], survival[drops], self.end)


def fit_interval(lives: Lifetimes, terms: Terms, model: str = "ph", theta: float | None = None) -> IntervalFit:
    """`model` is ph, po (gamma with θ = 1), gamma or invgauss. The last two estimate θ ≥ 0 unless it is given."""
    require_choice("model", model, ("ph", "po", "gamma", "invgauss"))
    if theta is not None and model in ("ph", "po"):
        raise InputError("`model` {} has no frailty to fix. Give `theta` with `model=gamma` or invgauss.", model)
    lives.require_failures()
    x, centre, scale = terms.standardised()
    refuse_collinear(x @ x.T, terms.names)
    support, size = Support.of(lives), len(terms)
    outlived, spans = _entries(support, lives.count)
    if not (spans.weight > 0).any():
        raise NoEstimate("all the intervals overlap, so the data do not say which units failed sooner.")
    null = StepLikelihood(lambda baseline: baseline, {}, outlived, spans, log_one_less_exp)
    equal_masses = np.log1p(1 / np.arange(support.right.size - 1, 0, -1))
    baseline = null.peak_with_active_set(np.zeros(0), equal_masses)
    refuse_unsettled(baseline, [], "The truncation leaves too little overlap; try 'relia aft'.")
    likelihood = replace(null, formula=_proportional, designs={"b": x})
    peak = plain = likelihood.peak_with_active_set(np.zeros(size), baseline.information.jumps)
    refuse_unsettled(plain, terms.names, _REMEDY)
    law, found = LAWS["invgauss" if model == "invgauss" else "gamma"], {"ph": 0.0, "po": 1.0}.get(model, theta)
    names, df, loose = list(terms.names), size + (found is None), False
    if found:
        fixed = replace(likelihood, formula=_with_frailty(law, found**0.5))
        peak = fixed.peak_with_active_set(plain.point, plain.information.jumps)
        refuse_unsettled(peak, names, "Try `model=ph`, which does fit, or a smaller `theta`.")
    elif found is None:
        designs = {"b": x, "root": np.ones((1, lives.time.size))}
        far = _at_large_theta(likelihood, law, plain)
        peak = _best_over_theta(replace(likelihood, formula=_with_frailty(law), designs=designs), plain, far)
        loose = bool(far.value > peak.value - 1.92)
        found = 0.0
        if peak is not plain:
            names, found = [*names, "theta"], float(peak.point[size] ** 2)
            refuse_unsettled(peak, names, "Fix the frailty's variance with `theta`, or use `model=po`.")
    covariance = covariance_of(peak.information.profile_information(), names, ends_in_root=len(names) > size)[
        :size, :size
    ]
    return IntervalFit(
        coefficients=Coefficients(terms.names, peak.point[:size] / scale, covariance / scale / scale[:, None]),
        theta=found,
        df=df,
        loglik=peak.value,
        loglik_null=baseline.value,
        loglik_ph=plain.value,
        formula=_with_frailty(law, found**0.5),
        centre=centre,
        time=support.right,
        jumps=np.append(peak.information.jumps, np.inf),
        end=float(lives.last_age.max()),
        theta_is_loose=loose,
    )


def _at_large_theta(likelihood: StepLikelihood, law: FrailtyLaw, plain: Optimum) -> Optimum:
    peak = plain
    for root in (_LARGE_ROOT / 2, _LARGE_ROOT):  # in two strides, since the coefficients grow with θ
        fixed = replace(likelihood, formula=_with_frailty(law, root))
        peak = fixed.peak_with_active_set(peak.point, plain.information.jumps)
    return peak


def _best_over_theta(likelihood: StepLikelihood, plain: Optimum, far: Optimum) -> Optimum:
    """In √θ a peak at θ = 0 is an ordinary one, and is then the plain fit. There may be a second peak, `far` out."""
    best = plain
    for root in (1.0, 0.1):
        peak = likelihood.peak_with_active_set(np.append(plain.point, root), plain.information.jumps)
        if peak.converged and abs(peak.point[-1]) < 1e-4:
            break
        if peak.value > plain.value + 1e-9 * (1 + 1e-2 * abs(plain.value)):
            best = peak
            break
    if far.value > best.value + 1e-6:
        return likelihood.peak_with_active_set(np.append(far.point, _LARGE_ROOT), far.information.jumps)
    return best


def _entries(support: Support, count: Floats) -> tuple[Entries, Entries]:
    """ln[S(a) − S(b)] is −H(a) + ln(1 − exp(H(a) − H(b))). The window in which a unit is seen weighs negatively."""
    start, end = np.append(support.first, support.entry), np.append(support.last, support.limit)
    telling = np.tile((support.first != support.entry) | (support.last != support.limit), 2)
    columns = np.tile(np.arange(count.size), 2), np.append(count, -count), start
    outlived, closed = telling & (start > 0), telling & (end < support.right.size)  # past the last cell S is 0
    return (
        Entries(*(column[outlived] for column in (*columns, start))),
        Entries(*(column[closed] for column in (*columns, end))),
    )
