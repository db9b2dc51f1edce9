"""The settings column of a stress test."""

from dataclasses import replace
from functools import partial
from typing import Any

from core.analyses.shared.conversion import as_book
from core.analyses.shared.holdings import Holdings
from core.analyses.shared.joint_moves import usual_margin
from core.analyses.stress import edits
from core.analyses.stress.settings import QUADRANT_KEYS, StressSettings
from core.base.parts import Part
from core.base.result import Result
from core.books.settings import BookSettings
from core.copulas import COPULAS
from core.risk.positions import MAIN
from widgets.controls.basics import button
from widgets.controls.fields import Choice
from widgets.controls.part_editor import COPULA, PartEditor, PartScope
from widgets.controls.part_lists import MarginsEditor
from widgets.controls.variables import AmountsEditor, VariablePicker
from widgets.panels.base import AnalysisPanel
from widgets.panels.shared.move_editors import SpanEditor, is_dated, units_editor
from widgets.panels.stress.estimates_editor import EstimatesEditor

_SIDES = (("margins", "Both"), ("lower_margins", "Falls"), ("upper_margins", "Rises"))
_HELP = {
    "Across": "The variable on the canvas's horizontal axis.",
    "Up": "The variable on the canvas's vertical axis.",
    "Source": "With no data, the model comes from expert estimates of rare moves, or from parameters that you type.",
    "Estimates": "Two rare moves for each variable, and how often one variable's move brings another's.",
    "Quadrant": "Edit the copula for all directions of the moves, or give one quadrant its own.",
    "Side": "Edit the margins of both sides, or give the falls or the rises their own.",
}


