"""The checks of a Cox fit. On a large file their warnings are decided on a sample; printed keys never are."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from relia_cli.analyses.regression.model_checks import evidence, form_warnings
from relia_cli.core.arrays import Ints
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.regression.coefficients import ChiSquareTest
from relia_cli.core.regression.cox import CoxFit
from relia_cli.core.regression.cox_checks import drift_matters, proportional_hazards_test
from relia_cli.core.regression.risk_groups import cox_form_test
from relia_cli.core.regression.sampling import sample_of
from relia_cli.errors import NoEstimate
from relia_cli.frozen import Frozen
from relia_cli.messages import Message, caution

MOST_STRATA_SAMPLED = 1000  # a sample of rows would break up smaller strata
# Simulated factors with proportional hazards: 5 levels of 30 rows are rejected 4% of the time, 20 of 30 rows 12%,
# 20 of 10 rows 28%, and 100 of 10 rows 68%.
_MANY_TERMS = 10
_MOST_CROWDING = 0.15  # terms ** 1.5 / failures


class CoxChecks(Frozen):
    fit: CoxFit
    lives: Lifetimes
    time_scale: str
    alpha: float
    sampled: bool = False

    def affordable(self, refit: Callable[[Ints, Lifetimes], CoxFit]) -> "CoxChecks":
        if self.fit.state.model.sets.stratum_edges.size <= MOST_STRATA_SAMPLED and (sample := sample_of(self.lives)):
            with suppress(NoEstimate):  # as when the sample misses a rare level
                return replace(self, fit=refit(*sample), lives=sample[1], sampled=True)
        return self

    @cached_property
    def ph_tests(self) -> dict[str, ChiSquareTest]:
        """Those that would reject too often have no statistic."""
        tests = proportional_hazards_test(self.fit, self.lives, self.time_scale)
        return {
            name: replace(test, statistic=np.nan) if self._is_crowded(test.df) else test for name, test in tests.items()
        }

    def _is_crowded(self, terms: int) -> bool:
        return terms >= _MANY_TERMS and terms**1.5 / self.lives.failures > _MOST_CROWDING

    def notes(self) -> list[str]:
        if not self._is_crowded(len(self.fit.terms)):
            return []
        return [
            f"With {len(self.fit.terms):,} terms for {self.lives.failures:,.0f} failures, the test of proportional "
            "hazards rejects too often, so its global p-value, and that of any factor with many levels, are null."
        ]

    @property
    def _evidence(self) -> float:
        """The global p-value; without one, the least of the terms' own, by Bonferroni's rule."""
        own = [test.p_value for test in self.ph_tests.values() if not np.isnan(test.p_value)]
        return (
            min(own, default=1.0) * len(own)
            if own and self._is_crowded(len(self.fit.terms))
            else self.ph_tests["global"].p_value
        )

    @cached_property
    def form_test(self) -> ChiSquareTest:
        return cox_form_test(self.fit)

    @property
    def effects_change(self) -> bool:
        return self._evidence < self.alpha and drift_matters(self.fit, self.ph_tests)

    def warnings(self) -> list[Message]:
        of_form, tests = form_warnings(self.form_test, self.lives.failures, self.sampled), self.ph_tests
        if not self.effects_change:
            return of_form
        worst = min(self.fit.terms.blocks, key=lambda name: np.nan_to_num(tests[name].p_value, nan=1))
        return [
            caution(
                "hazards-not-proportional",
                "hazards are not proportional ({}), most clearly for {}. Next, try 'relia cox-breaks' to find "
                "when the effect changes, or 'relia cross-effect' if the curves cross.",
                evidence(self._evidence, self.sampled),
                worst,
            ),
            *of_form,
        ]
