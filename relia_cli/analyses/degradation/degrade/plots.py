"""The plots of degrade."""

import numpy as np

from relia_cli.core.degradation.paths import Lines, PseudoLives
from relia_cli.reading.domains.readings import WearData
from relia_cli.report import Columns, Plot, Series
from relia_cli.wording import number

MOST_UNITS_DRAWN = 40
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
    if not stresses or len(set(labels)) > MOST_STRESSES:
        labels = ["readings"] * len(labels)
    series = []
    for unit in drawn.tolist():
        own = slice(readings.first[unit], readings.last[unit] + 1)
        first, last = readings.time[own][[0, -1]]
        stop = min(end, max(last, lives.time[unit])) if lives.failed[unit] else last
        time = form.time(np.linspace(form.tau(first), form.tau(stop), 30))
        y = lines.y_at(form.tau(time), unit)
        series.append(
            Series(time, np.sign(threshold) * np.exp(y) if form.log_value else y, "", "guide", saved_only=True)
        )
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


def _setting(stresses: Columns, unit: int) -> str:
    return ", ".join(
        f"{name} = {values[unit]:.10g}" if values.dtype == float else f"{name} = {values[unit]}"
        for name, values in stresses.items()
    )
