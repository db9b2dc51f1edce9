"""What can be done with a fitted copula: hand it to another analysis, or export a sample of it."""

from dataclasses import replace
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QMenu, QWidget

from core.analyses.copula_fit.charts import MOST_SIMULATED, simulated_sample
from core.analyses.copula_fit.copying import into_existing, into_new, what_goes
from core.analyses.copula_fit.settings import CopulaFitSettings
from core.base.errors import InputError
from core.base.export import write_csv
from core.base.formatting import counted
from core.base.settings import Setting
from core.study.context import Context
from core.study.kinds import KINDS
from core.study.study import Analysis
from widgets.controls import file_dialogs
from widgets.controls.basics import button, column, drop_menu, label, literal, row, set_text
from widgets.controls.fields import Choice, NumberField
from widgets.controls.form import Rows
from widgets.panels.base import AnalysisPanel


class SampleDialog(QDialog):
    def __init__(self, parent: QWidget, title: str, most: int, filtered: bool) -> None:
        super().__init__(parent)
        self.setWindowTitle("Export a simulated sample")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.count = min(10_000, most)
        self.rows = NumberField(Setting("Rows", "", 1, most), whole=True)
        self.rows.set_value(self.count)
        self.scale = Choice([(True, "Filtered residuals" if filtered else "The data's units"), (False, "Uniforms")])
        form = Rows()
        form.add_row("Rows", self.rows, partial(setattr, self, "count"), f"How many draws to write, up to {most:,}.")
        form.add_row("Values", self.scale, lambda _: None, "Units come from the margins of this comparison.")
        buttons = row(None, button("Cancel", self.reject), button("Export…", self._finish, "primary"))
        self.setLayout(column(label(f"From {title}", "heading"), form, buttons, margin=16))
        self.setMinimumWidth(360)

    def _finish(self) -> None:
        self.rows.clearFocus()
        if self.rows.property("role") != "invalid":
            self.accept()


class ModelActions(QWidget):
    def __init__(self, panel: AnalysisPanel[CopulaFitSettings]) -> None:
        super().__init__()
        self._panel = panel
        self._label: str | None = None
        self.menu = QMenu(self)
        self.use = button("Use this copula in…", self._offer, tip="Hand the best selected copula to another analysis.")
        self.export = button("Export sample…", self._ask, tip="Save draws from the best selected copula as CSV.")
        self.done = label(role="note", wrap=True)
        self.setLayout(column(self.done, row(self.use, self.export, None, spacing=4), spacing=4))
        panel.document.results.changed.connect(self._enable)

    def show_model(self, chosen: str | None) -> None:
        if chosen != self._label:
            set_text(self.done, "")
        self._label = chosen
        self._enable()

    def _enable(self, *_: object) -> None:
        self.setEnabled(self._label is not None and self._panel.current_result is not None)

    def _offer(self) -> None:
        panel = self._panel
        assert panel.result is not None
        self.menu.clear()
        self.menu.addAction(literal(f"{panel.result.parts['titles'][self._label]} in:")).setEnabled(False)
        for name in KINDS.values():
            if name.takes_copula:
                self.menu.addAction(f"New: {name.title}", partial(self._copy_model, name.key, None))
        self.menu.addSeparator()
        for analysis in panel.document.study.analyses:
            if KINDS[analysis.kind].takes_copula:
                what = what_goes(panel.settings, analysis.kind, analysis.settings)
                how = f" ({what})" if what else ""
                self.menu.addAction(literal(analysis.name + how), partial(self._copy_model, analysis.kind, analysis))
        drop_menu(self.menu, self.use)

    def _copy_model(self, key: str, target: Analysis | None) -> None:
        panel, document = self._panel, self._panel.document
        assert panel.result is not None and self._label is not None
        source = (panel.settings, panel.result.parts, self._label, key)
        try:
            if target is None:
                document.add_analysis(key, panel.settings.data, into_new(*source, panel.dataset))
            else:
                changed = replace(target, settings=into_existing(*source, target.settings))
                document.put(changed, f"use a copula in {target.name}")
                document.show_requested.emit(target.id)
        except InputError as error:
            panel.show_problem(str(error))

    def _ask(self) -> None:
        assert self._panel.result is not None and self._label is not None
        parts, chosen, seed = self._panel.result.parts, self._label, self._panel.settings.seed
        title = parts["titles"][chosen]
        dialog = SampleDialog(self, title, MOST_SIMULATED // len(parts["variables"]), bool(parts["filters"]))

        def export() -> None:
            count, in_units = dialog.count, dialog.scale.value
            target = file_dialogs.csv_to_save(self, "Export the sample", f"Simulated {chosen}")
            if target is None:
                return
            path, marks = target

            def work(context: Context) -> str:
                table = simulated_sample(parts, chosen, count, seed, in_units, context.progress.part(0.0, 0.2))
                write_csv(table, path, context.progress.part(0.2, 1.0), marks)
                return f"Wrote {counted(count, 'row')} to {path.name}."

            self._panel.compute(f"export {path}", f"Sample of {title}", work, partial(set_text, self.done))

        dialog.accepted.connect(export)
        dialog.open()
