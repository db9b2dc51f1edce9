"""Typed positions as an editable table, with an empty row at the end for the next."""

import datetime
from collections.abc import Iterable
from typing import Any

from msgspec import structs
from PySide6.QtCore import QAbstractTableModel, QObject, Qt, Signal

from core.base.errors import InputError, located
from core.base.formatting import entry_text, parse_number
from core.books.roles import ROLES, TEXT, found_columns
from core.books.settings import Position
from core.data.units import SHARES, term_in_years
from models.tables import LEFT, RAW, RIGHT, ROOT, Index
from models.tips import tip_text

_FIRST = ("factor", "quantity", "currency", "type", "name", "desk")
KEYS = (*_FIRST, *(key for key in Position.__struct_fields__ if key not in _FIRST))
_ROLES = {role.key: role for role in ROLES}


def _read(key: str, text: str) -> object:
    if not text or key in TEXT:
        return text or None
    if key != "maturity":
        return parse_number(text, in_percent=_ROLES[key].units == SHARES)
    try:
        return term_in_years(text) or datetime.date.fromisoformat(text)
    except ValueError:
        raise InputError(f'"{text}" is neither a date like 2030-12-31 nor a term like 5Y.') from None


class PositionModel(QAbstractTableModel):
    edited = Signal(object)
    rejected = Signal(str)

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.positions: tuple[Position, ...] = ()

    def set_positions(self, positions: tuple[Position, ...]) -> None:
        """Rows come and go at the end, so that the cursor stays where it is."""
        old, new = len(self.positions), len(positions)
        if new != old:
            (self.beginInsertRows if new > old else self.beginRemoveRows)(ROOT, min(old, new) + 1, max(old, new))
        changed, self.positions = positions != self.positions, positions
        if new != old:
            (self.endInsertRows if new > old else self.endRemoveRows)()
        if changed:
            self.dataChanged.emit(self.index(0, 0), self.index(new, len(KEYS) - 1))

    def paste(self, top: int, left: int, lines: list[list[str]]) -> bool:
        """Under a line of headings, the cells go to the columns that those name."""
        heads = [cell.strip() for cell in lines[0]]
        named = {name: role for role, name in found_columns(dict.fromkeys(heads, "text"), {}).items()}
        titled = len(lines) > 1 and len(named) > 1
        keys = [named.get(head, "") for head in heads] if titled else list(KEYS[left:])
        positions = [*self.positions, *[Position()] * len(lines)]
        try:
            if titled and (lost := [head for head, key in zip(heads, keys, strict=True) if head and key not in KEYS]):
                raise InputError(f'There is no column "{lost[0]}" here. Paste the table as a dataset instead.')
            if max(map(len, lines)) > len(keys):
                raise InputError("The cells do not fit from the selected one.")
            for row, line in enumerate(lines[titled:], top):
                for key, text in ((key, text) for key, text in zip(keys, line, strict=False) if key):
                    with located(f"Row {row + 1}, {_ROLES[key].label}"):
                        positions[row] = structs.replace(positions[row], **{key: _read(key, text.strip())})
        except InputError as error:
            self.rejected.emit(str(error))
            return False
        self.edited.emit(tuple(each for each in positions if each != Position()))
        return True

    def remove(self, rows: Iterable[int]) -> None:
        gone = set(rows)
        self.edited.emit(tuple(each for row, each in enumerate(self.positions) if row not in gone))

    def rowCount(self, parent: Index = ROOT) -> int:
        return 0 if parent.isValid() else len(self.positions) + 1

    def columnCount(self, parent: Index = ROOT) -> int:
        return 0 if parent.isValid() else len(KEYS)

    def flags(self, index: Index) -> Qt.ItemFlag:
        return super().flags(index) | Qt.ItemFlag.ItemIsEditable

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        key = KEYS[index.column()]
        if role == Qt.ItemDataRole.TextAlignmentRole:
            return LEFT if key in TEXT else RIGHT
        if role not in (Qt.ItemDataRole.DisplayRole, Qt.ItemDataRole.EditRole, RAW):
            return None
        value = getattr(self.positions[index.row()], key) if index.row() < len(self.positions) else None
        if isinstance(value, float):
            return entry_text(value, in_percent=_ROLES[key].units == SHARES) + "Y" * (key == "maturity")
        return "" if value is None else str(value)

    def setData(self, index: Index, value: Any, role: int = Qt.ItemDataRole.EditRole) -> bool:
        return value == self.data(index, role) or self.paste(index.row(), index.column(), [[str(value)]])

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if orientation == Qt.Orientation.Vertical:
            shown = str(section + 1) if section < len(self.positions) else "New"
            return shown if role == Qt.ItemDataRole.DisplayRole else None
        if role == Qt.ItemDataRole.TextAlignmentRole:
            return LEFT if KEYS[section] in TEXT else RIGHT
        if role == Qt.ItemDataRole.ToolTipRole:
            return tip_text(_ROLES[KEYS[section]].help)
        return _ROLES[KEYS[section]].label if role == Qt.ItemDataRole.DisplayRole else None
