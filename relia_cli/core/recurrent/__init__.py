"""Events that recur: repairs, claims, arrivals."""

from relia_cli.core.lazy import lazy_names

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
