"""Software reliability growth: the five models of Malaiya, Karunanithi and Verma (1990)."""

from relia_cli.core.lazy import lazy_names

__getattr__, __all__ = lazy_names(
    __name__,
    {
        "record": ["FailureRecord"],
        "fitting": ["Method", "fit_models"],
        "backtest": ["choose_origins", "backtest"],
        "adequacy": ["adequacy", "growth_trend"],
        "forecasts": ["Outlook"],
    },
)
