"""From defects to sections of line, and to the digs that keep each section under its target."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from relia_cli.core.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Sections:
    """The sections that hold a defect, ascending. `member` is each defect's position among them."""

    number: Ints
    member: Ints
    defects: Ints

    @classmethod
    def of(cls, section_of_defect: Ints) -> "Sections":
        return cls(*np.unique(section_of_defect, return_inverse=True, return_counts=True))

    def any_fails(self, pf: Floats) -> Floats:
        """1 − Π(1 − pf) for each section and year. Defects share pressure and steel, so this is an upper bound."""
        return -np.expm1(-self._reduced(np.add, _hazard(pf))) + 0.0

    def worst_fails(self, pf: Floats) -> Floats:
        """The lower bound: the worst defect alone."""
        return self._reduced(np.maximum, pf)

    def _reduced(self, operation: np.ufunc, values: Floats) -> Floats:
        return operation.reduceat(values[np.argsort(self.member, kind="stable")], self.defects.cumsum() - self.defects)


@dataclass(frozen=True, eq=False)
class Digs:
    """In order of rank. `defect` and `year` are positions."""

    defect: Ints
    year: Ints
    mode: np.ndarray
    pf: Floats


def dig_list(sections: Sections, pf: Mapping[str, Floats], targets: Mapping[str, float]) -> Digs:
    """Year by year, and mode by mode as in `pf`: while a section is over its target, dig its likeliest defect."""
    count, years = next(iter(pf.values())).shape
    dug_in, dug_for, dug_at = np.full(count, -1), np.empty(count, object), np.zeros(count)
    for year in range(years):
        for mode, probabilities in pf.items():
            left = np.flatnonzero(dug_in < 0)
            chance, limit = probabilities[left, year], -np.log1p(-targets[mode])
            order = np.lexsort((-left, chance, sections.member[left]))
            left, chance = left[order], chance[order]
            # The least likely stay while their sum is within the limit. The cap keeps one section's large terms from
            # rounding away the next one's small ones.
            running = np.append(0.0, np.minimum(_hazard(chance), 2 * limit).cumsum())
            first = np.searchsorted(sections.member[left], sections.member[left])
            over = running[1:] - running[first] > limit
            dug_in[left[over]], dug_for[left[over]], dug_at[left[over]] = year, mode, chance[over]
    dug = np.flatnonzero(dug_in >= 0)
    dug = dug[np.lexsort((-dug_at[dug], dug_in[dug]))]
    return Digs(dug, dug_in[dug], dug_for[dug], dug_at[dug])


def _hazard(pf: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return -np.log1p(-pf)
