"""A book whose loss is elliptical, so that every figure has a closed form."""

import numpy as np
import pandas as pd

import cotail
from tests.core.books.support import run

NAMES = ["A", "B", "C"]
RHO = np.array([[1.0, 0.6, -0.3], [0.6, 1.0, 0.1], [-0.3, 0.1, 1.0]])
SIGMA = np.array([1.0, 2.0, 0.5])
HELD = np.array([1000.0, 400.0, -1500.0])
COVARIANCE = RHO * np.outer(SIGMA, SIGMA)
SPREAD = float(np.sqrt(HELD @ COVARIANCE @ HELD))


def linear_study(held=HELD, **scenarios):
    steps = np.random.default_rng(2).multivariate_normal(np.zeros(3), COVARIANCE, 2500)
    prices = pd.DataFrame(1000 + steps.cumsum(axis=0), pd.bdate_range(end="2022-11-30", periods=2500), NAMES)
    study = cotail.Study()
    study.add_data("market", prices, transform="difference")
    positions = [
        {"name": name, "factor": name, "quantity": size} for name, size in zip(NAMES, held, strict=True) if size
    ]
    study.add_book("b", positions=positions, market="market")
    for name, settings in scenarios.items():
        study.add_scenario(name, **settings)
    return study


def typed(nu=None):
    own = {"family": "student", "nu": nu} if nu else {"family": "normal"}
    copula = {"family": "student", "nu": nu} if nu else {"family": "gaussian"}
    margins = {name: own | {"mu": 0.0, "sigma": sigma} for name, sigma in zip(NAMES, SIGMA.tolist(), strict=True)}
    return {"copula": copula | {"rho": RHO.tolist()}, "margins": margins, "days_per_year": 250}


def evaluated(study, **settings):
    return run(study, "scenario_loss", **{"scenarios": 50_000} | settings)


def rows(result, table, scenario):
    return result.tables[table].query("scenario == @scenario")


def said(result):
    return " ".join(notice["text"] for notice in result.notices)
