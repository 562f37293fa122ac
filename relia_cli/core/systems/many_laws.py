"""Many distributions of one kind, worked out together."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.core.parametric.families import Family, from_axis, to_axis
from relia_cli.core.parametric.laws import LAWS
from relia_cli.frozen import Frozen


class ManyLaws(Frozen):
    """`values` has a row for μ, s and any further value of the law. The rest of its shape broadcasts with times."""

    dist: str
    values: Floats

    @classmethod
    def of(cls, dist: str, parameters: Sequence[dict[str, float]]) -> "ManyLaws":
        return cls(dist, np.array([LAWS[dist].unnamed(one) for one in parameters]).T)

    @property
    def family(self) -> Family:
        return LAWS[self.dist].family

    def take(self, which: Any) -> "ManyLaws":
        return ManyLaws(self.dist, self.values[:, which])

    def in_rows(self) -> "ManyLaws":
        """To give a table of laws × times."""
        return ManyLaws(self.dist, self.values[:, :, None])

    @np.errstate(all="ignore")
    def cumulative_hazard(self, time: Any) -> Floats:
        y = to_axis(self.family, time)
        found = LAWS[self.dist].log_survival(list(self.values), y)
        return np.where(y > -np.inf, 0.0 - np.where(np.isnan(found), -np.inf, found), 0.0)

    @np.errstate(all="ignore")
    def age_at(self, cumulative_hazard: Floats) -> Floats:
        return from_axis(self.family, LAWS[self.dist].quantile(list(self.values), -cumulative_hazard))
