"""One run of a line assessed over some years: each mode's probabilities, by defect and by section, and the digs."""

from collections.abc import Callable, Mapping
from dataclasses import field
from functools import cached_property

import numpy as np

from relia_cli.core.arrays import Bools, Floats
from relia_cli.core.pipeline.burst import MODEL_ERRORS, BurstModel, GrowingError
from relia_cli.core.pipeline.data import Defects, Mapper, one_by_one, stretch_numbers
from relia_cli.core.pipeline.failure import Failures, Sampling, failure_probabilities
from relia_cli.core.pipeline.growth import Rate, growth_of
from relia_cli.core.pipeline.limit_states import Burst, Leak, LimitState
from relia_cli.core.pipeline.parameters import GrowthModel
from relia_cli.core.pipeline.refine import FEWEST_LINES
from relia_cli.core.pipeline.sections import Digs, Sections, dig_list, negligible
from relia_cli.core.pipeline.variables import Law, Uncertainty, conventional_laws
from relia_cli.errors import InputError
from relia_cli.frozen import Frozen, Value


class Assumptions(Frozen):
    """`laws` replace the conventional ones. `targets` names the modes to assess, in the order in which they dig."""

    growth: Rate | GrowthModel = field(default_factory=Rate)
    burst_model: BurstModel = field(default_factory=BurstModel)
    leak_depth: float = 0.8
    depth_sd: float = 0.078
    depth_sd_of_wall: bool = True
    length_sd: float = 7.8
    laws: Mapping[str, Law] = field(default_factory=dict)
    section: float = 1000.0
    targets: Mapping[str, float] = field(default_factory=lambda: {"burst": 1e-4, "leak": 1e-4})
    annual: bool = False
    refine: bool = True

    @property
    def model_error(self) -> GrowingError | None:
        """That of the burst formula, unless `laws` has another."""
        return None if "model" in self.laws else MODEL_ERRORS[self.burst_model.name]

    def limit_state(self, mode: str, defects: Defects, elapsed: Floats) -> LimitState:
        depth_sd = self.depth_sd * (defects.wall if self.depth_sd_of_wall else np.ones(len(defects)))
        uncertainty = Uncertainty({**conventional_laws(self.burst_model.name), **self.laws}, depth_sd, self.length_sd)
        growth = growth_of(self.growth, defects, uncertainty, with_length=mode == "burst")
        if mode == "burst":
            return Burst(growth, elapsed, self.burst_model, self.model_error)
        return Leak(growth, elapsed, self.leak_depth)


class Breach(Value):
    """The section furthest over its target in the first year that any is. `section` and `year` are positions."""

    mode: str
    section: int
    year: int


class Assessment(Frozen):
    """`failures` are FORM's. `pf` is what sections and digs follow: refined and annual, if that was asked for.

    `corrected` holds the refined cumulative probabilities, with NaN for those left alone.
    """

    defects: Defects
    years: Floats
    assumptions: Assumptions
    sections: Sections
    failures: dict[str, Failures]
    pf: dict[str, Floats]
    corrected: dict[str, Floats]

    @cached_property
    def section_pf(self) -> dict[str, Floats]:
        """For each mode, (section, year)."""
        return {mode: self.sections.any_fails(pf) for mode, pf in self.pf.items()}

    @cached_property
    def digs(self) -> Digs:
        return dig_list(self.sections, self.pf, self.assumptions.targets)

    @cached_property
    def over_target(self) -> Bools:
        """In any mode, as (section, year)."""
        return np.logical_or.reduce([pf > self.assumptions.targets[mode] for mode, pf in self.section_pf.items()])

    @cached_property
    def first_breach(self) -> Breach | None:
        excess = np.array([pf / self.assumptions.targets[mode] for mode, pf in self.section_pf.items()])
        over = np.flatnonzero(self.over_target.any(axis=0))
        if not over.size:
            return None
        mode, section = np.unravel_index(excess[:, :, over[0]].argmax(), excess.shape[:2])
        return Breach(list(self.section_pf)[mode], int(section), int(over[0]))


def assess(
    defects: Defects,
    years: Floats,
    assumptions: Assumptions,
    seed: int = 0,
    stage: Callable[[str], Mapper] = lambda _: one_by_one,
) -> Assessment:
    """`defects` are those of one run, and `years` are calendar years, ascending. `stage` gets a stage's title."""
    run, growth = float(defects.run[0]), assumptions.growth
    if years[0] < run - 1e-6:
        raise InputError(f"`years` {years[0]:g} is before the run, {run:.7g}. Start later, or check `run`.")
    if isinstance(growth, GrowthModel) and run <= growth.installed:
        raise InputError(
            f"`fit` is of a line installed in {growth.installed:g}, not before the run of {run:g}. Check `run`."
        )
    sections = Sections.of(stretch_numbers(defects.distance, assumptions.section))
    if assumptions.annual:
        years = np.append(run, years[years > run + 1e-6])
    before = np.maximum(years - 1, run) if assumptions.annual else years
    solved = np.union1d(years, before)
    now, then = np.searchsorted(solved, years), np.searchsorted(solved, before)
    fewest = FEWEST_LINES * (4 if assumptions.annual else 1)  # a difference of two years needs more precision
    failures, pf, corrected = {}, {}, {}
    for mode, target in assumptions.targets.items():
        state = assumptions.limit_state(mode, defects, np.maximum(solved - run, 0.0))
        sure_to_bear = negligible(target) if assumptions.refine else np.inf
        found = failure_probabilities(state, Sampling(seed, fewest, sure_to_bear), stage(f"Chance of {mode}"))
        failures[mode], chance = found if solved.size == years.size else found.in_years(now), found.pf
        if assumptions.refine:
            wanted = sections.bearing(chance, target)
            if assumptions.annual:  # both ends of a year
                wanted[:, now] |= sections.bearing(_annual(chance[:, now], chance[:, then]), target)
                wanted[:, :] = wanted.any(axis=1, keepdims=True) & (chance > 1e-17)
            better = found.refined(wanted, stage(f"Refining {mode}"))
            chance, corrected[mode] = np.where(np.isnan(better), chance, better), better[:, now]
        pf[mode] = _annual(chance[:, now], chance[:, then]) if assumptions.annual else chance
    return Assessment(defects, years, assumptions, sections, failures, pf, corrected)


def _annual(now: Floats, before: Floats) -> Floats:
    """The chance of failing within each year, given none before it. The run, which comes first, keeps its own."""
    with np.errstate(divide="ignore", invalid="ignore"):
        annual = np.where(before < 1 - 1e-12, np.maximum((now - before) / (1 - before), 0.0), 1.0)
    annual[:, 0] = now[:, 0]
    return annual
