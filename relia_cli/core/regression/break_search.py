"""The search for the ages at which effects change, and a p-value that allows for it."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from relia_cli.core.arrays import Bools, Floats, Progress, no_progress, symmetric_root
from relia_cli.core.lifetimes.data import Lifetimes
from relia_cli.core.regression.cox import fit_cox
from relia_cli.core.terms import Terms
from relia_cli.errors import NoEstimate
from relia_cli.frozen import Frozen

_STRETCHES = 20
_DRAWS_AT_ONCE = 2500
Edges = tuple[int, ...]
"""A division into pieces: positions among the stretches' ends, from 0 to their number."""


class BreakSearch(Frozen):
    breaks: Floats
    statistic: float
    p_value: float


def search_breaks(
    lives: Lifetimes,
    terms: Terms,
    vary: Bools | None = None,
    most: int = 3,
    draws: int = 9999,
    seed: int = 0,
    progress: Progress = no_progress,
) -> BreakSearch:
    """The breaks with the best score statistic less k(v + 1) ln D, among the twentieths of the D failures.

    The p-value repeats the search on normal scores, drawn for each stretch between candidates.
    """
    lives.require_failures()
    total, vary = lives.failures, np.ones(len(terms), bool) if vary is None else vary
    least = max(5, total / 10)
    if total < 2 * least:
        raise NoEstimate(f"{total:.0f} failures are too few to search for a break, which takes 10. Give `breaks`.")
    state = fit_cox(lives, terms, ties="breslow").state
    model = state.model
    passed = np.cumsum(model.failing[model.failure_slots])
    ends = np.unique(np.searchsorted(passed, np.ceil(np.arange(1, _STRETCHES + 1) * total / _STRETCHES)))
    stretch = np.searchsorted(ends, np.arange(passed.size))
    sums = [state.derivatives((stretch == one).astype(float)) for one in range(ends.size)]
    scores, informations = np.array([one[0] for one in sums]), np.array([one[1] for one in sums])
    search = _Search(informations, np.append(0, passed[ends]), vary, least, most)
    if not search.divisions:
        raise NoEstimate(
            f"no break leaves {np.ceil(least):.0f} of the {total:.0f} failures on each side, with the terms varying "
            "on both. Give `breaks`, or `vary` fewer terms."
        )
    observed = np.concatenate(list(search.statistics(scores[:, :, None])))
    roots = symmetric_root(informations)
    random, as_large = np.random.default_rng(seed), 0
    for done in range(0, draws, _DRAWS_AT_ONCE):
        best = np.full(min(_DRAWS_AT_ONCE, draws - done), -np.inf)
        for statistic in search.statistics(roots @ random.standard_normal((*scores.shape, best.size))):
            np.maximum(best, statistic, out=best)
        as_large += int((best >= observed.max()).sum())
        progress(done + best.size, draws)
    inner = np.array(search.divisions[int(observed.argmax())][1:-1])
    breaks = model.sets.time[model.failure_slots[ends[inner - 1]]]
    return BreakSearch(breaks, float(observed.max()), (1 + as_large) / (1 + draws))


class _Search:
    """Each piece's own coefficients are eliminated once, so a division costs only sums over its pieces."""

    def __init__(self, informations: Floats, passed: Floats, vary: Bools, least: float, most: int) -> None:
        self.vary, self.last = vary, len(informations)
        self.penalty = (vary.sum() + 1) * np.log(passed[-1])
        self.whole = informations.sum(axis=0)
        self.pieces: dict[tuple[int, int], tuple[Floats, Floats, Floats]] = {}
        for start in range(self.last):
            for end in range(start + 1, self.last + 1):
                information = informations[start:end].sum(axis=0)
                own, mixed = information[np.ix_(vary, vary)], information[np.ix_(~vary, vary)]
                if passed[end] - passed[start] >= least and np.linalg.eigvalsh(own)[0] > 1e-10 * passed[-1]:
                    inverse = np.linalg.inv(own)
                    shared = information[np.ix_(~vary, ~vary)] - mixed @ inverse @ mixed.T
                    self.pieces[start, end] = inverse, mixed @ inverse, shared
        self.divisions = sorted((edges for edges in self._extended((0,), most + 1) if len(edges) > 2), key=len)
        self.shared = [
            np.linalg.pinv(np.sum([self.pieces[piece][2] for piece in pairwise(edges)], axis=0), hermitian=True)
            for edges in self.divisions
        ]

    def _extended(self, edges: Edges, room: int) -> Iterator[Edges]:
        if edges[-1] == self.last:
            yield edges
        for end in range(edges[-1] + 1, self.last + 1) if room else ():
            if (edges[-1], end) in self.pieces:
                yield from self._extended((*edges, end), room - 1)

    def statistics(self, scores: Floats) -> Iterator[Floats]:
        """For each division, the penalised statistic of each draw; `scores` is stretches × terms × draws."""
        running = np.concatenate([np.zeros_like(scores[:1]), np.cumsum(scores, axis=0)])
        plain = (running[-1] * np.linalg.solve(self.whole, running[-1])).sum(axis=0)
        gains, leftovers = {}, {}
        for (start, end), (inverse, regression, _) in self.pieces.items():
            score = running[end] - running[start]
            own = score[self.vary]
            gains[start, end] = (own * (inverse @ own)).sum(axis=0)
            leftovers[start, end] = score[~self.vary] - regression @ own
        for edges, inverse in zip(self.divisions, self.shared, strict=True):
            leftover = sum(leftovers[piece] for piece in pairwise(edges))
            gain = sum(gains[piece] for piece in pairwise(edges)) + (leftover * (inverse @ leftover)).sum(axis=0)
            yield gain - plain - (len(edges) - 2) * self.penalty
