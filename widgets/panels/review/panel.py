"""The page of a `review`: press Validate, read the findings, and write on them."""

import datetime
from typing import Any

from PySide6.QtCore import QItemSelectionModel
from PySide6.QtWidgets import QWidget

from core.analyses.review.basis import basis_of, is_void
from core.analyses.review.edits import added_finding, with_note
from core.analyses.review.register import register, signed_off
from core.analyses.review.settings import Note, ReviewSettings, Threshold
from core.analyses.review.tables import register_figures, register_table
from core.base.errors import InputError
from core.base.notices import Notice, Remedy, failure, warning
from core.base.result import Result
from core.study.study import Analysis
from core.validation.subjects import reviewable
from widgets.controls.basics import button, column, holding, row, splitter
from widgets.controls.fields import Paragraph, Toggle
from widgets.controls.table_view import ResultView
from widgets.controls.variables import VariablePicker
from widgets.panels.review.finding_view import FindingView
from widgets.panels.review.verifying import verify
from widgets.panels.shared.explained import ExplainedPanel

_SIGN_OFF = "Record your name and today's date. The sign-off lapses if the inputs or the findings change."


class ReviewPanel(ExplainedPanel[ReviewSettings]):
    manual_page = "validation.md#validating-a-study"
    edited_in = {"notes": "Finding"}
    purpose = (
        "A review runs every check that suits each analysis: its data, its fit, its stability, challenger models and "
        "a backtest. You then rate the findings, add your own, write the conclusion and sign off."
    )
    action = "Validate"
    uses_data = False

    def build(self) -> QWidget:
        self.analyses = self.form.add("analyses", VariablePicker(), wide=True)
        self._reconciliations = self.form.add("reconciliations")
        self.form.add("validator")
        self.form.add("rating", wide=True, changes=lambda rating: self._written({"rating": rating}))
        conclusion = Paragraph("conclusion", "What should the reader of the report know first?")
        self.form.add("conclusion", conclusion, True, lambda text: self._written({"conclusion": text}))
        conclusion.fix_height(110)
        self._conclusion = conclusion
        self._sign = button("Sign off", self._toggle_sign_off, tip=_SIGN_OFF)
        self.form.add_widget(self._sign)
        self.findings, self.finding = ResultView("key"), FindingView(self.document, self._set_note)
        self._whole = Toggle("Show every check")
        self._whole.setChecked(True)
        self._whole.edited.connect(self._show_register)
        self._picked: list[str] = []
        self._register = register(ReviewSettings(), None)
        self.findings.chosen_changed.connect(self._pick)
        self.finding.threshold_edited.connect(self._set_threshold)
        self.finding.analysis_requested.connect(self._open)
        top = row(button("Add a finding", self._add_finding), None, self._whole)
        listing = holding(column(top, self.findings, spacing=4, grow=self.findings))
        return splitter("review", (listing, 220), (self.finding, 290), vertical=True)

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
        self.analyses.set_names(list(reviewable(self.document.study)))
        has_some = "reconciliation" in self.document.study.kinds.values()
        self.form.set_row_visible(self._reconciliations, has_some and not settings.analyses)
        self._show_register()

    def show_notices(self, notices: list[Notice]) -> None:
        study = self.document.study
        if study.find(self.entry_id) and is_void(study, self._review):
            text = "This review is void: the data, settings or thresholds have changed since it was written."
            # It can be confirmed only against findings that are up to date.
            confirm = Remedy("Confirm that it still holds", {"basis": basis_of(study, self._review)})
            current = self.document.results.matches(self.entry_id)
            notices = [failure("void", text, *[confirm] * current), *(n for n in notices if n.key != "void")]
        found = self._register
        if found.sign_off.state == "lapsed":
            notices = [warning("lapsed", found.sign_off.text), *(n for n in notices if n.key != "lapsed")]
        super().show_notices(notices)

    def show_result(self, result: Result) -> None:
        self._show_register()

    def _show_register(self, *_: object) -> None:
        """The validator's words never put a result out of date, so the page reads them beside it."""
        found = self._register = register(self.settings, self.result, self.document.results.attached())
        today, view = datetime.date.today(), self.findings
        self._sign.setText("Withdraw the sign-off" if found.sign_off.state == "signed" else "Sign off")
        self.figures.show_figures(register_figures(found, today))
        table = register_table(found, today, self._whole.isChecked())
        if table.rows() != view.table.rows():
            view.show_table(table)
            # Checks arrive one by one, so the one picked is missing for a while when they run again.
            keys = table["key"].tolist()
            view.choose(self._picked if set(self._picked) & set(keys) else keys[:1])
            view.scrollToTop()
            for index in view.selectionModel().selectedRows()[:1]:  # the arrow keys go on from it, wherever it is now
                view.selectionModel().setCurrentIndex(
                    index.siblingAtColumn(0), QItemSelectionModel.SelectionFlag.NoUpdate
                )
                view.scrollTo(index)
        self._show_chosen()

    def _pick(self) -> None:
        self._picked = self.findings.chosen()
        self.finding.commit()
        self._show_chosen()

    def _show_chosen(self) -> None:
        chosen, found = self.findings.chosen()[:1], self._register
        shown = [each for each in (*found.findings, *found.other_checks) if each.key in chosen]
        self.finding.setEnabled(bool(shown))
        if shown:
            self.finding.show_finding(shown[0], self.settings)

    def _written(self, changes: dict[str, Any]) -> dict[str, Any]:
        """The first words record the inputs that they rest on. Later ones do not revive a void review."""
        return changes | ({} if self.settings.has_words else {"basis": basis_of(self.document.study, self._review)})

    def _set_note(self, key: str, note: Note | None) -> None:
        self._picked = self._picked or [key]
        self.change(
            "change a finding" if note else "delete a finding", self._written(with_note(self.settings, key, note))
        )

    def _add_finding(self) -> None:
        self.finding.commit()
        key, changes = added_finding(self.settings, "")
        self._picked = [key]
        self.change("add a finding", changes)
        self.finding.side.setCurrentIndex(0)
        self.finding.title.setFocus()
        self.finding.title.selectAll()

    def _toggle_sign_off(self) -> None:
        self._conclusion.commit()
        self.finding.commit()
        if self._register.sign_off.state == "signed":
            self.change("withdraw the sign-off", {"sign_off": None})
            return
        try:
            signed = signed_off(self.settings, self.current_result, self.document.study, datetime.date.today())
        except InputError as error:
            self.show_problem(str(error))
        else:
            self.change("sign off", self.changes_to(signed))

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
        if name in (offered := reviewable(self.document.study)):
            self.document.show_requested.emit(offered[name].id)


PANEL = ReviewPanel
