from dataclasses import replace
from functools import partial

from relia_cli.analyses.pipelines.listing_options import next_years
from relia_cli.analyses.pipelines.pipe_pf import words
from relia_cli.analyses.pipelines.pipe_pf.options import PipePfOptions
from relia_cli.analyses.pipelines.pipe_pf.tables import Tables
from relia_cli.analysis import Question, analysis
from relia_cli.core.arrays import Floats
from relia_cli.core.pipeline.assessment import assess
from relia_cli.errors import InputError
from relia_cli.reading.domains.inspections import Listing
from relia_cli.report import Report
from relia_cli.tasks import map_tasks


@analysis("pipe-pf", Question.PIPELINES, PipePfOptions)
def pipe_pf(listing: Listing, options: PipePfOptions) -> Report:
    """Find each section's chance of leak and burst over the years, and the defects to dig.

    It assesses a listing's latest run by FORM, corrected by sampling. Defects grow by --rate or --fit.

    pf is the chance of being in a failed state in that year, with no repairs,
    so comparing it with DNV's annual targets is cautious.
    --annual does not draw each year's pressure afresh,
    so it understates bursts where growth is slow.
    Defects that start after the run are not included.
    Repaired, internal and manufacturing features stay in listings: use --where.

    Example: relia sample pipeline | relia pipe-pf --diameter 20in --smys 52ksi --mop 60bar --rate 0.03mm
    """
    saved = options.saved
    defects = listing.defects if saved is None else replace(listing.defects, soil=saved.covariates(listing.table))
    found = options.assessed(listing, defects)
    assumptions = options.assumptions if saved else replace(options.assumptions, growth=found.rate)
    years = _years(listing, options)
    result = assess(found.defects, years, assumptions, options.seed, lambda title: partial(map_tasks, title=title))
    tables = Tables(result, found, options.units)
    checks = tables.checks(options.samples, options.seed)
    return Report(
        summary={"n": len(found.defects), "skipped": listing.skipped, "run": defects.run[0]}
        | {"report_units": options.report_units, **tables.summary(), "seed": options.seed}
        | {"basis": "annual" if options.annual else "cumulative"}
        | {"refined": None if options.no_refine else tables.refined},
        tables={
            "sections": tables.sections,
            "outlook": tables.outlook,
            "defects": tables.defects,
            "probabilities": tables.probabilities,
            "digs": tables.digs,
            "next_digs": tables.next_digs,
            "plan": tables.plan,
            "importance": tables.importance,
            "checks": checks,
        },
        shown=["next_digs", "plan", "outlook", *(["checks"] if options.samples else [])],
        brief={"next_digs": ["id", "distance", "depth_pct", "year", "worst_mode", "pf_worst"]},
        overview=["n", "+first_year", "digs", "max_pf_leak", "max_pf_burst"],
        warnings=words.warnings(tables, checks, listing, options),
        notes=words.notes(tables, listing, options),
        plots=tables.plots,
        conclusion=lambda: words.conclusion(tables),
        facts=lambda: words.facts(tables),
        title="Probability of leak and burst",
        method=words.method(options),
        headings=words.headings(options),
    )


def _years(listing: Listing, options: PipePfOptions) -> Floats:
    latest, wanted, grows = listing.defects.run[0], options.wanted_years, options.grows
    if wanted is None:
        usual = 0 if not grows else 5 if options.annual else 20
        return next_years(latest, usual if options.horizon is None else options.horizon)
    if not grows and wanted[-1] > latest + 1e-6:
        raise InputError(f"--years {wanted[-1]:g} is after the run, {latest:.7g}. Give the growth, by --rate or --fit.")
    if wanted[-1] - latest > 1000:
        raise InputError(
            f"--years {wanted[-1]:g} is a calendar year, but the run is at {latest:g}. Date it with --run."
        )
    return wanted
