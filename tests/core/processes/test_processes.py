import numpy as np
import pytest
from scipy import stats

from core.base.errors import InputError
from core.base.parts import Part
from core.base.progress import Progress
from core.copulas import build_copula
from core.fitting.copula_fit import fit_copula
from core.numerics.arithmetic import Prob
from core.processes.chain import block_errors, chain_memory, chain_paths, lagged_ranks, series_memory
from core.processes.motions import motion_correlation, motion_sd, normal_scores, student_motion
from core.processes.product import MarkovProduct
from tests.core.derivatives.cases import CASES, by, run

POINTS = Prob.of([[0.3, 0.6], [0.8, 0.15], [0.02, 0.03], [0.97, 0.9]])


def copula(family, **values):
    return build_copula(Part(family, **values), 2)


CLAYTON, GUMBEL = copula("clayton", theta=2.0, rotation=90), copula("gumbel", theta=2.5)
INDEPENDENCE, UPPER, LOWER = (copula(key) for key in ("independence", "comonotone", "countermonotone"))


def same(first, second, points=POINTS):
    return first.cdf(points) == pytest.approx(second.cdf(points), rel=1e-7, abs=1e-14)


@pytest.mark.parametrize("other", [CLAYTON, GUMBEL, copula("student", rho=0.6, nu=3.0), LOWER])
def test_independence_is_the_null_element_and_the_upper_bound_the_identity(other):
    assert same(MarkovProduct(INDEPENDENCE, other), INDEPENDENCE) and same(
        MarkovProduct(other, INDEPENDENCE), INDEPENDENCE
    )
    assert same(MarkovProduct(UPPER, other), other) and same(MarkovProduct(other, UPPER), other)


def test_the_lower_bound_reflects():
    assert same(MarkovProduct(LOWER, LOWER), UPPER)
    assert same(MarkovProduct(LOWER, GUMBEL), copula("gumbel", theta=2.5, rotation=90))
    assert same(MarkovProduct(GUMBEL, LOWER), copula("gumbel", theta=2.5, rotation=270))


def test_the_product_is_associative_but_not_commutative():
    a, b, c = CLAYTON, copula("gaussian", rho=0.8), copula("clayton", theta=3.0)
    assert same(MarkovProduct(MarkovProduct(a, b), c), MarkovProduct(a, MarkovProduct(b, c)), POINTS[:2])
    assert np.abs(MarkovProduct(a, c).cdf(POINTS) - MarkovProduct(c, a).cdf(POINTS)).max() > 0.003


def test_the_product_distributes_over_mixtures():
    parts = [{"family": "gumbel", "theta": 2.5, "weight": 0.3}, {"family": "comonotone", "weight": 0.7}]
    mixture = copula("mixture", components=parts)
    for order in (1, -1):
        whole, part = (MarkovProduct(*[each, CLAYTON][::order]).cdf(POINTS) for each in (mixture, GUMBEL))
        assert whole == pytest.approx(0.3 * part + 0.7 * CLAYTON.cdf(POINTS), rel=1e-7)


def test_the_product_is_a_copula_with_the_known_closed_forms():
    assert same(MarkovProduct(copula("fgm", theta=0.9), copula("fgm", theta=-0.6)), copula("fgm", theta=-0.18))
    product, known = (
        MarkovProduct(copula("gaussian", rho=0.8), copula("gaussian", rho=0.5)),
        copula("gaussian", rho=0.4),
    )
    far = Prob.of([[1e-12, 1e-9]])
    assert product.cdf(far) == pytest.approx(known.cdf(far), rel=1e-7, abs=0)
    assert product.survival(far.flip()) == pytest.approx(known.cdf(far), rel=1e-7, abs=0)
    assert product.spearman_rho() == pytest.approx(6 / np.pi * np.arcsin(0.2), abs=1e-9)
    mixed, edge = MarkovProduct(CLAYTON, GUMBEL), Prob.of([[0.3, 1 - 1e-13], [1 - 1e-13, 0.8]])
    assert mixed.cdf(edge) == pytest.approx([0.3, 0.8])
    sample = mixed.sample(20_000, np.random.default_rng(1)).p
    assert (sample[:, None] <= POINTS.p).all(axis=2).mean(axis=0) == pytest.approx(mixed.cdf(POINTS), abs=0.012)


@pytest.mark.parametrize("reversion", [0.0, 0.25, -0.4])
def test_the_motions_obey_chapman_and_kolmogorov(reversion):
    def between(s, t):
        return copula("gaussian", rho=float(motion_correlation(s, t, reversion)))

    assert same(MarkovProduct(between(1, 2), between(2, 5)), between(1, 5))


