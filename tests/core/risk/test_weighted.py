"""Weighted risk measures, Euler contributions and importance sampling against closed forms."""

import numpy as np
import pytest
from scipy import stats

from core.base.progress import Progress
from core.risk.contributions import localise
from core.risk.samples import LossSample, WeightedLosses
from core.simulation.importance import UNSHIFTED, Shifts, tune

# Jouanin, Riboulet and Roncalli, section 4.1: two standard normal losses with correlation 0.5.
AMOUNTS = np.array([100.0, 50.0])
ROOT = np.linalg.cholesky([[1.0, 0.5], [0.5, 1.0]])
VAR, DERIVATIVES = 307.7469, np.array([2.198192, 1.758554])
ES_OVER_VAR = stats.norm.pdf(stats.norm.ppf(0.99)) / 0.01 / stats.norm.ppf(0.99)


def gaussian_case(count, seed, shifts):
    factors, weights = shifts.draw(count, np.random.default_rng(seed))
    parts = factors @ ROOT.T * AMOUNTS
    near = localise(WeightedLosses.of(parts.sum(axis=1), weights), 0.99)
    return near.risk, near.allocate(parts)


def tuned():
    return tune(lambda z: (z @ ROOT.T @ AMOUNTS, np.zeros(len(z))), np.array([[1.0, 0.0]]), [0.99], Progress())


@pytest.mark.parametrize("level", [0.5, 0.75, 0.93, 0.99, 0.999])
def test_equal_weights_give_the_plain_figures(level):
    losses = np.random.default_rng(1).poisson(30, 5000) + 0.0
    plain, weighted = LossSample(np.sort(losses)).risk(level), WeightedLosses.of(losses).risk(level)
    assert (weighted.var, weighted.beyond) == (plain.var, plain.beyond)
    assert (weighted.es, weighted.es_se) == pytest.approx((plain.es, plain.es_se))


def test_the_boundary_atom_is_weighted():
    parts = np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 2.0], [1.0, 2.0], [4.0, 0.0]])
    near = localise(WeightedLosses.of(parts.sum(axis=1)), 0.75, window=0.0)
    assert (near.risk.var, near.risk.es) == pytest.approx((3.0, 3.8))
    found = near.allocate(parts)
    assert found.var == pytest.approx([1.0, 2.0])
    assert found.es == pytest.approx([3.4, 0.4])


def test_gaussian_localisation_gives_the_published_derivatives():
    risk, found = gaussian_case(400_000, 1, tuned())
    assert risk.var == pytest.approx(VAR, abs=4 * risk.var_se)
    assert (np.abs(found.var - AMOUNTS * DERIVATIVES) < 4 * found.var_se).all()
    assert (found.var_se < 0.003 * found.var).all()
    assert (found.var.sum(), found.es.sum()) == pytest.approx((risk.var, risk.es), rel=1e-12)


@pytest.mark.parametrize("tilted", [False, True])
def test_errors_match_the_misses_over_many_seeds(tilted):
    shifts = tuned() if tilted else Shifts.none(2)
    truth = np.hstack([VAR, VAR * ES_OVER_VAR, AMOUNTS * DERIVATIVES, AMOUNTS * DERIVATIVES * ES_OVER_VAR])
    runs = [gaussian_case(4000 if tilted else 20_000, seed, shifts) for seed in range(200)]
    misses = np.array([np.hstack([r.var, r.es, c.var, c.es]) for r, c in runs]) - truth
    errors = np.array([np.hstack([r.var_se, r.es_se, c.var_se, c.es_se]) for r, c in runs])
    assert np.sqrt((misses**2).mean(axis=0) / (errors**2).mean(axis=0)) == pytest.approx(1.0, abs=0.15)


def test_tuning_finds_two_separate_ways_to_lose():
    shifts = tune(
        lambda z: (z.max(axis=1), np.zeros(len(z))), np.array([[1, 1.0], [1, 0], [0, 1]]), [0.9999], Progress()
    )
    factors, weights = shifts.draw(20_000, np.random.default_rng(1))
    risk = WeightedLosses.of(factors.max(axis=1), weights).risk(0.9999)
    assert weights.max() <= 1 / UNSHIFTED
    assert risk.var == pytest.approx(stats.norm.ppf(0.9999**0.5), abs=4 * risk.var_se)
    assert risk.var_se < 0.006
