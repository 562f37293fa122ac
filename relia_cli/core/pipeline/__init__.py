"""Corroding pipelines: the growth of defects, and the chance that they leak or burst."""

from typing import TYPE_CHECKING

from relia_cli.core.lazy import lazy_names

if TYPE_CHECKING:
    from relia_cli.core.pipeline.assessment import Assumptions as Assumptions
    from relia_cli.core.pipeline.assessment import assess as assess
    from relia_cli.core.pipeline.burst import BurstModel as BurstModel
    from relia_cli.core.pipeline.burst import burst_pressure as burst_pressure
    from relia_cli.core.pipeline.data import Defects as Defects
    from relia_cli.core.pipeline.fitting import Sampling as Sampling
    from relia_cli.core.pipeline.fitting import fit_growth as fit_growth
    from relia_cli.core.pipeline.growth import Rate as Rate
    from relia_cli.core.pipeline.parameters import GrowthModel as GrowthModel
    from relia_cli.core.pipeline.parameters import Layout as Layout
    from relia_cli.core.pipeline.reported import Threshold as Threshold
    from relia_cli.core.pipeline.reported import over_threshold as over_threshold
    from relia_cli.core.pipeline.screening import Screen as Screen
    from relia_cli.core.pipeline.variables import Law as Law
else:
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
