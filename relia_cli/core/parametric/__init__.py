"""Life distributions, and the decisions that rest on them."""

from relia_cli.core.lazy import lazy_names

__getattr__, __all__ = lazy_names(
    __name__,
    {
        "fit": ["fit_life"],
        "estimates": ["Estimates"],
        "rank_regression": ["fit_by_ranks"],
        "replacement": ["best_replacement"],
    },
)
