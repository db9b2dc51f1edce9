"""A report as pages of A4, with charts as shapes. Lengths are in 1/120 inch, so 12-unit type is about 7 points."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from PySide6.QtCore import QBuffer, QIODevice, QLineF, QMarginsF, QRectF, QSize, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPageSize, QPainter, QPdfWriter

from core.base.charts import Chart
from core.base.notices import Notice
from core.base.progress import Progress
from core.report.blocks import Block, Charts, Figures, Heading, Paragraph, Printed, Report, printed
from widgets.charts.export import page_font, render
from widgets.charts.painting import pen
from widgets.theme import LIGHT

_UNITS_PER_INCH, _RESOLUTION = 120, 1200
_LEFT, _TOP, _WIDTH, _HEIGHT = 76, 76, 840, 1230
_WRAP = Qt.TextFlag.TextWordWrap
_PAD = 6.0


@dataclass(frozen=True)
class _Strip:
    """A slice of the page's width that is never split. `header` is painted above it when it starts a page."""

    height: float
    paint: Callable[[QPainter], None] = lambda _: None
    keep_with_next: bool = False
    header: "_Strip | None" = None


def pdf(report: Report, progress: Progress) -> bytes:
    pages = _paginate(report, progress.part(0.0, 0.3))
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(buffer)
    writer.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
    writer.setPageMargins(QMarginsF())
    writer.setResolution(_RESOLUTION)
    writer.setTitle(report.title)
    writer.setCreator("Cotail")
    with QPainter(writer) as painter:
        for number, (strips, _) in enumerate(progress.part(0.3, 1.0).each(pages), 1):
            if number > 1:
                writer.newPage()
            painter.resetTransform()
            painter.scale(_RESOLUTION / _UNITS_PER_INCH, _RESOLUTION / _UNITS_PER_INCH)
            painter.translate(_LEFT, _TOP)
            foot = QRectF(0, _HEIGHT + 24, _WIDTH, 20)
            _write(painter, foot.adjusted(0, 0, -120, 0), f"{report.title} · {report.byline}", page_font(), "muted")
            _write(painter, foot, f"Page {number} of {len(pages)}", page_font(), "muted", right=True)
            shrink = min(1.0, _HEIGHT / sum(strip.height for strip in strips))
            painter.scale(shrink, shrink)
            for strip in strips:
                progress.check()
                strip.paint(painter)
                painter.translate(0, strip.height)
    return bytes(buffer.data().data())


def _paginate(report: Report, progress: Progress) -> list[list[_Strip]]:
    """A section starts a page unless more than half of the page is still free. A one-page section is shrunk to fit."""
    pages = [
        []
        if report.one_page
        else [_text(report.title, page_font(30, True)), _text(report.byline, page_font(14), "muted", 16)]
    ]
    for block, _ in progress.each(report.blocks):
        used = sum(strip.height for strip in pages[-1])
        if isinstance(block, Heading) and block.level == 1 and used > (0 if report.one_page else _HEIGHT * 0.4):
            pages.append([])
        for strip in _strips(block):
            page = pages[-1]
            if not report.one_page and page and sum(each.height for each in page) + strip.height > _HEIGHT:
                carried: list[_Strip] = []
                while len(page) > 1 and page[-1].keep_with_next:
                    carried.insert(0, page.pop())
                pages.append(carried or ([strip.header] if strip.header else []))
            pages[-1].append(strip)
    return [page for page in pages if page]


def _write(painter: QPainter, box: QRectF, text: str, font: QFont, colour: str = "text", right: bool = False) -> None:
    painter.setFont(font)
    painter.setPen(LIGHT.colour(colour))
    painter.drawText(box, _flags(text, font, box.width()) | (Qt.AlignmentFlag.AlignRight if right else 0), text)


def _flags(text: str, font: QFont, width: float) -> int:
    """A word that is wider than its box is broken, not clipped."""
    too_wide = QFontMetricsF(font).horizontalAdvance(max(text.split() or [""], key=len)) > width + 1
    return int(Qt.TextFlag.TextWrapAnywhere if too_wide else _WRAP) | int(Qt.TextFlag.TextDontClip)


def _height(text: str, font: QFont, width: float) -> float:
    return QFontMetricsF(font).boundingRect(QRectF(0, 0, width, 1e6), _flags(text, font, width), text or " ").height()


def _text(
    text: str, font: QFont, colour: str = "text", below: float = 8, above: float = 0, keep: bool = False
) -> _Strip:
    box = QRectF(0, above, _WIDTH, _height(text, font, _WIDTH))
    return _Strip(box.bottom() + below, lambda painter: _write(painter, box, text, font, colour), keep)


def _rule(painter: QPainter, colour: str, width: float = _WIDTH, y: float = 0.0) -> None:
    painter.setPen(pen(LIGHT.colour(colour)))
    painter.drawLine(QLineF(0, y, width, y))


def _strips(block: Block) -> Iterator[_Strip]:
    if isinstance(block, Heading):
        yield _text(block.text, page_font(22 if block.level == 1 else 16, True), below=4, above=14, keep=True)
        if block.level == 1:
            yield _Strip(12, partial(_rule, colour="accent"), keep_with_next=True)
    elif isinstance(block, Paragraph):
        yield _text(block.text, page_font(18, True) if block.lead else page_font(14), keep=block.introduces)
    elif isinstance(block, Notice):
        yield _notice(block)
    elif isinstance(block, Figures):
        yield from _figures(block)
    elif isinstance(block, Charts):
        yield _charts(block.charts)
    else:
        yield from _table(printed(block))


