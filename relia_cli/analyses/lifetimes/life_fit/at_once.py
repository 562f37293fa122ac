"""life-fit --by as arrays: all parts are fitted, checked and bounded in one pass, and only the odd ones are left."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, cached_property, partial
from itertools import compress
from typing import Any

import numpy as np

from relia_cli.analyses.common import life_tables as tables
from relia_cli.analyses.common.law_choice import doubts
from relia_cli.analyses.common.life_checks import FAR, far_beyond
from relia_cli.analyses.common.life_report import MOST_NEGATIVE_LIVES
from relia_cli.analyses.lifetimes.life_fit.options import LifeFitOptions
from relia_cli.analyses.lifetimes.life_fit.single import ranking_table
from relia_cli.analyses.lifetimes.many_parts import PartSamples, data_of_part
from relia_cli.core.arrays import Ints, batches
from relia_cli.core.confidence import Interval
from relia_cli.core.labels import Labels
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.parametric.choice import may_be_exact
from relia_cli.core.parametric.estimates import Estimates, StackEstimates
from relia_cli.core.parametric.families import from_axis
from relia_cli.core.parametric.fit import LifeFit
from relia_cli.core.parametric.goodness import Criteria
from relia_cli.core.parametric.lack_of_fit import LackOfFit, lacks_of_fit
from relia_cli.core.parametric.quantities import natural
from relia_cli.core.parametric.stack import alone, fit_stack
from relia_cli.frozen import Frozen
from relia_cli.messages import Message
from relia_cli.progress import progress
from relia_cli.reading.columns.table import Table
from relia_cli.reading.domains.lifetimes import LifeData
from relia_cli.report import Columns, PartsAtOnce, Report, fields_of, joined, row_count, with_limits

_ROWS_AT_ONCE = 8000
_ALIKE_IN_ALL_PARTS = ("dist", "rejected", "method", "quantile", "r_squared")  # as are the parameters of other laws


def fits_at_once(
    report_of: Callable[[LifeData, LifeFitOptions], Report], table: Table, parts: Labels, options: LifeFitOptions
) -> PartsAtOnce | None:
    if not options.is_one_plain_fit or "group" in table or "mode" in table:
        return None
    if (read := PartSamples.of(table, parts, options.reader())) is None:
        return None
    fitted, stack = fit_stack(read.samples, options.law, options.shape)
    if stack is None:
        return None
    every = _Fits(read, fitted, stack, options)
    if (fits := every.without_the_odd()) is None:
        return None
    data = data_of_part(table, parts, options.reader(), fits.numbers[0])
    outline, odd = report_of(data, options), np.ones(len(parts), bool)
    odd[fits.numbers] = False

    def of_all_parts(values: Any) -> Any:
        """What stands for an odd part will be replaced."""
        return (lambda: of_all_parts(values())) if callable(values) else values[np.maximum(np.cumsum(~odd) - 1, 0)]

    alike = {key: [outline.summary[key]] * len(parts) for key in (*_ALIKE_IN_ALL_PARTS, *tables.PARAMETER_KEYS)}
    summary = alike | {key: of_all_parts(values) for key, values in fits.summary().items()}
    return PartsAtOnce(summary, fits.tables(), {**read.warnings, **fits.warnings(data.time_unit)}, outline, odd)


class _Fits(Frozen):
    """The stack has a fit for each of `members`, which are positions in `read.samples`. `numbers` are their parts."""

    read: PartSamples
    members: Ints
    stack: LifeFit
    options: LifeFitOptions
    known_tests: Sequence[LackOfFit] | None = None

    @cached_property
    def numbers(self) -> Ints:
        return self.read.numbers[self.members]

    @cached_property
    def tests(self) -> Sequence[LackOfFit]:
        return self.known_tests or lacks_of_fit(self.read.samples.take(self.members), self.stack)

    @cached_property
    def estimates(self) -> StackEstimates:
        return StackEstimates(self.stack, self.options.bounds, self.options.level)

    def without_the_odd(self) -> "_Fits | None":
        """Those are the parts that need another law, other limits, or words of their own."""
        options, stack, tests = self.options, self.stack, None
        # This also takes in all that would be warned of rough limits.
        odd = may_be_exact(self.read.samples, options.law, options.shape, options.bounds)[self.members]
        odd |= -np.expm1(stack.log_survival(stack.point, 0.0)) > MOST_NEGATIVE_LIVES
        if options.law_is_open:
            odd |= np.array([test.matters for test in self.tests])
            tests = list(compress(self.tests, ~odd))
        kept = np.flatnonzero(~odd)
        return _Fits(self.read, self.members[kept], stack.take(kept), options, tests) if kept.size else None

    def summary(self) -> dict[str, Any]:
        stack, options = self.stack, self.options
        criteria = Criteria(stack.loglik, stack.estimated, stack.units)
        b10 = cache(partial(self._life, 0.1))
        life = b10 if options.leading_fraction == 0.1 else cache(partial(self._life, options.leading_fraction))
        return (
            {"n": stack.units.astype(np.int64), "failures": stack.failures.astype(np.int64)}
            | {"bounds": self.estimates.bounds_of_each}
            | {name: self._parameter(name) for name in stack.names}
            | _keys("b10", stack.quantile(0.1), b10)
            | _keys("life", stack.quantile(options.leading_fraction), life)
            | _keys("mean", lambda: from_axis(stack.family, stack.axis_mean(stack.point)), cache(self.estimates.mean))
            | fields_of(criteria, "loglik", "aic", "bic")
            | {"fit_p_value": lambda: np.array([test.p_value for test in self.tests])}
            | {"fit_gap": lambda: np.array([test.gap for test in self.tests])}
        )

    def _parameter(self, name: str) -> Any:
        if name not in self.stack.free_names:
            return np.full(self.members.size, self.options.shape)
        return natural(name, self.stack.named(self.stack.point)[self.stack.names.index(name)])

    def _life(self, fraction: float) -> Interval:
        return self.estimates.quantiles(np.full(self.members.size, fraction))

    def tables(self) -> dict[str, Callable[[], tuple[Ints, Columns]]]:
        options, ages = self.options, self.read.samples.greatest_age[self.members]
        return {
            "parameters": self._parameters,
            "quantiles": lambda: self._at(tables.quantile_table, [options.fractions] * ages.size),
            "curve": lambda: self._at(tables.hazard_table, [tables.curve_times(options.at, age) for age in ages]),
            "covariance": lambda: self._of_each(lambda _, fit: tables.covariance_table(fit)),
            "ranking": lambda: self._of_each(lambda lives, fit: ranking_table(lives, [fit])),
        }

    def _parameters(self) -> tuple[Ints, Columns]:
        names, parts = self.stack.names, self.members.size
        estimate = np.column_stack(list(map(self._parameter, names))).ravel()
        se, lower, upper = self.estimates.parameters_of_each().reshape(3, -1)
        table = {"name": list(names) * parts, "estimate": estimate, "se": se, "lower": lower, "upper": upper}
        return self.numbers.repeat(len(names)), table | {"dist": [self.stack.dist] * estimate.size}

    def _at(self, table: Callable[[Estimates, Any], Columns], places: Sequence[Any]) -> tuple[Ints, Columns]:
        """A table with a row for each of each part's places."""
        fit = np.repeat(np.arange(len(places)), list(map(len, places)))
        where = np.concatenate(places)

        def piece(rows: slice) -> Columns:
            return table(replace(self.estimates, fit=self.stack.take(fit[rows])), where[rows])

        return self.numbers[fit], joined(_with_progress(piece, batches(fit.size, _ROWS_AT_ONCE)))

    def _of_each(self, table: Callable[[Lifetimes, LifeFit], Columns]) -> tuple[Ints, Columns]:
        def piece(at: int) -> Columns:
            lives = self.read.as_read(self.members[at])
            return table(lives, alone(self.stack, at, lives))

        found = _with_progress(piece, range(self.members.size))
        return self.numbers.repeat(list(map(row_count, found))), joined(found)

    def warnings(self, unit: str) -> dict[Message, Any]:
        stack, options, raisers = self.stack, self.options, defaultdict(list)

        def add(suspects: Any, warnings: Callable[[int], list[Message]]) -> None:
            for at in np.flatnonzero(suspects).tolist():
                for warning in warnings(at):
                    raisers[warning].append(self.numbers[at])

        bounds = self.estimates.bounds_of_each
        add(stack.failures < tables.FEW_FAILURES, lambda at: tables.few_failures(stack.failures[at], bounds[at]))
        if not options.no_checks:
            fractions, ages = options.fractions, self.read.samples.greatest_age[self.members]
            is_far = stack.quantile(max(0.1, *(options.quantiles or [0.1]))) > FAR * ages
            add(is_far, lambda at: far_beyond(stack.take(np.array([at])).quantile, fractions, ages[at], unit))
        if not options.no_checks and not options.law_is_open:
            add([test.matters for test in self.tests], lambda at: doubts(stack.dist, self.tests[at]))
        return raisers


def _with_progress(piece: Callable[[Any], Columns], each: Sequence[Any]) -> list[Columns]:
    """Not by `map_tasks`, which would send each worker the whole stack with every piece."""
    pieces = []
    with progress("Parts") as advance:
        for one in each:
            pieces.append(piece(one))
            advance(len(pieces), len(each))
    return pieces


def _keys(name: str, estimate: Any, found: Callable[[], Interval]) -> dict[str, Any]:
    return with_limits(name, estimate, lambda: found().lower, lambda: found().upper)
