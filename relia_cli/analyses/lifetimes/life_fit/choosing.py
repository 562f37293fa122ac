"""Which law life-fit gives a population. The parts of --by share the work of their fits, checks and limits."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from relia_cli.analyses.lifetimes.life_fit.options import LifeFitOptions
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.parametric.choice import Choice, Ranking, estimated
from relia_cli.core.parametric.estimates import Estimates, batched
from relia_cli.core.parametric.families import FAMILIES
from relia_cli.core.parametric.fit import LifeFit, fit_or_refusal
from relia_cli.core.parametric.goodness import Criteria
from relia_cli.core.parametric.lack_of_fit import LackOfFit
from relia_cli.core.parametric.laws import LAWS
from relia_cli.core.parametric.shared_fits import SharedFits
from relia_cli.errors import ReliaError
from relia_cli.frozen import Frozen


def choices(each: Sequence[Lifetimes], options: LifeFitOptions) -> list[Choice[Estimates] | ReliaError]:
    chooser = _Chooser(SharedFits(each, options.shape), options)
    found = [fit_or_refusal(chooser.choice, lives) for lives in each]
    made = {at: choice for at, choice in enumerate(found) if isinstance(choice, Choice)}
    for (at, choice), estimates in zip(made.items(), batched([one.fit for one in made.values()]), strict=True):
        found[at] = replace(choice, fit=estimates)
    return found


class _Chooser(Frozen):
    everyone: SharedFits
    options: LifeFitOptions

    @cached_property
    def _misfits(self) -> SharedFits:
        """Only the samples that are no Weibulls need the other laws."""
        everyone, each = self.everyone, self.everyone.each
        if len(each) == 1:
            return everyone
        fits = zip(each, (fit_or_refusal(everyone.fit, lives, "weibull") for lives in each), strict=True)
        return SharedFits([x for x, fit in fits if isinstance(fit, LifeFit) and everyone.check(x, fit).matters])

    def _fits(self, dist: str) -> SharedFits:
        return self._misfits if self.options.law_is_open and dist != "weibull" else self.everyone

    def choice(self, lives: Lifetimes) -> Choice[Estimates]:
        options = self.options

        def fit(dist: str) -> Estimates:
            if options.shape_prior is not None:
                from relia_cli.core.parametric.posterior import PosteriorEstimates

                return PosteriorEstimates.of(lives, options.shape_prior[0], options.shape_prior[1], options.level)
            return estimated(lives, dist, options.shape, options.bounds, options.level, self._fits(dist))

        def check(estimates: Estimates) -> LackOfFit:
            return self._fits(estimates.fit.dist).check(lives, estimates.fit)

        def score(estimates: Estimates) -> float:
            """`any` ranks by BIC, since by AIC larger laws win too often."""
            criteria = Criteria.of(estimates.fit, units=lives.units)
            return float(criteria.aic if options.dist == "all" else criteria.bic)

        all_must_fail = lives.limit is not None or options.cost_planned is not None
        laws = [dist for dist in LAWS if not (dist.endswith("-ds") and all_must_fail)]
        if options.law_is_open:
            return Choice.by_rule(laws, fit, score, check)
        if options.dist not in ("all", "any"):
            return Choice.named(options.law, fit(options.law), check)
        ranking = Ranking.of(FAMILIES if options.dist == "all" else laws, fit, score)
        return replace(Choice.named(ranking.best.fit.dist, ranking.best, check), ranking=ranking)
