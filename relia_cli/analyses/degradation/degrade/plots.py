"""The plots of degrade."""

import numpy as np

from relia_cli.core.degradation.destructive import DestructiveFit
from relia_cli.core.degradation.paths import Lines, PseudoLives
from relia_cli.core.terms import Terms
from relia_cli.reading.columns.table import Table
from relia_cli.reading.domains.readings import WearData
from relia_cli.report import Columns, Plot, Series
from relia_cli.wording import number

MOST_UNITS_DRAWN = 40
MOST_SPECIMENS_DRAWN = 2000
MOST_STRESSES = 8


def path_plot(data: WearData, lines: Lines, lives: PseudoLives, threshold: float, stresses: Columns) -> Plot:
    """The readings, and each unit's line as far as the threshold. `stresses` has a row for each unit."""
    readings, form = lines.readings, lines.form
    drawn = np.unique(np.linspace(0, lines.count.size - 1, MOST_UNITS_DRAWN).astype(int))
    observed = readings.time.max()
    crossing = lives.time[lives.failed]
    end = max(
        observed, min(np.quantile(crossing, 0.9) if crossing.size else 0.0, (3 if form.power else 1e4) * observed)
    )
    labels = [_setting(stresses, unit) for unit in range(lines.count.size)]
    if not stresses and len(labels) <= MOST_STRESSES:
        labels = [f"unit {name}" for name in data.unit_names]
    elif not stresses or len(set(labels)) > MOST_STRESSES:
        labels = ["readings"] * len(labels)
    series = []
    for unit in drawn.tolist():
        own = slice(readings.first[unit], readings.last[unit] + 1)
        first, last = readings.time[own][[0, -1]]
        stop = min(end, max(last, lives.time[unit])) if lives.failed[unit] else last
        time = form.time(np.linspace(form.tau(first), form.tau(stop), 30))
        y = lines.y_at(form.tau(time), unit)
        series.append(Series(time, form.value(y, threshold), "", "guide", saved_only=True))
        series.append(Series(readings.time[own], readings.value[own], labels[unit], saved_only=True))  # whose they are
        series.append(Series(readings.time[own], readings.value[own], labels[unit], "points"))
    series.append(Series([readings.time.min(), end], [threshold] * 2, f"threshold {number(threshold)}", "guide"))
    some = f" ({drawn.size} of {lines.count.size:,} units)" if drawn.size < lines.count.size else ""
    return Plot(
        f"Readings, and each unit's {form.name} path{some}",
        data.table.time_axis(),
        data.table.headers["value"] + (f" ({data.table.unit('value')})" if data.table.unit("value") else ""),
        series,
        x_log=not form.power,
        y_log=form.log_value and threshold > 0,
    )


def stresses_of(table: Table) -> Columns:
    return {header: table.texts_or_numbers(role) for role, header in table.headers.items() if role.startswith("x:")}


def specimen_plot(table: Table, terms: Terms, fit: DestructiveFit) -> Plot:
    """The specimens, and the mean path at each stress. `terms` are those of the rows after time 0."""
    time, value, form = table.numbers("time"), table.numbers("value"), fit.form
    aged, stresses = np.flatnonzero(time > 0), stresses_of(table)
    drawn = np.unique(np.linspace(0, aged.size - 1, MOST_SPECIMENS_DRAWN).astype(int))
    _, first, setting = np.unique(terms.x[:, drawn], return_index=True, return_inverse=True, axis=1)
    steps, sign = form.time(np.linspace(form.tau(time.min()), form.tau(time.max()), 40)), np.median(value)
    series = []
    for at in sorted(
        range(first.size), key=lambda at: [values[aged[drawn[first[at]]]] for values in stresses.values()]
    ):
        rows = aged[drawn[setting.ravel() == at]]
        label = _setting(stresses, rows[0]) if stresses and first.size <= MOST_STRESSES else "specimens"
        series.append(Series(time[rows], value[rows], label, "points"))
        if len(series) < 2 * MOST_UNITS_DRAWN:
            series.append(Series(steps, form.value(fit.mean_y(steps, terms.x[:, drawn[first[at]]]), sign), label))
    if (unaged := np.flatnonzero(time == 0)[:MOST_SPECIMENS_DRAWN]).size:
        series.append(Series(time[unaged], value[unaged], "unaged" if stresses else "specimens", "points"))
    threshold = float(form.value(fit.limit, sign))
    series.append(Series(steps[[0, -1]], [threshold] * 2, f"threshold {number(threshold)}", "guide"))
    return Plot(
        f"Specimens, and their mean {form.name} path", table.time_axis(), table.headers["value"], series, not form.power
    )


def _setting(stresses: Columns, unit: int) -> str:
    return ", ".join(
        f"{name} = {values[unit]:.10g}" if values.dtype == float else f"{name} = {values[unit]}"
        for name, values in stresses.items()
    )
