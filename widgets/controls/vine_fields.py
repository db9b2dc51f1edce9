"""Editors of a vine: the families that its pairs choose among, and the pairs themselves."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QMenu, QWidget

from core.base.formatting import counted
from core.base.parts import Part
from core.copulas import COPULAS
from core.copulas.vines import editing
from core.copulas.vines.structure import edge_count
from core.copulas.vines.written import Listed
from widgets.controls.basics import button, column, drop_menu, holding, label, literal, row
from widgets.controls.fields import Choice
from widgets.controls.form import Rows
from widgets.controls.structure_fields import inset


class FamiliesField(QWidget):
    edited = Signal(object)

    def __init__(self, offered: Sequence[Any], usual: Sequence[str]) -> None:
        super().__init__()
        self._offered, self._usual = offered, list(usual)
        self._chosen: list[Any] = []
        self.names, self.menu = label(role="note", wrap=True), QMenu(self)
        self.menu.aboutToShow.connect(self._fill_menu)
        self.change = button("Change", lambda: drop_menu(self.menu, self.change), "link", "Tick the families to try.")
        self.setLayout(row(self.names, self.change, spacing=4, grow=self.names))
        self.setFocusProxy(self.change)

    def set_value(self, written: Any) -> None:
        self._chosen = list(written or self._usual)
        self.names.setText(", ".join(COPULAS.title(Part.read(each)) for each in self._chosen))

    def _fill_menu(self) -> None:
        self.menu.clear()
        ticked = {Part.read(each).family for each in self._chosen}
        for family in self._offered:
            action = self.menu.addAction(literal(family.title), partial(self._toggle, family.key))
            action.setCheckable(True)
            action.setChecked(family.key in ticked)
            action.setEnabled(ticked != {family.key})

    def _toggle(self, key: str) -> None:
        rest = [each for each in self._chosen if Part.read(each).family != key]
        self.edited.emit(rest if len(rest) < len(self._chosen) else [*rest, key])


class EdgesField(QWidget):
    """One edge at a time, with a part `editor` for its copula. With data, what is not typed is chosen from it."""

    edited = Signal(object)

    def __init__(self, variables: Sequence[str], can_fit: bool, editor: Any) -> None:
        super().__init__()
        self._variables, self._can_fit, self.editor = variables, can_fit, editor
        self._listed: Listed = []
        self.summary, self.edge, self.joins = label(role="note", wrap=True), Choice(), Choice()
        self.edge.setObjectName("edge")
        self.joins.setObjectName("joins")
        self._rows = Rows()
        self._rows.add_row("Pair", self.edge, lambda _: self._show_edge(), "After the bar are the given variables.")
        self._rows.add_row("Joins", self.joins, self._rejoin, "Another pair that could take its place in the tree.")
        editor.edited.connect(self._set_part)
        self._copula = inset(editor)
        self.choose = button("Type its family", self._switch_family, "link")
        self.more = button("Add a tree", self._grow, "link")
        self.fewer = button("Remove a tree", lambda: self._emit(editing.without_last_tree(self._listed)), "link")
        self.clear = button("Choose from the data", lambda: self.edited.emit(None), "link", "Forget the typed pairs.")
        self._one = holding(column(self._rows, self._copula, row(self.choose, None), spacing=4))
        trees = row(self.more, self.fewer, None)
        self.setLayout(column(self.summary, self._one, trees, row(self.clear, None), spacing=4))

    def set_value(self, written: Any) -> None:
        size, found = len(self._variables), editing.readable(written, self._variables)
        self._listed = found or []
        trees = editing.depth(self._listed)
        if found is None:
            self.summary.setText("The typed pairs do not make a vine of these variables.")
        elif found:
            self.summary.setText(
                f"{counted(len(found), 'pair')} in {counted(trees, 'tree')}. Others depend only through these."
            )
        else:
            self.summary.setText("The trees are chosen from the data." if self._can_fit else "There are none yet.")
        self.edge.set_choices((place, edge.text(self._variables)) for place, (edge, _) in enumerate(self._listed))
        self.edge.set_value(min(self.edge.value or 0, len(self._listed) - 1))
        full = not found or len(found) == edge_count(size, trees)
        self.more.setText("Type the pairs" if not found else "Add a tree" if full else "Add the missing pairs")
        self.more.setVisible(size > 1 and len(self._listed) < edge_count(size))
        self.fewer.setVisible(trees > 1)
        self.clear.setVisible(self._can_fit and bool(written))
        self._one.setVisible(bool(found))
        if found:
            self._show_edge()

    def _show_edge(self) -> None:
        place = self.edge.value
        others, part = editing.alternatives(self._listed, place, len(self._variables)), self._listed[place][1]
        self._others = others
        self.joins.set_choices((index, edge.text(self._variables)) for index, edge in enumerate(others))
        self.joins.set_value(0)
        self._rows.set_row_visible(self.joins, len(others) > 1)
        self._copula.setVisible(part is not None)
        self.choose.setText("Type its family" if part is None else "Choose its family from the data")
        self.choose.setVisible(self._can_fit or part is None)
        if part is not None:
            self.editor.set_value(part)

    def _emit(self, listed: Listed) -> None:
        self.edited.emit(editing.with_names(listed, self._variables))

    def _replace(self, new: Any) -> None:
        self._emit([new if place == self.edge.value else each for place, each in enumerate(self._listed)])

    def _set_part(self, part: Part | None) -> None:
        self._replace((self._listed[self.edge.value][0], part))

    def _switch_family(self) -> None:
        self._set_part(Part("student") if self._listed[self.edge.value][1] is None else None)

    def _rejoin(self, index: int) -> None:
        self._replace((self._others[index], self._listed[self.edge.value][1]))

    def _grow(self) -> None:
        """Without data a new pair starts independent, so that the figures stay until it is edited."""
        part = None if self._can_fit or not self._listed else Part("independence")
        self._emit(editing.with_more_edges(self._listed, len(self._variables), part))
