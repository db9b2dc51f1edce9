"""Forms built from declared settings. A refused value is explained under its own field."""

import datetime
from collections.abc import Callable
from types import NoneType, UnionType
from typing import Any, get_args, get_origin

from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import (
    QAbstractScrollArea,
    QComboBox,
    QGridLayout,
    QLabel,
    QLineEdit,
    QSlider,
    QToolButton,
    QWidget,
)

from core.base.errors import InputError
from core.base.settings import Field, Settings, fields
from widgets.controls.basics import describe, icon, label, set_text
from widgets.controls.fields import Choice, DateField, NamesField, NumberField, NumberListField, TextField, Toggle
from widgets.tips import set_tip, tip_of

LABEL_WIDTH = 88
# The settings column has room for longer labels than a form inside a tab has.
_ROOMY_LABEL, _ROOMY_FORM = 104, 270
_INPUTS = (QLineEdit, QComboBox, QSlider, QAbstractScrollArea)


class Rows(QWidget):
    """Labelled editors, each with a line for its error."""

    def __init__(self) -> None:
        super().__init__()
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setSpacing(6)
        self._grid.setColumnStretch(1, 1)
        self._captions: dict[QWidget, QLabel] = {}
        self._label_width = LABEL_WIDTH
        self._errors: dict[QWidget, QLabel] = {}

    def resizeEvent(self, event: QResizeEvent) -> None:
        before, self._label_width = self._label_width, _ROOMY_LABEL if self.width() >= _ROOMY_FORM else LABEL_WIDTH
        for caption in self._captions.values():
            if caption.maximumWidth() == before != self._label_width:
                caption.setFixedWidth(self._label_width)

    def add_widget(self, widget: QWidget) -> None:
        self._grid.addWidget(widget, self._grid.rowCount(), 0, 1, 2)

    def add_heading(self, text: str) -> QLabel:
        heading = label(text, "heading")
        heading.setContentsMargins(0, 8 if self._grid.count() else 0, 0, 0)
        self.add_widget(heading)
        return heading

    def add_row(self, text: str, editor: Any, edit: Callable[[Any], None], tip: str = "", wide: bool = False) -> None:
        """`edit` gets each new value and may raise `InputError`. A `wide` editor goes under its label."""
        describe(editor, text, tip)
        # The focus goes to the parts of a compound editor, so those are what a screen reader asks.
        for part in editor.findChildren(QWidget):
            if isinstance(part, _INPUTS) and part.focusPolicy() & Qt.FocusPolicy.TabFocus:
                part.setAccessibleName(part.accessibleName() or text)
                part.setAccessibleDescription(part.accessibleDescription() or tip)
        if isinstance(editor, Toggle):
            self.add_widget(editor)
        elif wide:
            self._captions[editor] = self.add_heading(text)
            self.add_widget(editor)
        else:
            line = self._grid.rowCount()
            self._captions[editor] = label(text, wrap=True)
            self._captions[editor].setFixedWidth(self._label_width)
            self._grid.addWidget(self._captions[editor], line, 0)
            self._grid.addWidget(editor, line, 1)
        if editor in self._captions:
            set_tip(self._captions[editor], tip_of(editor))
            if "&" not in text:  # a buddy would make a shortcut of it
                self._captions[editor].setBuddy(editor)
        error = self._errors[editor] = label(role="problem", wrap=True)
        self.add_widget(error)
        error.hide()

        def edited(value: Any) -> None:
            set_text(error, "")
            try:
                edit(value)
            except InputError as refusal:
                self.refused()
                set_text(error, str(refusal))

        editor.edited.connect(edited)
        if hasattr(editor, "rejected"):
            editor.rejected.connect(lambda text: set_text(error, text))

    def refused(self) -> None:
        """Called when an edit was not taken."""

    def set_row_visible(self, editor: QWidget, visible: bool) -> None:
        for widget in (editor, self._captions.get(editor, editor)):
            widget.setVisible(visible)
        if not visible:
            self._errors[editor].hide()

    def clear_errors(self) -> None:
        for editor, error in self._errors.items():
            if editor.property("role") != "invalid":
                set_text(error, "")


class Form(Rows):
    """`change(text, changes)` is asked for each edit, with the text for the undo history.

    An editor is any widget with `set_value` and a signal `edited(value)`, and perhaps `rejected(message)`.
    """

    def __init__(self, settings: type[Settings], change: Callable[[str, dict[str, Any]], None]) -> None:
        super().__init__()
        self._type, self._change = settings, change
        self._editors: dict[str, Any] = {}
        self._folds: list[Form] = []
        self._settings: Settings | None = None
        self.switch: QToolButton | None = None
        """What unfolds it, if it is folded."""

    def add(
        self, key: str, editor: Any = None, wide: bool = False, changes: Callable[[Any], dict[str, Any]] | None = None
    ) -> Any:
        """Add a setting and return its editor. `changes` turns a new value into changes of several settings."""
        field = fields(self._type)[key]
        setting = field.setting
        editor = self._editors[key] = _editor_for(field) if editor is None else editor
        editor.setObjectName(key)

        def edit(value: Any) -> None:
            self._change(f"change {setting.label.lower()}", changes(value) if changes else {key: value})

        self.add_row(setting.label + (f" ({setting.unit})" if setting.unit else ""), editor, edit, setting.help, wide)
        return editor

    def section(self) -> "Form":
        """An inner form, which can be hidden as a whole."""
        inner = Form(self._type, self._change)
        self.add_widget(inner)
        self._folds.append(inner)
        return inner

    def more(self, title: str = "More") -> "Form":
        """A folded form for the settings that most users leave alone."""
        inner = Form(self._type, self._change)
        switch = inner.switch = QToolButton(toolButtonStyle=Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        switch.setObjectName(title.lower())
        switch.setText(title)
        switch.setCheckable(True)
        switch.setProperty("fold", True)

        def fold(opened: bool) -> None:
            switch.setIcon(icon("chevron-down" if opened else "chevron-right"))
            inner.setVisible(opened)

        self.add_widget(switch)
        self.add_widget(inner)
        switch.toggled.connect(fold)
        fold(False)
        self._folds.append(inner)
        return inner

    def show_settings(self, settings: Settings) -> None:
        if settings != self._settings:
            self.clear_errors()
        self._settings = settings
        for key, editor in self._editors.items():
            editor.set_value(getattr(settings, key))
        for inner in self._folds:
            inner.show_settings(settings)

    def refused(self) -> None:
        """What is on screen must be what the figures were computed from."""
        if self._settings is not None:
            self.show_settings(self._settings)


def _editor_for(field: Field) -> QWidget:
    setting = field.setting
    options = get_args(field.type) if isinstance(field.type, UnionType) else (field.type,)
    first, optional = options[0], NoneType in options
    if setting.choices:
        return Choice([*([(None, "Automatic")] if optional else []), *setting.choices])
    if first is bool:
        return Toggle(setting.label)
    if first in (int, float):
        return NumberField(setting, whole=first is int, placeholder="automatic" if optional else "")
    if first is datetime.date:
        return DateField()
    if first is str:
        return TextField()
    if get_origin(first) is tuple and get_args(first)[0] in (int, float):
        return NumberListField(setting, whole=get_args(first)[0] is int)
    if first == tuple[str, ...]:
        return NamesField()
    raise TypeError(f"{field.key} needs an editor of its own")
