"""The list of the risks that are added up, and the editor of the selected one."""

from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QListWidget, QMenu, QWidget

from core.analyses.firm_capital.edits import with_name, with_risks
from core.analyses.firm_capital.settings import SOURCES, FirmSettings, RiskSource
from core.base.errors import InputError
from core.base.formatting import entry_text, parse_number
from core.base.parts import Part, free_name
from core.base.settings import fields
from core.study.study import Study
from models.jobs import JobRunner
from models.text_grid import Head, Line
from widgets.controls.basics import button, column, describe, drop_menu, label, literal, row
from widgets.controls.fields import Choice, NumberField, TextField, Toggle
from widgets.controls.form import Form
from widgets.controls.part_editor import MARGIN, PartEditor, PartScope
from widgets.controls.structure_fields import inset
from widgets.controls.text_grid import TextGrid, Typed

_DISTRIBUTION = RiskSource(margin=Part("normal", mu=0.0, sigma=1e6))
_QUANTILES = RiskSource(quantiles=((0.5, 0.0), (0.99, 2e6), (0.999, 3e6)))


class _Sign(Toggle):
    def set_value(self, value: bool | None) -> None:
        super().set_value(bool(value))


class _Distribution(PartEditor):
    def set_value(self, part: Part | None) -> None:
        if part:
            super().set_value(part)


class _QuantileGrid(TextGrid):
    """A level typed in the empty row starts from the loss below it. Emptying a cell removes its row."""

    edited = Signal(object)

    def __init__(self) -> None:
        super().__init__("Quantiles", self._take_cells)
        self._points: list[tuple[float, float]] = []

    def set_value(self, points: Any) -> None:
        self._points = sorted(points or ())
        lines = [Line((entry_text(at, in_percent=True), entry_text(loss)), (0, 1)) for at, loss in self._points]
        heads = (Head("Level", "The chance of a loss no larger.", True, 7), Head("Loss", "In a year.", True, 12))
        self.show_lines(heads, [*lines, Line(("", ""), (0, 1))])
        self.fit_height(8)

    def _take_cells(self, cells: Typed) -> None:
        rows: dict[int, list[float | None]] = {at: list(point) for at, point in enumerate(self._points)}
        for (at, place), text in cells.items():
            rows.setdefault(at, [None, None])[place] = parse_number(text, in_percent=not place) if text else None
        points = []
        for at, (level, loss) in rows.items():
            if at >= len(self._points) and level is None and loss is not None:
                raise InputError("Type the level first.")
            if at >= len(self._points) and level is not None and loss is None:
                loss = max((x for own, x in self._points if own < level), default=self._points[0][1])
            points += [] if level is None or loss is None else [(level, loss)]
        self.edited.emit(sorted(points))


