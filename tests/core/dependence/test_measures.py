"""Against SciPy, statsmodels, the textbook sums and closed forms."""

import numpy as np
import pytest
from scipy import special, stats

from core.base.progress import Progress
from core.dependence import resampling
from core.dependence.ellipses import gaussian_ellipse, share_outside
from core.dependence.empirical import empirical_copula, quantile_dependence, usual_tail
from core.dependence.measures import MEASURES, Variable, attainable_pearson, measure_pair, scores_differ_p_value
from core.dependence.ranks import Ranks, kendall_tau, pseudo_observations, rolling_tau
from core.dependence.resampling import bootstrap_intervals, kendall_test, permutation_tests
from core.timeseries.serial import serial_dependence, volatility_clustering

ONE = Progress(threads=1)


def normal_pair(n, rho, seed=0):
    x, z = np.random.default_rng(seed).standard_normal((2, n))
    return x, rho * x + np.sqrt(1 - rho**2) * z


def variables(x, y, tail=0.1):
    return Variable(x, tail), Variable(y, tail)


def test_the_dependogram_of_roncalli_s_lecture():
    u = pseudo_observations(np.array([[-3, 4, 1, 8], [105, 65, 17, 9]]).T).p
    assert u.T.tolist() == [[0.2, 0.6, 0.4, 0.8], [0.8, 0.6, 0.4, 0.2]]


@pytest.mark.parametrize("decimals", [0, 1, 9])
def test_correlations_and_kendall_s_test_agree_with_scipy_with_and_without_ties(decimals):
    x, y = np.round(normal_pair(300, 0.2), decimals)
    found = measure_pair(*variables(x, y))
    scores = [special.ndtri(stats.rankdata(each) / 301) for each in (x, y)]
    wanted = stats.pearsonr(x, y), stats.pearsonr(*scores), stats.kendalltau(x, y), stats.spearmanr(x, y)
    assert [found[m.key] for m in MEASURES[:4]] == pytest.approx([each.statistic for each in wanted], abs=1e-13)
    assert kendall_test(Ranks.of(x), Ranks.of(y)).p_value == pytest.approx(wanted[2].pvalue, rel=1e-10)


