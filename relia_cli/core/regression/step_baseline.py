"""The engine for a cumulative hazard H(A, z) that is a formula in a step baseline A and some linear predictors."""

from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np

from relia_cli.core.arrays import Bools, Floats, Ints, sum_by
from relia_cli.core.numerics.jets import Jet
from relia_cli.core.numerics.maximiser import Optimum, maximise
from relia_cli.core.numerics.node_matrix import NodeMatrix
from relia_cli.core.regression.bordered import Bordered
from relia_cli.core.regression.partial_likelihood import weighted_gram
from relia_cli.frozen import Frozen

Formula = Callable[..., Jet]
"""H, from the baseline's value and, by name, each linear predictor."""


class Entries(Frozen):
    """Terms of a log likelihood, each with a row of data, a weight and nodes. Node j is the value after j jumps."""

    row: Ints
    weight: Floats
    start: Ints
    end: Ints


class StepLikelihood(Frozen):
    """−Σ weight·H(end) over `outlived`, and Σ weight·link(H(end) − H(start)) over `spans`.

    Each of `designs` (coefficients × rows) makes one predictor; the coefficients follow each other in that order.
    """

    formula: Formula
    designs: Mapping[str, Floats]
    outlived: Entries
    spans: Entries
    link: Callable[[Jet], Jet]

    @cached_property
    def places(self) -> dict[str, slice]:
        ends = np.cumsum([len(design) for design in self.designs.values()])
        return {name: slice(end - len(x), end) for (name, x), end in zip(self.designs.items(), ends, strict=True)}

    @property
    def size(self) -> int:
        return sum(map(len, self.designs.values()))

    def at(self, coefficients: Floats, jumps: Floats) -> "Surface":
        nodes = np.append(0.0, np.cumsum(jumps))
        nodes[0] = nodes[np.argmax(nodes > 0)]  # H is 0 there, but some formulas have no derivative at 0
        value, score, corner = 0.0, np.zeros(self.size), np.zeros((self.size, self.size))
        slope, diagonal, size = np.zeros((3, nodes.size))
        edge, coupling = np.zeros((self.size, nodes.size)), np.zeros(0)
        for entries in (self.outlived, self.spans):
            x = {name: design.take(entries.row, axis=1) for name, design in self.designs.items()}
            predictors = {name: Jet.variable(name, coefficients[self.places[name]] @ x[name]) for name in x}
            touched = {"A1": entries.end} | ({"A0": entries.start} if entries is self.spans else {})
            hazard = {
                name: self.formula(Jet.variable(name, nodes[node]), **predictors) * (node > 0)
                for name, node in touched.items()
            }
            terms = (self.link(hazard["A1"] - hazard["A0"]) if "A0" in hazard else -hazard["A1"]) * entries.weight
            value += terms.value.sum()
            for name, first in terms.first.items():
                if name in touched:
                    slope += sum_by(touched[name], first, nodes.size)
                else:
                    score[self.places[name]] += x[name] @ first
            for (one, two), second in terms.second.items():  # capitals sort first, so a node comes before a predictor
                if one not in touched:
                    block = weighted_gram(x[one], second, x[two])
                    corner[self.places[one], self.places[two]] -= block
                    corner[self.places[two], self.places[one]] -= block.T * (one != two)
                elif two not in touched:
                    edge[self.places[two]] -= [sum_by(touched[one], second * row, nodes.size) for row in x[two]]
                elif one == two:
                    diagonal -= sum_by(touched[one], second, nodes.size)
                    size += sum_by(touched[one], np.abs(second), nodes.size)
                else:
                    coupling = -second
        matrix = NodeMatrix(diagonal, size, self.spans.start, self.spans.end, coupling)
        return Surface(float(value), jumps, score, slope[1:], corner, edge[:, 1:], matrix)

    def peak_with_positive_jumps(self, coefficients: Floats, jumps: Floats) -> Optimum:
        """For exact times, where no jump can vanish. The peak's `information` is a `Surface`."""

        def objective(point: Floats) -> tuple[float, Floats, _InLogJumps]:
            surface = self.at(point[: self.size], np.exp(point[self.size :]))
            return surface.value, np.append(surface.score, surface.jumps * surface.jump_slope), _InLogJumps(surface)

        peak = maximise(objective, np.append(coefficients, np.log(jumps)), longest_step=1.0, observed=self.size)
        return Optimum(peak.point[: self.size], peak.value, peak.information.surface, peak.converged, peak.drifting)

    def peak_with_active_set(self, coefficients: Floats, jumps: Floats) -> Optimum:
        """For intervals, where most jumps end at 0. The peak's `information` is a `Surface`."""
        needed, spans = np.zeros(jumps.size, bool), self.spans
        needed[spans.start[spans.end - spans.start == 1]] = True

        def objective(point: Floats) -> tuple[float, Floats, _ActiveSet]:
            surface = self.at(point[: self.size], np.maximum(point[self.size :], 0.0))
            return surface.value, np.append(surface.score, surface.jump_slope), _ActiveSet(surface, needed)

        # A jump that another model sent to infinity would start on a plateau, with no slope to bring it back.
        peak = maximise(
            objective, np.append(coefficients, np.minimum(jumps, 3.0)), longest_step=1.0, observed=self.size
        )
        return Optimum(peak.point[: self.size], peak.value, peak.information.surface, peak.converged, peak.drifting)


