"""The simulation against exact distributions that were worked out without it."""

import threading
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, special, stats

from core.analyses.known_answers.published.cases import published_numbers
from core.base.errors import Cancelled
from core.base.parts import Part
from core.base.progress import Progress
from core.credit.book import Book
from core.credit.matching import BookPairs
from core.credit.models.build import build_model
from core.credit.simulation import Sampling, Simulation
from core.risk.contributions import localise
from tests.core.credit.support import ONE_THREAD

CASES = published_numbers()
MATRIX = np.array([[0.3, 0.1], [0.1, 0.5]])
GAUSSIAN = Part("gaussian")


def simulation(book, part, matrix, scenarios, seed=1, levels=(), tie=0.0):
    return Simulation(book, build_model(part, np.array(matrix)), Sampling(scenarios, seed, levels, tie), ONE_THREAD)


def by_loan(run):
    return run.group_losses(run.book.exposure, np.arange(len(run.book)), len(run.book), ONE_THREAD)


def student_pair(p, q, rho, nu=4):
    distribution = stats.multivariate_t(shape=[[1, rho], [rho, 1]], df=nu)
    return distribution.cdf(stats.t.ppf([p, q], nu), random_state=1, maxpts=20_000)


def clayton(p, q, theta=0.7):
    return (p**-theta + q**-theta - 1) ** (-1 / theta)


def gumbel(p, q, theta=1.4):
    return np.exp(-(((-np.log(p)) ** theta + (-np.log(q)) ** theta) ** (1 / theta)))


PAIRS = [
    (GAUSSIAN, lambda p, q, rho: stats.multivariate_normal(cov=[[1, rho], [rho, 1]]).cdf(special.ndtri([p, q]))),
    (Part("student", nu=4), student_pair),
    (Part("clayton", theta=0.7), lambda p, q, _: clayton(p, q)),
    (Part("clayton", theta=0.7, rotation=180), lambda p, q, _: p + q - 1 + clayton(1 - p, 1 - q)),
    (Part("gumbel", theta=1.4), lambda p, q, _: gumbel(p, q)),
    (Part("gumbel", theta=1.4, rotation=180), lambda p, q, _: p + q - 1 + gumbel(1 - p, 1 - q)),
    (Part("independence"), lambda p, q, _: p * q),
    (Part("comonotone"), lambda p, q, _: min(p, q)),
]


@pytest.mark.parametrize(("part", "joint"), PAIRS, ids=lambda value: getattr(value, "label", ""))
def test_loans_default_alone_and_in_pairs_as_the_copula_says(part, joint):
    pd, sector = np.array([0.01, 0.03, 0.02, 0.5, 0.6, 0.0, 1.0]), np.array([0, 0, 0, 1, 1, 0, 1])
    book = Book.of(np.ones(7), pd, 1.0, sector, 2)
    defaults, weights = by_loan(simulation(book, part, MATRIX, 100_000, levels=(0.99,)))
    assert not defaults[:, 5].any() and defaults[:, 6].all()
    exact = np.diag(pd[:5])
    for i, j in zip(*np.triu_indices(5, 1), strict=True):
        exact[i, j] = exact[j, i] = joint(pd[i], pd[j], MATRIX[sector[i], sector[j]])
    seen, square = (defaults[:, :5].T * weights**power @ defaults[:, :5] / len(weights) for power in (1, 2))
    assert (np.abs(seen - exact) < 4 * np.sqrt((square - seen**2) / len(weights))).all()

    deviation = np.sqrt(pd[:5] * (1 - pd[:5]))
    apart = ~np.eye(5, dtype=bool)
    implied = (exact - np.outer(pd[:5], pd[:5]))[apart].sum() / np.outer(deviation, deviation)[apart].sum()
    assert BookPairs(book, ONE_THREAD).default_correlation(build_model(part, MATRIX)) == pytest.approx(
        implied, abs=3e-4
    )


def test_skipping_and_thinning_give_every_loan_its_own_pd():
    pd = np.geomspace(1e-3, 0.3, 150)
    defaults, _ = by_loan(simulation(Book.of(np.ones(150), pd, 1.0), Part("independence"), [[0.0]], 40_000))
    scores = (defaults.mean(axis=0) - pd) / np.sqrt(pd * (1 - pd) / 40_000)
    assert abs(scores.mean()) < 4 / np.sqrt(150) and stats.kstest(scores, "norm").pvalue > 0.001


def test_the_sector_factors_give_the_published_matrix_of_loans():
    case = CASES["sector-correlation-matrix"]
    model = build_model(GAUSSIAN, np.array(case["inputs"]["sector_matrix"]))
    sector = np.array(case["inputs"]["sector_of_loan"]) - 1
    matrix = model.loadings[sector] @ model.loadings[sector].T + np.diag(model.own[sector] ** 2)
    assert matrix == pytest.approx(np.array(case["recomputed"]["matrix"]), abs=1e-12)
    assert np.linalg.eigvalsh(matrix) == pytest.approx(case["recomputed"]["loan_eigenvalues"], abs=1e-6)


