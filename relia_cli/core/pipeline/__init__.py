"""Corroding pipelines: the growth of defects, and the chance that they leak or burst."""

from relia_cli.core.lazy import lazy_names

__getattr__, __all__ = lazy_names(
    __name__,
    {
        "data": ["Defects"],
        "reported": ["Threshold", "over_threshold"],
        "parameters": ["Layout", "GrowthModel"],
        "fitting": ["Sampling", "fit_growth"],
        "screening": ["Screen"],
        "burst": ["BurstModel", "burst_pressure"],
        "variables": ["Law"],
        "growth": ["Rate"],
        "assessment": ["Assumptions", "assess"],
    },
)
