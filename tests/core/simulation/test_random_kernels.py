"""The kernels' own random numbers against SciPy's distributions."""

import numba
import numpy as np
import pytest
from scipy import stats

from core.simulation.random_kernels import beta, exponential, normal, uniform


@numba.njit
def draws(which, count, a, b):
    state, values = np.uint64(7), np.empty(count)
    for i in range(count):
        if which < 2:
            state, values[i] = exponential(state) if which else uniform(state)
        else:
            state, values[i] = normal(state) if which == 2 else beta(state, a, b)
    return values


def p_value(values, distribution):
    """Of counts in bins that reach far into both tails."""
    tails = np.geomspace(2e-5, 0.01, 8)
    levels = np.concatenate([tails, np.linspace(0.02, 0.98, 193), 1 - tails[::-1]])
    edges = np.unique(distribution.ppf(levels).clip(None, 1 - 1e-9 if distribution.support()[1] == 1 else None))
    counts = np.bincount(np.searchsorted(edges, values), minlength=len(edges) + 1)
    return stats.chisquare(counts, np.diff([0, *distribution.cdf(edges), 1]) * len(values)).pvalue


@pytest.mark.parametrize(("which", "distribution"), [(0, stats.uniform()), (1, stats.expon()), (2, stats.norm())])
def test_the_basic_laws(which, distribution):
    assert p_value(draws(which, 3_000_000, 0.0, 0.0), distribution) > 0.001


@pytest.mark.parametrize(("a", "b"), [(2.625, 2.625), (1.0, 1.0), (0.3, 4.0), (0.05, 0.2), (300.0, 40.0)])
def test_beta(a, b):
    assert p_value(draws(3, 500_000, a, b), stats.beta(a, b)) > 0.001


def test_a_beta_that_is_all_but_two_points_keeps_its_mean():
    assert draws(3, 100_000, 3e-7, 7e-7).mean() == pytest.approx(0.3, abs=0.006)
