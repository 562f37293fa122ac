from dataclasses import replace
from functools import partial

import numpy as np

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

    It assesses a listing's latest run by FORM. Defects grow by --rate or --fit.

    pf is the chance of being in a failed state in that year, with no repairs,
    so comparing it with DNV's annual targets is cautious.
    Defects that start after the run are not included.
    Repaired, internal and manufacturing features stay in listings: use --where.

    Example: relia sample pipeline | relia pipe-pf --diameter 20in --smys 52ksi --mop 60bar --rate 0.03mm
    """
    wanted, saved, assumptions = options.wanted_years, options.saved, options.assumptions
    each = partial(map_tasks, title="Probabilities")
    defects = listing.defects if saved is None else replace(listing.defects, soil=saved.covariates(listing.table))
    result = assess(defects, _years(wanted, listing, options.grows), assumptions, options.seed, each)
    tables = Tables(result, listing.ids(), options.units)
    checks = tables.checks(options.samples, options.seed)
    return Report(
        summary={"n": len(defects), "skipped": listing.skipped, "run": defects.run[0]}
        | {"report_units": options.report_units, **tables.summary(), "seed": options.seed},
        tables={
            "sections": tables.sections,
            "outlook": tables.outlook,
            "defects": tables.defects,
            "probabilities": tables.probabilities,
            "digs": tables.digs,
            "importance": tables.importance,
            "checks": checks,
        },
        shown=["outlook", "digs", *(["checks"] if options.samples else [])],
        warnings=words.warnings(tables, checks, saved, options),
        notes=words.notes(tables, listing, options),
        plots=tables.plots,
        conclusion=lambda: words.conclusion(tables),
    )


def _years(wanted: Floats | None, listing: Listing, grows: bool) -> Floats:
    latest = listing.defects.run[0]
    if wanted is None:
        return next_years(latest) if grows else np.array([latest])
    if not grows and wanted[-1] > latest + 1e-6:
        raise InputError(f"--years {wanted[-1]:g} is after the run, {latest:.7g}. Give the growth, by --rate or --fit.")
    if wanted[-1] - latest > 1000:
        raise InputError(
            f"--years {wanted[-1]:g} is a calendar year, but the run is at {latest:g}. Date it with --run."
        )
    return wanted
