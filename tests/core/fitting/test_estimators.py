"""The estimators on simulated samples, where the truth is known."""

import threading
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import minimize_scalar

from core.base.errors import Cancelled, InputError
from core.base.parts import Part
from core.base.progress import Progress
from core.copulas import COPULAS, build_copula
from core.dependence.ranks import kendall_tau, pseudo_observations
from core.fitting.copula_fit import fit_copula
from core.fitting.joint_fit import fit_jointly
from core.fitting.likelihood import log_likelihoods, through_margins
from core.fitting.margin_fit import fit_margin
from core.fitting.measures import Matching, Measures
from core.fitting.moment_fit import fit_moments
from core.fitting.optimise import maximise
from core.fitting.search_space import search_space, typical
from core.fitting.standard_errors import density_slopes, joint_errors, rank_errors
from core.margins import build_margin
from core.numerics.arithmetic import Prob

QUIET = Progress(threads=1)
PLAIN = [f for f in COPULAS if f.parameters and all(p.shape in ("number", "correlation") for p in f.parameters)]


def draws(part, count, dimension=2, seed=1):
    return build_copula(part, dimension).sample(count, np.random.default_rng(seed))


def ranks(part, count, dimension=2, seed=1):
    return pseudo_observations(draws(part, count, dimension, seed).p)


def estimate(part, u, method):
    return fit_copula(part, u, QUIET) if method == "cml" else fit_moments(part, u, Matching(method, 0.1), QUIET)


@pytest.mark.parametrize("family", PLAIN, ids=lambda family: family.key)
def test_every_family_finds_its_own_parameters_again(family):
    truth = {parameter.key: parameter.typical for parameter in family.parameters}
    part = Part(family.key, rotation=family.rotations[-1])
    u = ranks(part.with_values(**truth), 2000)
    fit = fit_copula(part, u, QUIET)
    assert fit.converged
    if fit.copula.has_density:
        assert fit.log_likelihood >= build_copula(part.with_values(**truth), 2).log_density(u).sum() - 1e-6
    for name, error in rank_errors(fit, u, "AB", QUIET).items():
        assert abs(fit.numbers[name] - truth[name]) < 4 * error


@pytest.mark.parametrize("nu", [0.6, 3.5, 25.0])
def test_student_degrees_of_freedom_range_from_below_one(nu):
    u = ranks(Part("student", rho=0.5, nu=nu), 20_000)
    fit = fit_copula(Part("student"), u, QUIET)
    assert abs(fit.numbers["nu"] - nu) < 3 * rank_errors(fit, u, "AB", QUIET)["nu"] < nu


def test_a_student_fit_to_gaussian_data_says_so_and_keeps_the_error_of_rho():
    u = ranks(Part("gaussian", rho=0.5), 1000, seed=3)
    fit = fit_copula(Part("student"), u, QUIET)
    assert fit.at_bound == ("nu",)
    assert "The Gaussian copula fits as well" in fit.notices[0].text
    assert list(rank_errors(fit, u, "AB", QUIET)) == ["rho"]


def test_no_change_of_one_correlation_improves_a_student_fit():
    u = ranks(Part("student", rho=0.4, nu=5.0), 500, 4)
    fit = fit_copula(Part("student", nu=1.0), u, QUIET)
    for i, j in zip(*np.triu_indices(4, 1), strict=True):
        for step in (-1e-3, 1e-3):
            rho = fit.copula.rho.copy()
            rho[i, j] = rho[j, i] = rho[i, j] + step
            assert build_copula(Part("student", rho=rho, nu=1.0), 4).log_density(u).sum() < fit.log_likelihood


@pytest.mark.parametrize("family", ["gaussian", "student", "clayton", "frank", "bb1"])
def test_identical_columns_stop_at_a_limit_and_warn(family):
    x = np.arange(200.0)
    fit = fit_copula(Part(family), pseudo_observations(np.column_stack([x, x])), QUIET)
    assert fit.at_bound
    assert "stopped at its limit" in fit.notices[0].text


def test_the_wrong_sign_of_dependence_is_explained():
    u = ranks(Part("gaussian", rho=-0.5), 300)
    for family in ("clayton", "gumbel", "bb1"):
        assert "fell to independence" in fit_copula(Part(family), u, QUIET).notices[0].text
    with pytest.raises(InputError, match=r"cannot reach the observed Kendall's tau of -0\.3"):
        estimate(Part("gumbel"), u, "tau")


def test_a_refit_from_a_start_finds_the_same_maximum():
    part = Part("bb1", theta=0.5, delta=1.5)
    for free in (Part("bb1"), Part("student"), Part("gumbel")):
        start, u = fit_copula(free, ranks(part, 500), QUIET), ranks(part, 500, seed=2)
        assert fit_copula(free, u, QUIET, start).numbers == pytest.approx(fit_copula(free, u, QUIET).numbers, rel=1e-4)


