"""Software reliability growth: the five models of Malaiya, Karunanithi and Verma (1990)."""

from typing import TYPE_CHECKING

from relia_cli.core.lazy import lazy_names

if TYPE_CHECKING:
    from relia_cli.core.growth.adequacy import adequacy as adequacy
    from relia_cli.core.growth.adequacy import growth_trend as growth_trend
    from relia_cli.core.growth.backtest import backtest as backtest
    from relia_cli.core.growth.backtest import choose_origins as choose_origins
    from relia_cli.core.growth.fitting import Method as Method
    from relia_cli.core.growth.fitting import fit_models as fit_models
    from relia_cli.core.growth.forecasts import Outlook as Outlook
    from relia_cli.core.growth.record import FailureRecord as FailureRecord
else:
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
