"""Simulation against SciPy, a long backtest, and the memory of a large book, each on one thread."""

import resource
import subprocess
import sys
import time

import numpy as np
from scipy import stats

import cotail
from core.simulation.blocks import serial_blas
from resources import EXAMPLES
from tests.benchmarks.harness import Measure, best_times
from tests.support import ROOT

LARGE_BOOK = """
import cotail
names = [f"S{i}" for i in range(500)]
study = cotail.Study()
study.add_analysis(
    "book", "market_risk", variables=names, positions={name: (-1) ** (i % 3) for i, name in enumerate(names)},
    margins={name: {"family": "student", "mu": 0, "sigma": 0.01 + i / 1e5, "nu": 4} for i, name in enumerate(names)},
    copulas=[{"family": "student", "rho": 0.3, "nu": 5}], scenarios=1_000_000,
)
study.run(threads=1)
"""


def simulation():
    rho, degrees, amounts = 0.6 * np.eye(5) + 0.4, [3.0, 4, 5, 6, 7], [2.0, 1, -3, 4, -5]
    margins = {
        name: {"family": "student", "mu": 0, "sigma": 0.01, "nu": nu} for name, nu in zip("ABCDE", degrees, strict=True)
    }
    study, found = cotail.Study(), {}
    study.add_analysis(
        "five", "market_risk", variables=list(margins), positions=dict(zip(margins, amounts, strict=True)),
        margins=margins, copulas=[{"family": "student", "rho": rho.tolist(), "nu": 4.5}], scenarios=1_000_000,
    )  # fmt: skip

    def ours():
        found["ours"] = study.run(threads=1)["five"].tables["risk"].iloc[-1]

    def scipy():
        latent = stats.multivariate_t(shape=rho, df=4.5, seed=1).rvs(1_000_000)
        found["scipy"] = np.quantile(-0.01 * stats.t.ppf(stats.t.cdf(latent, 4.5), degrees) @ amounts, 0.99)

    with serial_blas():
        fast, slow = best_times(ours, scipy)
    assert abs(found["ours"]["var"] - found["scipy"]) < 6 * found["ours"]["var_se"]
    detail = f"{fast:.2f} s with contributions, against {slow:.2f} s without"
    return Measure("a million scenarios of five assets", slow / fast, "× SciPy", detail, at_least=15)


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
    yield Measure("500 assets × a million scenarios", time.perf_counter() - start, "s", "whole process", at_most=25)
    yield Measure("its memory", peak, "GB", "whole process", at_most=1)


def run():
    yield from large_book()
    yield simulation()
    yield backtest()
