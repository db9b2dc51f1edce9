"""The canvas alone on the whole screen, in type that a room can read."""

from collections.abc import Callable

from PySide6.QtCore import QSize
from PySide6.QtGui import QCloseEvent, QResizeEvent, QUndoStack
from PySide6.QtWidgets import QLabel, QToolButton, QWidget

from widgets.controls.basics import button, column, label, row
from widgets.controls.form import LABEL_WIDTH
from widgets.controls.notices import NoticeList
from widgets.panels.shared.full_screen import FullScreen
from widgets.panels.stress.canvas_tab import CanvasPage
from widgets.panels.stress.inspector import LEAST_WIDTH


class Presentation(FullScreen):
    """It borrows the page, and calls `give_back` as it closes."""

    def __init__(self, parent: QWidget, page: CanvasPage, history: QUndoStack, give_back: Callable[[], None]) -> None:
        super().__init__(parent, history)
        self._page, self._give_back = page, give_back
        self._sizes = page.body.sizes()
        self.subject, self.notices = label(role="muted", wrap=True), NoticeList(most=1)
        top = row(self.subject, button("Leave (Esc)", self.close, "link"), grow=self.subject)
        self.setLayout(column(top, page, self.notices, margin=24, grow=page))
        for rebuilt in (page.state.changed, page.state.selected_changed):
            rebuilt.connect(self._widen_labels)
        page.show()

    def _widen_labels(self) -> None:
        for caption in self._page.inspector.findChildren(QLabel):
            if caption.buddy():
                caption.setFixedWidth(round(LABEL_WIDTH * self.scale))

    def enlarge(self, scale: float) -> None:
        super().enlarge(scale)
        page, icons = self._page, QSize(16, 16) * scale
        page.readout.set_scale(scale * 1.15 if scale > 1 else 1.0)
        page.period.number.setFixedWidth(round(60 * scale))
        self._widen_labels()
        page.inspector.setMinimumWidth(round(LEAST_WIDTH * scale))
        page.inspector.list.setIconSize(icons)
        for each in page.findChildren(QToolButton):
            each.setIconSize(icons)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._page.body.setSizes([round(self.width() * 0.79), round(self.width() * 0.21)])

    def closeEvent(self, event: QCloseEvent) -> None:
        self._page.canvas.abandon()
        self.enlarge(1.0)
        self._give_back()
        self._page.body.setSizes(self._sizes)
        self.deleteLater()
