import numpy as np
import pytest
from scipy import stats

from core.base.parts import Part
from core.base.progress import Progress
from core.copulas import build_copula
from core.dependence.ranks import pseudo_observations
from core.fitting.copula_fit import fit_copula
from core.fitting.counting import dominated
from core.fitting.crashes import JointCounts, shown_pairs
from core.fitting.goodness import KENDALL_GRID, Distances, bootstrap_test, cramer_von_mises, model_kendall_function
from core.fitting.margin_fit import fit_margin
from core.fitting.margin_tests import _beyond, _spectrum, margin_test
from core.fitting.out_of_sample import held_out
from core.fitting.selection import contest
from core.margins import build_margin
from core.numerics.arithmetic import Prob
from tests.core.fitting.size_study import p_values, simulated_ranks

QUIET = Progress(threads=1)
CLAYTON = Part("clayton", theta=1.5)


@pytest.mark.parametrize("dimension", [2, 3, 6])
@pytest.mark.parametrize("strictly", [False, True])
def test_counts_agree_with_comparing_every_pair(dimension, strictly):
    points, queries = np.split(np.random.default_rng(1).integers(0, 9, (1700, dimension)).astype(float), [1500])
    plain = (np.less if strictly else np.less_equal)(points, queries[:, None]).all(axis=2).sum(axis=1)
    assert (dominated(points, queries, QUIET, strictly=strictly) == plain).all()


@pytest.mark.parametrize("tied", [False, True])
def test_p_values_of_the_true_family_are_uniform(tied):
    found = p_values(CLAYTON, 100, 80, 20, tied)
    assert stats.binomtest(int((found < 0.05).sum()), len(found), 1 / 21).pvalue > 0.01
    assert found.mean() == pytest.approx(0.5, abs=0.1)


def test_a_wrong_family_is_rejected():
    assert (p_values(CLAYTON, 300, 5, 40, family="gumbel") < 0.05).all()


def test_the_p_value_does_not_depend_on_the_threads():
    u = simulated_ranks(CLAYTON, 100, 1, False, 3)
    fit = fit_copula(Part("frank"), u, QUIET)
    assert bootstrap_test(fit, u, 50, 1, Progress(threads=2)) == bootstrap_test(fit, u, 50, 1, QUIET)


@pytest.mark.parametrize("rotation", [0, 90, 180, 270])
def test_the_statistic_is_its_definition_in_every_rotation(rotation):
    part = Part("asymmetric_logistic", theta=3.0, p1=0.4, p2=0.9, rotation=rotation)
    u, copula = simulated_ranks(part, 60, 1, False), build_copula(part, 2)
    plain = np.square((u.p <= u.p[:, None]).all(axis=2).mean(axis=1) - copula.cdf(u)).sum()
    assert cramer_von_mises(copula, u, np.random.default_rng(1), QUIET) == pytest.approx(plain)


def test_simulated_figures_of_three_variables_agree_with_exact_ones():
    u = simulated_ranks(CLAYTON, 500, 1, False, 3)
    exact, simulated = (build_copula(part, 3) for part in (Part("independence"), Part("gaussian", rho=0.0)))
    found = [cramer_von_mises(copula, u, np.random.default_rng(1), QUIET) for copula in (exact, simulated)]
    assert found[1] == pytest.approx(found[0], rel=0.03)
    t, log_t = KENDALL_GRID, np.log(KENDALL_GRID)
    assert model_kendall_function(simulated, t, QUIET) == pytest.approx(t * (1 - log_t + log_t**2 / 2), abs=0.01)


def test_distances_and_held_out_likelihood_prefer_the_true_family():
    u = simulated_ranks(CLAYTON, 1500, 1, False)
    true, wrong = (fit_copula(Part(family), u, QUIET) for family in ("clayton", "gumbel"))
    distances = Distances(u, [(0, 1)], QUIET)
    assert distances.lattice(true.copula) < distances.lattice(wrong.copula) / 3
    assert distances.kendall(true.copula).square < distances.kendall(wrong.copula).square / 9
    assert wrong.log_likelihood < held_out(true, u, QUIET).log_likelihoods.sum() < true.log_likelihood


def test_the_robust_vuong_test_allows_for_rows_that_repeat():
    repeated = np.repeat(np.random.default_rng(1).normal(0.05, 1, 2000), 2)
    found = contest(repeated, 0.0)
    assert found.robust == pytest.approx(found.vuong / np.sqrt(2), rel=0.06)


def test_joint_counts_take_tied_rows_whole():
    x = np.array([[0, 0], [0, 1], [0, 5], [1, 2], [2, 3], [3, 4], [4, 6], [5, 7], [6, 9], [7, 8]], dtype=float)
    counts = JointCounts.of(pseudo_observations(x), [(0, 1)], (False, False), [0.4, 0.2], QUIET)
    assert counts.observed.tolist() == [3, 0]
    assert counts.expected(build_copula(Part("independence"), 2), QUIET) == pytest.approx([10 * 0.4 * 0.4, 0])
    assert [len(shown_pairs(dimension)) for dimension in (2, 10, 100)] == [1, 45, 45]


@pytest.mark.parametrize(
    ("part", "fitted", "five_percent", "one_percent"),
    [
        (Part("normal", mu=1e6, sigma=3e5), (), 2.492, 3.878),
        (Part("normal", mu=0.0, sigma=1e-4), ("mu", "sigma"), 0.752, 1.035),
        (Part("exponential", mean=2.0), ("mean",), 1.321, 1.959),
        (Part("gev", mu=0.0, sigma=1.0, xi=0.0), ("mu", "sigma"), 0.757, 1.038),
    ],
)
def test_anderson_darling_p_values_match_the_tables_of_stephens(part, fitted, five_percent, one_percent):
    """With fitted parameters, the points are those tabulated in `scipy.stats.anderson` (SciPy 1.17), which credits
    D'Agostino and Stephens (1986), and Stephens (1977) for the Gumbel distribution.

    With none fitted they are the quantiles of Σ χ²₁ / (j(j + 1)), 2.49237 and 3.87813 by Imhof's inversion.
    Older tables give 3.857 for the second, which is too low.
    """
    margin = build_margin(part)
    spectrum = _spectrum(margin, fitted, margin.quantile(Prob.from_logit(np.linspace(-12, 12, 300))))
    assert [_beyond(five_percent, spectrum), _beyond(one_percent, spectrum)] == pytest.approx([0.05, 0.01], rel=0.06)


def test_margin_statistics_match_scipy():
    x = np.random.default_rng(1).standard_t(8, 400)
    test = margin_test(build_margin(Part("normal", mu=x.mean(), sigma=x.std(ddof=1))), ("mu", "sigma"), x)
    assert test.anderson_darling == pytest.approx(stats.anderson(x, method="interpolate").statistic)
    assert test.kolmogorov == pytest.approx(stats.kstest(x, "norm", (x.mean(), x.std(ddof=1))).statistic)


def test_the_test_of_counts_accepts_poisson_and_rejects_overdispersion():
    rng = np.random.default_rng(1)

    def p_value(x):
        fit = fit_margin(Part("poisson"), x.astype(float), "N", QUIET)
        return margin_test(fit.margin, fit.free, x).p_value

    assert stats.kstest([p_value(rng.poisson(3, 300)) for _ in range(150)], "uniform").pvalue > 0.01
    assert p_value(rng.negative_binomial(3, 0.5, 300)) < 1e-4
