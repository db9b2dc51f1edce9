"""The blocks of a report as strips across a page. Lengths are in 1/120 inch, so 15-unit type is 9 points."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

from PySide6.QtCore import QLineF, QRectF, QSize, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter

from core.base.charts import Chart
from core.base.notices import Notice
from core.report.blocks import Block, Charts, Figures, Heading, Paragraph
from core.report.tables import Fitted, Printed, fitted, printed
from widgets.charts.export import page_font, render
from widgets.charts.painting import pen
from widgets.theme import LIGHT

WIDTH = 840
_WRAP = Qt.TextFlag.TextWordWrap
_PAD, _TABLE_TYPE = 6.0, 13


@dataclass(frozen=True)
class Strip:
    """A slice of the page's width that is never split. `header` is painted above it when it starts a page."""

    height: float
    paint: Callable[[QPainter], None] = lambda _: None
    keep_with_next: bool = False
    header: "Strip | None" = None
    heading: Heading | None = None
    link: int | None = None
    """The page that a click on it leads to, counted from 0."""


def write(painter: QPainter, box: QRectF, text: str, font: QFont, colour: str = "text", right: bool = False) -> None:
    painter.setFont(font)
    painter.setPen(LIGHT.colour(colour))
    painter.drawText(box, _flags(text, font, box.width()) | (Qt.AlignmentFlag.AlignRight if right else 0), text)


def _flags(text: str, font: QFont, width: float) -> int:
    """A word that is wider than its box is broken, not clipped."""
    too_wide = QFontMetricsF(font).horizontalAdvance(max(text.split() or [""], key=len)) > width + 1
    return int(Qt.TextFlag.TextWrapAnywhere if too_wide else _WRAP) | int(Qt.TextFlag.TextDontClip)


def _height(text: str, font: QFont, width: float) -> float:
    return QFontMetricsF(font).boundingRect(QRectF(0, 0, width, 1e6), _flags(text, font, width), text or " ").height()


def text_strip(
    text: str,
    font: QFont,
    colour: str = "text",
    below: float = 8,
    above: float = 0,
    keep: bool = False,
    width: float = WIDTH,
) -> Strip:
    box = QRectF(0, above, width, _height(text, font, width))
    return Strip(box.bottom() + below, lambda painter: write(painter, box, text, font, colour), keep)


def _rule(painter: QPainter, colour: str, width: float = WIDTH, y: float = 0.0) -> None:
    painter.setPen(pen(LIGHT.colour(colour)))
    painter.drawLine(QLineF(0, y, width, y))


def strips_of(block: Block) -> Iterator[Strip]:
    if isinstance(block, Heading):
        own = text_strip(block.shown, page_font(22 if block.level == 1 else 17, True), below=4, above=22, keep=True)
        yield replace(own, heading=block)
        if block.level == 1:
            yield Strip(12, partial(_rule, colour="accent"), keep_with_next=True)
    elif isinstance(block, Paragraph):
        yield text_strip(
            block.text,
            page_font(19, True) if block.lead else page_font(15),
            below=10,
            keep=block.introduces or block.lead,
        )
    elif isinstance(block, Notice):
        yield _notice(block)
    elif isinstance(block, Figures):
        yield from _figures(block)
    elif isinstance(block, Charts):
        yield _charts(block)
    else:
        yield from _table(printed(block))


def _notice(notice: Notice) -> Strip:
    text, font = notice.shown, page_font(13)
    box = QRectF(10, 5, WIDTH - 20, _height(text, font, WIDTH - 20))

    def paint(painter: QPainter) -> None:
        painter.fillRect(box.adjusted(-10, -5, 10, 5), LIGHT.colour(f"{notice.severity}_back"))
        write(painter, box, text, font)

    return Strip(box.height() + 15, paint)


