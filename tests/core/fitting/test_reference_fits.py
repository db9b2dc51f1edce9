"""Every copula case of the outside file fits.json: results of R's copula, VineCopula and evd on real data."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pytest

from core.base.parts import Part
from core.base.progress import Progress
from core.dependence.ranks import pseudo_observations
from core.fitting.copula_fit import fit_copula
from core.fitting.goodness import bootstrap_test, cramer_von_mises
from core.fitting.joint_fit import fit_jointly
from core.fitting.likelihood import through_margins
from core.fitting.margin_fit import fit_margin
from core.fitting.measures import Matching
from core.fitting.moment_fit import fit_moments
from core.fitting.selection import contest
from core.fitting.standard_errors import joint_errors, rank_errors
from tests.support import REFERENCE, ROOT, SHARED, analyse, shared

FILE = SHARED / "reference" / "fits.json"
CASES = [
    c for path in (REFERENCE / "ecb_fits.json", FILE) if path.exists() for c in json.loads(path.read_text())["cases"]
]
QUIET = Progress(threads=1)


def cases(*kinds):
    return pytest.mark.parametrize("case", [c for c in CASES if c["kind"] in kinds], ids=lambda case: case["id"])


@cache
def read(name):
    return pd.read_csv(shared(f"data/{name}"), na_values=".")


def dated(name):
    table = read(name)
    return table.set_index(pd.to_datetime(table.iloc[:, 0])).iloc[:, 1:].sort_index()


def values_of(case):
    """Prepared as the case says, without Cotail's reader."""
    name = case["id"]
    if name.startswith("loss_alae"):
        table = read("loss_alae.csv")
        return (table[table.censored == 0] if name.endswith("uncensored") else table)[case["columns"]].to_numpy(float)
    if name.startswith("sp500_wti"):
        prices = dated("sp500.csv").join(dated("wti.csv"), how="inner")[case["columns"]].dropna()
    elif name.startswith("rates"):
        prices = pd.read_csv(ROOT / "resources/examples/ecb_rates.csv", index_col=0).loc["2005":, case["columns"]][
            :1849
        ]
    elif name.startswith("ecb"):
        prices = dated(case["file"]).loc[:"2019-12-31", case["columns"]]
    else:
        prices = dated(case["file"]) if name.startswith("us20") else read(case["file"])[case["columns"]]
    returns = np.diff(np.log(prices.to_numpy(float)), axis=0)
    if case["kind"] == "bivariate_gev" or "maxima" in name:
        return (-100 * returns[: 84 * 22]).reshape(84, 22, 2).max(axis=1)
    if "last100" in name:
        return returns[(returns != 0).all(axis=1)][-100:]
    return 100 * returns if case["kind"] in ("ifm", "full_ml") else returns


def check(case, **found):
    for key, value in found.items():
        tolerance = {"abs": 0, "rel": 0, **case["tolerance"][key]}
        assert np.array(value) == pytest.approx(np.array(case["values"][key]), **tolerance), key


def check_fit(case, fit):
    found = {"n": fit.count, "loglik": fit.log_likelihood, **fit.numbers}
    if "rho" in fit.copula.values():
        matrix = fit.copula.values()["rho"]
        found |= {"corr": matrix, "corr_aapl_amd": matrix[0, 1]}
    assert set(case["values"]) - set(found) <= {"kendall", "pearson", "sn", "p_value"}
    check(case, **{key: value for key, value in found.items() if key in case["values"]})
    assert fit.converged


def names_of(u):
    return [f"X{index}" for index in range(u.p.shape[1])]


@cases("cml_pair", "cml_multi")
def test_likelihood_on_ranks_reaches_the_reference(case):
    u = pseudo_observations(values_of(case))
    fit = fit_copula(Part(case["family"], rotation=case.get("rotation", 0)), u, QUIET)
    check_fit(case, fit)
    if expected := case.get("info", {}).get("se_rank_corrected_hessian_form"):
        # The reference counts tied rows whole where we count them half, which moves an error by up to 1.4%.
        assert list(rank_errors(fit, u, names_of(u), QUIET).values()) == pytest.approx(expected, rel=0.015)


@cases("tau_inversion", "rho_inversion", "tau_then_nu")
def test_inversions_match_the_reference(case):
    u = pseudo_observations(values_of(case))
    method = "spearman" if case["kind"] == "rho_inversion" else "tau"
    fit = fit_moments(Part(case["family"]), u, Matching(method), QUIET)
    check_fit(case, fit)
    if expected := case.get("info", {}).get("se_r_copula"):
        # R takes no account of ties and interpolates some slopes.
        assert list(rank_errors(fit, u, names_of(u), QUIET).values()) == pytest.approx([expected], rel=0.02)


