"""The VaR of linear portfolios, and Basel's traffic light."""

import math
from collections.abc import Iterator

import numpy as np

from core.analyses.known_answers.published.cases import Answer, Bench, Case, Written, answers_of, recipe, row_of
from core.base.formatting import level
from core.market.backtests import plus_factor, traffic_light

SCENARIOS = 1_000_000
# The name of each portfolio, and the row of the paper that it stands beside.
_PORTFOLIOS = {
    "P1": ("P1", "P1"),
    "P2": ("P2", "P2"),
    "P3_as_printed": ("P3 as printed", "P3"),
    "P3_inferred": ("P3 with PB sold", "P3"),
}
_PAIR = ("A", "B")


def _pair(case: Case) -> dict[str, Written]:
    given = case.inputs
    sigmas = np.sqrt(np.diag(given["covariance"]))
    distributions = zip(_PAIR, given["mean"], sigmas.tolist(), strict=True)
    written = {
        "kind": "market_risk",
        "variables": _PAIR,
        "margins": {name: {"family": "normal", "mu": mu, "sigma": sigma} for name, mu, sigma in distributions},
        "copulas": [{"family": "gaussian", "rho": float(given["covariance"][0][1] / sigmas.prod())}],
        "positions": dict(zip(_PAIR, given["exposure"], strict=True)),
        "levels": [given["level"]],
        "scenarios": SCENARIOS,
    }
    return {"": written}


@recipe(_pair)
def contributions(case: Case, bench: Bench) -> Iterator[Answer]:
    result = bench.result()
    total = row_of(result, "risk")
    yield Answer("VaR", total["var"], case.recomputed["var"], case.printed["var"], total["var_se"])
    for name, expected, printed in zip(_PAIR, case.recomputed["dr"], case.printed["dr"], strict=True):
        row = row_of(result, "contributions", variable=name)
        yield Answer(
            f"VaR per unit of {name}", row["var"] / row["amount"], expected, printed, row["var_se"] / row["amount"]
        )


def _metals(case: Case) -> dict[str, Written]:
    given = case.inputs
    names, nu = given["assets"], given.get("margin_nu")
    # A Student margin is scaled so that its standard deviation is the volatility.
    shape, scale = ({"family": "student", "nu": nu}, math.sqrt(1.0 - 2.0 / nu)) if nu else ({"family": "normal"}, 1.0)
    sigmas = zip(names, given["daily_volatility"], strict=True)
    amounts = {key: [given["price"] * weight for weight in weights] for key, weights in given["weights"].items()}
    written = {
        "kind": "market_risk",
        "variables": names,
        "margins": {name: {**shape, "mu": given["daily_mean"], "sigma": scale * sigma} for name, sigma in sigmas},
        "copulas": [{"family": given["copula"], "rho": given["correlation"], "nu": given.get("nu")}],
        "portfolios": {
            _PORTFOLIOS[key][0]: {"positions": dict(zip(names, held, strict=True))} for key, held in amounts.items()
        },
        "levels": given["levels"],
        "scenarios": SCENARIOS,
    }
    return {"": written}


@recipe(_metals)
def metal_portfolios(case: Case, bench: Bench) -> Iterator[Answer]:
    result = bench.result()
    for key, (name, line) in _PORTFOLIOS.items():
        for at, expected, printed in zip(case.inputs["levels"], case.recomputed[key], case.printed[line], strict=True):
            row = row_of(result, "risk", portfolio=name, level=at)
            yield Answer(f"{name}, {level(at)}", row["var"], expected, printed, row["var_se"])


@recipe()
def traffic_lights(case: Case, _: Bench) -> Iterator[Answer]:
    test, counts = (case.inputs["days"], case.inputs["level"]), range(len(case.printed["plus"]))
    zones = [traffic_light(count, *test) for count in range(test[0])]
    figures = ("Exceptions at which yellow starts", "Exceptions at which red starts")
    starts = [zones.index(zone) for zone in ("yellow", "red")]
    yield from answers_of(figures, starts, case.recomputed["zones"], case.printed["zones"])
    added = [plus_factor(count, *test) for count in counts]
    names = (f"Added to the multiplier at {count}" for count in counts)
    yield from answers_of(names, added, case.recomputed["plus"], case.printed["plus"])
