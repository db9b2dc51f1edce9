"""The sector model, and the losses of 500 loans."""

from collections.abc import Iterator

import numpy as np

from core.analyses.known_answers.published.cases import Answer, Bench, Case, Written, recipe, row_of
from core.base.formatting import level
from core.base.parts import Part
from core.credit.datasets import book_from_counts
from core.credit.models.build import build_model
from core.credit.models.elliptical import Gaussian
from core.data.dataset import Dataset

_BOOK = "500 invented loans"
_SECTORS = ("S1", "S2", "S3", "S4")
_LEVELS = {"99": 0.99, "999": 0.999}


@recipe()
def loan_matrix(case: Case, _: Bench) -> Iterator[Answer]:
    model = build_model(Part("gaussian"), np.array(case.inputs["sector_matrix"]))
    assert isinstance(model, Gaussian)
    loadings = model.loadings[np.array(case.inputs["sector_of_loan"]) - 1]
    for i, j in zip(*np.triu_indices(len(loadings), 1), strict=True):
        expected, printed = case.recomputed["matrix"][i][j], case.printed["matrix"][i][j]
        yield Answer(f"Loans {i + 1} and {j + 1}", float(loadings[i] @ loadings[j]), expected, printed)


def _book(case: Case) -> dict[str, Dataset]:
    counts = np.array(case.inputs["counts_rating_by_sector"])
    return {_BOOK: book_from_counts(case.inputs["ratings"], _SECTORS, counts, case.inputs["exposure"], None, None)}


def _analysis(case: Case) -> dict[str, Written]:
    given, recovery = case.inputs, case.inputs["recovery_beta"]
    grades = zip(given["ratings"], given["five_year_pd"], strict=True)
    written = {
        "kind": "credit",
        "data": _BOOK,
        "columns": {role: role for role in ("exposure", "rating", "sector")},
        "ratings": [
            {"name": name, "pd": [pd], "lgd": 1 - recovery["mean"], "lgd_sd": recovery["sd"]} for name, pd in grades
        ],
        "rating_horizons": [given["horizon_years"]],
        "horizon": given["horizon_years"],
        "sectors": _SECTORS,
        "correlation": given["sector_matrix"],
        "copulas": [{"family": given["copula"].replace("independent", "independence"), "nu": given.get("nu")}],
        "levels": list(_LEVELS.values()),
        "scenarios": 80_000,
    }
    return {"": written}


@recipe(_analysis, _book)
def loans(case: Case, bench: Bench) -> Iterator[Answer]:
    result = bench.result()
    rows = {suffix: row_of(result, "risk", level=at) for suffix, at in _LEVELS.items()}
    yield Answer("Expected loss", rows["99"]["expected_loss"], case.recomputed["expected_loss"])
    for suffix, row in rows.items():
        for key, name in (("var", "VaR"), ("es", "ES")):
            expected = case.recomputed[f"{key}_{suffix}"]
            yield Answer(f"{level(row['level'])} {name}", row[key], expected, error=row[f"{key}_se"])
