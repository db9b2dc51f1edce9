"""A report as a Word document, with real headings, tables and page numbers, so that it can be edited."""

import io
import re
from typing import Any

import docx
from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_TAB_ALIGNMENT
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Mm, Pt, RGBColor

from core.base.notices import Notice
from core.base.progress import Progress
from core.report.blocks import Charts, Figures, Heading, Paragraph, Report
from core.report.tables import Printed, fitted, printed
from core.report.web_page import DrawChart

_WIDTH, _FONT, _TABLE_SIZE = 178.0, "Arial", 8.0
_INK, _MUTED, _ACCENT = "1A2230", "556070", "0067A3"
_TONES = {"good": "0A6B48", "warning": "855400", "danger": "B3261E", "muted": _MUTED}
_BACKS = {"info": "E8F2FA", "warning": "FDF3DC", "error": "FCEAE8"}
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def _element(tag: str, **attributes: str) -> Any:
    return OxmlElement(f"w:{tag}", {qn(f"w:{key}"): value for key, value in attributes.items()})


def _write(paragraph: Any, text: str, size: float | None = None, colour: str = "", bold: bool | None = None) -> Any:
    run = paragraph.add_run(_NOT_XML.sub(" ", text))
    run.bold, run.font.size = bold, size and Pt(size)
    if colour:
        run.font.color.rgb = RGBColor.from_string(colour)
    return paragraph


def _field_mark(paragraph: Any, mark: str, code: str = "") -> None:
    """With `code`, a field begins. Word works out what stands between "separate" and "end"."""
    paragraph.add_run()._r.append(_element("fldChar", fldCharType=mark))
    if code:
        instruction = _element("instrText")
        instruction.text = code
        paragraph.add_run()._r.append(instruction)
        _field_mark(paragraph, "separate")


def _advance(text: str) -> float:
    """About the width of the tables' type, in millimetres."""
    return 1.08 * sum(
        0.85 if sign in " .,:;ilj'|()" else 2.1 if sign.isupper() or sign in "mw%" else 1.6 for sign in text
    )


