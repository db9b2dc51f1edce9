"""Type a loan, and see the capital that it adds and the margin that pays for it."""

from functools import partial
from typing import Any

import msgspec
from PySide6.QtCore import Qt

from core.analyses.credit.deals import deal_answer
from core.analyses.credit.settings import CreditSettings
from core.analyses.credit.survey import BookSummary
from core.base.formatting import listed
from core.base.parts import free_name
from core.base.result import Result
from core.base.settings import Setting
from core.credit.deal_settings import Deal
from widgets.controls.basics import button, column, describe, holding, label, row, scrolling, splitter
from widgets.controls.fields import Choice, NumberField, TextField
from widgets.controls.figures import FigureRow
from widgets.controls.form import Form
from widgets.controls.table_view import ResultView
from widgets.panels.credit.tab import NO_TABLE, CreditPage, Tab, without

_SHARE = Setting("", "", 0.0, 1.0, percent=True)
_START = "The deal is added to the book alone, and the book's own figures stay as they are."


class DealTab(Tab):
    """What is typed stays a draft until it can be priced."""

    def build(self, panel: CreditPage) -> None:
        self._result, self._name = Result(), next((deal.name for deal in panel.settings.deals), "")
        self._draft: dict[str, Any] = {}
        self.form, self.choice = Form(CreditSettings, self._change), Choice()
        self.editors: dict[str, Any] = {}
        for key, text, editor, tip in (
            (
                "exposure",
                "Exposure",
                NumberField(Setting("", "", 0.0, 1e30), placeholder="such as 50m"),
                "The amount owed at default.",
            ),
            (
                "pd",
                "PD",
                NumberField(_SHARE, placeholder="in percent"),
                "For one year. Left empty, it is the rating's.",
            ),
            ("rating", "Rating", Choice(), "A grade of the rating scale, or in migration of the transition matrix."),
            (
                "lgd",
                "LGD",
                NumberField(_SHARE, placeholder="in percent"),
                "Left empty, it is the rating's or the common one.",
            ),
            ("sector", "Sector", Choice(), "It decides how closely the deal defaults with the book."),
            (
                "spread",
                "Margin on offer",
                NumberField(Setting("", "", -1.0, 1.0, percent=True), placeholder="optional"),
                "The yearly spread over the cost of funds.",
            ),
            (
                "obligor",
                "Obligor",
                TextField("a new one"),
                "One that the book has. The deal then defaults with its other loans.",
            ),
            (
                "maturity",
                "Maturity (years)",
                NumberField(Setting("", "", 0.0, 100.0), placeholder="optional"),
                "It bears on Pillar 1 and on migration.",
            ),
            (
                "coupon",
                "Coupon",
                NumberField(_SHARE, placeholder="par rate"),
                "The yearly interest, for the value in each grade.",
            ),
            ("name", "Name", TextField("optional"), "What the table and the report call it."),
        ):
            self.editors[key] = editor
            editor.setObjectName(f"deal_{key}")
            self.form.add_row(text, editor, partial(self._set, key), tip)
        self.form.add("hurdle")
        describe(self.choice, "Deal", "The deal that the form shows.").setObjectName("deal")
        self.choice.edited.connect(self._choose)
        self._add, self._remove = (
            button("Add deal", partial(self._choose, ""), "link"),
            button("Remove", self._drop, "link"),
        )
        self._tools = holding(row(self.choice, self._add, self._remove, spacing=4, grow=self.choice))
        self.lead, self.figures = FigureRow(), FigureRow()
        self.words, self.table = label(_START, wrap=True), ResultView("name")
        self.words.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.table.chosen_changed.connect(lambda: self._choose(next(iter(self.table.chosen()), self._name)))
        side = scrolling(holding(column(self._tools, self.form, None)))
        answer = holding(column(self.lead, self.figures, self.words, self.table, None, spacing=12))
        self.table.fit_height(6)
        self.setLayout(column(splitter("credit deal", (side, 268), (answer, 502))))

    @property
    def _deal(self) -> Deal | None:
        return next((deal for deal in self.panel.settings.deals if deal.name == self._name), None)

    def show_settings(self, settings: CreditSettings, survey: BookSummary) -> None:
        if self._deal is None and self._name:
            self._name = next((deal.name for deal in settings.deals), "")
        deal = self._deal
        values = msgspec.structs.asdict(deal) if deal else self._draft
        weighted = settings.main_part.family == "creditrisk_plus" and settings.weights
        sectors = tuple(settings.weights) if weighted else survey.sectors
        for key, names in (("rating", survey.grades), ("sector", sectors)):
            offered = dict.fromkeys(filter(None, (*names, values.get(key))))
            self.editors[key].set_choices([(None, "None"), *((name, name) for name in offered)])
        self.form.show_settings(settings)
        for key, editor in self.editors.items():
            editor.set_value(values.get(key))
        shown = {
            "rating": survey.grades,
            "sector": len(sectors) > 1,
            "coupon": settings.migrates,
            "pd": not settings.migrates,
        }
        for key, wanted in shown.items():
            self.form.set_row_visible(self.editors[key], bool(wanted or values.get(key) is not None))
        self.editors["maturity"].setPlaceholderText("needed" if settings.migrates else "optional")
        self.choice.set_choices(
            [*((each.name, each.name) for each in settings.deals), *[("", "A new deal")] * (not deal)]
        )
        self.choice.set_value(self._name)
        self._tools.setVisible(bool(settings.deals))
        for widget in (self._add, self._remove):
            widget.setEnabled(deal is not None)
        self._show_answer()

    def show_result(self, result: Result) -> None:
        self._result = result
        table = result.tables.get("deals")
        top = table.where(table["level"] == table["level"].max()) if table else NO_TABLE
        told = ("var_added", "var_added_se", "es_added", "es_added_se", "irb_capital")  # in the sentences above
        self.table.show_table(without(top, "level", *told))

    def _show_answer(self) -> None:
        deal, current = self._deal, self.panel.current_result is self._result
        figures, words = deal_answer(self._result, deal, self.panel.settings) if deal and current else ((), "")
        waiting = (
            "Working…" if not (current and self._result.complete) else "The notice above says what this deal lacks."
        )
        self.lead.show_figures(figures[:1])
        self.figures.show_figures(figures[1:])
        self.words.setText(words or (waiting if deal else f"Give {listed(self._lacking(self._draft))}. {_START}"))
        self.table.setVisible(len(self.table.table) > 1)
        if len(self.table.table):
            self.table.choose([self._name])

    def _change(self, text: str, changes: dict[str, Any]) -> None:
        """However large the book, its losses are remembered, so the answer comes at once."""
        self.panel.change(text, changes)
        if self.panel.result and self.panel.settings.deals:
            self.panel.run()

    def _lacking(self, values: dict[str, Any]) -> list[str]:
        migrates = self.panel.settings.migrates
        needs = {
            "the exposure": values.get("exposure"),
            "a rating" if migrates else "a PD or a rating": values.get("rating")
            or (values.get("pd") is not None and not migrates),
            "the maturity": values.get("maturity") or not migrates,
            "the sector or an obligor": values.get("sector")
            or values.get("obligor")
            or self.editors["sector"].count() <= 2,
        }
        return [name for name, given in needs.items() if not given]

    def _set(self, key: str, value: object) -> None:
        deals, old = self.panel.settings.deals, self._deal
        values = dict(msgspec.structs.asdict(old) if old else self._draft)
        values[key] = None if value == "" else value
        if old is None and self._lacking(values):
            self._draft = values
            self._show_answer()
            return
        name = free_name(values.get("name") or "New loan", (each.name for each in deals if each is not old))
        values.update(name=name, exposure=values["exposure"] or 0.0)
        deal = Deal(**values)
        deal.check()
        self._name, self._draft = name, {}
        self._change(
            "change a deal" if old else "add a deal",
            {"deals": [deal if d is old else d for d in deals] + [deal] * (not old)},
        )

    def _choose(self, name: str) -> None:
        self._name, self._draft = name, {}
        self.refresh()

    def _drop(self) -> None:
        self._change(
            "remove a deal", {"deals": [deal for deal in self.panel.settings.deals if deal.name != self._name]}
        )