def test_the_copulas_of_the_motions():
    rows = by(run("process", topic="motions", start=1, end=3, reversions=[0.25, 1e-9, 50, -10]).tables["motions"])
    rhos = [row["rho"] for row in rows.values()]
    assert rhos == pytest.approx([np.sqrt(1 / 3), 0.431652, np.sqrt(1 / 3), 0, 1], abs=1e-6)
    assert rows["brownian"]["spearman"] == pytest.approx(6 / np.pi * np.arcsin(np.sqrt(1 / 12)))


def test_paths_have_the_right_laws():
    times, draws = np.array([0.5, 1.0, 3.0]), np.random.default_rng(1).standard_normal((3, 50_000))
    reverting = normal_scores(times, 0.25, draws) * motion_sd(times, 0.25)[:, None]
    assert np.cov(reverting)[1, 2] == pytest.approx(np.exp(-0.5) * (1 - np.exp(-0.5)) / 0.5, abs=0.02)
    student = student_motion(normal_scores(times, 0.0, draws), times[:, None], 8.0)
    assert student.var(axis=1) == pytest.approx(times, rel=0.04)
    assert stats.kstest(student[2], stats.t(8, scale=1.5).cdf).pvalue > 0.01


def test_the_published_knock_out_call():
    case, result = CASES["knock-out-call"], run("process", topic="knock_out")
    rows, bins = by(result.tables["knock_out"]), result.tables["payoffs"]
    assert list(rows) == ["brownian", "student_10", "student_4"]
    for key, row in rows.items():
        expected = list(case["recomputed"][key].values())
        assert [row["price"], row["survival"], row["pays"]] == pytest.approx(expected, rel=case["tolerance"])
        own = bins.where(bins["model"] == key)
        assert own["probability"].sum() == pytest.approx(1)
        assert own["probability"] @ (own["low"] + own["high"]) / 2 == pytest.approx(row["price"], rel=2e-3)


@pytest.mark.parametrize("dates", [1, 12])
def test_with_barriers_out_of_reach_it_is_the_black_scholes_call(dates):
    written = {"lower": 0, "upper": 1e5, "drift": 0.05, "rate": 0.05, "dates": dates, "nu": []}
    expected = 100 * stats.norm.cdf(0.35) - 100 * np.exp(-0.05) * stats.norm.cdf(0.15)
    assert run("process", **written).tables["knock_out"]["price"][0] == pytest.approx(expected, rel=1e-7)


def test_a_gaussian_chain_forgets_like_an_autoregression():
    memory = chain_memory(copula("gaussian", rho=0.8), 10, Progress())
    assert memory.spearman == pytest.approx(6 / np.pi * np.arcsin(0.8 ** np.arange(1, 11) / 2), abs=1.5e-3)
    both = stats.multivariate_normal(cov=[[1, 0.64], [0.64, 1]]).cdf(stats.norm.ppf([0.05, 0.05]))
    assert memory.lower[1] == pytest.approx(both / 0.05, abs=2e-3)


def test_a_fit_recovers_the_chain_that_made_the_series():
    x = stats.expon.ppf(
        chain_paths(copula("clayton", theta=1.0), 4000, 1, np.random.default_rng(2), Progress()).p[:, 0]
    )
    u = lagged_ranks(x, 1)
    fit = fit_copula(Part("clayton"), u, Progress())
    error = block_errors(fit, u, 30, 1, Progress())["theta"]
    assert fit.numbers["theta"] == pytest.approx(1.0, abs=3 * error) and 0.04 < error < 0.2
    assert series_memory(x, 1, 3).spearman == pytest.approx(chain_memory(fit.copula, 3, Progress()).spearman, abs=0.05)
    assert series_memory(x, 2, 1).spearman[0] == series_memory(x, 1, 2).spearman[1]


@pytest.mark.parametrize(
    ("written", "message"),
    [
        ({"lower": 120, "upper": 80}, r"wrong order: the lower \(120\) must be below the upper \(80\)"),
        ({"spot": 130}, "already knocked out"),
        ({"strike": 125}, "can never pay"),
        ({"upper": 1e9}, "price does not exist"),
        ({"nu": [2]}, "nu: 2 is out of range"),
        ({"topic": "motions", "start": 5, "end": 5}, "must come before"),
        ({"topic": "chain"}, "Give rho"),
    ],
)
def test_bad_input_is_explained(written, message):
    with pytest.raises(InputError, match=message):
        run("process", **written)
