"""When proportional hazards is not enough: the models reviewed by Huber and Nikulin."""

from relia_cli.core.lazy import lazy_names

__getattr__, __all__ = lazy_names(
    __name__,
    {
        "breaks": ["fit_breaks"],
        "break_search": ["search_breaks"],
        "varying": ["fit_varying"],
        "calendar": ["fit_calendar"],
        "frailty": ["fit_frailty"],
        "interval": ["fit_interval"],
        "crossing": ["fit_cross_effect"],
        "discrete": ["fit_discrete"],
        "clusters": ["fit_clusters"],
    },
)
