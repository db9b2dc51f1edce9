"""Reports in each format, read back by other programs."""

import base64
import html
import re
import zipfile
from dataclasses import replace

import pytest
from python_calamine import CalamineWorkbook

from app.cli import main
from core.base.progress import Progress
from core.report.chapters import Request, method_notes
from core.study.files import open_study
from core.study.kinds import KINDS
from core.study.running import run_study
from tests.app.test_command_line import python
from tests.driver import choose, pick_file, press
from tests.support import pdf_text, write_prices
from widgets.report.dialog import ReportDialog
from widgets.report.writing import write_report

STUDY = """
format = 1
[data."<i>d</i>"]
file = "prices.csv"
transform = "log_return"
[analysis."=1+1"]
kind = "market_risk"
data = "<i>d</i>"
positions = { "<b>x</b>" = 1e6, "=2+2" = 5e5 }
copulas = [{ family = "gaussian", name = "<script>g</script>" }]
scenarios = 5000
levels = [0.99]
[analysis.shapes]
kind = "summary"
data = "<i>d</i>"
"""


@pytest.fixture
def path(tmp_path):
    write_prices(tmp_path / "prices.csv", names=("<b>x</b>", "=2+2"))
    (tmp_path / "study.toml").write_text(STUDY)
    return tmp_path / "study.toml"


@pytest.fixture
def study(gui, path):
    return run_study(open_study(path, Progress()), Progress())


def written(study, out, **request):
    write_report(study, Request("<u>Title</u>", **request), out, Progress())
    return out


@pytest.mark.parametrize("key", KINDS)
def test_every_kind_has_a_method_note(key):
    assert len(" ".join(method_notes(key))) > 100


def test_the_web_page_is_whole_and_keeps_names_as_text(study, tmp_path):
    page, result = written(study, tmp_path / "r.html").read_text(), study.analysis("=1+1").result
    assert not re.search("<(script|i|u)>|<b>x", page) and "&lt;b&gt;x&lt;/b&gt;" in page
    assert not re.search('(src|href)="(?!data:|#)', page)
    for text in (result.headline, result.fingerprint, study.data[0].dataset.fingerprint, "Seed", "NumPy", "prices.csv"):
        assert text in page
    (warning,) = result.notices
    # In its own chapter, and again in the summary that opens the report.
    assert page.count('class="notice') == page.count(html.escape(warning.text)) == 2
    pictures = [base64.b64decode(code) for code in re.findall('base64,([^"]+)', page)]
    assert len(pictures) == 3 and not any(b"<script" in svg or b"<image" in svg for svg in pictures)


def test_the_workbook_has_real_numbers_and_no_formula(study, tmp_path):
    out = written(study, tmp_path / "r.xlsx")
    with zipfile.ZipFile(out) as archive:
        assert not any(b"<f>" in archive.read(name) for name in archive.namelist())
    cells = [cell for row in CalamineWorkbook.from_path(out).get_sheet_by_name("=1+1").to_python() for cell in row]
    var = study.analysis("=1+1").result.tables["risk"]["var"][0]
    assert "=2+2" in cells and 0.99 in cells and pytest.approx(var, rel=1e-15) in cells


def test_the_pdf_is_paginated_text_with_no_bitmap(study, tmp_path):
    out = written(study, tmp_path / "r.pdf")
    text = pdf_text(out)
    pages = text.count("\f")
    assert pages > 1 and f"Page {pages} of {pages}" in text
    assert (
        study.analysis("=1+1").result.headline in " ".join(text.split())
        and "<b>x</b>" in text
        and "<u>Title</u>" in text
    )
    assert b"/Subtype /Image" not in out.read_bytes()


def test_an_out_of_date_result_is_rerun_or_marked(study, tmp_path):
    old = study.analysis("=1+1")
    edited = study.put(replace(old, settings=old.settings.changed(levels=[0.9])))
    fresh = written(edited, tmp_path / "a.html").read_text()
    assert "90% one-day VaR" in fresh and "OUT OF DATE" not in fresh
    marked = written(edited, tmp_path / "b.html", rerun=False, analyses=("=1+1",)).read_text()
    assert old.result.headline in marked and marked.count("OUT OF DATE") == 3 and "shapes" not in marked


def test_minutes_hold_each_scenario_with_its_decision_on_one_page(gui, path, tmp_path):
    shocks = "\n".join(f's{i} = {{ "<b>x</b>" = -0.0{i + 1}, "=2+2" = -0.02 }}' for i in range(9))
    notes = "\n".join(f's{i} = {{ narrative = "{"A long story. " * 40}", decision = "Hedge {i}" }}' for i in range(9))
    head = '[analysis.room]\nkind = "stress"\ndata = "<i>d</i>"\n[analysis.room.shocks]'
    path.write_text(f"{STUDY}{head}\n{shocks}\n[analysis.room.notes]\n{notes}")
    study = run_study(open_study(path, Progress()), Progress())
    page = written(study, tmp_path / "m.html", minutes=True).read_text()
    assert all(f"Hedge {i}" in page for i in range(9)) and "once in" in page and "=1+1" not in page
    full = written(study, tmp_path / "full.html").read_text()
    assert all(f"Hedge {i}" in full for i in range(9)) and "A long story" in full
    assert len(re.findall(rb"/Type /Page\b", written(study, tmp_path / "m.pdf", minutes=True).read_bytes())) == 1


def test_the_command_needs_no_display(path):
    out = path.with_suffix(".pdf")
    done = python(
        f"import sys; from app.cli import main; sys.exit(main(['report', {str(path)!r}, '-o', {str(out)!r}]))"
    )
    assert done.returncode == 0 and out.read_bytes().startswith(b"%PDF"), done.stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [(["-o", "r.doc"], ".pdf, .docx, .html, .xlsx"), (["-o", "r.html", "--analysis", "shape"], '"shapes"')],
)
def test_bad_options_are_named_and_leave_no_file(gui, path, capsys, monkeypatch, options, message):
    monkeypatch.chdir(path.parent)
    assert main(["report", str(path), *options]) == 2
    assert message in capsys.readouterr().err and not list(path.parent.glob("*r.*"))


def test_a_report_and_a_csv_from_the_window(user, path, tmp_path):
    user.drop(path)
    user.menu("Report")
    dialog = user.window.findChild(ReportDialog)
    choose(dialog.which, "Validation file")
    choose(dialog.format, "Web page (HTML)")
    pick_file(tmp_path / "out")
    press(dialog, "Save the report…")
    user.settle()
    assert "out.html" in user.window.messages.text and user.result.headline in (tmp_path / "out.html").read_text()
    pick_file(tmp_path / "table")
    user.panel.contributions.export_requested.emit(user.panel.contributions.table)
    user.settle()
    assert ",'=2+2,500000.0," in (tmp_path / "table.csv").read_text()
