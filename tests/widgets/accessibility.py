"""An audit of what is on screen, for someone with a keyboard, a screen reader or a small window."""

import re
from contextlib import contextmanager
from itertools import pairwise

from PySide6.QtCore import QPoint, QSize, Qt
from PySide6.QtGui import QAccessible
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QAbstractSlider,
    QApplication,
    QComboBox,
    QHeaderView,
    QLabel,
    QLineEdit,
    QListView,
    QPlainTextEdit,
    QScrollArea,
    QScrollBar,
    QTabBar,
    QTabWidget,
    QTextEdit,
    QToolButton,
    QWidget,
)

from models.tables import DataModel
from tests.driver import pause, wait_until
from widgets.charts.chart_view import ChartView
from widgets.controls.basics import Overflow
from widgets.controls.fields import Choice
from widgets.controls.form import Rows

INPUTS = (QLineEdit, QComboBox, QAbstractItemView, QAbstractSlider, QPlainTextEdit, QTextEdit)
CONTROLS = (*INPUTS, QAbstractButton, QTabBar, ChartView)
# Words joined by an underscore that are no file's name, and Greek letters that are spelt out.
KEY = re.compile(r"(?<![\w/\\.…-])[a-z]+(?:_[a-z0-9]+)+(?![\w/\\…-]|\.\w)|\b(?:theta|rho|nu|xi)\b")


def faults(root):
    """One line for each fault in `root` as it is now, with its folds opened."""
    root.window().activateWindow()
    wait_until(root.window().isActiveWindow, 5)
    with unfolded(root):
        shown = [each for each in root.findChildren(QWidget) if each.isVisible() and each.window() is root.window()]
        controls = [each for each in shown if is_control(each)]
        found = [(each, "has no accessible name") for each in controls if not name_of(each).strip()]
        found += [(each, "has no help") for each in controls if lacks_help(each)]
        found += [(each, "is clipped") for each in shown if is_clipped(each)]
        found += word_faults(shown) + tab_faults(root, controls)
        return list(dict.fromkeys(f"{where(widget)} {fault}" for widget, fault in found))


def every_tab(user, root=None):
    """Show each tab of the page in turn, those inside others too, and yield its title. A page without is one."""
    root = root or user.panel
    shown = [tabs for tabs in root.findChildren(QTabWidget) if tabs.isVisible()]
    outer = [tabs for tabs in shown if not any(other.isAncestorOf(tabs) for other in shown if other is not tabs)]
    outer = [root] if isinstance(root, QTabWidget) else outer
    if not outer:
        yield ""
    for tabs in outer:
        for index in filter(tabs.isTabVisible, range(tabs.count())):
            tabs.setCurrentIndex(index)
            user.settle()
            yield from (f"{tabs.tabText(index)} {inner}".strip() for inner in every_tab(user, tabs.widget(index)))


def faults_of_every_tab(user):
    """Of the page on show, each once, with the tab where it was first seen."""
    found, window = {}, user.window
    for title in every_tab(user):
        window.grab()
        least = window.minimumSizeHint()
        too_large = window.size() != QSize(1280, 720) or least.width() > 960 or least.height() > 500
        for fault in [*faults(window), *["The window outgrows a laptop"] * too_large]:
            found.setdefault(fault, f"{user.panel.entry.name} / {title}: {fault}")
    return list(found.values())


@contextmanager
def unfolded(root):
    folds = [b for b in root.findChildren(QToolButton) if b.property("fold") and b.isVisible() and not b.isChecked()]
    for fold in folds:
        fold.setChecked(True)
    lay_out()
    yield
    for fold in folds:
        fold.setChecked(False)
    lay_out()


def lay_out():
    """Each turn of the event loop takes a change of size one widget further up."""
    for _ in range(4):
        pause(0)


def ancestors(widget):
    while not widget.isWindow():
        widget = widget.parentWidget()
        yield widget


def is_control(widget):
    """Not the parts of another control, nor an icon that the mouse passes through."""
    return (
        isinstance(widget, CONTROLS)
        and widget.isEnabled()
        and not isinstance(widget, QHeaderView | QScrollBar)
        and not widget.testAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        and not any(isinstance(each, (*INPUTS, QTabBar)) for each in ancestors(widget))
    )


def spoken(widget, what):
    return QAccessible.queryAccessibleInterface(widget).text(what)


def name_of(widget):
    """On Linux, Qt reports a combo box's value as its name, which would let any pass."""
    return widget.accessibleName() if isinstance(widget, QComboBox) else spoken(widget, QAccessible.Text.Name)


def where(widget):
    words = widget.text() if isinstance(widget, QLabel) else name_of(widget)
    owner = next((type(each).__name__ for each in ancestors(widget) if type(each).__module__.startswith("widgets")), "")
    return f"{type(widget).__name__} {(words or widget.objectName())[:60]!r} in {owner}"


