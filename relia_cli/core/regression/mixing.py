"""A cluster's likelihood as a sum over values of its frailty, where no formula in its total hazard exists."""

import math
from collections.abc import Callable
from functools import cache, cached_property
from typing import Any

import numpy as np

from relia_cli.core.arrays import Floats, Ints, sum_by
from relia_cli.core.numerics.jets import Jet
from relia_cli.core.regression.frailty_laws import LAWS
from relia_cli.frozen import Frozen

_LEAST_THETA, _LEAST_RHO = 1e-9, 1e-12
_MOST_EXACT_FAILURES = 48
# The trapezoid rule in ln Z, in standard deviations from the mode. Its steps lengthen into the long left tail.
_EVEN = 0.55 * np.arange(-14, 12)
_GRID = _EVEN - np.exp(-(_EVEN + 3) / 1.7)
_LOG_WIDTH = np.log(0.55 * (1 + np.exp(-(_EVEN + 3) / 1.7) / 1.7))


class Members(Frozen):
    """Each row's cluster and units, each cluster's copies, and the rows that fail."""

    cluster: Ints
    units: Floats
    copies: Floats
    failed: Ints

    def total(self, per_unit: Floats) -> Floats:
        return sum_by(self.cluster, self.units * per_unit, self.copies.size)

    @cached_property
    def owner(self) -> Ints:
        return self.cluster[self.failed]

    @cached_property
    def over_failures(self) -> Any:
        """The matrix that sums each cluster's failed units."""
        from scipy.sparse import csr_array

        places = self.owner, np.arange(self.failed.size)
        return csr_array((self.units[self.failed], places), shape=(self.copies.size, self.failed.size))

    @cached_property
    def failures(self) -> Floats:
        return self.over_failures @ np.ones(self.failed.size)


class Mixed(Frozen):
    """The log likelihood, and its slopes in each row's hazard followed by each failed row's own hazard.

    `bend` multiplies a change of those by the second derivatives. `frailty` is each cluster's expected multiplier.
    """

    value: float
    slope: Floats
    bend: Callable[[Floats], Floats]
    frailty: Floats


def _posterior(log_terms: Floats) -> tuple[Floats, Floats]:
    top = log_terms.max(axis=1)
    terms = np.exp(log_terms - top[:, None])
    total = terms.sum(axis=1)
    return top + np.log(total), terms / total[:, None]


def _spread(members: Members, nodes: Floats, chance: Floats, scores: Floats) -> Callable[[Floats], Floats]:
    """The product with the covariance of the scores over the nodes (Louis 1982); `scores` are the failed units'."""
    from scipy.sparse import csr_array

    rows, width = members.cluster.size, nodes.shape[1]

    @cache
    def by_node() -> Any:
        columns, starts = (
            (members.owner[:, None] * width + np.arange(width)).ravel(),
            np.arange(len(scores) + 1) * width,
        )
        entries = (scores * members.units[members.failed, None]).ravel()
        return csr_array((entries, columns, starts), shape=(len(scores), nodes.size))

    def product(change: Floats) -> Floats:
        moved = (by_node().T @ change[rows:]).reshape(nodes.shape) - nodes * members.total(change[:rows])[:, None]
        moved -= np.einsum("cq,cq->c", chance, moved)[:, None]
        moved *= chance * members.copies[:, None]
        shared = np.einsum("cq,cq->c", nodes, moved)
        return np.append(-members.units * shared[members.cluster], by_node() @ moved.ravel())

    return product


def _log_density(law: str, t: Floats, theta: float, mean: float = 1.0) -> Floats:
    """Of t = ln(Z/mean). A gamma frailty has the scale θ, whatever its mean."""
    if law == "invgauss":
        return -0.5 * (math.log(2 * math.pi * theta) + t) - 2 * np.sinh(t / 2) ** 2 / theta
    shape = mean / theta
    constant = shape * math.log(shape) - shape - math.lgamma(shape)
    if shape > 100:  # Stirling's series, where those terms cancel
        constant = 0.5 * math.log(shape / (2 * math.pi)) - 1 / (12 * shape) + 1 / (360 * shape**3)
    return constant - shape * (np.expm1(t) - t)


def _around(mode: Floats, curvature: Floats) -> tuple[Floats, Floats]:
    """Nodes in ln Z for each cluster, and the logs of their widths."""
    width = np.maximum(curvature, 1.0)[:, None] ** -0.5
    return mode[:, None] + width * _GRID, np.log(width) + _LOG_WIDTH


def _grouped_rule(members: Members, total: Floats, last: Floats, theta: float, law: str) -> tuple[Floats, Floats]:
    if theta == 0:
        return np.ones((total.size, 1)), np.zeros((total.size, 1))
    theta = max(theta, _LEAST_THETA)
    t = np.log1p(theta * members.failures) - np.log1p(theta * (total + members.over_failures @ last / 2))
    for _ in range(6):
        z = np.exp(t)
        own = np.minimum(z[members.owner] * last, 500.0)
        pull = own / np.expm1(own)
        slope, curvature = (-np.expm1(t), z) if law == "gamma" else (-np.sinh(t) - theta / 2, np.cosh(t))
        curvature = curvature / theta + z * total + members.over_failures @ (pull * (own + pull - 1))
        t = t + np.clip((slope / theta - z * total + members.over_failures @ pull) / curvature, -1.5, 1.5)
    t, log_width = _around(t, curvature)
    return np.exp(t), log_width + _log_density(law, t, theta)


