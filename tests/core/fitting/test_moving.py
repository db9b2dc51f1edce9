"""Moving correlation and the test for a break, against the formulas written out with SciPy."""

from itertools import islice

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from core.base.errors import InputError
from core.base.parts import Part
from core.base.progress import Progress
from core.copulas import build_copula
from core.dependence.ranks import pseudo_observations
from core.fitting.breaks import likeliest_break
from core.fitting.copula_fit import fit_copula
from core.fitting.out_of_sample import TailScore, held_out
from core.fitting.standard_errors import rank_errors
from core.numerics.arithmetic import Prob

QUIET = Progress(threads=1)
TRUE = {"a": 0.05, "b": 0.92, "nu": 6.0}


def series(count, dimension=2, seed=1):
    model = build_copula(Part("dcc", rho=0.4, **TRUE), dimension)
    return np.vstack(list(islice(model.latent_paths(1, np.random.default_rng(seed)), count)))


def written_out(u, a, b, nu):
    """Each row's correlation matrix, with the next day's last, and the log-likelihood."""
    x = stats.t(nu).ppf(u)
    z = x * np.sqrt((nu - 2) / nu)
    states = [np.corrcoef(z.T)]
    for row in z:
        states.append((1 - a - b) * states[0] + a * np.outer(row, row) + b * states[-1])
    matrices = np.array([q / np.sqrt(np.outer(np.diag(q), np.diag(q))) for q in states])
    joint = sum(stats.multivariate_t(shape=rho, df=nu).logpdf(row) for rho, row in zip(matrices, x, strict=False))
    return matrices, joint - stats.t(nu).logpdf(x).sum()


def test_the_likelihood_and_the_next_day_follow_the_formulas():
    u = pseudo_observations(series(150, 3))
    fit, (matrices, height) = fit_copula(Part("dcc", **TRUE), u, QUIET), written_out(u.p, **TRUE)
    assert fit.log_likelihood == approx(height, abs=1e-7) and fit.size == 3
    assert fit.copula.inner.rho == approx(matrices[-1]) and fit.copula.average(u).rho == approx(
        matrices[:-1].mean(axis=0)
    )


def test_a_fit_finds_the_parameters_of_its_own_paths_within_its_errors():
    u = pseudo_observations(series(3000, 3))
    fit = fit_copula(Part("dcc"), u, QUIET)
    errors = rank_errors(fit, u, "ABC", QUIET)
    assert not fit.notices and errors["a"] < 0.01 and errors["b"] < 0.02 and errors["nu"] < 1
    assert all(abs(getattr(fit.copula, key) - true) < 3 * errors[key] for key, true in TRUE.items())


def test_each_simulated_path_has_the_correlation_that_its_own_moves_give():
    model = build_copula(Part("dcc", a=0.3, b=0.6, nu=8, rho=0.0, next=[[2.0, 0.4], [0.4, 0.5]]), 2)
    first, second = islice(model.latent_paths(100_000, np.random.default_rng(1)), 2)
    assert np.corrcoef(first.T)[0, 1] == approx(0.4, abs=0.012)
    z = first * np.sqrt(6 / 8)
    rho = (0.3 * z.prod(axis=1) + 0.24) / np.sqrt((0.1 + 0.3 * z**2 + [1.2, 0.3]).prod(axis=1))
    # An elliptical pair has one sign with the chance ½ + arcsin(ρ)/π. The slope's standard error is 0.02.
    assert np.polyfit(np.arcsin(rho) / np.pi, second.prod(axis=1) > 0, 1) == approx([1, 0.5], abs=0.07)
    assert second.var(axis=0) == approx(8 / 6, rel=0.04)


