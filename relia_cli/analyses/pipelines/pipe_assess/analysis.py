from dataclasses import replace

import numpy as np

from relia_cli.analyses.pipelines.pipe_assess import words
from relia_cli.analyses.pipelines.pipe_assess.options import PipeAssessOptions
from relia_cli.analyses.pipelines.pipe_assess.tables import Tables
from relia_cli.analysis import Question, analysis
from relia_cli.core.pipeline.response import Verdicts
from relia_cli.reading.domains.inspections import Listing
from relia_cli.report import Report

_IN_A_DIG_LIST = (
    "id", "distance", "reported_depth_pct", "depth_pct", "length", "members", "burst_pressure", "safe_pressure", "erf",
    "life", "mode", "response", "beyond_model",
)  # fmt: skip


@analysis("pipe-assess", Question.PIPELINES, PipeAssessOptions)
def pipe_assess(listing: Listing, options: PipeAssessOptions) -> Report:
    """Give each defect's safe pressure, remaining life and response, and the dig list.

    ERF, the estimated repair factor, is the operating pressure over the safe one.
    A life ends at --leak-depth, or at a burst pressure of --min-ratio times MOP.

    The rules cover metal loss only, and their times run from discovery.
    us-liquid is for high-consequence areas, and us-gas for outside them.
    Repaired defects stay in listings: use --where. Recoating restores no strength.

    Example: relia sample ili_2024 | relia pipe-assess --diameter 20in --smys 52ksi --mop 70bar --tolerance 10%
    """
    reported = options.assessed(listing, listing.defects)
    defects, (added, of_wall) = reported.defects, options.added_depth
    deeper = replace(defects, depth=np.minimum(defects.depth + added * (defects.wall if of_wall else 1), defects.wall))
    found = replace(reported, defects=deeper)
    on_seam = found.clusters.largest(listing.further.get("seam", np.zeros(len(listing.defects)))) > 0
    verdicts = Verdicts(deeper, options.criteria, None if options.rate is None else found.rate, on_seam)
    tables = Tables(verdicts, found, defects.depth_percent, options.units)
    columns = ["id", "distance", "depth_pct", "erf", *(["life", "mode"] if options.rate else ["safe_pressure"])]
    return Report(
        summary=tables.summary() | {"report_units": options.report_units},
        tables={"defects": tables.defects, "digs": tables.digs, "plan": tables.plan},
        shown=["digs", *(["plan"] if options.rate else [])],
        brief={"digs": [*columns, *(["response"] if options.rules else [])]} if verdicts.digs.size else {},
        overview=["n", "-max_erf", "min_safe_pressure", "erf_over_1", "digs"],
        warnings=list(words.warnings(tables, listing, options)),
        conclusion=lambda: words.conclusion(tables, listing.has_run),
        facts=lambda: words.facts(tables),
        notes=words.notes(listing, options),
        shown_columns={"digs": _IN_A_DIG_LIST},
        title="Safe pressure and dig list",
        method=words.method(options),
        headings=words.headings(options),
        plots=tables.plots,
    )
