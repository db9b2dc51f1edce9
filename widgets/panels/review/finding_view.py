"""One finding: what it means, its evidence, the validator's note on it, and its check's thresholds."""

from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QStackedWidget, QTabWidget, QWidget

from core.analyses.review.settings import Note, ReviewSettings, Threshold
from core.base.errors import InputError
from core.base.result import Result
from core.base.settings import Setting, fields
from core.validation.checks import CHECKS
from widgets.charts.chart_view import ChartView
from widgets.controls.basics import button, column, holding, label, row, scrolling, set_text
from widgets.controls.fields import NumberField, Paragraph, TextField
from widgets.controls.form import Form, Rows
from widgets.controls.table_view import ResultView


class FindingView(QWidget):
    note_edited = Signal(str, object)
    threshold_edited = Signal(str, object)
    """The check's code, and its new `Threshold` or `None` for the default."""
    analysis_requested = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self._row: dict[str, Any] = {}
        self._note = Note()
        self._words = label(wrap=True)
        self.chart, self.table = ChartView(), ResultView()
        self._tabs = QTabWidget()
        self._tabs.addTab(self.chart, "Picture")
        self._tabs.addTab(self.table, "Table")
        self._evidence = QStackedWidget()
        self._evidence.addWidget(self._tabs)
        nothing = label("This check has no picture or table.", "muted")
        nothing.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._evidence.addWidget(nothing)
        self.note_form = Form(Note, self._edit_note)
        for key in ("severity", "owner"):
            self.note_form.add(key)
        self.note_form.add("comment", Paragraph("comment", "What do you make of it?"), True).fix_height(100)
        self._limits, self._problem, self._default = Rows(), label(role="problem", wrap=True), label(role="note")
        # Each kind of figure has its own pair of fields, since a percentage is typed differently.
        self._fields = {
            percent: [NumberField(Setting("", "", 0.0, percent=percent)) for _ in range(2)] for percent in (False, True)
        }
        for pair in self._fields.values():
            for field, key in zip(pair, ("caution", "fail"), strict=True):
                self._add_limit(key, field)
        self.reason = TextField()
        self._add_limit("reason", self.reason)
        actions = row(
            button("Change threshold", self._change_threshold, "link"),
            button("Use default", self._use_default, "link"),
            None,
        )
        side = QTabWidget()
        self._renamed = label(
            "This analysis has been renamed or deleted. Validate again to see its notes.", "note", wrap=True
        )
        side.addTab(scrolling(holding(column(self._renamed, self.note_form, None))), "Note")
        side.addTab(
            scrolling(holding(column(self._default, self._limits, self._problem, actions, None, spacing=4))),
            "Threshold",
        )
        side.setFixedWidth(270)
        link = button("Open the analysis", lambda: self.analysis_requested.emit(self._row["analysis"]), "link")
        self.setLayout(
            column(
                row(self._words, link, grow=self._words),
                lower := row(self._evidence, side, spacing=16, grow=self._evidence),
                grow=lower,
            )
        )

    def _add_limit(self, key: str, field: TextField) -> None:
        """The three are taken together, by the button."""
        setting = fields(Threshold)[key].setting
        field.setObjectName(key)
        self._limits.add_row(setting.label, field, lambda _: None, setting.help)

    def show_finding(self, result: Result, finding: dict[str, Any], settings: ReviewSettings) -> None:
        check, key = CHECKS[finding["check"]], finding["key"]
        if key != self._row.get("key"):
            self.note_form.findChild(Paragraph).commit()  # type: ignore[union-attr]
        self._row, self._note = finding, settings.notes.get(key, Note())
        self._words.setText(f"{finding['detail']} {check.meaning}")
        chart, table = result.charts.get(key), result.tables.get(key)
        self.chart.show_chart(chart)
        if table is not None:
            self.table.show_table(table)
        for index, shown in enumerate((chart is not None, table is not None)):
            self._tabs.setTabVisible(index, shown)
        self._evidence.setCurrentIndex(int(chart is None and table is None))
        self.note_form.show_settings(self._note)
        self._default.setText(f"Default: {check.limits(check.caution, check.fail)}")
        for percent, pair in self._fields.items():
            for field, value in zip(pair, settings.limits(check.code), strict=True):
                self._limits.set_row_visible(field, percent == (check.format == "percent"))
                field.set_value(value)
        self.reason.set_value(settings.thresholds.get(check.code, Threshold()).reason)
        self.show_problem("")

    def allow_notes(self, allowed: bool) -> None:
        self.note_form.setVisible(allowed)
        self._renamed.setVisible(not allowed)

    def show_problem(self, text: str) -> None:
        set_text(self._problem, text)

    def _edit_note(self, _: str, changes: dict[str, Any]) -> None:
        if not self._row:
            raise InputError("Select a finding first.")
        self.note_edited.emit(self._row["key"], self._note.changed(**changes))

    def _change_threshold(self) -> None:
        caution, fail = self._fields[CHECKS[self._row["check"]].format == "percent"]
        try:
            threshold = Threshold(caution.value, fail.value, self.reason.text())
        except InputError as error:
            self.show_problem(str(error))
        else:
            self.threshold_edited.emit(self._row["check"], threshold)

    def _use_default(self) -> None:
        self.threshold_edited.emit(self._row["check"], None)