class Surface(Frozen):
    """The log likelihood at one point, with its slopes and information in the coefficients and the nodes from 1."""

    value: float
    jumps: Floats
    score: Floats
    slope: Floats
    corner: Floats
    edge: Floats
    matrix: NodeMatrix

    @cached_property
    def jump_slope(self) -> Floats:
        return np.cumsum(self.slope[::-1])[::-1]

    def _bordered(self, free: Bools) -> Bordered:
        node = np.append(0, np.cumsum(free))
        edge = np.add.reduceat(self.edge, np.flatnonzero(free), axis=1)
        return Bordered(self.corner, edge, self.matrix.merged(node).solve)

    def profile_information(self) -> Floats:
        """That of the coefficients, with the jumps estimated too; those at 0 are left out."""
        return self._bordered(self.jumps > 0).profile_information()

    def step(self, free: Bools, forced: Floats) -> tuple[Floats, Floats, bool]:
        """Newton's step for the coefficients and the `free` jumps, while the other jumps move by `forced`."""
        moved, size = np.cumsum(forced), self.score.size
        slope = np.add.reduceat(self.slope - self.matrix.times(moved), np.flatnonzero(free))
        step, concave = self._bordered(free).newton_step(np.append(self.score - self.edge @ moved, slope))
        of_jumps = forced.copy()
        of_jumps[free] = np.diff(step[size:], prepend=0.0)
        return step[:size], of_jumps, concave


class _InLogJumps(Frozen):
    surface: Surface

    def newton_step(self, gradient: Floats) -> tuple[Floats, bool]:
        surface, size = self.surface, self.surface.score.size
        of_logs = -surface.jump_slope / surface.jumps  # what taking logs adds to the information
        for extra in (of_logs, np.maximum(of_logs, 0)):
            information = Bordered(surface.corner, surface.edge, surface.matrix.stiffened(extra).solve)
            step, concave = information.newton_step(np.append(surface.score, surface.slope))
            if concave:
                break
        return np.append(step[:size], np.diff(step[size:], prepend=0.0) / surface.jumps), concave


class _ActiveSet(Frozen):
    """Steps that keep every jump at 0 or more. A `needed` jump is the only one in some span, so cannot vanish."""

    surface: Surface
    needed: Bools

    def newton_step(self, gradient: Floats) -> tuple[Floats, bool]:
        jumps, slope = self.surface.jumps, self.surface.jump_slope
        # Of each run of empty cells that would gain, only the best joins: its neighbours are nearly its twins.
        gain = np.pad(np.where(jumps > 0, 0.0, np.maximum(slope, 0)), 1)
        free = (jumps > 0) | ((gain[1:-1] > gain[:-2]) & (gain[1:-1] >= gain[2:]))
        floor = -jumps * np.where(self.needed, 0.9, 1.0)
        step, concave = self._bounded_step(free, floor, one_at_a_time=False)
        if not gradient @ step > 0:
            step, concave = self._bounded_step(free, floor, one_at_a_time=True)
        return step, concave

    def _bounded_step(self, free: Bools, floor: Floats, one_at_a_time: bool) -> tuple[Floats, bool]:
        """Solve again with the jumps that fall through their floor held there.

        Holding them all at once is quick; holding only the first to get there (Lawson and Hanson) is sure to climb.
        """
        reached, forced = np.zeros((2, floor.size))
        while True:
            of_coefficients, of_jumps, concave = self.surface.step(free, forced)
            falling = free & (of_jumps < floor)
            if not falling.any():
                return np.append(of_coefficients, of_jumps), concave
            if one_at_a_time:
                share = np.where(falling, (floor - reached) / (of_jumps - reached), np.inf)
                falling, reached = share <= share.min(), reached + share.min() * (of_jumps - reached)
                if not falling.any():
                    return np.full(of_coefficients.size + floor.size, np.nan), False
            free, forced = free & ~falling, np.where(falling, floor, forced)
