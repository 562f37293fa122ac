from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from relia_cli.analyses.common.law_choice import add_choice
from relia_cli.analyses.common.life_report import fit_report
from relia_cli.analyses.common.life_tables import parameter_table, title
from relia_cli.analyses.common.probability_plot import probability_plot
from relia_cli.analyses.common.steadiness import LedgerAxis, Steadiness, forecast_phrase
from relia_cli.analyses.decisions.warranty.claims import claims_report
from relia_cli.analyses.decisions.warranty.fitting import chosen_model
from relia_cli.analyses.decisions.warranty.lots import LotComparison, split_chart
from relia_cli.analyses.decisions.warranty.options import WarrantyOptions
from relia_cli.analyses.decisions.warranty.returns import HEADINGS, METHOD, SHOWN_COLUMNS, TITLE, Returns, period_of
from relia_cli.analysis import Question, analysis
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.parametric.chart_fit import ChartFit
from relia_cli.core.parametric.estimates import Estimates
from relia_cli.core.parametric.threshold import shifted
from relia_cli.core.parametric.warranty import Chart
from relia_cli.errors import listing
from relia_cli.reading.domains.chart import ChartData
from relia_cli.reading.domains.usage_claims import ClaimData
from relia_cli.report import Columns, Report, evaluated, joined
from relia_cli.wording import duration, plural

_DATING = {
    "interval": "Units count as sold on the first day of their {period}, and fail at some time within one.",
    "spread": "Sales count as spread through each {period}.",
    "end": "A return counts as a failure at the end of its {period}.",
}


@analysis("warranty", Question.DECISIONS, WarrantyOptions)
def warranty(data: ChartData | ClaimData, options: WarrantyOptions) -> Report:
    """Forecast warranty returns and their cost, and find bad lots.

    The file is a Nevada chart, with a row for each period's shipment: a label, the units shipped, then the returns in
    each period. With --usage and --population it is a list of claims, and cover ends by age or by usage.

    Example: relia sample shipments | relia warranty --length 12 --cost-failure 85
    """
    return claims_report(data, options) if isinstance(data, ClaimData) else _chart_report(data, options)


def _chart_report(data: ChartData, options: WarrantyOptions) -> Report:
    chart, period, lots = data.chart, period_of(data.months), LotComparison(data, options)
    apart, axis = lots.apart, f"{period}s in service"
    choice = chosen_model(chart, split_chart(data, apart), options)
    model, fit = choice.fit, choice.fit.estimates.fit
    calendar = LedgerAxis(f"{period}s", end_age=chart.returns.shape[1], months=data.months)
    steadiness = Steadiness(model.drift, options.forecast_method, calendar)
    between = partial(model.drifting_forecast, steadiness.unsteady) if steadiness.unsteady else model.forecast
    lives, returns = _lives(chart, model.ages), Returns(between, options, data.months)
    report = fit_report(lives, model.estimates, options, axis, f"{period}s")
    if apart and isinstance(fit, ChartFit):
        each = [replace(model.estimates, fit=fit.of_lot(lot)) for lot in range(len(fit.charts))]
        groups = [
            (_lives(own, model.ages), replace(one, bounds="wald")) for own, one in zip(fit.charts, each, strict=True)
        ]
        report.tables["parameters"] = lambda: _parameters(each, apart)
        report.plots = lambda: [probability_plot(dict(zip(["other lots", *apart], groups, strict=True)), axis)]
        report.method += " Each lot that is set apart has a scale of its own, and shares the shape."
        report.notes.append(
            "The parameters are those of the other lots. B-lives, the mean and the curve cover all lots."
        )
    if model.rival is not None:
        report.notes.append(
            f"The chart does not show whether sales fall on the first day of a {period} or are spread through it, so "
            "the limits of the forecast allow for both. --ages settles it."
        )

    def conclusion() -> str:
        cover = "never ends" if options.length is None else f"lasts {plural(options.length, period)}"
        text = f"If life is {title(choice.dist)} and cover {cover}, {returns.phrase()}."
        if not apart:
            return f"{text} {_DATING[model.ages].format(period=period)}"
        b10 = [duration(float(one.fit.quantile(0.1)), f"{period}s") for one in each[1:]]
        own = listing([f"lot {lot} (B10 life {life})" for lot, life in zip(apart, b10, strict=True)], 4)
        return f"{text} That includes {own}, fitted apart from the others."

    life_facts, fitted = report.facts, report.plots
    report.summary |= {"ages": model.ages} | returns.keys()
    report.tables = {"returns": lambda: returns.table} | report.tables
    report.shown = ["returns", "lots", "parameters", *(["curve"] if options.at is not None else [])]
    if lives.failures:
        report.plots = lambda: [returns.plot(chart.returns.sum(axis=0)), *evaluated(fitted), *lots.plots()]
        report.conclusion, report.facts = conclusion, lambda: [*returns.facts(), *evaluated(life_facts)]
    report.title, report.shown_columns = TITLE, SHOWN_COLUMNS
    report.headings = {**report.headings, **HEADINGS, "p_value": "corrected p-value"}
    report.method += f"{METHOD} A lot's expected returns are those of the logrank test, from all lots at the same ages."
    add_choice(report, choice)
    lots.add_to(report)
    steadiness.add_to(
        report, "returns", lambda: forecast_phrase(model.forecast(0, options.forecast, options.level)), ""
    )
    return report


def _lives(chart: Chart, ages: str) -> Lifetimes:
    """For the plot and the counts. Spread sales are half a period younger, on average."""
    lives = chart.lifetimes(ages == "end")
    return shifted(lives, 0.5) if ages == "spread" else lives


def _parameters(each: Sequence[Estimates], apart: Sequence[str]) -> Columns:
    tables = [parameter_table(each[0])]
    for lot, table in zip(apart, map(parameter_table, each[1:]), strict=True):
        at = next(at for at, name in enumerate(table["name"]) if name in ("scale", "scale_1", "mu"))
        tables.append({key: values[at : at + 1] for key, values in table.items()})
        tables[-1]["name"] = [f"{table['name'][at]} of {lot}"]
    return joined(tables)
