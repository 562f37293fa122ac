"""One form of path fitted to the readings, and the choice among the forms."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from relia_cli.analyses.common.at_setting import AtSetting
from relia_cli.analyses.common.b_lives import Curve
from relia_cli.analyses.degradation.degrade.options import DegradeOptions
from relia_cli.core.arrays import Floats
from relia_cli.core.degradation.lives import NewUnit
from relia_cli.core.degradation.mixed import MixedFit, fit_mixed
from relia_cli.core.degradation.paths import PATHS, Lines, PseudoLives
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.parametric.choice import estimated
from relia_cli.core.parametric.estimates import chosen_bounds
from relia_cli.core.regression.aft import fit_aft
from relia_cli.core.regression.coefficients import Coefficients
from relia_cli.core.terms import Terms
from relia_cli.errors import InputError, NoEstimate
from relia_cli.frozen import Frozen
from relia_cli.reading.domains.readings import WearData

NOISY = 0.3  # the share of noise from which a unit's own line misleads
BEHIND, CLEARLY_BETTER = 4, 10  # in AIC


def noise_misleads(mixed: MixedFit) -> bool:
    """Noise lowers a B10 from pseudo-lives by about noise_share·√units/2 standard errors."""
    return bool(mixed.noise_share >= min(NOISY, 2 / math.sqrt(mixed.lines.count.size)))


class PathFit(Frozen):
    """`mixed` is None for readings without noise, whose likelihood has no peak. `settings` holds coded terms."""

    data: WearData
    lines: Lines
    terms: Terms
    settings: Floats
    mixed: MixedFit | None
    options: DegradeOptions

    @classmethod
    def of(cls, data: WearData, path: str, options: DegradeOptions) -> "PathFit":
        data = data if PATHS[path].power else data.after_time_zero()
        units = data.of_each_unit
        coding = options.listed.coding(units)
        terms = coding.terms(units)
        try:
            lines = Lines.of(data.readings, PATHS[path], options.failed_at)
        except InputError as error:
            raise error.placed(data.lines) from None
        is_exact = np.isnan(lines.autocorrelation) and data.readings.distinct_times.max() >= 3 and lines.slope.any()
        mixed = None if is_exact and options.method != "mixed" else fit_mixed(lines, terms)
        return cls(data, lines, terms, coding.at(options.settings if len(terms) else [{}]), mixed, options)

    @property
    def path(self) -> str:
        return self.lines.form.name

    @property
    def aic(self) -> float:
        """A form that fits exactly beats every other."""
        return -math.inf if self.mixed is None else self.mixed.aic

    @cached_property
    def lives(self) -> PseudoLives:
        return PseudoLives.of(self.lines)

    @cached_property
    def method(self) -> str:
        if self.options.method != "auto":
            return self.options.method
        return "mixed" if self.mixed is not None and noise_misleads(self.mixed) else "pseudo"

    @cached_property
    def life(self) -> tuple[list[Curve], Coefficients]:
        """The life of a new unit at each setting, and the effects of the stresses."""
        level, pseudo = self.options.level, self.lives
        if self.mixed is not None and self.method == "mixed":
            return [NewUnit(self.mixed, x, level) for x in self.settings.T], self.mixed.coefficients
        lives = Lifetimes(pseudo.time, pseudo.failed, np.ones(pseudo.time.size)).take(pseudo.kept)
        try:
            if not len(self.terms):
                return [estimated(lives, "lognormal", None, "auto", level)], Coefficients(
                    [], np.zeros(0), np.zeros((0, 0))
                )
            fit = fit_aft(lives, self.terms.take(pseudo.kept), "lognormal")
        except NoEstimate:
            raise NoEstimate(
                "the units' own lines give too few different lives for a distribution. Check that they are heading "
                "for --threshold, or try --method mixed."
            ) from None
        fit, every = replace(fit, bounds=chosen_bounds("auto", lives.failures)), fit.coefficients
        effects = Coefficients(every.names[1:], every.estimate[1:], every.covariance[1:, 1:])
        return [AtSetting(fit, x, level) for x in self.settings.T], effects

    @cached_property
    def b10(self) -> float:
        """At the first setting, without limits; NaN if there is none."""
        with suppress(NoEstimate):
            for curve in self.life[0][:1]:
                return curve.b10() if isinstance(curve, NewUnit) else float(curve.quantiles([0.1]).estimate[0])
        return math.nan


def chosen_path(data: WearData, options: DegradeOptions) -> tuple[PathFit, list[PathFit]]:
    """The fit to report, and those of all the forms tried, least AIC first. Forms are compared after time 0."""
    if options.path not in ("auto", "all"):
        return (fit := PathFit.of(data, options.path, options)), [fit]
    fits, refusals, later = {}, [], data.after_time_zero()
    for path in PATHS:
        try:
            fits[path] = PathFit.of(later, path, options)
        except (InputError, NoEstimate) as error:
            refusals.append(error)
    ranked = sorted(fits.values(), key=lambda fit: fit.aic)
    if options.path == "all":
        if not ranked:
            raise refusals[0]
        return ranked[0], ranked
    path = ranked[0].path if "linear" in fits and ranked[0].aic < fits["linear"].aic - CLEARLY_BETTER else "linear"
    fit = fits[path] if later is data and path in fits else PathFit.of(data, path, options)
    return fit, ranked if path in fits else [fit]


def form_is_in_doubt(fits: Sequence[PathFit]) -> bool:
    """Of the forms tried, least AIC first: the line falls behind, but no one other form clearly takes its place."""
    line = next((fit for fit in fits if fit.path == "linear"), None)
    return line is not None and line.aic > fits[0].aic + BEHIND and fits[1].aic < fits[0].aic + CLEARLY_BETTER
