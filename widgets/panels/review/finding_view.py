"""One finding: what it means, its evidence, the validator's note on it, and its check's thresholds."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QTabWidget, QWidget

from core.analyses.review.edits import note_of
from core.analyses.review.evidence import Pin
from core.analyses.review.register import OWN, Finding
from core.analyses.review.settings import STATUSES, Note, OwnFinding, ReviewSettings, Threshold
from core.base.charts import Chart
from core.base.errors import InputError
from core.base.result import Table
from core.base.settings import Setting, fields
from core.validation.checks import CHECKS, Check
from core.validation.subjects import reviewable
from models.document import Document
from widgets.controls.basics import button, column, holding, label, labelled, row, scrolling, set_text
from widgets.controls.fields import Choice, NumberField, Paragraph, TextField
from widgets.controls.form import Form, Rows
from widgets.panels.review.evidence_view import EvidenceView


class FindingView(QWidget):
    threshold_edited = Signal(str, object)
    """The check's code, and its new `Threshold` or `None` for the default."""
    analysis_requested = Signal(str)

    def __init__(self, document: Document, write: Callable[[str, Note | None], None]) -> None:
        """`write` is given a finding's key and its new note, or `None` to delete it. It may raise `InputError`."""
        super().__init__()
        self._document, self._write = document, write
        self._finding = Finding("", "", "", "")
        self._note = Note()
        self._words = label(wrap=True)
        self.evidence = EvidenceView(document)
        self.evidence.pin_requested.connect(self._pin)
        self.evidence.unpin_requested.connect(self._unpin)
        self._own, self._view, self._action = (Form(each, self._edit_note) for each in (OwnFinding, Note, Note))
        self.title = self._own.add("title")
        self._analysis = self._own.add("analysis", Choice())
        self._view.add("severity")
        self._view.add("comment", Paragraph("comment", "What do you make of it?"), True).fix_height(88)
        self._action.add("status", Choice(STATUSES[1:]))
        for key in ("owner", "due"):
            self._action.add(key)
        self._action.add("recommendation", Paragraph("recommendation", "What should be done?"), True).fix_height(88)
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
        self.side = side = QTabWidget()
        self._renamed = label("This analysis has been renamed. Validate again to see its notes.", "note", wrap=True)
        side.addTab(scrolling(holding(column(self._renamed, self._own, self._view, None))), "Finding")
        side.addTab(scrolling(holding(column(self._action, None))), "Action")
        side.addTab(
            scrolling(holding(column(self._default, self._limits, self._problem, actions, None, spacing=4))),
            "Threshold",
        )
        side.setFixedWidth(290)
        self._open = button("Open the analysis", lambda: self.analysis_requested.emit(self._finding.analysis), "link")
        self._delete = button("Delete", lambda: self._write(self._finding.key, None), "link")
        self.setLayout(
            column(
                row(self._words, self._delete, self._open, grow=self._words),
                lower := row(self.evidence, side, spacing=16, grow=self.evidence),
                grow=lower,
            )
        )

    def _add_limit(self, key: str, field: TextField) -> None:
        """The three are taken together, by the button."""
        setting = fields(Threshold)[key].setting
        field.setObjectName(key)
        self._limits.add_row(setting.label, field, lambda _: None, setting.help)

    def commit(self) -> None:
        """Text that is still being typed belongs to the finding on show."""
        for paragraph in self.findChildren(Paragraph):
            paragraph.commit()

    def show_finding(self, finding: Finding, settings: ReviewSettings) -> None:
        self._finding, self._note = finding, note_of(settings, finding.key)
        names, own = list(self._document.study.kinds), finding.grade == OWN
        # After a renaming, a note would be filed under a name that no finding will have again.
        editable = own or finding.analysis in names or finding.key in settings.notes
        meaning = f"What is measured: {finding.meaning}" * bool(finding.meaning)
        limits = f"The thresholds for caution / fail are {finding.threshold}." * bool(finding.threshold)
        lines = ((finding.title * own, finding.detail), (meaning, limits), (finding.carried,))
        self._words.setText("\n".join(filter(None, (" ".join(filter(None, line)) for line in lines))))
        self.evidence.show_evidence(finding.key, finding.evidence, editable)
        for widget, shown in (
            (self._own, own), (self._delete, own), (self._open, finding.analysis in names),
            (self._view, editable), (self._action, editable), (self._renamed, not editable),
        ):  # fmt: skip
            widget.setVisible(shown)
        if own:
            offered = dict.fromkeys(filter(None, [*reviewable(self._document.study), finding.analysis]))
            self._analysis.set_choices([("", "The whole study"), *((name, name) for name in offered)])
            self._own.show_settings(self._note)
        for form in (self._view, self._action):
            form.show_settings(self._note.changed(severity=finding.severity, status=finding.status))
        self.side.setTabVisible(2, finding.check in CHECKS)
        if finding.check in CHECKS:
            self._show_threshold(CHECKS[finding.check], settings)

    def _show_threshold(self, check: Check, settings: ReviewSettings) -> None:
        self._default.setText(f"Default: {check.limits(check.caution, check.fail)}")
        for percent, pair in self._fields.items():
            for field, value in zip(pair, settings.limits(check.code), strict=True):
                self._limits.set_row_visible(field, percent == (check.format == "percent"))
                field.set_value(value)
        self.reason.set_value(settings.thresholds.get(check.code, Threshold()).reason)
        self.show_problem("")

    def show_problem(self, text: str) -> None:
        set_text(self._problem, text)

    def _edit_note(self, _: str, changes: dict[str, Any]) -> None:
        if not self._finding.key:
            raise InputError("Select a finding first.")
        self._write(self._finding.key, self._note.changed(**changes))

    def _pin(self, pin: Pin, item: Table | Chart) -> None:
        try:
            self._edit_note("", {"evidence": (*self._note.evidence, pin.holding(item))})
        except InputError as error:
            self._words.setText(labelled(str(error), self))

    def _unpin(self, place: int) -> None:
        self._edit_note("", {"evidence": [pin for at, pin in enumerate(self._note.evidence) if at != place]})

    def _change_threshold(self) -> None:
        caution, fail = self._fields[CHECKS[self._finding.check].format == "percent"]
        try:
            threshold = Threshold(caution.value, fail.value, self.reason.text())
        except InputError as error:
            self.show_problem(str(error))
        else:
            self.threshold_edited.emit(self._finding.check, threshold)

    def _use_default(self) -> None:
        self.threshold_edited.emit(self._finding.check, None)