def published_book():
    inputs = CASES["loan-portfolio-gaussian"]["inputs"]
    rating, sector = np.divmod(np.repeat(np.arange(28), np.ravel(inputs["counts_rating_by_sector"])), 4)
    book = Book.of(np.full(500, 1000.0), np.array(inputs["five_year_pd"])[rating], 0.5, sector, 4)
    return replace(book, lgd_sd=np.full(500, 0.2)), inputs["sector_matrix"]


@pytest.mark.parametrize(
    ("name", "part"),
    [("independent", Part("independence")), ("gaussian", GAUSSIAN), ("student6", Part("student", nu=6))],
)
def test_the_published_500_loans(name, part):
    known = CASES[f"loan-portfolio-{name}"]["recomputed"]
    book, matrix = published_book()
    losses = simulation(book, part, matrix, 60_000, levels=(0.99, 0.999)).losses(ONE_THREAD)
    assert book.expected_loss == pytest.approx(known["expected_loss"], rel=1e-12)
    for level, suffix in ((0.99, "99"), (0.999, "999")):
        risk = losses.risk(level)
        for key, value, error in ((f"var_{suffix}", risk.var, risk.var_se), (f"es_{suffix}", risk.es, risk.es_se)):
            assert value == pytest.approx(known[key], abs=4 * np.hypot(error, known["standard_error"][key]))
            assert error < 0.008 * value


def test_tilted_risk_and_contributions_match_an_exact_convolution():
    """Two kinds of loan on one factor: 300 of size 1 at PD 1%, and 40 of size 3 at PD 4%."""
    z = np.linspace(-8, 8, 801)
    small, large = (
        stats.binom.pmf(
            np.arange(count + 1)[:, None], count, special.ndtr((special.ndtri(pd) - 0.2**0.5 * z) / 0.8**0.5)
        )
        for count, pd in ((300, 0.01), (40, 0.04))
    )
    chance = small * stats.norm.pdf(z) * (z[1] - z[0]) @ large.T
    first, second = np.indices(chance.shape)
    loss = first + 3 * second
    var = int(np.searchsorted(np.cumsum(np.bincount(loss.ravel(), chance.ravel())), 0.999))
    on = chance * (loss == var) / chance[loss == var].sum()
    tail = chance * (loss > var) / 0.001
    tail += on * (1 - tail.sum())

    book = Book.of(
        np.repeat([1.0, 3.0], [300, 40]), np.repeat([0.01, 0.04], [300, 40]), 1.0, np.repeat([0, 1], [300, 40]), 2
    )
    run = simulation(book, GAUSSIAN, np.full((2, 2), 0.2), 100_000, levels=(0.999,))
    near = localise(run.losses(ONE_THREAD), 0.999)
    found = run.allocate([near], True, ONE_THREAD)
    assert near.risk.var == pytest.approx(var, abs=1)
    assert near.risk.es == pytest.approx((tail * loss).sum(), abs=4 * near.risk.es_se)
    sectors = found.sectors[0]
    assert sectors.var[0] == pytest.approx((on * first).sum(), abs=4 * sectors.var_se[0])
    assert sectors.es[0] == pytest.approx((tail * first).sum(), abs=4 * sectors.es_se[0])
    assert book.by_sector(found.loans.var) == pytest.approx(sectors.var, rel=1e-11)
    assert (found.loans.var.sum(), found.loans.es.sum()) == pytest.approx((near.risk.var, near.risk.es), rel=1e-11)


@pytest.mark.parametrize("part", [GAUSSIAN, Part("student", nu=5), Part("clayton", theta=0.2)], ids=lambda p: p.label)
def test_reported_errors_match_the_spread_over_many_seeds(part):
    rng = np.random.default_rng(1)
    book = Book.of(rng.lognormal(0, 0.7, 100), rng.uniform(0.002, 0.04, 100), 0.5, np.arange(100) % 2, 2)
    values, errors = [], []
    run = simulation(book, part, MATRIX, 3000, levels=(0.999,))
    for seed in range(150):
        near = localise((again := run.reseeded(seed)).losses(ONE_THREAD), 0.999)
        found, risk = again.allocate([near], True, ONE_THREAD), near.risk
        values.append(
            np.hstack([risk.var, risk.es, *(x for c in (found.sectors[0], found.loans) for x in (c.var, c.es))])
        )
        errors.append(
            np.hstack(
                [risk.var_se, risk.es_se, *(x for c in (found.sectors[0], found.loans) for x in (c.var_se, c.es_se))]
            )
        )
    ratios = np.std(values, axis=0, ddof=1) / np.sqrt(np.square(errors).mean(axis=0))
    # The spread of 150 runs is itself known to 6%.
    assert ratios[:6] == pytest.approx(1.0, abs=0.2)
    assert (ratios[6:106].mean(), ratios[106:].mean()) == pytest.approx((1.0, 1.0), abs=0.05)


