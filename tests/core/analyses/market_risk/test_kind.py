"""Market risk against published tables and closed forms."""

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from scipy import integrate, stats

import cotail
from core.analyses.known_answers.published.cases import published_numbers
from core.base.parts import Part
from core.base.progress import Progress
from core.copulas import build_copula
from core.copulas.latent_map import TOLERANCE, LatentMap
from core.joint.model import Dynamics, JointModel
from core.margins import build_margin
from core.market import references
from core.numerics.arithmetic import Prob
from core.timeseries.garch import build_filter
from tests.core.results import said

NORMAL = {"family": "normal", "mu": 0.0, "sigma": 0.01}
GAUSSIAN = {"family": "gaussian", "rho": 0.5}
Z99 = stats.norm.ppf(0.99)


def run(data=None, transform="none", kind="market_risk", **settings):
    study = cotail.Study()
    if data is not None:
        study.add_data("d", data, transform=transform)
        settings["data"] = "d"
    study.add_analysis("a", kind, **settings)
    return study.run()["a"]


def typed(**settings):
    usual = {
        "variables": ["A", "B"],
        "margin": NORMAL,
        "copulas": [GAUSSIAN],
        "levels": [0.99],
        "positions": {"A": 100.0},
    }
    return run(**{**usual, **settings})


def agrees(row, key, value):
    return abs(row[key] - value) <= 4 * row[f"{key}_se"] < 0.1 * abs(value)


def moves(rows=2000, seed=1, nu=4):
    values = 0.01 * stats.multivariate_t(shape=[[1, 0.5], [0.5, 1]], df=nu, seed=seed).rvs(rows)
    return pd.DataFrame(values, columns=["A", "B"])


@pytest.mark.parametrize(
    "key", [k for k, case in published_numbers().items() if {"weights", "assets"} <= case["inputs"].keys()]
)
def test_the_papers_tables(key):
    case = published_numbers()[key]
    given = case["inputs"]
    names = given["assets"]
    shape = {"family": "normal"} if given["margins"] == "gaussian" else {"family": "student", "nu": 4}
    scale = 1.0 if given["margins"] == "gaussian" else np.sqrt(0.5)
    table = run(
        variables=names,
        margins={
            n: {**shape, "mu": 0, "sigma": s * scale} for n, s in zip(names, given["daily_volatility"], strict=True)
        },
        copulas=[
            {"family": given["copula"], "rho": given["correlation"], **({"nu": given["nu"]} if given.get("nu") else {})}
        ],
        portfolios={
            k: {"positions": dict(zip(names, np.multiply(w, 100.0), strict=True))} for k, w in given["weights"].items()
        },
        levels=given["levels"],
        scenarios=300_000,
    ).tables["risk"]
    for name, figures in case["recomputed"].items():
        own = table[table["portfolio"] == name]
        assert (np.abs(own["var"] - figures) <= case["tolerance"] * np.array(figures) + 4 * own["var_se"]).all()


@pytest.mark.parametrize("nu", [None, 0.5, 4.0])
@pytest.mark.parametrize(
    "margin",
    [
        Part("student", mu=0.001, sigma=0.01, nu=2.5),
        Part("normal", mu=50.0, sigma=0.01),
        Part("lognormal", mu=0.0, sigma=2.0),
        Part("gev", mu=0.0, sigma=1.0, xi=-0.3),
    ],
    ids=lambda part: part.family,
)
def test_the_table_keeps_its_error_bound_into_the_far_tails(nu, margin):
    copula = build_copula(Part("student", rho=0.3, nu=nu) if nu else Part("gaussian", rho=0.3), 2)
    distribution = build_margin(margin)
    u = Prob.from_logit(np.random.default_rng(1).uniform(-40, 40, (20_000, 2)) * [1, 0.1])
    exact, (low, middle, high) = distribution.quantile(u), distribution.quantile(Prob.of([0.25, 0.5, 0.75]))
    got = LatentMap(copula, [distribution, distribution], Progress())(copula.latent(u))
    assert (np.abs(got - exact) <= TOLERANCE * np.maximum(np.abs(exact - middle), high - low)).all()


