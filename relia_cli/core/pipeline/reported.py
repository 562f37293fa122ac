"""The defects that a growth model is fitted to: those at or over each run's reporting threshold."""

from dataclasses import replace

import numpy as np

from relia_cli.core.arrays import Floats, Ints
from relia_cli.core.pipeline.data import Defects
from relia_cli.errors import InputError, NoEstimate
from relia_cli.frozen import Frozen, Value

FEWEST_DEFECTS = 20


class Threshold(Value):
    """The least depth reported: in percent of wall, or else in mm."""

    value: float
    in_percent: bool = True


class Reported(Frozen):
    """`cut` is the true depth under which a defect goes unreported, and `rows` the positions in the listing."""

    defects: Defects
    installed: float
    cut: Floats
    rows: Ints

    def __len__(self) -> int:
        return len(self.defects)

    @property
    def line_age(self) -> Floats:
        return self.defects.run - self.installed

    @property
    def latest(self) -> "Reported":
        return self.take(self.defects.run == self.defects.run.max())

    def take(self, rows: np.ndarray) -> "Reported":
        return replace(self, defects=self.defects.take(rows), cut=self.cut[rows], rows=self.rows[rows])

    def refuse_unfit(self, with_length: bool) -> None:
        """Stop where no growth model can be estimated."""
        if len(self) < FEWEST_DEFECTS:
            raise NoEstimate(
                f"{len(self)} defects reach the threshold, and a fit needs {FEWEST_DEFECTS} or more. "
                "Give pipe-pf a growth rate with `rate` instead."
            )
        if _all_equal(self.defects.depth) or _all_equal(self.defects.depth_percent):
            raise NoEstimate("all depths are equal, so they say nothing about growth. Check `depth`.")
        if with_length and not self.defects.length.all():
            row = int(self.rows[self.defects.length.argmin()])
            raise InputError("a length of 0 cannot be fitted. Mend the cell, or give `length=none`.", row=row)
        if with_length and _all_equal(self.defects.length):
            raise NoEstimate("all lengths are equal, so they say nothing about growth. Give `length=none`.")


def crowding_depth(depths: Floats, least: float) -> float | None:
    """Where a run's sorted depths begin to crowd, if that is well above `least`. The tool reported from there."""
    if depths.size < 20:
        return None
    crowd, fifth = depths[depths.size // 50 + 1], depths[depths.size // 5]
    return float(crowd) if crowd - least > max(fifth - crowd, 0.1 * crowd) else None


def _reporting_threshold(depths: Floats, are_whole_percents: bool) -> float:
    """The least depth, passing over strays; and half a step lower if depths were rounded, which whole percents are
    known to be."""
    depths = np.sort(depths[depths > 0])
    if depths.size < 20:
        return float(depths.min(initial=np.inf))
    depths = depths[depths >= (crowding_depth(depths, depths[0]) or 0)]
    is_rounded = (depths - depths[0] < 1e-9).sum() >= max(5, depths.size / 50) and depths[-1] > depths[0]
    step = np.diff(np.unique(depths.round(9))).min(initial=np.inf) if is_rounded and not are_whole_percents else 0.0
    return float(max(depths[0] - step / 2, depths[0] / 2))


def over_threshold(
    defects: Defects, installed: float, threshold: Threshold | None = None, from_shape: bool = False
) -> Reported:
    """Drop the depths under the threshold. By default that is each run's smallest above 0, or else is found
    `from_shape` of its histogram."""
    if (early := defects.run <= installed).any():
        raise InputError(
            f"`installed` {installed:g} is not before the run of {defects.run[early][0]:g}. Check it, and `run`.",
            row=int(early.argmax()),
        )
    percent, depth = defects.depth_percent, np.round(defects.depth, 10)
    in_percent = not np.isnan(percent).any() if threshold is None else threshold.in_percent
    measure, least, cut = percent if in_percent else depth, np.zeros(len(defects)), np.zeros(len(defects))
    for year in np.unique(defects.run):
        own = defects.run == year
        least[own] = measure[own & (measure > 0)].min(initial=np.inf) if threshold is None else threshold.value
        are_whole = bool((np.abs(percent[own] - np.rint(percent[own])) < 1e-6).all())
        if threshold is None and from_shape:
            least[own] = _reporting_threshold(measure[own], are_whole)
        if are_whole:
            # The least whole percent that is kept stands for the depths that round to it.
            whole = np.ceil((least[own] if in_percent else 100 * least[own] / defects.wall[own]) - 1e-6)
            cut[own] = (np.maximum(whole, 1) - 0.5) / 100 * defects.wall[own]
        else:
            cut[own] = least[own] / 100 * defects.wall[own] if in_percent else least[own]
    kept = np.flatnonzero((measure >= np.round(least, 10)) & (measure > 0))
    return Reported(defects.take(kept), installed, np.maximum(cut[kept], 1e-12), kept)


def _all_equal(values: Floats) -> bool:
    return bool(np.ptp(values) <= 1e-9 * values.max())
