"""Labels, buttons and layouts in the house style."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from PySide6.QtCore import QEvent, QPoint, QRect, QSettings, QSize, Qt
from PySide6.QtGui import QIcon, QIconEngine, QPainter, QPixmap
from PySide6.QtWidgets import (
    QBoxLayout,
    QHBoxLayout,
    QLabel,
    QLayout,
    QMenu,
    QPushButton,
    QScrollArea,
    QSplitter,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from core.study.wording import in_labels
from widgets.theme import theme
from widgets.tips import set_tip

W = TypeVar("W", bound=QWidget)
Item = QWidget | QLayout | None
"""`None` is a stretch."""


def with_role(widget: W, role: str) -> W:
    """Roles are styled in resources/theme.qss."""
    if widget.property("role") != role:
        widget.setProperty("role", role)
        widget.setAttribute(Qt.WidgetAttribute.WA_StyledBackground, role in ("surface", "side"))
        if widget.testAttribute(Qt.WidgetAttribute.WA_WState_Polished):
            widget.style().unpolish(widget)
            widget.style().polish(widget)
    return widget


def describe(widget: W, name: str, help_text: str = "") -> W:
    """What a screen reader calls it, and the help that it reads, a tooltip shows and Shift+F1 asks for."""
    widget.setAccessibleName(name)
    widget.setAccessibleDescription(help_text)
    set_tip(widget, help_text)
    return widget


def label(text: str = "", role: str = "", wrap: bool = False) -> QLabel:
    """Always plain text: a user's name for something must never be taken for markup."""
    made = QLabel(text, textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
    return with_role(made, role) if role else made


def labelled(message: str, where: QWidget) -> str:
    """A message of the engine, with the labels of the page that holds `where` in place of keys."""
    owner: QWidget | None = where
    while owner is not None and not hasattr(owner, "settings_type"):
        owner = owner.parentWidget()
    return in_labels(message, getattr(owner, "settings_type", None))


def set_text(target: QLabel, text: str) -> None:
    """Show a label only while it has something to say. A refusal names settings by their labels."""
    target.setText(labelled(text, target) if text and target.property("role") == "problem" else text)
    target.setVisible(bool(text))


def literal(text: str) -> str:
    """For buttons and menus, where & would mark a shortcut."""
    return text.replace("&", "&&")


class _ThemedIcon(QIconEngine):
    """Takes its colour when painted, so that icons follow a change of theme."""

    def __init__(self, name: str, token: str) -> None:
        super().__init__()
        self._name, self._token = name, token

    def paint(self, painter: QPainter, rect: QRect, mode: QIcon.Mode, state: QIcon.State) -> None:
        colours = theme().colours
        _glyph(self._name, getattr(colours, "border" if mode == QIcon.Mode.Disabled else self._token)).paint(
            painter, rect
        )

    def pixmap(self, size: QSize, mode: QIcon.Mode, state: QIcon.State) -> QPixmap:
        pixmap = QPixmap(size)
        if pixmap.isNull():
            return pixmap
        pixmap.fill(Qt.GlobalColor.transparent)
        with QPainter(pixmap) as painter:
            self.paint(painter, QRect(QPoint(), size), mode, state)
        return pixmap

    def clone(self) -> QIconEngine:
        return _ThemedIcon(self._name, self._token)


@cache
def _icon_font() -> Any:
    """Left to itself, qtawesome loads twelve fonts, and on Windows installs them for the user."""
    import qtawesome

    folder = Path(qtawesome.get_fonts_info()[0])
    font, names = (next(folder.glob(f"materialdesignicons6*.{suffix}")).name for suffix in ("ttf", "json"))
    return qtawesome.IconicFont(("mdi6", font, names, str(folder)))


@cache
def _glyph(name: str, colour: str) -> Any:
    return _icon_font().icon(f"mdi6.{name}", color=colour)


@cache
def icon(name: str, token: str = "muted") -> QIcon:
    """A Material Design icon in a colour of the theme."""
    return QIcon(_ThemedIcon(name, token))


def button(text: str, pressed: Callable[[], object] | None = None, role: str = "", tip: str = "") -> QPushButton:
    made = QPushButton(literal(text), autoDefault=False)
    set_tip(made, tip)
    made.setAccessibleDescription(tip)
    if pressed:
        made.clicked.connect(lambda: pressed())
    return with_role(made, role) if role else made


def drop_menu(menu: QMenu, under: QWidget) -> None:
    menu.popup(under.mapToGlobal(under.rect().bottomLeft()))


def tool_button(name: str, tip: str, pressed: Callable[[], object] | None = None) -> QToolButton:
    made = QToolButton()
    made.setIcon(icon(name))
    set_tip(made, tip)
    made.setAccessibleName(tip)
    if pressed:
        made.clicked.connect(lambda: pressed())
    return made


B = TypeVar("B", bound=QBoxLayout)


def _filled(layout: B, items: tuple[Item, ...], spacing: int, margin: int, grow: Item) -> B:
    layout.setSpacing(spacing)
    layout.setContentsMargins(margin, margin, margin, margin)
    for item in items:
        if item is None:
            layout.addStretch(1)
        elif isinstance(item, QLayout):
            layout.addLayout(item, int(item is grow))
        else:
            layout.addWidget(item, int(item is grow))
    return layout


def row(*items: Item, spacing: int = 8, margin: int = 0, grow: Item = None) -> QHBoxLayout:
    return _filled(QHBoxLayout(), items, spacing, margin, grow)


def column(*items: Item, spacing: int = 8, margin: int = 0, grow: Item = None) -> QVBoxLayout:
    return _filled(QVBoxLayout(), items, spacing, margin, grow)


def holding(layout: QLayout, role: str = "") -> QWidget:
    widget = QWidget()
    widget.setLayout(layout)
    return with_role(widget, role) if role else widget


def titled(title: str | QLabel, body: QWidget) -> QWidget:
    return holding(column(label(title, "heading") if isinstance(title, str) else title, body, spacing=4, grow=body))


def clear(layout: QLayout) -> None:
    while (item := layout.takeAt(0)) is not None:
        if (widget := item.widget()) is not None:
            widget.hide()
            widget.deleteLater()
        elif (inner := item.layout()) is not None:
            clear(inner)


def scrolling(content: QWidget) -> QScrollArea:
    area = QScrollArea(widgetResizable=True)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setAccessibleName("Scrolling area")
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setWidget(with_role(content, "clear"))
    return area


def settings_column(form: QWidget) -> QScrollArea:
    """The scroll bar stands in the margin, so that the fields keep their width. A rule shows that more lies below."""
    inside = column(form, None, margin=12)
    area = scrolling(holding(inside))

    def follow(_: int, most: int) -> None:
        inside.setContentsMargins(12, 12, 2 if most else 12, 12)
        with_role(area, "overflowing" if most else "")

    area.verticalScrollBar().rangeChanged.connect(follow)
    return area


class Overflow(QScrollArea):
    """Its content fills it, and scrolls only on a screen too small for the content or for `least_height`.

    A plain scroll area would give wrapped text and charts the height that they prefer, and so always scroll.
    """

    def __init__(self, content: QWidget, least_height: int) -> None:
        super().__init__()
        self._content, self._least_height = content, least_height
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setAccessibleName("Results")
        self.setWidget(content)

    def _fill(self) -> None:
        layout = self._content.layout()
        assert layout is not None
        least, room = layout.totalMinimumSize(), self.viewport().size()
        width = max(room.width(), least.width())
        height = max(room.height(), least.height(), layout.minimumHeightForWidth(width), self._least_height)
        self._content.resize(width, height)

    def viewportEvent(self, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Resize, QEvent.Type.LayoutRequest):
            self._fill()
        return super().viewportEvent(event)


def splitter(key: str, *panes: tuple[QWidget, int], vertical: bool = False, ruled: bool = False) -> QSplitter:
    """Panes with their first sizes. The user's sizes are remembered under `key`.

    A `ruled` splitter shows a line, and its first pane keeps its size when the window grows.
    """
    made = QSplitter(Qt.Orientation.Vertical if vertical else Qt.Orientation.Horizontal, childrenCollapsible=False)
    made.setHandleWidth(1 if ruled else 16)
    for index, (pane, _) in enumerate(panes):
        made.addWidget(pane)
        made.setStretchFactor(index, int(index > 0 or not ruled))
    made.setSizes([size for _, size in panes])
    if (state := QSettings().value(f"splitters/{key}")) is not None:
        made.restoreState(state)
    made.splitterMoved.connect(lambda: QSettings().setValue(f"splitters/{key}", made.saveState()))
    return with_role(made, "ruled") if ruled else made
