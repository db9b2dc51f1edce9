"""The whole analysis of a tranche, beside its price curve alone in plain NumPy and SciPy."""

import numpy as np
from scipy import stats

from core.simulation.blocks import serial_blas
from tests.benchmarks.harness import Measure, best_times, whole_analysis

POINTS, SCENARIOS = 21, 200_000
TRANCHE = {
    "variables": list("ABCD"),
    "payoff": "tranche",
    "loss": "A*(B > 105) + C*(D > 105)",
    "attachment": 200,
    "detachment": 225,
    "margin": {"family": "lognormal", "mu": 5.0, "sigma": 0.5},
    "points": POINTS,
    "scenarios": SCENARIOS,
}


def plain():
    """Through the uniforms, as any margin needs."""
    normals, prices = np.random.default_rng(1).standard_normal((SCENARIOS, 4)), []
    for rho in np.linspace(-0.33, 0.999, POINTS):
        u = stats.norm.cdf(normals @ np.linalg.cholesky(rho + (1 - rho) * np.eye(4)).T)
        a, b, c, d = stats.lognorm.ppf(u, 0.5, scale=np.exp(5.0)).T
        prices.append(np.clip(a * (b > 105) + c * (d > 105) - 200, 0, 25).mean())
    return prices


def run():
    copulas = (
        {"family": "gaussian", "rho": 0.5},
        {"family": "student", "rho": 0.5, "nu": 4.0},
        {"family": "clayton", "theta": 2.0},
    )
    with serial_blas():
        for copula in copulas:
            curve = whole_analysis("basket", threads=2, copula=copula, families=[], matrices=0, **TRANCHE)
            full = whole_analysis("basket", threads=2, copula=copula, **TRANCHE)
            ours, whole, baseline = best_times(curve, full, plain, repeats=2)
            name = f"{POINTS}-point price curve, {SCENARIOS:,} scenarios of four underlyings, {copula['family']}"
            detail = f"{whole:.2f} s with the other families and random matrices; plain SciPy takes {baseline:.2f} s"
            yield Measure(name, ours, "s", detail, at_most=1.0)
