"""Editors of single values. Each has `set_value`, and emits `edited` only when the user has changed the value."""

import re
from collections.abc import Iterable
from typing import Any

from PySide6.QtCore import QEvent, Qt, QTimer, Signal
from PySide6.QtGui import QFocusEvent, QHelpEvent, QKeyEvent, QKeySequence, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QLineEdit,
    QPlainTextEdit,
    QSizePolicy,
    QStyle,
    QStyleOptionComboBox,
    QStylePainter,
)

from core.base.errors import InputError
from core.base.formatting import entry_text, parse_date, parse_number
from core.base.settings import Setting
from widgets.controls.basics import describe, with_role
from widgets.tips import show_tip


class TextField(QLineEdit):
    """Commits on Enter or on leaving. Text that cannot be read stays, marked, and `rejected` says why."""

    edited = Signal(object)
    rejected = Signal(str)

    def __init__(self, placeholder: str = "") -> None:
        super().__init__(placeholderText=placeholder)
        self.value: Any = None
        self.editingFinished.connect(self._commit)

    def read(self, text: str) -> Any:
        return text

    def write(self, value: Any) -> str:
        return str(value)

    def set_value(self, value: Any) -> None:
        # A refresh must not wipe what is being typed.
        if value != self.value or not self.isModified():
            self.value = value
            # Setting the same text would drop the selection that Tab has just made.
            if (text := "" if value is None else self.write(value)) != self.text():
                self.setText(text)
            self.setModified(False)
            if not self.hasFocus():
                self.setCursorPosition(0)
            with_role(self, "")

    def _commit(self) -> None:
        if not self.isModified():
            return
        try:
            value = self.read(self.text().strip())
        except InputError as error:
            with_role(self, "invalid")
            self.rejected.emit(str(error))
            return
        self.setModified(False)
        self.set_value(value)
        self.edited.emit(value)

    def event(self, event: Any) -> bool:
        # With nothing typed, Undo belongs to the study and not to this field.
        if event.type() == event.Type.ShortcutOverride and not self.isModified():
            keys = QKeySequence.StandardKey
            if event.matches(keys.Undo) or event.matches(keys.Redo):
                event.ignore()
                return False
        return super().event(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape and self.isModified():
            self.setModified(False)
            self.set_value(self.value)
            self.rejected.emit("")
        else:
            super().keyPressEvent(event)


class NumberField(TextField):
    """Takes 0.5, 0,5, 5%, 1e6 and 2.5m under any locale. With a `placeholder` it may be left empty, for `None`."""

    def __init__(self, setting: Setting | None = None, whole: bool = False, placeholder: str = "") -> None:
        super().__init__(placeholder)
        self._setting = setting or Setting("", "")
        self._whole = whole

    def read(self, text: str) -> Any:
        if not text and self.placeholderText():
            return None
        setting = self._setting
        value = parse_number(text, in_percent=setting.percent)
        if not setting.low <= value <= setting.high:
            allowed = setting.allowed(100.0, "%") if setting.percent else setting.allowed()
            raise InputError(f"{NumberField.write(self, value)} is out of range. It must be {allowed}.")
        if self._whole and value != round(value):
            raise InputError(f"{text} is not a whole number.")
        return int(value) if self._whole else value

    def write(self, value: Any) -> str:
        return entry_text(value, in_percent=self._setting.percent)


class NumberListField(NumberField):
    """Numbers apart by semicolons or spaces. A comma parts them only before a space or after a percent sign."""

    def read(self, text: str) -> Any:
        words = re.split(r"[;\t\r\n]|,? +(?!%)|(?<=%),", text)
        return tuple(NumberField.read(self, word) for word in words if word.strip())

    def write(self, value: Any) -> str:
        return "; ".join(NumberField.write(self, each) for each in value)


class NamesField(TextField):
    def read(self, text: str) -> Any:
        return tuple(name.strip() for name in re.split("[,;\t\r\n]", text) if name.strip())

    def write(self, value: Any) -> str:
        return ", ".join(value)


class DateField(TextField):
    def __init__(self) -> None:
        super().__init__("YYYY-MM-DD")

    def read(self, text: str) -> Any:
        return parse_date(text) if text else None


class Paragraph(QPlainTextEdit):
    """Commits on leaving, at a pause in the typing or every few seconds, so that autosave does not miss it."""

    edited = Signal(str)

    def __init__(self, name: str, hint: str) -> None:
        super().__init__(placeholderText=hint, tabChangesFocus=True)
        self.setObjectName(name)
        describe(self, name.capitalize(), hint)
        self.setMinimumHeight(36)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Ignored)
        self._pause = QTimer(self, singleShot=True, interval=500)
        self._pause.timeout.connect(self.commit)
        self._longest = QTimer(self, singleShot=True, interval=3000)
        self._longest.timeout.connect(self.commit)
        self.textChanged.connect(self._wait)

    def _wait(self) -> None:
        self._pause.start()
        if not self._longest.isActive():
            self._longest.start()

    def fix_height(self, height: int) -> None:
        """A form gives no room to a widget whose size is to be ignored, even a fixed one."""
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)
        self.setFixedHeight(height)

    def set_value(self, text: str) -> None:
        if not self.document().isModified() and text != self.toPlainText():
            self.setPlainText(text)
            self.document().setModified(False)

    def commit(self) -> None:
        self._pause.stop()
        self._longest.stop()
        if self.document().isModified():
            self.document().setModified(False)
            self.edited.emit(self.toPlainText())

    def focusOutEvent(self, event: QFocusEvent) -> None:
        super().focusOutEvent(event)
        self.commit()


