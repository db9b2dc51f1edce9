"""A copy to share holds the results and nothing of the sources. tests/app/test_examples.py tries the examples."""

import datetime
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import cotail
from app.cli import main
from core.analyses.review.basis import is_void, with_bases
from core.analyses.review.evidence import Pin
from core.analyses.review.register import register, signed_off
from core.base.progress import Progress
from core.sharing import policy
from core.sharing.copying import share_study, shared_copy
from core.sharing.names import Names
from core.study.files import open_study, save_study
from core.study.presentation import Layout, PastFigure, Period, Presentation
from core.study.running import run_study
from tests.core.sharing.documents import writes_every_document
from tests.core.sharing.leaks import has_text, leaks, members
from tests.support import EVERY_KIND, SINCE_FORMAT_1

LONG = "Société Générale des Très Longues Raisons Sociales Réunies"


def shared(study, tmp_path):
    share_study(study, tmp_path / "copy.cotail", Progress())
    return tmp_path / "copy.cotail"


@pytest.mark.parametrize("path", [EVERY_KIND, *SINCE_FORMAT_1], ids=lambda path: path.stem)
def test_a_saved_study_leaks_and_its_copy_does_not(path, tmp_path):
    study = with_bases(open_study(path, Progress()))
    assert leaks(study, path) and not leaks(study, shared(study, tmp_path))
    copy = open_study(tmp_path / "copy.cotail", Progress())
    assert copy.shared and not copy.data and writes_every_document(tmp_path / "copy.cotail")
    for old, new in zip(study.analyses, copy.analyses, strict=True):
        assert new.result.figures == old.result.figures
        assert any(old.result.fingerprint in notice.text for notice in new.result.notices)
        for table in new.result.tables.keys() & {"risk"}:
            np.testing.assert_array_equal(new.result.tables[table]["var"], old.result.tables[table]["var"])


@pytest.fixture(scope="module")
def awkward():
    """Names and rows in every place that can hold them."""
    rng, study = np.random.default_rng(1), cotail.Study()
    obligors = [LONG, *(f"Borrower Ø{n}" for n in range(1, 12))]
    loans = pd.DataFrame({"Obligor": obligors * 2, "Exposure": rng.uniform(1e5, 1e6, 24), "PD": 0.02, "LGD": 0.4})
    study.add_data("tape", loans.assign(Address=[f"{n} Quay Street" for n in range(24)]))
    amounts = rng.lognormal(9, 1, 80)
    events = pd.DataFrame({"Date": pd.date_range("2020-01-01", periods=81, freq="9D"), "Loss": [*amounts, -77123.25]})
    study.add_data("events", events)
    limits = [{"group": {"Obligor": each}, "amount": 1e3, "measure": "exposure"} for each in obligors[:2]]
    deals = [{"name": "Project Heron", "exposure": 1e5, "pd": 0.01, "lgd": 0.4, "obligor": obligors[2]}]
    credit = {"data": "tape", "copulas": ["gaussian"], "levels": [0.99]}
    study.add_analysis(
        "With Borrower Ø3", "credit", **credit, group_by=["Obligor", "Address"], limits=limits, deals=deals
    )
    answers = {"answers": [{"amount": 1e6, "years": 50}], "answer_weight": 5, "severity": "empirical_gpd"}
    typed = {
        "frequency": {"family": "poisson", "mean": 1},
        "severity": {"family": "empirical", "observations": amounts},
    }
    cells = {"All losses": answers, "Typed": typed}
    study.add_analysis("ops", "operational", data="events", columns={"date": "Date", "amount": "Loss"}, cells=cells)
    study.add_analysis("review", "review", analyses=["ops"], validator="Validation", rating="fit")
    done = run_study(with_bases(study._study), Progress())
    credit, ops, review = done.analyses
    pins = [Pin(credit.name, table=key).holding(credit.result.tables[key]) for key in ("loans", "limits", "risk")]
    pins += [Pin("ops", chart="blend:All losses").holding(ops.result.charts["blend:All losses"])]
    own = {"title": "BORROWER Ø4 is misrated", "comment": "So is 7 quay street.", "evidence": pins}
    own |= {"carried": "Failed in an earlier period. Former Client was over its limit."}
    settings = signed_off(review.settings.changed(findings={"1": own}), review.result, done, datetime.date(2026, 1, 5))
    past = Period(figures=(PastFigure(credit.name, "capital", "Capital", 5e5),), remarks=("Former Client has gone.",))
    paper = Layout(f"On {LONG}", texts={f"analysis:{credit.name}": "Borrower Ø5 has grown."})
    words = {"description": f"For the lawyers of {LONG}", "presentation": Presentation(documents={"committee": paper})}
    return replace(done.put(replace(review, settings=settings)), history=(past,), **words)


