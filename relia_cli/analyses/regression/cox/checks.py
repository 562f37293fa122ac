"""The checks of a Cox fit. On a large file their warnings are decided on a sample; printed keys never are."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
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

MOST_STRATA_SAMPLED = 1000  # a sample of rows would break up smaller strata
# Simulated factors with proportional hazards: 5 levels of 30 rows are rejected 4% of the time, 20 of 30 rows 12%,
# 20 of 10 rows 28%, and 100 of 10 rows 68%.
_MANY_TERMS = 10
_MOST_CROWDING = 0.15  # terms ** 1.5 / failures


@dataclass(frozen=True, eq=False)
class CoxChecks:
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
        return proportional_hazards_test(self.fit, self.lives, self.time_scale)

    @cached_property
    def form_test(self) -> ChiSquareTest:
        return cox_form_test(self.fit)

    @property
    def effects_change(self) -> bool:
        return self.ph_tests["global"].p_value < self.alpha and drift_matters(self.fit, self.ph_tests)

    def warnings(self) -> list[str]:
        of_form, tests = form_warnings(self.form_test, self.lives.failures, self.sampled), self.ph_tests
        if not self.effects_change:
            return of_form
        worst = min(self.fit.terms.blocks, key=lambda name: np.nan_to_num(tests[name].p_value, nan=1))
        terms, failures = len(self.fit.terms), self.lives.failures
        crowded = terms >= _MANY_TERMS and terms**1.5 / failures > _MOST_CROWDING
        doubt = f"With {terms:,} terms for {failures:,.0f} failures this test rejects too often, so take it as a hint. "
        return [
            f"hazards are not proportional ({evidence(tests['global'], self.sampled)}), most clearly for {worst}. "
            f"{doubt if crowded else ''}Next, try 'relia cox-breaks' to find when the effect changes, or "
            "'relia cross-effect' if the curves cross.",
            *of_form,
        ]
