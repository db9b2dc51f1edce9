"""Correlations through factors and by shrinkage, where the variables outnumber the rows."""

from itertools import combinations

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from core.base.errors import InputError
from core.base.parts import Part
from core.base.progress import Progress
from core.copulas import build_copula
from core.dependence.ranks import pseudo_observations
from core.fitting.copula_fit import fit_copula
from core.numerics.arithmetic import Prob
from core.simulation.blocks import serial_blas

QUIET = Progress(threads=1)


@pytest.fixture(autouse=True)
def as_in_an_analysis():
    with serial_blas():
        yield


def market(size, count, seed=1):
    """One common factor and two sectors, with every fifth variable turned round."""
    rng = np.random.default_rng(seed)
    loadings = np.column_stack([rng.uniform(0.3, 0.7, size), rng.choice([-0.35, 0.35], size)])
    loadings[::5] *= -1
    rho = loadings @ loadings.T
    np.fill_diagonal(rho, 1.0)
    return rho, pseudo_observations(build_copula(Part("student", rho=rho, nu=5), size).sample(count, rng).p)


def test_one_factor_of_three_variables_is_the_free_fit():
    """Three loadings give any three correlations whose product is positive."""
    draws = build_copula(Part("student", rho=0.5, nu=4), 3).sample(500, np.random.default_rng(1))
    u = Prob.of((stats.rankdata(draws.p, axis=0) - 0.5) / 500)
    free, factor = (fit_copula(Part("student", **way), u, QUIET) for way in ({}, {"factors": 1}))
    assert factor.log_likelihood == approx(free.log_likelihood, abs=1e-3) and factor.size == free.size
    assert factor.copula.rho == approx(free.copula.rho, abs=1e-3)


@pytest.mark.parametrize("way", [{"factors": 2}, {"shrinkage": "auto"}], ids=str)
def test_more_variables_than_rows_come_nearer_the_truth_than_the_sample_does(way):
    weights = []
    for seed in range(6):
        rho, u = market(120, 80, seed)
        fit, sample = fit_copula(Part("student", **way), u, QUIET), np.corrcoef(stats.t(5).ppf(u.p).T)
        assert np.linalg.norm(fit.copula.rho - rho) < np.linalg.norm(sample - rho) and fit.copula.has_density
        weights.append(1 / fit.copula.nu)
    # 80 rows leave one estimate of ν uncertain by a quarter.
    assert stats.ttest_1samp(weights, 1 / 5).pvalue > 0.01 and np.std(weights) < 0.08
    assert fit.size == 240 if "factors" in way else np.isnan(fit.bic)


def test_the_shrinkage_is_the_noise_of_the_correlations_over_their_spread():
    """The variances are the jackknife's, which owes nothing to the formula."""
    u = pseudo_observations(
        build_copula(Part("gaussian", rho=market(6, 9)[0] ** 2), 6).sample(300, np.random.default_rng(2)).p
    )
    x, pairs = (
        stats.norm.ppf((stats.rankdata(u.p, axis=0) - 0.5) / 300),
        tuple(np.transpose(list(combinations(range(6), 2)))),
    )
    left_out = np.array([np.corrcoef(np.delete(x, row, axis=0).T)[pairs] for row in range(300)])
    sample = np.corrcoef(x.T)[pairs]
    share = 299 * (left_out - left_out.mean(axis=1, keepdims=True)).var(axis=0).sum() / (15 * sample.var())
    fit = fit_copula(Part("gaussian", shrinkage="auto"), u, QUIET)
    assert 0.05 < share < 0.95 and fit.numbers["shrinkage"] == approx(share, rel=0.04)
    typed = fit_copula(Part("gaussian", shrinkage=0.25), u, QUIET)
    assert typed.copula.rho[pairs] == approx(0.75 * sample + 0.25 * sample.mean(), abs=1e-4)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({}, "through factors, or with shrinkage"),
        ({"factors": 10}, "25 rows are too few"),
        ({"factors": 2, "rho": 0.3}, "either factors or rho"),
        ({"shrinkage": "yes"}, '"auto" or a number'),
    ],
)
def test_refusals_name_the_cause(values, words):
    with pytest.raises(InputError, match=words):
        fit_copula(Part("student", **values), market(30, 25)[1], QUIET)
