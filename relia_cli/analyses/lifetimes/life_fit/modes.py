"""life-fit --mode: a fit for each failure mode, and the whole unit that they make."""

from dataclasses import replace

import numpy as np

from relia_cli.analyses.common import life_tables as shared
from relia_cli.analyses.common.curves import count_fact
from relia_cli.analyses.common.life_checks import add_fit_check, far_beyond
from relia_cli.analyses.common.life_report import method_of
from relia_cli.analyses.common.probability_plot import probability_plot
from relia_cli.analyses.lifetimes.life_fit.groups import fit_each
from relia_cli.analyses.lifetimes.life_fit.options import LifeFitOptions
from relia_cli.analyses.lifetimes.life_fit.single import ANOTHER_DIST, add_forecast
from relia_cli.core.parametric.competing import WholeUnit, WholeUnitEstimates, observed_incidence
from relia_cli.core.parametric.estimates import Estimates, chosen_bounds
from relia_cli.core.parametric.forecast import expected_failures
from relia_cli.core.parametric.survivors import Survivors, quantile_since
from relia_cli.options.declare import texts
from relia_cli.reading.domains.lifetimes import LifeData
from relia_cli.reading.domains.modes import read_modes
from relia_cli.report import Columns, Report, from_rows, stacked
from relia_cli.wording import duration


def mode_report(data: LifeData, flags: LifeFitOptions) -> tuple[Report, WholeUnit]:
    dist, confidence, time_unit = flags.dist, flags.level, data.time_unit
    lives, mode, names, warnings = read_modes(data, texts(flags.survivor_value))
    alone = {name: replace(lives, failed=mode == code, upper=None) for code, name in enumerate(names)}
    fits = fit_each("mode", alone, dist, flags.shape)
    bounds = chosen_bounds(flags.bounds, lives.failures)
    estimates = {name: Estimates(fit, bounds, confidence) for name, fit in fits.items()}
    unit = WholeUnit(list(fits.values()))
    when_new = WholeUnitEstimates(unit, bounds, confidence)
    whole: shared.WholeCurve = when_new if flags.given is None else Survivors(when_new, flags.given)
    b10, mean, last = shared.b10_keys(whole), shared.mean_keys(whole), shared.greatest_age(lives)
    time = shared.curve_times(flags.at, last)

    def mode_table() -> Columns:
        table = from_rows(
            {"mode": name, "failures": one.fit.failures, "loglik": one.fit.loglik} | shared.b10_values(one)
            for name, one in estimates.items()
        )
        if flags.forecast is not None:
            count, age = lives.count[~lives.failed], lives.time[~lives.failed]
            total = expected_failures(unit, unit.point, count, age, age, age + flags.forecast)
            table["forecast"] = total * unit.shares_of_failures(count, age, flags.forecast)
        return table

    def incidence() -> Columns:
        observed = enumerate(observed_incidence(lives, mode, len(names), time))
        tables = ({"time": time, "incidence": unit.incidence(code, time), "observed": seen} for code, seen in observed)
        return stacked("mode", names, tables)

    def conclusion() -> str:
        among = shared.among_survivors(flags.given, time_unit)
        shares = np.array([unit.incidence(code, np.array([last]))[0] for code in range(len(names))])
        return (
            f"If the modes are independent and {shared.title(dist)}, {names[shares.argmax()]} causes the most "
            f"failures up to {duration(last, time_unit)}, {shares.max() / shares.sum():.0%} of them. "
            f"Over all modes, {among}{shared.b10_phrase(b10, confidence, time_unit)}."
        )

    report = Report(
        summary=shared.fit_summary(lives, list(fits.values()), bounds) | b10 | mean,
        tables={
            "modes": mode_table,
            "incidence": incidence,
            "parameters": lambda: stacked("mode", names, map(shared.parameter_table, estimates.values())),
            "quantiles": lambda: shared.quantile_table(whole, flags.quantiles),
            "curve": lambda: shared.hazard_table(whole, time),
        },
        shown=["modes", "parameters", *(["curve", "incidence"] if flags.at is not None else [])],
        warnings=warnings
        + [f"mode {name}: {text}" for name, fit in fits.items() for text in shared.few_failures(fit.failures)],
        notes=["A mode's B10 is what it would be if that mode acted alone; the summary describes the whole unit."],
        plots=lambda: [probability_plot({name: (alone[name], e) for name, e in estimates.items()}, data.time_label)],
        conclusion=conclusion,
        checks=[lambda: far_beyond(quantile_since(unit, flags.given), flags.quantiles, last, time_unit)],
        facts=lambda: [*shared.life_facts(b10, mean, time_unit, flags.given), count_fact(lives)],
        brief={"modes": ("mode", "failures", "b10", "b10_lower", "b10_upper")}
        | ({} if flags.at is None else {"curve": ("time", "survival", "lower", "upper", "hazard")}),
        overview=("n", "failures", "+b10", "b10_lower", "b10_upper"),
        method=f"{method_of(estimates[names[0]])} Each mode has its own fit, in which failures from the other "
        "modes count as suspensions. The unit's reliability is the product of those of its modes.",
        headings=shared.headings(dist),
    )
    if flags.given is None:
        report.summary["mean"] = lambda: unit.mean  # without the cost of its limits
    if flags.forecast is not None:
        add_forecast(report, replace(data, lives=lives), unit, flags.forecast, confidence)
        report.brief = {**report.brief, "modes": (*report.brief["modes"], "forecast")}
    add_fit_check(report, lambda: [(alone[name], fit) for name, fit in fits.items()], shared.title(dist), ANOTHER_DIST)
    return report, unit
