"""Tranches, default times and the knock-out call."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from core.analyses.known_answers.published.cases import Answer, Bench, Case, Written, answers_of, recipe, row_of
from core.base.formatting import counted, fixed
from core.base.parts import Part
from core.base.progress import Progress
from core.copulas import Copula, build_copula
from core.derivatives.default_pair import DefaultPair, default_pair, joint_figures
from core.derivatives.formula import Formula
from core.derivatives.intensities import Quadratic
from core.derivatives.scenarios import mean_payoffs
from core.margins import build_margin

SCENARIOS = 500_000
_LOSSES = ("L1", "L2", "L3", "L4")
_BARE = {"families": [], "points": 5}
_CALL = {
    "expected_payoff": ("price", "price"),
    "survival_probability": ("survival", "not knocked out"),
    "probability_of_positive_payoff": ("pays", "pays something"),
}


def _gaussian(rho: float, dimension: int = 2) -> Copula:
    return build_copula(Part("gaussian", rho=rho), dimension)


def _tranche(case: Case) -> dict[str, Written]:
    given = case.inputs
    barrier, side = given["barrier"], ">" if given["fourth_trigger"] == "above" else "<"
    distributions = zip(_LOSSES, given["meanlog"], given["sdlog"], strict=True)
    written = {
        "kind": "basket",
        "variables": _LOSSES,
        "payoff": "tranche",
        "loss": f"L1*(L2 > {barrier}) + L3*(L4 {side} {barrier})",
        "attachment": given["attachment"],
        "detachment": given["attachment"] + given["width"],
        "margins": {name: {"family": "lognormal", "mu": mu, "sigma": sigma} for name, mu, sigma in distributions},
        "copula": {"family": "gaussian", "rho": given["full_matrix"]},
        "matrices": 0,
        "scenarios": SCENARIOS,
    }
    return {"": written | _BARE}


@recipe(_tranche)
def tranche(case: Case, bench: Bench) -> Iterator[Answer]:
    """The analysis chooses its own grid of correlations, so those of the case go to its pricer directly."""
    result, rhos = replace(bench, progress=bench.progress.part(0.0, 0.5)).result(), case.inputs["constant_rho"]
    prices = result.tables["prices"]
    yield Answer("Full matrix", prices["price"][0], case.recomputed["npv_full_matrix"], error=prices["price_se"][0])
    payoff = Formula(result.parts["payoff"], _LOSSES)
    margins = [build_margin(Part.read(part)) for part in result.parts["margins"].values()]
    copulas = [_gaussian(rho, len(_LOSSES)) for rho in rhos]
    means = mean_payoffs(payoff, copulas, margins, SCENARIOS, 1, bench.progress.part(0.5, 1.0))
    figures = [f"Every ρ = {fixed(rho, 2)}" for rho in rhos]
    yield from answers_of(figures, means.values, case.recomputed["npv_constant_rho"], errors=means.errors)


def _names(case: Case, motions: float, thresholds: float, years: float) -> Written:
    return _BARE | {
        "kind": "default_times",
        "variables": ["A", "B"],
        "intensity": "quadratic",
        "sigma": case.inputs["sigma"],
        "intensity_correlation": motions,
        "copula": {"family": "gaussian", "rho": thresholds},
        "maturity": years,
        "nth": [1, 2],
        "tranches": [],
    }


def _pair(case: Case, motions: float, progress: Progress) -> DefaultPair:
    return default_pair(Quadratic(np.full(2, case.inputs["sigma"]), motions), 1, progress)


@recipe(lambda case: {"": _names(case, 0.0, 0.0, 10.0)})
def default_probabilities(case: Case, bench: Bench) -> Iterator[Answer]:
    pair = _pair(case, 0.0, bench.progress)
    for years, expected in zip(case.inputs["years"], case.recomputed["pd"], strict=True):
        yield Answer(
            f"PD over {counted(int(years), 'year')}", joint_figures(pair, _gaussian(0.0), years)["first_pd"], expected
        )


@recipe(lambda case: {"": _names(case, 0.5, 0.0, 10.0)})
def intensity_correlations(case: Case, bench: Bench) -> Iterator[Answer]:
    known, apart = case.recomputed, _gaussian(0.0)
    for index, (rho, progress) in enumerate(bench.progress.each(case.inputs["rho_w"])):
        pair = _pair(case, rho, progress)
        for years, expected in zip(case.inputs["years"], known["default_correlation"][index], strict=True):
            found = joint_figures(pair, apart, years)["default_correlation"]
            yield Answer(f"Motions at {rho:g}, {counted(int(years), 'year')}", found, expected)
        yield Answer(
            f"Motions at {rho:g}, default times",
            pair.time_correlation(apart)[0],
            known["survival_time_correlation"][index],
        )


@recipe(lambda case: {"": _names(case, 0.5, 0.5, case.inputs["years"])})
def threshold_correlations(case: Case, bench: Bench) -> Iterator[Answer]:
    for index, (rho, progress) in enumerate(bench.progress.each(case.inputs["rho_w"])):
        pair, expected = _pair(case, rho, progress), case.recomputed["default_correlation"][index]
        for other, value in zip(case.inputs["rho_threshold"], expected, strict=True):
            found = joint_figures(pair, _gaussian(other), case.inputs["years"])
            figure = f"Motions at {rho:g}, thresholds at {fixed(other, 1)}"
            yield Answer(figure, found["default_correlation"], value, error=found["default_correlation_se"])


def _call(case: Case) -> dict[str, Written]:
    names = {"x0": "spot", "mu": "drift", "sigma": "volatility", "monitoring_dates": "dates"}
    return {"": {"kind": "process", "topic": "knock_out", **{names.get(k, k): v for k, v in case.inputs.items()}}}


@recipe(_call)
def knock_out(case: Case, bench: Bench) -> Iterator[Answer]:
    result = bench.result()
    for model, known in case.recomputed.items():
        row = row_of(result, "knock_out", model=model)
        for key, (column, words) in _CALL.items():
            yield Answer(f"{row['title']}, {words}", row[column], known[key])