def test_gaussian_contributions_and_diversification():
    """The localisation example of Jouanin, Riboulet and Roncalli: VaR 307.747, derivatives 2.198 and 1.759."""
    result = typed(margin={**NORMAL, "sigma": 1.0}, positions={"A": 100, "B": 50}, scenarios=1_000_000)
    total, shares = result.tables["model_risk"].iloc[0], result.tables["contributions"]
    assert agrees(total, "var", 307.747)
    assert agrees(shares.iloc[0], "var", 219.8) and agrees(shares.iloc[1], "var", 87.95)
    assert [shares["var"].sum(), shares["es"].sum()] == pytest.approx([total["var"], total["es"]], rel=1e-9)
    assert total["diversification"] == pytest.approx(150 * Z99 - total["var"])


def test_ten_normal_days_follow_the_square_root_rule():
    result = typed(horizon=10)
    assert agrees(result.tables["risk"].iloc[0], "var", np.sqrt(10) * Z99)
    assert result.tables["contributions"]["stand_alone_var"][0] == pytest.approx(np.sqrt(10) * Z99, rel=0.02)


def test_exact_revaluation_of_a_short_position_is_lognormal():
    row = typed(margin={**NORMAL, "sigma": 0.3}, positions={"A": -100}, exact_revaluation=True).tables["risk"].iloc[0]
    assert agrees(row, "var", 100 * np.expm1(0.3 * Z99))
    assert agrees(row, "es", 100 * (np.exp(0.045) * stats.norm.sf(Z99 - 0.3) / 0.01 - 1))


def test_a_sold_gamma_loses_a_chi_square():
    row = typed(positions={}, gamma={"A": -2e4}).tables["risk"].iloc[0]
    assert agrees(row, "var", stats.chi2.ppf(0.99, 1))


@pytest.mark.parametrize(("transform", "power"), [("simple_return", 1), ("difference", 0)])
def test_quantities_are_valued_at_the_last_price(prices, transform, power):
    last = pd.read_csv(prices)["A"].iloc[-1] ** power
    usual = {"variables": ["A", "B"], "copulas": ["gaussian"], "scenarios": 5000}
    held = run(prices, transform, positions={"A": 10}, gamma={"A": -3}, units="quantities", **usual)
    worth = run(prices, transform, positions={"A": 10 * last}, gamma={"A": -3 * last**2}, **usual)
    assert held.tables["risk"]["var"].tolist() == pytest.approx(worth.tables["risk"]["var"].tolist())


def test_model_risk_leaves_out_bounds_and_rejected_fits():
    copulas = ["student", "clayton", "comonotone", "independence"]
    result = run(
        moves(),
        positions={"A": 1, "B": 1},
        margin="student",
        other_margins=["gpd_tails", "normal"],
        copulas=copulas,
        levels=[0.999],
    )
    risk, spread = result.tables["risk"], result.tables["model_risk"].iloc[0]
    plausible = risk[risk["standing"] == "plausible"]
    assert list(zip(plausible["model"], plausible["margin"], strict=True)) == [
        ("student", "student"),
        ("student", "gpd_tails"),
    ]
    assert set(risk[risk["standing"] == "bound"]["model"]) == {"comonotone", "independence"}
    assert spread["spread"] == np.ptp(plausible["var"]) < np.ptp(risk["var"])


def test_margins_share_their_random_numbers():
    risk = typed(other_margins=[{**NORMAL, "sigma": 0.02, "name": "wide"}]).tables["risk"]
    assert risk["var"][1] == pytest.approx(2 * risk["var"][0], rel=1e-6)


def test_conditional_risk_scales_with_the_forecast_of_arch():
    data = moves(1500)
    data.iloc[-15:] *= 4
    fit = arch_model(100 * data["A"], dist="t").fit(disp="off")
    mean, volatility = fit.params["mu"] / 100, np.sqrt(fit.forecast().variance.iloc[-1, 0]) / 100
    residuals = fit.std_resid.to_numpy()
    result = run(
        data, positions={"A": 1}, filter="garch", margin="normal", copulas=["gaussian"], levels=[0.99], references=True
    )
    risk = result.tables["risk"].set_index("model")
    assert agrees(risk.loc["gaussian"], "var", -mean - volatility * (residuals.mean() - Z99 * residuals.std()))
    quantile = np.quantile(-residuals, 0.99, method="inverted_cdf")
    assert risk.loc["filtered_historical", "var"] == pytest.approx(volatility * quantile - mean, rel=1e-3)


