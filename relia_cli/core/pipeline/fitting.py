"""Estimates of a growth model, by maximum likelihood or from the posterior."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from relia_cli.core.arrays import Bools, Floats
from relia_cli.core.confidence import DEFAULT_CONFIDENCE, Confidence
from relia_cli.core.numerics.chain_diagnostics import bulk_effective_size, geweke_z, split_rhat
from relia_cli.core.numerics.sampler import Posterior, run_chain
from relia_cli.core.pipeline.data import Mapper, one_by_one
from relia_cli.core.pipeline.likelihood import Likelihood, LocalOptimum, restricted
from relia_cli.core.pipeline.parameters import GrowthModel, Layout, ranked_exponent
from relia_cli.core.pipeline.population import PopulationLikelihood, arrivals, median_ages
from relia_cli.core.pipeline.ranked import RankedLikelihood, ranked_ages
from relia_cli.core.pipeline.reported import Reported
from relia_cli.errors import NoEstimate, listing
from relia_cli.frozen import Frozen, Value

FEW_DEFECTS = 300  # benchmarks/validation/coverage_pipelines.py shows how large-sample methods fare below it
_STRETCHES = 30


class Sampling(Value):
    chains: int = 4
    draws: int = 1000
    seed: int = 0


class GrowthFit(Frozen):
    """`draws` is (parameter, chain, draw), or None for maximum likelihood. `loglik` is NaN if there is no maximum.

    A parameter `held` by the user has variance 0. One whose maximum is `at_bound` has none: NaN.
    """

    model: GrowthModel
    sample: Reported
    loglik: float
    held: Bools
    at_bound: Bools
    draws: Floats | None = None
    posterior: "GrowthFit | None" = None  # where a maximum's limits come from, if they are not Wald's
    by_stretches: Callable[[], Floats] | None = None  # errors that allow for runs that see the same defects
    stretch_se: Floats | None = None  # those errors, if the limits use them
    widening: Any = 1.0  # by which each parameter's error in the model's covariance was raised to match them

    def allowing_for_shared_defects(self) -> "GrowthFit":
        """With limits from the scatter between stretches of the line, where those exist and are wider."""
        if self.by_stretches is None or len(self.sample) < FEW_DEFECTS:
            return self
        stretch_se = self.by_stretches()
        widening = np.fmax(
            stretch_se * DEFAULT_CONFIDENCE.widening(_STRETCHES - 1) / np.where(self.se > 0, self.se, np.inf), 1
        )
        model = replace(self.model, covariance=self.model.covariance * np.outer(widening, widening))
        return replace(self, model=model, stretch_se=stretch_se, widening=widening)

    def adjusted(self, sampling: Sampling, exponent: float | None = None, each: Mapper = one_by_one) -> "GrowthFit":
        """The same maximum with simulated limits: with few defects, or on a bound, the likelihood is no bell."""
        return replace(self, posterior=fit_growth(self.sample, self.model.layout, exponent, sampling, each))

    @property
    def se(self) -> Floats:
        return np.sqrt(self.model.covariance.diagonal()) / self.widening

    def quantile(self, p: float) -> Floats:
        return self.se * np.nan if self.draws is None else np.quantile(self.draws, p, axis=(1, 2))

    def limits(self, confidence: Confidence = DEFAULT_CONFIDENCE) -> tuple[Floats, Floats]:
        """The posterior's quantiles, or Wald limits cut to what the parameter can be."""
        if self.posterior is not None:
            lower, upper = self.posterior.limits(confidence)
            return np.minimum(lower, self.model.estimate), np.maximum(upper, self.model.estimate)
        if self.draws is None:
            lower, upper = confidence.plain(self.model.estimate, self.se)
        else:
            lower, upper = confidence.limits(self.quantile(confidence.tail), self.quantile(1 - confidence.tail))
        ranges = {"exponent": (0, 1), "sigma": (0, np.inf), "beta": (0, np.inf), "": (-1, 1)}
        low, high = np.array(
            [ranges.get(name.partition(".")[2], (-np.inf, np.inf)) for name in self.model.layout.names]
        ).T
        if self.stretch_se is not None:
            least, most = confidence.plain(self.model.estimate, self.stretch_se * confidence.widening(_STRETCHES - 1))
            lower, upper = np.minimum(lower, least), np.maximum(upper, most)
        return lower.clip(low, high), upper.clip(low, high)

    def diagnostics(self) -> Floats:
        """Three rows: Geweke's z, split R-hat and the bulk effective size. NaN for what was not sampled."""
        found = np.full((3, self.held.size), np.nan)
        if self.draws is not None:
            for at in np.flatnonzero(~self.held):
                found[:, at] = [check(self.draws[at]) for check in (geweke_z, split_rhat, bulk_effective_size)]
        return found

    def exponents(self) -> dict[str, tuple[float, float]]:
        """Each size's estimated exponent at the mean soil, and the width of its 95% interval."""
        if self.posterior is not None:
            widths = self.posterior.exponents()
            return {
                size: (own, widths[size][1]) for size, (own, _) in replace(self, posterior=None).exponents().items()
            }
        model, found = self.model, {}
        for size, block in zip(model.layout.sizes, model.layout.blocks, strict=True):
            if self.held[block.exponent]:
                continue
            weights, ranked = np.zeros(self.held.size), model.layout.model == "ranked"
            weights[block.exponent], weights[block.exponent_slopes] = 1.0, model.mean_y * ranked
            used = np.flatnonzero(weights)
            own: Floats = weights @ model.estimate
            if self.draws is None:
                sd = np.sqrt(weights[used] @ model.covariance[np.ix_(used, used)] @ weights[used])
                ends: Floats = np.array(DEFAULT_CONFIDENCE.plain(own, sd))
            else:
                ends = np.quantile(np.tensordot(weights, self.draws, 1), [0.025, 0.975])
            if ranked:
                own, ends = ranked_exponent(own)[0], ranked_exponent(np.maximum(ends, 0))[0]
            found[size] = float(own), float(ends[1] - ends[0])
        return found

    @property
    def depth_exponent(self) -> float:
        """At the mean soil."""
        return float(self.model.exponent(self.model.layout.blocks[0], self.model.mean_y[:, None])[0][0])

    def fitted(self, size: str = "depth") -> tuple[Floats, Floats]:
        """Each defect's age, and the median size at that age in its soil."""
        model, sample = self.model, self.sample
        age = ranked_ages(model, sample, size) if model.layout.model == "ranked" else median_ages(model, sample)
        return age, model.curve(sample.defects.soil, age, size=size)[0]

    def arrivals(self, years: Floats) -> tuple[float, Floats]:
        """The defects that start in a year, and the number expected in a listing of each of `years`."""
        if self.model.layout.model == "population":
            return arrivals(self.model, self.sample, years)
        rate = 1 / self.model.estimate[self.model.layout.blocks[0].beta]
        return rate, rate * (years - self.model.installed)