class RisksEditor(QWidget):
    """`change(text, changes)` edits the page's settings."""

    rejected = Signal(str)

    def __init__(self, jobs: JobRunner, change: Callable[[str, dict[str, Any]], None]) -> None:
        super().__init__()
        self._change, self._settings, self._study = change, FirmSettings(), Study()
        self._splits: dict[str, list[str]] = {}
        self.list = QListWidget()
        describe(self.list, "Risks", fields(FirmSettings)["risks"].setting.help + " Select one to edit it.")
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.itemSelectionChanged.connect(self._show_selected)
        self.menu = QMenu(self)
        self.menu.aboutToShow.connect(self._fill_menu)
        self.add = button("Add a risk", lambda: drop_menu(self.menu, self.add), "link", "An analysis, or a typed risk.")
        self._remove = button("Remove", self._remove_selected, "link", "Remove the selected risk.")
        self._done = button("Done", self.list.clearSelection, "link", "Close the editor.")
        self._hint = label("Select one to edit", "note")
        self._form = form = Form(RiskSource, self._edit)
        self._name = TextField()
        self._name.setObjectName("risk_name")
        form.add_row("Name", self._name, self._rename, "What the results call this risk.")
        self._choices = {
            key: form.add(key, Choice()) for key in ("analysis", "portfolio", "split_by", "data", "variable")
        }
        self._gains = form.add("gains", _Sign("Gains are positive"))
        self._margin = form.add("margin", _Distribution(MARGIN, jobs), wide=True)
        self._margin.set_scope(PartScope(can_fit=False))
        self._quantiles = form.add("quantiles", _QuantileGrid(), wide=True)
        declared = fields(RiskSource)
        form.add("periods", NumberField(declared["periods"].setting, whole=True, placeholder="not set"))
        form.add("scale", NumberField(declared["scale"].setting, placeholder="not set"))
        form.add("currency", TextField("as the source"), changes=lambda text: {"currency": text or None})
        self._inset = inset(form)
        self.setLayout(
            column(self.list, row(self.add, self._remove, None, self._hint, self._done), self._inset, spacing=4)
        )

    @property
    def _selected(self) -> str | None:
        return next((list(self._settings.risks)[index.row()] for index in self.list.selectedIndexes()), None)

    def show_risks(self, settings: FirmSettings, study: Study, splits: dict[str, list[str]]) -> None:
        self._settings, self._study, self._splits = settings, study, splits
        self.list.blockSignals(True)
        while self.list.count() > len(settings.risks):
            self.list.takeItem(self.list.count() - 1)
        self.list.addItems([""] * (len(settings.risks) - self.list.count()))
        for index, (name, risk) in enumerate(settings.risks.items()):
            self.list.item(index).setText(f"{name}  ({risk.analysis or risk.data or 'typed'})")
        self.list.blockSignals(False)
        self.list.setFixedHeight(max(self.list.sizeHintForRow(0), 20) * min(max(len(settings.risks), 1), 7) + 4)
        self._show_selected()

    def _show_selected(self) -> None:
        name, study = self._selected, self._study
        self._remove.setEnabled(name is not None)
        self._hint.setVisible(name is None and bool(self._settings.risks))
        for widget in (self._inset, self._done):
            widget.setVisible(name is not None)
        if name is None:
            return
        risk = self._settings.risks[name]
        source: Any = study.analysis(risk.analysis).settings if risk.analysis and risk.analysis in study.kinds else None
        dataset, portfolios = study.datasets.get(risk.data or ""), list(getattr(source, "books", dict)())
        offered = {
            "analysis": [each for each, key in study.kinds.items() if key in SOURCES] if risk.analysis else [],
            "portfolio": portfolios if len(portfolios) > 1 or risk.portfolio else [],
            "split_by": self._splits.get(name, []),
            "data": list(study.datasets) if risk.data else [],
            "variable": list(dataset.variables()) if dataset else [],
        }
        for key, names in offered.items():
            first = [(None, "The first")] * (key in ("portfolio", "split_by"))
            self._choices[key].set_choices([*first, *((each, each) for each in names)])
            self._form.set_row_visible(self._choices[key], bool(names) or getattr(risk, key) is not None)
        for editor, own in ((self._gains, risk.data), (self._margin, risk.margin), (self._quantiles, risk.quantiles)):
            self._form.set_row_visible(editor, own is not None)
        self._name.set_value(name)
        self._form.show_settings(risk)

    def _edit(self, text: str, changes: dict[str, Any]) -> None:
        if (name := self._selected) is not None:
            # What was chosen within one source means nothing in another.
            cleared = {"analysis": ("portfolio", "split_by"), "data": ("variable", "gains")}
            changes = {key: None for each in changes for key in cleared.get(each, ())} | changes
            self._change(text, self._settings.with_risk(name, **changes))

    def _rename(self, new: str) -> None:
        if (name := self._selected) is not None:
            self._change(f"rename {name}", with_name(self._settings, name, new, self._study.kinds))

    def _fill_menu(self) -> None:
        self.menu.clear()
        for name, key in self._study.kinds.items():
            if key in SOURCES:
                self.menu.addAction(
                    literal(name), partial(self._append, SOURCES[key].capitalize(), RiskSource(analysis=name))
                )
        self.menu.addSeparator()
        self.menu.addAction("A typed distribution", partial(self._append, "Other risk", _DISTRIBUTION))
        self.menu.addAction("A few quantiles", partial(self._append, "Other risk", _QUANTILES))
        simulated = self.menu.addMenu("Simulated losses from")
        simulated.setEnabled(bool(self._study.datasets))
        for name in self._study.datasets:
            simulated.addAction(literal(name), partial(self._append, name, RiskSource(data=name)))

    def _append(self, name: str, risk: RiskSource) -> None:
        risks = self._settings.risks
        self._set("add a risk", {**risks, free_name(name, risks): risk})
        self.list.setCurrentRow(self.list.count() - 1)

    def _remove_selected(self) -> None:
        gone = self._selected
        self.list.clearSelection()
        self._set(f"remove {gone}", {name: risk for name, risk in self._settings.risks.items() if name != gone})

    def _set(self, text: str, risks: dict[str, RiskSource]) -> None:
        try:
            self._change(text, with_risks(self._settings, risks, self._study.kinds))
        except InputError as error:
            self.rejected.emit(str(error))
