"""A quarter's work in the window: overview, rolling forward and the papers."""

import docx
from PySide6.QtCore import Qt
from PySide6.QtGui import QImage
from PySide6.QtTest import QTest

from models.results import Status
from tests.core.periods.test_rolling import LOANS, saved  # noqa: F401
from tests.driver import answer_question, cells, choose, click_cell, pick_file, press, type_into
from tests.widgets.accessibility import faults_of_every_tab
from widgets.report.dialog import ReportDialog
from widgets.shell.roll_dialog import RollDialog


def test_from_last_quarters_study_to_this_quarters_paper(user, saved, tmp_path):  # noqa: F811
    user.drop(saved)
    assert user.panel.headline.text().startswith("Economic capital at 99.9% is") and "As of 2011-06-30" in user.words()
    user.type("currency", "CHF")
    user.choose("amounts", "Thousands")
    assert user.panel.headline.text().split(" is ")[1].startswith("CHF") and user.panel.headline.text().endswith("k")
    assert {user.document.results.status(each.id) for each in user.document.study.analyses} == {Status.CURRENT}
    figures = user.panel.tables["Key figures"]
    click_cell(figures, [row["Figure"] for row in cells(figures)].index("Expected credit loss"))
    user.settle()
    assert user.panel.entry.name == "credit" and "15.6k" in user.words()

    LOANS[:80].assign(PD=0.1).to_csv(tmp_path / "loans.csv", index=False)
    before = saved.read_bytes()
    user.menu("Roll forward")
    dialog = user.window.findChild(RollDialog)
    pick_file(tmp_path)
    press(dialog, "Take from a folder…")
    user.settle()
    assert dialog.date.text() == "2011-09-30" and "loans: It has 80 rows" in dialog.notices.notices[1].text
    answer_question("Discard")
    press(dialog, "Roll forward")
    user.settle()
    assert user.window.windowTitle().startswith("june 2011-09-30") and saved.read_bytes() == before
    assert user.window.workspace.navigator.list.currentIndex().data() == "Overview"
    assert "from downgrades" in user.panel.headline.text() and "It has 80 rows" in user.words()
    assert user.panel.tabs.tabText(user.panel.tabs.currentIndex()) == "Change" and not faults_of_every_tab(user)

    user.press("Report…")
    dialog = user.window.findChild(ReportDialog)
    type_into(dialog.title, "Third quarter")
    press(dialog, "Add a section")
    user.settle()
    type_into(dialog.heading, "Outlook")
    user.settle()
    QTest.keyClicks(dialog.text, "Lending will slow.")
    dialog.text.commit()
    press(dialog, "Move up")
    user.settle()
    dialog.sections.item(dialog.sections.count() - 1).setCheckState(Qt.CheckState.Unchecked)
    logo = QImage(300, 100, QImage.Format.Format_RGB32)
    logo.fill(0x0067A3)
    logo.save(str(tmp_path / "logo.png"))
    pick_file(tmp_path / "logo.png")
    press(dialog, "Logo…")
    user.settle()
    dialog.preview.turn_to(0)
    user.settle()
    page = dialog.preview.sheet.image
    assert page.pixelColor(round(0.9 * page.width()), round(0.07 * page.height())).name() == "#0067a3"
    choose(dialog.format, "Word document (DOCX)")
    pick_file(tmp_path / "paper.docx")
    press(dialog, "Save the report…")
    user.settle()
    lines = [each.text for each in docx.Document(tmp_path / "paper.docx").paragraphs if each.text]
    assert lines[0] == "Third quarter" and lines[2:5] == ["Outlook", "Lending will slow.", "Conclusion"]
    assert not any(line.startswith("Appendix") for line in lines)
    assert user.document.study.presentation.documents["committee"].title == "Third quarter"
