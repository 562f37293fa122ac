"""Draws of the distribution of life, one for each simulated fleet, that carry the doubt about its parameters."""

import math

import numpy as np

from relia_cli.core.arrays import Floats, Ints, symmetric_root
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.parametric.families import FAMILIES, LocationScale
from relia_cli.core.parametric.known_law import KnownLaw
from relia_cli.core.parametric.laws import logit
from relia_cli.core.parametric.quantities import natural, natural_slope
from relia_cli.core.systems.many_laws import ManyLaws
from relia_cli.errors import NoEstimate
from relia_cli.frozen import Frozen

PRIOR_SHAPE, PRIOR_SD = 2.0, 0.7  # the median of the shape, and the sd of its log
_GRID = 129


class PlausibleLives(Frozen):
    """Fleet i has the cumulative hazard `factor[i]` times that of law `which[i]`, so that fleets can share work."""

    laws: ManyLaws
    which: Ints
    factor: Floats

    @classmethod
    def of_fit(cls, law: KnownLaw, fleets: int, random: np.random.Generator) -> "PlausibleLives":
        if not law.uncertain:
            return cls(ManyLaws.of(law.dist, [law.parameters]), np.zeros(fleets, np.intp), np.ones(fleets))
        draw = _location_and_spread if isinstance(FAMILIES.get(law.dist), LocationScale) else _jointly_normal
        return cls(draw(law, fleets, random), np.arange(fleets), np.ones(fleets))

    @classmethod
    def of_data(
        cls, lives: Lifetimes, shape: float | None, fleets: int, random: np.random.Generator
    ) -> "PlausibleLives":
        """A Weibull's posterior, which exists for any number of failures, even none."""
        lives.require_right_censored("This estimate")
        if (at_once := lives.failed & (lives.time == 0)).any() and shape is None:
            raise NoEstimate(
                "a unit failed at age 0, which no Weibull allows. Give it a small age, or give `shape`.",
                row=int(at_once.argmax()),
            )
        if not lives.time.max() > 0:
            raise NoEstimate("every time is 0, so the data say nothing about life. Check the time column.")
        shapes, weight, exposure = _shape_posterior(lives, shape)
        evenly = (random.permutation(fleets) + 0.5) / fleets
        which = np.searchsorted(np.cumsum(weight), evenly * weight.sum())
        location = math.log(lives.time.max()) + np.log(exposure) / shapes
        laws = ManyLaws("weibull", np.array([location, -np.log(shapes)]))
        return cls(laws, which, random.gamma(lives.failures + 0.5, size=fleets))


@np.errstate(all="ignore")
def _shape_posterior(lives: Lifetimes, shape: float | None) -> tuple[Floats, Floats, Floats]:
    """Shapes, their weights, and the sum of age^shape at each, with the greatest age as 1."""
    log_age = np.log(lives.time) - math.log(lives.time.max())
    log_entry = None if lives.entry is None else np.log(lives.entry) - math.log(lives.time.max())

    def exposure_at(shapes: Floats) -> Floats:
        sums = []
        for some in np.array_split(shapes[:, None], min(shapes.size, 1 + shapes.size * log_age.size // 1_000_000)):
            before = 0.0 if log_entry is None else np.exp(some * log_entry)
            sums.append((np.exp(some * log_age) - before) @ lives.count)
        return np.concatenate(sums)

    if shape is not None:
        return np.array([shape]), np.ones(1), exposure_at(np.array([shape]))
    failures, log_product = lives.failures, lives.count[lives.failed] @ log_age[lives.failed]
    grid = np.linspace(-6, 9, _GRID)
    for _ in range(8):  # close in until half the grid holds the posterior
        shapes = np.exp(grid)
        exposure = exposure_at(shapes)
        prior = -0.5 * ((grid - math.log(PRIOR_SHAPE)) / PRIOR_SD) ** 2
        log_density = prior + failures * (grid - np.log(exposure)) + shapes * log_product
        inside = np.flatnonzero(log_density >= log_density.max() - 14)
        if inside.size > _GRID // 2:
            break
        grid = np.linspace(grid[max(inside[0] - 1, 0)], grid[min(inside[-1] + 1, _GRID - 1)], _GRID)
    return shapes, np.exp(log_density - log_density.max()), exposure


def _wald_covariance(law: KnownLaw) -> Floats:
    slopes = np.array([natural_slope(name, law.parameters[name]) for name in law.uncertain])
    return np.nan_to_num(law.covariance / slopes / slopes[:, None], posinf=0.0, neginf=0.0)


def _location_and_spread(law: KnownLaw, fleets: int, random: np.random.Generator) -> ManyLaws:
    """The error of the location grows with the spread that is drawn, as in Student's t."""
    mu, log_sigma = law.family.unnamed(law.parameters)
    to_axes = np.array([[name in ("mu", "scale"), (name == "sigma") - (name == "shape")] for name in law.uncertain])
    covariance = to_axes.T @ _wald_covariance(law) @ to_axes
    se, s = np.sqrt(covariance.diagonal())
    first, second = random.standard_normal((2, fleets))
    shift = second
    if s > 0 and se > 0:
        k, rho = np.exp(s * first), np.clip(covariance[0, 1] / (se * s), -1, 1)
        shift = rho * (k - 1) / s + k * math.sqrt(1 - rho**2) * second
    return ManyLaws(law.dist, np.array([mu + se * shift, log_sigma + s * first]))


def _jointly_normal(law: KnownLaw, fleets: int, random: np.random.Generator) -> ManyLaws:
    def on_wald_scale(name: str) -> float:
        value = law.parameters[name]
        return logit(value) if name == "fraction" else value if name in ("mu", "threshold") else math.log(value)

    centre = [on_wald_scale(name) for name in law.uncertain]
    drawn = centre + random.standard_normal((fleets, len(centre))) @ symmetric_root(_wald_covariance(law))
    least = {"mu": -np.inf, "threshold": 0.0}
    columns = [
        np.clip(natural(name, values), least.get(name, 1e-300), 1e300).tolist()
        for name, values in zip(law.uncertain, drawn.T, strict=True)
    ]
    rows = (dict(zip(law.uncertain, row, strict=True)) for row in zip(*columns, strict=True))
    return ManyLaws.of(law.dist, [law.parameters | row for row in rows])
