"""Work a chart with the mouse, at places given in the data's own units."""

import numpy as np
from PySide6.QtCore import QEvent, QPointF, Qt
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QApplication

LEFT, NONE, PLAIN = Qt.MouseButton.LeftButton, Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier


class Mouse:
    def __init__(self, view, modifiers=PLAIN):
        self.plot, self.modifiers, self.held = view.plot, modifiers, NONE

    def _send(self, kind, button, x, y):
        frame, viewport = self.plot.frame(), self.plot.viewport()
        pixel = QPointF(float(frame.across(x)), float(frame.down(y)))
        at = QPointF(self.plot.mapFromScene(self.plot.box.mapToScene(pixel)))
        QApplication.sendEvent(
            viewport, QMouseEvent(kind, at, viewport.mapToGlobal(at), button, self.held, self.modifiers)
        )

    def press(self, x, y):
        self.held = LEFT
        self._send(QEvent.Type.MouseButtonPress, LEFT, x, y)

    def move(self, x, y):
        self._send(QEvent.Type.MouseMove, NONE, x, y)

    def release(self, x, y):
        self.held = NONE
        self._send(QEvent.Type.MouseButtonRelease, LEFT, x, y)

    def click(self, x, y):
        self.move(x, y)
        self.press(x, y)
        self.release(x, y)

    def double_click(self, x, y):
        self.click(x, y)
        self.held = LEFT
        self._send(QEvent.Type.MouseButtonDblClick, LEFT, x, y)
        self.release(x, y)

    def stroke(self, points):
        self.press(*points[0])
        for point in points[1:]:
            self.move(*point)
        self.release(*points[-1])

    def drag(self, start, end):
        self.stroke(np.linspace(start, end, 5))
