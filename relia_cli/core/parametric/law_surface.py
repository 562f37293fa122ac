"""The log likelihood of a defective law or of two Weibulls, with its derivatives.

Each row's is a function of the parts' own, so its Hessian is theirs, weighted, and one outer product.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.core.parametric.families import Family
from relia_cli.core.parametric.laws import Competing, Defective, Law, log_share
from relia_cli.core.parametric.likelihood import SECOND_DERIVATIVES, Block, LifeLikelihood

_HUGE = 1e100


class _Sums(NamedTuple):
    """Over the rows, at each point. `parts` holds the six sums of each part's jet; the first is not used."""

    value: Floats
    parts: Floats  # 6 × parts × points
    outer: Any = 0.0  # points × parameters × parameters
    of_first: Any = 0.0  # the weight that belongs to the first part
    of_rest: Any = 0.0


def law_surface(law: Law, likelihood: LifeLikelihood, theta: Floats) -> tuple[Floats, Floats, Floats]:
    """The log likelihood, its gradient and the information at each row of `theta`."""
    count, size = theta.shape
    value, parts = np.zeros(count) + likelihood.constant, np.zeros((6, law.parts, count))
    hessian, (of_first, of_rest) = np.zeros((count, size, size)), np.zeros((2, count))
    sums_of = _competing if isinstance(law, Competing) else _defective if isinstance(law, Defective) else _mixture
    for at, block in likelihood.pieces(count * law.parts):
        v = theta[at].T[..., None]
        sums = sums_of(law.family, block, v[0:-1:2], v[1::2], v[-1])
        value[at] += sums.value
        parts[:, :, at] += sums.parts
        hessian[at] += sums.outer
        of_first[at] += sums.of_first
        of_rest[at] += sums.of_rest
    gradient = np.empty((count, size))
    gradient[:, : 2 * law.parts] = parts[1:3].T.reshape(count, -1)
    for part, own in enumerate(parts[SECOND_DERIVATIVES].transpose(2, 3, 0, 1)):
        hessian[:, 2 * part : 2 * part + 2, 2 * part : 2 * part + 2] += own
    if "fraction" in law.parameters:
        first, rest = np.exp(log_share(theta[:, -1])), np.exp(log_share(-theta[:, -1]))
        gradient[:, -1] = of_first * rest - of_rest * first
        hessian[:, -1, -1] -= (of_first + of_rest) * first * rest
    return value, gradient, -hessian


def _defective(family: Family, block: Block, mu: Floats, s: Floats, log_odds: Floats) -> _Sums:
    if block.kind == "survival":
        jets = _jets(family, block, mu, s)
        return _either(block.weight, jets, jets[0, 0] + log_share(log_odds), log_share(-log_odds), has_fraction=True)
    sums, failures = block.summed(family, mu, s), block.weight.sum(axis=-1)
    return _Sums(sums[0, 0] + failures * log_share(log_odds[:, 0]), sums, of_first=failures)


def _mixture(family: Family, block: Block, mu: Floats, s: Floats, log_odds: Floats) -> _Sums:
    jets = _jets(family, block, mu, s)
    one, two = jets[0, 0] + log_share(log_odds), jets[0, 1] + log_share(-log_odds)
    return _either(block.weight, jets, one, two, has_fraction=True)


def _competing(family: Family, block: Block, mu: Floats, s: Floats, _: Floats) -> _Sums:
    """Both parts were survived up to y, and then either struck."""
    alive = Block("survival", block.rows, block.weight, block.y)
    if block.kind == "cdf":
        return _struck_within(block.weight, -_jets(family, alive, mu, s))
    survived = alive.summed(family, mu, s)
    if block.kind == "survival":
        return _Sums(survived[0].sum(axis=0), survived)
    if block.upper is None:
        hazards = _log_hazards(block.y, mu, s)
        struck = _either(block.weight, hazards, hazards[0, 0], hazards[0, 1], has_fraction=False)
    else:
        gaps = _jets(family, alive, mu, s) - _jets(family, replace(alive, y=block.upper), mu, s)
        struck = _struck_within(block.weight, gaps)
    return _Sums(struck.value + survived[0].sum(axis=0), struck.parts + survived, struck.outer)


def _jets(family: Family, block: Block, mu: Floats, s: Floats) -> Floats:
    jets = np.array(block.jet(family, mu, s))
    if not jets[0].min() > -_HUGE:  # far past a steep part, which then has no share in the row
        lost = ~(jets[0] > -_HUGE)
        jets[:, lost] = 0.0
        jets[0, lost] = -_HUGE
    return jets


def _log_hazards(y: Floats, mu: Floats, s: Floats) -> Floats:
    """The jets of z − s, the log of a Weibull's hazard in y."""
    precision = np.exp(-s)
    z = (y - mu) * precision
    jets = np.empty((6, *z.shape))
    jets[0], jets[1], jets[2], jets[3], jets[4], jets[5] = z - s, -precision, -1 - z, 0.0, precision, z
    return jets


def _either(weight: Floats, jets: Floats, one: Floats, two: Floats, has_fraction: bool) -> _Sums:
    """Of ln(exp(one) + exp(two)), where each is a part's value, and the log of its fraction if there is one."""
    odds = np.exp(np.minimum(np.maximum(one - two, -600), 600))
    shares = np.empty((2, *odds.shape))
    np.multiply(odds, np.reciprocal(1 + odds, out=shares[1]), out=shares[0])
    value = np.maximum(one, two) - np.log(np.maximum(*shares))
    parts = jets.shape[1]
    apart = np.empty((2 * parts + has_fraction, *odds.shape))  # the gradient of one − two
    apart[:2], apart[2 : 2 * parts], apart[2 * parts :] = jets[1:3, 0], -jets[1:3, 1] if parts == 2 else 0.0, 1.0
    owned = shares * weight
    outer = _outer(apart, owned[0] * shares[1])
    return _Sums(np.vecdot(value, weight), np.vecdot(jets, owned[:parts]), outer, *owned.sum(axis=-1))


def _struck_within(weight: Floats, gaps: Floats) -> _Sums:
    """Of ln(1 − exp(−gap)), where the gap is the sum of the parts' cumulative hazards over an interval."""
    gap = gaps[0].sum(axis=0)
    odds = 1 / np.expm1(gap)
    outer = _outer(np.concatenate([gaps[1:3, 0], gaps[1:3, 1]]), -weight * odds * (1 + odds))
    return _Sums(np.vecdot(np.log(-np.expm1(-gap)), weight), np.vecdot(gaps, weight * odds), outer)


def _outer(gradient: Floats, weight: Floats) -> Floats:
    return (gradient * weight).transpose(1, 0, 2) @ gradient.transpose(1, 2, 0)
