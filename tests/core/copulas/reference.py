"""Our errors against the high-precision values in tests/reference, for the tests and the accuracy benchmark."""

import csv
import json
from collections import defaultdict

import numpy as np

from core.base.parts import Part
from core.copulas import COPULAS, build_copula
from core.numerics.arithmetic import Prob
from tests.support import REFERENCE


def read(name):
    with (REFERENCE / name).open() as file:
        return list(csv.DictReader(file))


POINTS = defaultdict(list)
for row in read("copula_points.csv"):
    POINTS[row["family"], row["params"], int(row["rotation"])].append(row)
MEASURES = read("copula_measures.csv")
CASES = json.loads((REFERENCE / "copula_multivariate.json").read_text())["cases"]


def pair(family, params, rotation=0):
    keys = [parameter.key for parameter in COPULAS[family].parameters]
    return build_copula(Part(family, rotation=rotation, **dict(zip(keys, map(float, params.split()), strict=True))), 2)


def pair_errors(case):
    """(region, quantity, relative error) for each value. Where the file has none, ours must still not be NaN."""
    copula, rows = pair(*case), POINTS[case]
    u = Prob.of([[float(row["u"]), float(row["v"])] for row in rows])
    got = {"cdf": copula.cdf(u), "survival": copula.survival(u), "h": copula.conditional(u[:, 0], u[:, 1]).p}
    if copula.has_density:
        got["logpdf"] = copula.log_density(u)
    for key, values in got.items():
        for row, value in zip(rows, values, strict=True):
            if row[key] or np.isnan(value):
                wanted = float(row[key] or "nan")
                yield row["region"], key, abs(value - wanted) / max(abs(wanted), 1.0 if key == "logpdf" else 1e-300)


def measure_errors(row):
    copula = pair(row["family"], row["params"])
    got = [copula.kendall_tau(), copula.spearman_rho(), copula.gini_gamma(), copula.blomqvist_beta()]
    got += copula.tail_dependence()
    keys = ["tau", "spearman", "gini", "blomqvist", "lambda_lower", "lambda_upper"]
    if row["sigma"]:
        got += [copula.schweizer_wolff_sigma(), copula.hoeffding_phi2(), *copula.kendall_function(np.array([0.1, 0.5]))]
        keys += ["sigma", "phi2", "kendall_k_0.1", "kendall_k_0.5"]
    return np.abs(np.array(got) - [float(row[key] or 0) for key in keys])


def many(case):
    values = {"rho" if key == "corr" else key: value for key, value in case["params"].items() if key != "loadings"}
    if "groups" in values:
        values["groups"] = [{"members": group["indices"], "theta": group["theta"]} for group in values["groups"]]
    return build_copula(Part(case["family"], **values), case["dim"])


def many_errors(case):
    """The relative errors of the log densities, and of the probabilities."""
    copula, points = many(case), case["points"]
    u, wanted = Prob.of([point["u"] for point in points]), np.array([point["logpdf"] for point in points])
    densities = np.abs(copula.log_density(u) - wanted) / np.maximum(np.abs(wanted), 1)
    if "cdf" not in points[0]:
        return densities, np.empty(0)
    wanted = [point[key] for key in ("cdf", "survival") for point in points]
    return densities, np.abs(np.append(copula.cdf(u), copula.survival(u)) / wanted - 1)
