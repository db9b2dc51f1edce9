import itertools

import numpy as np
import pytest
from scipy import integrate, stats

from core.analyses.basket.settings import BasketSettings
from core.analyses.known_answers.published.cases import published_cases
from core.base.errors import InputError
from core.base.parts import Part
from core.base.progress import Progress
from core.copulas import COPULAS, build_copula
from core.copulas.build import typed_part
from core.derivatives.closed_forms import margrabe, stulz
from core.derivatives.formula import Formula
from core.derivatives.scenarios import mean_payoffs
from core.margins import build_margin
from core.report.settings import setting_rows
from tests.core.derivatives.cases import CASES, by, run

PAIR = {
    "variables": ["A", "B"],
    "copula": {"family": "gaussian", "rho": 0.4},
    "spots": {"B": 95},
    "volatilities": {"B": 0.35},
    "yields": {"A": 0.02},
    "rate": 0.04,
    "maturity": 2,
    "points": 5,
    "families": [],
    "scenarios": 20_000,
}


def tranche_settings(name):
    case = published_cases()[name]
    left_to_the_test = ("kind", "points", "matrices", "scenarios")
    return {key: value for key, value in case.recipe.analyses(case)[""].items() if key not in left_to_the_test}


@pytest.mark.parametrize("name", [name for name in CASES if name.startswith("tranche")])
def test_the_published_tranches(name):
    case, written = CASES[name], tranche_settings(name)
    text = run("basket", **written, points=5, matrices=0, scenarios=1000).parts["payoff"]
    rhos = [*case["inputs"]["constant_rho"], case["inputs"]["full_matrix"]]
    copulas = [build_copula(Part("gaussian", rho=rho), 4) for rho in rhos]
    margins = [build_margin(Part.read(part)) for part in written["margins"].values()]
    means = mean_payoffs(Formula(text, written["variables"]), copulas, margins, 300_000, 1, Progress(threads=1))
    expected = [*case["recomputed"]["npv_constant_rho"], case["recomputed"]["npv_full_matrix"]]
    assert (np.abs(means.values - expected) < case["tolerance"] + 4 * means.errors).all()


def test_both_fallacies_show_on_the_published_tranches():
    second = by(run("basket", **tranche_settings("tranche-sigma2"), matrices=0).tables["findings"], "topic")
    assert second["single"]["title"] == "One correlation is not conservative"
    assert "shows" in second["fallacy_1"]["title"] and "The full matrix gives 16." in second["fallacy_1"]["text"]
    written = tranche_settings("tranche-sigma1") | {"matrices": 0, "position": "bought"}
    first = by(run("basket", **written).tables["findings"], "topic")
    assert first["single"]["title"] == "One correlation is conservative"
    assert first["fallacy_1"]["title"] == "Fallacy 1 does not show"
    assert "rises from ρ = 0 to 1. The full matrix has no correlation above 0.80" in first["fallacy_2"]["text"]


def test_no_second_fallacy_is_claimed_for_a_payoff_that_is_monotone_in_concordance():
    result = run("basket", variables=list("ABC"), copula={"family": "gaussian", "rho": 0.3}, scenarios=20_000)
    assert by(result.tables["findings"], "topic")["fallacy_2"]["title"] == "Fallacy 2 does not show"
    assert len(result.tables["matrices"]) == 50 and np.ptp(result.tables["matrices"]["parameter"]) > 0.8


def by_quadrature(payoff, forwards, deviations, rho):
    z = np.linspace(-8, 8, 801)
    first, second = z[:, None], rho * z[:, None] + np.sqrt(1 - rho**2) * z
    x, y = (f * np.exp(s * w - s * s / 2) for f, s, w in zip(forwards, deviations, (first, second), strict=True))
    return integrate.trapezoid(integrate.trapezoid(payoff(x, y) * stats.norm.pdf(z), z) * stats.norm.pdf(z), z)


@pytest.mark.parametrize("rho", [-1.0, -0.6, 0.5, 1.0])
def test_the_closed_forms_match_quadrature(rho):
    model = ((105.0, 98.0), (0.25, 0.4), rho)
    assert margrabe(*model) == pytest.approx(by_quadrature(lambda x, y: np.maximum(x - y, 0), *model), abs=2e-3)
    for best, sign in itertools.product((True, False), (1, -1)):
        pick = np.maximum if best else np.minimum
        expected = by_quadrature(lambda x, y, pick=pick, sign=sign: np.maximum(sign * (pick(x, y) - 100), 0), *model)
        assert stulz(*model, 100.0, best, sign > 0) == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize("option", ["call", "put"])
@pytest.mark.parametrize(("payoff", "strike"), [("spread", 0), ("best_of", 105), ("worst_of", 90)])
def test_the_price_curve_matches_margrabe_and_stulz(payoff, strike, option):
    result = run("basket", **PAIR | {"scenarios": 100_000}, payoff=payoff, strike=strike, option=option)
    for table in (result.tables["curve"], result.tables["prices"]):
        assert (np.abs(table["price"] - table["exact"]) <= 4 * table["price_se"] + 1e-4).all()


