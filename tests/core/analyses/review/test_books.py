"""The checks of a valuation and of scenarios pass a sound book and fail one that is wrong on purpose."""

import numpy as np
import pandas as pd
import pytest

import cotail
from core.base.parts import Part
from core.study.context import Context
from core.validation.challengers import parameters_of
from core.validation.checks import CHECKS
from core.validation.examiner import examiner
from core.validation.subjects import Subject

SHARES = [{"name": "A shares", "factor": "A", "quantity": 10}, {"name": "B shares", "factor": "B", "quantity": 10}]
GAMMA = [{"name": "Straddle", "type": "sensitivity", "factor": "A", "delta": 0.0, "gamma": -1e4}]
THIN = {"margin": {"family": "normal", "mu": 0.0, "sigma": 0.006}, "copula": "gaussian"}


def graded(code, kind, positions=SHARES, every=1, fall=-0.2, **settings):
    moves = 0.01 * np.random.default_rng(3).standard_t(4, (1000, 2))
    prices = pd.DataFrame(100 * np.exp(moves.cumsum(axis=0)), columns=["A", "B"])
    prices["B"] = prices["B"].to_numpy()[np.arange(1000) // every * every]
    study = cotail.Study()
    study.add_data("prices", prices.assign(Date=pd.bdate_range("2020-01-01", periods=1000)), transform="log_return")
    study.add_book("book", market="prices", positions=positions)
    study.add_scenario("Fall", moves={"A": fall, "B": fall})
    study.add_analysis("model", kind, book="book", **settings)
    subject = Subject("model", kind, study._study.analysis("model").settings)
    check, measure = CHECKS[code], getattr(examiner(subject, Context(study=study._study)), f"check_{code}")()
    return check.grade(measure.value, check.caution, check.fail)


@pytest.mark.parametrize(("code", "wrong"), [("stale_prices", {"every": 5}), ("sensitivities", {"positions": GAMMA})])
def test_a_valuation(code, wrong):
    assert (graded(code, "valuation"), graded(code, "valuation", **wrong)) == ("pass", "fail")


def test_a_library_with_only_a_mild_scenario_fails():
    assert [graded("severity", "scenario_loss", fall=fall, scenarios=10_000) for fall in (-0.2, -0.005)] == [
        "pass",
        "fail",
    ]


@pytest.mark.parametrize("code", ["backtest", "rarity"])
def test_return_periods_from_margins_that_are_too_thin_fail(code):
    common = {"fall": -0.014, "scenarios": 10_000}
    assert (graded(code, "scenario_loss", **common), graded(code, "scenario_loss", **common, **THIN)) == (
        "pass",
        "fail",
    )


def test_a_challenger_names_its_parameters():
    assert parameters_of(Part("gumbel", tau=0.5)) == "θ = 2, τ = 0.500"
    matrix = [[1, 0.2, 0.6], [0.2, 1, 0.3], [0.6, 0.3, 1]]
    assert parameters_of(Part("student", rho=matrix, nu=4.0)) == "ρ from 0.200 to 0.600, ν = 4"