def test_the_other_measures_are_the_textbook_sums_over_the_empirical_copula():
    n = 40
    x, y = normal_pair(n, -0.3)
    r, s, grid = stats.rankdata(x), stats.rankdata(y), np.arange(1, n + 1)
    copula = np.array([[np.mean((r <= i) & (s <= j)) for j in grid] for i in grid])
    away, found = np.abs(copula - np.outer(grid, grid) / n**2), measure_pair(*variables(x, y))
    assert empirical_copula(x, y, grid / n) == pytest.approx(copula, abs=1e-14)
    assert [found[measure.key] for measure in MEASURES[4:]] == pytest.approx(
        [
            (np.abs(r + s - n - 1).sum() - np.abs(r - s).sum()) / (n * n // 2),
            np.mean(np.sign((x - np.median(x)) * (y - np.median(y)))),
            12 / (n * n - 1) * away.sum(),
            4 * away.max(),
            90 * n**4 / ((n * n - 1) * (2 * n * n + 7)) * 2 * np.square(away).sum() / n**2,
            np.sum((r <= 4) & (s <= 4)) / 4,
            np.sum((r > 36) & (s > 36)) / 4,
        ],
        abs=1e-12,
    )


def test_large_gaussian_samples_give_the_population_values():
    found = measure_pair(*variables(*normal_pair(200_000, 0.5)))
    spearman = 6 / np.pi * np.arcsin(0.25)
    wanted = {"kendall": 1 / 3, "blomqvist": 1 / 3, "kappa": 1 / 3, "sigma": spearman, "gini": 0.379}
    assert {key: found[key] for key in wanted} == pytest.approx(wanted, abs=0.006)


def test_perfect_dependence_reaches_the_bounds_in_any_units():
    x = normal_pair(501, 0)[0]
    found = measure_pair(*variables(x * 1e-170, x * 1e170, tail=50 / 501))
    assert list(found.values()) == pytest.approx([1.0] * len(MEASURES), abs=0.0021)
    assert np.isnan(kendall_tau(x, np.ones(501)))


def test_ties_leave_the_margins_of_the_empirical_copula_uniform():
    levels = np.linspace(0, 1, 14)
    copula = empirical_copula(*np.round(normal_pair(200, 0.6)), levels)
    assert (copula[-1], copula[:, -1]) == (pytest.approx(levels), pytest.approx(levels))


def test_attainable_correlations_of_lognormal_margins():
    z = special.ndtri((np.arange(200_000) + 0.5) / 200_000)
    wanted = np.expm1([-0.5, 0.5]) / np.sqrt(np.expm1(1.0) * np.expm1(0.25))
    assert attainable_pearson(*variables(np.exp(z), np.exp(-z / 2))) == pytest.approx(wanted, abs=0.005)


def test_normal_scores_are_marked_only_where_the_margins_distort_pearson():
    pairs = [normal_pair(400, 0.6, seed) for seed in range(60)]
    assert np.mean([scores_differ_p_value(*variables(x, y)) < 0.05 for x, y in pairs]) <= 0.05
    assert np.mean([scores_differ_p_value(*variables(np.exp(x), y)) < 0.05 for x, y in pairs]) > 0.8


def test_tail_curves_follow_a_clayton_copula_and_their_bands_cover_it():
    rng, tails, covered = np.random.default_rng(1), np.array([0.01, 0.05, 0.3]), []
    for _ in range(40):
        u, v = (1 + rng.exponential(size=(2, 4000)) / rng.gamma(0.5, size=4000)) ** -0.5
        lower, upper = quantile_dependence(u, v, "lower", tails), quantile_dependence(u, v, "upper", tails)
        for curve, truth in (
            (lower, (2 / tails**2 - 1) ** -0.5),
            (upper, 2 * tails - 1 + (2 / (1 - tails) ** 2 - 1) ** -0.5),
        ):
            covered.append((curve.low <= truth / tails) & (truth / tails <= curve.high))
    assert (np.mean(covered, axis=0) > 0.9).all() and np.ptp([lower.low[2], lower.high[2]]) < 0.06
    seen, mirrored = (measure_pair(*(Variable(sign * x, usual_tail(4000)) for x in (u, v))) for sign in (1, -1))
    assert (seen["lower_tail"], seen["upper_tail"]) == pytest.approx((2**-0.5, 0.04), abs=0.12)
    assert (mirrored["upper_tail"], mirrored["lower_tail"]) == pytest.approx((seen["lower_tail"], seen["upper_tail"]))


@pytest.mark.parametrize("largest", [20_000, 500])
def test_bootstrap_errors_match_theory_whether_or_not_the_resample_is_shorter(largest, monkeypatch):
    monkeypatch.setattr(resampling, "LARGEST_RESAMPLE", largest)
    x, y = variables(*normal_pair(2000, 0.5))
    intervals, estimates = bootstrap_intervals(x, y, 199, 1, 1, 0.95, ONE), measure_pair(x, y)
    # Esscher's variance of tau under normality.
    kendall = 2 * np.sqrt((1 / 9 - 4 * np.arcsin(0.25) ** 2 / np.pi**2) / 2000)
    assert intervals["kendall"].std_error == pytest.approx(kendall, rel=0.15)
    assert intervals["pearson"].std_error == pytest.approx(0.75 / np.sqrt(2000), rel=0.15)
    assert all(intervals[key].low < value < intervals[key].high for key, value in estimates.items())


def test_blocks_widen_the_interval_of_repeated_rows_and_threads_change_nothing():
    x, y = variables(*np.repeat(normal_pair(200, 0.5), 4, axis=1))
    single, blocked = (bootstrap_intervals(x, y, 60, block, 1, 0.95, ONE) for block in (1, 20))
    assert blocked["kendall"].std_error > 1.5 * single["kendall"].std_error
    assert bootstrap_intervals(x, y, 60, 20, 1, 0.95, Progress(threads=3)) == blocked


def test_shuffling_tests_keep_their_level_and_see_what_tau_misses():
    def p_values(x, y):
        return [test.p_value for test in permutation_tests(*variables(x, y), 39, 1, ONE)]

    rejected = np.mean(np.array([p_values(*normal_pair(40, 0, seed)) for seed in range(200)]) <= 0.05, axis=0)
    assert rejected == pytest.approx([0.05, 0.05], abs=0.035)
    x, y = normal_pair(300, 0.5)
    assert p_values(x, y)[0] == 0.025 and p_values(x, y)[1] > 0.5
    assert p_values(x, -y) == p_values(x, x * x) == [0.025, 0.025]


def test_rolling_tau_is_that_of_the_window_ending_there():
    x, y = normal_pair(600, 0.4)
    ends, taus = rolling_tau(x, y, 100, ONE, most=7)
    assert (ends[0], ends[-1]) == (99, 599)
    assert taus == pytest.approx([stats.kendalltau(x[e - 99 : e + 1], y[e - 99 : e + 1]).statistic for e in ends])


def test_ellipses_hold_their_share_of_normal_points():
    points = np.column_stack(normal_pair(50_000, 0.7)) * [1, 300] + 5
    outline = gaussian_ellipse(points, 0.99) - points.mean(axis=0)
    assert np.sum(outline @ np.linalg.inv(np.cov(points.T)) * outline, axis=1) == pytest.approx(stats.chi2.ppf(0.99, 2))
    assert share_outside(points, np.array([0.5, 0.05, 0.01])) == pytest.approx([0.5, 0.05, 0.01], rel=0.1)


def test_serial_tests():
    diagnostic = pytest.importorskip("statsmodels.stats.diagnostic")
    x, z = normal_pair(2000, 0)
    wanted = diagnostic.acorr_ljungbox(stats.rankdata(x), [10]).iloc[0].tolist()
    assert [serial_dependence(x).statistic, serial_dependence(x).p_value] == pytest.approx(wanted)
    stormy = x * np.repeat(np.exp(z[:40]), 50)
    assert [volatility_clustering(each).matters for each in (x, stormy)] == [False, True]
    assert [serial_dependence(each).matters for each in (stormy, x[1:] + x[:-1])] == [False, True]
