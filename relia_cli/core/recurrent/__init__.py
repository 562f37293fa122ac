"""Events that recur: repairs, claims, arrivals."""

from typing import TYPE_CHECKING

from relia_cli.core.lazy import lazy_names

if TYPE_CHECKING:
    from relia_cli.core.recurrent.histories import Histories as Histories
    from relia_cli.core.recurrent.intensities import Cyclic as Cyclic
    from relia_cli.core.recurrent.intensities import Parametric as Parametric
    from relia_cli.core.recurrent.intensities import Tabulated as Tabulated
    from relia_cli.core.recurrent.mean_function import mean_cumulative_function as mean_cumulative_function
    from relia_cli.core.recurrent.parametric import fit_process as fit_process
    from relia_cli.core.recurrent.parametric import rank_processes as rank_processes
    from relia_cli.core.recurrent.piecewise import piecewise_linear as piecewise_linear
    from relia_cli.core.recurrent.simulation import Simulation as Simulation
    from relia_cli.core.recurrent.trend import trend_tests as trend_tests
    from relia_cli.core.recurrent.windows import histories_of_counts as histories_of_counts
    from relia_cli.core.recurrent.windows import histories_of_events as histories_of_events
else:
    __getattr__, __all__ = lazy_names(
        __name__,
        {
            "histories": ["Histories"],
            "windows": ["histories_of_events", "histories_of_counts"],
            "piecewise": ["piecewise_linear"],
            "mean_function": ["mean_cumulative_function"],
            "trend": ["trend_tests"],
            "parametric": ["fit_process", "rank_processes"],
            "intensities": ["Parametric", "Tabulated", "Cyclic"],
            "simulation": ["Simulation"],
        },
    )
