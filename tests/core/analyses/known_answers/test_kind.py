"""The self-test agrees on a sample of its cases, and fails when the engine is wrong."""

import json
import math

import pytest

from app.cli import main
from core.analyses.known_answers.kind import KnownAnswersSettings, figures_of
from core.analyses.known_answers.published import derivatives, market, stress
from core.analyses.known_answers.published.cases import TOPICS, Answer, published_cases, published_numbers
from core.base.errors import InputError
from core.base.formatting import column_writer
from core.base.progress import Progress
from core.copulas.archimedean import Gumbel
from core.study.running import run_analysis
from core.study.study import Analysis, Study
from tests.app.test_command_line import python
from tests.support import shared

CASES = published_cases()
ONE_FOR_EACH_RECIPE = {case.recipe_name: key for key, case in CASES.items()} | {
    "market.metal_portfolios": "var-gaussian",
    "credit.loans": "loan-portfolio-gaussian",
}


def run(*cases, publish=lambda _: None):
    analysis = Analysis("a", "known_answers", KnownAnswersSettings(cases=cases))
    return run_analysis(Study((analysis,)), analysis, Progress(threads=1), publish=publish)


@pytest.mark.parametrize("key", ONE_FOR_EACH_RECIPE.values())
def test_a_case_of_each_recipe_agrees(key, monkeypatch):
    monkeypatch.setattr(market, "SCENARIOS", 200_000)
    monkeypatch.setattr(derivatives, "SCENARIOS", 100_000)
    result = run(key)
    assert not result.notices and set(result.tables["figures"]["verdict"]) == {"agrees"}


def test_every_case_has_numbers_a_topic_a_title_of_its_own_and_a_valid_study():
    assert CASES.keys() == published_numbers().keys() and {case.topic for case in CASES.values()} == set(TOPICS)
    assert len({case.title for case in CASES.values()}) == len(CASES)
    assert sum(bool(case.study().analyses) for case in CASES.values()) == len(CASES) - 8


def test_the_numbers_are_those_of_the_reference():
    reference = {case["id"]: case for case in json.loads(shared("reference/published.json").read_text())}
    for key, case in ((key, case) for key, case in CASES.items() if not key.startswith(("basel", "credit"))):
        known = reference[key]["recomputed"]
        assert case.recomputed == (
            known if isinstance(known, list) else {name: known[name] for name in case.recomputed}
        )
        assert case.tolerance == reference[key]["tolerance"]["value"]


def test_the_numbers_of_practice_are_those_of_the_reference():
    reference = json.loads(shared("reference/practice.json").read_text())
    for name, example in reference["creditriskplus"]["examples"].items():
        case = CASES[f"creditriskplus-{name.removeprefix('Example').lower()}"]
        assert case.printed["percentiles"] == example["published"]["percentiles"]
        # The reference rounds exposures up to 10,000 and reads whole steps, so it is good to three steps.
        coarse = example["recomputed"]["percentiles_unit_10000_no_interpolation"]
        assert case.recomputed["percentiles"] == pytest.approx(coarse, abs=30_000)
    assert CASES["basel2-risk-weights"].recomputed == reference["irb"]["basel2_annex5"]["published_pct"]
    bonds = CASES["creditmetrics-two-bonds"].recomputed["values"]
    assert bonds["BBB"] == reference["creditmetrics"]["recomputed"]["bbb_values_from_curves"]


def test_cases_appear_as_they_finish_with_the_digits_of_their_source():
    seen = []
    result = run("stress-1", "dependogram", publish=seen.append)
    assert [each.tables["cases"]["verdict"].tolist() for each in seen] == [["not run"] * 2, ["agrees", "not run"]]
    table = figures_of(result, "stress-1")
    first = [column_writer(table, c)(0) for c in table.columns if not c.hidden]
    assert first == ["Years", "209", "199.7883", "199.7883", "0.002", "agrees"]


def test_a_wrong_engine_gives_status_one(monkeypatch, capsys):
    assert main(["selftest", "gumbel-alpha-to-tau"]) == 0
    assert "all 20 figures agree" in capsys.readouterr().out
    monkeypatch.setattr(Gumbel, "kendall_tau", lambda self: 1.00001 - 1 / self.theta)
    assert main(["selftest", "gumbel-alpha-to-tau", "dependogram", "--json"]) == 1
    out, err = capsys.readouterr()
    assert [row["differing"] for row in json.loads(out)["analyses"]["selftest"]["tables"]["cases"]] == [0, 20]
    assert "Gumbel copulas" in err


def test_a_case_that_breaks_down_differs_and_the_next_still_runs(monkeypatch):
    def broken(*_):
        raise InputError("It broke.")

    monkeypatch.setattr(stress, "IndependenceTest", broken)
    result = run("gumbel-lr-decisions", "stress-1")
    assert result.tables["cases"]["verdict"].tolist() == ["differs", "agrees"] and "It broke" in result.notices[0].text


@pytest.mark.parametrize("error", [1e9, math.inf, math.nan])
def test_a_huge_simulation_error_excuses_nothing(error):
    assert CASES["var-gaussian"].allowed(Answer("VaR", 11.0, 10.0, error=error)) < 0.51


def test_the_command_needs_no_qt_and_names_an_unknown_case(capsys):
    code = "import sys; from app.cli import main; print(main(['selftest', 'dependogram']), 'PySide6' in sys.modules)"
    assert python(code).stdout.splitlines()[-1] == "0 False"
    assert main(["selftest", "stres"]) == 2 and "stress" in capsys.readouterr().err
