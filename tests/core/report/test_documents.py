"""The summary, the committee paper and the validation file, in every format."""

import re
import zipfile
from dataclasses import replace

import docx
import pandas as pd
import pypdf
import pytest

from core.base.progress import Progress
from core.report.chapters import Request
from core.report.tables import Printed, fitted
from core.study.files import open_study
from core.study.presentation import DOCUMENTS
from core.study.running import run_study
from core.study.schema import read_analysis
from resources import EXAMPLES
from tests.support import EVERY_KIND, SINCE_FORMAT_1
from widgets.report.writing import write_report

TEXT = '<b>Q&A</b> =SUM(A1) {{ x }} "é"'


@pytest.fixture(scope="module")
def bank():
    return run_study(open_study(EXAMPLES / "0_bank.toml", Progress()), Progress())


def written(study, path, document, rerun=True):
    write_report(study, Request("Title", rerun=rerun, document=document), path, Progress())
    return path


def pages(path):
    return [" ".join(page.extract_text().replace("ﬁ", "fi").split()) for page in pypdf.PdfReader(path).pages]


def laid_out(study, document, **layout):
    return replace(study, presentation=study.presentation.changed(documents={document: layout}))


def test_the_first_page_of_each_answers_first(bank, tmp_path, qapp):
    capital = f"EUR {bank.analysis('Economic capital').result.tables['risk']['capital'][0] / 1e6:.0f}m"
    found = {key: pages(written(bank, tmp_path / f"{key}.pdf", key)) for key in DOCUMENTS}
    assert len(found["summary"]) == 1 and 5 <= len(found["committee"]) <= 12
    for first, *_ in found.values():
        assert (
            f"Economic capital at 99.9% is {capital}" in first and "As of 2026-06-30" in first and "NumPy" not in first
        )
    assert "On 2026-06-30, the 99% one-day VaR" in (paper := " ".join(found["committee"])) and "(the ES)" in paper
    assert "Industry 0.20 0.12 0.12" in " ".join(found["validation"]) and "NumPy" in found["validation"][-1]


def test_the_contents_and_bookmarks_lead_to_the_right_pages(bank, tmp_path, qapp):
    path = written(bank, tmp_path / "file.pdf", "validation")
    reader, texts = pypdf.PdfReader(path), pages(path)
    marks = {
        each.title: reader.get_destination_page_number(each) for each in reader.outline if not isinstance(each, list)
    }
    assert {"Summary", "Loan book", "Appendix A: Settings"} <= marks.keys()
    for title, page in marks.items():
        assert title in texts[page] and re.search(rf"{title} ?{page + 1}\b", texts[1])
    assert len(reader.pages[1]["/Annots"]) == len(marks)


@pytest.mark.parametrize("document", DOCUMENTS)
def test_out_of_date_results_are_told_on_the_first_page_whatever_is_left_out(bank, tmp_path, qapp, document):
    loans = bank.analysis("Loan book")
    edited = laid_out(
        bank.put(replace(loans, settings=loans.settings.changed(ccf=0.5))), document, left_out=["conclusion"]
    )
    first = pages(written(edited, tmp_path / "old.pdf", document, rerun=False))[0]
    assert 'OUT OF DATE. The figures of "Loan book" and "Economic capital"' in first


def test_own_text_order_and_title_reach_every_format_as_text(bank, tmp_path, qapp):
    layout = {
        "title": TEXT,
        "order": ["own:Outlook", "conclusion"],
        "left_out": ["lines"],
        "texts": {"own:Outlook": TEXT + "\x07"},
    }
    study = laid_out(bank, "committee", **layout)
    word = docx.Document(written(study, tmp_path / "a.docx", "committee"))
    headings = [each.text for each in word.paragraphs if each.style.name == "Heading 1"]
    assert headings[:2] == ["Outlook", "Conclusion"] and not any("Corporate banking takes" in each for each in headings)
    assert [each.text.strip() for each in word.paragraphs].count(TEXT) == 2 and len(word.inline_shapes) >= 7
    assert "Economic capital at 99.9%" in [cell.text for table in word.tables for cell in table.columns[0].cells]
    assert TEXT in pages(written(study, tmp_path / "a.pdf", "committee"))[0]
    assert (
        "&lt;b&gt;Q&amp;A" in (page := written(study, tmp_path / "a.html", "committee").read_text())
        and "<b>Q" not in page
    )
    with zipfile.ZipFile(written(study, tmp_path / "a.xlsx", "committee")) as book:
        assert not any(b"<f>" in book.read(name) for name in book.namelist())


def test_a_workbook_keeps_the_raw_values_under_any_unit(bank, tmp_path, qapp):
    sheets = pd.read_excel(
        written(bank, tmp_path / "a.xlsx", "validation"), ["Summary", "Economic capital"], engine="calamine"
    )
    capital = bank.analysis("Economic capital").result.tables["risk"]["capital"][0]
    for sheet in sheets.values():
        assert any(isinstance(x, float) and x == pytest.approx(capital, rel=1e-12) for x in sheet.to_numpy().ravel())


@pytest.mark.parametrize("path", [EVERY_KIND, *SINCE_FORMAT_1], ids=lambda path: path.stem)
def test_every_document_of_a_saved_study_shows_no_key_and_no_bracketed_matrix(path, tmp_path, qapp):
    study = open_study(path, Progress())
    own = {
        word
        for entry in study.data
        for file in entry.dataset.files
        for word in (*file.table.names(), file.source.title.split(".")[0])
    }
    for document in DOCUMENTS:
        page = written(study, tmp_path / "a.html", document, rerun=False).read_text()
        text = re.sub(r"<style>.*?</style>|<[^>]*>", " ", page, flags=re.DOTALL)
        assert set(re.findall(r"\b[a-z]+(?:_[a-z0-9]+)+\b", text)) <= own and not re.search(r"\[-?\d[\d.]*, ", text)


def test_a_wide_table_is_split_evenly_and_keeps_errors_with_their_figures():
    heads = ["Name", *[each for n in range(7) for each in (f"F{n}", "±")]]
    table = Printed("", heads, [False] + [True] * 14, [[]] * 15, [["x" * 10] * 15], "")
    parts = fitted(table, len, 130.0, 2.0)
    assert [len(part.columns) for part in parts] == [9, 7] and all(sum(part.widths) < 130.001 for part in parts)
    assert all(heads[part.columns[1]] != "±" and part.columns[0] == 0 for part in parts)
    assert len(fitted(table, len, 160.0, 2.0)) == 1


def test_the_summary_says_what_a_review_leaves_out(bank, tmp_path, qapp):
    review = read_analysis("Review", {"kind": "review", "analyses": ["Trading VaR", "Loan book", "Operational losses"]})
    first = pages(written(bank.put(review), tmp_path / "a.pdf", "summary", rerun=False))[0]
    assert 'The review does not cover "Economic capital"' in first
