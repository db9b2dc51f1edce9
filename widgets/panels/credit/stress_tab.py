"""Named stresses, each compared with the base."""

from collections.abc import Callable, Sequence

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QListWidget, QWidget

from core.analyses.credit.settings import CreditSettings
from core.analyses.credit.survey import BookSummary
from core.base.errors import InputError
from core.base.parts import free_name
from core.base.result import Result
from core.base.settings import Setting
from core.credit.stress_settings import Stress
from models.grids import OptionalGrid
from widgets.charts.chart_view import ChartView
from widgets.controls.basics import button, column, holding, label, row, splitter
from widgets.controls.fields import NamesField, NumberField, TextField
from widgets.controls.table_view import ResultView
from widgets.panels.credit.dialogs import GridDialog
from widgets.panels.credit.tab import NO_TABLE, CreditPage, Tab, without
from widgets.tips import set_tip

_SHOCK = "The value of the sector's factor, in standard deviations. A negative one is a slump."
_HINT = (
    "A shock fixes a sector's factor for the whole horizon: −2.33 is a one-in-a-hundred slump. The factors left empty "
    "stay random, and follow as far as they are correlated."
)


class StressDialog(GridDialog):
    def __init__(
        self, parent: QWidget, name: str, stress: Stress, sectors: Sequence[str], use: Callable[[str, Stress], None]
    ) -> None:
        self._grid = OptionalGrid()
        super().__init__(parent, "Stress", _HINT, self._grid, "Use this stress", lambda: use(*self._typed()))
        self.name, self.sectors = TextField("optional"), NamesField("all")
        self.multiplier = NumberField(Setting("", "", 0.0, 1000.0))
        self.lgd, self.exposure = NumberField(Setting("", "", 0.0, 1000.0)), NumberField(Setting("", "", 0.0, 1000.0))
        self.downgrade = NumberField(Setting("", "", -100, 100), whole=True)
        for text, editor, value, tip in (
            ("Name", self.name, name, "Left empty, the stress is named by what it does."),
            ("Multiply PDs by", self.multiplier, stress.pd_multiplier, "The one-year PD, after any downgrade."),
            ("LGDs by", self.lgd, stress.multipliers[1], "An LGD stops at 100%."),
            ("Exposures by", self.exposure, stress.multipliers[2], "As when obligors draw their lines."),
            ("Grades down", self.downgrade, stress.downgrade, "The worst grade stays where it is."),
            ("In sectors", self.sectors, stress.sectors, "Those whose loans change."),
        ):
            editor.set_value(value)
            self.fields.add_row(text, editor, lambda _: None, tip)
        names = list(dict.fromkeys([*sectors, *stress.factors]))
        self._grid.set_grid(
            names, ["Shock to the factor (σ)"], np.array([stress.factors.get(n, np.nan) for n in names]), [_SHOCK]
        )
        self.resize(460, 560)

    def _typed(self) -> tuple[str, Stress]:
        shocks = zip(self._grid.row_names, self._grid.values[:, 0].tolist(), strict=True)
        factors = {name: shock for name, shock in shocks if not np.isnan(shock)}
        others = (None if each.value == 1 else each.value for each in (self.lgd, self.exposure))
        stress = Stress(factors, self.multiplier.value, self.downgrade.value, self.sectors.value, *others)
        if not (factors or stress.downgrade or stress.multipliers != (1, 1, 1)):
            raise InputError("This changes nothing yet. Enter a multiplier, a downgrade or a shock.")
        return self.name.value or stress.in_words(), stress


# They are still exported. What a stress changes is the tooltip of its name in the list.
_CROWDING = ("var_se", "es_se", "irb_change", "what")


class StressTab(Tab):
    def build(self, panel: CreditPage) -> None:
        self._survey = BookSummary()
        self.list, self.chart, self.table = QListWidget(), ChartView(), ResultView()
        self.list.setAccessibleName("Stresses")
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.itemActivated.connect(lambda item: self._edit(item.text()))
        self._change = button("Edit…", lambda: self._edit(self.list.currentItem().text()), "link")
        self._remove = button("Remove", self._remove_chosen, "link")
        QShortcut(
            QKeySequence.StandardKey.Delete, self.list, self._remove.click, context=Qt.ShortcutContext.WidgetShortcut
        )
        self._hint = label("Shock sector factors, downgrade, or raise PDs, LGDs and exposures.", "note", wrap=True)
        tools = row(button("Add stress…", lambda: self._edit(""), "link"), self._change, self._remove, None, spacing=4)
        side = holding(column(tools, self._hint, self.list, spacing=4, grow=self.list))
        top = splitter("credit stress list", (side, 240), (self.chart, 520))
        self.setLayout(column(splitter("credit stress", (self.table, 170), (top, 290), vertical=True)))

    def show_settings(self, settings: CreditSettings, survey: BookSummary) -> None:
        self._survey, names = survey, list(settings.stresses)
        if names != [self.list.item(place).text() for place in range(self.list.count())]:
            self.list.clear()
            self.list.addItems(names)
            self.list.setCurrentRow(len(names) - 1)
        for place, stress in enumerate(settings.stresses.values()):
            set_tip(self.list.item(place), stress.in_words())
        for widget in (self._change, self._remove):
            widget.setEnabled(bool(names))
        self._hint.setVisible(not names)

    def show_result(self, result: Result) -> None:
        table = result.tables.get("stresses")
        self.table.show_table(
            without(table.where(table["level"] == table["level"].max()), "level", *_CROWDING) if table else NO_TABLE
        )
        self.chart.show_chart(result.charts.get("stresses"))
        for view in (self.chart, self.table):
            view.setVisible(table is not None)

    def _edit(self, old: str) -> None:
        stresses = self.panel.settings.stresses

        def use(name: str, stress: Stress) -> None:
            name = free_name(name, (other for other in stresses if other != old))
            kept = dict((name, stress) if other == old else (other, each) for other, each in stresses.items())
            self.panel.change(f"{'change' if old else 'add'} a stress", {"stresses": kept | {name: stress}})

        stress = stresses.get(old, Stress())
        # A name that only describes the stress must follow it.
        StressDialog(self, "" if old == stress.in_words() else old, stress, self._survey.sectors, use).open()

    def _remove_chosen(self) -> None:
        chosen = self.list.currentItem().text()
        kept = {name: stress for name, stress in self.panel.settings.stresses.items() if name != chosen}
        self.panel.change("remove a stress", {"stresses": kept})
