"""The conditional method against quadrature, against the simulation, and against itself with other seeds."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from core.base.parts import Part
from core.base.progress import Progress
from core.credit.book import Book, Transitions
from core.credit.lgd_nodes import beta_nodes
from core.credit.methods import Plan, solve
from core.credit.models.build import build_model
from core.credit.sectors import two_level_matrix
from core.credit.simulation import Sampling
from core.credit.steps import Steps
from tests.core.credit.support import ONE_THREAD, by_convolution, var_and_es

LEVELS = (0.99, 0.999)
GAUSSIAN = Part("gaussian")


def engine(book, part=GAUSSIAN, rho=0.2, simulate=False, seed=1, progress=ONE_THREAD):
    model = build_model(part, two_level_matrix(len(book.sectors), rho, rho / 2))
    found, why = solve(Steps.of(book).book, model, Plan(simulate, LEVELS, Sampling(60_000, seed, LEVELS)), progress)
    assert not why
    return found


def loans(count, spread=1.0, sectors=3):
    rng = np.random.default_rng(count)
    pd = np.minimum(rng.lognormal(np.log(0.01), 1.0, count), 0.5)
    return Book.of(rng.lognormal(0.0, spread, count), pd, 0.45, rng.integers(0, sectors, count), sectors)


def migrating(book):
    matrix = np.array([[0.9, 0.08, 0.018, 0.002], [0.08, 0.8, 0.1, 0.02], [0.03, 0.17, 0.65, 0.15]])
    grade, values = np.arange(len(book)) % 3, np.tile([1.06, 1.0, 0.85], (len(book), 1))
    moving = {"grade": grade, "values": values, "transitions": Transitions(tuple("ABC"), matrix)}
    return replace(book, pd=matrix[grade, -1], rating=grade, ratings=tuple("ABC"), **moving)


def test_many_equal_loans_have_the_mixed_binomial_quantiles():
    z = np.linspace(-8, 8, 1601)
    p = stats.norm.cdf((stats.norm.ppf(0.01) - np.sqrt(0.2) * z) / np.sqrt(0.8))
    masses = stats.norm.pdf(z) @ stats.binom.pmf(np.arange(3001), 3000, p[:, None]) * (z[1] - z[0])
    for risk in engine(Book.of(np.ones(3000), np.full(3000, 0.01), 1.0)).risks:
        var, es = var_and_es(masses, risk.level)
        assert risk.var == var and risk.es == pytest.approx(es, rel=3e-4)


def test_a_lumpy_book_and_its_contributions_are_those_of_plain_convolution():
    units, pd = np.array([120, 60, *[1, 2, 3] * 20]), np.array([0.002, 0.006, *np.geomspace(0.003, 0.08, 60)])
    found = engine(Book.of(units * 1.0, pd, 1.0))
    masses = by_convolution(units, pd, 0.2)
    var, es = var_and_es(masses, 0.999)
    assert found.risks[-1].var == var and found.risks[-1].es == pytest.approx(es, rel=1e-3)
    shares = found.by_group(np.arange(62), 62, ONE_THREAD, last=True)[0]
    for loan in (0, 1, 40):
        # Its default's part of each mass: the book, less the book in which it is given a loss beyond every other.
        apart = by_convolution(np.where(np.arange(62) == loan, 400, units), pd, 0.2)
        joint = np.append(np.zeros(units[loan]), apart[400:])[: len(masses)]
        inside = (masses[: var + 1].sum() - 0.999) / masses[var]
        assert shares.es[loan] == pytest.approx(
            units[loan] * (joint[var + 1 :].sum() + inside * joint[var]) / 0.001, rel=5e-3
        )
        assert shares.var[loan] == pytest.approx(units[loan] * joint[var] / masses[var], rel=5e-3)


CASES = {
    "student": (loans(1500), Part("student", nu=5.0), 0.2),
    "clayton, in groups": (replace(loans(900, sectors=1), obligor=np.arange(900) // 3), Part("clayton", tau=0.1), 0.2),
    "gumbel": (loans(1500, 0.5), Part("gumbel", tau=0.08, rotation=180), 0.2),
    "independence": (loans(600, 1.5), Part("independence"), 0.2),
    "beta LGDs": (replace(loans(300, 1.5, 1), lgd_sd=np.full(300, 0.3)), GAUSSIAN, 0.5),
    "in default": (replace(loans(400), pd=np.append(1.0, loans(400).pd[1:])), GAUSSIAN, 0.2),
    "migration with very good years": (migrating(loans(600, 0.3, 2)), GAUSSIAN, 0.35),
    "comonotone migration": (migrating(loans(60)), Part("comonotone"), 0.2),
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow
def test_it_agrees_with_the_simulation(case):
    book = CASES[case][0]
    own, drawn = engine(*CASES[case]), engine(*CASES[case], simulate=True)
    for a, b in zip(own.risks, drawn.risks, strict=True):
        assert abs(a.var - b.var) <= 4 * np.hypot(a.var_se, b.var_se) + 1e-9
        assert abs(a.es - b.es) <= 4 * np.hypot(a.es_se, b.es_se) + 1e-9
    larger = (book.exposure > np.median(book.exposure))[Steps.of(book).loan].astype(int)
    a, b = (each.by_group(larger, 2, ONE_THREAD)[-1] for each in (own, drawn))
    assert (np.abs(a.es - b.es) <= 4 * np.hypot(a.es_se, b.es_se) + 1e-9).all()
    assert (a.var.sum(), a.es.sum()) == pytest.approx((own.risks[-1].var, own.risks[-1].es))
    (a, a_se), (b, b_se) = (each.deviation(book.expected_loss) for each in (own, drawn))
    assert abs(a - b) <= 4 * np.hypot(a_se, b_se)


def test_the_stated_error_covers_the_small_obligors_where_too_many_are_large():
    units = np.random.default_rng(3).integers(1, 12, 1200)
    masses = np.ones(1)
    for size in units:
        masses = np.convolve(masses, np.r_[0.985, np.zeros(size - 1), 0.015])[:600]
    for risk in engine(Book.of(units * 1.0, np.full(1200, 0.015), 1.0), rho=0.0).risks:
        var, es = var_and_es(masses, risk.level)
        assert abs(risk.var - var) <= 2 * risk.var_se and abs(risk.es - es) <= 2 * risk.es_se < 0.01 * es


def test_seeds_differ_as_the_errors_say_and_threads_not_at_all():
    book = loans(2000, sectors=6)
    runs = [engine(book, seed=seed) for seed in range(8)]
    values, errors = np.array([(run.risks[-1].var, run.risks[-1].var_se) for run in runs]).T
    assert values.std(ddof=1) < 2 * errors.mean() < 2e-3 * values.mean()
    first, second = (run.by_group(np.arange(2000), 2000, ONE_THREAD, last=True)[0] for run in runs[:2])
    assert np.quantile(np.abs(first.es / second.es - 1), 0.9) < 0.01
    assert engine(book, seed=0, progress=Progress(threads=2)).risks == runs[0].risks


@pytest.mark.parametrize(("a", "b"), [(2.0, 3.0), (0.3, 0.7), (0.5, 1.5), (400.0, 900.0)])
def test_the_nodes_of_a_beta_have_its_moments(a, b):
    nodes, weights = beta_nodes(*(np.array([x]) for x in stats.beta.stats(a, b)), 4)
    assert [(weights * nodes**n).sum() for n in range(8)] == pytest.approx(
        [stats.beta.moment(n, a, b) for n in range(8)]
    )
