"""The columns of a file in the import preview: which to keep, under what name, and what each holds."""

from collections.abc import Mapping, Sequence
from typing import Any

from PySide6.QtCore import QAbstractItemModel, Qt, QTimer, Signal
from PySide6.QtWidgets import QHeaderView, QStyledItemDelegate, QTableWidget, QTableWidgetItem, QWidget

from core.data.source import COLUMN_TYPES
from core.data.table import match_name
from models.tables import LEFT, Index
from widgets.controls.basics import describe
from widgets.controls.fields import Choice
from widgets.tips import set_tip

_WRITTEN, _NAME, _TYPE = range(3)
_HEADS = {
    "Keep": "The column's name in the file. Untick it to leave the column out.",
    "Name in the study": "What the study calls the column. Click the name to change it.",
    "Holds": "How the cells are read, such as numbers, dates or text. Click the type to change it.",
}
_KIND = Qt.ItemDataRole.UserRole


class _TypeDelegate(QStyledItemDelegate):
    def createEditor(self, parent: QWidget, option: Any, index: Index) -> QWidget:
        choice = Choice(COLUMN_TYPES)
        choice.setParent(parent)
        choice.edited.connect(lambda: self._commit(choice))
        QTimer.singleShot(0, choice, choice.showPopup)
        return choice

    def _commit(self, choice: Choice) -> None:
        self.commitData.emit(choice)
        self.closeEditor.emit(choice)

    def setEditorData(self, editor: Any, index: Index) -> None:
        editor.set_value(index.data(_KIND))

    def setModelData(self, editor: Any, model: QAbstractItemModel, index: Index) -> None:
        model.setData(index, editor.value, _KIND)


class ColumnList(QTableWidget):
    kept = Signal(object)
    """The new value of the `columns` setting."""
    retyped = Signal(str, str)
    rejected = Signal(str)

    def __init__(self) -> None:
        super().__init__(0, 3)
        describe(self, "Columns", "Untick a column to leave it out. Click a name or a type, or press F2, to change it.")
        for at, (head, tip) in enumerate(_HEADS.items()):
            item = QTableWidgetItem(head)
            set_tip(item, tip)
            self.setHorizontalHeaderItem(at, item)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.horizontalHeader().setDefaultAlignment(LEFT)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        self.setShowGrid(False)
        self.setTabKeyNavigation(False)
        self.setItemDelegateForColumn(_TYPE, _TypeDelegate(self))
        self.clicked.connect(lambda index: index.column() != _WRITTEN and self.edit(index))
        self.itemChanged.connect(self._edited)

    def show_columns(self, names: Sequence[str], types: Mapping[str, str], columns: Mapping[str, str]) -> None:
        renamed = {match_name(old, names): new for new, old in columns.items()}
        dates = [name for name in names if types.get(name) == "date"]
        dating = [name for name in dates if name in renamed] or dates[:1]
        self.blockSignals(True)
        self.setRowCount(len(names))
        for row, name in enumerate(names):
            label = dict(COLUMN_TYPES).get(types.get(name, ""), "Automatic")
            items = [QTableWidgetItem(text) for text in (name, renamed.get(name, name), f"{label} ▾")]
            items[_TYPE].setData(_KIND, types.get(name))
            kept = not columns or name in renamed or name in dating
            items[_WRITTEN].setCheckState(Qt.CheckState.Checked if kept else Qt.CheckState.Unchecked)
            # One column of dates always stays.
            free = Qt.ItemFlag.NoItemFlags if [name] == dates else Qt.ItemFlag.ItemIsUserCheckable
            items[_WRITTEN].setFlags(Qt.ItemFlag.ItemIsEnabled | free)
            for column, item in enumerate(items):
                self.setItem(row, column, item)
        self.blockSignals(False)

    def _edited(self, item: QTableWidgetItem) -> None:
        model = self.model()
        if item.column() == _TYPE:
            self.retyped.emit(model.index(item.row(), _WRITTEN).data(), item.data(_KIND))
            return
        ticked = [
            (model.index(row, _NAME).data().strip() or tick.text(), tick.text())
            for row in range(self.rowCount())
            if (tick := self.item(row, _WRITTEN)) and tick.checkState() == Qt.CheckState.Checked
        ]
        if not ticked or len(dict(ticked)) < len(ticked):
            self.rejected.emit("Two columns cannot have the same name." if ticked else "Keep at least one column.")
        else:
            unchanged = len(ticked) == self.rowCount() and all(new == old for new, old in ticked)
            self.kept.emit({} if unchanged else dict(ticked))