def fit_growth(
    sample: Reported,
    layout: Layout,
    exponent: float | None = None,
    sampling: Sampling | None = None,
    each: Mapper = one_by_one,
) -> GrowthFit:
    """By maximum likelihood, or with `sampling` by MCMC. `exponent` holds the population model's for depth."""
    sample.refuse_unfit(layout.with_length)
    with np.errstate(all="ignore"):
        likelihood: Likelihood
        if layout.model == "ranked":
            likelihood = RankedLikelihood(sample, layout)
        else:
            likelihood = PopulationLikelihood(sample, layout, exponent)
        if 2 * len(layout.names) > len(sample) * len(layout.sizes):
            raise NoEstimate(
                f"{len(sample)} defects are too few for {len(layout.names)} parameters. Use fewer covariates."
            )
        summit = likelihood.summits()[0]
        return _at_maximum(likelihood, summit) if sampling is None else _sampled(likelihood, summit, sampling, each)


def _at_maximum(likelihood: Likelihood, summit: LocalOptimum) -> GrowthFit:
    if not summit.converged:
        raise NoEstimate(
            "the likelihood has no peak, as when depths pile up against the threshold or defects are few. "
            "Try `method=mcmc`, fewer covariates, or another `threshold`."
        )
    jacobian = likelihood.jacobian(summit.point)[:, summit.free]
    covariance = jacobian @ np.linalg.solve(summit.information, jacobian.T)
    covariance = (covariance + covariance.T) / 2
    covariance[summit.at_bound], covariance[:, summit.at_bound] = np.nan, np.nan
    estimate, sample = likelihood.natural(summit.point[:, None])[:, 0], likelihood.sample
    model = GrowthModel(likelihood.layout, sample.installed, estimate, covariance, likelihood.y_mean)
    return GrowthFit(
        model, sample, summit.value, likelihood.held, summit.at_bound, by_stretches=_by_stretches(likelihood, summit)
    )