def test_names_and_rows_go_from_settings_notices_charts_and_evidence(awkward, tmp_path):
    contents = members(shared(awkward, tmp_path))
    assert not leaks(awkward, tmp_path / "copy.cotail")
    for text in ("Société", "orrower Ø", "BORROWER", "uay ", "Heron", "Former Client", "row 8"):
        assert not has_text(contents, text), text
    copy = open_study(tmp_path / "copy.cotail", Progress())
    credit, ops, review = copy.analyses
    assert credit.name.startswith("With [name ") and credit.result.tables["limits"]["used"].min() > 1e5
    assert copy.history[0].figures == (PastFigure(credit.name, "capital", "Capital", 5e5),)
    assert list(copy.presentation.documents["committee"].texts) == [f"analysis:{credit.name}"]
    assert "risk by loan" in next(notice.text for notice in credit.result.notices if notice.key == "shared_tables")
    assert any(n.severity == "warning" and "(events left out)" in n.text for n in ops.result.notices)
    found = register(review.settings, review.result, copy)
    (own,) = (each for each in found.findings if each.key == "1")
    assert [each.item.title for each in own.evidence][:3] == ["Pinned evidence"] * 2 + [
        credit.result.tables["risk"].title
    ]
    assert found.sign_off.state == "signed" and not is_void(copy, review)


def test_a_copy_does_not_revive_a_void_review_or_a_lapsed_sign_off(awkward, tmp_path):
    ops = awkward.analysis("ops")
    changed = awkward.put(replace(ops, settings=ops.settings.changed(levels=[0.99])))
    copy = open_study(shared(changed, tmp_path), Progress())
    review = copy.analysis("review")
    assert copy.analysis("ops").result.tables["risk"]["level"][0] == 0.99 and is_void(copy, review)
    assert "data, settings" in register(review.settings, review.result, copy).sign_off.reason


def test_a_kind_that_the_policy_does_not_know_keeps_only_its_headline_figures(awkward, monkeypatch):
    monkeypatch.delitem(policy.KEPT, "operational")
    ops = shared_copy(awkward, Progress()).analysis("ops")
    assert ops.result.figures == awkward.analysis("ops").result.figures
    assert not (ops.result.tables or ops.result.charts or ops.result.losses or ops.settings.cells)


def test_replacing_names_leaves_figures_and_ordinary_words_alone():
    names = Names(["17", "12345", "Cash", "Total", "EUR", "Firm 1", "Firm 1 Holdings"], ordinary=["EUR"])
    text = "Total: EUR 17 of cash, 0.12345 and 12,345 in 12345, CASH, firm-1, Firm 10 and Firm 1 Holdings"
    kept = "Total: EUR 17 of cash, 0.12345 and 12,345 in [name 1], [name 2], [name 3], Firm 10 and [name 4]"
    assert names.hidden(text) == kept and names.may_cite_unclear("Loan 17") and not names.may_cite_unclear("Loan 170")


def test_the_commands_make_a_copy_and_refuse_to_run_it(awkward, tmp_path, capsys):
    own, copy = str(tmp_path / "own.cotail"), str(tmp_path / "copy.cotail")
    save_study(awkward, tmp_path / "own.cotail", Progress())
    assert main(["share", own, "-o", copy]) == 0 and "no source rows" in capsys.readouterr().err
    for words, reason in (
        (["run", copy], "cannot be re-run"),
        (["roll", copy, "--date", "2030-01-01", "--save", own], "cannot be re-run"),
        (["verify", copy], "cannot be re-run"),
        (["share", own, "-o", own], "replace the study itself"),
        (["share", own, "-o", copy + ".zip"], "ends in .cotail"),
    ):
        assert main(words) == 2 and reason in capsys.readouterr().err
