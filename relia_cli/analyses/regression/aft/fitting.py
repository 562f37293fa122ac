"""The fit of each failure mode, the choice of their law, and the checks of their terms."""

from dataclasses import replace

import numpy as np

from relia_cli.analyses.common.law_choice import check_of_all, require_law
from relia_cli.analyses.regression.aft.options import LAWS, AftOptions
from relia_cli.core.arrays import Ints
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.parametric.choice import Choice, Ranking
from relia_cli.core.parametric.estimates import chosen_bounds
from relia_cli.core.parametric.lack_of_fit import LackOfFit, lack_of_fit
from relia_cli.core.regression.aft import AftFit, GivenFit, Model, fit_aft, fit_given, fit_step_stress
from relia_cli.core.regression.coefficients import ChiSquareTest
from relia_cli.core.regression.fatigue import fit_fatigue
from relia_cli.core.terms import Terms
from relia_cli.errors import InputError, NoEstimate, listing, quoted
from relia_cli.frozen import Frozen
from relia_cli.options.declare import texts
from relia_cli.reading.domains.lifetimes import LifeData
from relia_cli.reading.domains.modes import each_mode_alone

Fits = dict[str | None, AftFit]
"""By mode; without modes, the one fit is under None."""

_MOST_ROWS_FOR_CURVATURE = 20_000


