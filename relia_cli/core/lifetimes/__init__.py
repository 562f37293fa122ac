"""Lifetimes of units that fail once."""

from relia_cli.core.lazy import lazy_names

__getattr__, __all__ = lazy_names(
    __name__,
    {
        "data": ["Lifetimes"],
        "time_on_test": ["total_time_on_test", "barlow_proschan"],
        "product_limit": ["kaplan_meier"],
        "cumulative_hazard": ["nelson_aalen"],
        "interval_censored": ["turnbull"],
        "rank_tests": ["logrank"],
    },
)
