"""Choose which column of the data plays which role."""

from collections.abc import Mapping, Sequence
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from core.data.roles import Role
from core.data.table import ColumnKind, match_name
from widgets.controls.basics import button, column, label, row
from widgets.controls.fields import Choice
from widgets.controls.form import Rows


class ColumnMapping(QWidget):
    """One line that sums up the mapping, and opens into a choice for each role, named `column_ROLE`.

    Add it with `form.add("columns", ColumnMapping(roles), wide=True, changes=dict)`.
    """

    edited = Signal(object)
    """A dictionary of changes to the settings `columns` and, if any role has units, `units`."""

    def __init__(self, roles: Sequence[Role]) -> None:
        super().__init__()
        self._roles = roles
        self._kinds: Mapping[str, ColumnKind] = {}
        self._columns: Mapping[str, str] = {}
        self._units: Mapping[str, str] = {}
        self._unset: Mapping[str, str] = {}
        self._choices: dict[str, Choice] = {}
        self._unit_choices: dict[str, Choice] = {}
        self._rows = Rows()
        for role in roles:
            choice = self._choices[role.key] = Choice()
            choice.setObjectName(f"column_{role.key}")
            self._rows.add_row(role.label, choice, partial(self._choose, role.key), role.help)
            if role.units:
                unit = self._unit_choices[role.key] = Choice(
                    [(None, "As the file says"), *((each.key, each.label) for each in role.units)]
                )
                unit.setObjectName(f"unit_{role.key}")
                self._rows.add_row(
                    "    in",
                    unit,
                    partial(self._choose_unit, role),
                    f"The unit of {role.label}. Unless its cells or its name give one, {role.units[0].label.lower()}.",
                )
                unit.setAccessibleName(f"Unit of {role.label}")
        self.summary = label(role="note", wrap=True)
        self._switch = button("", lambda: self.unfold(self._rows.isHidden()), "link")
        self.setLayout(column(self.summary, row(self._switch, None), self._rows, spacing=2))
        self.unfold(False)

    def unfold(self, opened: bool = True) -> None:
        self._rows.setVisible(opened)
        self.summary.setVisible(not opened)
        self._switch.setText("Hide columns" if opened else "Choose columns")

    def set_source(
        self,
        kinds: Mapping[str, ColumnKind],
        units: Mapping[str, str] | None = None,
        unset: Mapping[str, str] | None = None,
    ) -> None:
        """The columns that the data has, the units chosen, and the mapping that holds while the setting is empty.
        Takes effect with the next `set_value`."""
        self._kinds, self._units, self._unset = kinds, units or {}, unset or {}

    def set_value(self, columns: Mapping[str, str]) -> None:
        self._columns = columns = columns or self._unset
        said = []
        for role in self._roles:
            name = columns.get(role.key)
            name = name and (match_name(name, self._kinds) or name)
            offered = [(each, each) for each, kind in self._kinds.items() if kind in role.kinds or each == name]
            lost = [(name, f"{name} (not in the data)")] if name and name not in self._kinds else []
            self._choices[role.key].set_choices([(None, "None"), *offered, *lost])
            self._choices[role.key].set_value(name)
            unit = self._units.get(role.key)
            if role.units:
                self._unit_choices[role.key].set_value(unit)
                self._rows.set_row_visible(self._unit_choices[role.key], bool(name))
            if name:
                plain = name.casefold() in (role.key, role.label.casefold())
                said.append((role.label if plain else f"{role.label}: {name}") + (f" ({unit})" if unit else ""))
        self.summary.setText(" · ".join(said) or "None chosen yet.")

    def _choose(self, key: str, name: str | None) -> None:
        if name != self._columns.get(key):
            changes = {"columns": {k: v for k, v in {**self._columns, key: name}.items() if v}}
            # A unit belongs to the column that it was chosen for.
            units = {"units": {k: v for k, v in self._units.items() if k != key}} if key in self._units else {}
            self.edited.emit(changes | units)

    def _choose_unit(self, role: Role, unit: str | None) -> None:
        others = {key: value for key, value in self._units.items() if key != role.key}
        self.edited.emit({"units": others if unit is None else {**others, role.key: unit}})
