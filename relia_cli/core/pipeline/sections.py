"""From defects to sections of line, and to the digs that keep each section under its target."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from relia_cli.core.arrays import Bools, Floats, Ints
from relia_cli.frozen import Frozen


def negligible(total: Floats | float) -> Any:
    """What may be left unrefined of a probability."""
    return np.maximum(0.01 * total, 1e-15)


class Sections(Frozen):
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

    def bearing(self, pf: Floats, target: float) -> Bools:
        """All but the least likely defects, which together make under 1% of their section's total and of its target."""
        limit = negligible(np.minimum(self.any_fails(pf), target))[self.member]
        return np.column_stack([~self.fit_within(pf[:, year] / limit[:, year]) for year in range(pf.shape[1])])

    def fit_within(self, shares: Floats) -> Bools:
        """In each section the smallest shares, while their sum is within 1. Of equal ones the last come first."""
        fits = np.ones(shares.size, bool)
        # The cap keeps one section's large terms from rounding away the next one's small ones.
        capped = np.minimum(shares, 2.0)
        rows = np.flatnonzero((np.bincount(self.member, capped) > 1)[self.member] & (shares > 0))[::-1]
        rows = rows[np.lexsort((shares[rows], self.member[rows]))]
        running = np.append(0.0, capped[rows].cumsum())
        fits[rows] = running[1:] - running[np.searchsorted(self.member[rows], self.member[rows])] <= 1
        return fits

    def _reduced(self, operation: np.ufunc, values: Floats) -> Floats:
        return operation.reduceat(values[np.argsort(self.member, kind="stable")], self.defects.cumsum() - self.defects)


class Digs(Frozen):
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
            chance = np.where(dug_in < 0, probabilities[:, year], 0.0)
            over = ~sections.fit_within(_hazard(chance) / -np.log1p(-targets[mode]))
            dug_in[over], dug_for[over], dug_at[over] = year, mode, chance[over]
    dug = np.flatnonzero(dug_in >= 0)
    dug = dug[np.lexsort((-dug_at[dug], dug_in[dug]))]
    return Digs(dug, dug_in[dug], dug_for[dug], dug_at[dug])


def _hazard(pf: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return -np.log1p(-pf)
