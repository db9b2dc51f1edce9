"""A report as pages of A4, with charts as shapes, a list of contents and bookmarks."""

import io
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import pypdf
from pypdf.annotations import Link
from pypdf.generic import Fit
from PySide6.QtCore import QBuffer, QIODevice, QMarginsF, QRectF, QSizeF, Qt
from PySide6.QtGui import QFontMetricsF, QImage, QPageSize, QPainter, QPdfWriter

from core.base.progress import Progress
from core.report.blocks import Heading, Report
from widgets.charts.export import page_font
from widgets.report.strips import WIDTH, Strip, strips_of, text_strip, write

_UNITS_PER_INCH, _RESOLUTION, _POINTS = 120, 1200, 72 / 120
_LEFT, _TOP, _HEIGHT = 76, 76, 1230
PAGE = QSizeF(992, 1403)
_LOGO = QSizeF(200, 64)
Page = list[Strip]


def pdf(report: Report, progress: Progress) -> bytes:
    pages = paginate(report, progress.part(0.0, 0.3))
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(buffer)
    writer.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
    writer.setPageMargins(QMarginsF())
    writer.setResolution(_RESOLUTION)
    writer.setTitle(report.title)
    writer.setCreator("Cotail")
    with QPainter(writer) as painter:
        for number, _ in progress.part(0.3, 0.95).each(range(len(pages))):
            if number:
                writer.newPage()
            _paint(painter, report, pages, number, _RESOLUTION / _UNITS_PER_INCH, progress)
    return _with_bookmarks(bytes(buffer.data().data()), pages)


def page_image(report: Report, pages: list[Page], number: int, scale: float, progress: Progress) -> QImage:
    image = QImage((PAGE * scale).toSize(), QImage.Format.Format_RGB32)
    image.fill(Qt.GlobalColor.white)
    with QPainter(image) as painter:
        painter.setRenderHints(QPainter.RenderHint.Antialiasing | QPainter.RenderHint.SmoothPixmapTransform)
        _paint(painter, report, pages, number, scale, progress)
    return image


def _paint(painter: QPainter, report: Report, pages: list[Page], number: int, scale: float, progress: Progress) -> None:
    painter.resetTransform()
    painter.scale(scale, scale)
    painter.translate(_LEFT, _TOP)
    foot, font = QRectF(0, _HEIGHT + 24, WIDTH, 20), page_font()
    words = QFontMetricsF(font).elidedText(
        f"{report.title} · {report.byline}", Qt.TextElideMode.ElideRight, WIDTH - 130
    )
    write(painter, foot, words, font, "muted")
    write(painter, foot, f"Page {number + 1} of {len(pages)}", font, "muted", right=True)
    shrink = min(1.0, _HEIGHT / sum(strip.height for strip in pages[number]))
    painter.scale(shrink, shrink)
    for strip in pages[number]:
        progress.check()
        strip.paint(painter)
        painter.translate(0, strip.height)


def _title(report: Report) -> Page:
    logo = QImage.fromData(report.logo)
    size = QSizeF(logo.size()).scaled(_LOGO, Qt.AspectRatioMode.KeepAspectRatio)
    room = WIDTH if logo.isNull() else WIDTH - size.width() - 24
    found = [
        text_strip(report.title, page_font(30, True), width=room),
        text_strip(report.byline, page_font(14), "muted", 14, width=room),
    ]
    place = QRectF(WIDTH - size.width(), 0, size.width(), size.height())
    return found if logo.isNull() else [Strip(0, lambda painter: painter.drawImage(place, logo)), *found]


def paginate(report: Report, progress: Progress) -> list[Page]:
    """A section that fits on a page is not split. A longer one starts a page unless over half of it is still free.

    A one-page section is shrunk to fit. The contents follow the first section, which holds the conclusion.
    """
    sections: list[Page] = [[]]
    for block, _ in progress.each(report.blocks):
        if isinstance(block, Heading) and block.level == 1 and sections[-1]:
            sections.append([])
        sections[-1] += strips_of(block)
    sections[0][:0] = _title(report) if report.titled else []
    if report.one_page:
        return sections
    if not (report.with_contents and len(sections) > 1):
        return _flowed(sections)
    first, rest = _flowed(sections[:1]), _flowed(sections[1:])
    count = len(_flowed([list(_contents([*first, *rest]))]))
    blank: list[Page] = [[] for _ in range(count)]
    return [*first, *_flowed([list(_contents([*first, *blank, *rest]))]), *rest]


def _used(strips: Page) -> float:
    return sum(strip.height for strip in strips)


def _flowed(sections: list[Page]) -> list[Page]:
    pages: list[Page] = [[]]
    for section in sections:
        used, needed = _used(pages[-1]), _used(section)
        if used + needed > _HEIGHT and used > (0.5 if needed > _HEIGHT else 0.25) * _HEIGHT:
            pages.append([])
        for strip in section:
            page = pages[-1]
            if page and _used(page) + strip.height > _HEIGHT and strip.height > 12:
                cut = len(page)
                while cut and page[cut - 1].keep_with_next:
                    cut -= 1
                cut = cut if _used(page[cut:]) < 0.6 * _HEIGHT and cut else len(page)
                header = [*page[cut:], strip][0].header
                pages[-1:] = [page[:cut], [*filter(None, [header]), *page[cut:]]]
            pages[-1].append(strip)
    return [page for page in pages if page] or [[Strip(1)]]


def _contents(pages: list[Page]) -> Iterator[Strip]:
    def paint(text: str, number: int, painter: QPainter) -> None:
        font, box = page_font(15), QRectF(0, 4, WIDTH, 22)
        write(painter, box, QFontMetricsF(font).elidedText(text, Qt.TextElideMode.ElideRight, WIDTH - 70), font)
        write(painter, box, str(number + 1), font, right=True)

    yield from (replace(strip, heading=None) for strip in strips_of(Heading("Contents", 1)))
    for number, page in enumerate(pages):
        headings = (strip.heading for strip in page if strip.heading and strip.heading.level == 1)
        yield from (Strip(28, partial(paint, each.shown, number), link=number) for each in headings)


def _with_bookmarks(content: bytes, pages: list[Page]) -> bytes:
    """Qt writes neither bookmarks nor links within the file."""
    writer, parent = pypdf.PdfWriter(clone_from=io.BytesIO(content)), None
    for number, page in enumerate(pages):
        top = (PAGE.height() - _TOP) * _POINTS
        for strip in page:
            if strip.heading:
                inside = parent if strip.heading.level > 1 else None
                item = writer.add_outline_item(
                    title=strip.heading.shown, page_number=number, parent=inside, fit=Fit.xyz(0, top), is_open=False
                )
                parent = item if strip.heading.level == 1 else parent
            if strip.link is not None:
                box = (_LEFT * _POINTS, top - strip.height * _POINTS, (_LEFT + WIDTH) * _POINTS, top)
                writer.add_annotation(number, Link(rect=box, target_page_index=strip.link))
            top -= strip.height * _POINTS
    if len(pages) > 3:
        writer.page_mode = "/UseOutlines"
    written = io.BytesIO()
    writer.write(written)
    return written.getvalue()
