"""The report of one fitted life distribution, for life-fit and warranty."""

import math
from dataclasses import replace
from typing import Any

from relia_cli.analyses.common.b_lives import BLife, WholeCurve, b_name
from relia_cli.analyses.common.curves import count_fact
from relia_cli.analyses.common.life_checks import far_beyond
from relia_cli.analyses.common.life_tables import (
    FEW_FAILURES,
    FitOptions,
    among_survivors,
    covariance_table,
    curve_times,
    few_failures,
    fit_summary,
    greatest_age,
    hazard_table,
    headings,
    life_facts,
    mean_keys,
    parameter_facts,
    parameter_table,
    quantile_table,
    title,
)
from relia_cli.analyses.common.probability_plot import probability_plot
from relia_cli.core.confidence import Confidence
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.parametric.choice import MOST_FAILURES_FOR_EXACT
from relia_cli.core.parametric.estimates import Estimates
from relia_cli.core.parametric.exact import ExactEstimates
from relia_cli.core.parametric.law_fit import LawFit
from relia_cli.core.parametric.survivors import Survivors, quantile_since
from relia_cli.messages import Message, caution
from relia_cli.reading.columns.vocabulary import NO_AGE
from relia_cli.report import Fact, Report
from relia_cli.wording import duration, limits_phrase, number, plural, range_phrase

MOST_NEGATIVE_LIVES = 0.01
SOURCE_OF_LIMITS = {
    "exact": "the exact sampling distribution",
    "adjusted": "the likelihood ratio, adjusted for a small number of failures",
    "likelihood": "the likelihood ratio",
    "wald": "the normal approximation of Wald",
}


def fit_report(
    lives: Lifetimes,
    estimates: Estimates,
    options: FitOptions,
    time_label: str,
    unit: str,
    method: str = "mle",
    given: float | None = None,
) -> Report:
    fit = estimates.fit
    curve: WholeCurve = estimates if given is None else Survivors(estimates, given)
    life, mean = BLife(curve, options.leading_fraction), mean_keys(curve)
    summary = fit_summary(lives, [fit], estimates.bounds, method) | life.summary() | mean
    summary |= fit.parameters if fit.failures else {"shape": options.shape}
    is_estimate = bool(fit.failures) and estimates.bounds != "posterior"
    if is_estimate and given is None:
        summary["mean"] = fit.mean
    tables: dict[str, Any] = {
        "parameters": lambda: parameter_table(estimates),
        "quantiles": lambda: quantile_table(curve, options.fractions),
        "curve": lambda: hazard_table(curve, curve_times(options.at, greatest_age(lives))),
    }
    if is_estimate and method == "mle":
        tables["covariance"] = lambda: covariance_table(fit)

    is_no_age = bool(fit.failures and NO_AGE.fullmatch(time_label.casefold().replace("_", " ")))

    def facts() -> list[Fact]:
        lives_first = life_facts(life, mean, unit, given)
        if is_no_age:
            labels = (f"{100 * life.fraction:.6g}% lie below", "Mean")
            lives_first = [fact._replace(label=label) for fact, label in zip(lives_first, labels, strict=False)]
        return [*lives_first[:1], *parameter_facts(estimates, unit), *lives_first[1:], count_fact(lives)]

    def beyond() -> list[Message]:
        return far_beyond(quantile_since(fit, given), options.fractions, greatest_age(lives), unit)

    label = "failures" if fit.failures else "lower limit"
    return Report(
        summary,
        tables,
        warnings=_warnings(lives, estimates, unit),
        checks=[beyond] if fit.failures else [],
        conclusion=lambda: (
            _of_values(estimates, life, time_label) if is_no_age else _conclusion(estimates, life, unit, given)
        ),
        facts=facts,
        brief={} if options.at is None else {"curve": ("time", "survival", "lower", "upper", "hazard")},
        shown=["quantiles", *([] if options.at is None else ["curve"])],
        plots=lambda: [probability_plot({label: (lives, estimates)}, time_label, life.fraction)],
        overview=("n", "failures", "dist", *fit.names, *overview_of(life)),
        notes=_notes(estimates),
        method=method_of(estimates, method),
        headings=headings(fit.dist),
    )


def overview_of(life: BLife) -> tuple[str, ...]:
    name = "b10" if life.fraction == 0.1 else "life"
    return f"+{name}", f"{name}_lower", f"{name}_upper"


def _warnings(lives: Lifetimes, estimates: Estimates, unit: str) -> list[Message]:
    fit = estimates.fit
    warnings = few_failures(fit.failures, estimates.bounds)
    is_rough = estimates.bounds in ("likelihood", "wald") and fit.failures <= MOST_FAILURES_FOR_EXACT
    if fit.dist == "exponential" and is_rough and lives.is_right_censored:
        level = estimates.confidence
        exact = ExactEstimates.of(lives, fit, Confidence(level.level, "two" if level.sided == "two" else "lower"))
        warnings.append(
            caution(
                "rough-limits",
                "with {} these limits may promise too much.",
                plural(fit.failures, "failure"),
                duration(exact.mean().lower[0], unit),
                advice="The default, --bounds exact, puts the lower limit of the mean life (MTBF) at {}.",
            )
        )
    if not fit.family.log_time and (below := -math.expm1(fit.log_survival(fit.point, 0.0))) > MOST_NEGATIVE_LIVES:
        warnings.append(
            caution(
                "negative-lives",
                "this {} fit puts {:.0%} of lives below 0, so early B-lives mean little.",
                fit.dist,
                below,
            )
        )
    if isinstance(fit, LawFit):
        if fit.held is not None:
            at_its_end = "the threshold is 0" if fit.dist == "weibull3" else "the fraction that can fail is 1"
            warnings.append(caution("plain-law-suffices", "{}, so the plain {} suffices.", at_its_end, fit.family.name))
        if fit.owned and fit.gain < estimates.confidence.z**2 / 2:
            warnings.append(
                caution(
                    "parts-unproven",
                    "one Weibull fits nearly as well, so the two parts are unproven and some limits have no end.",
                )
            )
        warnings += [
            caution(
                "few-in-part",
                "part {} rests on only about {:.0f} failures, so its parameters and limits are unsure.",
                part,
                owned,
            )
            for part, owned in enumerate(fit.owned, 1)
            if owned < FEW_FAILURES
        ]
    return warnings


