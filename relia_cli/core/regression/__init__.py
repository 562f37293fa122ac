"""What shortens life: regression on covariates."""

from typing import TYPE_CHECKING

from relia_cli.core.lazy import lazy_names

if TYPE_CHECKING:
    from relia_cli.core.regression.aft import fit_aft as fit_aft
    from relia_cli.core.regression.aft import fit_step_stress as fit_step_stress
    from relia_cli.core.regression.cox import fit_cox as fit_cox
else:
    __getattr__, __all__ = lazy_names(__name__, {"cox": ["fit_cox"], "aft": ["fit_aft", "fit_step_stress"]})
