"""One cell's annual loss, against closed forms and published figures."""

import json
import math

import mpmath
import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

from core.analyses.known_answers.published.cases import published_numbers
from core.base.errors import InputError
from core.base.parts import Part
from core.margins.counts import NegativeBinomial, Poisson
from core.numerics.arithmetic import Prob
from core.operational.cell import Cell
from core.operational.compound import Compound
from core.operational.cross_checks import panjer_var, simulated_var, single_loss_var
from core.operational.frequencies import Binomial
from core.operational.grids import CompoundLoss, grid_risk
from core.operational.severities import GPD, SEVERITIES, Empirical, Exponential, Gamma, Lognormal, Pareto
from tests.core.operational.support import QUIET, cell
from tests.support import REFERENCE

KNOWN = json.loads((REFERENCE / "operational.json").read_text()) | published_numbers()
TAIL = {"splice": 30.0, "tail_share": 0.1, "tail_sigma": 20.0, "xi": 0.4}
SIZES = [1.0, 2.0, 2.0, 7.5, 28.0]
LAWS = [
    Part("lognormal", mu=2.0, sigma=1.5),
    Part("weibull", shape=0.4, scale=5.0),
    Part("weibull", shape=30.0, scale=5.0),
    Part("gamma", shape=0.3, scale=40.0),
    Part("exponential", mean=9.0),
    *(Part("log_logistic", shape=shape, scale=8.0) for shape in (0.5, 1.0, 2.5)),
    *(Part("gpd", sigma=6.0, xi=xi, location=2.0) for xi in (-0.3, 0.0, 0.6, 1.0, 1.7)),
    Part("pareto", alpha=1.4, scale=3.0),
    Part("empirical", observations=SIZES),
    Part("lognormal_gpd", mu=2.0, sigma=1.0, **TAIL),
    Part("weibull_gpd", shape=0.8, scale=9.0, **TAIL),
    Part("empirical_gpd", observations=SIZES, **TAIL),
]


def risk(one, level=0.999):
    return grid_risk(Compound((one,)), level, QUIET)


def gamma_sums(counts, shape, level):
    """VaR and ES where n losses add up to a gamma variable of shape n × `shape`."""
    n = np.arange(max(counts.ppf(1e-15), 1), counts.isf(1e-15) + 2)
    chances, order = counts.pmf(n), n * shape
    var = optimize.brentq(lambda x: chances @ special.gammaincc(order, x) - (1 - level), 1e-9, 1e7, rtol=1e-12)
    return var, chances @ (order * special.gammaincc(order + 1, var)) / (1 - level)


def test_every_severity_is_tried():
    assert {part.family for part in LAWS} == {family.key for family in SEVERITIES}


@pytest.mark.parametrize("part", LAWS, ids=str)
def test_layers_are_the_integral_of_the_survival_function(part):
    distribution, edges = SEVERITIES.build(part), np.array([0.0, 0.5, 2.0, 3.0, 7.5, 22.0, 30.0, 90.0, 1e4])

    def beyond(x):
        return distribution.cdf(np.array([x])).q[0]

    expected = [integrate.quad(beyond, *edges[i : i + 2], points=[1, 5, 28, 300])[0] for i in range(len(edges) - 1)]
    assert distribution.layers(edges) == pytest.approx(expected, rel=1e-7, abs=1e-11)
    assert distribution.layers(edges[5:]) == pytest.approx(expected[5:], rel=1e-7, abs=1e-11)
    assert math.isinf(distribution.layers(np.array([0.0, math.inf]))[0]) == (distribution.tail_index(True) <= 1)
    if not distribution.has_atoms:
        tails = np.array([0.9, 0.3, 0.05, 1e-6])
        assert distribution.cdf(distribution.quantile(Prob.of(tails).flip())).q == pytest.approx(tails, rel=1e-8)


def test_a_layer_far_above_nearly_all_losses_keeps_its_digits():
    with mpmath.workdps(40):
        expected = mpmath.quad(lambda x: mpmath.ncdf(-(mpmath.log(x) + 20) / 2), [1, 1.01])
    assert Lognormal(mu=-20.0, sigma=2.0).layers(np.array([1.0, 1.01]))[0] == pytest.approx(expected, rel=1e-9, abs=0)


def test_the_compound_loss_of_jouanin_riboulet_and_roncalli():
    case, one = KNOWN["compound-poisson-lognormal"]["recomputed"], cell(50.0, 8.0, 2.2)
    assert one.mean == pytest.approx(case["mean"], rel=1e-6)
    for level, known in zip((0.99, 0.999), case["car"], strict=True):
        found = risk(one, level)
        assert abs(found.var - known) <= found.var_se <= 1e-4 * known


@pytest.mark.parametrize(
    ("key", "one"),
    [
        ("compound_poisson50_lognormal_8_2.2", cell(50.0, 8.0, 2.2)),
        ("danish_compound_poisson_lognormal", cell(197.0, 0.7869501, 0.7165545)),
        (
            "danish_compound_negative_binomial_lognormal",
            Cell(NegativeBinomial(mean=197.0, size=55.46583), Lognormal(mu=0.7869501, sigma=0.7165545)),
        ),
    ],
)
def test_quantiles_agree_with_actuar_and_a_fine_transform(key, one):
    case = KNOWN[key]
    found = [risk(one, level).var for level in case["levels"]]
    assert found == pytest.approx(case["values"]["quantiles"], rel=1e-3)
    assert found == pytest.approx(case["info"]["quantiles_fine_fft"], rel=5e-5)
    table = CompoundLoss(Compound((one,)), QUIET)
    assert table.quantile(Prob.of(case["levels"])) == pytest.approx(found, rel=1e-4)


