"""Measures of dependence. These cases call the copulas directly."""

from collections.abc import Iterator

import numpy as np
from scipy import optimize

from core.analyses.known_answers.published.cases import Answer, Bench, Case, answers_of, recipe
from core.base.formatting import fixed
from core.base.parts import Part
from core.copulas import Copula, build_copula
from core.dependence.ranks import pseudo_observations
from core.margins import Margin, build_margin
from core.numerics.special import normal_cdf

_BOUNDS = {-1.0: Part("countermonotone"), 1.0: Part("comonotone")}


def _pearson(copula: Copula, first: Margin, second: Margin) -> float:
    """By the trapezoid rule over the normal scores of U and of V given U, far enough out for σ = 3."""
    scores = np.linspace(-15.0, 15.0, 121)
    weights = np.exp(-0.5 * np.add.outer(scores**2, scores**2)).ravel()
    weights /= weights.sum()
    u, level = normal_cdf(np.repeat(scores, len(scores))), normal_cdf(np.tile(scores, len(scores)))
    moments = np.cov(first.quantile(u), second.quantile(copula.inverse_conditional(u, level)), aweights=weights)
    return float(moments[0, 1] / np.sqrt(moments[0, 0] * moments[1, 1]))


@recipe()
def lognormal_bounds(case: Case, _: Bench) -> Iterator[Answer]:
    margins = [build_margin(Part("lognormal", mu=0.0, sigma=case.inputs[key])) for key in ("sigma1", "sigma2")]
    for index, rho in enumerate(case.inputs["copula_rho"]):
        copula = build_copula(_BOUNDS.get(rho, Part("gaussian", rho=rho)), 2)
        found = {
            "pearson": _pearson(copula, *margins),
            "kendall": copula.kendall_tau(),
            "spearman": copula.spearman_rho(),
        }
        for key, value in found.items():
            yield Answer(
                f"{key.title()} at ρ = {fixed(rho, 1)}", value, case.recomputed[key][index], case.printed[key][index]
            )


@recipe()
def ranks(case: Case, _: Bench) -> list[Answer]:
    u = pseudo_observations(np.array(case.inputs["x"], dtype=float).T).p.T
    figures = [f"Variable {i + 1}, row {j + 1}" for i, j in np.ndindex(u.shape)]
    return answers_of(figures, u, case.recomputed["u"], case.printed["u"])


@recipe()
def frank_from_spearman(case: Case, _: Bench) -> Iterator[Answer]:
    def miss(theta: float) -> float:
        return float(build_copula(Part("frank", theta=theta), 2).spearman_rho() - case.inputs["spearman"])

    yield Answer("θ", float(optimize.brentq(miss, 0.1, 20.0)), case.recomputed["theta"], case.printed["theta"])


@recipe()
def gumbel_taus(case: Case, _: Bench) -> Iterator[Answer]:
    for side, thetas in case.inputs["alpha"].items():
        taus = [build_copula(Part("gumbel", theta=theta), 2).kendall_tau() for theta in thetas]
        figures = [f"{pair}, {side}" for pair in case.inputs["pairs"]]
        yield from answers_of(figures, taus, case.recomputed[side], case.printed[side])
