"""What shortens life: regression on covariates."""

from relia_cli.core.lazy import lazy_names

__getattr__, __all__ = lazy_names(__name__, {"cox": ["fit_cox"], "aft": ["fit_aft", "fit_step_stress"]})
