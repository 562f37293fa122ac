import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from relia_cli.core.numerics.chain_diagnostics import bulk_effective_size, geweke_z, split_rhat
from relia_cli.core.numerics.sampler import Posterior, run_chain


def autoregressive(phi, shape, seed=5):
    noise = np.random.default_rng(seed).standard_normal(shape)
    for at in range(1, shape[1]):
        noise[:, at] += phi * noise[:, at - 1]
    return noise


def sampled(value_and_gradient, mode, covariance, draws):
    posterior = Posterior(lambda point: value_and_gradient(point)[0], value_and_gradient, mode, covariance)
    return np.vstack([run_chain(posterior, draws, seed) for seed in np.random.SeedSequence(0).spawn(2)])


@pytest.mark.parametrize(
    ("phi", "shift", "rhat", "ess"),
    [  # arviz 0.23.4: az.rhat(chains), az.ess(chains)
        (0, 0, 1.0003319626097236, 2249.43566799712),
        (0.8, 0, 1.0156548172042565, 223.96718543909856),
        (0.5, 0.3, 1.1732873231836363, 16.16441749433864),
        (-0.4, 0, 0.9995733259101423, 5479.034470327061),
    ],
)
def test_rhat_and_effective_size_match_arviz_on_skewed_tied_chains(phi, shift, rhat, ess):
    chains = np.exp(autoregressive(phi, (4, 600)) / 2 + shift * np.arange(4)[:, None]).round(1)

    assert split_rhat(chains) == pytest.approx(rhat, rel=1e-9)
    assert bulk_effective_size(chains) == pytest.approx(ess, rel=1e-3)


def test_chains_that_never_move_have_not_converged():
    stuck = np.ones((4, 100))

    assert (split_rhat(stuck), bulk_effective_size(stuck), geweke_z(stuck)) == (np.inf, 0, np.inf)


def test_geweke_allows_for_autocorrelation():
    # With plain variances the spread would be sqrt(1.7/0.3) = 2.4.
    scores = [geweke_z(chain[None]) for chain in autoregressive(0.7, (200, 1000))]

    assert 0.8 < np.std(scores) < 1.1


def test_geweke_reports_the_worst_chain():
    chains = autoregressive(0, (3, 10_000))
    chains[1, :1000] -= 1

    assert geweke_z(chains) == pytest.approx(-1 / np.sqrt(1 / 1000 + 1 / 5000), rel=0.12)


def test_a_correlated_normal_is_recovered():
    covariance = np.array([[4, 1.8], [1.8, 1]])
    precision = np.linalg.inv(covariance)

    draws = sampled(lambda x: (-x @ precision @ x / 2, -precision @ x), np.zeros(2), covariance, 3000)

    assert_allclose(draws.mean(axis=0), 0, atol=0.1)
    assert_allclose(np.cov(draws.T), covariance, rtol=0.07)


def test_a_long_tail_is_reached_from_a_poor_approximation():
    # The logs of two Gamma(0.5) variables, whose variance is 4.9, not 0.05.
    def density(x):
        return (0.5 * x - np.exp(x)).sum(), 0.5 - np.exp(x)

    draws = sampled(density, np.log([0.5, 0.5]), 0.05 * np.eye(2), 1500)

    assert_allclose(
        np.quantile(stats.gamma(0.5).cdf(np.exp(draws)), [0.025, 0.5, 0.975]), [0.025, 0.5, 0.975], atol=0.02
    )