class _Writer:
    def __init__(self, report: Report, draw: DrawChart) -> None:
        self.document: Any = docx.Document()
        self._report, self._draw, self._sections = report, draw, 0
        page = self.document.sections[0]
        page.page_width, page.page_height = Mm(210), Mm(297)
        page.left_margin = page.right_margin = page.top_margin = Mm(16)
        page.bottom_margin, page.footer_distance = Mm(18), Mm(9)
        small = 0.9 if report.one_page else 1.0
        for name, size, colour in (
            ("Normal", 10, _INK),
            ("Title", 20, _INK),
            ("Heading 1", 14, _ACCENT),
            ("Heading 2", 11, _INK),
            ("Caption", 9, _INK),
        ):
            style = self.document.styles[name]
            style.element.get_or_add_rPr()._remove_rFonts()  # or the theme's font would win
            style.font.name, style.font.size, style.font.color.rgb = (
                _FONT,
                Pt(size * small),
                RGBColor.from_string(colour),
            )
            style.paragraph_format.space_after, style.paragraph_format.line_spacing = Pt(5 * small), 1.05
        cell = self.document.styles.add_style("Table text", 1)
        cell.base_style, cell.font.size = self.document.styles["Normal"], Pt(_TABLE_SIZE)
        cell.paragraph_format.space_after = cell.paragraph_format.space_before = Pt(1)
        properties = self.document.core_properties
        properties.title, properties.author, properties.comments = _NOT_XML.sub(" ", report.title)[:255], "Cotail", ""
        properties.last_modified_by = ""
        foot = page.footer.paragraphs[0]
        foot.style = cell
        foot.paragraph_format.tab_stops.add_tab_stop(Mm(_WIDTH), WD_TAB_ALIGNMENT.RIGHT)
        _write(foot, f"{report.title[:60]} · {report.byline.rpartition(' · ')[2]}\tPage ", colour=_MUTED)
        _field_mark(foot, "begin", "PAGE")
        _write(foot, "1", colour=_MUTED)
        _field_mark(foot, "end")

    def head(self) -> None:
        report = self._report
        if report.logo:
            line = self.document.add_paragraph()
            line.alignment, picture = WD_ALIGN_PARAGRAPH.RIGHT, line.add_run().add_picture(io.BytesIO(report.logo))
            scale = min(Mm(12) / picture.height, Mm(45) / picture.width)
            picture.width, picture.height = int(picture.width * scale), int(picture.height * scale)
        if report.titled:
            _write(self.document.add_paragraph(style="Title"), report.title)
            _write(self.document.add_paragraph(), report.byline, 9, _MUTED)

    def contents(self) -> None:
        """It lists the headings as links. Word adds their pages when the table is updated."""
        headings = [each.shown for each in self._report.blocks if isinstance(each, Heading) and each.level == 1]
        _write(self.document.add_paragraph(), "Contents", 14, _ACCENT, True).paragraph_format.page_break_before = True
        for number, text in enumerate(headings, 1):
            line = self.document.add_paragraph()
            if number == 1:
                _field_mark(line, "begin", r'TOC \o "1-1" \h \z')
            link = _element("hyperlink", anchor=f"section_{number}")
            link.append(_write(line, text).runs[-1]._r)
            line._p.append(link)
            if number == len(headings):
                _field_mark(line, "end")

    def heading(self, block: Heading) -> None:
        if block.level == 1 and self._sections == 1 and self._report.with_contents:
            self.contents()
        line = _write(self.document.add_paragraph(style=f"Heading {block.level}"), block.shown)
        if block.level == 1:
            self._sections += 1
            line.paragraph_format.page_break_before = self._sections > 1 and (
                self._report.one_page or self._report.with_contents
            )
            line._p.append(_element("bookmarkStart", id=str(self._sections), name=f"section_{self._sections}"))
            line._p.append(_element("bookmarkEnd", id=str(self._sections)))

    def notice(self, notice: Notice) -> None:
        line = self.document.add_paragraph()
        line._p.get_or_add_pPr().append(_element("shd", val="clear", color="auto", fill=_BACKS[notice.severity]))
        _write(line, notice.shown, 9)

    def _grid(self, rows: int, widths: list[float]) -> Any:
        table = self.document.add_table(rows, len(widths))
        table.autofit = False
        for column, width in zip(table.columns, widths, strict=True):
            column.width = Mm(width)
        return table

    def figures(self, block: Figures) -> None:
        for start in range(0, len(block.figures), 4):
            own = block.figures[start : start + 4]
            for cell, figure in zip(self._grid(1, [_WIDTH / 4] * 4).rows[0].cells, own, strict=False):
                cell.width = Mm(_WIDTH / 4)
                line = _write(cell.paragraphs[0], figure.label + "\n", 8, _MUTED)
                _write(_write(line, figure.value + "\n", 13, bold=True), figure.detail, 8, _MUTED)

    def charts(self, block: Charts) -> None:
        line = self.document.add_paragraph()
        for chart in block.charts:
            whole = len(block.charts) == 1 and not chart.square
            picture = line.add_run().add_picture(
                io.BytesIO(self._draw(chart, block)), Mm(_WIDTH if whole else _WIDTH / 2 - 1)
            )
            picture._inline.attrib.update(dict.fromkeys(("distT", "distB", "distL", "distR"), "0"))
            picture._inline.docPr.set("descr", _NOT_XML.sub(" ", chart.title))

    def table(self, table: Printed, progress: Progress) -> None:
        for index, part in enumerate(fitted(table, _advance, _WIDTH, 4.2)):
            if table.title:
                caption = _write(
                    self.document.add_paragraph(style="Caption"), table.title + ", continued" * bool(index)
                )
                caption.paragraph_format.keep_with_next, caption.paragraph_format.space_before = True, Pt(6)
            for number, row in enumerate(self._grid(len(table.rows) + 1, part.widths).rows, -1):
                progress.check()
                row._tr.get_or_add_trPr().append(_element("tblHeader" if number < 0 else "cantSplit"))
                for cell, at, width, indent in zip(row.cells, part.columns, part.widths, part.indents, strict=True):
                    cell.width, line = Mm(width), cell.paragraphs[0]
                    line._p.get_or_add_pPr().style = "Tabletext"
                    tone = "muted" if number < 0 else table.tones[at][number] if table.tones[at] else ""
                    text = table.heads[at] if number < 0 else table.rows[number][at]
                    _write(line, text, round(2 * _TABLE_SIZE * part.size - 0.4) / 2, _TONES.get(tone, ""))
                    line.paragraph_format.left_indent = Mm(indent) if indent else None
                    line.alignment = WD_ALIGN_PARAGRAPH.RIGHT if table.numeric[at] else None
                    line.paragraph_format.keep_with_next = number < (
                        len(table.rows) - 1 if len(table.rows) <= 15 else 0
                    )
                    if number % 2:
                        cell._tc.get_or_add_tcPr().append(
                            _element("shd", val="clear", color="auto", fill="F3F5F8" if number > 0 else "E4E9EF")
                        )
            _write(self.document.add_paragraph(style="Table text"), table.note, colour=_MUTED)


def word_document(report: Report, draw: DrawChart, progress: Progress) -> bytes:
    """`draw` gives a chart as PNG."""
    writer = _Writer(report, draw)
    writer.head()
    for block, part in progress.each(report.blocks):
        if isinstance(block, Heading):
            writer.heading(block)
        elif isinstance(block, Paragraph):
            line = _write(
                writer.document.add_paragraph(), block.text, 12 if block.lead else None, bold=block.lead or None
            )
            line.paragraph_format.keep_with_next = block.introduces or block.lead
        elif isinstance(block, Notice):
            writer.notice(block)
        elif isinstance(block, Figures):
            writer.figures(block)
        elif isinstance(block, Charts):
            writer.charts(block)
        else:
            writer.table(printed(block), part)
    content = io.BytesIO()
    writer.document.save(content)
    return content.getvalue()