def _notes(estimates: Estimates) -> list[str]:
    if isinstance(estimates, ExactEstimates):
        stop = "a failure" if estimates.df == 2 * estimates.fit.failures else "a set time"
        return [f"The test ended at {stop}, so the exact lower limit has {estimates.df:.0f} degrees of freedom."]
    if estimates.fit.parameters.get("threshold"):
        return ["A threshold claims that no unit can fail before it. Rely on it only if there is a physical reason."]
    return []


def method_of(estimates: Estimates, method: str = "mle") -> str:
    name = title(estimates.fit.dist)
    law = f"{'An' if name == 'exponential' else 'A'} {name} distribution"
    b10 = "B10 is the age by which 10% of units fail."
    if method != "mle":
        return (
            f"{law} was fitted by regression on median ranks, adjusted for suspensions (Johnson 1964; Abernethy 2006)."
        )
    if not estimates.fit.failures:
        return f"{law} of known shape with no failures gives lower limits only (Weibayes; Abernethy 2006)."
    if estimates.bounds == "posterior":
        return (
            f"{law} was fitted by Bayes's rule, with a lognormal prior on the shape and a flat prior on the log of the "
            f"scale. Estimates are posterior medians, and limits have equal tails (Meeker and Escobar 1998). {b10}"
        )
    return (
        f"{law} was fitted by maximum likelihood, which counts suspensions (units that had not failed) too. Confidence "
        f"limits come from {SOURCE_OF_LIMITS[str(estimates.bounds)]} (Meeker and "
        f"Escobar 1998). {b10}"
    )


def _of_values(estimates: Estimates, life: BLife, name: str) -> str:
    """A strength or a time to restore neither fails by some age nor wears out."""
    value, lower, upper = life.found
    limits = limits_phrase(estimates.confidence.percent, lower, upper)
    return (
        f"If {name} is {title(estimates.fit.dist)}, {100 * life.fraction:.6g}% of its values lie below "
        f"{number(value)}{limits}."
    )


def _conclusion(estimates: Estimates, life: BLife, unit: str, given: float | None) -> str:
    fit, confidence = estimates.fit, estimates.confidence
    name, among = title(fit.dist), among_survivors(given, unit)
    if not fit.failures:
        law = f"the {name} shape is {number(fit.parameters['shape'])}" if "shape" in fit.names else f"life is {name}"
        return (
            f"None of {plural(fit.units, 'unit')} failed. If {law}, {among}the {b_name(life.fraction)} life is at "
            f"least {duration(life.found.lower, unit)}, with {100 - 100 * confidence.tail:.4g}% confidence."
        )
    return f"If life is {name}, {among}{life.phrase(confidence, unit)}.{_reading(estimates, unit)}"


def _reading(estimates: Estimates, unit: str) -> str:
    """What the parameters say about the units, as a sentence after a space."""
    fit, values = estimates.fit, estimates.fit.parameters
    if fit.dist.endswith("-ds") and values["fraction"] < 1:
        _, lower, upper = estimates.parameter("fraction")
        limits = range_phrase(*(float(f"{100 * end:.3g}") for end in (lower, upper))).replace(")", "%)")
        return f" Only {number(100 * values['fraction'], 3)}% of the units{limits} can fail in this way."
    if fit.dist == "weibull-mix":
        first, second = (duration(values[f"scale_{part}"], unit) for part in (1, 2))
        return f" {number(100 * values['fraction'], 3)}% of the units have a scale of {first}, and the rest {second}."
    if fit.dist == "weibull-cr":
        shapes = " and ".join(number(values[f"shape_{part}"], 3) for part in (1, 2))
        return f" Every unit can fail in two ways, with shapes {shapes}; the second takes over with age."
    if values.get("threshold"):
        return f" The fit puts no failure before {duration(values['threshold'], unit)}."
    if fit.dist != "weibull" or fit.held_s is not None or not estimates.bounds:
        return ""
    if estimates.confidence.sided != "two":
        estimates = replace(estimates, confidence=Confidence(estimates.confidence.level))
    _, lower, upper = estimates.parameter("shape")
    if estimates.bounds == "posterior":
        return f" With the prior, the shape lies between {number(lower, 3)} and {number(upper, 3)}."
    if lower > 1:
        return " The units wear out: the shape is clearly above 1."
    if upper < 1:
        return " These are early failures, not wear-out: the shape is clearly below 1."
    return " The data do not show whether the units wear out: the shape may be 1."
