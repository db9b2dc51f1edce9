"""Every registered family against the high-precision values in tests/reference."""

import csv
import json
from collections import defaultdict

import numpy as np
import pytest

from core.copulas import COPULAS, build_copula
from core.numerics import Prob
from core.parts import Part
from tests.support import REFERENCE

KEYS = {family.key for family in COPULAS}


def read(name):
    with (REFERENCE / name).open() as file:
        return [row for row in csv.DictReader(file) if row["family"] in KEYS]


def pair(family, params, rotation=0):
    keys = [parameter.key for parameter in COPULAS[family].parameters]
    return build_copula(Part(family, rotation=rotation, **dict(zip(keys, map(float, params.split()), strict=True))), 2)


POINTS = defaultdict(list)
for row in read("copula_points.csv"):
    POINTS[row["family"], row["params"], int(row["rotation"])].append(row)
CASES = [c for c in json.loads((REFERENCE / "copula_multivariate.json").read_text())["cases"] if c["family"] in KEYS]


@pytest.mark.parametrize("case", POINTS, ids=str)
def test_pair_values_hold_to_1e_8_in_body_and_tails(case):
    copula, rows = pair(*case), POINTS[case]
    u = Prob.of([[float(row["u"]), float(row["v"])] for row in rows])
    got = {"cdf": copula.cdf(u), "survival": copula.survival(u), "h": copula.conditional(u[:, 0], u[:, 1]).p}
    if copula.has_density:
        got["logpdf"] = copula.log_density(u)
    for key, values in got.items():
        assert not np.isnan(values).any()
        for row, value in zip(rows, values, strict=True):
            if row[key]:
                assert value == pytest.approx(float(row[key]), rel=1e-8, abs=1e-8 * (key == "logpdf")), (key, row)


@pytest.mark.parametrize("row", read("copula_measures.csv"), ids=lambda row: f"{row['family']} {row['params']}")
def test_measures_hold_to_1e_7(row):
    copula = pair(row["family"], row["params"])
    got = [copula.kendall_tau(), copula.spearman_rho(), copula.gini_gamma(), copula.blomqvist_beta()]
    keys = ["tau", "spearman", "gini", "blomqvist", "lambda_lower", "lambda_upper"]
    assert [*got, *copula.tail_dependence()] == pytest.approx([float(row[key] or 0) for key in keys], abs=1e-7)
    if row["sigma"]:
        got = [copula.schweizer_wolff_sigma(), copula.hoeffding_phi2(), *copula.kendall_function(np.array([0.1, 0.5]))]
        keys = ["sigma", "phi2", "kendall_k_0.1", "kendall_k_0.5"]
        assert got == pytest.approx([float(row[key]) for key in keys], abs=1e-7)


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['family']} {case['dim']}")
def test_densities_in_many_dimensions(case):
    values = {"rho" if key == "corr" else key: value for key, value in case["params"].items() if key != "loadings"}
    copula = build_copula(Part(case["family"], **values), case["dim"])
    got = copula.log_density(Prob.of([point["u"] for point in case["points"]]))
    assert got == pytest.approx([point["logpdf"] for point in case["points"]], rel=1e-8, abs=1e-8)
