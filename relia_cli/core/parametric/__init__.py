"""Life distributions, and the decisions that rest on them."""

from typing import TYPE_CHECKING

from relia_cli.core.lazy import lazy_names

if TYPE_CHECKING:
    from relia_cli.core.parametric.estimates import Estimates as Estimates
    from relia_cli.core.parametric.fit import fit_life as fit_life
    from relia_cli.core.parametric.rank_regression import fit_by_ranks as fit_by_ranks
    from relia_cli.core.parametric.replacement import best_replacement as best_replacement
else:
    __getattr__, __all__ = lazy_names(
        __name__,
        {
            "fit": ["fit_life"],
            "estimates": ["Estimates"],
            "rank_regression": ["fit_by_ranks"],
            "replacement": ["best_replacement"],
        },
    )
