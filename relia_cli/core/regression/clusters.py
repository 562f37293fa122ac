"""Units of a cluster that fail together or load each other, period by period."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from math import comb

import numpy as np

from relia_cli.core.arrays import Floats, Ints, Progress, no_progress, sum_by
from relia_cli.core.labels import Labels
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.regression.coefficients import ChiSquareTest, Coefficients
from relia_cli.core.regression.logit import Spells, fit_logit, subsets
from relia_cli.core.regression.periods import Periods
from relia_cli.core.terms import MAX_TERMS, Terms
from relia_cli.errors import InputError, NoEstimate, listing, quoted
from relia_cli.frozen import Frozen

LARGEST_CLUSTER = 12


class ClusterFit(Frozen):
    """`dependence` names the terms that independence leaves out."""

    periods: Periods
    coefficients: Coefficients
    dependence: Sequence[str]
    loglik: float
    loglik_independent: float

    @property
    def independence_test(self) -> ChiSquareTest:
        return ChiSquareTest.of_likelihoods(self.loglik, self.loglik_independent, len(self.dependence))


class _Interactions(Frozen):
    """`statistics` gives subsets × terms for the members at risk. The first `singles` terms are each of one member."""

    names: list[str]
    singles: int
    statistics: Callable[[Sequence[int]], Floats]


def fit_clusters(
    lives: Lifetimes,
    terms: Terms,
    cluster: Labels,
    member: Labels | None = None,
    *,
    order: int = 2,
    sets: Sequence[Sequence[str]] | None = None,
    width: float | None = None,
    constant: bool = False,
    progress: Progress = no_progress,
) -> ClusterFit:
    """Units are alike unless `member` names them. A censored partner counts as gone."""
    lives.require_right_censored("A model of clusters")
    _check(lives, cluster, member)
    if sets is None and order > (largest := sum_by(cluster.codes, lives.count).max()):
        raise NoEstimate("no cluster has {} units. Lower `order` to {:.0f}.", order, largest)
    interactions = _alike(order) if member is None else _named(member, order, sets)
    periods = Periods.of(lives, width)
    x, _, scale = terms.standardised()
    roles = np.zeros(lives.time.size, int) if member is None else member.codes
    groups = list(_spells(periods, cluster.codes, roles, interactions))
    names, singles = [*terms.names, *interactions.names], interactions.singles
    apart = [replace(spells, statistics=spells.statistics[:, :singles]) for spells in groups]
    independent = fit_logit(apart, x, names[: len(terms) + singles], periods, constant, progress=progress)
    remedy = ". If such units never fail together, widen `period`, or ask for less with `order` or `sets`"
    fit = fit_logit(groups, x, names, periods, constant, remedy, progress)
    scale = np.append(scale, np.ones(len(interactions.names)))
    coefficients = Coefficients(names, fit.estimate / scale, fit.covariance / scale / scale[:, None])
    return ClusterFit(periods, coefficients, interactions.names[singles:], fit.loglik, independent.loglik)


def _check(lives: Lifetimes, cluster: Labels, member: Labels | None) -> None:
    sizes = sum_by(cluster.codes, lives.count)
    if sizes.max() > LARGEST_CLUSTER:
        raise InputError(
            "cluster {} has {:,.0f} units, over the limit of {}. For large clusters use 'relia frailty'.",
            quoted(cluster.names[int(sizes.argmax())]),
            sizes.max(),
            LARGEST_CLUSTER,
        )
    if member is not None:
        again = np.ones(lives.time.size, bool)
        again[np.unique(cluster.codes.astype(np.int64) * len(member) + member.codes, return_index=True)[1]] = False
        if (again := again | (lives.count > 1)).any():
            row = int(np.argmax(again))
            raise InputError(
                "member {} occurs twice in cluster {}. Give each unit of a cluster its own name.",
                quoted(member.names[member.codes[row]]),
                quoted(cluster.names[cluster.codes[row]]),
                row=row,
            )
    if sizes.max() < 2:
        raise NoEstimate("no cluster has two units, so r2y1 and r2y2 are undetermined. Check `cluster`.")


def _alike(order: int) -> _Interactions:
    pairs = [(size, failing) for size in range(2, order + 1) for failing in range(1, size + 1)]

    def statistics(present: Sequence[int]) -> Floats:
        units = len(present)
        by_size = [
            [comb(y, failing) * comb(max(units - failing, 0), size - failing) for size, failing in pairs]
            for y in range(units + 1)
        ]
        return np.array(by_size, float)[subsets(units).sum(axis=1).astype(int)]

    return _Interactions([f"r{size}y{failing}" for size, failing in pairs], 0, statistics)


def _named(member: Labels, order: int, listed: Sequence[Sequence[str]] | None) -> _Interactions:
    if strays := [name for one in listed or () for name in one if name not in member.names]:
        raise InputError("`sets` names {}, but the members are {}.", quoted(strays[0]), listing(list(member.names)))
    wholes = [sorted({member.names.index(name) for name in one}) for one in listed or ()] or [list(range(len(member)))]
    terms: dict[tuple[tuple[int, ...], tuple[int, ...]], None] = {
        ((one,), (one,)): None for one in range(1, len(member))
    }
    for size in range(2, (max(map(len, wholes)) if listed else order) + 1):
        for together in (one for whole in sorted(wholes) for one in combinations(whole, size)):
            terms |= {(together, part): None for few in range(1, size + 1) for part in combinations(together, few)}
            if len(terms) > MAX_TERMS:
                raise InputError(f"`member` gives over {MAX_TERMS:,} terms. Lower `order`, or choose some `sets`.")

    def statistics(present: Sequence[int]) -> Floats:
        table, failing = np.zeros((2 ** len(present) - 1, len(terms))), subsets(len(present))
        for column, (together, part) in enumerate(terms):
            if set(together) <= set(present):
                table[:, column] = failing[:, [present.index(one) for one in part]].all(axis=1)
        return table

    def spelled(codes: Sequence[int]) -> str:
        return "+".join(member.names[code] for code in codes)

    return _Interactions([f"r({spelled(r)})y({spelled(y)})" for r, y in terms], len(member) - 1, statistics)


def _spells(periods: Periods, cluster: Ints, roles: Ints, interactions: _Interactions) -> Iterator[Spells]:
    """Cut each cluster's history wherever a unit comes or goes, and group the pieces by the members at risk."""
    rows = np.lexsort((roles, cluster))
    rows = np.repeat(rows, periods.count[rows].astype(int))
    sizes, pieces = np.bincount(cluster[rows])[cluster[rows]], defaultdict(list)
    for size in np.unique(sizes):
        units = rows[sizes == size].reshape(-1, size)
        cuts = np.sort(np.hstack([periods.first[units], periods.last[units] + 1]))
        for first, after in zip(cuts.T, cuts.T[1:], strict=False):
            present = (periods.first[units] <= first[:, None]) & (periods.last[units] >= first[:, None])
            number = present.sum(axis=1) * (after > first)
            for together in np.unique(number[number > 0]):
                these = number == together
                at_risk = units[these][present[these]].reshape(-1, together)
                pieces[together].append((at_risk, first[these], after[these] - 1))
    for together, found in pieces.items():
        units, first, last = (np.concatenate(column) for column in zip(*found, strict=True))
        outcome = (periods.failure[units] == last[:, None]) @ 2 ** np.arange(together)
        kinds, kind = np.unique(roles[units], axis=0, return_inverse=True)
        for code, members in enumerate(kinds.tolist()):
            spells = Spells(units, first, last, outcome, last, np.ones(last.size), interactions.statistics(members))
            yield spells.take(np.flatnonzero(kind.ravel() == code))