class Choice(QComboBox):
    edited = Signal(object)

    def __init__(self, choices: Iterable[tuple[Any, str]] = ()) -> None:
        super().__init__()
        self._values: list[Any] = []
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(8)
        self.setMaxVisibleItems(24)
        self.set_choices(choices)
        self.activated.connect(lambda: self.edited.emit(self.value))

    @property
    def value(self) -> Any:
        return self._values[self.currentIndex()] if self.currentIndex() >= 0 else None

    def set_choices(self, choices: Iterable[tuple[Any, str]]) -> None:
        """Pairs of a value and its text. The present value stays chosen if it is among them."""
        listed = list(choices)
        if listed == [(value, self.itemText(index)) for index, value in enumerate(self._values)]:
            return
        before = self.value
        self.clear()
        self._values = [value for value, _ in listed]
        self.addItems([text for _, text in listed])
        self.view().setMinimumWidth(self.view().sizeHintForColumn(0) + 24)
        if before in self._values:
            self.set_value(before)

    def set_value(self, value: Any) -> None:
        self.setCurrentIndex(self._values.index(value) if value in self._values else -1)

    def _option(self) -> Any:
        option: Any = QStyleOptionComboBox()
        self.initStyleOption(option)
        room = self.style().subControlRect(
            QStyle.ComplexControl.CC_ComboBox, option, QStyle.SubControl.SC_ComboBoxEditField, self
        )
        text = self.currentText() or self.placeholderText()
        option.currentText = self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, room.width())
        return option

    @property
    def elided(self) -> bool:
        return self._option().currentText not in (self.currentText(), self.placeholderText())

    def help_here(self) -> str:
        """A choice too long for the box, such as a user's name for something, is given whole above the help."""
        return f"{self.currentText()}\n{self.accessibleDescription()}".strip() if self.elided else ""

    def paintEvent(self, event: QPaintEvent) -> None:
        """Qt would cut a long choice off with no sign that there is more."""
        option, painter = self._option(), QStylePainter(self)
        with painter:
            painter.drawComplexControl(QStyle.ComplexControl.CC_ComboBox, option)
            painter.drawControl(QStyle.ControlElement.CE_ComboBoxLabel, option)

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent) and event.type() == QEvent.Type.ToolTip and self.elided:
            show_tip(self, event.globalPos(), self.help_here())
            return True
        return super().event(event)

    def wheelEvent(self, event: QWheelEvent) -> None:
        """Scrolling the settings must not change one in passing."""
        event.ignore()


class Toggle(QCheckBox):
    edited = Signal(object)

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self.clicked.connect(lambda: self.edited.emit(self.isChecked()))

    def set_value(self, value: bool) -> None:
        self.setChecked(value)