@pytest.mark.parametrize("family", [f for f in PLAIN if f.has_density and len(f.parameters) < 3], ids=lambda f: f.key)
def test_newton_reaches_what_a_slow_search_reaches(family):
    space = search_space(Part(family.key), 2)
    for seed, rho in enumerate((-0.8, 0.1, 0.98)):
        u = ranks(Part("student", rho=rho, nu=3.0), 60, seed=seed)
        slow = maximise(lambda z, u=u: space.build(z).log_density(u).sum(), space.parameters, typical(space))
        assert fit_copula(Part(family.key), u, QUIET).log_likelihood > slow.height - 1e-3


def test_tail_inversion_is_the_published_formula_for_gumbel():
    u = ranks(Part("gumbel", theta=2.0), 1000)
    below = (u.p < 900.5 / 1001).all(axis=1).mean()
    tail = 2 - np.log(below) / np.log(0.9)
    assert estimate(Part("gumbel"), u, "tail").numbers["theta"] == pytest.approx(np.log(2) / np.log(2 - tail))


def test_minimum_distance_agrees_with_a_plain_search_of_the_lattice():
    u = ranks(Part("clayton", theta=2.0), 50)
    grid = np.arange(1, 51) / 50
    a, b = np.meshgrid(grid, grid, indexing="ij")
    order = stats.rankdata(u.p, axis=0) / 50
    empirical = ((order[:, 0] <= a[..., None]) & (order[:, 1] <= b[..., None])).mean(axis=2)
    plain = minimize_scalar(lambda t: np.linalg.norm(empirical - (a**-t + b**-t - 1) ** (-1 / t)) / 50, (0.5, 2))
    fit, lattice = estimate(Part("clayton"), u, "distance"), Measures.lattice()
    assert fit.numbers["theta"] == pytest.approx(plain.x, rel=1e-4)
    assert np.linalg.norm(lattice.implied(fit.copula) - lattice.observed(u)) == pytest.approx(plain.fun)


def test_what_tau_leaves_open_is_fitted_by_likelihood():
    u = ranks(Part("bb1", theta=0.8, delta=1.6), 3000)
    fit = estimate(Part("bb1"), u, "tau")
    assert fit.copula.kendall_tau() == pytest.approx(kendall_tau(*u.p.T), abs=1e-7)
    assert fit.numbers == pytest.approx({"theta": 0.8, "delta": 1.6}, abs=0.12)


def test_contradictory_pairwise_correlations_are_repaired_with_a_notice():
    u = ranks(Part("gaussian", rho=0.7), 14, 12)
    fit = estimate(Part("gaussian"), u, "tau")
    assert "nearest valid matrix" in fit.notices[0].text
    assert np.linalg.eigvalsh(fit.copula.rho)[0] > 0


@pytest.mark.parametrize(
    "part",
    [Part("student", rho=0.5, nu=3.0), *(Part(key, theta=2.0, rotation=180) for key in ("gumbel", "joe", "frank"))],
    ids=str,
)
def test_closed_form_slopes_of_the_density_match_differences(part):
    copula, u = build_copula(part, 3), ranks(part, 30, 3)
    changes = [copula.log_density(Prob.of(u.p + s)) - copula.log_density(Prob.of(u.p - s)) for s in 1e-6 * np.eye(3)]
    assert density_slopes(copula, u, QUIET) == pytest.approx(np.column_stack(changes) / 2e-6, rel=1e-5, abs=1e-7)


def check_errors(fits):
    """The mean reported error against the spread of the estimates, which 60 samples give to 9%."""
    for name in fits[0][1]:
        spread = np.std([numbers[name] for numbers, _ in fits], ddof=1)
        assert np.mean([errors[name] for _, errors in fits]) == pytest.approx(spread, rel=0.27), name


@pytest.mark.parametrize(
    ("method", "truth", "dimension"),
    [
        *((method, Part("clayton", theta=1.5), 2) for method in ("cml", "tau", "tail", "gmm", "distance")),
        ("spearman", Part("gaussian", rho=0.6), 2),
        ("tau", Part("bb1", theta=0.8, delta=1.6), 2),
        ("tau", Part("gumbel", theta=1.5), 3),
        ("cml", Part("student", rho=0.5, nu=2.0), 2),
    ],
    ids=str,
)
@pytest.mark.slow
def test_errors_on_ranks_match_the_spread_of_the_estimates(method, truth, dimension):
    fits = []
    for seed in range(60):
        u = ranks(truth, 500, dimension, seed)
        fit = estimate(Part(truth.family), u, method)
        fits.append((fit.numbers, rank_errors(fit, u, "ABC"[:dimension], QUIET, 0.1)))
    check_errors(fits)


