"""degrade where the test destroys the specimen, so that each has one reading."""

import math

import numpy as np

from relia_cli.analyses.common.life_checks import far_beyond
from relia_cli.analyses.common.regression_tables import setting_headings
from relia_cli.analyses.degradation.degrade.fitting import CLEARLY_BETTER
from relia_cli.analyses.degradation.degrade.life import ABSENT, PARAMETERS, LifeAtSettings, rival_warning
from relia_cli.analyses.degradation.degrade.options import DegradeOptions
from relia_cli.analyses.degradation.degrade.plots import specimen_plot
from relia_cli.core.degradation.destructive import DestructiveFit, SpecimenLife, fit_destructive
from relia_cli.core.degradation.paths import PATHS
from relia_cli.core.terms import Terms
from relia_cli.errors import InputError, NoEstimate
from relia_cli.frozen import Frozen
from relia_cli.messages import Message
from relia_cli.reading.columns.table import Table
from relia_cli.reading.domains.readings import SpecimenData
from relia_cli.report import Fact, Report, from_rows
from relia_cli.wording import plural


class SpecimenFit(Frozen):
    """One form of path. `table` holds the rows that it took, and `curves` the life at each setting."""

    table: Table
    terms: Terms
    fit: DestructiveFit
    curves: list[SpecimenLife]

    @classmethod
    def of(cls, table: Table, path: str, options: DegradeOptions) -> "SpecimenFit":
        form, aged = PATHS[path], table.take(table.numbers("time") > 0)
        table, coding = table if form.power else aged, options.listed.coding(aged)
        terms, readings = coding.terms(aged), (table.numbers("time"), table.numbers("value"))
        try:
            fit = fit_destructive(*readings, terms, form, options.failed_at, options.is_relative)
        except InputError as error:
            raise error.placed(table.lines) from None
        settings = coding.at(options.settings if len(terms) else [{}])
        return cls(table, terms, fit, [SpecimenLife(fit, x, options.level) for x in settings.T])

    @property
    def path(self) -> str:
        return self.fit.form.name

    @property
    def aic(self) -> float:
        return self.fit.aic

    @property
    def b10(self) -> float:
        return self.curves[0].b10() if self.curves else math.nan


def _chosen_path(table: Table, options: DegradeOptions) -> tuple[SpecimenFit, list[SpecimenFit]]:
    """The fit to report, and all that were tried, least AIC first. Forms in ln t would lose the unaged specimens."""
    paths = [name for name, form in PATHS.items() if form.power] if options.path in ("auto", "all") else [options.path]
    fits, refusals = {}, []
    for path in paths:
        try:
            fits[path] = SpecimenFit.of(table, path, options)
        except (InputError, NoEstimate) as error:
            refusals.append(error)
    ranked = sorted(fits.values(), key=lambda fit: fit.aic)
    if not ranked or (options.path == "auto" and "linear" not in fits):
        raise refusals[0]
    keeps_line = options.path == "auto" and fits["linear"].aic <= ranked[0].aic + CLEARLY_BETTER
    return fits["linear"] if keeps_line else ranked[0], ranked


def specimen_report(data: SpecimenData, options: DegradeOptions) -> Report:
    if options.method != "auto":
        raise InputError(
            "--method {} needs several readings of each unit. Leave it out, or name them with --unit.", options.method
        )
    if options.is_relative and options.path in PATHS and not PATHS[options.path].power:
        raise InputError("--path {} has no start, so --threshold cannot be a share of it. Change one.", options.path)
    chosen, fits = _chosen_path(data.table, options)
    fit, table, unit, specimens = chosen.fit, chosen.table, data.time_unit, len(chosen.table)
    life = LifeAtSettings(chosen.curves, fit.coefficients, options, float(table.numbers("time").max()), unit)
    main = "coefficients" if not chosen.curves else "predictions" if options.at else "quantiles"
    notes = ["The gauge's own error passes for scatter between specimens, and lowers B10."]
    if dropped := len(data.table) - specimens:
        notes.append(f"{plural(dropped, 'specimen')} at time 0 left out, since 0 has no logarithm.")

    def doubts() -> list[Message]:
        beyond = [] if len(chosen.terms) else far_beyond(lambda _: np.array([chosen.b10]), [0.1], life.last, unit)
        return rival_warning(chosen, fits, unit) + beyond

    ranking = ({"path": one.path, "loglik": one.fit.loglik, "aic": one.aic, "b10": one.b10} for one in fits)
    return Report(
        summary={"n": specimens, "readings": specimens, "reached": None, "path": chosen.path, "method": "destructive"}
        | life.keys()
        | {"noise_share": None, "autocorrelation": None, "loglik": fit.loglik, "aic": fit.aic}
        | dict.fromkeys(PARAMETERS)
        | fit.parameters,
        tables=life.tables() | {"ranking": from_rows(ranking)},
        main=main,
        checks=[doubts],
        conclusion=lambda: (
            "Each row was taken for a specimen, measured once. "
            + life.sentence(table.headers["value"], chosen.path, options.failed_at > 100)
        ),
        facts=lambda: [*life.facts(), Fact("Specimens", specimens)],
        brief=dict.fromkeys(["ranking"] * (options.path == "all") + ["predictions"] * (main == "predictions"), ()),
        shown=[main, "ranking"],
        plots=lambda: [specimen_plot(table, chosen.terms, fit), *life.plots(table.time_axis())],
        overview=("n", "path", "method", "+b10", "b10_lower", "b10_upper"),
        overview_unit=unit,
        notes=notes,
        title="Life from a destructive test",
        method="One mean path is fitted to all specimens by maximum likelihood, with normal scatter about it; stress "
        "speeds up its clock. A specimen has failed when its value would be past the threshold. The limits come from "
        "the "
        "likelihood, widened for few specimens.",
        headings={"survival": "reliability", "p": "fraction failed"} | setting_headings(options.setting_names),
        absent=ABSENT | dict.fromkeys(("lives", "remaining"), "several readings of each --unit"),
    )
