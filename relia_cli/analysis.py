"""An analysis: a function from data and options to a report. The command and the library function both come from it."""

from collections.abc import Callable, Sequence
from enum import Enum
from functools import partial
from importlib import import_module
from typing import Any, Generic, TypeVar

from relia_cli.core.labels import Labels
from relia_cli.frozen import Value
from relia_cli.options.common import Options
from relia_cli.reading.columns.table import Table
from relia_cli.report import PartsAtOnce, Report

Data = TypeVar("Data")
Own = TypeVar("Own", bound=Options)


class Question(Enum):
    """The headings of `relia --help`, in order."""

    START = "Where do I start?"
    AGEING = "Is it wearing out, and how long does it last?"
    FACTORS = "Which supplier is better? What shortens life?"
    REPAIRS = "How many repairs are coming? Can we ship this release?"
    PIPELINES = "Which kilometre of pipeline do we dig first?"
    DECISIONS = "What will the warranty cost? How many spares? How much must we test?"
    EXTENDED = "What if an effect changes with age, or units are not independent?"
    DATA = "Where do I get data to try?"


class Analysis(Value, Generic[Data, Own]):
    """Under --by, `at_once` gives what it can of all parts as arrays, and the rest are analysed in batches.

    `at_once` takes the table of all parts, each row's part and the options, and gives None if they ask for more than
    it has. `together` lets a batch share work: it takes the parts' data, and gives a function for each one's report.
    """

    name: str
    question: Question
    options: type[Own]
    function: Callable[[Data, Own], Report]
    together: Callable[[Sequence[Data], Own], Sequence[Callable[[], Report]]] | None = None
    at_once: Callable[[Table, Labels, Own], PartsAtOnce | None] | None = None

    @property
    def title(self) -> str:
        return (self.function.__doc__ or self.name).partition("\n")[0].removesuffix(".")

    def __call__(self, data: Data, options: Own) -> Report:
        return self.function(data, options)

    def for_parts(self, parts: Sequence[Data], options: Own) -> Sequence[Callable[[], Report]]:
        if self.together is not None:
            return self.together(parts, options)
        return [partial(self.function, data, options) for data in parts]

    def __reduce__(self) -> tuple[Any, ...]:
        return declared_in, (self.function.__module__, self.name)


def analysis(
    name: str,
    question: Question,
    options: type[Own],
    *,
    together: Callable[[Sequence[Any], Own], Sequence[Callable[[], Report]]] | None = None,
    at_once: Callable[[Table, Labels, Own], PartsAtOnce | None] | None = None,
) -> Callable[[Callable[[Data, Own], Report]], Analysis[Data, Own]]:
    """Declare an analysis. Its docstring is its help, and it must depend on its arguments alone."""
    return lambda function: Analysis(name, question, options, function, together, at_once)


def declared_in(module: str, name: str) -> Analysis[Any, Any]:
    return next(one for one in vars(import_module(module)).values() if isinstance(one, Analysis) and one.name == name)
