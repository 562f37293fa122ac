"""The answer for a system with proof tests: how often it is down when it is needed."""

import math
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from relia_cli.analyses.common.life_tables import curve_times
from relia_cli.analyses.systems.system.answer import HOURS_A_YEAR, Answer
from relia_cli.core.arrays import Floats
from relia_cli.core.systems.assembly import life_of
from relia_cli.core.systems.diagram import Diagram
from relia_cli.core.systems.proof_tests import ProofTested
from relia_cli.core.systems.system import Importance
from relia_cli.errors import listing
from relia_cli.messages import Message, caution
from relia_cli.report import Columns, Fact, Plot, Series
from relia_cli.wording import duration, number

_MOST_TEETH = 200


class OnDemand(Answer):
    @cached_property
    def tested(self) -> ProofTested:
        return ProofTested(self.model, self.options.mission)

    @property
    def now(self) -> Importance:
        return self.tested.importance

    @property
    def long_run(self) -> Importance:
        return self.now

    def of_roots(self, diagram: Diagram) -> Floats:
        return self.tested.of_roots(diagram)

    def of_cuts(self, cuts: Sequence[list[int]]) -> Sequence[float]:
        return list(self.tested.of_cuts(cuts))

    @cached_property
    def factor(self) -> float:
        return math.nan if self.options.target is None else self.tested.greatest_factor(self.options.target)

    @property
    def _has_span(self) -> bool:
        return self.options.mission is not None or bool(self.tested.tested.any())

    def summary(self) -> dict[str, Any]:
        pfd = self.tested.pfd
        return {
            "mission": self.tested.span if self._has_span else None,
            "availability": 1 - pfd,
            "downtime": HOURS_A_YEAR * pfd,
            "pfd": pfd,
            "risk_reduction": 1 / pfd if pfd else None,
            "sil": self.tested.sil,
            "interval_factor": self.factor,
            "longest_interval": self.factor * np.fmin.reduce(self.tested.intervals),
        }

    def tables(self) -> dict[str, Any]:
        nothing = np.full(len(self.options.quantiles), np.nan)
        quantiles = {"p": np.array(self.options.quantiles)} | dict.fromkeys(("time", "lower", "upper"), nothing)
        return {"curve": self._curve_table, "quantiles": quantiles, "tests": self._test_table}

    def _curve_table(self) -> Columns:
        time = curve_times(self.options.at, self.tested.span)
        columns = {"time": time, "survival": 1 - self.tested.down(time)}
        return columns | dict.fromkeys(("lower", "upper", "hazard"), time * np.nan)

    def _test_table(self) -> Columns:
        """A common cause is found by the tests of its rows."""
        causes, rows = {one.common_cause for one in self.model.components}, self.model.components
        own = [one for one in rows if one.proof_test > 0 and one.name not in causes]
        intervals = np.array([one.proof_test for one in own])
        return {"name": [one.name for one in own], "proof_test": intervals, "longest": self.factor * intervals}

    def twins(self) -> list[Message]:
        """Like parts that back each other up mostly fail together, which independence leaves out."""
        rows = self.model.components
        lives = {at: life_of(one) for at, one in enumerate(rows) if one.proof_test > 0 and math.isnan(one.beta_factor)}
        for cut in self.listed_cuts if len(set(lives.values())) < len(lives) else ():
            times = Counter(lives[at] for at in cut if at in lives)
            if twins := sorted(rows[at].name for at in cut if at in lives and times[lives[at]] > 1):
                template = (
                    "{} back each other up and fail alike, but have no common cause, so the pfd may be far too low."
                )
                advice = "Give them a common_cause label and a beta_factor, such as 10%."
                return [caution("no-common-cause", template, listing(twins), advice=advice)]
        return []

    def conclusion(self) -> str:
        pfd, sil, target = self.tested.pfd, self.tested.sil, self.options.target
        band = f"in the band of SIL {sil}" if sil else "short of the band of SIL 1"
        text = f"On average the system fails on demand with a probability (pfd) of {number(pfd, 3)}, {band}."
        if target is not None and math.isinf(self.factor):
            text += f" It stays within {target:g} however seldom it is tested."
        elif target is not None:
            longest = duration(self.summary()["longest_interval"], self.unit)
            text += f" For {target:g}, multiply every test interval by at most {number(self.factor, 3)}: "
            text += f"the shortest is then {longest}."
        return text + self.first_to_fix(self.now, "the pfd")

    def facts(self) -> list[Fact]:
        summary = self.summary()
        return [
            Fact("Mean chance of failure on demand (pfd)", summary["pfd"]),
            Fact("Risk reduction factor", summary["risk_reduction"]),
            Fact("SIL band", summary["sil"]),
            Fact("Averaged over", summary["mission"], unit=self.unit),
        ]

    def notes(self) -> list[str]:
        return [
            "All tests start together, and each leaves its component as new. Staggered tests would give a lower pfd.",
            "The SIL is the band of the pfd alone, at low demand; the standards ask for more.",
        ]

    def plots(self) -> list[Plot]:
        tested = self.tested
        end = min(tested.span, _MOST_TEETH * np.fmin.reduce(tested.intervals, initial=math.inf))
        tests = tested.test_times(end)
        time = np.unique(
            np.concatenate([np.linspace(0, end * (1 - 1e-9), 300), tests * (1 - 1e-9), tests * (1 + 1e-9)])
        )
        series = [Series(time, tested.down(time), "system"), Series([0, end], [tested.pfd] * 2, "mean (pfd)", "guide")]
        sawtooth = Plot("Chance of being down, from test to test", self.time_axis, "probability", series)
        return [*self.drawing(" on average"), *([sawtooth] if self._has_span else []), self.bars("")]
