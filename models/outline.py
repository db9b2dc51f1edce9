"""The navigator's list: datasets, books and analyses under the headings of their sections."""

from dataclasses import dataclass
from typing import Any

from PySide6.QtCore import QAbstractListModel, QModelIndex, Qt, Signal

from core.base.errors import InputError
from core.study.kinds import KINDS, KindName
from core.study.study import Analysis, Entry
from models.document import OVERVIEW, Document, Page
from models.results import Status
from models.tables import ROOT, Index

_FIELDS = {
    "Copulas and tails": ("summary", "dependence", "copula_fit", "copula_explorer", "tail_fit"),
    "Market risk": ("valuation", "market_risk", "backtest"),
    "Stress": ("scenario_loss", "stress"),
    "Capital": ("credit", "operational", "firm_capital"),
}


def kinds_by_field() -> dict[str, list[KindName]]:
    """The headings of the navigator and the groups of the Add menu. A kind that is not listed goes by its section."""
    found = {field: [KINDS[key] for key in keys] for field, keys in _FIELDS.items()}
    for name in KINDS.values():
        if not any(name.key in keys for keys in _FIELDS.values()):
            found.setdefault(name.section or "Other analyses", []).append(name)
    return found


@dataclass(frozen=True)
class Row:
    """A heading has no entry."""

    text: str
    entry: Entry | Page | None = None
    heading: str = ""
    """The one that it stands under."""


class Outline(QAbstractListModel):
    rejected = Signal(str)

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._document = document
        self.rows: list[Row] = []
        document.changed.connect(self._rebuild)
        document.results.changed.connect(self._repaint)
        self._rebuild()

    def _rebuild(self) -> None:
        study = self._document.study
        sections: dict[str, list[Entry]] = {"Data": [*study.data], "Books": [*study.books.values()]}
        for field, names in kinds_by_field().items():
            sections[field] = [each for name in names for each in study.analyses if each.kind == name.key]
        rows = [Row(OVERVIEW.name, OVERVIEW)] * self._document.has_overview
        rows += [
            row
            for heading, entries in sections.items()
            if entries
            for row in (Row(heading), *(Row(entry.name, entry, heading) for entry in entries))
        ]
        if _ids(rows) == _ids(self.rows):
            self.rows = rows
            self._repaint()
        else:
            self.beginResetModel()
            self.rows = rows
            self.endResetModel()

    def _repaint(self) -> None:
        if self.rows:
            self.dataChanged.emit(self.index(0), self.index(len(self.rows) - 1), [Qt.ItemDataRole.DecorationRole])

    def index_of(self, entry_id: int | None) -> QModelIndex:
        ids = _ids(self.rows)
        return self.index(ids.index(entry_id)) if entry_id is not None and entry_id in ids else QModelIndex()

    def status(self, index: Index) -> Status | None:
        entry = self.rows[index.row()].entry
        return self._document.results.status(entry.id) if isinstance(entry, Analysis) else None

    def rowCount(self, parent: Index = ROOT) -> int:
        return 0 if parent.isValid() else len(self.rows)

    def flags(self, index: Index) -> Qt.ItemFlag:
        if index.isValid() and self.rows[index.row()].entry:
            named = self.rows[index.row()].entry is not OVERVIEW
            return super().flags(index) | Qt.ItemFlag.ItemIsEditable if named else super().flags(index)
        return Qt.ItemFlag.NoItemFlags

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role in (Qt.ItemDataRole.DisplayRole, Qt.ItemDataRole.EditRole):
            return self.rows[index.row()].text
        if role in (Qt.ItemDataRole.ToolTipRole, Qt.ItemDataRole.AccessibleDescriptionRole):
            status = self.status(index)
            return status.name.replace("_", " ").capitalize() if status else None
        return None

    def setData(self, index: Index, value: Any, role: int = Qt.ItemDataRole.EditRole) -> bool:
        entry = self.rows[index.row()].entry
        try:
            if entry:
                self._document.rename(entry.id, str(value))
        except InputError as error:
            self.rejected.emit(str(error))
            return False
        return True


def _ids(rows: list[Row]) -> list[int | None]:
    return [row.entry.id if row.entry else None for row in rows]