def test_a_steady_correlation_and_bad_records_are_said_to_be_so():
    steady = pseudo_observations(
        build_copula(Part("student", rho=0.5, nu=5), 2).sample(600, np.random.default_rng(1)).p
    )
    assert [notice.key for notice in fit_copula(Part("dcc"), steady, QUIET).notices] == ["constant_correlation"]
    with pytest.raises(InputError, match="60 rows are too few"):
        fit_copula(Part("dcc"), steady[:60], QUIET)
    with pytest.raises(InputError, match="copies"):
        fit_copula(Part("dcc"), steady[:, [0, 1, 0]], QUIET)
    with pytest.raises(InputError, match="must be below 1"):
        fit_copula(Part("dcc", a=0.2, b=0.8), steady, QUIET)


def tail_score(u, levels):
    return TailScore(u, {(0, 1): 1.0}, levels, QUIET)


def test_walking_forward_sees_nothing_of_later_rows():
    u = pseudo_observations(series(600))
    other = u[np.r_[0:450, 599:449:-1]]
    ours, changed = (held_out(fit_copula(Part("dcc"), u, QUIET), each, QUIET, forward=True) for each in (u, other))
    assert (
        len(ours.log_likelihoods) == 300
        and ours.log_likelihoods[:150].tolist() == changed.log_likelihoods[:150].tolist()
    )
    assert ours.log_likelihoods[150] != changed.log_likelihoods[150]


def test_the_tail_score_is_the_log_score_of_the_rings():
    u = pseudo_observations(series(400))
    score, low, high = tail_score(u, [0.1, 0.05]), u.p.max(axis=1), u.q.max(axis=1)
    counts = [((x < 0.1) & (x > 0.05)).sum() for x in (low, high)] + [(x < 0.05).sum() for x in (low, high)]
    lower, upper = ([1 / (2 / t - 1) for t in (0.1, 0.05)], [2 * t - 1 + 1 / (2 / (1 - t) - 1) for t in (0.1, 0.05)])
    clayton = [lower[0] - lower[1], upper[0] - upper[1], lower[1], upper[1], 1 - lower[0] - upper[0]]
    wanted = np.log(np.divide(clayton, [0.0075, 0.0075, 0.0025, 0.0025, 0.98])) @ [*counts, 400 - sum(counts)]
    assert score.rows(build_copula(Part("clayton", theta=1), 2), u, slice(0, 400), QUIET).sum() == approx(wanted)
    moving, path = fit_copula(Part("dcc", **TRUE), u, QUIET).copula, written_out(u.p, **TRUE)[0][:, 0, 1]
    for row in (int(low.argmin()), 399):
        day = score.rows(build_copula(Part("student", rho=path[row], nu=6), 2), u, slice(row, row + 1), QUIET)
        assert score.rows(moving, u, slice(0, 400), QUIET)[row] == approx(day[0], abs=1e-4)


def test_a_break_is_dated_and_a_change_of_volatility_is_not_taken_for_one():
    rng = np.random.default_rng(3)
    draws = [
        build_copula(Part("gaussian", rho=rho), 3).latent_sample(count, rng) for rho, count in ((0.2, 700), (0.7, 300))
    ]
    found = likeliest_break(pseudo_observations(np.vstack(draws) * [1, -1, 1]).p)
    assert found.p_value < 1e-4 and found.row == approx(700, abs=15)
    assert [found.before, found.after] == approx(6 / np.pi * np.arcsin([0.1, 0.35]), abs=0.05)
    steady, scale = build_copula(Part("student", rho=0.5, nu=5), 2), np.repeat([[1.0], [2.0]], 250, axis=0)
    chances = [
        likeliest_break(pseudo_observations(scale * steady.latent_sample(500, rng)).p).p_value for _ in range(300)
    ]
    assert stats.binomtest(int((np.array(chances) < 0.05).sum()), 300, 0.05).pvalue > 0.01


def test_today_is_a_student_copula():
    model, point = build_copula(Part("dcc", **TRUE, rho=0.1, next=[[4.0, 1.0], [1.0, 1.0]]), 2), Prob.of([[0.1, 0.2]])
    assert model.cdf(point) == approx(
        stats.multivariate_t(shape=[[1, 0.5], [0.5, 1]], df=6, seed=1).cdf(stats.t(6).ppf(point.p)), rel=5e-3
    )
