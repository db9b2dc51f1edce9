"""Bring a control on screen, through whatever tabs, folds and scrolling hide it."""

import re
from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QLineEdit, QPushButton, QScrollArea, QStackedWidget, QTabWidget, QWidget

from widgets.controls.form import Form
from widgets.keyboard import tab_stops

# Unfolding takes a few turns of the event loop to reach the scroll area.
_LAID_OUT_MS = 30
_FILLERS = {"the", "and", "for", "with", "from"}


def _steps(widget: QWidget, page: QWidget) -> list[Callable[[], None]] | None:
    """From the outside in. None if the page itself has hidden it, as it does with a setting that has no effect."""
    steps: list[Callable[[], None]] = []
    while widget is not page:
        parent = widget.parentWidget()
        if parent is None or widget.isWindow():
            return None
        if isinstance(parent, QStackedWidget) and isinstance(tabs := parent.parentWidget(), QTabWidget):
            if not (tabs.isTabVisible(at := tabs.indexOf(widget)) and tabs.isTabEnabled(at)):
                return None
            steps.append(partial(tabs.setCurrentIndex, at))
        elif isinstance(widget, Form) and widget.switch and not widget.switch.isHidden():
            steps.append(partial(widget.switch.setChecked, True))
        elif widget.isHidden() and widget.testAttribute(Qt.WidgetAttribute.WA_WState_ExplicitShowHide):
            return None
        widget = parent
    return steps[::-1]


def _stems(text: str) -> set[str]:
    return {re.sub("e?s$|e$", "", word) for word in re.findall(r"[^\W_]{3,}", text.casefold())} - _FILLERS


def named_like(page: QWidget, label: str, key: str) -> list[QWidget]:
    """The controls and tabs whose names are most like a setting's, the likeliest first."""
    controls = [
        (each.accessibleName() or (each.text() if isinstance(each, QPushButton) else ""), each)
        for each in page.findChildren(QWidget)
        if each.focusPolicy() & Qt.FocusPolicy.TabFocus or hasattr(each, "edited")
    ]
    tabs = [(own.tabText(at), own.widget(at)) for own in page.findChildren(QTabWidget) for at in range(own.count())]
    scored = [
        (max(len(own & wanted) / len(own | wanted) for wanted in (_stems(label), _stems(key))), each)
        for name, each in (*controls, *tabs)
        if each and (own := _stems(name))
    ]
    return [each for share, each in sorted(scored, key=lambda pair: -pair[0]) if share >= 0.5]


def can_reveal(widget: QWidget, page: QWidget) -> bool:
    return _steps(widget, page) is not None


def reveal(widget: QWidget, page: QWidget) -> bool:
    """And give it the focus. False if it cannot be shown."""
    for step in _steps(widget, page) or ():
        step()
    if not widget.isVisible():
        return False
    target = next(iter(tab_stops(widget)), widget)
    page.window().setAttribute(Qt.WidgetAttribute.WA_KeyboardFocusChange)
    target.setFocus(Qt.FocusReason.ShortcutFocusReason)
    if isinstance(target, QLineEdit):
        target.selectAll()

    def scroll() -> None:
        for area in page.findChildren(QScrollArea):
            if area.isAncestorOf(target):
                area.ensureWidgetVisible(target, 0, 48)

    QTimer.singleShot(_LAID_OUT_MS, target, scroll)
    return True