def _by_stretches(likelihood: Likelihood, summit: LocalOptimum) -> Callable[[], Floats] | None:
    defects, is_inside = likelihood.sample.defects, summit.converged and not summit.at_bound.any()
    if (
        isinstance(likelihood, PopulationLikelihood)
        and is_inside
        and np.ptp(defects.run) > 0
        and np.ptp(defects.distance) > 0
    ):
        return partial(_stretch_errors, likelihood, summit)
    return None


@np.errstate(all="ignore")
def _stretch_errors(likelihood: PopulationLikelihood, summit: LocalOptimum) -> Floats:
    """Sandwich errors over stretches with equally many defects. A stretch holds all the runs' views of its defects."""
    stretches = np.array_split(np.argsort(likelihood.sample.defects.distance, kind="stable"), _STRETCHES)
    scores = np.array([likelihood.score_of(rows, summit.point)[summit.free] for rows in stretches])
    moves = likelihood.jacobian(summit.point)[:, summit.free] @ np.linalg.solve(summit.information, scores.T)
    return np.sqrt((moves**2).sum(axis=1) * _STRETCHES / (_STRETCHES - 1))


def _sampled(likelihood: Likelihood, summit: LocalOptimum, sampling: Sampling, each: Mapper) -> GrowthFit:
    mode, free = _posterior_mode(likelihood, summit), ~likelihood.held

    def value(values: Floats) -> float:
        point = mode.point.copy()
        point[free] = values
        return likelihood.evaluate(point, None) + likelihood.log_prior(point)[0]

    curvatures, axes = np.linalg.eigh(mode.information)
    spread = axes / np.maximum(np.abs(curvatures), 0.1) @ axes.T
    posterior = Posterior(value, restricted(likelihood.log_posterior, mode.point, free), mode.point[free], spread)
    seeds = np.random.SeedSequence(sampling.seed).spawn(sampling.chains)
    points = np.tile(mode.point[:, None], sampling.chains * sampling.draws)
    points[free] = np.vstack(each(partial(run_chain, posterior, sampling.draws), seeds)).T
    draws = likelihood.natural(points)
    if not np.isfinite(draws).all():
        raise NoEstimate("the chains ran off without limit: the data are too few for this model.")
    estimate, covariance = np.where(free, draws.mean(axis=1), draws[:, 0]), np.cov(draws) * np.outer(free, free)
    model = GrowthModel(likelihood.layout, likelihood.sample.installed, estimate, covariance, likelihood.y_mean)
    loglik = summit.value if summit.converged else np.nan
    shape = (-1, sampling.chains, sampling.draws)
    fit = GrowthFit(model, likelihood.sample, loglik, likelihood.held, np.zeros_like(free), draws.reshape(shape))
    return replace(fit, by_stretches=_by_stretches(likelihood, summit))


def _posterior_mode(likelihood: Likelihood, summit: LocalOptimum) -> LocalOptimum:
    """The priors keep it off the bounds, so the search starts well inside them."""
    inside = np.where(summit.at_bound | (not summit.converged), summit.point.clip(-2, 2), summit.point)
    mode = likelihood.climb(np.where(likelihood.held, summit.point, inside), likelihood.log_posterior)
    if mode.at_bound.any() or not np.isfinite(mode.information).all():
        names = [name for name, bound in zip(likelihood.layout.names, mode.at_bound, strict=True) if bound]
        cause = f"it rises to the bound of {listing(names)}, as when" if names else "it may be that"
        raise NoEstimate("the posterior has no peak: {} sizes follow exactly from each other or the covariates.", cause)
    return mode
