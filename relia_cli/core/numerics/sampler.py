"""Markov chains for a posterior with one main peak and a cheap gradient.

Three Metropolis moves take turns. A jump proposes from a Student t fitted to the posterior: it costs one evaluation,
and near a normal posterior most are accepted, each an independent draw. A Hamiltonian glide follows the gradient, and
so reaches skewed tails that jumps miss. A nudge of one parameter gets in and out of funnels, where glides stick.
Warm-up decides the mix; after it nothing adapts.

emcee gives far fewer effective draws a second (see the benchmarks), and the libraries with gradient
samplers need a compiler or JAX.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from relia_cli.core.arrays import Floats
from relia_cli.frozen import Frozen

_TRIAL_JUMPS = 200
_NEAR_NORMAL = 0.58  # the share of jumps accepted
_LONGEST_STAY = 25
_WINDOWS = (60, 120, 240)
_MOST_LEAPS = 40


class Posterior(Frozen):
    """A log density on all of space, alone and with its gradient, and its normal approximation at the mode."""

    value: Callable[[Floats], float]
    value_and_gradient: Callable[[Floats], tuple[float, Floats]]
    mode: Floats
    covariance: Floats


def run_chain(posterior: Posterior, draws: int, seed: np.random.SeedSequence) -> Floats:
    """One chain after its warm-up, as (draw, parameter)."""
    with np.errstate(all="ignore"):
        chain = _Chain(posterior, np.random.default_rng(seed))
        accepted = sum(chain.jump() for _ in range(_TRIAL_JUMPS)) / _TRIAL_JUMPS
        if accepted >= _NEAR_NORMAL:
            chain.tune(10)
            kept = chain.run(draws)
            moves = np.flatnonzero(np.diff(kept, axis=0).any(axis=1))
            if np.diff(moves, prepend=-1, append=draws).max() <= _LONGEST_STAY:
                return kept
        # A long stay shows a tail that jumps seldom reach, and makes all so far a part of the warm-up.
        chain.rough = True
        for window in _WINDOWS:
            chain.reshape(chain.tune(window))
        chain.tune(60)
        return chain.run(draws)


def _on_grid(values: Any, scale: Any, bits: int) -> Any:
    """Rounded to so many bits of `scale`. Glides and tuning would blow a processor's last bit up into another chain."""
    grid = np.ldexp(1.0, np.frexp(scale)[1] - bits)
    return np.round(values / grid) * grid


class _Chain:
    def __init__(self, posterior: Posterior, random: np.random.Generator) -> None:
        self.posterior, self.random, self.size = posterior, random, posterior.mode.size
        self.step, self.rough = 0.8 * self.size**-0.25, False
        self._fit_proposal(posterior.mode, posterior.covariance)
        # Chains start apart, so that R-hat can tell if they fail to meet.
        self.point = self.centre + self.root @ random.standard_normal(self.size)
        self.value = posterior.value(self.point)
        if not math.isfinite(self.value):
            self.point, self.value = self.centre, posterior.value(self.centre)

    def _fit_proposal(self, centre: Floats, covariance: Floats) -> None:
        root = np.linalg.cholesky(covariance)
        self.root, self.centre = _on_grid(root, root.diagonal()[:, None], 7), _on_grid(centre, root.diagonal(), 7)
        self.covariance = self.root @ self.root.T
        self.whiten = np.linalg.inv(self.root)

    def _log_proposal(self, whitened: Floats, freedom: float) -> float:
        return -(freedom + self.size) / 2 * math.log1p(whitened @ whitened / freedom)

    def _consider(self, point: Floats, value: float, log_ratio: float) -> float:
        """Metropolis's rule. Returns the chance of accepting."""
        chance = math.exp(min(log_ratio, 0.0)) if math.isfinite(log_ratio) else 0.0
        if self.random.random() < chance:
            self.point, self.value = point, value
        return chance

    def wander(self) -> None:
        """The moves that need no gradient."""
        self.jump()
        self.jump(3.0 if self.rough else None)  # heavy tails make it easy to come back from far out
        for at in range(self.size if self.rough else 0):
            point, scale = self.point.copy(), 10 ** self.random.uniform(-1, 0.5)
            point[at] += scale * math.sqrt(self.covariance[at, at]) * self.random.standard_normal()
            value = self.posterior.value(point)
            self._consider(point, value, value - self.value)

    def jump(self, freedom: float | None = None) -> float:
        freedom = freedom or max(6.0, 1.5 * self.size)
        whitened = self.random.standard_normal(self.size) * math.sqrt(freedom / self.random.chisquare(freedom))
        point = self.centre + self.root @ whitened
        value = self.posterior.value(point)
        back = self._log_proposal(self.whiten @ (self.point - self.centre), freedom)
        return self._consider(point, value, value - self.value + back - self._log_proposal(whitened, freedom))

    def leapfrog(self) -> float:
        step = self.step * self.random.uniform(0.5, 1.2)  # the short steps get through narrow places
        leaps = min(_MOST_LEAPS, math.ceil(self.random.uniform(0.8, 2.2) / self.step))
        momentum = self.random.standard_normal(self.size)
        energy = momentum @ momentum / 2 - self.value
        point = self.point
        value, gradient = self.posterior.value_and_gradient(point)
        for _ in range(leaps):
            momentum = momentum + step / 2 * (gradient @ self.root)
            point = _on_grid(point + step * (self.root @ momentum), self.root.diagonal(), 16)
            value, gradient = self.posterior.value_and_gradient(point)
            if not math.isfinite(value):
                return 0.0
            momentum = momentum + step / 2 * (gradient @ self.root)
        return self._consider(point, value, float(energy - (momentum @ momentum / 2 - value)))

    def run(self, draws: int) -> Floats:
        kept = np.empty((draws, self.size))
        for draw in range(draws):
            self.wander()
            if self.rough or draw % 20 == 0:
                self.leapfrog()
            kept[draw] = self.point
        return kept

    def tune(self, rounds: int) -> Floats:
        """Move the step towards that at which 85% of glides are accepted. Returns the points visited."""
        visited = np.empty((rounds, self.size))
        for done in range(rounds):
            self.wander()
            step = min(1.0, self.step * math.exp((self.leapfrog() - 0.85) * 2 / (done + 4) ** 0.7))
            self.step = float(_on_grid(step, step, 10))
            visited[done] = self.point
        return visited

    def reshape(self, visited: Floats) -> None:
        """Refit to the points visited, blended with the old shape since they are few."""
        trust = len(visited) / (len(visited) + 2 * self.size)
        seen = np.atleast_2d(np.cov(visited.T))
        self._fit_proposal(visited.mean(axis=0), trust * seen + (1 - trust) * self.covariance)
