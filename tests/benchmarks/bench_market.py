"""Simulation against SciPy, a long backtest, and the memory of a large book, each on one thread."""

import resource
import subprocess
import sys
import time

import numpy as np
from scipy import stats

import cotail
from core.copulas import build_copula
from core.margins import build_margin
from core.market.book import Book
from core.market.model import Dynamics, Model, copula_draw
from core.parts import Part
from core.progress import Progress
from core.simulation.blocks import serial_blas
from core.simulation.risk import sample_risk
from resources import EXAMPLES
from tests.benchmarks.harness import Measure, best_times
from tests.support import ROOT

LARGE_BOOK = """
import cotail
names = [f"S{i}" for i in range(500)]
study = cotail.Study()
study.add_analysis(
    "book", "market_risk", variables=names, positions={name: (-1) ** (i % 3) for i, name in enumerate(names)},
    margin={"family": "student", "mu": 0, "sigma": 0.01, "nu": 4},
    copulas=[{"family": "student", "rho": 0.3, "nu": 5}], scenarios=1_000_000,
)
study.run(threads=1)
"""


def simulation():
    rho, degrees, amounts = 0.6 * np.eye(5) + 0.4, np.array([3.0, 4, 5, 6, 7]), np.array([[2.0, 1, -3, 4, -5]])
    found = {}

    def ours():
        copula = build_copula(Part("student", rho=rho.tolist(), nu=4.5), 5)
        margins = [build_margin(Part("student", mu=0.0, sigma=0.01, nu=float(nu))) for nu in degrees]
        progress, no = Progress(threads=1), np.zeros(5, bool)
        model = Model(copula_draw(copula, margins, progress), Dynamics(no))
        losses = model.losses(Book(("",), amounts, 0 * amounts, no), 1_000_000, 1, progress)[0]
        found["ours"] = sample_risk(np.sort(losses), 0.99)

    def scipy():
        latent = stats.multivariate_t(shape=rho, df=4.5, seed=1).rvs(1_000_000)
        found["scipy"] = np.quantile(-0.01 * stats.t.ppf(stats.t.cdf(latent, 4.5), degrees) @ amounts[0], 0.99)

    with serial_blas():
        fast, slow = best_times(ours, scipy)
    assert abs(found["ours"].var - found["scipy"]) < 6 * found["ours"].var_se
    return Measure(
        "a million scenarios of five assets", slow / fast, "× SciPy", f"{fast:.2f} s against {slow:.2f} s", at_least=8
    )


def backtest():
    study, names = cotail.Study(), ["USD", "GBP", "JPY", "CHF"]
    study.add_data("rates", EXAMPLES / "ecb_rates.csv", transform="log_return")
    models = {"copulas": ["student"], "margin": "student", "window": 1000, "refit": 20, "days": 2000}
    study.add_analysis("test", "backtest", data="rates", variables=names, positions=dict.fromkeys(names, 1e6), **models)
    start = time.perf_counter()
    study.run(threads=1)
    detail = "Student copula and margins, 100 refits on 1,000 rows"
    return Measure("2,000-day backtest of four assets", time.perf_counter() - start, "s", detail, at_most=15)


def large_book():
    start = time.perf_counter()
    subprocess.run([sys.executable, "-c", LARGE_BOOK], cwd=ROOT, check=True)
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / (2**30 if sys.platform == "darwin" else 2**20)
    detail = f"whole process, {time.perf_counter() - start:.0f} s with contributions"
    return Measure("500 assets × a million scenarios", peak, "GB", detail, at_most=1)


def run():
    yield large_book()
    yield simulation()
    yield backtest()
