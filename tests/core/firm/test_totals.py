"""Sums of risks against closed forms, published bounds and plain NumPy sampling."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cotail
from core.base.parts import Part
from core.base.progress import Progress
from core.firm import curves
from core.firm.periods import sum_of_periods
from core.margins import build_margin
from core.risk.bounds import var_bounds
from core.risk.closed_forms import GpdLoss
from tests.support import analyse

RHO = np.array([[1.0, 0.5, 0.2], [0.5, 1.0, 0.2], [0.2, 0.2, 1.0]])
SIGMAS = np.array([32.0, 27.0, 43.0])


def typed(*margins):
    return {f"R{place}": {"margin": margin} for place, margin in enumerate(margins)}


def curve(family, **values):
    return curves.from_margin(build_margin(Part(family, **values)))


def rows(result, table, model):
    own = result.tables[table]
    return own[own["model"] == model]


@pytest.mark.parametrize("nu", [None, 5.0, 2.5])
def test_elliptical_risks_add_up_as_their_closed_form_says(nu):
    """McNeil, Frey and Embrechts (2005), 2.2.4 and 6.3.2: all figures are multiples of √(σ′Rσ), shared by σᵢ(Rσ)ᵢ."""
    shape = {"family": "student", "nu": nu} if nu else {"family": "normal"}
    risks = typed(*({**shape, "mu": 3.0, "sigma": sigma} for sigma in SIGMAS))
    copula = {"family": "student", "nu": nu} if nu else {"family": "gaussian"}
    result = analyse("firm_capital", risks=risks, copulas=[copula], correlation=RHO.tolist(), scenarios=200_000)
    law, spread = stats.t(nu) if nu else stats.norm(), np.sqrt(SIGMAS @ RHO @ SIGMAS)
    z = law.ppf(0.999)
    es = law.pdf(z) / 0.001 * ((nu + z * z) / (nu - 1) if nu else 1.0)
    own, parts = rows(result, "risk", copula["family"]).iloc[0], rows(result, "allocation", copula["family"])
    assert own["var_se"] < 0.004 * own["var"] and own["expected_loss"] == pytest.approx(9.0, abs=1e-6)
    assert own["capital"] == pytest.approx(z * spread, abs=3.5 * own["var_se"])
    assert own["es"] == pytest.approx(9.0 + es * spread, abs=3.5 * own["es_se"])
    shares = SIGMAS * (RHO @ SIGMAS) / spread
    for key, multiple in (("var", z), ("es", es)):
        assert (np.abs(parts[key] - 3.0 - multiple * shares) < 4 * parts[f"{key}_se"]).all()
        assert parts[key].sum() == pytest.approx(own[key], rel=1e-12)
    assert rows(result, "risk", "variance_covariance")["capital"].item() == pytest.approx(z * spread, rel=2e-5)
    assert rows(result, "risk", "sum")["es"].item() == pytest.approx(9.0 + es * SIGMAS.sum(), rel=1e-4)
    assert list(rows(result, "allocation", "variance_covariance")["capital"]) == pytest.approx(z * shares, rel=2e-5)


def frailty_draws(family, theta, count, rng):
    """Marshall and Olkin's algorithm, with SciPy's gamma and Lévy variables."""
    exponential = rng.exponential(size=(count, 3))
    if family == "clayton":
        return (1.0 + exponential / rng.gamma(1.0 / theta, size=(count, 1))) ** (-1.0 / theta)
    return np.exp(-np.sqrt(exponential / stats.levy(scale=0.5).rvs((count, 1), random_state=rng)))


@pytest.mark.parametrize(("family", "rotation"), [("gumbel", 0), ("gumbel", 180), ("clayton", 0), ("clayton", 180)])
def test_archimedean_sums_agree_with_plain_sampling(family, rotation):
    u = frailty_draws(family, 2.0, 1_000_000, np.random.default_rng(5))
    losses = -np.log(u if rotation else 1.0 - u) * [1.0, 2.0, 3.0]
    var = np.quantile(losses.sum(axis=1), 0.99)
    beyond = losses[losses.sum(axis=1) > var]
    risks = typed(*({"family": "gpd", "sigma": sigma, "xi": 0.0} for sigma in (1.0, 2.0, 3.0)))
    copula = {"family": family, "theta": 2.0, "rotation": rotation, "name": "c"}
    result = analyse("firm_capital", risks=risks, copulas=[copula], levels=[0.99], scenarios=100_000)
    assert rows(result, "risk", "c")["var"].item() == pytest.approx(var, rel=0.008)
    assert list(rows(result, "allocation", "c")["es"]) == pytest.approx(beyond.mean(axis=0), rel=0.015)
    assert list(result.tables["bad_years"]["median"]) == pytest.approx(np.median(beyond, axis=0), rel=0.03)


def test_the_reported_error_is_the_spread_over_seeds_even_with_no_variance():
    risks = typed(*[{"family": "gpd", "sigma": 1.0, "xi": 0.7}] * 3)
    runs = [analyse("firm_capital", risks=risks, correlation=0.3, scenarios=10_000, seed=seed) for seed in range(30)]
    found = pd.concat(rows(each, "risk", "gaussian") for each in runs)
    for key in ("var", "es"):
        assert 0.65 < found[key].std() / found[f"{key}_se"].mean() < 1.4


@pytest.mark.parametrize("periods", [1, 12])
@pytest.mark.slow
def test_the_error_of_the_total_holds_that_of_a_sampled_source(periods):
    found = []
    for seed in range(25):
        losses = pd.DataFrame({"loss": np.random.default_rng(seed).gamma(2.0, 10.0, 4000)})
        risks = {"A": {"data": "d", "periods": periods}, "B": {"margin": {"family": "normal", "mu": 0, "sigma": 9}}}
        study = cotail.Study()
        study.add_data("d", losses)
        study.add_analysis(
            "a",
            "firm_capital",
            risks=risks,
            correlation=0.4,
            levels=[0.99],
            scenarios=25_000,
            seed=seed,
            own_funds=100 + 8 * periods,
        )
        result = study.run(1)["a"]
        own = rows(result, "allocation", "gaussian").iloc[[1]][["capital", "capital_se"]].add_prefix("other_")
        found.append(
            rows(result, "risk", "gaussian")
            .join(own.reset_index())
            .join(result.tables["headroom"].filter(like="chance"))
        )
    found = pd.concat(found)
    for key in ("var", "capital", "es", "other_capital", "headroom_chance", "ruin_chance"):
        assert 0.65 < found[key].std() / found[f"{key}_se"].mean() < 1.45


@pytest.mark.parametrize(
    ("one", "periods", "exact"),
    [
        (curve("normal", mu=0.1, sigma=2.0), 250, stats.norm(25.0, 2.0 * np.sqrt(250))),
        (curve("gpd", sigma=3.0, xi=0.0), 4, stats.gamma(4, scale=3.0)),
        (curve("student", mu=0.0, sigma=1.0, nu=1.0), 10, stats.cauchy(scale=10.0)),
    ],
)
def test_a_sum_of_periods_is_the_convolution(one, periods, exact):
    tails = np.array([0.2, 0.01, 1e-3, 1e-5, 1e-8])
    assert sum_of_periods(one, periods, Progress()).upper_quantile(tails) == pytest.approx(exact.isf(tails), rel=2e-3)


def test_a_stored_table_keeps_its_far_tail_through_its_es():
    exact = GpdLoss(0.0, 1.0, 0.6, 1.0)
    kept = curves.from_table(exact.tabulated([exact.risk(0.99)]))
    assert kept.risk(0.9997).es == pytest.approx(exact.risk(0.9997).es, rel=1e-3)
    assert kept.mean == pytest.approx(1 / 0.4, rel=1e-3)


def test_two_quantiles_make_a_normal():
    made = curves.from_quantiles([(0.001, 10.0 - 4.0 * stats.norm.ppf(0.999)), (0.5, 10.0)])
    assert (made.mean, made.risk(0.99).es) == pytest.approx((10.0, stats.norm(10, 4).expect(lb=19.30539) / 0.01), 1e-4)


@pytest.mark.parametrize(
    ("count", "level", "best", "worst"), [(8, 0.99, 9.0, 141.67), (8, 0.999, 30.62, 465.29), (56, 0.99, 45.82, 1053.95)]
)
def test_bounds_for_pareto_risks(count, level, best, worst):
    """The dual bound of Embrechts, Puccetti and Rüschendorf (2013), and the larger of q and d·E(X | X ≤ q)."""
    found = var_bounds([curve("gpd", sigma=0.5, xi=0.5)] * count, level, Progress())
    assert found == pytest.approx((best, worst), rel=2e-3)


def test_bounds_for_two_risks_are_those_of_makarov():
    u = np.linspace(1e-9, 1 - 1e-9, 400_001)
    first, second = stats.norm(0, 3), stats.lognorm(0.8)
    worst = (first.ppf(0.99 + 0.01 * u) + second.ppf(1 - 0.01 * u)).min()
    best = (first.ppf(0.99 * u) + second.ppf(0.99 * (1 - u))).max()
    pair = [curve("normal", mu=0.0, sigma=3.0), curve("lognormal", mu=0.0, sigma=0.8)]
    assert var_bounds(pair, 0.99, Progress()) == pytest.approx((best, worst), rel=1e-3)
