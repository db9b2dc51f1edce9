"""The page of `known_answers`: the cases, and for the chosen one its figures, its note and its study."""

from PySide6.QtWidgets import QWidget

from core.analyses.known_answers.kind import KnownAnswersSettings, figures_of
from core.analyses.known_answers.published.cases import TOPICS, Case, published_cases
from core.base.result import Result
from widgets.controls.basics import button, column, holding, label, row, set_text, splitter
from widgets.controls.fields import Choice
from widgets.controls.table_view import ResultView
from widgets.panels.base import AnalysisPanel
from widgets.tips import set_tip

_LEGEND = """Published is what the paper prints. Expected is what its inputs really give, worked out apart from \
Cotail. Computed is Cotail's answer in this run.

The verdict sets computed against expected, because the papers round their inputs and have some misprints."""


class AnswersPanel(AnalysisPanel[KnownAnswersSettings]):
    manual_page = "validation.md#known-answers"
    action = "Recompute"
    uses_data = False

    def build(self) -> QWidget:
        self.selection = self.form.add("cases", Choice())
        self.form.add_widget(label(_LEGEND, "note", wrap=True))
        self.cases, self.answers = ResultView("case"), ResultView()
        self.cases.chosen_changed.connect(self._show_chosen)
        self._source, self._note = label(role="heading", wrap=True), label(role="note", wrap=True)
        self._open = button("Add to this study", self._open_study)
        set_tip(self._open, "Add the analyses of this case to the open study.")
        # Not every case has a study, and the figures must not jump as the reader steps through them.
        policy = self._open.sizePolicy()
        policy.setRetainSizeWhenHidden(True)
        self._open.setSizePolicy(policy)
        self._shown: object = None
        top = row(self._source, self._open, grow=self._source)
        detail = holding(column(top, self._note, self.answers, spacing=4, grow=self.answers))
        return splitter("known answers", (self.cases, 230), (detail, 330), vertical=True)

    def show_settings(self, settings: KnownAnswersSettings) -> None:
        choices: dict[tuple[str, ...], str] = {(): "All", **{(key,): title for key, title in TOPICS.items()}}
        choices.setdefault(settings.cases, f"As in the file ({len(settings.chosen())})")
        self.selection.set_choices(choices.items())

    def show_result(self, result: Result) -> None:
        self.cases.show_table(result.tables["cases"])
        self._show_chosen()

    def _chosen(self) -> Case | None:
        return next((published_cases().get(key) for key in self.cases.chosen()), None)

    def _show_chosen(self) -> None:
        if not (self.result and (case := self._chosen())):
            return
        self._source.setText(case.source)
        set_text(self._note, case.note)
        self._open.setVisible(bool(case.recipe.analyses(case)))
        # While other cases finish, the reader keeps their place in this one.
        figures = figures_of(self.result, case.key)
        if (shown := (case.key, figures.rows())) != self._shown:
            self._shown = shown
            self.answers.show_table(figures)

    def _open_study(self) -> None:
        if case := self._chosen():
            added = self.document.add_study(case.study(), f"open {case.title}")
            self.document.results.run(added)


PANEL = AnswersPanel
