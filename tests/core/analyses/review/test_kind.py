"""Each check passes a model that is right and fails one that is wrong on purpose."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cotail
from core.analyses.market_risk.examiner import EXAMINER
from core.analyses.review.basis import basis_of, is_void
from core.analyses.review.settings import ReviewSettings
from core.base.errors import InputError
from core.study.context import Context
from core.study.study import Analysis
from core.validation.checks import CHECKS
from core.validation.examiner import examiner
from core.validation.subjects import Subject
from tests.core.analyses.market_risk.test_kind import moves
from tests.support import ROOT

RIGHT = {
    "positions": {"A": 1, "B": 1},
    "margin": "student",
    "copulas": ["student"],
    "levels": [0.99],
    "scenarios": 100_000,
}


def study_of(data, kind="market_risk", **settings):
    study = cotail.Study()
    if data is not None:
        study.add_data("d", data)
    study.add_analysis("model", kind, **({"data": "d"} if data is not None else {}), **settings)
    return study


def grade(code, data, kind="market_risk", **settings):
    inner = study_of(data, kind, **settings)._study
    check, analysis = CHECKS[code], inner.analysis("model")
    measure = getattr(
        examiner(Subject("model", kind, analysis.settings), Context.of(inner.datasets)), f"check_{code}"
    )()
    return check.grade(measure.value, check.caution, check.fail)


def findings(study, **settings):
    study.add_analysis("review", "review", **settings)
    return study.run()["review"].tables


def test_a_right_model_passes_every_check():
    table = findings(study_of(moves(1500, seed=3), **RIGHT))["findings"]
    assert table["check"].tolist() == list(EXAMINER.checks)
    assert set(table["grade"]) == {"pass"}, table[table["grade"] != "pass"].to_string()


def with_gaps():
    data = moves(600)
    data.loc[::5, "A"] = np.nan
    return data


def clustered():
    return moves(900).mul(np.exp(1.5 * np.sin(np.arange(900) / 30)), axis=0)


def scaled(rows, by):
    data = moves(900)
    data.iloc[rows] *= by
    return data


def crashing():
    u = cotail.copula({"family": "clayton", "theta": 3.0}).sample(3000, np.random.default_rng(1))
    return pd.DataFrame(0.01 * stats.t(4).ppf(u), columns=["A", "B"])


THIN = {"family": "normal", "mu": 0.0, "sigma": 0.005}
WRONG = {
    "gaps": (with_gaps, {}),
    "warnings": (
        lambda: moves(200),
        {"margin": "empirical", "levels": [0.9999], "scenarios": 1000, "copulas": ["bernstein"]},
    ),
    "serial": (clustered, {}),
    "margins": (moves, {"margin": "normal"}),
    "tails": (moves, {"margin": THIN}),
    "copula": (lambda: crashing()[:400], {"copulas": ["gumbel"]}),
    "joint_tails": (crashing, {"copulas": ["gumbel"]}),
    "estimators": (lambda: np.sinh(100 * moves()), {"margin": "normal", "copulas": ["frank"]}),
    "stable_dependence": (lambda: scaled(slice(600, None), [1, -1]), {}),
    "stable_scale": (lambda: scaled(slice(600, None), 4), {}),
    "sensitivity": (moves, {"margin": THIN, "scenarios": 5000}),
    "simulation": (moves, {"scenarios": 1000}),
    "second_method": (moves, {"margin": THIN}),
    "backtest": (moves, {"copulas": ["countermonotone"]}),
}


@pytest.mark.parametrize("code", WRONG)
def test_each_check_fails_a_model_that_is_wrong_on_purpose(code):
    data, settings = WRONG[code]
    assert grade(code, data(), **RIGHT | settings) == "fail"


def test_every_check_has_a_wrong_model():
    assert set(CHECKS) == {*WRONG, "rarity", "reconciliation", "stale_prices", "sensitivities", "severity"}


@pytest.mark.parametrize(
    ("code", "copula", "wanted"),
    [("rarity", "gumbel", "fail"), ("backtest", "gumbel", "fail"), ("backtest", "clayton", "pass")],
)
def test_a_stress_model_with_its_tail_in_the_wrong_corner(code, copula, wanted):
    assert grade(code, crashing(), "stress", copula=copula, shocks={"crash": {"A": -0.045, "B": -0.045}}) == wanted


def test_a_tail_fit_whose_threshold_is_in_the_body():
    data = pd.DataFrame({"A": np.abs(np.random.default_rng(1).normal(5, 1, 3000))})
    assert grade("margins", data, "tail_fit", side="upper", threshold=1.0) == "fail"
    assert grade("margins", data, "tail_fit", side="upper", threshold=6.5) == "pass"


@pytest.mark.parametrize(("severity", "wanted"), [("lognormal", "pass"), ("gamma", "fail")])
def test_operational_severities(severity, wanted):
    amounts = np.random.default_rng(2).lognormal(8, 2, 400)
    events = pd.DataFrame({"Date": pd.date_range("2020-01-01", periods=400, freq="3D"), "Amount": amounts})
    assert [
        grade(code, events, "operational", severity=severity, columns={"date": "Date", "amount": "Amount"})
        for code in ("margins", "tails")
    ] == [wanted] * 2


def test_a_severity_that_the_losses_reject_is_not_graded():
    amounts = stats.genpareto(0.6, scale=1000).rvs(3000, random_state=2)
    events = pd.DataFrame({"Date": pd.date_range("2020-01-01", periods=3000), "Amount": amounts})
    study = study_of(events, "operational", severity="gpd", columns={"date": "Date", "amount": "Amount"})
    detail = findings(study)["findings"].set_index("check")["detail"]["sensitivity"]
    assert "the data rejects it" in detail


def test_a_check_that_cannot_run_says_so_and_is_not_a_pass():
    typed = {
        "variables": ["A", "B"],
        "margin": THIN,
        "copulas": [{"family": "gaussian", "rho": 0.5}],
        "scenarios": 5000,
    }
    table = findings(study_of(None, **RIGHT | typed))["findings"].set_index("check")
    assert set(table.loc[["gaps", "copula", "backtest"], "grade"]) == {"not run"}
    assert table.loc["backtest", "detail"] == "This check could not run. The analysis uses no data."


def test_a_changed_threshold_needs_a_reason_which_stands_beside_the_default():
    study, looser = study_of(with_gaps(), "summary"), {"caution": 0.3, "fail": 0.5}
    with pytest.raises(InputError, match="needs a reason"):
        findings(study, thresholds={"gaps": looser})
    with pytest.raises(InputError, match="no later than it fails"):
        findings(study, thresholds={"gaps": {"caution": 0.5, "fail": 0.3, "reason": "x"}})
    tables = findings(study, thresholds={"gaps": {**looser, "reason": "A has no Fridays"}})
    assert tables["findings"]["grade"][0] == "pass"
    assert tables["thresholds"].iloc[0].tolist() == ["Missing data", "≥ 2% / 10%", "≥ 30% / 50%", "A has no Fridays"]


def test_a_review_is_void_once_its_inputs_change_but_not_for_a_new_name():
    study = study_of(moves(300), **RIGHT)._study
    blank = Analysis("review", "review", ReviewSettings())
    written = {"notes": {"model/gaps": {"comment": "Fine"}}, "basis": basis_of(study, blank)}
    study = study.put(replace(blank, settings=blank.settings.changed(**written)))
    model, data = study.analysis("model"), study.data[0]
    renamed = study.put(replace(model, name="other"))
    assert not is_void(renamed, renamed.analysis("review")) and list(renamed.analysis("review").settings.notes) == [
        "other/gaps"
    ]
    for edited in (
        replace(model, settings=model.settings.changed(seed=2)),
        replace(data, dataset=data.dataset.changed(transform="difference")),
    ):
        assert is_void(study.put(edited), study.analysis("review"))


@pytest.mark.parametrize(
    "cases",
    [
        {"shocks": {"alone": {"C": -0.03}, "crash": {"A": -0.045, "B": -0.045}}},
        {"regions": {"corner": [[-0.03, -0.03], [-0.2, -0.03], [-0.2, -0.2]]}, "region_pairs": {"corner": ["A", "B"]}},
    ],
)
def test_a_stress_model_is_examined_on_the_variables_of_its_case(cases):
    data = crashing().assign(C=0.01 * np.random.default_rng(2).standard_normal(3000))
    assert grade("joint_tails", data, "stress", variables=["C", "A", "B"], copula="gaussian", **cases) == "fail"


def test_an_analysis_that_does_not_run_fails():
    assert grade("warnings", moves(300), variables=["A", "Z"]) == "fail"


@pytest.mark.parametrize(("rows", "copula"), [(30, "gaussian"), (600, "empirical")])
def test_joint_tails_do_not_pass_where_they_could_not_fail(rows, copula):
    with pytest.raises(InputError, match=r"too few|nothing to test"):
        grade("joint_tails", moves(rows), **{**RIGHT, "margin": "normal", "copulas": [copula], "scenarios": 1000})


def test_a_price_is_challenged_by_shifts_and_by_its_closed_form():
    study = study_of(None, "basket", variables=["A", "B"], payoff="spread", copula={"family": "gaussian", "rho": 0.5})
    tables = findings(study)
    prices = dict(tables["model/sensitivity"][["challenger", "value"]].to_numpy())
    rho = np.sin(np.pi / 2 * (1 / 3 + 0.05))
    margrabe = 100 * (2 * stats.norm.cdf(0.1 * np.sqrt(2 - 2 * rho)) - 1)
    assert prices["τ + 0.05"] == pytest.approx(margrabe, abs=0.12)
    assert tables["findings"].set_index("check")["grade"]["second_method"] == "pass"


def test_the_challengers_of_a_rooms_answers_start_from_its_own_link():
    answers = {name: [[10, -0.2], [50, -0.4]] for name in "AB"}
    link = {"given": "A", "then": "B", "years": 10, "probability": 0.15}
    room = {"variables": ["A", "B"], "horizon": 63, "answers": answers, "links": [link]}
    table = findings(study_of(None, "stress", **room, shocks={"both": {"A": -0.2, "B": -0.2}}))["model/rarity"]
    years = dict(table[["challenger", "value"]].to_numpy())
    assert years["τ + 0.05"] < 10 / 0.15 < years["τ − 0.05"]


def test_a_review_written_as_text_is_valid_until_its_inputs_change(tmp_path):
    study = cotail.Study()
    study.add_analysis("copula", "copula_explorer")
    study.add_analysis("review", "review", conclusion="Fit for use.")
    study.save(tmp_path / "signed.cotail")
    again = cotail.open_study(tmp_path / "signed.cotail")
    assert not any(is_void(each._study, each._study.analysis("review")) for each in (study, again))
    again.add_analysis("copula", "copula_explorer", seed=2)
    assert is_void(again._study, again._study.analysis("review"))


def test_severities_with_no_mean_do_not_count_against_the_operational_example():
    study = cotail.open_study(ROOT / "resources" / "examples" / "6_operational.toml")._study
    subject = study.analysis("Bank capital")
    context = Context.of(study.datasets)
    measure = examiner(
        Subject("Bank", "operational", subject.settings.changed(scenarios=200_000)), context
    ).check_sensitivity()
    worst = max(measure.table.rows(), key=lambda row: row["value"])
    assert measure.value < 0.25 and "Retail banking / Client practices it has no mean" in worst["note"]
