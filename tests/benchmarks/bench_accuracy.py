"""The shares of the high-precision reference values that are met, and the speed of a far-tail probability."""

import numpy as np
from scipy import stats

from core.base.parts import Part
from core.base.progress import Progress
from core.copulas import build_copula
from core.numerics.arithmetic import Prob
from tests.benchmarks.harness import Measure, best_times
from tests.core.copulas.reference import CASES, MEASURES, POINTS, many_errors, measure_errors, pair_errors


def share(name, errors, tolerance, target=100):
    errors = np.asarray(errors)
    detail = f"{len(errors)} values, worst error {np.nanmax(errors):.1e}, {np.isnan(errors).sum()} NaN"
    return Measure(f"{name} within {tolerance:g}", 100 * np.mean(errors <= tolerance), "%", detail, at_least=target)


def run():
    pairs = [each for case in POINTS for each in pair_errors(case)]
    yield share("Body values of pairs", [error for region, _, error in pairs if region == "body"], 1e-8)
    for key, name in {"cdf": "CDF", "logpdf": "log density", "h": "conditional", "survival": "survival"}.items():
        yield share(f"Tail {name}", [error for *which, error in pairs if which == ["tail", key]], 1e-8, 98)
    yield share("Dependence measures", np.concatenate([measure_errors(row) for row in MEASURES]), 1e-7)
    densities, probabilities = map(np.concatenate, zip(*map(many_errors, CASES), strict=True))
    yield share("Log densities in 3 to 50 dimensions", densities, 1e-8)
    yield share("Probabilities in 3 to 10 dimensions", probabilities, 1e-3)

    copula, u = build_copula(Part("student", rho=0.5, nu=4), 10), Prob.of([[1e-4] * 10])
    peer, x = stats.multivariate_t(shape=copula.rho, df=4, seed=1), copula.latent(u)[0]
    ours, theirs = best_times(lambda: copula.orthant_within(u, (False,) * 10, 0.01, Progress()), lambda: peer.cdf(x))
    answers = np.array([peer.cdf(x) for _ in range(9)]) / copula.cdf(u)[0]
    detail = f"SciPy takes {1000 * theirs:.0f} ms and gives {answers.min():.2g} to {answers.max():.2g} times the answer"
    yield Measure("Ten Student factors, each at 0.01%, to 1%", 1000 * ours, "ms", detail, at_most=100)
