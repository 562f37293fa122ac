from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from relia_cli.analyses.common.at_setting import AtSetting
from relia_cli.analyses.common.life_checks import far_beyond
from relia_cli.analyses.common.life_tables import (
    Curve,
    b10_keys,
    b10_phrase,
    curve_table,
    curve_times,
    few_failures,
    life_fact,
    quantile_table,
)
from relia_cli.analyses.common.regression_tables import setting_headings
from relia_cli.analyses.degradation.degrade.options import DegradeOptions
from relia_cli.analyses.degradation.degrade.plots import path_plot
from relia_cli.analysis import Question, analysis
from relia_cli.core.arrays import Bools, Floats
from relia_cli.core.degradation.lives import NewUnit, remaining_lives
from relia_cli.core.degradation.mixed import MixedFit, fit_mixed
from relia_cli.core.degradation.paths import PATHS, Lines, PseudoLives
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.parametric.estimates import Estimates
from relia_cli.core.parametric.fit import fit_life
from relia_cli.core.regression.aft import fit_aft
from relia_cli.core.regression.coefficients import Coefficients
from relia_cli.core.terms import Terms
from relia_cli.errors import InputError, NoEstimate, listing, quoted
from relia_cli.reading.columns.table import Table
from relia_cli.reading.domains.readings import WearData
from relia_cli.report import Columns, Fact, Report, from_rows, stacked
from relia_cli.wording import duration, number, plural

NOISY = 0.3  # the share of noise from which a unit's own line misleads
WANDERING = 0.2
_METHODS = {
    "pseudo": "Each unit's own line is extended to the threshold, and a lognormal distribution is fitted to those ages "
    "(pseudo-lives; Meeker and Escobar 1998).",
    "mixed": "One mixed model is fitted to all readings: each unit has its own line, with normal intercept and "
    "slope, and each reading its noise (Meeker and Escobar 1998). The limits come from the likelihood, widened for few "
    "units.",
}


