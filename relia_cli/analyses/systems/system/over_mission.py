"""The answer for a system without proof tests: its reliability over a mission, and its availability."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from relia_cli.analyses.common.life_tables import curve_times
from relia_cli.analyses.systems.system.answer import HOURS_A_YEAR, Answer
from relia_cli.core.arrays import Floats
from relia_cli.core.confidence import Interval
from relia_cli.core.systems.diagram import FAILED, Diagram
from relia_cli.core.systems.structure import is_fault_tree
from relia_cli.core.systems.system import Importance
from relia_cli.errors import listing
from relia_cli.report import Columns, Fact, Plot, Series
from relia_cli.wording import duration, limits_phrase, number


class OverMission(Answer):
    @property
    def long_run(self) -> Importance | None:
        return self.model.long_run

    @property
    def repaired(self) -> Importance | None:
        return self.model.long_run if self.model.ages else None

    @cached_property
    def _times(self) -> list[float]:
        """In one search: when a tenth of the first reliability is lost; the end of the curve; B10; the quantiles."""
        first, last = self.model.unreliability([0.0, 1e299])
        fractions = [first + 0.1 * (1 - first), first + 0.95 * (last - first), 0.1, *self.options.quantiles]
        return list(self.model.time_to(fractions).tolist())

    @cached_property
    def mission(self) -> float:
        if self.options.mission is not None:
            return self.options.mission
        return self._times[0] if math.isfinite(self._times[0]) else 0.0

    @cached_property
    def now(self) -> Importance:
        return self.model.importance(self.mission)

    @cached_property
    def survival(self) -> Interval:
        return self.model.survival([self.mission])

    @cached_property
    def quantiles(self) -> Interval:
        return self.model.with_limits(np.array(self._times[2:]))

    @cached_property
    def mttf(self) -> float:
        return self.model.mttf()

    def of_roots(self, diagram: Diagram) -> Floats:
        return diagram.chances_of_roots(self.now.working[:, None], self.now.failed[:, None], FAILED)[:, 0]

    def of_cuts(self, cuts: Sequence[list[int]]) -> Sequence[float]:
        failed = self.now.failed.tolist()
        return [math.prod(sorted(failed[row] for row in cut)) for cut in cuts]

    def summary(self) -> dict[str, Any]:
        long_run = self.long_run
        return {
            "mission": self.mission,
            "unreliability": self.now.system_failed,
            "reliability": self.now.system_works,
            "reliability_lower": lambda: float(self.survival.lower[0]),
            "reliability_upper": lambda: float(self.survival.upper[0]),
            "b10": lambda: float(self.quantiles.estimate[0]),
            "b10_lower": lambda: float(self.quantiles.lower[0]),
            "b10_upper": lambda: float(self.quantiles.upper[0]),
            "mttf": lambda: self.mttf,
            "availability": long_run and long_run.system_works,
            "downtime": long_run and HOURS_A_YEAR * long_run.system_failed,
            "mtbf": self.model.mtbf,
        }

    def tables(self) -> dict[str, Any]:
        return {"curve": self.curve_table, "quantiles": self.quantile_table}

    @property
    def _last_time(self) -> float:
        return max(self.mission, self._times[1] if math.isfinite(self._times[1]) else 0.0)

    def curve_table(self) -> Columns:
        time = curve_times(self.options.at, self._last_time)
        survival, lower, upper = self.model.survival(time)
        return {"time": time, "survival": survival, "lower": lower, "upper": upper, "hazard": self.model.hazard(time)}

    def quantile_table(self) -> Columns:
        time, lower, upper = (values[1:] for values in self.quantiles)
        return {"p": np.array(self.options.quantiles), "time": time, "lower": lower, "upper": upper}

    def notes(self) -> list[str]:
        waiting = "" if self.model.groups else ", and spares age like running units unless they are in a standby()"
        always = f"Components fail independently{waiting}. Reliability assumes no repair"
        if self.repaired is None:
            return (
                [f"{always}."] if self.model.ages or not is_fault_tree(self.structure) else ["Events are independent."]
            )
        notes = [f"{always}; availability, a repair crew for each component."]
        if self.model.groups:
            notes.append(
                "With repair, a standby counts as if all its members ran. That overstates its downtime: twofold for "
                "a cold pair."
            )
        if fixed := [one.name for one in self.model.components if one.is_fixed and one.fixed_chances[1]]:
            notes.append(f"A fixed reliability also counts as the share of the time that it is up: {listing(fixed)}.")
        return notes

    @property
    def _at_mission_phrase(self) -> str:
        return f" at {duration(self.mission, self.unit)}" if self.model.ages else ""

    def conclusion(self) -> str:
        now = self.now
        limits = limits_phrase(self.options.level.percent, self.survival.lower[0], self.survival.upper[0])
        span = duration(self.mission, self.unit)
        if not self.model.ages and is_fault_tree(self.structure):
            text = f"The top event has a probability of {number(now.system_failed)}."
        elif now.system_failed < 1e-6:
            event = f"Without repair, the system fails within {span}" if self.model.ages else "The system fails"
            text = f"{event} with a probability of {number(now.system_failed, 3)}."
        else:
            event = f"Without repair, the system survives {span}" if self.model.ages else "The system works"
            text = f"{event} with a probability of {number(now.system_works)}{limits}."
        text += self.first_to_fix(now, "the chance of failure")
        if self.repaired is not None:
            downtime = duration(float(f"{HOURS_A_YEAR * self.repaired.system_failed:.3g}"), "hours")
            text += f" With repair, it is down {downtime} a year.{self.first_to_fix(self.repaired, 'the downtime')}"
        return text

    def facts(self) -> list[Fact]:
        when = self._at_mission_phrase
        b10, lower, upper = self.quantiles
        facts = [
            Fact(f"Reliability{when}", *(values[0] for values in self.survival)),
            Fact("Chance of failure by then" if when else "Chance of failure", self.now.system_failed),
            Fact("B10 life", b10[0], lower[0], upper[0], self.unit),
            Fact("Mean time to failure", self.mttf, unit=self.unit),
        ]
        if self.repaired is not None:
            facts.append(Fact("Availability", self.repaired.system_works))
            facts.append(Fact("Mean time between outages", self.model.mtbf, unit=self.unit))
        return [fact for fact in facts if math.isfinite(fact.value)]

    def plots(self) -> list[Plot]:
        when = self._at_mission_phrase
        plots = self.drawing(when)
        if self._last_time > 0:
            time = np.linspace(0, self._last_time, 80)
            working, lower, upper = self.model.survival(time)
            band = (lower, upper) if np.isfinite([lower, upper]).any() else ()
            series = [
                Series(time, working, "system", "line", *band),
                Series([self.mission], [self.now.system_works], "mission", "points"),
            ]
            plots.append(Plot("Reliability without repair", self.time_axis, "reliability", series, y_range=(0, 1.02)))
        return [*plots, self.bars(when)]
