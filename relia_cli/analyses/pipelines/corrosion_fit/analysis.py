from dataclasses import replace
from functools import partial
from typing import Annotated, Any, Literal

from relia_cli.analyses.pipelines.listing_options import ListingFlags, Years, typed_years
from relia_cli.core.pipeline.reported import Threshold, over_threshold
from relia_cli.engine.run import run
from relia_cli.engine.workers import map_tasks
from relia_cli.errors import InputError
from relia_cli.options.common import Common, Seed, flag
from relia_cli.options.covariates import CovariateFlags
from relia_cli.options.declare import POSITIVE, Question, Rule, command
from relia_cli.reading.columns.roles import names_a_column
from relia_cli.reading.columns.units import DEPTH, DISTANCE, PERCENT, typed_measure, typed_quantity
from relia_cli.reading.domains.inspections import Listing
from relia_cli.reading.domains.soil_terms import SoilTerms
from relia_cli.report import Report

Installed = Annotated[
    float | None,
    flag("--installed", metavar="YEAR", help="When the line was laid; required."),
    Rule(lambda value: abs(value) <= 9999, "a year"),
]
Model = Annotated[Literal["population", "ranked"], flag("--model", help="ranked is that of Farahani and Huang.")]
ExponentTerms = Annotated[
    tuple[str, ...] | None,
    flag("--exponent-covariates", metavar="TERMS", help="Terms that change the exponent.", panel="Covariates"),
]
Exponent = Annotated[
    float | None,
    flag("--exponent", metavar="C", help="Hold the exponent of depth, as with only one run."),
    Rule(lambda value: 0.01 <= value <= 1, "from 0.01 to 1, such as 0.5"),
]
Least = Annotated[
    str | None, flag("--threshold", metavar="DEPTH", help="Drop depths under it, as 10%; by default a run's smallest.")
]
Method = Annotated[Literal["mcmc", "mle"], flag("--method", help="mle is quicker; mcmc has the better limits.")]
Chains = Annotated[int, flag("--chains", metavar="N", help="Markov chains."), Rule(lambda n: 1 <= n <= 100, "1 to 100")]
Draws = Annotated[
    int,
    flag("--draws", metavar="N", help="Draws kept from each chain."),
    Rule(lambda n: 10 <= n <= 100_000, "10 to 100,000"),
]
Screened = Annotated[
    tuple[str, ...] | None,
    flag("--screen", metavar="COLUMNS", help="Test each as a further covariate of depth.", panel="Covariates"),
]
Segment = Annotated[
    str, flag("--segment", metavar="DISTANCE", help="Length of a segment in --screen.", panel="Covariates")
]
Ages = Annotated[
    tuple[float, ...] | None,
    flag("--at", metavar="AGES", help="Ages of a defect, in years, for the table growth.", panel="Covariates"),
    POSITIVE,
]