def grouped(members: Members, hazards: Floats, theta: float, law: str) -> Mixed:
    """`hazards` are those that each row outlived, and then those of the intervals in which rows failed."""
    rows, failed = members.cluster.size, members.failed
    total, last = members.total(hazards[:rows]), hazards[rows:]
    nodes, log_weight = _grouped_rule(members, total, last, theta, law)
    own = nodes[members.owner]
    fails = -np.expm1(-own * last[:, None])
    value, chance = _posterior(log_weight - nodes * total[:, None] + members.over_failures @ np.log(fails))
    # With no failure the left tail is too long for the rule, and the answer is known.
    quiet, known = members.failures == 0, LAWS[law].transform(Jet.variable("H", total), Jet(theta))
    value, frailty = np.where(quiet, -known.value, value), np.where(quiet, known.first["H"], (chance * nodes).sum(1))
    variance, chance = -known.second["H", "H"] * quiet, chance * ~quiet[:, None]
    weight, ratio = members.units * members.copies[members.cluster], own / fails
    scores = ratio - own
    weighted = scores * chance[members.owner]
    spread, curvature = _spread(members, nodes, chance, scores), np.einsum("fq,fq->f", weighted, ratio)

    def bend(change: Floats) -> Floats:
        of_quiet = weight * (variance * members.total(change[:rows]))[members.cluster]
        return spread(change) + np.append(of_quiet, -weight[failed] * curvature * change[rows:])

    slope = np.append(-weight * frailty[members.cluster], weight[failed] * weighted.sum(axis=1))
    return Mixed(float(members.copies @ value), slope, bend, frailty)


def _gauss_rule(size: int, theta: float, rho: float) -> tuple[Floats, Floats]:
    """Nodes and log weights for the gamma law with mean ρ and scale θ (Golub and Welsch 1969)."""
    k = np.arange(size)
    diagonal, beside = rho + 2 * k * theta, np.sqrt(k * theta * np.abs(rho + (k - 1) * theta))
    nodes = np.maximum(np.linalg.eigvalsh(np.diag(diagonal) + np.diag(beside[1:], -1)), 1e-300)
    # Eigenvectors would lose the smallest weights, on which the highest powers rest.
    values = [np.zeros(size), np.ones(size)]
    for at in range(size - 1):
        values.append(((nodes - diagonal[at]) * values[-1] - beside[at] * values[-2]) / beside[at + 1])
    weights = 1 / np.square(values).sum(axis=0)
    return nodes, np.log(weights / weights.sum())


def _shared_rule(members: Members, own: Floats, theta: float, rho: float) -> tuple[Floats, Floats]:
    """For the mean of Π(y + own) over each cluster's failures, where y is gamma with mean ρ and scale θ."""
    if (most := members.failures.max()) <= _MOST_EXACT_FAILURES:
        return _gauss_rule(int(most) // 2 + 2, theta, rho)
    mode = rho + theta * (1 + members.failures)
    for _ in range(12):
        share = mode[members.owner] / (mode[members.owner] + own)
        first, second = members.over_failures @ share, members.over_failures @ share**2
        mode = mode * (rho / theta + 1 + second) / (mode / theta - first + second)
    t, log_width = _around(np.log(mode / rho), rho / theta + 1 + second)
    log_weight = log_width + _log_density("gamma", t, theta, rho)
    # The chance that the nodes miss lies near 0, where the product is flat.
    rest = np.log(np.maximum(1 - np.exp(log_weight).sum(axis=1), 1e-300))
    return np.column_stack([np.full(mode.size, 1e-30), rho * np.exp(t)]), np.column_stack([rest, log_weight])


def correlated(members: Members, hazards: Floats, theta: float, rho: float) -> Mixed:
    """Gamma frailty of which a share ρ is the cluster's. `hazards` are each row's, and then the failed rows' again."""
    rows, units = members.cluster.size, members.units
    theta, rho = max(theta, _LEAST_THETA), max(rho, _LEAST_RHO)
    hazard, total = hazards[:rows], members.total(hazards[:rows])
    left, shrink = 1 / (1 + theta * hazard), 1 / (1 + theta * total)
    fall = theta * left[members.failed]
    own = (1 - rho) * left[members.failed]
    nodes, log_weight = _shared_rule(members, own / shrink[members.owner], theta, rho)
    nodes = nodes * shrink[:, None]
    whole = nodes[members.owner] + own[:, None]
    value, chance = _posterior(log_weight + members.over_failures @ np.log(whole))
    outlived = rho * np.log1p(theta * total).sum() + (1 - rho) * units @ np.log1p(theta * hazard)
    scores, shared = -(fall * own)[:, None] / whole, (chance * nodes).sum(axis=1)
    weighted = scores * chance[members.owner]
    mean, spread = weighted.sum(axis=1), _spread(members, nodes, chance, scores)
    of_failures = -2 * fall * mean - np.einsum("fq,fq->f", weighted, scores)
    diagonal = np.append(units * (1 - rho) * theta * left**2, units[members.failed] * of_failures)
    slope = np.append(-units * (shared[members.cluster] + (1 - rho) * left), units[members.failed] * mean)
    return Mixed(
        float(value.sum() - outlived / theta),
        slope,
        lambda change: spread(change) + diagonal * change,
        shared + 1 - rho,
    )