@analysis("degrade", Question.AGEING, DegradeOptions)
def degrade(data: WearData, options: DegradeOptions) -> Report:
    """Turn measured wear or drift into life, before any unit has failed.

    Each row is one reading of one unit. A unit fails when its value reaches --threshold.

    Example: relia sample leds | relia degrade --time hours --value output --threshold 70 --path exponential
    """
    threshold, level, unit = options.threshold or 0.0, options.level, data.time_unit
    units = data.of_each_unit
    coding = options.listed.coding(units)
    terms = coding.terms(units)
    fits = _ranked(data, terms, threshold, options.path)
    mixed, lives = fits[0], PseudoLives.of(fits[0].lines)
    method = options.method if options.method != "auto" else "pseudo" if mixed.noise_share < NOISY else "mixed"
    settings = coding.at(options.settings if len(terms) else [{}])
    curves, coefficients = (_by_pseudo_lives if method == "pseudo" else _by_mixed_model)(
        mixed, lives, settings, options
    )
    names, stresses = options.setting_names, _stresses(units)
    b10: dict[str, Any] = b10_keys(curves[0]) if curves else dict.fromkeys(("b10", "b10_lower", "b10_upper"))
    remaining, last = cache(lambda: remaining_lives(mixed, level)), data.readings.last
    unit_names = np.array(data.unit_names, dtype=object)

    def by_setting(table: Any) -> Any:
        return lambda: stacked("setting", range(1, len(curves) + 1), map(table, curves))

    def remaining_table() -> Columns:
        known = {"unit": unit_names, "time": data.readings.time[last], "value": data.readings.value[last]}
        return known | dict(zip(("remaining", "lower", "upper"), remaining(), strict=True))

    ages = {"unit": unit_names, "time": lives.time, "event": lives.failed.astype(int)} | stresses
    tables: dict[str, Any] = {"lives": {name: values[lives.kept] for name, values in ages.items()}}
    if curves:
        tables["quantiles"] = by_setting(lambda curve: quantile_table(curve, options.quantiles))
        tables["predictions"] = by_setting(lambda curve: curve_table(curve, _times(curve, options, data)))
    limits = dict(zip(("lower", "upper"), level.plain(coefficients.estimate, coefficients.se), strict=True))
    tables["coefficients"] = {"term": coefficients.names, "coef": coefficients.estimate, "se": coefficients.se} | limits
    tables["remaining"] = remaining_table
    tables["ranking"] = from_rows({"path": fit.lines.form.name, "loglik": fit.loglik, "aic": fit.aic} for fit in fits)

    def conclusion() -> str:
        start = f"If the path of {data.table.headers['value']} to {number(threshold)} is {mixed.lines.form.name}"
        if not curves:
            return f"{start}, stress changes life as the table shows. For life in use, add --predict."
        life = b10_phrase(b10, level, unit) if np.isfinite(b10["b10"]()) else "fewer than 10% ever fail"
        soonest = int(np.argmin(remaining().estimate))
        first = f"unit {unit_names[soonest]} is next, in about {duration(remaining().estimate[soonest], unit)}"
        if reached := int((remaining().estimate == 0).sum()):
            first = f"{reached:,} of {unit_names.size:,} have reached the threshold"
        return f"{start}, {f'at {names[0]} ' if names else ''}{life}. Of the measured units, {first}."

    def facts() -> list[Fact]:
        rows = zip(coefficients.names, coefficients.estimate, *limits.values(), strict=True)
        effects = [
            Fact("Activation energy", value, lower, upper, "eV")
            if term.startswith("arrhenius")
            else Fact(f"Effect of {term} on ln life", value, lower, upper)
            for term, value, lower, upper in rows
        ]
        life = [life_fact("B10 life" + (f" at {names[0]}" if names else ""), b10, unit)] if curves else []
        return [*life, *effects, Fact("Readings", f"{data.readings.time.size:,} on {plural(unit_names.size, 'unit')}")]

    def beyond() -> list[str]:
        return far_beyond(lambda _: np.array([b10["b10"]()]), [0.1], float(data.readings.time.max()), unit)

    main = "predictions" if options.at and curves else "quantiles" if names else "lives"
    return Report(
        summary={
            "n": unit_names.size,
            "readings": data.readings.time.size,
            "path": mixed.lines.form.name,
            "method": method,
        }
        | b10
        | {"noise_share": mixed.noise_share, "autocorrelation": mixed.lines.autocorrelation}
        | {"loglik": mixed.loglik, "aic": mixed.aic}
        | mixed.parameters,
        tables=tables,
        main=main,
        warnings=[
            *_about_units(lives, unit_names),
            *(few_failures(float(lives.failed.sum())) if method == "pseudo" else ()),
        ],
        checks=[
            lambda: _about_paths(fits),
            lambda: _about_noise(mixed, unit_names.size) if method == "pseudo" else [],
            *([] if len(terms) else [beyond]),
        ],
        conclusion=conclusion,
        facts=facts,
        brief=dict.fromkeys(
            [*(["ranking"] if options.path == "all" else []), *(["predictions"] if main == "predictions" else [])], ()
        ),
        shown=["quantiles", "remaining"],
        plots=lambda: [path_plot(data, mixed.lines, lives, threshold, stresses)],
        overview=("n", "path", "method", "+b10", "b10_lower", "b10_upper"),
        overview_unit=unit,
        notes=_notes(data, main),
        title="Life from measured wear",
        method=f"{_METHODS[method]} Each unit's remaining life comes from the mixed model, given its own readings.",
        headings={"survival": "reliability", "p": "fraction failed", "remaining.": "remaining life"}
        | {"remaining": "median remaining life", "value": "last reading"}
        | setting_headings(names),
        absent=dict.fromkeys(("quantiles", "predictions"), "--predict"),
    )


def _about_noise(mixed: MixedFit, units: int) -> list[str]:
    """Noise lowers a B10 from pseudo-lives by about noise_share·√units/2 standard errors."""
    if mixed.noise_share < min(NOISY, 2 / np.sqrt(units)):
        return []
    return [
        f"noise explains {mixed.noise_share:.0%} of the scatter between the units' own lines, so B10 comes out too "
        "low and its limits may miss. Compare with --method mixed."
    ]