def _figures(block: Figures) -> Iterator[Strip]:
    fonts = page_font(13), page_font(20, True), page_font(12)
    rows: list[list[tuple[float, tuple[str, str, str]]]] = [[]]
    left = 0.0
    for figure in block.figures:
        texts = figure.label, figure.value, figure.detail
        width = max(QFontMetricsF(font).horizontalAdvance(text) for font, text in zip(fonts, texts, strict=True))
        if left and left + width > WIDTH:
            rows.append([])
            left = 0.0
        rows[-1].append((left, texts))
        left += width + 32

    def paint(cards: list[tuple[float, tuple[str, str, str]]], painter: QPainter) -> None:
        for x, texts in cards:
            for text, font, y, colour in zip(texts, fonts, (0, 17, 44), ("muted", "text", "muted"), strict=True):
                write(painter, QRectF(x, y, WIDTH - x + 4, 30), text, font, colour)

    return (Strip(72, partial(paint, cards)) for cards in rows)


def chart_size(chart: Chart, row: Charts) -> QSize:
    if chart.labelled:
        return QSize(WIDTH, 600)
    if chart.square:
        return QSize(WIDTH // 2, 430)
    names = max(min(len(each.y.categories), 50) for each in row.charts)
    height = max(250 if row.low else 320, (21 if names <= 12 else 15) * names + (100 if row.low else 130))
    return QSize(WIDTH // len(row.charts), height)


def _charts(row: Charts) -> Strip:
    charts, sizes = row.charts, [chart_size(chart, row) for chart in row.charts]

    def paint(painter: QPainter) -> None:
        painter.save()
        painter.translate(-8, 4)
        for chart, size in zip(charts, sizes, strict=True):
            render(painter, chart, size)
            painter.translate(size.width() + 16, 0)
        painter.restore()

    return Strip(max(size.height() for size in sizes) + 10, paint)


def _table(table: Printed) -> Iterator[Strip]:
    """A short table stays on one page, and a long one leaves no row alone at either end."""
    advance, count = QFontMetricsF(page_font(_TABLE_TYPE)).horizontalAdvance, len(table.rows)
    for index, part in enumerate(fitted(table, advance, WIDTH, 2 * _PAD + 3)):
        if table.title:
            yield text_strip(
                table.title + ", continued" * bool(index), page_font(14, True), below=2, above=12, keep=True
            )
        columns = part.columns
        draw = partial(_row, part, [table.numeric[column] for column in columns])
        header = draw([table.heads[column] for column in columns], None, ["muted"] * len(columns))
        yield header
        for number, cells in enumerate(table.rows):
            colours = [table.tones[column][number] if table.tones[column] else "text" for column in columns]
            row = draw([cells[column] for column in columns], number, colours)
            joined = number < count - 1 and (count <= 12 or number < 2 or number >= count - 3)
            yield Strip(row.height, row.paint, joined, header)
    yield text_strip(table.note, page_font(), "muted", above=2) if table.note else Strip(10)


def _row(part: Fitted, numeric: list[bool], cells: list[str], number: int | None, colours: list[str]) -> Strip:
    """The header has no `number`."""
    font, pad, whole = page_font(int(_TABLE_TYPE * part.size + 0.01)), _PAD * part.size, sum(part.widths)
    lefts = [sum(part.widths[:at]) + pad + indent for at, indent in enumerate(part.indents)]
    rooms = [width - 2 * pad - indent for width, indent in zip(part.widths, part.indents, strict=True)]
    heights = [_height(cell, font, room) for cell, room in zip(cells, rooms, strict=True)]
    height = max(heights) + 5

    def paint(painter: QPainter) -> None:
        if number is None:
            _rule(painter, "muted", whole, height - 0.5)
        elif number % 2:
            painter.fillRect(QRectF(0, 0, whole, height), QColor(LIGHT.window))
        for cell, left, room, right, own, colour in zip(cells, lefts, rooms, numeric, heights, colours, strict=True):
            write(
                painter, QRectF(left, height - own - 2 if number is None else 2.5, room, own), cell, font, colour, right
            )

    return Strip(height, paint, keep_with_next=number is None)
