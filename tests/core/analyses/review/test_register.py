"""The findings register: its order, its evidence, the sign-off and the next period."""

import datetime
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import cotail
from core.analyses.review.basis import is_void, with_bases
from core.analyses.review.evidence import MOST_ROWS, Pin
from core.analyses.review.register import carried_forward, register, signed_off
from core.analyses.review.settings import ReviewSettings
from core.base.errors import InputError
from core.base.progress import Progress
from core.base.result import Column, Table
from core.study.files import open_study, save_study
from core.study.running import run_study
from tests.core.operational.support import typed

TODAY = datetime.date(2026, 3, 31)
OWN = {
    "1": {"title": "No user guide", "severity": "low"},
    "2": {"title": "Old data", "severity": "high", "analysis": "model", "due": TODAY, "owner": "Finance"},
    "3": {"title": "Fixed", "severity": "high", "status": "closed"},
}


def study_with(theirs, **review):
    """A year of this cell has one loss, so its 99% quantile is exp(2.326), or 10.24."""
    study = cotail.Study()
    cell = typed(1.0, 0.0, 1.0) | {"frequency": {"family": "binomial", "mean": 1, "trials": 1}}
    study.add_data("theirs", pd.DataFrame({"Level": [0.99], "VaR": [theirs]}))
    study.add_analysis("model", "operational", cells={"A": cell}, levels=[0.99])
    study.add_analysis("tie-out", "reconciliation", data="theirs", analysis="model")
    study.add_analysis("review", "review", **review)
    return run_study(with_bases(study._study), Progress())


@pytest.fixture(scope="module")
def study():
    return study_with(12.0, findings=OWN, validator="Validation", rating="conditions")


def register_of(study):
    review = study.analysis("review")
    return register(review.settings, review.result, study)


def edited(study, name="review", **changes):
    return study.put(replace(study.analysis(name), settings=study.analysis(name).settings.changed(**changes)))


def signed(study):
    review = study.analysis("review")
    return study.put(replace(review, settings=signed_off(review.settings, review.result, study, TODAY)))


def test_a_reconciliation_beyond_its_tolerance_comes_first_and_settled_findings_last(study):
    found = register_of(study)
    assert [each.key for each in found.findings] == ["tie-out/reconciliation", "2", "1", "3"]
    first = found.findings[0]
    assert (first.grade, first.severity, first.status) == ("fail", "high", "open") and len(first.evidence) == 2
    assert study.analysis("review").result.tables["findings"]["key"][0] == first.key
    assert [each.is_overdue(TODAY + datetime.timedelta(1)) for each in found.findings] == [False, True, False, False]
    assert not any(each.status for each in found.other_checks) and not register_of(study_with(10.3)).findings


def test_a_review_saved_by_the_first_release_leaves_the_reconciliations_out(study):
    old = ReviewSettings.read({"analyses": [], "conclusion": "Fit for use.", "basis": "abc"})
    assert [link.name for link in old.named_entries(study.kinds)] == ["model"]
    assert (
        ReviewSettings.read(ReviewSettings().written()).reconciliations and carried_forward(old, None).reconciliations
    )


def test_a_sign_off_outlasts_the_follow_up_and_a_new_name_but_no_change_of_substance(study, tmp_path):
    done = signed(study)
    save_study(done, tmp_path / "signed.cotail", Progress())
    followed = edited(
        done, findings=OWN | {"1": OWN["1"] | {"status": "closed"}}, notes={"model/tails": {"owner": "A"}}
    )
    renamed = done.put(replace(done.analysis("model"), name="other"))
    for same in (open_study(tmp_path / "signed.cotail", Progress()), followed, renamed):
        assert register_of(same).sign_off.text == "Signed off by Validation on 2026-03-31."
    assert renamed.analysis("review").settings.findings["2"].analysis == "other"
    for changed, words in (
        (edited(done, "model", levels=[0.995]), "data, settings or thresholds"),
        (edited(done, rating="fit"), "the rating"),
        (edited(done, findings=OWN | {"2": OWN["2"] | {"severity": "low"}}), "the findings"),
        (edited(done, findings={"1": OWN["1"]}), "the findings"),
        (edited(study, sign_off={"by": "Validation"}), "does not record"),
    ):
        assert register_of(changed).sign_off.state == "lapsed" and words in register_of(changed).sign_off.reason
    again = run_study(edited(done, "model", levels=[0.995]), Progress()).analysis("review")
    assert register(again.settings, again.result).sign_off.state == "lapsed"


def test_only_a_named_rated_and_current_review_can_be_signed(study):
    for changed, words in (
        (edited(study, validator=" "), "name"),
        (edited(study, rating=""), "rating"),
        (edited(study, "model", seed=2), "Validate first"),
    ):
        with pytest.raises(InputError, match=words):
            signed(changed)


def test_open_findings_carry_forward_even_once_their_check_passes(study):
    review = signed(study).analysis("review")
    later = study_with(10.3, **carried_forward(review.settings, review.result).written())
    found = register_of(later)
    assert [each.key for each in found.findings] == ["2", "tie-out/reconciliation", "1"]
    assert found.findings[1].grade == "pass" and found.findings[1].carried.startswith(
        "Failed in an earlier period: 0 of 1"
    )
    assert (found.rating, found.sign_off.state) == ("", "unsigned") and found.findings[0].owner == "Finance"
    assert not is_void(edited(later, "model", seed=2), later.analysis("review"))


def test_pinned_evidence_stays_as_it_was_through_a_change_and_a_save(study, tmp_path):
    result = study.analysis("model").result
    pins = [
        Pin("model", table="risk").holding(result.tables["risk"]),
        Pin("model", chart="tail").holding(result.charts["tail"]),
    ]
    pinned = edited(study, findings={"1": OWN["1"] | {"evidence": [*pins, {"analysis": "model", "table": "risk"}]}})
    save_study(run_study(edited(pinned, "model", levels=[0.995]), Progress()), tmp_path / "a.cotail", Progress())
    (own,) = (each for each in register_of(open_study(tmp_path / "a.cotail", Progress())).findings if each.key == "1")
    table, chart, named = (each.item for each in own.evidence)
    assert table.rows() == result.tables["risk"].rows() and named["level"][0] == 0.995
    np.testing.assert_array_equal(chart.layers[0].x, result.charts["tail"].layers[0].x)


def test_long_and_faulty_evidence_is_said_to_be_so():
    long = Pin("a", table="t").holding(Table.of("Loans", [Column("x", "X")], {"x": [np.nan, np.inf] * 500})).item
    assert len(long) == MOST_ROWS and long.title.endswith("of 1,000 rows)") and long["x"][1] == np.inf
    with pytest.raises(InputError, match="damaged"):
        ReviewSettings.read({"notes": {"a/gaps": {"evidence": [{"analysis": "a", "table": "t", "copy": "{"}]}}})
    with pytest.raises(InputError, match="needs a title"):
        ReviewSettings.read({"findings": {"1": {"severity": "low"}}})