@pytest.mark.parametrize(
    ("distribution", "counts"),
    [
        *((Poisson(mean=mean), stats.poisson(mean)) for mean in (0.01, 1.0, 1000.0, 100_000.0)),
        (NegativeBinomial(mean=300.0, size=1.5), stats.nbinom(1.5, 1.5 / 301.5)),
        (Binomial(30.0, 40.0), stats.binom(40, 0.75)),
    ],
    ids=lambda each: str(each.whole()) if hasattr(each, "whole") else "",
)
@pytest.mark.parametrize("level", [0.995, 0.999999])
def test_gamma_losses_meet_their_exact_sum_within_the_reported_error(distribution, counts, level):
    var, es = gamma_sums(counts, 0.7, level)
    found = risk(Cell(distribution, Gamma(shape=0.7, scale=1.0)), level)
    assert abs(found.var - var) <= found.var_se + 1e-6 * var <= 1e-4 * var
    assert abs(found.es - es) <= found.es_se + 1e-6 * es <= 1e-4 * es


def test_a_thousand_losses_a_year_do_not_underflow_either_method():
    one = Cell(Poisson(mean=1000.0), Exponential(mean=1.0))
    assert (one.mean, risk(one).var) == pytest.approx((1000.0, 1142.46), abs=0.005)
    var, error = panjer_var(one, 0.999, 1142.46, QUIET)
    assert abs(var - 1142.46) < error < 2


class Levy(Lognormal):
    """The stable distribution of index ½: n losses add up to n² times one."""

    def cdf(self, x):
        return Prob.of(special.erf(np.sqrt(0.5 / np.maximum(x, 1e-300)))).flip()

    def quantile(self, u):
        return 0.5 / special.erfinv(u.q) ** 2

    def tail_index(self, upper):
        return 0.5

    def integral(self, x, upper):
        return x * self.cdf(x).q + np.sqrt(2 * x / np.pi) * np.exp(-0.5 / x) - self.cdf(x).p


@pytest.mark.parametrize("mean", [0.01, 20.0, 100_000.0])
def test_a_tail_with_no_mean_neither_wraps_round_nor_gives_an_es(mean):
    n = np.arange(1, stats.poisson.isf(1e-15, mean) + 2)
    chances = stats.poisson.pmf(n, mean)
    exact = optimize.brentq(lambda t: chances @ special.erf(n / np.sqrt(2 * np.exp(t))) - 1e-3, 0, 60, xtol=1e-10)
    found = risk(Cell(Poisson(mean=mean), Levy()))
    assert found.var == pytest.approx(math.exp(exact), rel=2e-5)
    assert math.isinf(found.es) and math.isnan(found.es_se)


def test_a_level_under_the_chance_of_no_loss_has_no_capital():
    found = risk(cell(0.0005, 0.0, 1.0))
    assert (found.var, found.es) == (0.0, pytest.approx(0.5 * math.exp(0.5)))


def test_atoms_are_placed_to_the_reported_error():
    found = risk(Cell(Poisson(mean=3.0), Empirical([7.0])))
    assert abs(found.var - 7 * stats.poisson.ppf(0.999, 3)) <= found.var_se < 1e-4 * found.var


@pytest.mark.parametrize(
    "terms",
    [{"cap": 40.0}, {"deductible": 5.0, "limit": 30.0}, {"deductible": 9.0, "limit": math.inf}, {"limit": 12.0},
     {"floor": 4.0, "cap": 90.0, "deductible": 2.0, "limit": 20.0}],
    ids=str,
)  # fmt: skip
def test_cap_and_insurance_act_on_each_loss(terms):
    rng, years = np.random.default_rng(3), 200_000
    gross = stats.lomax(1.6, scale=16.0).rvs(years * 4, rng)
    gross = np.minimum(gross[gross >= terms.get("floor", 0)], terms.get("cap", np.inf))
    net = gross - np.clip(gross - terms.get("deductible", 0), 0, terms.get("limit", 0))
    year = np.repeat(np.arange(years), rng.poisson(2.0, years))
    totals = np.bincount(year, net[: len(year)], years)
    one = Cell(Poisson(mean=2.0), GPD(sigma=10.0, xi=0.625), **terms)
    assert np.mean(totals > risk(one, 0.95).var) == pytest.approx(0.05, abs=0.002)
    assert 1 - Compound((one,)).positive == pytest.approx(np.mean(totals == 0), abs=0.004)
    if "cap" in terms or math.isinf(terms["limit"]):
        assert one.mean == pytest.approx(totals.mean(), rel=0.01)


def test_full_cover_leaves_nothing():
    one = Cell(Poisson(mean=2.0), Pareto(0.8, 1.0), limit=math.inf)
    assert (one.mean, risk(one).var, risk(one).es) == (0, 0, 0)
    assert not CompoundLoss(Compound((one,)), QUIET).values.any()


@pytest.mark.parametrize("distribution", [Poisson(mean=5.0), NegativeBinomial(mean=5.0, size=2.0), Binomial(5.0, 20.0)])
def test_the_cross_checks_agree_with_the_transform(distribution):
    one = Cell(distribution, Lognormal(mu=8.0, sigma=2.2), floor=500.0)
    var = risk(one).var
    assert panjer_var(one, 0.999, var, QUIET)[0] == pytest.approx(var, rel=2e-5)
    simulated, error = simulated_var(one, 0.999, 200_000, 1, QUIET)
    assert abs(simulated - var) < 3 * error
    assert single_loss_var(one, 0.999)[0] == pytest.approx(var, rel=0.01)


def test_simulating_every_loss_is_refused_where_it_would_take_too_long():
    with pytest.raises(InputError, match="Too few years"):
        simulated_var(cell(1e5, 0.0, 1.0), 0.999, 1_000_000, 1, QUIET)
