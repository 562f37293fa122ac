"""Coded covariates, and the checks that every regression makes on them."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.core.numerics.maximiser import Optimum
from relia_cli.errors import InputError, NoEstimate, listing
from relia_cli.frozen import Frozen
from relia_cli.messages import Message

MAX_TERMS = 1000
_FARTHEST = 1000  # scaled values stay within this, lest a step that matters to them pass for convergence


class Terms(Frozen):
    """`x` has a row for each term and a column for each row of data. `sources` names what each term was coded from."""

    x: Floats
    names: Sequence[str]
    sources: Sequence[str]

    @classmethod
    def of(cls, **columns: Any) -> "Terms":
        """One numeric term for each keyword, with a value for each row."""
        x = np.array(list(columns.values()), dtype=float)
        if x.ndim != 2 or not np.isfinite(x).all():
            raise InputError("each covariate must be a list of finite numbers.")
        return cls(x, list(columns), list(columns))

    def __len__(self) -> int:
        return len(self.names)

    def take(self, rows: Any) -> "Terms":
        return replace(self, x=self.x[:, rows])

    def only(self, kept: Any) -> "Terms":
        """The terms that a mask marks."""
        if kept.all():
            return self
        return Terms(self.x[kept], list(compress(self.names, kept)), list(compress(self.sources, kept)))

    def is_yes_or_no(self, name: str) -> bool:
        values = self.x[list(self.names).index(name)]
        return bool(((values == 0) | (values == 1)).all())

    @property
    def blocks(self) -> dict[str, list[int]]:
        """The terms of each source: several for a factor."""
        blocks: dict[str, list[int]] = {}
        for position, source in enumerate(self.sources):
            blocks.setdefault(source, []).append(position)
        return blocks

    def standardised(self, order: Any = None) -> tuple[Floats, Floats, Floats]:
        """The terms centred and scaled (their rows in `order`), with the centres and scales. A constant is refused."""
        scaled = np.empty(self.x.shape)
        centre, scale = np.zeros((2, len(self)))
        for at, (name, values) in enumerate(zip(self.names, self.x, strict=True)):
            low, high = values.min(), values.max()
            if not high - low > 1e-13 * max(abs(low), abs(high)):
                raise NoEstimate("{} is constant, so it has no coefficient. Leave it out.", name)
            bulk = _bulk_beside_far_values(values, low, high)
            centre[at] = values.mean() if bulk is None else bulk[0]
            row = np.subtract(values if order is None else values[order], centre[at], out=scaled[at])
            row /= high - low  # first, lest the squares overflow
            spread = np.sqrt(row @ row / row.size) if bulk is None else max(bulk[1] / (high - low), 1 / _FARTHEST)
            row /= spread
            scale[at] = (high - low) * spread
            if not 1e-150 < scale[at] < 1e150:
                raise NoEstimate("the values of {} are too large or too small to square. Change their unit.", name)
        return scaled, centre, scale


def _bulk_beside_far_values(values: Floats, low: float, high: float) -> tuple[float, float] | None:
    """The middle and the spread of most values, if a few lie so far off that the mean and the sd would be theirs.

    A far value may end with no weight in the fit. Centred on the mean, the rest would then look like one constant.
    """
    some = np.sort(values[:: 1 + values.size // 1000])
    first, middle, last = some[[some.size // 5, some.size // 2, (4 * some.size - 1) // 5]]
    return (float(middle), float(last - first)) if 0 < _FARTHEST * (last - first) < high - low else None


def refuse_collinear(information: Floats, names: Sequence[str], negligible: float = 0.0) -> None:
    """Name the first term that the terms before it determine, or whose information is `negligible`."""
    size = np.sqrt(np.maximum(information.diagonal(), 0))
    for name, value in zip(names, size, strict=True):
        if not value**2 > negligible:
            raise NoEstimate(
                "{} does not vary among the units that are compared, so it has no coefficient. Leave it out.", name
            )
    correlation = information / size / size[:, None]
    with suppress(np.linalg.LinAlgError):
        if (np.linalg.cholesky(correlation).diagonal() ** 2 >= 1e-10).all():
            return
    remainder = correlation.copy()
    for at, name in enumerate(names):
        if remainder[at, at] < 1e-10:
            mix = np.linalg.solve(correlation[:at, :at], correlation[:at, at])
            others = [names[other] for other in np.flatnonzero(np.abs(mix) > 1e-4).tolist()]
            raise NoEstimate(
                "{} is collinear with {}, so their effects cannot be told apart. Leave one out.", name, listing(others)
            )
        remainder[at:, at:] -= np.outer(remainder[at:, at], remainder[at, at:] / remainder[at, at])


def refuse_infinite(peak: Optimum, names: Sequence[str], remedy: str = "") -> None:
    """Name the terms whose coefficients were still on their way to infinity."""
    if peak.converged:
        return
    drifting = [name for name, moving in zip(names, peak.drifting, strict=False) if moving and name != "intercept"]
    if not drifting:
        raise NoEstimate("the likelihood has no peak: it keeps rising. The data are too few for this model.")
    raise NoEstimate(
        "the coefficient of {} is infinite: the likelihood keeps rising, as when one level has no failures or "
        "the term orders them perfectly. Leave it out or merge levels{}.",
        listing(drifting),
        Message(remedy),
    )
