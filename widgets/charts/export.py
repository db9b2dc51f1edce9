"""A chart as a picture for other programs: always on white, with its title, legend and note."""

from PySide6.QtCore import QBuffer, QIODevice, QRect, QRectF, QSize, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QImage, QPainter
from PySide6.QtSvg import QSvgGenerator
from PySide6.QtWidgets import QApplication

from core.charts import Chart
from widgets.charts.legend import legend_height, paint_legend
from widgets.charts.plot import Plot
from widgets.theme import LIGHT

_MARGIN = 16


def natural_size(chart: Chart) -> QSize:
    return QSize(620, 660) if chart.square else QSize(860, 520)


def render(painter: QPainter, chart: Chart, size: QSize, like: Plot | None = None) -> None:
    """Paint into (0, 0, size) with shapes only. With `like`, that plot's log axes and zoom are kept."""
    font = QApplication.font()
    bold = QFont(font)
    bold.setBold(True)
    metrics, width = QFontMetricsF(font), size.width() - 2 * _MARGIN
    line = round(metrics.height()) + 6
    top = _MARGIN + line + legend_height(chart, metrics, width)
    bottom = size.height() - _MARGIN - (2 * line if chart.note else 0)
    painter.fillRect(0, 0, size.width(), size.height(), QColor("white"))
    painter.setFont(bold)
    painter.setPen(QColor(LIGHT.text))
    painter.drawText(QRectF(_MARGIN, _MARGIN, width, line), Qt.AlignmentFlag.AlignLeft, chart.title)
    painter.setFont(font)
    painter.setPen(QColor(LIGHT.muted))
    painter.drawText(QRectF(_MARGIN, bottom + 4, width, 2 * line), Qt.TextFlag.TextWordWrap, chart.note)
    painter.save()
    painter.translate(_MARGIN, _MARGIN + line)
    paint_legend(painter, chart, width, LIGHT)
    painter.restore()
    plot = Plot(LIGHT, vector=True)
    plot.setAttribute(Qt.WidgetAttribute.WA_DontShowOnScreen)
    plot.resize(width, bottom - top)
    plot.draw(chart, (like.scales[0].log, like.scales[1].log) if like else (chart.x.log, chart.y.log), LIGHT)
    plot.reset()
    if like:
        plot.box.setRange(like.box.viewRect(), padding=0)
    plot.show()
    # The axes learn the width of their labels by painting them.
    for _ in range(2):
        plot.grab()
        plot.plotItem.layout.activate()
    plot.scene().render(painter, QRectF(_MARGIN, top, width, bottom - top), QRectF(0, 0, width, bottom - top))
    plot.close()
    plot.deleteLater()


def to_image(chart: Chart, like: Plot | None = None) -> QImage:
    """At twice the natural size, to stay sharp in a document."""
    size = natural_size(chart)
    image = QImage(size * 2, QImage.Format.Format_RGB32)
    with QPainter(image) as painter:
        painter.scale(2, 2)
        render(painter, chart, size, like)
    return image


def to_png(chart: Chart, like: Plot | None = None) -> bytes:
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    to_image(chart, like).save(buffer, "PNG")  # type: ignore[call-overload]
    return bytes(buffer.data().data())


def to_svg(chart: Chart, like: Plot | None = None) -> bytes:
    size, buffer = natural_size(chart), QBuffer()
    generator = QSvgGenerator(QSvgGenerator.SvgVersion.Svg11)  # Tiny 1.2 cannot clip
    generator.setOutputDevice(buffer)
    generator.setSize(size)
    generator.setViewBox(QRect(0, 0, size.width(), size.height()))
    generator.setResolution(round(QApplication.primaryScreen().logicalDotsPerInch()))
    with QPainter(generator) as painter:
        render(painter, chart, size, like)
    return bytes(buffer.data().data())
