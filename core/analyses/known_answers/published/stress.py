"""Risk scales and the return periods of joint extremes."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from core.analyses.known_answers.published.cases import Answer, Bench, Case, Written, answers_of, recipe, row_of
from core.base.formatting import level
from core.base.parts import Part
from core.margins import build_margin
from core.numerics.arithmetic import Prob
from core.stress.pairs import IndependenceTest

SCENARIO = "The paper's scenario"
_PERIODS = {
    "survival_probability": ("probability", "Probability in a block"),
    "nested": ("years", "Years"),
    "independent": ("years_independent", "Years if independent"),
    "comonotone": ("years_comonotone", "Years if comonotone"),
    "pi": ("pi", "π"),
}
_CARRIER = {"mu": 0.03, "sigma": 0.01, "xi": 0.0}
"""The margin of a scenario that is given as probabilities."""


@recipe()
def independence_tests(case: Case, _: Bench) -> Iterator[Answer]:
    for side, ratios in case.inputs["lr"].items():
        for pair, ratio in zip(case.inputs["pairs"], ratios, strict=True):
            rejected = IndependenceTest(math.nan, ratio).p_value < 0.01
            yield Answer(f"{pair}, {side}", rejected, pair in case.recomputed[side], pair in case.printed[side])


@recipe()
def block_quantiles(case: Case, _: Bench) -> Iterator[Answer]:
    given, levels = case.inputs, np.array(case.inputs["levels"])
    day = build_margin(Part("normal", mu=given["gaussian_daily"]["mean"], sigma=given["gaussian_daily"]["sd"]))
    distributions = (
        ("gaussian", "Normal days", day.quantile(Prob.of(levels ** (1.0 / given["block_days"])))),
        ("gev", "GEV", build_margin(Part("gev", **given["gev"])).quantile(Prob.of(levels))),
    )
    for key, title, found in distributions:
        yield from answers_of([f"{title}, {level(p)}" for p in levels], found, case.recomputed[key], case.printed[key])


def _maxima(case: Case, gev: Mapping[str, Sequence[float]]) -> Written:
    names = case.inputs["assets"]
    return {
        "kind": "stress",
        "variables": names,
        "basis": "block_maxima",
        "block": case.inputs["block_days"],
        "days_per_year": case.inputs["days_per_year"],
        "margins": {name: {"family": "gev", **{key: gev[key][i] for key in _CARRIER}} for i, name in enumerate(names)},
    }


@recipe(lambda case: {"": _maxima(case, case.inputs) | {"copula": "independence", "years": case.inputs["years"]}})
def risk_scales(case: Case, bench: Bench) -> list[Answer]:
    result, position = bench.result(), "long" if case.inputs["sign"] < 0 else "short"
    cells = [(name, years) for years in case.inputs["years"] for name in case.inputs["assets"]]
    moves = [row_of(result, "risk_scales", variable=name, years=t, position=position)["move"] for name, t in cells]
    figures = [f"{name}, {years:g} years, in %" for name, years in cells]
    return answers_of(figures, 100.0 * np.array(moves), case.recomputed, case.printed)


def _metals(case: Case) -> dict[str, Written]:
    given = case.inputs
    al, forward, _, nickel, _ = names = given["assets"]
    gev = given.get("gev") or {key: [value] * len(names) for key, value in _CARRIER.items()}
    moves = given.get("scenario") or [_CARRIER["mu"] - _CARRIER["sigma"] * math.log(-math.log(u)) for u in given["u"]]
    inner = {"theta": given["copula"]["alpha2"], "members": [al, forward]}
    outer = {"theta": given["copula"]["alpha1"], "members": [nickel], "groups": [inner]}
    shock = {name: move for name, move in zip(names, moves, strict=True) if move is not None}
    copula = {"family": "nested_gumbel", "theta": 1.0, "groups": [outer]}
    return {"": _maxima(case, gev) | {"copula": copula, "shocks": {SCENARIO: shock}}}


@recipe(_metals)
def five_metals(case: Case, bench: Bench) -> Iterator[Answer]:
    row = row_of(bench.result(), "shocks")
    for key, (column, figure) in _PERIODS.items():
        if key in case.recomputed:
            yield Answer(figure, row[column], case.recomputed[key], case.printed.get(key))


@recipe(_metals)
def leave_one_out(case: Case, bench: Bench) -> Iterator[Answer]:
    result = bench.result()
    for name, years in case.recomputed.items():
        yield Answer(f"Years without {name}", row_of(result, "contributions", variable=name)["years_without"], years)


def _indices(case: Case) -> dict[str, Written]:
    periods = dict(zip(("CAC 40", "Dow Jones"), case.inputs["years"], strict=True))
    common = {
        "kind": "stress",
        "variables": list(periods),
        "basis": "block_maxima",
        "block": case.inputs["block_days"],
        "copula": "independence",
        "answers": {name: [[years, -0.1], [50.0, -0.2]] for name, years in periods.items()},
        "shocks": {SCENARIO: dict.fromkeys(periods, -0.1)},
    }
    return {f", {days} days": common | {"days_per_year": days} for days in case.inputs["days_per_year"]}


@recipe(_indices)
def two_falls(case: Case, bench: Bench) -> Iterator[Answer]:
    for days, years in zip(case.inputs["days_per_year"], case.recomputed["independent"], strict=True):
        row = row_of(bench.result(f", {days} days"), "shocks")
        yield Answer(f"Years if independent, {days} days", row["years"], years, case.printed["independent"])
    yield Answer(
        "Years if comonotone", row["years_comonotone"], case.recomputed["comonotone"], case.printed["comonotone"]
    )
