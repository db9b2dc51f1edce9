import numpy as np
import pytest
from pytest import approx
from scipy import stats

from tests.core.analyses.scenario_loss.support import (
    COVARIANCE,
    HELD,
    NAMES,
    RHO,
    SIGMA,
    SPREAD,
    evaluated,
    linear_study,
    rows,
    said,
    typed,
)

FAMILIES = pytest.mark.parametrize("nu", [None, 4.0])


def law(nu):
    return stats.t(nu) if nu else stats.norm()


@FAMILIES
def test_unnamed_factors_take_their_conditional_median_and_range(nu):
    result = evaluated(linear_study(s={"moves": {"A": -3.0}}), **typed(nu))
    moves, median = rows(result, "moves", "s"), -3.0 * COVARIANCE[0]
    width = stats.t(nu + 1).ppf(0.95) * np.sqrt((nu + 9) / (nu + 1)) if nu else stats.norm.ppf(0.95)
    assert moves["source"].tolist() == ["given", "conditional", "conditional"]
    assert moves["move"].tolist() == approx(median, rel=1e-4)
    assert moves["high"].tolist()[1:] == approx((median + width * SIGMA * np.sqrt(1 - RHO[0] ** 2))[1:], abs=1e-3)
    assert moves["loss"].tolist() == approx(-HELD * median, rel=1e-4)


@FAMILIES
def test_the_return_period_is_that_of_the_loss(nu):
    chances = {"often": 0.05, "rare": 1e-3, "very rare": 5e-5}
    asked = {
        name: {"moves": {"A": -SPREAD * law(nu).isf(p) / HELD[0]}, "others": "unchanged"} for name, p in chances.items()
    }
    losses = evaluated(linear_study(**asked), **typed(nu)).tables["losses"]
    true = 1 / (250 * np.array([*chances.values()]))
    assert (abs(losses["years"] - true) < 4 * losses["years_se"]).all() and (losses["years_se"] < 0.03 * true).all()


def test_far_beyond_the_record_no_figure_is_printed():
    result = evaluated(linear_study(s={"moves": {"A": -9.0}}), **typed())
    assert result.tables["losses"]["how_often"][0] == "rarer than the data can tell"
    assert "beyond one in a million" in said(result)


@FAMILIES
def test_reverse_stress_is_the_regression_on_the_loss(nu):
    loss = SPREAD * law(nu).isf(1e-3)
    tables = evaluated(linear_study(), **typed(nu), reverse={"loss": loss}, scenarios=200_000).tables
    reverse = tables["reverse"]
    assert (abs(reverse["move"] + COVARIANCE @ HELD * loss / SPREAD**2) < 4 * reverse["move_se"]).all()
    assert (reverse["move_se"] < 0.05 * SIGMA).all() and reverse["loss"].sum() == approx(loss)
    assert tables["ways"]["share"][1:].sum() == approx(1)


@FAMILIES
def test_a_change_of_regime(nu):
    regime = {"volatility": 1.5, "dependence": 0.4}
    found = evaluated(linear_study(), **typed(nu), regime=regime).tables["regime"].set_index("regime")
    signs = np.array([1, 1, -1])
    tied = np.sqrt((HELD * SIGMA) @ (0.6 * RHO + 0.4 * np.outer(signs, signs)) @ (HELD * SIGMA))
    for key, spread in {"before": SPREAD, "volatility": 1.5 * SPREAD, "dependence": tied, "after": 1.5 * tied}.items():
        assert found["var"][key] == approx(spread * law(nu).isf(0.01), abs=4 * found["var_se"][key])
    assert found["es"]["before"] == approx(SPREAD * law(nu).expect(lb=law(nu).isf(0.01), conditional=True), rel=0.02)


def test_swapping_the_copula_for_independence():
    found = evaluated(linear_study(), **typed(), regime={"copula": "independence"}).tables["regime"]
    assert found["var"][1] == approx(np.linalg.norm(HELD * SIGMA) * stats.norm.isf(0.01), abs=4 * found["var_se"][1])


@pytest.mark.parametrize("shape", [{"corners": [[-9, -19], [-1, -19], [-1, -2], [-9, -2]]}, {"loss": 3000.0}])
def test_an_area_agrees_with_plain_draws(shape):
    result = evaluated(linear_study(s={"area": {"variables": ["A", "B"], **shape}}), **typed())
    x = np.random.default_rng(1).multivariate_normal(np.zeros(3), COVARIANCE, 2_000_000)
    filled = x[:, :2] @ np.linalg.solve(COVARIANCE[:2, :2], COVARIANCE[:2])
    inside = x[-filled @ HELD > 3000 if "loss" in shape else (x[:, 0] < -1) & (x[:, 1] < -2)]
    (area,) = result.tables["areas"].to_dict("records")
    assert area["probability"] == approx(len(inside) / len(x), rel=0.015)
    assert area["mean_loss"] == approx(-inside.mean(axis=0) @ HELD, rel=0.01)
    assert rows(result, "moves", "s")["move"].tolist() == approx(inside.mean(axis=0), abs=0.03)


def test_under_a_clayton_copula_the_median_inverts_its_conditional_distribution():
    model = typed() | {"copula": {"family": "clayton", "theta": 2.0}}
    result = evaluated(linear_study(s={"moves": {"A": -2.0}}), **model)
    assert "A and C move against each other" in said(result)
    moves = rows(result, "moves", "s")
    median = ((0.5 ** (-2 / 3) - 1) * stats.norm.cdf(-2.0) ** -2 + 1) ** -0.5
    assert moves["move"].tolist()[1:] == approx(SIGMA[1:] * stats.norm.ppf(median), rel=1e-3)


def test_a_book_of_one_factor_follows_a_variable_that_it_does_not_hold():
    study = linear_study([1000.0, 0, 0], own={"moves": {"A": -2.0}}, other={"moves": {"B": -4.0}})
    result = evaluated(study, copula="gaussian", margin="normal", days_per_year=250, reverse={"loss": 2500.0})
    assert result.tables["losses"]["loss"].tolist() == approx([2000, 1200], rel=0.08)
    assert result.tables["losses"]["years"][0] == approx(1 / (250 * stats.norm.cdf(-2)), rel=0.15)
    assert result.tables["reverse"]["move"][0] == approx(-2.5) and len(result.tables["ways"]) == 1


def test_estimates_are_pooled_as_moves_and_as_yearly_rates():
    voices = [
        {"name": "Desk", "years": 10, "moves": {"A": -1.0}},
        {"name": "Risk", "years": 2, "weight": 3, "moves": {"A": -3.0}},
    ]
    result = evaluated(linear_study(s={"estimates": voices, "others": "unchanged"}), **typed())
    pooled = result.tables["estimates"].query("source == 'pooled'").set_index("question")["value"]
    assert pooled.to_dict() == approx({"Return period": 1 / (0.25 / 10 + 0.75 / 2), NAMES[0]: -2.5})
    assert result.tables["losses"]["loss"][0] == approx(2500)
