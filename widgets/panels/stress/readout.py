"""The answer in large type: what is measured, how often it happens, and how sure that is."""

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPaintEvent
from PySide6.QtWidgets import QApplication, QWidget

from core.base.result import Figure
from widgets.theme import theme


class Readout(QWidget):
    """It paints itself at a fixed height, so that new words during a drag move nothing on the page."""

    def __init__(self, large: float = 2.4) -> None:
        super().__init__()
        self.figure, self.quiet, self._large = Figure("", ""), False, large
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setMinimumWidth(200)
        self.set_scale(1.0)

    def set_scale(self, scale: float) -> None:
        self._scale = scale
        self.setFixedHeight(round(sum(self._heights())))
        self.update()

    def show_figure(self, figure: Figure, quiet: bool = False) -> None:
        """A `quiet` one is a hint and not an answer."""
        self.figure, self.quiet = figure, quiet
        self.setAccessibleName(" ".join([figure.label, figure.value, figure.detail]))
        self.update()

    def _font(self, size: float, bold: bool = False) -> QFont:
        font = QApplication.font()
        font.setPointSizeF(font.pointSizeF() * size * self._scale)
        font.setWeight(QFont.Weight.DemiBold if bold else QFont.Weight.Normal)
        return font

    def _heights(self) -> list[float]:
        line = QFontMetricsF(self._font(1.0)).height()
        return [1.15 * line, 1.02 * self._large * line, 1.8 * line]

    def paintEvent(self, event: QPaintEvent) -> None:
        colours, top, width = theme().colours, 0.0, self.width()
        lines = (
            (self.figure.label, 1.1, colours.text),
            (
                self.figure.value,
                self._large * (0.6 if self.quiet else 1.0),
                colours.muted if self.quiet else colours.accent,
            ),
            (self.figure.detail, 1.0, colours.muted),
        )
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(colours.surface))
            for place, ((text, size, colour), height) in enumerate(zip(lines, self._heights(), strict=True)):
                font = self._font(size, bold=place == 1)
                fit = width / max(QFontMetricsF(font).horizontalAdvance(text), 1.0)
                if fit < 1:  # the details may take two lines; the rest only shrink
                    font = self._font(size * (0.87 if place == 2 else max(int(fit * 19.5) / 20, 0.6)), bold=place == 1)
                    text = QFontMetricsF(font).elidedText(
                        text, Qt.TextElideMode.ElideRight, width * (1.9 if place == 2 else 1)
                    )
                painter.setFont(font)
                painter.setPen(QColor(colour))
                how = Qt.TextFlag.TextWordWrap if place == 2 else Qt.AlignmentFlag.AlignVCenter
                painter.drawText(QRectF(0, top, width, height), int(how), text)
                top += height