def _ranked(data: WearData, terms: Terms, threshold: float, path: str) -> list[MixedFit]:
    fits, refusals = [], []
    for form in PATHS.values() if path == "all" else [PATHS[path]]:
        try:
            fits.append(fit_mixed(Lines.of(data.readings, form, threshold), terms))
        except (InputError, NoEstimate) as error:
            refusals.append(error)
    if not fits:
        raise refusals[0]
    return sorted(fits, key=lambda fit: fit.aic)


def _by_mixed_model(
    fit: MixedFit, _: PseudoLives, settings: Floats, options: DegradeOptions
) -> tuple[list[Curve], Coefficients]:
    return [NewUnit(fit, x, options.level) for x in settings.T], fit.coefficients


def _by_pseudo_lives(
    mixed: MixedFit, pseudo: PseudoLives, settings: Floats, options: DegradeOptions
) -> tuple[list[Curve], Coefficients]:
    lives = Lifetimes(pseudo.time, pseudo.failed, np.ones(pseudo.time.size)).take(pseudo.kept)
    try:
        if not len(mixed.terms):
            return [Estimates(fit_life(lives, "lognormal"), "auto", options.level)], mixed.coefficients
        fit = fit_aft(lives, mixed.terms.take(pseudo.kept), "lognormal")
    except NoEstimate:
        raise NoEstimate(
            "the units' own lines give too few different lives for a distribution. Try --method mixed."
        ) from None
    every = fit.coefficients
    effects = Coefficients(every.names[1:], every.estimate[1:], every.covariance[1:, 1:])
    return [AtSetting(fit, x, options.level) for x in settings.T], effects


def _times(curve: Curve, options: DegradeOptions, data: WearData) -> Floats:
    if options.at:
        return np.unique(options.at)
    median = curve.quantiles([0.5]).estimate[0]
    return curve_times(None, 1.5 * median if 0 < median < np.inf else float(data.readings.time.max()))[1::2]


def _stresses(units: Table) -> Columns:
    return {
        header: units.labels(role).texts() if units.kind(role) == "label" else units.numbers(role)
        for role, header in units.headers.items()
        if role.startswith("x:")
    }


def _about_units(lives: PseudoLives, names: Any) -> Iterator[str]:
    cases: list[tuple[Bools, str]] = [
        (~lives.kept, "has readings at one time only, so it is left out of the table lives"),
        (lives.kept & ~lives.failed, "is not heading for the threshold, so its life is censored at its last reading"),
        (lives.failed_from_the_start, "was past the threshold from the start, so it fails at its first time above 0"),
    ]
    for marked, what in cases:
        if marked.any():
            which = listing([quoted(name) for name in names[marked]], 5)
            yield f"{'each of the units' if marked.sum() > 1 else 'unit'} {which} {what}."


def _about_paths(fits: list[MixedFit]) -> Iterator[str]:
    if (autocorrelation := fits[0].lines.autocorrelation) > WANDERING:
        advice = "No other --path fits better." if len(fits) > 1 else "Compare other forms with --path all."
        yield (
            f"the paths bend or wander (autocorrelation {number(autocorrelation, 2)}), so the limits are too narrow, "
            f"and the form of the path may be wrong. {advice}"
        )
    if len(fits) > 1 and fits[1].aic - fits[0].aic <= 2:
        yield (
            f"--path {fits[1].lines.form.name} fits nearly as well (within 2 of the best AIC), and may give "
            f"another life."
        )


def _notes(data: WearData, main: str) -> list[str]:
    notes = ["The 95% limits of remaining life take the estimates as exact, and so cover only 86 to 93%."]
    if data.dropped_at_zero:
        notes.insert(0, f"{plural(data.dropped_at_zero, 'reading')} at time 0 left out, since 0 has no logarithm.")
    if main == "lives":
        notes.append("The table lives holds estimates, which life-fit takes as exact; give it --dist lognormal.")
    return notes