def test_figures_do_not_depend_on_the_threads():
    book, matrix = published_book()
    run, found = simulation(book, Part("student", nu=6), matrix, 13_000, levels=(0.99,)), []
    for progress in (ONE_THREAD, Progress(threads=3)):
        near = localise(run.losses(progress), 0.99)
        found.append((near.risk, run.allocate([near], True, progress).loans.var_se.tolist()))
    assert found[0] == found[1]


def test_loans_of_one_obligor_share_its_default_time():
    book = replace(Book.of(np.ones(4), np.array([0.2, 0.2, 0.05, 0.2]), 1.0), obligor=np.array([0, 0, 0, 1]))
    defaults, _ = by_loan(simulation(book, GAUSSIAN, [[0.3]], 50_000))
    assert (defaults[:, 0] == defaults[:, 1]).all() and (defaults[:, 2] <= defaults[:, 0]).all()
    assert (defaults[:, 0] != defaults[:, 3]).any()
    assert defaults.mean(axis=0) == pytest.approx(book.pd, abs=0.007)


@pytest.mark.parametrize("part", [GAUSSIAN, Part("student", nu=4), Part("clayton", theta=0.3)], ids=lambda p: p.label)
def test_tied_recoveries_fatten_the_tail_and_keep_the_expected_loss(part):
    book = replace(Book.of(np.ones(100), np.full(100, 0.03), 0.4), lgd_sd=np.tile([0.0, 0.2], 50))
    free, tied = (
        simulation(book, part, [[0.25]], 30_000, levels=(0.99,), tie=tie).losses(ONE_THREAD) for tie in (0, 1)
    )
    mean, error = tied.mean(tied.ordered)
    assert mean == pytest.approx(book.expected_loss, abs=4 * error)
    assert tied.risk(0.99).es > 1.15 * free.risk(0.99).es


def test_the_two_matchings_give_very_different_tails():
    """At PD 1% and correlation 0.2, an endless book's 99.9% default rate follows from the frailty's gamma
    distribution."""
    pairs = BookPairs(Book.of(np.ones(1000), np.full(1000, 0.01), 1.0), ONE_THREAD)
    rates = {}
    for matching in ("tau", "default_correlation"):
        theta = pairs.model(Part("clayton"), np.array([[0.2]]), matching).theta
        rates[matching] = np.exp(-stats.gamma.ppf(0.001, 1 / theta) * (0.01**-theta - 1))
    assert rates == pytest.approx({"tau": 0.45, "default_correlation": 0.14}, abs=0.01)

    def both(z):
        return special.ndtr((special.ndtri(0.01) - 0.2**0.5 * z) / 0.8**0.5) ** 2 * stats.norm.pdf(z)

    assert clayton(0.01, 0.01, theta) == pytest.approx(integrate.quad(both, -10, 10, epsabs=1e-14)[0], rel=1e-7)


def test_a_book_of_many_pds_and_correlations_is_averaged_closely():
    rng = np.random.default_rng(2)
    pd, size, sector = rng.lognormal(-4.5, 1, 200).clip(0, 0.5), rng.lognormal(0, 1, 200), np.arange(200) % 6
    loading = np.linspace(0.2, 0.7, 6)
    z, weights = np.polynomial.hermite_e.hermegauss(80)
    given = special.ndtr(
        (special.ndtri(pd)[:, None] - loading[sector, None] * z) / np.sqrt(1 - loading[sector, None] ** 2)
    )
    covariance = given * weights / weights.sum() @ given.T - np.outer(pd, pd)
    stake, apart = size * np.sqrt(pd * (1 - pd)), ~np.eye(200, dtype=bool)
    exact = (covariance * np.outer(size, size))[apart].sum() / np.outer(stake, stake)[apart].sum()
    pairs = BookPairs(Book.of(size, pd, 1.0, sector, 6), ONE_THREAD)
    assert pairs.default_correlation(build_model(GAUSSIAN, np.outer(loading, loading))) == pytest.approx(
        exact, rel=2e-3
    )


def test_cancel_stops_a_long_run():
    book, matrix = published_book()
    stop = threading.Event()
    with pytest.raises(Cancelled):
        simulation(book, GAUSSIAN, matrix, 20_000_000).losses(Progress(lambda done: done and stop.set(), stop, 2))
