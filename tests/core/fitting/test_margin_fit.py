"""Margin and filter fits against R's evd and MASS and against arch, and the fits that tend to fail quietly."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from core.base.errors import InputError
from core.base.parts import Part
from core.base.progress import Progress
from core.fitting.margin_fit import fit_margin, margin_covariance
from core.timeseries.garch import build_filter, fit_filter
from tests.support import shared


def fit(family, x, **given):
    return fit_margin(Part(family, **given), np.asarray(x, dtype=float), "X", Progress())


def dax():
    return np.diff(np.log(pd.read_csv(shared("data/eustocks.csv"))["DAX"].to_numpy()))


def simulated_gjr(count=1500):
    true = build_filter(Part("gjr", mu=0.0, omega=3e-6, alpha=0.03, gamma=0.15, beta=0.86, nu=6.0))
    moves, variance = [], 1e-4
    for z in np.random.default_rng(2).standard_t(6, count) / np.sqrt(1.5):
        moves.append(np.sqrt(variance) * z)
        variance = true.next_variance(variance, moves[-1])
    return true, np.array(moves)


@pytest.mark.parametrize("unit", [1.0, 100.0])
def test_gev_of_dax_maxima_matches_evd(unit):
    maxima = -unit * dax()[: 84 * 22].reshape(84, 22).min(axis=1)
    found, scale = fit("gev", maxima), np.array([100 / unit, 100 / unit, 1])
    assert scale * list(found.margin.values().values()) == pytest.approx([1.33963645, 0.648903458, 0.2565744], rel=1e-4)
    errors = np.sqrt(np.diag(margin_covariance(found, maxima)))
    assert scale * errors == pytest.approx([0.08224203, 0.06774432, 0.10297126], rel=1e-3)


def test_gpd_of_danish_losses_matches_evd():
    total = pd.read_csv(shared("data/danish.csv"))["Total"].to_numpy()
    found = fit("gpd", total[total > 10] - 10)
    assert [found.margin.sigma, found.margin.xi] == pytest.approx([6.97546825, 0.496985809], rel=1e-4)
    assert found.log_likelihood == pytest.approx(-374.892992, abs=1e-5)


def test_negative_binomial_matches_mass():
    found = fit("negative_binomial", [166, 170, 181, 153, 163, 207, 238, 226, 210, 235, 218])
    assert [found.margin.mean, found.margin.size] == pytest.approx([197.0, 55.4658264], rel=1e-4)


def test_the_currency_unit_does_not_change_a_shape():
    x = stats.genextreme.ppf((np.arange(50) + 0.5) / 50, -0.2)
    assert fit("gev", 1e6 * x + 1e7).margin.xi == pytest.approx(fit("gev", x).margin.xi, abs=1e-5)
    assert fit("gev", x).margin.xi == pytest.approx(0.2, abs=0.005)


@pytest.mark.parametrize("given", [{"xi": -0.8}, {"xi": 0.9, "sigma": 0.5}, {"mu": 3.0}], ids=str)
def test_gev_starts_inside_its_support_whatever_is_given(given):
    x = stats.genextreme.ppf((np.arange(50) + 0.5) / 50, -0.2)
    assert np.isfinite(fit("gev", x, **given).log_likelihood)


def test_a_gpd_with_no_maximum_says_so():
    found = fit("gpd", np.arange(1, 11))
    assert "no maximum" in found.notices[0].text
    with pytest.raises(InputError, match="limit"):
        margin_covariance(found, np.arange(1.0, 11))


@pytest.mark.parametrize(
    ("family", "x", "words"),
    [
        ("lognormal", [3, 0, 2, 5], "above 0, but 1 of 4 are not; the first is 0"),
        ("poisson", [1, 2.5, 3], "whole numbers"),
        ("beta", [0.2, 0.5, 1.0], "strictly between 0 and 1"),
        ("gev", [1, 2, 3], "too few"),
        ("gamma", [2, 2, 2, 2], "Every value is 2"),
    ],
)
def test_unsuitable_values_are_refused_with_the_cause(family, x, words):
    with pytest.raises(InputError, match=words):
        fit(family, x)


@pytest.mark.parametrize("unit", [1.0, 100.0])
def test_garch_of_dax_matches_arch_in_any_unit(unit):
    found, scale = fit_filter(Part("garch"), unit * dax(), "DAX", Progress()), 100 / unit
    got = np.array(list(found.filter.values().values())) * [scale, scale**2, 1, 1, 1]
    assert got == pytest.approx([0.0765517825, 0.022174103, 0.0801904241, 0.90202256, 6.01748921], rel=1e-3)
    assert found.forecast * scale == pytest.approx(1.63421584, rel=1e-4)
    assert found.log_likelihood - 1859 * np.log(scale) == pytest.approx(-2495.58842, abs=1e-3)


def test_gjr_finds_the_asymmetry_and_its_residuals_give_its_likelihood():
    true, x = simulated_gjr()
    found = fit_filter(Part("gjr"), x, "X", Progress())
    assert found.filter.gamma == pytest.approx(true.gamma, abs=0.06)
    assert found.residuals == pytest.approx(build_filter(found.filter.part()).residuals(x))
    scale = found.filter.volatility(x)[:-1] * np.sqrt(1 - 2 / found.filter.nu)
    assert stats.t.logpdf(x, found.filter.nu, found.filter.mu, scale).sum() == pytest.approx(found.log_likelihood)


def test_given_filter_parameters_are_held():
    true, x = simulated_gjr()
    held = fit_filter(Part("gjr", mu=0.0, beta=0.86), x, "X", Progress())
    assert (held.filter.mu, held.filter.beta, held.free) == (0.0, 0.86, ("omega", "alpha", "gamma", "nu"))
    heights = [fit_filter(part, x, "X", Progress()).log_likelihood for part in (true.part(), Part("gjr"))]
    assert heights[0] < held.log_likelihood < heights[1]
    with pytest.raises(InputError, match="at least 100 rows"):
        fit_filter(Part("garch"), x[:50], "X", Progress())


def test_a_lower_tail_that_turns_amounts_negative_is_pointed_out():
    amounts = stats.t.ppf((np.arange(500) + 0.5) / 500, 4) + 8
    assert "goes below 0" in fit("gpd_tails", amounts).notices[0].text
    assert not fit("gpd_tails", amounts, lower_share=0).notices