def test_black_scholes_margins_have_the_forward_as_their_mean():
    model = by(run("basket", **PAIR, payoff="formula", formula="A").tables["prices"])["gaussian"]
    assert model["price"] == pytest.approx(100 * np.exp(-0.02 * 2), abs=4 * model["price_se"])


def test_a_digital_put_is_the_copula_and_the_families_share_its_tau():
    normal = {"family": "normal", "mu": 0, "sigma": 1}
    written = {"variables": ["A", "B"], "copula": {"family": "clayton", "theta": 2}, "margin": normal, "points": 5}
    result = run("basket", **written, payoff="digital", option="put", strike=-1)
    prices, u = by(result.tables["prices"]), stats.norm.cdf(-1)
    expected = {"clayton": (2 / u**2 - 1) ** -0.5, "gumbel": u ** np.sqrt(2), "independence": u * u, "comonotone": u}
    for key, value in expected.items():
        assert prices[key]["price"] == pytest.approx(value, abs=4 * prices[key]["price_se"])
    assert [prices[key]["tau"] for key in ("gaussian", "student", "frank")] == pytest.approx([0.5] * 3)
    assert prices["countermonotone"]["price"] == 0
    assert "high end is conservative for a seller" in result.tables["findings"]["text"][0]


def test_the_standard_errors_match_the_scatter_across_seeds():
    rows = [run("basket", **PAIR | {"scenarios": 1000}, seed=seed).tables["curve"].rows()[3] for seed in range(40)]
    for key in ("price", "change"):
        scatter = np.std([row[key] for row in rows], ddof=1)
        assert scatter == pytest.approx(np.mean([row[f"{key}_se"] for row in rows]), rel=0.3)


def test_a_report_lists_the_values_in_force_and_no_others():
    model = {row["item"]: row["value"] for row in run("basket", **PAIR).tables["model"].rows()}
    assert model["A"] == "Spot 100, volatility 20%, yield 2%" and model["rho"] == "0.4"
    assert model["Payoff"] == "max(0.5*A + 0.5*B - 97.5, 0)"
    labels = [label for label, _ in setting_rows(BasketSettings.read(PAIR))]
    assert "Option" in labels and "Attachment" not in labels


def test_a_basket_has_equal_weights_and_an_empty_one_has_none():
    settings = BasketSettings(payoff="basket")
    assert list(settings.weights_of(["A", "B"])) == [0.5, 0.5] and list(settings.weights_of([])) == []


def test_threads_do_not_change_a_digit():
    one, two = (run("basket", threads, **PAIR | {"scenarios": 50_000}) for threads in (1, 2))
    assert one.tables["curve"].rows() == two.tables["curve"].rows()


@pytest.mark.parametrize("family", [f for f in COPULAS if not (f.nonparametric or f.moving)], ids=lambda f: f.key)
def test_every_family_prices_a_basket_between_the_bounds(family):
    names = ["A", "B"] if family.max_dimension == 2 else ["A", "B", "C"]
    copula = typed_part(Part(family.key), len(names))
    result = run("basket", variables=names, copula=copula, points=5, matrices=2, scenarios=2000)
    top = result.tables["prices"].rows()[0 if family.key == "comonotone" else -1]
    assert 0 < result.tables["curve"]["price"].min() < result.tables["curve"]["price"].max() < top["price"] + 1.5


def test_a_mean_that_rests_on_unseen_events_is_flagged():
    assert not run("basket", **PAIR).notices
    assert "too rare for 20,000 scenarios" in run("basket", **PAIR | {"volatilities": {"A": 2.0}}).notices[0].text


def test_infinite_variance_leaves_no_standard_error():
    written = PAIR | {"spots": {}, "volatilities": {}, "margin": {"family": "student", "mu": 0, "sigma": 1, "nu": 1.8}}
    result = run("basket", **written)
    assert np.isnan(result.tables["prices"]["price_se"]).all() and "infinite variance" in result.notices[0].text


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"payoff": "formula", "formula": "A + Z"}, 'Formula: Unknown name "Z"'),
        ({"payoff": "tranche", "loss": "A + Z"}, 'Loss: Unknown name "Z".*character 5'),
        ({"payoff": "tranche", "attachment": 5, "detachment": 5}, "must be below the detachment"),
        ({"weights": {"A": 0, "B": 0}}, "weight that is not zero"),
        ({"spots": {"Z": 1}}, 'spots: Unknown variable "Z"'),
        ({"margin": {"family": "student", "mu": 0, "sigma": 1, "nu": 1}}, "price does not exist"),
        ({"variables": ["A"]}, "from 2 to 50 variables"),
    ],
)
def test_bad_input_is_explained(changes, message):
    with pytest.raises(InputError, match=message):
        run("basket", **PAIR | changes)
