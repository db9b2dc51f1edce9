"""The sector model, the losses of 500 loans, and the examples of CreditMetrics, CreditRisk+ and Basel."""

from collections.abc import Iterator

import numpy as np

from core.analyses.known_answers.published.cases import (
    Answer,
    Bench,
    Case,
    Written,
    answers_of,
    dataset_of,
    recipe,
    row_of,
)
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


def _bonds(case: Case) -> dict[str, Dataset]:
    given = case.inputs
    grades, (coupons, years) = given["grades"], zip(*given["bonds"].values(), strict=True)
    matrix, curves = (np.array(given[key]).T / 100.0 for key in ("transition_pct", "forward_zero_pct"))
    bonds = {"name": list(given["bonds"]), "rating": list(given["bonds"]), "coupon": coupons, "maturity": years}
    return {
        "Two bonds": dataset_of(bonds | {"exposure": given["face"], "recovery": given["recovery"]}),
        "Transitions": dataset_of({"From": grades[:-1], **dict(zip(grades, matrix, strict=True))}),
        "Forward curves": dataset_of({"Grade": grades[:-1], **{f"Year {n}": x for n, x in enumerate(curves, 1)}}),
    }


def _migration(case: Case) -> dict[str, Written]:
    written = {"kind": "credit", "data": "Two bonds", "mode": "migration", "copulas": ["gaussian"], "levels": [0.99]}
    market = {"transitions": "Transitions", "forward_curves": "Forward curves"}
    return {"": written | market | {"correlation": case.inputs["correlation"]}}


@recipe(_migration, _bonds)
def two_bonds(case: Case, bench: Bench) -> Iterator[Answer]:
    result, known, printed, unchanged = bench.result(), case.recomputed, case.printed, 0.0
    for bond in case.inputs["bonds"]:
        own = result.tables["grade_values"].where(result.tables["grade_values"]["name"] == bond)
        figures = (f"{bond} bond, in {grade}" for grade in case.inputs["grades"])
        yield from answers_of(figures, own["value"], known["values"][bond], printed["values"][bond])
        mean = float(own["probability"] @ own["value"])
        yield Answer(f"{bond} bond, mean value", mean, known["means"][bond], printed["means"][bond])
        unchanged += row_of(result, "grade_values", name=bond, grade=bond)["value"]
    row = row_of(result, "risk", level=0.99)
    both = (known["first_percentile"], printed["first_percentile"], row["var_se"])
    yield Answer("Both bonds, first percentile", unchanged - row["var"], *both)


def _obligors(case: Case) -> dict[str, Dataset]:
    return {
        case.title: dataset_of({key: case.inputs[key] for key in ("exposure", "pd", "pd_sd")} | case.inputs["weights"])
    }


def _poisson_gamma(case: Case) -> dict[str, Written]:
    columns = {role: role for role in ("exposure", "pd", "pd_sd")}
    written = {"kind": "credit", "data": case.title, "lgd": 1.0, "copulas": ["creditrisk_plus"]}
    weights = {"weights": {sector: sector for sector in case.inputs["weights"]}}
    return {"": written | {"columns": {**columns, **weights}, "levels": case.inputs["levels"]}}


@recipe(_poisson_gamma, _obligors)
def creditrisk_plus(case: Case, bench: Bench) -> Iterator[Answer]:
    result, known, printed = bench.result(), case.recomputed, case.printed
    rows = [row_of(result, "risk", level=at) for at in case.inputs["levels"]]
    yield Answer("Expected loss", rows[0]["expected_loss"], known["mean"], printed["mean"])
    figures = (f"{level(row['level'])} VaR" for row in rows)
    yield from answers_of(figures, [row["var"] for row in rows], known["percentiles"], printed["percentiles"])


def _grid_of_loans(case: Case) -> dict[str, Dataset]:
    """A loan for each cell of the printed table, row by row. Only the corporates have sales."""
    given = case.inputs
    sales = [*given["sales"], *[np.nan] * (len(given["classes"]) - len(given["sales"]))]
    rows = [
        {
            "name": f"PD {pd:g}%, {kind}{'' if np.isnan(size) else f' with sales of {size}m'}, LGD {lgd:.0%}",
            "exposure": 100.0, "pd": pd / 100.0, "lgd": lgd, "maturity": given["maturity"], "asset_class": kind,
            "sales": size,
        }
        for pd in given["pd_pct"]
        for kind, lgd, size in zip(given["classes"], given["lgd"], sales, strict=True)
    ]  # fmt: skip
    return {case.title: dataset_of({key: [row[key] for row in rows] for key in rows[0]})}


@recipe(lambda case: {"": {"kind": "credit", "data": case.title, "copulas": ["gaussian"]}}, _grid_of_loans)
def risk_weights(case: Case, bench: Bench) -> list[Answer]:
    table = bench.result().tables["irb"]
    weights = 100.0 * table["risk_weight"][np.argsort(table["row"])]
    loans = _grid_of_loans(case)[case.title].table["name"]
    names = [str(loans.cell(row)) for row in range(len(loans.values))]
    return answers_of(names, weights, case.recomputed, case.printed)
