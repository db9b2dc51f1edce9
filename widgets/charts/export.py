"""A chart as a picture on white, with title, legend and note. It needs no widget, so a job may call it."""

from PySide6.QtCore import QBuffer, QIODevice, QLineF, QRect, QRectF, QSize, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QImage, QPainter
from PySide6.QtSvg import QSvgGenerator

from core.base.charts import Chart
from widgets.charts.framing import paint_grid, spaced_ticks, whole_view
from widgets.charts.legend import legend_height, paint_legend
from widgets.charts.painting import Frame, paint_chart, pen
from widgets.charts.scales import Scale
from widgets.theme import LIGHT

_MARGIN = 8
_WRAPPED = Qt.TextFlag.TextWordWrap
_CENTRED = Qt.AlignmentFlag.AlignCenter


def page_font(pixels: int = 12, bold: bool = False) -> QFont:
    """Sized in pixels, so that it measures the same on a screen, in an SVG and in a PDF."""
    font = QFont()
    font.setPixelSize(pixels)
    font.setBold(bold)
    font.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
    return font


def natural_size(chart: Chart) -> QSize:
    return QSize(620, 660) if chart.square else QSize(860, 520)


def render(painter: QPainter, chart: Chart, size: QSize, view: Frame | None = None) -> None:
    """Paint into (0, 0, size) with shapes only. With a `view`, its log axes and zoom are kept."""
    font, bold = page_font(), page_font(bold=True)
    metrics = QFontMetricsF(font)
    room = QRectF(0, 0, size.width(), size.height()).adjusted(_MARGIN, _MARGIN, -_MARGIN, -_MARGIN)
    title = QFontMetricsF(bold).boundingRect(room, _WRAPPED, chart.title).height() + 4
    note = metrics.boundingRect(room, _WRAPPED, chart.note).height() + 4 if chart.note else 0.0
    painter.save()
    painter.fillRect(0, 0, size.width(), size.height(), QColor("white"))
    painter.setFont(bold)
    painter.setPen(QColor(LIGHT.text))
    painter.drawText(room, _WRAPPED, chart.title)
    painter.setFont(font)
    painter.setPen(QColor(LIGHT.muted))
    painter.drawText(room.adjusted(0, room.height() - note + 4, 0, 4), _WRAPPED, chart.note)
    painter.translate(room.left(), room.top() + title)
    paint_legend(painter, chart, room.width(), LIGHT)
    legend = legend_height(chart, metrics, room.width()) + 8
    painter.translate(0, legend)
    _plot(painter, chart, room.width(), room.height() - title - legend - note, view)
    painter.restore()


def _plot(painter: QPainter, chart: Chart, width: float, height: float, view: Frame | None) -> None:
    metrics = QFontMetricsF(painter.font())
    line = metrics.height() + 4
    x, y = (view.x, view.y) if view else (Scale(chart.x, chart.x.log), Scale(chart.y, chart.y.log))
    across, up = (view.x_range, view.y_range) if view else whole_view(chart, x, y)
    up = up[::-1] if chart.y.categories and not view else up
    height -= line * (2 if chart.x.label else 1)
    labels = [text for _, text in spaced_ticks(y, up, min(height, width * 0.8) if chart.square else height, True)]
    gutter = min(max(map(metrics.horizontalAdvance, labels), default=0.0) + 14, width * 0.45)
    left = gutter + (line if chart.y.label else 0)
    width -= left + 14
    if chart.square:
        left += (width - min(width, height)) / 2
        width = height = min(width, height)
    frame = Frame(x, y, across, up, max(width, 1.0), max(height, 1.0))
    painter.translate(left, 0)
    painter.setPen(pen(QColor(LIGHT.border)))
    painter.drawLines([QLineF(0, 0, 0, height), QLineF(0, height, width, height)])
    painter.setPen(QColor(LIGHT.muted))
    for place, text in spaced_ticks(x, across, frame.width, False):
        painter.drawText(QRectF(float(frame.across(x.value(place))) - 80, height + 2, 160, line), _CENTRED, text)
    for place, text in spaced_ticks(y, up, frame.height, True):
        box = QRectF(-gutter, float(frame.down(y.value(place))) - line / 2, gutter - 5, line)
        shown = metrics.elidedText(text, Qt.TextElideMode.ElideRight, box.width())
        painter.drawText(box, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter, shown)
    painter.drawText(QRectF(-left, height + line, width + 2 * left, line), _CENTRED, chart.x.label)
    painter.save()
    painter.rotate(-90)
    painter.drawText(QRectF(-height - 60, -gutter - line, height + 120, line), _CENTRED, chart.y.label)
    painter.restore()
    painter.setClipRect(QRectF(0, 0, width, height), Qt.ClipOperation.IntersectClip)
    paint_grid(painter, frame, LIGHT)
    paint_chart(painter, chart, frame, LIGHT, vector=True)


def to_image(chart: Chart, view: Frame | None = None, size: QSize | None = None, scale: int = 2) -> QImage:
    """Larger than its size, to stay sharp in a document."""
    size = size or natural_size(chart)
    image = QImage(size * scale, QImage.Format.Format_RGB32)
    with QPainter(image) as painter:
        painter.scale(scale, scale)
        render(painter, chart, size, view)
    return image


def to_png(chart: Chart, view: Frame | None = None, size: QSize | None = None, scale: int = 2) -> bytes:
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    to_image(chart, view, size, scale).save(buffer, "PNG")  # type: ignore[call-overload]
    return bytes(buffer.data().data())


def to_svg(chart: Chart, view: Frame | None = None, size: QSize | None = None) -> bytes:
    size, buffer = size or natural_size(chart), QBuffer()
    generator = QSvgGenerator(QSvgGenerator.SvgVersion.Svg11)  # Tiny 1.2 cannot clip
    generator.setOutputDevice(buffer)
    generator.setSize(size)
    generator.setViewBox(QRect(0, 0, size.width(), size.height()))
    generator.setResolution(96)
    with QPainter(generator) as painter:
        render(painter, chart, size, view)
    return bytes(buffer.data().data())
