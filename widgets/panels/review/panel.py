"""The page of a `review`: press Validate, read the findings, and write on them."""

from collections.abc import Mapping
from typing import Any

from PySide6.QtCore import QItemSelectionModel
from PySide6.QtWidgets import QWidget

from core.analyses.review.basis import basis_of, is_void
from core.analyses.review.settings import Note, ReviewSettings, Threshold
from core.base.errors import InputError
from core.base.notices import Notice, Remedy, failure
from core.base.result import Column, Result, Table
from core.study.study import Analysis
from core.validation.subjects import subjects
from widgets.controls.basics import button, splitter
from widgets.controls.fields import Paragraph
from widgets.controls.table_view import ResultView
from widgets.controls.variables import VariablePicker
from widgets.panels.review.finding_view import FindingView
from widgets.panels.review.verifying import verify
from widgets.panels.shared.explained import ExplainedPanel


def _with_notes(findings: Table, notes: Mapping[str, Note]) -> Table:
    """Notes never put a result out of date, so they are no part of it. An empty column is not shown."""
    own = [notes.get(key, Note()) for key in findings["key"].tolist()]
    *first, detail = findings.columns
    columns = (*first, Column("severity", "Severity", "text"), Column("owner", "Owner", "text"), detail)
    written = {"severity": [note.severity for note in own], "owner": [note.owner for note in own]}
    return Table.of(findings.title, columns, {**findings.values, **written})


class ReviewPanel(ExplainedPanel[ReviewSettings]):
    manual_page = "validation.md#validating-a-study"
    purpose = (
        "A review runs every check that suits each analysis: its data, its fit, its stability, challenger models and "
        "a backtest. You then rate the findings and write the conclusion for the report."
    )
    action = "Validate"
    uses_data = False

    def build(self) -> QWidget:
        self.analyses = self.form.add("analyses", VariablePicker(), wide=True)
        self.form.add("validator")
        conclusion = Paragraph("conclusion", "What should the reader of the report know first?")
        self.form.add("conclusion", conclusion, True, lambda text: self._written({"conclusion": text}))
        conclusion.fix_height(160)
        self.findings, self.finding = ResultView("key"), FindingView()
        self._picked: list[str] = []
        self._shown: tuple[Table | None, object] = (None, None)
        self.findings.chosen_changed.connect(self._pick)
        self.finding.note_edited.connect(self._set_note)
        self.finding.threshold_edited.connect(self._set_threshold)
        self.finding.analysis_requested.connect(self._open)
        return splitter("review", (self.findings, 230), (self.finding, 300), vertical=True)

    def more_actions(self) -> list[QWidget]:
        return [
            button("Verify the stored results", lambda: verify(self, self.document)),
            button("Report…", self.document.report_requested.emit),
        ]

    @property
    def _review(self) -> Analysis:
        entry = self.entry
        assert isinstance(entry, Analysis)
        return entry

    def show_settings(self, settings: ReviewSettings) -> None:
        self.analyses.set_names(list(subjects(self.document.study)))
        if self.result:
            self.show_result(self.result)

    def show_notices(self, notices: list[Notice]) -> None:
        study = self.document.study
        if study.find(self.entry_id) and is_void(study, self._review):
            text = "This review is void: the data, settings or thresholds have changed since it was written."
            # It can be confirmed only against findings that are up to date.
            confirm = Remedy("Confirm that it still holds", {"basis": basis_of(study, self._review)})
            current = self.document.results.matches(self.entry_id)
            notices = [failure("void", text, *[confirm] * current), *(n for n in notices if n.key != "void")]
        super().show_notices(notices)

    def show_result(self, result: Result) -> None:
        self._show_findings(table := result.tables["findings"])
        # Findings arrive one by one, so the one picked is missing for a while when the checks run again.
        if set(self._picked) & set(table["key"].tolist()) and self.findings.chosen() != self._picked:
            self.findings.choose(self._picked)
            self.findings.scrollTo(self.findings.selectionModel().selectedRows()[0])
        self._show_chosen()

    def _show_findings(self, table: Table) -> None:
        view, notes = self.findings, self.settings.notes
        written = {key: (note.severity, note.owner) for key, note in notes.items()}
        same_rows, at = table is self._shown[0], view.currentIndex().row()
        if not same_rows or written != self._shown[1]:
            self._shown = table, written
            view.show_table(_with_notes(table, notes))
            if same_rows:  # the arrow keys go on from the finding that was written on
                keep = QItemSelectionModel.SelectionFlag.NoUpdate
                view.selectionModel().setCurrentIndex(view.model().index(at, 0), keep)

    def _pick(self) -> None:
        self._picked = self.findings.chosen()
        self._show_chosen()

    def _show_chosen(self) -> None:
        if self.result and (rows := self.findings.selected_rows()):
            finding = self.findings.table.rows()[rows[0]]
            self.finding.show_finding(self.result, finding, self.settings)
            # After a renaming, a note would be filed under a name that no finding will have again.
            self.finding.allow_notes(finding["analysis"] in subjects(self.document.study))

    def _written(self, changes: dict[str, Any]) -> dict[str, Any]:
        """The first words record the inputs that they rest on. Later ones do not revive a void review."""
        settings = self.settings
        first = not (settings.notes or settings.conclusion)
        return changes | ({"basis": basis_of(self.document.study, self._review)} if first else {})

    def _set_note(self, key: str, note: Note) -> None:
        notes = {each: value for each, value in {**self.settings.notes, key: note}.items() if value != Note()}
        self.change("change a note", self._written({"notes": notes}))

    def _set_threshold(self, code: str, threshold: Threshold | None) -> None:
        """The validator's own change of a threshold does not void what they wrote."""
        try:
            settings = self.settings.changed(thresholds={**self.settings.thresholds, code: threshold})
        except InputError as error:
            self.finding.show_problem(str(error))
            return
        study, changes = self.document.study, self.changes_to(settings)
        if not is_void(study, self._review):
            changes["basis"] = basis_of(study, Analysis("", "review", settings))
        self.change("change a threshold", changes)
        self.run()

    def _open(self, name: str) -> None:
        if name in (offered := subjects(self.document.study)):
            self.document.show_requested.emit(offered[name].id)


PANEL = ReviewPanel
