from collections.abc import Sequence
from functools import partial

from relia_cli.analyses.common.life_checks import add_fit_check
from relia_cli.analyses.common.life_report import fit_report
from relia_cli.analyses.common.life_tables import estimated, in_released_order, parameter_table, title
from relia_cli.analyses.common.probability_plot import probability_plot
from relia_cli.analyses.decisions.warranty.claims import claims_report
from relia_cli.analyses.decisions.warranty.lots import LotComparison, split_chart
from relia_cli.analyses.decisions.warranty.options import WarrantyOptions
from relia_cli.analyses.decisions.warranty.returns import HEADINGS, METHOD, SHOWN_COLUMNS, TITLE, Returns, period_of
from relia_cli.analysis import Question, analysis
from relia_cli.core.parametric.estimates import Estimates
from relia_cli.core.parametric.lots import SeparateLots
from relia_cli.errors import listing
from relia_cli.options.declare import texts
from relia_cli.reading.domains.chart import ChartData
from relia_cli.reading.domains.usage_claims import ClaimData
from relia_cli.report import Columns, Report, evaluated, joined
from relia_cli.wording import duration, plural


@analysis("warranty", Question.DECISIONS, WarrantyOptions)
def warranty(data: ChartData | ClaimData, options: WarrantyOptions) -> Report:
    """Forecast warranty returns and their cost, and find bad lots.

    The file is a Nevada chart, with a row for each period's shipment: a label, the units shipped, then the returns in
    each period. With --usage and --population it is a list of claims, and cover ends by age or by usage.

    Example: relia sample shipments | relia warranty --length 12 --cost-failure 85
    """
    return claims_report(data, options) if isinstance(data, ClaimData) else _chart_report(data, options)


def _chart_report(data: ChartData, options: WarrantyOptions) -> Report:
    chart, period, at_end = data.chart, period_of(data.months), options.ages == "end"
    apart, axis = list(dict.fromkeys(texts(options.separate))), f"{period}s in service"
    lives = chart.lifetimes(at_end)
    if apart:
        separate = SeparateLots.of(split_chart(data, apart), at_end, options.dist, options.shape)
        groups = [
            (own.lifetimes(at_end), Estimates(fit, "wald", options.level))
            for own, fit in zip(separate.charts, separate.fits, strict=True)
        ]
        returns = Returns(separate.forecast, options, data.months)
    else:
        groups = [(lives, estimated(lives, options.dist, options, options.level))]
        returns = Returns(partial(chart.forecast, groups[0][1].fit), options, data.months)
    report = fit_report(lives, groups[0][1], options, axis, f"{period}s")
    if apart:
        report.tables["parameters"] = lambda: _parameters([estimates for _, estimates in groups], apart)
        report.plots = lambda: [probability_plot(dict(zip(["other lots", *apart], groups, strict=True)), axis)]
        report.method += " Each lot that is set apart has a scale of its own, and shares the shape."

    def conclusion() -> str:
        dated = "at the end of" if at_end else "at some time within"
        cover = "never ends" if options.length is None else f"lasts {plural(options.length, period)}"
        text = f"If life is {title(options.dist)} and cover {cover}, {returns.phrase()}."
        if not apart:
            return f"{text} A return counts as a failure {dated} its {period}."
        b10 = [duration(float(estimates.fit.quantile(0.1)), f"{period}s") for _, estimates in groups[1:]]
        own = listing([f"lot {lot} (B10 life {life})" for lot, life in zip(apart, b10, strict=True)], 4)
        return f"{text} That includes {own}. The lives below are those of the other lots."

    lots, life_facts, fitted = LotComparison(data, apart), report.facts, report.plots
    report.summary |= returns.keys()
    report.tables = {"returns": lambda: returns.table} | report.tables
    report.shown = ["returns", "lots", "parameters", *(["curve"] if options.at is not None else [])]
    if lives.failures:
        report.plots = lambda: [returns.plot(chart.returns.sum(axis=0)), *evaluated(fitted), *lots.plots()]
        report.conclusion, report.facts = conclusion, lambda: [*returns.facts(), *evaluated(life_facts)]
    report.title, report.shown_columns = TITLE, SHOWN_COLUMNS
    report.headings = {**report.headings, **HEADINGS, "p_value": "corrected p-value"}
    report.method += f"{METHOD} A lot's expected returns are those of the logrank test, from all lots at the same ages."
    tested = [(groups[0][0], groups[0][1].fit)]
    add_fit_check(report, lambda: tested, title(options.dist), _remedy(options), rounded=False)
    lots.add_to(in_released_order(report))
    return report


def _parameters(each: Sequence[Estimates], apart: Sequence[str]) -> Columns:
    tables = [parameter_table(each[0])]
    for lot, table in zip(apart, map(parameter_table, each[1:]), strict=True):
        at = next(at for at, name in enumerate(table["name"]) if name in ("scale", "mu"))
        tables.append({key: values[at : at + 1] for key, values in table.items()})
        tables[-1]["name"] = [f"{table['name'][at]} of {lot}"]
    return joined(tables)


def _remedy(options: WarrantyOptions) -> str:
    if options.separate:
        return "Try another --dist."
    laws = {"weibull-ds": "only some units can fail", "weibull-mix": "two populations"}
    steps = [f"--dist {dist} ({meaning})" for dist, meaning in laws.items() if dist != options.dist]
    if options.ages == "end":
        steps.append("--ages interval")
    return f"Try {' or '.join(steps)}."
