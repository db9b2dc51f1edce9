"""One page of a document as it will be printed."""

from functools import partial

from PySide6.QtCore import QRectF, QSizeF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPaintEvent, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import QWidget

from core.report.blocks import Report
from models.jobs import Job, JobRunner
from widgets.controls.basics import column, label, row, tool_button
from widgets.report.pdf import PAGE, Page, page_image
from widgets.theme import theme


class _Sheet(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.image = QImage()
        self.setAccessibleName("Preview of the page")
        self.setMinimumSize(300, 300)

    def place(self) -> QRectF:
        box = QRectF(0, 0, 0, 0)
        box.setSize(PAGE.scaled(QSizeF(self.width() - 2, self.height() - 2), Qt.AspectRatioMode.KeepAspectRatio))
        box.moveCenter(QRectF(self.rect()).center())
        return box

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            painter.fillRect(self.place(), Qt.GlobalColor.white)
            painter.drawImage(self.place(), self.image)
            painter.setPen(QColor(theme().colours.border))
            painter.drawRect(self.place())


class Preview(QWidget):
    def __init__(self, jobs: JobRunner) -> None:
        super().__init__()
        self._jobs, self.sheet, self._count = jobs, _Sheet(), label(role="muted")
        self._report: Report | None = None
        self.pages: list[Page] = []
        self.number = 0
        self._back = tool_button("chevron-left", "Previous page", lambda: self.turn_to(self.number - 1))
        self._on = tool_button("chevron-right", "Next page", lambda: self.turn_to(self.number + 1))
        self.setLayout(
            column(self.sheet, row(None, self._back, self._count, self._on, None), spacing=4, grow=self.sheet)
        )

    def show_pages(self, report: Report, pages: list[Page]) -> None:
        self._report, self.pages = report, pages
        self.turn_to(self.number)

    def turn_to_heading(self, text: str) -> None:
        found = (
            at for at, page in enumerate(self.pages) for strip in page if strip.heading and strip.heading.text == text
        )
        self.turn_to(next(found, self.number))

    def turn_to(self, number: int) -> None:
        if self._report is None:
            return
        self.number = min(max(number, 0), len(self.pages) - 1)
        self._count.setText(f"Page {self.number + 1} of {len(self.pages)}")
        self._back.setEnabled(self.number > 0)
        self._on.setEnabled(self.number < len(self.pages) - 1)
        scale = 2.0 * self.devicePixelRatioF() * self.sheet.place().width() / PAGE.width()
        work = partial(page_image, self._report, self.pages, self.number, scale)
        self._jobs.submit(Job(self, "Drawing the page", work, self._draw))

    def stop(self) -> None:
        self._report = None
        self._jobs.cancel(self)

    def _draw(self, image: QImage) -> None:
        self.sheet.image = image
        self.sheet.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.turn_to(self.number)

    def wheelEvent(self, event: QWheelEvent) -> None:
        if abs(turned := event.angleDelta().y()) >= 120:
            self.turn_to(self.number + (1 if turned < 0 else -1))
