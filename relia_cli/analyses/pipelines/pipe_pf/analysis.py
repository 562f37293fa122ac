from dataclasses import replace
from functools import partial

import numpy as np

from relia_cli.analyses.pipelines.listing_options import PipeFlags, Years, next_years, typed_years
from relia_cli.analyses.pipelines.pipe_pf.options import AssessmentFlags
from relia_cli.core.arrays import Floats
from relia_cli.core.pipeline.assessment import assess
from relia_cli.engine.run import run
from relia_cli.engine.workers import map_tasks
from relia_cli.errors import InputError
from relia_cli.options.common import Common
from relia_cli.options.declare import Question, command
from relia_cli.reading.domains.inspections import Listing
from relia_cli.report import Report


@command("pipe-pf", Question.PIPELINES, core=True, without=("level", "sided"))
def pipe_pf(columns: PipeFlags, flags: AssessmentFlags, common: Common, years: Years = None) -> None:
    """Find each section's chance of leak and burst over the years, and the defects to dig.

    It assesses a listing's latest run by FORM. Defects grow by --rate or --fit.

    pf is the chance of being in a failed state in that year, with no repairs,
    so comparing it with DNV's annual targets is cautious.
    Defects that start after the run are not included.
    Repaired, internal and manufacturing features stay in listings: use --where.

    Example: relia sample pipeline | relia pipe-pf --diameter 20in --smys 52ksi --mop 60bar --rate 0.03mm
    """
    from relia_cli.analyses.pipelines.pipe_pf import tables as assessment_tables
    from relia_cli.analyses.pipelines.pipe_pf import words as assessment_words

    wanted = typed_years(years)
    saved = flags.saved(common.file or "-", columns.soil)
    assumptions = flags.assumptions(saved)
    each = partial(map_tasks, jobs=common.jobs, title="Probabilities")

    def analyse(listing: Listing) -> Report:
        defects = listing.defects if saved is None else replace(listing.defects, soil=saved.covariates(listing.table))
        result = assess(defects, _years(wanted, listing, flags.grows), assumptions, flags.seed, each)
        tables = assessment_tables.Tables(result, listing.ids(), columns.units)
        checks = tables.checks(flags.samples, flags.seed)
        return Report(
            summary={"n": len(defects), "skipped": listing.skipped, "run": defects.run[0]}
            | {"report_units": columns.report_units, **tables.summary(), "seed": flags.seed},
            tables={
                "sections": tables.sections,
                "outlook": tables.outlook,
                "defects": tables.defects,
                "probabilities": tables.probabilities,
                "digs": tables.digs,
                "importance": tables.importance,
                "checks": checks,
            },
            shown=["outlook", "digs", *["checks"] * bool(flags.samples)],
            warnings=assessment_words.warnings(tables, checks, saved, flags),
            notes=assessment_words.notes(tables, listing, columns, flags),
            plots=tables.plots,
            conclusion=lambda: assessment_words.conclusion(tables),
        )

    reader = columns.reader(common, flags.needed, saved.roles() if saved else (), latest_only=True)
    run("pipe-pf", reader, analyse, common)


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
