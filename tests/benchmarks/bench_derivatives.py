"""A price curve on common scenarios, beside the same curve in plain NumPy and SciPy."""

import numpy as np
from scipy import stats

from core.base.parts import Part
from core.base.progress import Progress
from core.copulas import build_copula
from core.derivatives.alternatives import parameter_curve
from core.derivatives.formula import Formula
from core.derivatives.scenarios import mean_payoffs
from core.margins import build_margin
from core.simulation.blocks import serial_blas
from tests.benchmarks.harness import Measure, best_times

POINTS, SCENARIOS = 21, 200_000
TRANCHE = Formula("min(max(A*(B > 105) + C*(D > 105) - 200, 0), 25)", "ABCD")
MARGINS = [build_margin(Part("lognormal", mu=5.0, sigma=0.5))] * 4


def curve(part, threads):
    progress = Progress(threads=threads)
    copulas = [each.copula for each in parameter_curve(build_copula(part, 4), POINTS, progress)]
    return mean_payoffs(TRANCHE, copulas, MARGINS, SCENARIOS, 1, progress)


def plain():
    """Through the uniforms, as any margin needs."""
    normals, prices = np.random.default_rng(1).standard_normal((SCENARIOS, 4)), []
    for rho in np.linspace(-0.33, 0.999, POINTS):
        u = stats.norm.cdf(normals @ np.linalg.cholesky(rho + (1 - rho) * np.eye(4)).T)
        a, b, c, d = stats.lognorm.ppf(u, 0.5, scale=np.exp(5.0)).T
        prices.append(np.clip(a * (b > 105) + c * (d > 105) - 200, 0, 25).mean())
    return prices


def run():
    parts = (Part("gaussian", rho=0.5), Part("student", rho=0.5, nu=4.0), Part("clayton", theta=2.0))
    with serial_blas():
        (baseline,) = best_times(plain, repeats=2)
        for part in parts:
            one, two = best_times(lambda part=part: curve(part, 1), lambda part=part: curve(part, 2))
            name = f"{POINTS}-point price curve, {SCENARIOS:,} scenarios of four underlyings, {part.family}"
            detail = f"{one:.2f} s on one thread; the Gaussian curve in plain SciPy takes {baseline:.2f} s"
            yield Measure(name, two, "s", detail, at_most=1.0)
