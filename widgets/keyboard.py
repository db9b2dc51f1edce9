"""Keys that work alike in every window: Tab in reading order, Shift+F1 for help, Shift+F10 for the menu."""

from collections.abc import Iterator

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QContextMenuEvent, QKeyEvent
from PySide6.QtWidgets import (
    QAbstractScrollArea,
    QApplication,
    QFileDialog,
    QGridLayout,
    QLayout,
    QMainWindow,
    QMessageBox,
    QPushButton,
    QScrollArea,
    QSplitter,
    QTabBar,
    QTabWidget,
    QToolButton,
    QWidget,
)

from widgets.tips import show_tip, tip_of


def _laid_out(layout: QLayout) -> Iterator[QWidget]:
    places = list(range(layout.count()))
    if isinstance(layout, QGridLayout):
        places.sort(key=layout.getItemPosition)  # type: ignore[arg-type]
    for item in filter(None, map(layout.itemAt, places)):
        if (widget := item.widget()) is not None:
            yield widget
        elif (inner := item.layout()) is not None:
            yield from _laid_out(inner)


def _parts(widget: QWidget) -> list[QWidget | None]:
    if isinstance(widget, QMainWindow):
        return [widget.centralWidget(), widget.statusBar()]
    if isinstance(widget, QTabWidget):
        return [widget.tabBar(), widget.cornerWidget(), widget.currentWidget()]
    if isinstance(widget, QSplitter):
        return [widget.widget(index) for index in range(widget.count())]
    if isinstance(widget, QScrollArea):
        return [widget.widget()]
    if isinstance(widget, QAbstractScrollArea | QTabBar):
        return []
    layout = widget.layout()
    return list(_laid_out(layout)) if layout else []


def tab_stops(widget: QWidget) -> list[QWidget]:
    """In the order of the layouts. Qt's own is that of creation, which a form rebuilt after an edit upsets."""
    inner = [stop for part in _parts(widget) if part and part.isVisible() for stop in tab_stops(part)]
    if isinstance(widget, QScrollArea):  # with only text in it, the arrow keys must be able to scroll it
        return inner or [widget] * (widget.verticalScrollBar().maximum() > 0)
    takes_focus = widget.focusPolicy() & Qt.FocusPolicy.TabFocus and widget.focusProxy() is None
    return [widget, *inner] if takes_focus and widget.isEnabled() else inner


def _ancestry(widget: QWidget | None) -> Iterator[QWidget]:
    while widget is not None:
        yield widget
        widget = None if widget.isWindow() else widget.parentWidget()


class Keyboard(QObject):
    """It watches the focused widget alone: a filter on the application would run Python for every event."""

    def __init__(self, application: QApplication) -> None:
        super().__init__(application)
        application.focusChanged.connect(self._follow)

    def _follow(self) -> None:
        widget = QApplication.focusWidget()
        if widget and not isinstance(widget.window(), QFileDialog | QMessageBox):
            widget.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.FocusOut:
            watched.removeEventFilter(self)
        if event.type() != QEvent.Type.KeyPress or not isinstance(event, QKeyEvent) or not isinstance(watched, QWidget):
            return False
        shift = event.modifiers() == Qt.KeyboardModifier.ShiftModifier
        if event.key() in (Qt.Key.Key_Tab, Qt.Key.Key_Backtab) and (shift or not event.modifiers()):
            return _move_on(watched, -1 if shift or event.key() == Qt.Key.Key_Backtab else 1)
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter) and isinstance(watched, QPushButton | QToolButton):
            watched.animateClick()  # Qt answers only to Space, unless the button is a dialog's default
            return True
        if shift and event.key() == Qt.Key.Key_F1:
            _show_help(watched)
            return True
        if shift and event.key() == Qt.Key.Key_F10:
            at = watched.rect().center()
            asked = QContextMenuEvent(QContextMenuEvent.Reason.Keyboard, at, watched.mapToGlobal(at))
            QApplication.sendEvent(watched, asked)
            return True
        return False


def _move_on(widget: QWidget, step: int) -> bool:
    window = widget.window()
    if widget not in (stops := tab_stops(window)):  # such as the editor of a cell
        return False
    target = stops[(stops.index(widget) + step) % len(stops)]
    window.setAttribute(Qt.WidgetAttribute.WA_KeyboardFocusChange)
    target.setFocus(Qt.FocusReason.TabFocusReason if step > 0 else Qt.FocusReason.BacktabFocusReason)
    for area in _ancestry(target.parentWidget()):
        if isinstance(area, QScrollArea):
            area.ensureWidgetVisible(target, 0, 24)
    return True


def _show_help(widget: QWidget) -> None:
    """A table has `help_here`, for the column that the cursor is in."""
    here = getattr(widget, "help_here", str)()
    tips = (tip_of(each) or each.accessibleDescription() for each in _ancestry(widget))
    text = here or next(filter(None, tips), "F1 opens the help of this page.")
    corner = widget.rect().bottomLeft() if widget.height() < 100 else widget.rect().center()
    show_tip(widget, widget.mapToGlobal(corner), text, is_help=True)
