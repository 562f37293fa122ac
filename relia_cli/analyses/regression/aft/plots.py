"""Life against stress, the probability paper and the residuals of an accelerated life test."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from relia_cli.analyses.common.b_lives import b_name
from relia_cli.analyses.common.probability_plot import Points, on_paper, points_of, spanning, suspension_ticks
from relia_cli.analyses.regression.aft.tables import AftTables
from relia_cli.core.acceleration import Use
from relia_cli.core.arrays import Floats
from relia_cli.core.parametric.fit import at_parameters
from relia_cli.errors import ReliaError
from relia_cli.options.covariates import in_words
from relia_cli.reading.formats.records import normalised
from relia_cli.report import Plot, Series

_MOST_POINTS = 2000
_MOST_LINES = 8


def life_stress_plot(more: AftTables) -> Plot | None:
    """Life along one stress, on the axis that makes its term straight. Any others are at their first values in use."""
    options, fraction = more.test.options, more.test.options.leading_fraction
    numeric = {normalised(name): name for name, values in more.stresses.items() if isinstance(values, np.ndarray)}
    if not numeric or (len(more.stresses) > 1 and not options.settings):
        return None
    key, held = options.open_stress or next(iter(numeric)), next(iter(options.settings), {})
    tested, conditions = more.stresses[numeric[key]], options.conditions.settings if options.conditions else [held]
    try:
        used = [float(setting[key]) for setting in conditions if key in setting]
        reach = np.array([tested.min(), tested.max(), *used, *(more.allowable["stress"] if options.mission else [])])
        stress = np.linspace(np.nanmin(reach), np.nanmax(reach), 40 if more.first.bounds == "wald" else 13)
        uses = [more.use_at(key, value) for value in stress]
    except (KeyError, ValueError, ReliaError):  # a stress that is coded as levels has no line between them
        return None
    if not np.ptp(stress):
        return None
    place, axis = _straight_axis(more, key, stress)
    life, lower, upper = np.array([more.curve(use).quantiles([fraction]) for use in uses])[..., 0].T
    leading, has_failures = b_name(fraction), more.first.null.failures > 0
    series = [
        Series(
            place(stress),
            life if has_failures else lower,
            f"{leading} life" + ", at least" * (not has_failures),
            "line",
            lower,
            upper,
        )
    ]
    for mode, fit in more.fits.items() if has_failures else ():
        median = [fit.law_at(use).quantile(0.5) for use in uses]
        series.append(Series(place(stress), np.array(median), mode or "median life"))
    series += _data_points(more, key, tested, place)
    if len(used) == 1 and more.uses:
        found, at = np.ravel(more.curve(more.uses[0]).quantiles([fraction])), place(np.array(used * 2))
        label = f"{leading} at {more.names[0]}"
        series += [
            Series(at, np.where(np.isnan(found[1:]), found[0], found[1:]), label),
            Series(at[:1], found[:1], label, "points"),
        ]
    others = in_words({other: value for other, value in held.items() if other != key}, options.listed)
    title = f"Life against {numeric[key]}" + (f", at {others}" if others else "")
    return Plot(title, numeric[key], more.test.data.time_label, series, y_log=True, **axis)


def _straight_axis(more: AftTables, key: str, stress: Floats) -> tuple[Callable[[Floats], Floats], dict[str, Any]]:
    piece = next(piece for pieces in more.test.options.listed.terms.values() for piece in pieces if piece.key == key)
    if piece.function in (None, "log", "power", "fatigue"):
        return np.asarray, {"x_log": piece.function is not None}
    term = replace(piece, is_squared=False).applied
    way = np.sign(np.diff(term(stress[[0, -1]])))[0]
    power = 10 ** np.floor(np.log10(np.ptp(stress) / 3))
    step = next(power * size for size in (1, 2, 5, 10) if np.ptp(stress) <= 7 * power * size)
    ticks = step * np.arange(np.ceil(stress[0] / step), np.floor(stress[-1] / step) + 1)
    return lambda values: way * term(values), {"x_ticks": {float(way * term(tick)): f"{tick:g}" for tick in ticks}}


def _data_points(more: AftTables, key: str, tested: Floats, place: Callable[[Floats], Floats]) -> Iterator[Series]:
    """With several stresses, each time is moved by the model to the values at which the others are drawn."""
    test, lives = more.test, more.test.data.lives
    if test.steps is not None:
        return
    ends = lives.last_age
    groups = [(mode or "failures", own.failed, more.fits[mode]) for mode, own in test.modes.items()]
    for label, marked, fit in [*groups, ("suspensions", ~lives.failed, more.first)]:
        rows = np.flatnonzero(marked)[:: 1 + int(marked.sum()) // _MOST_POINTS]
        time = ends[rows]
        if rows.size and len(more.stresses) > 1:
            drawn = more.coding.at([{**test.options.settings[0], key: value} for value in tested[rows]])
            time, label = time * np.exp(fit.location(drawn) - fit.location(test.terms.x[:, rows])), f"{label}, adjusted"
        if rows.size:
            yield Series(place(tested[rows]), time, label, "points")


def probability_plot(more: AftTables) -> Plot | None:
    """The tested settings' points and lines, and the line in use. Parallel, straight points support the model."""
    test, fit, s = more.test, more.first, np.log(more.first.sigma)
    if test.steps is not None or more.tested is None or more.tested[0].size > _MOST_LINES:
        return None
    if len(more.fits) > 1 or not fit.null.failures:
        return None
    (rows, setting), values = more.tested, more.values_at(more.tested[0])
    labels = [
        in_words(dict(zip(values, row, strict=True)), test.options.listed) for row in zip(*values.values(), strict=True)
    ]
    uses = dict(zip(labels, map(Use.steady, test.terms.x[:, rows].T), strict=True))
    points: dict[str, Points] = {}
    for position, (label, use) in enumerate(uses.items()):
        lives = test.data.lives.take(setting == position)
        points[label] = points_of(lives, at_parameters(lives, fit.family.name, fit.location(use.x)[0], s))
    uses |= {f"use: {name}": use for name, use in zip(more.names[:2], more.uses, strict=False)}
    ends = [fit.law_at(use).quantile([0.05, 0.6]) for use in uses.values()]
    time = spanning(fit.family, np.concatenate([*ends, *(times for times, _ in points.values())]))
    lines = {label: (time, *1 - np.array(more.curve(use).survival(time))) for label, use in uses.items()}
    plot = on_paper(fit.family, s, points, lines, test.data.time_label)
    return replace(plot, title=f"{plot.title}, by stress")


def residual_plots(more: AftTables) -> Iterator[Plot]:
    """If the model holds, the lives of all stresses, each over its own fitted scale, lie on one line."""
    for mode, fit in more.fits.items() if more.first.null.failures else ():
        lives, law = fit.at_unit_scale()
        points = points_of(lives, law)
        time = spanning(law.family, np.append(points[0], law.quantile([0.1])))
        line = (time, -np.expm1(law.log_survival(law.point, time)))
        plot = on_paper(
            law.family, np.log(fit.sigma), {"residuals": points}, {"model": line}, "time / fitted scale at its stress"
        )
        series = [*plot.series, suspension_ticks(lives.take(lives.time > 1e-100), "residuals")]
        yield replace(
            plot, title=f"Residuals{f' of {mode}' if mode else ''}: {plot.title}", series=series, saved_only=True
        )