def _notice(notice: Notice) -> _Strip:
    text, font = f"{notice.severity.capitalize()}: {notice.text}", page_font(13)
    box = QRectF(10, 5, _WIDTH - 20, _height(text, font, _WIDTH - 20))

    def paint(painter: QPainter) -> None:
        painter.fillRect(box.adjusted(-10, -5, 10, 5), LIGHT.colour(f"{notice.severity}_back"))
        _write(painter, box, text, font)

    return _Strip(box.height() + 15, paint)


def _figures(block: Figures) -> Iterator[_Strip]:
    fonts = page_font(13), page_font(20, True), page_font(12)
    rows: list[list[tuple[float, tuple[str, str, str]]]] = [[]]
    left = 0.0
    for figure in block.figures:
        texts = figure.label, figure.value, figure.detail
        width = max(QFontMetricsF(font).horizontalAdvance(text) for font, text in zip(fonts, texts, strict=True))
        if left and left + width > _WIDTH:
            rows.append([])
            left = 0.0
        rows[-1].append((left, texts))
        left += width + 32

    def paint(cards: list[tuple[float, tuple[str, str, str]]], painter: QPainter) -> None:
        for x, texts in cards:
            for text, font, y, colour in zip(texts, fonts, (0, 17, 44), ("muted", "text", "muted"), strict=True):
                _write(painter, QRectF(x, y, _WIDTH - x + 4, 30), text, font, colour)

    return (_Strip(72, partial(paint, cards)) for cards in rows)


def chart_size(chart: Chart, alone: bool) -> QSize:
    if chart.labelled:
        return QSize(_WIDTH, 600)
    if chart.square:
        return QSize(_WIDTH // 2, 430)
    return QSize(_WIDTH if alone else _WIDTH // 2, max(330, 15 * min(len(chart.y.categories), 50) + 130))


def _charts(charts: tuple[Chart, ...]) -> _Strip:
    sizes = [chart_size(chart, len(charts) == 1) for chart in charts]

    def paint(painter: QPainter) -> None:
        painter.save()
        painter.translate(-8, 4)
        for chart, size in zip(charts, sizes, strict=True):
            render(painter, chart, size)
            painter.translate(size.width() + 16, 0)
        painter.restore()

    return _Strip(max(size.height() for size in sizes) + 10, paint)


def _table(table: Printed) -> Iterator[_Strip]:
    for index, (columns, widths) in enumerate(_column_groups(table)):
        if table.title:
            yield _text(
                table.title + (", continued" if index else ""), page_font(14, True), below=2, above=12, keep=True
            )
        numeric = [table.numeric[column] for column in columns]
        header = _row([table.heads[column] for column in columns], widths, numeric, None, ["muted"] * len(columns))
        yield header
        for number, cells in enumerate(table.rows):
            colours = [table.tones[column][number] if table.tones[column] else "text" for column in columns]
            row = _row([cells[column] for column in columns], widths, numeric, number, colours)
            yield _Strip(row.height, row.paint, number == 0 and len(table.rows) > 1, header)
    yield _text(table.note, page_font(), "muted", above=2) if table.note else _Strip(8)


def _column_groups(table: Printed) -> Iterator[tuple[list[int], list[float]]]:
    """A table too wide for the page is printed in parts, each repeating the columns that name the row."""
    advance = QFontMetricsF(page_font()).horizontalAdvance
    natural = [
        max(*map(advance, head.split() or [""]), advance(head) / 2.5, *(advance(row[index]) for row in table.rows))
        + 2 * _PAD
        + 2
        for index, head in enumerate(table.heads)
    ]
    least = [width if numeric else min(width, 170.0) for width, numeric in zip(natural, table.numeric, strict=True)]
    naming = 1
    while naming < min(len(natural), 4) and len({tuple(row[:naming]) for row in table.rows}) < len(table.rows):
        naming += 1
    groups = [list(range(naming))]
    for index in range(naming, len(natural)):
        if len(groups[-1]) > naming and sum(least[column] for column in (*groups[-1], index)) > _WIDTH:
            groups.append(list(range(naming)))
        groups[-1].append(index)
    for columns in groups if natural else ():
        # Text that had to wrap shares whatever room is left, the narrowest first.
        widths, spare = {c: least[c] for c in columns}, _WIDTH - sum(least[c] for c in columns)
        wrapped = sorted((c for c in columns if natural[c] > least[c]), key=natural.__getitem__)
        for place, column in enumerate(wrapped):
            extra = max(min(natural[column] - least[column], spare / (len(wrapped) - place)), 0.0)
            widths[column], spare = widths[column] + extra, spare - extra
        yield columns, list(widths.values())


def _row(cells: list[str], widths: list[float], numeric: list[bool], number: int | None, colours: list[str]) -> _Strip:
    """The header has no `number`."""
    font = page_font()
    heights = [_height(cell, font, width - 2 * _PAD) for cell, width in zip(cells, widths, strict=True)]
    height = max(heights) + 4

    def paint(painter: QPainter) -> None:
        if number is None:
            _rule(painter, "muted", sum(widths), height - 0.5)
        elif number % 2:
            painter.fillRect(QRectF(0, 0, sum(widths), height), QColor(LIGHT.window))
        left = 0.0
        for cell, width, right, own, colour in zip(cells, widths, numeric, heights, colours, strict=True):
            box = QRectF(left + _PAD, height - own - 2 if number is None else 2, width - 2 * _PAD, own)
            _write(painter, box, cell, font, colour, right)
            left += width

    return _Strip(height, paint, keep_with_next=number is None)
