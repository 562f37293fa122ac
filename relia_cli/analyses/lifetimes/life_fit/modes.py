"""life-fit --mode: a fit for each failure mode, and the whole unit that they make."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from relia_cli.analyses.common import life_tables as shared
from relia_cli.analyses.common.probability_plot import probability_plot
from relia_cli.analyses.lifetimes.life_fit.groups import fit_each
from relia_cli.core.confidence import Confidence
from relia_cli.core.parametric.competing import WholeUnit, WholeUnitEstimates, observed_incidence
from relia_cli.core.parametric.estimates import Estimates, chosen_bounds
from relia_cli.reading.domains.lifetimes import LifeData
from relia_cli.reading.domains.modes import read_modes
from relia_cli.report import Columns, Report, from_rows, stacked
from relia_cli.wording import number


def mode_report(
    data: LifeData, survivor_values: Sequence[str], dist: str, flags: shared.FitOptions, confidence: Confidence
) -> tuple[Report, WholeUnit]:
    lives, mode, names, warnings = read_modes(data, survivor_values)
    alone = {name: replace(lives, failed=mode == code, upper=None) for code, name in enumerate(names)}
    fits = fit_each("mode", alone, dist, flags.shape)
    bounds = chosen_bounds(flags.bounds, lives.failures)
    estimates = {name: Estimates(fit, bounds, confidence) for name, fit in fits.items()}
    unit = WholeUnit(list(fits.values()))
    whole = WholeUnitEstimates(unit, bounds, confidence)
    b10, last = shared.b10_keys(whole), shared.greatest_age(lives)
    time = shared.curve_times(flags.at, last)

    def mode_table() -> Columns:
        return from_rows(
            {"mode": name, "failures": one.fit.failures, "loglik": one.fit.loglik} | shared.b10_values(one)
            for name, one in estimates.items()
        )

    def incidence() -> Columns:
        observed = enumerate(observed_incidence(lives, mode, len(names), time))
        tables = ({"time": time, "incidence": unit.incidence(code, time), "observed": seen} for code, seen in observed)
        return stacked("mode", names, tables)

    def conclusion() -> str:
        shares = np.array([unit.incidence(code, np.array([last]))[0] for code in range(len(names))])
        return (
            f"If the modes are independent and {shared.title(dist)}, {names[shares.argmax()]} causes the most "
            f"failures up to {number(last)}, {shares.max() / shares.sum():.0%} of them; "
            f"over all modes {shared.b10_phrase(b10, confidence, data.time_unit)}."
        )

    report = Report(
        summary=shared.fit_summary(lives, list(fits.values()), bounds) | b10 | {"mean": lambda: unit.mean},
        tables={
            "modes": mode_table,
            "incidence": incidence,
            "parameters": lambda: stacked("mode", names, map(shared.parameter_table, estimates.values())),
            "quantiles": lambda: shared.quantile_table(whole, flags.quantiles),
            "curve": lambda: shared.curve_table(whole, time),
        },
        shown=["modes", "parameters", *(["curve", "incidence"] if flags.at is not None else [])],
        warnings=warnings
        + [f"mode {name}: {text}" for name, fit in fits.items() for text in shared.few_failures(fit.failures)],
        notes=["A mode's B10 is what it would be if that mode acted alone; the summary describes the whole unit."],
        plots=lambda: [probability_plot({name: (alone[name], e) for name, e in estimates.items()}, data.time_label)],
        conclusion=conclusion,
        headings=shared.headings(dist),
    )
    return report, unit