@command("corrosion-fit", Question.PIPELINES, core=True)
def corrosion_fit(
    columns: ListingFlags,
    covariates: CovariateFlags,
    common: Common,
    installed: Installed = None,
    model: Model = "population",
    exponent_covariates: ExponentTerms = None,
    exponent: Exponent = None,
    threshold: Least = None,
    method: Method = "mcmc",
    chains: Chains = 4,
    draws: Draws = 1000,
    screen: Screened = None,
    segment: Segment = "2km",
    years: Years = None,
    at: Ages = None,
    seed: Seed = 0,
) -> None:
    """Fit the growth of corrosion to inspection runs and soil, without matching defects.

    Depth and length grow as a power of a defect's age.
    --length none fits depth alone. Pass the JSON to pipe-pf with --fit.

    Runs that see the same defects are not independent: intervals are too narrow.
    A better tool looks like growth: raise --threshold to where detection is full.
    Repaired, internal and manufacturing features stay in listings: use --where.

    Example: relia sample pipeline | relia corrosion-fit --installed 1978 --method mle
    """
    from relia_cli.analyses.pipelines.corrosion_fit import tables as corrosion_tables
    from relia_cli.analyses.pipelines.corrosion_fit import words as corrosion_words
    from relia_cli.core.pipeline.fitting import Sampling, fit_growth
    from relia_cli.core.pipeline.screening import Screen

    if installed is None:
        raise InputError("--installed is required: give the year in which the line was laid.")
    if exponent is not None and model == "ranked":
        raise InputError("--exponent is for --model population; the ranked model estimates its own.")
    if exponent == 1 and exponent_covariates:
        raise InputError("--exponent 1 is the largest there is, so --exponent-covariates could not change it.")
    terms = SoilTerms(covariates.covariates(required=False), exponent_covariates or (), screen or ())
    settings, wanted = covariates.settings(common, terms.predictors), typed_years(years)
    least, segment_length = _threshold(threshold), typed_measure(segment, "--segment", DISTANCE)
    sampling = Sampling(chains, draws, seed) if method == "mcmc" else None
    each = partial(map_tasks, jobs=common.jobs, title="Chains")

    def analyse(listing: Listing) -> Report:
        if not listing.has_run and installed >= 0:
            raise InputError("the listing has no run, so --installed gives no age. Name a column or a year with --run.")
        coded = terms.coded(listing.table)
        sample = over_threshold(replace(listing.defects, soil=coded.values), installed, least)
        at_settings = coded.at(settings)
        fit = fit_growth(sample, coded.layout(model, listing.has_length), exponent, sampling, each)
        tables = corrosion_tables.Tables(fit, common.confidence, columns.units, wanted)
        warnings = corrosion_words.warnings(tables, least)
        warnings += corrosion_words.about_settings(sample.defects.soil, at_settings)
        if not listing.has_length and (columns.length is None or names_a_column(columns.length)):
            warnings.append(
                "no column of lengths was found, so pipe-pf will not grow them, which lowers burst probabilities. "
                "Name it with --length, or give --length none."
            )
        extras: dict[str, Any] = {"growth": lambda: tables.growth(at_settings, at)}
        if screen:
            screening = tables.screening(Screen(sample, fit.model.layout.x, exponent, segment_length), coded.candidates)
            extras["screening"] = screening
            warnings += corrosion_words.about_screening(screening, len(sample))
        main = "growth" if settings else "parameters"
        return Report(
            summary={"model": model, "method": method, "installed": installed, "n": len(sample)}
            | {"skipped": listing.skipped, "below_threshold": len(listing.defects) - len(sample)}
            | tables.summary()
            | {"seed": sampling and seed},
            tables={
                "parameters": tables.parameters,
                "covariance": tables.covariance,
                "soil": tables.soil,
                "defects": lambda: tables.defects(listing.ids(sample.rows)),
                "forecast": tables.forecast,
                **extras,
                **({"levels": coded.levels} if coded.coding.levels else {}),
            },
            main=main,
            shown=["parameters", *["screening"] * bool(screen), *["forecast"] * bool(years)]
            + ["growth"] * bool(settings or at),
            warnings=warnings,
            notes=corrosion_words.notes(tables, sampling),
            plots=lambda: tables.plots(at_settings),
            conclusion=lambda: corrosion_words.conclusion(tables),
        )

    needed = ["depth", *["distance"] * bool(columns.soil), *["wall"] * bool(least and least.in_percent)]
    optional = [role for role in ("distance", "length", "wall") if role not in needed]
    run("corrosion-fit", columns.reader(common, needed, terms.roles(), optional), analyse, common)


def _threshold(text: str | None) -> Threshold | None:
    if text is None:
        return None
    value, unit = typed_quantity(text, "--threshold", DEPTH, may_be_zero=True)
    return Threshold(value) if unit in PERCENT else Threshold(value * DEPTH[unit], in_percent=False)