class AcceleratedTest(Frozen):
    """An accelerated test as it was read. `modes` holds the lifetimes as each mode alone sees them."""

    data: LifeData
    terms: Terms
    modes: dict[str | None, Lifetimes]
    options: AftOptions

    @classmethod
    def of(cls, data: LifeData, terms: Terms, options: AftOptions) -> "AcceleratedTest":
        if "mode" not in data.table:
            _refuse_pooled_modes(data, options)
            return cls(data, terms, {None: data.lives}, options)
        lives, _, alone, warnings = each_mode_alone(data, texts(options.survivor_value), options.period)
        data.table.warnings.extend(warnings)
        return cls(replace(data, lives=lives), terms, dict(alone.items()), options)

    @property
    def steps(self) -> Ints | None:
        """Each row's unit, in a step-stress test."""
        return None if (units := self.data.labels("unit")) is None or self.options.last_row else units.codes

    def _model(self, dist: str) -> Model:
        return Model(dist, self.options.shape, self.options.listed.given)

    def _fit(self, lives: Lifetimes, terms: Terms, dist: str) -> AftFit:
        options, model = self.options, self._model(dist)
        if len(model.given) == len(terms):
            return fit_given(lives, self.steps, terms, model, options.bounds, options.level)
        if options.fatigue_term:
            return fit_fatigue(lives, terms, options.fatigue_term, model)
        return (
            fit_aft(lives, terms, *model) if self.steps is None else fit_step_stress(lives, self.steps, terms, *model)
        )

    def fits(self, dist: str) -> Fits:
        fits: Fits = {}
        for mode, lives in self.modes.items():
            try:
                fits[mode] = self._fit(lives, self.terms, dist)
            except NoEstimate as error:
                raise error if mode is None or error.row is not None else error.about("mode {}", quoted(mode)) from None
        bounds = chosen_bounds(self.options.bounds, sum(fit.null.failures for fit in fits.values()))
        bounds = "likelihood" if self.options.fatigue_term and self.options.bounds != "wald" else bounds
        if len(fits) == 1 and all(isinstance(fit, GivenFit) for fit in fits.values()):
            return fits
        return {mode: replace(fit, bounds=bounds) for mode, fit in fits.items()}

    def chosen(self) -> Choice[Fits]:
        options, units = self.options, self.data.lives.units
        self._require_estimable()

        def penalised(fits: Fits, each: float) -> float:
            return sum(each * fit.point.size - 2 * fit.loglik for fit in fits.values())

        if options.dist == "all":
            ranking = Ranking.of(LAWS, self.fits, lambda fits: penalised(fits, 2))
            return replace(Choice.named(ranking.contenders[0], ranking.best, _check), ranking=ranking)
        if options.dist or options.shape or options.no_checks:
            return Choice.named(options.dist or "weibull", self.fits(options.dist or "weibull"), _check)
        units = units if self.steps is None else np.unique(self.steps).size
        choice = Choice.by_rule(LAWS, self.fits, lambda fits: penalised(fits, np.log(units)), _check)
        require_law(choice, "life at another stress")
        return choice

    def _require_estimable(self) -> None:
        given, failed = self.options.listed.given, self.data.lives.failed.any()
        if not failed and (
            len(given) < len(self.terms) or not (self.options.shape or self.options.dist == "exponential")
        ):
            raise NoEstimate(
                "there are no failures to estimate from. For a lower limit, give every coefficient, as TERM=C in -x, "
                "and the Weibull shape with --shape."
            )
        for name, values in zip(self.terms.names, self.terms.x, strict=True):
            if name not in given and not np.ptp(values):
                raise NoEstimate("{} is constant, so it has no estimate. Leave it out, or give it as TERM=C.", name)

    def bendable(self) -> list[str]:
        """The estimated plain terms with three values or more, and no square yet."""
        listed = self.options.listed
        plain = [
            name
            for name, (piece, *others) in listed.terms.items()
            if not (others or piece.is_squared or piece.function == "fatigue" or name in listed.given)
        ]
        rows = {name: self.terms.x[at] for at, name in enumerate(self.terms.names) if name in plain}
        return [
            name
            for name, values in rows.items()
            if f"{name}^2" not in listed.terms and ((values > values.min()) & (values < values.max())).any()
        ]

    def curvature(self, mode: str | None, fit: AftFit) -> ChiSquareTest:
        """The likelihood ratio for adding their squares; in a large file, on a sample of the rows."""
        names, lives, terms, plain = self.bendable(), self.modes[mode], self.terms, fit.loglik
        try:
            if self.steps is None and lives.time.size > _MOST_ROWS_FOR_CURVATURE:
                rows = np.random.default_rng(0).choice(lives.time.size, _MOST_ROWS_FOR_CURVATURE, replace=False)
                lives, terms = lives.take(rows), terms.take(rows)
                plain = self._fit(lives, terms, fit.family.name).loglik
            values = terms.x[[list(terms.names).index(name) for name in names]]
            squares = [f"{name}^2" for name in names]
            x = np.vstack(
                [terms.x, ((values - np.median(values, 1, keepdims=True)) / np.ptp(values, 1, keepdims=True)) ** 2]
            )
            bent = self._fit(lives, Terms(x, [*terms.names, *squares], [*terms.sources, *squares]), fit.family.name)
        except NoEstimate:
            return ChiSquareTest(np.nan, len(names))
        return ChiSquareTest.of_likelihoods(bent.loglik, plain, len(names))


def _check(fits: Fits) -> LackOfFit:
    scaled = [fit.at_unit_scale() for fit in fits.values()]
    return lack_of_fit(*scaled[0]) if len(scaled) == 1 else check_of_all(scaled)


def _refuse_pooled_modes(data: LifeData, options: AftOptions) -> None:
    """Modes speed up differently, so the one that rules the test need not be the one that rules in use."""
    if (labels := data.labels("unused_mode")) is None:
        return
    seen, header = labels.take(data.lives.failed).names, data.table.headers["unused_mode"]
    may_be_the_status = "event" not in data.table and options.event is None and len(seen) > 1
    if len(named := [name for name in seen if name]) > 1 or may_be_the_status:
        raise InputError(
            "column {0} names failure modes ({1}), and one fit of all may overstate life in use many times over. Give "
            "--mode {0} for a fit of each, or --mode none to pool them.",
            quoted(header),
            listing(named, 4),
            remedies=[{"mode": header}, {"mode": "none"}],
        )