def two_steps(case, margin, copula):
    x = values_of(case)
    margins = {name: fit_margin(Part(margin), x[:, j], name, QUIET) for j, name in enumerate(("dax", "cac"))}
    return x, margins, fit_copula(Part(copula), through_margins([m.margin for m in margins.values()], x), QUIET)


def check_margins(case, margins):
    keys = [key for key in case["values"] if key.startswith("margin_")]
    check(case, **{key: list(fit.margin.values().values()) for key, fit in zip(keys, margins.values(), strict=True)})


@cases("ifm")
def test_ifm_matches_the_reference(case):
    _, margins, fit = two_steps(case, "student", "student")
    own = [each.log_likelihood for each in margins.values()]
    check_margins(case, margins)
    check(case, loglik_margins=own, loglik_copula=fit.log_likelihood, loglik=fit.log_likelihood + sum(own))
    check(case, **fit.numbers)


@cases("full_ml")
def test_full_likelihood_matches_the_reference(case):
    x, margins, start = two_steps(case, "student", "student")
    fit, margins = fit_jointly(start, margins, x, QUIET)
    check_margins(case, margins)
    check(case, loglik=fit.log_likelihood, rho=fit.numbers["rho"], nu=fit.numbers["nu"])
    errors = list(joint_errors(fit, margins, x, QUIET).values())
    assert errors[2:] + errors[:2] == pytest.approx(case["info"]["se_observed_information"], rel=0.01)


@cases("bivariate_gev")
def test_joint_extreme_value_fits_match_the_reference(case):
    asymmetric = "asy1" in case["values"]
    x, margins, start = two_steps(case, "gev", "asymmetric_logistic" if asymmetric else "gumbel")
    fit, margins = fit_jointly(start, margins, x, QUIET)
    check_margins(case, margins)
    check(case, loglik=fit.log_likelihood, dep=1 / fit.numbers["theta"])
    if asymmetric:
        check(case, asy1=fit.numbers["p1"], asy2=fit.numbers["p2"])
    else:
        of_theta, *others = joint_errors(fit, margins, x, QUIET).values()
        check(case, se=[*others, of_theta / fit.numbers["theta"] ** 2])


@cases("gof_statistic")
def test_cramer_von_mises_statistics_match_the_reference(case):
    u = pseudo_observations(values_of(case))
    fit = fit_copula(Part(case["family"], **({"nu": 6} if case["family"] == "student" else {})), u, QUIET)
    on_average = cramer_von_mises(fit.copula, u, np.random.default_rng(0), QUIET)
    check(case, sn_average_ranks=on_average, sn_max_ranks=bootstrap_test(fit, u, 1, 1, QUIET).statistic)


@cases("gof_test")
def test_bootstrap_p_values_match_the_reference(case):
    u = pseudo_observations(values_of(case))
    fit = fit_copula(Part(case["family"]), u, QUIET)
    test = bootstrap_test(fit, u, 600 if "sn" in case["values"] else 150, 1, QUIET)
    check(case, p_value=test.p_value, **{"sn" if "sn" in case["values"] else "sn_max_ranks": test.statistic})
    if "sn" in case["values"]:
        check_fit(case, fit)


@cases("vuong_clarke")
def test_vuong_and_clarke_match_the_reference(case):
    u = pseudo_observations(values_of(case))
    parts = [Part(label.removesuffix("_180"), rotation=180 * label.endswith("_180")) for label in case["models"]]
    first, second = (fit_copula(part, u, QUIET) for part in parts)
    differences, extra = first.copula.log_density(u) - second.copula.log_density(u), first.size - second.size
    found = [contest(differences, penalty) for penalty in (0, extra, extra * np.log(len(u)) / 2)]
    check(case, **{key: [getattr(each, key) for each in found] for key in ("vuong", "vuong_p", "clarke")})


@pytest.mark.parametrize(
    "case", [c for c in CASES if c["id"].startswith(("rates_gev", "rates_gpd"))], ids=lambda case: case["id"]
)
def test_tail_fits_match_evd(case):
    method = {"threshold": case["threshold"]} if case["kind"] == "gpd" else {"block": 22}
    tables = analyse("tail_fit", pd.DataFrame({"X": 100 * values_of(case)[:, 0]}), **method).tables
    found, fits = tables["parameters"], tables["fits"].set_index("side")
    check(case, estimate=found["estimate"], se=found["std_error"], loglik=fits["loglik"]["lower"])
