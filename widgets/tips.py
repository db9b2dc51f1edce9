"""The only way to a tooltip: a test refuses Qt's own calls anywhere else."""

from PySide6.QtCore import QPoint
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QListWidgetItem, QTableWidgetItem, QToolTip, QWidget

from models.tips import glossary_address, help_tip, plain_tip, tip_text


def set_tip(target: QWidget | QAction | QListWidgetItem | QTableWidgetItem, text: str) -> None:
    target.setToolTip(help_tip(text))


def tip_of(widget: QWidget) -> str:
    return plain_tip(widget.toolTip())


def show_tip(widget: QWidget, at: QPoint, text: str, is_help: bool = False) -> None:
    QToolTip.showText(at, (help_tip if is_help else tip_text)(text), widget)


def glossary_entry_on_show() -> str:
    """The address in the manual of the first term that the tooltip on screen names, if there is one."""
    return glossary_address(QToolTip.text()) if QToolTip.isVisible() else ""