def lacks_help(widget):
    """A tooltip is inherited from the widgets around; a screen reader's description is not."""
    is_setting = isinstance(widget, INPUTS) or hasattr(widget, "edited")
    if not (is_setting and any(isinstance(each, Rows) for each in ancestors(widget))):
        return False
    tips = [each.toolTip() for each in (widget, *ancestors(widget))]
    return not (any(tips) and spoken(widget, QAccessible.Text.Description))


def word_faults(shown):
    found = [(view, f"has no tooltip on the head {head!r}") for view in shown for head, tip in heads(view) if not tip]
    return found + [(each, f"shows the key {key}") for each in shown for key in KEY.findall("\n".join(texts(each)))]


def heads(view):
    """The text and the tooltip of each head that a table or tree shows."""
    across = Qt.Orientation.Horizontal
    bars = view.findChildren(QHeaderView) if isinstance(view, QAbstractItemView) else []
    for bar in (each for each in bars if each.isVisible() and each.orientation() == across):
        for at in (at for at in range(min(bar.count(), 40)) if not bar.isSectionHidden(at)):
            if head := bar.model().headerData(at, across):
                yield head, bar.model().headerData(at, across, Qt.ItemDataRole.ToolTipRole)


def texts(widget):
    """What Cotail writes in a widget. The rows of a dataset are the user's own."""
    if isinstance(widget, QLabel | QAbstractButton):
        return [widget.text()]
    if isinstance(widget, QComboBox):
        return map(widget.itemText, range(widget.count()))
    if isinstance(widget, QTabBar):
        return map(widget.tabText, range(widget.count()))
    if isinstance(widget, ChartView):
        chart = widget.chart
        named = (layer.name for layer in chart.layers)
        return [chart.title, chart.note, chart.x.label, chart.y.label, *chart.x.categories, *chart.y.categories, *named]
    model = widget.model() if isinstance(widget, QAbstractItemView) and not isinstance(widget, QHeaderView) else None
    if model is None or isinstance(model, DataModel):
        return []
    columns = range(1 if isinstance(widget, QListView) else min(model.columnCount(), 20))
    cells = (model.index(row, column).data() for row in range(min(model.rowCount(), 20)) for column in columns)
    return [*(head for head, _ in heads(widget)), *(cell for cell in cells if isinstance(cell, str))]


def is_clipped(widget):
    if isinstance(widget, Overflow):
        return widget.widget().size() != widget.viewport().size()
    if isinstance(widget, QScrollArea):
        return widget.widget().width() > widget.viewport().width()
    if isinstance(widget, QTabBar):
        return any(arrow.isVisible() for arrow in widget.findChildren(QToolButton))
    if isinstance(widget, Choice):
        return widget.elided
    if not isinstance(widget, QLabel | QAbstractButton) or not widget.text():
        return False
    if not widget.parentWidget().rect().contains(widget.geometry()):
        return True
    if isinstance(widget, QLabel) and widget.wordWrap():
        return widget.heightForWidth(widget.width()) > widget.height() or too_narrow_for_a_word(widget)
    return widget.sizeHint().width() > widget.width() or widget.fontMetrics().height() > widget.height()


def too_narrow_for_a_word(label):
    return (
        label.fontMetrics().boundingRect(label.rect(), Qt.TextFlag.TextWordWrap, label.text()).width() > label.width()
    )


def tab_faults(root, controls):
    """Press Tab until the focus comes round."""
    if not controls:
        return []
    controls[0].setFocus()
    visited = []
    while (focused := QApplication.focusWidget()) is not None and focused not in visited:
        visited.append(focused)
        QTest.keyClick(focused, Qt.Key.Key_Tab)
    if not visited or focused is not visited[0]:
        return [(focused or controls[0], "traps the Tab key")]
    found = [(each, "cannot be reached by Tab") for each in controls if not set(group_of(each)) & set(visited)]
    steps = [(a, b) for a, b in pairwise([*visited, visited[0]]) if a is not b]
    back = [(a, b) for a, b in steps if not reads_after(a, b)]
    # One step must lead back to the top of the window.
    back.sort(key=lambda step: sum(step[1].mapTo(root.window(), QPoint()).toTuple()))
    return found + [(b, f"follows {where(a)} out of reading order") for a, b in back[1:] if root.isAncestorOf(b)]


def group_of(widget):
    """Tab reaches one of a set of exclusive buttons, and the arrow keys the others."""
    if isinstance(widget, QAbstractButton) and widget.group():
        return widget.group().buttons()
    if isinstance(widget, QAbstractButton) and widget.autoExclusive():
        return [each for each in widget.parentWidget().findChildren(QAbstractButton) if each.autoExclusive()]
    return [widget]


def reads_after(first, second):
    """Below or to the right, judged by the two boxes that hold them, so that scrolling does not matter."""
    lines = [[widget, *ancestors(widget)][::-1] for widget in (first, second)]
    for a, b in zip(*lines, strict=False):
        if a is not b:
            before, after = a.geometry(), b.geometry()
            return after.top() > before.center().y() or after.left() > before.center().x()
    return first.isAncestorOf(second)