class ModelForm:
    """It fills the panel's form, and shows only the rows that the basis and the source of the model use."""

    def __init__(self, panel: AnalysisPanel[StressSettings]) -> None:
        self._panel, form, jobs = panel, panel.form, panel.document.jobs
        self._pair: tuple[str, ...] = ()
        self.variables = form.add(
            "variables", VariablePicker(), True, lambda names: self._to(edits.with_variables, names)
        )
        self.axes = [
            self._choice(form, title, lambda name, at=at: self._set_axis(at, name))
            for at, title in enumerate(("Across", "Up"))
        ]
        form.add("basis", changes=lambda basis: self._to(edits.with_basis, basis))
        self.horizon, self.block = (
            form.add("horizon", SpanEditor(blocks=False)),
            form.add("block", SpanEditor(blocks=True)),
        )
        self.source = self._choice(form, "Source", self._set_source)
        self.source.set_choices([(True, "Expert estimates"), (False, "Typed parameters")])
        self.answers = EstimatesEditor()
        form.add_row(
            "Estimates", self.answers, partial(panel.change, "change an estimate"), _HELP["Estimates"], wide=True
        )
        self.positions = form.add("positions", AmountsEditor(), wide=True)
        self._to_book = button(
            "Turn into a book", self._make_book, "link", "It then serves market risk and backtests too."
        )
        form.add_widget(self._to_book)
        form.add_heading("Copula")
        self.quadrant = self._choice(form, "Quadrant", self._refresh)
        self.copula = PartEditor(replace(COPULA, offers=lambda each: each.key not in ("vine", "dcc")), jobs)
        self.copula.setObjectName("copula")
        self.copula.edited.connect(self._set_copula)
        self.common = button("Use the common copula", lambda: self._set_copula(None), "link")
        self.tree = button("Edit the proposed tree", self._adopt_tree, "link")
        for widget in (self.copula, self.common, self.tree):
            form.add_widget(widget)
        self.more = more = form.more()
        self.method, self.share = more.add("method"), more.add("threshold_share")
        self._margin_rows = more.section()
        self._margin_rows.add_heading("Margins")
        self.side = self._choice(self._margin_rows, "Side", self._refresh)
        self.side.set_choices(_SIDES)
        self.margins = MarginsEditor(jobs)
        self.margins.edited.connect(self._set_margins)
        self._margin_rows.add_widget(self.margins)
        more.add_heading("Canvas and tables")
        for key in ("periods", "comparisons", "years", "days_per_year"):
            more.add(key)
        more.add("interval_level")
        self.record = more.add("record")
        self._exact = more.add("exact_revaluation")
        self.units = more.add("units", units_editor(), wide=True)

    @staticmethod
    def _choice(form: Any, title: str, edit: Any) -> Choice:
        choice = Choice()
        choice.setObjectName(title.lower())
        form.add_row(title, choice, edit, _HELP[title])
        return choice

    def _to(self, edit: Any, *values: Any) -> dict[str, Any]:
        return self._panel.changes_to(edit(self._panel.settings, *values))

    def _refresh(self, *_: object) -> None:
        self.show(self._panel.settings, self._panel.result)

    def show(self, settings: StressSettings, result: Result | None) -> None:
        panel, blocks, fits = self._panel, settings.by_blocks, settings.has_data
        names, answered = settings.variables or panel.variable_names() or (), bool(settings.answers) and not fits
        self._pair = settings.pair or names[:2]
        self.variables.set_names(panel.variable_names())
        for choice, name in zip(self.axes, self._pair, strict=False):
            choice.set_choices((each, each) for each in names)
            choice.set_value(name)
        for span, value in ((self.horizon, settings.horizon), (self.block, settings.block)):
            span.per_year = result.parts["days_per_year"] if result else settings.days_per_year or 250.0
            span.dated = is_dated(panel.dataset)
            span.set_value(value)
        self.source.set_value(answered)
        self.answers.show_settings(settings)
        self.positions.set_names(names)
        self._to_book.setVisible(settings.data is not None and any(settings.positions.values()))
        self.units.set_names(names)
        words = {"lower": "down", "upper": "up"}
        quadrants = [
            (key, ", ".join(words[side] for side in key.split("_")).capitalize()) for key in QUADRANT_KEYS.values()
        ]
        self.quadrant.set_choices([(None, "All"), *(quadrants if blocks else ())])
        self.quadrant.set_value(self.quadrant.value)
        part = settings.quadrant_copulas.get(self.quadrant.value, settings.copula_part)
        linked = (
            (*(p.key for p in COPULAS[part.family].parameters[:1]), "tau", "groups")
            if answered and settings.links
            else ()
        )
        if blocks and len(names) == 2 and part == Part("nested_gumbel"):
            part = Part("gumbel")
        scope = PartScope(
            names[:2] if self.quadrant.value in ("lower_upper", "upper_lower") else names, fits, hidden=linked
        )
        self.copula.set_scope(scope)
        self.copula.set_value(COPULA.completed(part, scope) if linked else part)
        self.common.setVisible(self.quadrant.value in settings.quadrant_copulas)
        self.tree.setVisible(fits and part == Part("nested_gumbel") and bool(self._proposed()))
        side = self.side.value if blocks else "margins"
        self.margins.set_scope(PartScope(names, fits), {**settings.margins, **getattr(settings, side)})
        periods = result.parts["periods"] if result and fits and not (blocks or settings.margin) else 0
        self.margins.set_value(usual_margin(periods) if periods else settings.margin_part)
        self._margin_rows.setVisible(not answered)
        self._margin_rows.set_row_visible(self.side, blocks)
        shown = [
            *((choice, len(names) > 2) for choice in self.axes),
            (self.horizon, not blocks), (self.block, blocks), (self.source, not fits), (self.answers, answered),
            (self.quadrant, blocks), (self.positions, settings.book is None),
        ]  # fmt: skip
        for editor, visible in shown:
            panel.form.set_row_visible(editor, visible)
        by_rows = blocks and fits and settings.method == "point_process"
        for editor, visible in (
            (self.method, blocks and fits),
            (self.share, by_rows),
            (self.record, not fits),
            (self._exact, settings.book is None),
        ):
            self.more.set_row_visible(editor, visible)

    def _make_book(self) -> None:
        panel, settings = self._panel, self._panel.settings
        typed = Holdings(
            settings.data, tuple(settings.positions), settings.positions, exact_revaluation=settings.exact_revaluation
        )

        def done(book: BookSettings) -> None:
            panel.document.move_to_book(panel.entry_id, book, "Book")

        panel.compute(
            "book", "Making a book", lambda context: as_book(typed, MAIN, context.dataset(settings.data)), done
        )

    def _set_axis(self, at: int, name: str) -> None:
        pair = list(self._pair[::-1] if name == self._pair[1 - at] else self._pair)
        pair[at] = name
        self._panel.change("change the canvas's pair", {"pair": pair})

    def _set_source(self, answered: bool) -> None:
        if answered != bool(self._panel.settings.answers):
            self._panel.change("change source", self._to(edits.from_answers if answered else edits.from_parameters))

    def _set_copula(self, part: Part | None) -> None:
        key, own = self.quadrant.value, self._panel.settings.quadrant_copulas
        table = {name: each for name, each in {**own, key: part}.items() if each is not None}
        self._panel.change("change copula", {"quadrant_copulas": table} if key else {"copula": part})

    def _proposed(self) -> Any:
        """The groups found for all the variables falling, without their fitted strengths."""

        def bare(groups: Any) -> list[dict[str, Any]]:
            return [{"members": list(each["members"]), "groups": bare(each.get("groups", ()))} for each in groups]

        result = self._panel.result
        return bare(result.parts["copulas"].get("all down", {}).get("groups", ())) if result else []

    def _adopt_tree(self) -> None:
        self._set_copula(Part("nested_gumbel", groups=self._proposed()))

    def _set_margins(self, changes: dict[str, Any]) -> None:
        settings, name = self._panel.settings, self.margins.target.value
        side = self.side.value if settings.by_blocks else "margins"
        if side != "margins":
            new = changes["margins"].get(name) if name else changes["margin"]
            table = getattr(settings, side) | dict.fromkeys([name] if name else settings.variables, new)
            changes = {side: {key: part for key, part in table.items() if part is not None}}
        self._panel.change("change margins", changes)
