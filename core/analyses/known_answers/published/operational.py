"""Compound losses, and counts that a copula joins."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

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
from core.base.result import Result
from core.data.dataset import Dataset

_TOTAL = "Total"


def _operational(cells: Sequence[Mapping[str, float]], **more: Any) -> Written:
    """A case that is about counts alone gets a severity of no consequence."""
    written = {
        f"Cell {number}": {
            "frequency": {"family": "poisson", "mean": cell["poisson_mean"]},
            "severity": {"family": "lognormal", "mu": cell.get("meanlog", 1.0), "sigma": cell.get("sdlog", 0.5)},
        }
        for number, cell in enumerate(cells, 1)
    }
    return {"kind": "operational", "cells": written, **more}


def _capital(
    result: Result, cell: str, levels: Sequence[float], expected: Sequence[float], name: str
) -> Iterator[Answer]:
    for at, value in zip(levels, expected, strict=True):
        row = row_of(result, "risk", cell=cell, level=at)
        yield Answer(f"{name}, {level(at)}", row["var"], value, error=row["var_se"])


def _mean(case: Case, result: Result) -> Answer:
    row = row_of(result, "risk", cell=_TOTAL, level=case.inputs["levels"][0])
    return Answer("Expected loss", row["expected_loss"], case.recomputed["mean"])


def _counts(case: Case) -> dict[str, Written]:
    cells = [{"poisson_mean": case.inputs[key]} for key in ("lambda1", "lambda2")]
    return {"": _operational(cells, dependence="frequencies", copula={"family": "gaussian", "rho": case.inputs["rho"]})}


@recipe(_counts)
def joint_counts(case: Case, bench: Bench) -> list[Answer]:
    table, size = bench.result().tables["joint_counts"], len(case.recomputed)
    chances = np.column_stack([table[str(count)][:size] for count in range(size)])
    return answers_of([f"P({i} and {j})" for i, j in np.ndindex(size, size)], chances, case.recomputed, case.printed)


@recipe(lambda case: {"": _operational([case.inputs], levels=case.inputs["levels"])})
def one_cell(case: Case, bench: Bench) -> Iterator[Answer]:
    result = bench.result()
    yield _mean(case, result)
    yield from _capital(result, _TOTAL, case.inputs["levels"], case.recomputed["car"], "VaR")


def _joined(case: Case) -> dict[str, Written]:
    given = case.inputs
    return {
        f", ρ = {rho:g}": _operational(
            given["cells"], levels=given["levels"], copula={"family": "gaussian", "rho": rho}
        )
        for rho in given["rho"]
    }


@recipe(_joined)
def two_cells(case: Case, bench: Bench) -> Iterator[Answer]:
    levels = case.inputs["levels"]
    for variant, expected in zip(_joined(case), case.recomputed["total"], strict=True):
        result = bench.result(variant)
        yield from _capital(result, _TOTAL, levels, expected, f"Total{variant}")
    for number in (1, 2):
        yield from _capital(result, f"Cell {number}", levels, case.recomputed[f"cell{number}"], f"Cell {number}")
    yield _mean(case, result)


def _yearly_losses(case: Case) -> dict[str, Dataset]:
    """Two losses a year, which add up to the year's."""
    days = np.arange(case.inputs["years"]).astype("datetime64[Y]").astype("datetime64[s]").repeat(2)
    return {
        "Ten years of losses": dataset_of(
            {"Date": days, "Loss": np.resize([0.4, 0.6], len(days)) * case.inputs["yearly_loss"]}
        )
    }


def _with_indicator(case: Case) -> dict[str, Written]:
    written = {"kind": "operational", "data": "Ten years of losses", "columns": {"date": "Date", "amount": "Loss"}}
    return {"": written | {"business_indicator": case.inputs["indicator"], "currency": "EUR"}}


@recipe(_with_indicator, _yearly_losses)
def standardised(case: Case, bench: Bench) -> Iterator[Answer]:
    row = row_of(bench.result(), "standardised")
    for key, name, unit in (
        ("bic", "Indicator component", 1e9), ("loss_component", "Loss component", 1e9),
        ("ilm", "Loss multiplier", 1.0), ("capital", "Capital", 1e9),
    ):  # fmt: skip
        yield Answer(name, row[key] / unit, case.recomputed[key], case.printed.get(key))
