"""What every example, and so every panel, must do."""

from dataclasses import replace

import pytest

from core.analyses.copula_fit import evaluate
from core.base.progress import Progress
from core.fitting.goodness import bootstrap_test
from core.sharing.copying import share_study
from core.study.files import open_study, save_study
from core.study.kinds import KINDS
from core.study.study import Scenario
from models.results import Status
from resources import examples
from tests import manual_reference
from tests.core.base.heads import undefined_heads
from tests.core.sharing.documents import writes_every_document
from tests.core.sharing.leaks import leaks
from tests.driver import pause
from tests.widgets.accessibility import faults_of_every_tab
from widgets.charts import export
from widgets.charts.chart_view import ChartView
from widgets.panels import PAGES


def few_replicates(fit, ranks, replicates, seed, progress):
    """The pages are on trial here. The bootstrap has tests of its own."""
    return replace(bootstrap_test(fit, ranks, 10, seed, progress), replicates=replicates)


def case(example):
    quick = example.path.stem in ("1_desk", "2_data", "4_stress_metals", "5_credit_tape")
    return pytest.param(example, id=example.path.stem, marks=() if quick else pytest.mark.slow)


@pytest.mark.parametrize("example", [case(example) for example in examples()])
def test_an_example_opens_with_one_click_and_every_page_works(user, example, tmp_path, monkeypatch):
    monkeypatch.setattr(evaluate, "bootstrap_test", few_replicates)
    user.press(example.title)
    user.menu("Run all")
    assert not user.window.isWindowModified()
    navigator = user.window.workspace.navigator
    found = []
    for entry in (each for each in user.document.study.entries if not isinstance(each, Scenario)):
        navigator.select(entry.id)
        user.settle()
        assert user.panel.headline.text() and not [n for n in user.panel.notices.notices if n.severity == "error"]
        found += faults_of_every_tab(user)
        for view in [view for view in user.panel.findChildren(ChartView) if view.chart.layers][:1]:
            assert export.to_svg(view.chart).count(b"<text") >= 3
    assert {user.document.results.status(a.id) for a in user.document.study.analyses} == {Status.CURRENT}

    study = user.document.results.attached()
    tables = [table for analysis in study.analyses for table in analysis.result.tables.values()]
    assert not {(table.title, head) for table in tables for head in undefined_heads(table)}
    assert not manual_reference.missing_columns(study), "run ./start reference"
    save_study(study, tmp_path / "example.cotail", Progress())
    again = open_study(tmp_path / "example.cotail", Progress())
    assert [a.settings for a in again.analyses] == [a.settings for a in study.analyses]
    assert all(again.is_current(analysis) for analysis in again.analyses)
    assert not found, "\n".join(found)
    share_study(again, tmp_path / "copy.cotail", Progress())
    assert not leaks(again, tmp_path / "copy.cotail") and writes_every_document(tmp_path / "copy.cotail")


@pytest.mark.parametrize("key", KINDS)
def test_every_kind_opens_with_nothing_to_work_on(user, key):
    assert key in PAGES
    user.document.add_analysis(key, None)
    user.settle()
    pause(5)
    assert "Unexpected" not in user.words() and user.panel.headline.text()
    assert not faults_of_every_tab(user)