def fit_in_two_steps(x, margins, copula):
    fits = {name: fit_margin(Part(margin), x[:, j], name, QUIET) for j, (name, margin) in enumerate(margins.items())}
    u = through_margins([each.margin for each in fits.values()], x)
    return replace(fit_copula(Part(copula), u, QUIET), method="ifm"), fits


def test_godambe_errors_of_a_normal_pair_are_the_textbook_ones():
    """There IFM gives Pearson's r, whose error is (1 − ρ²)/√n; with known margins it would be 22% less."""
    x = stats.norm.ppf(draws(Part("gaussian", rho=0.8), 20_000).p) * [1e-4, 1e6]
    fit, margins = fit_in_two_steps(x, {"A": "normal", "B": "normal"}, "gaussian")
    expected = {"rho": 0.36, "mu[A]": 1e-4, "sigma[A]": 1e-4 / 2**0.5, "mu[B]": 1e6, "sigma[B]": 1e6 / 2**0.5}
    assert joint_errors(fit, margins, x, QUIET) == pytest.approx(
        {k: v / 20_000**0.5 for k, v in expected.items()}, 0.04
    )


def test_ifm_with_empirical_margins_has_the_errors_of_ranks():
    x = draws(Part("gumbel", theta=2.0), 300).p
    fit, margins = fit_in_two_steps(x, {"A": "empirical", "B": "empirical"}, "gumbel")
    on_ranks = rank_errors(replace(fit, method="cml"), pseudo_observations(x), "AB", QUIET)
    assert joint_errors(fit, margins, x, QUIET) == pytest.approx(on_ranks)


def test_a_large_matrix_gets_its_errors_pair_by_pair_on_request():
    names, u = "ABCDEFGHI", ranks(Part("student", rho=0.5, nu=4.0), 800, 9)
    fit = fit_copula(Part("student"), u, QUIET)
    with pytest.raises(InputError, match="more than 30 parameters"):
        rank_errors(fit, u, names, QUIET)
    errors = rank_errors(fit, u, names, QUIET, pairwise=True)
    assert errors.keys() == fit.copula.numbers(names).keys()
    alone = fit_copula(Part("student", nu=fit.numbers["nu"]), u[:, (2, 7)], QUIET)
    assert errors["rho[C,H]"] == pytest.approx(rank_errors(alone, u[:, (2, 7)], "CH", QUIET)["rho"], rel=0.1)
    assert abs(fit.numbers["nu"] - 4) < 3 * errors["nu"] < 1.2


POISSON = [build_margin(Part("poisson", mean=mean)) for mean in (1.0, 2.0)]


def test_discrete_likelihood_is_the_mass_of_a_rectangle():
    x = np.array([(i, j) for i in range(14) for j in range(18)], dtype=float)
    copula = build_copula(Part("gaussian", rho=0.5), 2)
    alone = stats.poisson.pmf(x, [1, 2]).prod(axis=1)
    mass = np.exp(log_likelihoods(copula, through_margins(POISSON, x))) * alone
    assert mass.sum() == pytest.approx(1, abs=1e-9)
    edges = [stats.norm.ppf(stats.poisson.cdf(cell, [1, 2])) for cell in ([0, 2], [1, 3])]
    normal = stats.multivariate_normal(cov=[[1, 0.5], [0.5, 1]], seed=1)
    assert mass[18 + 3] == pytest.approx(normal.cdf(edges[1], lower_limit=edges[0]), rel=1e-4)
    # Far in the tail the cell's mass is 1e-20, which a difference of distribution functions would lose.
    assert log_likelihoods(build_copula(Part("frank", theta=1e-9), 2), through_margins(POISSON, x)) == pytest.approx(
        0, abs=1e-6
    )


@pytest.mark.parametrize("second", ["poisson", "normal"])
def test_counts_are_fitted_without_the_bias_of_ranks(second):
    u = draws(Part("gumbel", theta=2.0), 3000)
    other = POISSON[1] if second == "poisson" else build_margin(Part("normal", mu=0.0, sigma=1.0))
    x = np.column_stack([POISSON[0].quantile(u[:, 0]), other.quantile(u[:, 1])]).astype(float)
    start, margins = fit_in_two_steps(x, {"A": "poisson", "B": second}, "gumbel")
    for fit, own in ((start, margins), fit_jointly(start, margins, x, QUIET)):
        assert abs(fit.numbers["theta"] - 2) < 3 * joint_errors(fit, own, x, QUIET)["theta"] < 0.15


def test_discrete_margins_are_refused_beyond_a_pair():
    with pytest.raises(InputError, match="two variables only"):
        through_margins([*POISSON, POISSON[0]], np.ones((5, 3)))


@pytest.mark.parametrize("family", ["student", "bb1", "gumbel"])
def test_a_fit_stops_when_cancelled(family):
    stop = threading.Event()
    stop.set()
    with pytest.raises(Cancelled):
        fit_copula(Part(family), Prob.of(np.random.default_rng(0).random((50, 2))), Progress(stop=stop))
