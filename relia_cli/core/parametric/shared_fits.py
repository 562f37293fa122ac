"""Fits any law to a sample, or to several at once."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from relia_cli.core.arrays import Ints
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.lifetimes.samples import Samples
from relia_cli.core.parametric.fit import LifeFit, fit_life, fit_or_refusal
from relia_cli.core.parametric.lack_of_fit import LackOfFit, lack_of_fit, lacks_of_fit
from relia_cli.core.parametric.laws import LAWS, Law, Threshold
from relia_cli.core.parametric.stack import alone, fit_stack
from relia_cli.errors import InputError, NoEstimate, ReliaError

_FEWEST_IN_A_STACK = 4


class SharedFits:
    """The first of the samples to ask for a law, or for its check, has that done for them all."""

    def __init__(self, each: Sequence[Lifetimes], shape: float | None = None) -> None:
        self.each, self.shape = each, shape
        self._fits: dict[str, dict[Lifetimes, LifeFit | ReliaError]] = {}
        self._stacks: dict[str, tuple[Ints, LifeFit]] = {}
        self._tests: dict[LifeFit, LackOfFit] = {}

    def fit(self, lives: Lifetimes, dist: str) -> LifeFit:
        if isinstance(found := self._fitted(dist)[lives], ReliaError):
            raise found
        return found

    def check(self, lives: Lifetimes, fit: LifeFit) -> LackOfFit:
        if fit.dist in self._stacks:
            members, stack = self._stacks.pop(fit.dist)
            own = (self.fit(self.each[at], fit.dist) for at in members)
            self._tests.update(zip(own, lacks_of_fit(self._samples.take(members), stack), strict=True))
        if fit not in self._tests:
            self._tests[fit] = lack_of_fit(lives, fit)
        return self._tests[fit]

    @cached_property
    def _samples(self) -> Samples:
        return Samples.of(self.each)

    def _fitted(self, dist: str) -> dict[Lifetimes, LifeFit | ReliaError]:
        if dist not in self._fits:
            self._fits[dist] = self._plain(dist) if LAWS[dist].is_plain else self._extended(LAWS[dist])
        return self._fits[dist]

    def _plain(self, dist: str) -> dict[Lifetimes, LifeFit | ReliaError]:
        found: dict[Lifetimes, LifeFit] = {}
        if len(self.each) >= _FEWEST_IN_A_STACK:
            members, stack = fit_stack(self._samples, dist, self.shape)
            if stack is not None:
                self._stacks[dist] = members, stack
                found = {self.each[at]: alone(stack, row, self.each[at]) for row, at in enumerate(members)}
        return {lives: found.get(lives) or fit_or_refusal(fit_life, lives, dist, self.shape) for lives in self.each}

    def _extended(self, law: Law) -> dict[Lifetimes, LifeFit | ReliaError]:
        found = {lives: fit_or_refusal(self._of_its_family, lives, law) for lives in self.each}
        if fitted := [(lives, plain) for lives, plain in found.items() if isinstance(plain, LifeFit)]:
            # Imported here, since most runs keep the Weibull.
            from relia_cli.core.parametric.law_search import searched
            from relia_cli.core.parametric.threshold import with_thresholds

            with np.errstate(all="ignore"):
                fits = with_thresholds(law, fitted) if isinstance(law, Threshold) else searched(law, fitted)
            found.update(zip((lives for lives, _ in fitted), fits, strict=True))
        return found

    def _of_its_family(self, lives: Lifetimes, law: Law) -> LifeFit:
        if "fraction" in law.parameters and law.parts == 1 and lives.limit is not None:
            raise InputError(
                "`dist={}` cannot take right truncation (`truncate_right`): only failed units are in such data, so "
                "they say nothing of the fraction that never fails. Use `dist=weibull`.",
                law.name,
            )
        lives.require_failures("Use `dist=weibull` with a known `shape` for a lower limit.")
        try:
            return self.fit(lives, law.family.name)
        except NoEstimate as error:
            if error.row is not None:
                raise
            raise NoEstimate(
                "these data cannot fix even one {}. Try `dist=weibull` with `shape`.", law.family.name
            ) from None