def test_garch_paths_have_the_variance_of_the_recursion():
    garch = build_filter(Part("garch", mu=0.0, omega=0.1, alpha=0.1, beta=0.8, nu=5.0))
    dynamics = Dynamics(np.array([False]), 10, (garch,), np.array([3.0]))
    paths = JointModel(lambda count, rng: rng.standard_normal((count, 1)), dynamics).moves(
        200_000, np.random.default_rng(1), Progress()
    )
    assert paths.var() == pytest.approx((1 + 0.9 ** np.arange(10) * 8).sum(), rel=0.02)


def test_methods_with_no_copula_against_scipy():
    losses = stats.t(4).rvs(4400, random_state=1)
    progress = Progress()
    assert references.historical(losses).risk(0.99).var == np.quantile(losses, 0.99, method="inverted_cdf")
    assert references.normal(losses).risk(0.975).es == pytest.approx(
        losses.mean() + 2.3378 * losses.std(ddof=1), rel=1e-4
    )
    gev = stats.genextreme(*stats.genextreme.fit(losses.reshape(-1, 22).max(axis=1)))
    got = references.block_maxima(losses, 22, progress).risk(0.99)
    shortfall = integrate.quad(lambda a: gev.ppf(a**22), 0.99, 1)[0] / 0.01
    assert (got.var, got.es) == pytest.approx((gev.ppf(0.99**22), shortfall), rel=1e-3)
    threshold = np.sort(losses)[-441]
    gpd = stats.genpareto(*stats.genpareto.fit(losses[losses > threshold] - threshold, floc=0))
    got = references.peaks_over_threshold(losses, progress).risk(0.99)
    wanted = threshold + gpd.ppf(0.9), threshold + gpd.expect(lb=gpd.ppf(0.9), conditional=True)
    assert (got.var, got.es) == pytest.approx(wanted, rel=1e-3)


@pytest.mark.parametrize(
    "settings", [{}, {"filter": {"family": "garch", "mu": 0, "omega": 1e-4, "alpha": 0, "beta": 0, "nu": 9}}]
)
@pytest.mark.slow
def test_parameter_uncertainty_matches_the_normal_theory(settings):
    """Var(μ̂ + zσ̂) = σ²(1 + z²/2)/n."""
    usual = {
        "positions": {"A": 100},
        "margin": "normal",
        "copulas": ["gaussian"],
        "levels": [0.99],
        "scenarios": 10_000,
    }
    result = run(moves(1000, nu=1e6), uncertainty=True, replicates=50 if settings else 200, **usual, **settings)
    row = result.tables["uncertainty"].iloc[0]
    assert row["var_high"] - row["var_low"] == pytest.approx(2 * 1.645 * np.sqrt((1 + Z99**2 / 2) / 1000), rel=0.3)


def test_a_level_beyond_the_sample_gets_a_notice_and_no_historical_figure():
    result = run(moves(300), positions={"A": 1}, copulas=["gaussian"], levels=[0.999], references=True)
    risk = result.tables["risk"].set_index("model")
    assert np.isnan(risk.loc[["historical", "gev"], "var"]).all()
    assert "300 periods cannot show the 99.9% level" in said(result) and "beyond the reach of 300 rows" in said(result)


@pytest.mark.parametrize(
    ("settings", "infinite", "text"),
    [
        ({"margin": {**NORMAL, "family": "student", "nu": 0.9}}, True, "has no mean"),
        ({"margin": {**NORMAL, "family": "student", "nu": 1.8}}, False, "infinite variance"),
        ({"margin": {**NORMAL, "family": "student", "nu": 1.8}, "gamma": {"A": -1}}, True, "has no mean"),
        (
            {"margin": {**NORMAL, "family": "student", "nu": 9}, "positions": {"A": -1}, "exact_revaluation": True},
            True,
            "short",
        ),
    ],
)
def test_no_figure_is_given_for_a_moment_that_does_not_exist(settings, infinite, text):
    result = typed(scenarios=20_000, **settings)
    row = result.tables["risk"].iloc[0]
    assert np.isinf(row["es"]) == infinite and np.isnan(row["es_se"]) and text in said(result)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"positions": {"C": 1}}, 'positions: Unknown variable "C"'),
        ({"portfolios": {"P": {"gamma": {"C": 1}}}}, 'portfolios.P.gamma: Unknown variable "C"'),
        ({"positions": {"A": 0}}, "at least one position"),
        ({"units": "quantities"}, "Quantities need prices"),
        ({"filter": "garch"}, "needs data"),
    ],
)
def test_bad_input_is_named(settings, message):
    with pytest.raises(cotail.InputError, match=message):
        typed(**settings)
