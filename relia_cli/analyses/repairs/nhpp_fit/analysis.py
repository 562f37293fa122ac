from relia_cli.analyses.repairs.nhpp_fit.curves import mean_function_report, piecewise_report
from relia_cli.analyses.repairs.nhpp_fit.imperfect import kijima_report
from relia_cli.analyses.repairs.nhpp_fit.models import parametric_report
from relia_cli.analyses.repairs.nhpp_fit.options import NhppFitOptions
from relia_cli.analysis import Question, analysis
from relia_cli.reading.domains.histories import HistoryData
from relia_cli.report import Report


@analysis("nhpp-fit", Question.REPAIRS, NhppFitOptions)
def nhpp_fit(data: HistoryData, options: NhppFitOptions) -> Report:
    """Say whether repairs are speeding up, and how many are coming.

    Each row is an event, or the end of a unit's observation. Units with no event belong in the file.

    Example: relia sample valve_seats | relia nhpp-fit --model power-law --robust --forecast 365
    """
    if options.is_kijima:
        return kijima_report(data, options)
    if options.is_parametric:
        return parametric_report(data, options)
    return mean_function_report(data, options) if options.chosen_model == "mcf" else piecewise_report(data, options)
