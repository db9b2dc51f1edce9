"""Known answers and the estimator study, through the window."""

from core.analyses.known_answers.kind import KnownAnswersSettings
from core.analyses.known_answers.published.cases import published_cases
from tests.driver import cells, choose, click_cell
from tests.widgets.accessibility import faults_of_every_tab


def test_the_help_menu_recomputes_and_a_case_opens_undoably(user):
    user.document.add_analysis("known_answers", None, KnownAnswersSettings(cases=("dependogram", "stress-1-refined")))
    user.menu("Check the known answers")
    page = user.panel
    assert "all 12 figures agree" in user.words() and len(user.document.study.entries) == 1
    click_cell(page.cases, 1)
    assert (
        list(cells(page.answers)[0].values())[:4] == ["Years", "209", "208.6267", "208.6267"]
        and "Inferred" in user.words()
    )
    assert not faults_of_every_tab(user)
    user.press("Add to this study")
    assert user.panel.factors.isVisible()
    assert round(user.result.tables["shocks"]["years"][0]) == 209 and user.panel is not page
    user.menu("Undo")
    assert len(user.document.study.entries) == 1
    user.go_to("Known answers")
    user.choose("cases", "Copulas")
    user.press("Recompute")
    assert [row["Verdict"] for row in cells(user.panel.cases)] == ["agrees"] * 4


def test_a_case_opened_twice_keeps_to_its_own_data(user):
    for _ in range(2):
        user.document.add_study(published_cases()["loan-portfolio-gaussian"].study(), "open")
    study = user.document.study
    assert [analysis.settings.data for analysis in study.analyses] == list(study.datasets) and len(study.data) == 2
    user.menu("Undo", settle=False)
    user.menu("Undo")
    assert not user.document.study.entries


def test_an_estimator_study_from_the_form(user):
    user.document.add_analysis("estimator_study", None)
    user.choose("methods", "IFM, CML")
    user.type("sizes", "50; 80")
    user.type("replicates", "10")
    user.press("Run")
    assert "At 80 rows" in user.words()
    user.tab("Distribution")
    assert [layer.name for layer in user.panel.charts["density"].chart.layers][1:] == [
        "CML",
        "IFM, right margins",
        "IFM, Normal margins",
    ]
    assert user.panel.rows.isVisible() and user.panel.rows.visibleRegion().boundingRect().height() > 15
    choose(user.panel.rows, "80 rows")
    assert "from 80 rows" in user.panel.charts["density"].chart.title
    user.tab("Figures")
    assert len(cells(user.panel.table)) == 6 and not faults_of_every_tab(user)
