"""A dataset: its files, how it is prepared, a first look at it, and what to do with it next."""

from functools import partial

from PySide6.QtWidgets import QTabWidget

from core.analyses.backtest.edits import looks_like_forecasts
from core.analyses.summary.kind import summarise
from core.base.errors import InputError
from core.base.formatting import counted
from core.base.notices import Notice, warning
from core.base.result import Result
from core.base.settings import fields
from core.books.roles import looks_like_positions
from core.credit.columns import looks_like_loans
from core.data.dataset import TRANSFORMS, Dataset, Recipe
from core.data.preparing import proposed_columns
from core.operational.events import looks_like_losses
from core.study.context import Context
from core.study.study import Data
from models.document import Document
from models.jobs import describe
from widgets.controls.basics import button, column, holding, label, row, set_text, titled
from widgets.controls.fields import Choice, NumberField, Toggle
from widgets.controls.form import Rows
from widgets.controls.rows_view import RowsView
from widgets.controls.table_view import ResultView
from widgets.panels import BOOK
from widgets.panels.base import Panel
from widgets.panels.data.file_list import FileList
from widgets.panels.shared.summary_view import SummaryView
from widgets.tips import set_tip

_FOR_SERIES = (
    (("dependence", "Dependence"), ("market_risk", "Market risk")),
    (("tail_fit", "Tail fit"), ("stress", "Stress test")),
)
_FOR_OTHER_DATA = (
    (BOOK, "Make a book of these positions", looks_like_positions),
    ("credit", "Credit risk", looks_like_loans),
    ("backtest", "Backtest these forecasts", looks_like_forecasts),
    ("operational", "Operational risk", looks_like_losses),
)
_COMPARE = ("copula_fit", "Compare copulas")


class DatasetPanel(Panel):
    manual_page = "data.md"
    edited_in = {"edits": "Rows"}

    def __init__(self, document: Document, entry_id: int) -> None:
        super().__init__(document, entry_id, Recipe)
        self._summarised: Dataset | None = None
        self.files = FileList(document, entry_id)
        self.files.said.connect(self.show_problem)
        self.form.add_widget(self.files)
        self.form.add_heading("Prepare")
        self.form.add("transform").setPlaceholderText("By variable")
        self._dated = [self.form.add(key) for key in ("sampling", "start", "end")]
        self._more = self.form.more()
        self._more.add("percent")
        self._repeats = self._more.add("repeated_dates")
        self._add_variable_rows()
        self._discard = button("", lambda: self.change("discard the edits", {"edits": ()}), "link")
        self.form.add_widget(self._discard)
        self._about = label(role="note", wrap=True)
        self._about.setContentsMargins(0, 8, 0, 0)
        self.form.add_widget(self._about)

        self.summary = SummaryView(self)
        self.summary.variable_changed.connect(self._show_variable)
        self.rows = RowsView(document)
        self.join = ResultView()
        self._tabs = QTabWidget()
        self._tabs.addTab(self.summary, "Summary")
        self._tabs.addTab(self.rows, "Rows")
        self._joined = titled("Dates in each file", self.join)
        self._joined.hide()
        body = holding(column(self._joined, self._tabs, grow=self._tabs))
        rows = (row(*(button(text, partial(self._analyse, key)) for key, text in pair)) for pair in _FOR_SERIES)
        self._compare = button(_COMPARE[1], partial(self._analyse, _COMPARE[0]))
        self._primary = button("", self.run, "primary")
        self.lay_out(body, label("Analyse this data", "heading"), *rows, self._compare, self._primary)

    def _add_variable_rows(self) -> None:
        """The settings of the one variable that is selected in the summary."""
        declared, self._own = fields(Recipe), Rows()
        self._own_heading = self._own.add_heading("")
        set_tip(self._own_heading, "Select another variable in the summary to set its own.")
        self._own.setContentsMargins(0, 8, 0, 0)
        self._own_transform, self._invert = Choice(TRANSFORMS), Toggle("Invert the quote")
        self._shift = NumberField(declared["shift"].setting, whole=True)
        for key, text, editor, edit in (
            ("transform", "Transform", self._own_transform, self._set_transform),
            ("shift", "Shift (rows)", self._shift, self._set_shift),
            ("invert", "Invert", self._invert, self._set_invert),
        ):
            editor.setObjectName(f"own_{key}")
            self._own.add_row(text, editor, edit, declared[key].setting.help)
        self.form.add_widget(self._own)
        self._own.hide()

    @property
    def data(self) -> Data:
        entry = self.entry
        assert isinstance(entry, Data)
        return entry

    def run(self) -> None:
        self._analyse(_likeliest_step(self.data.dataset)[0])

    def _analyse(self, key: str) -> None:
        if key == BOOK:
            self.document.add_book(self.entry.name)
        else:
            self.document.add_analysis(key, self.entry.name)

    def _set_transform(self, transform: str) -> None:
        dataset, name = self.data.dataset, self.summary.variable or ""
        each = {other: dataset.recipe.transform_of(other) for other in dataset.variables()} | {name: transform}
        self.change(
            f"change the transform of {name}", {"transform": each if len(set(each.values())) > 1 else transform}
        )

    def _set_shift(self, rows: int) -> None:
        dataset, name = self.data.dataset, self.summary.variable or ""
        each = {other: dataset.recipe.shift_of(other) for other in dataset.variables()} | {name: rows}
        self.change(f"shift {name}", {"shift": {other: by for other, by in each.items() if by}})

    def _set_invert(self, inverted: bool) -> None:
        dataset, name = self.data.dataset, self.summary.variable or ""
        each = {other: dataset.recipe.inverts(other) for other in dataset.variables()} | {name: inverted}
        self.change(f"invert {name}", {"invert": [other for other, on in each.items() if on]})

    def refresh(self) -> None:
        dataset = self.data.dataset
        self.form.show_settings(dataset.recipe)
        self.files.show_files(dataset.files)
        step = _likeliest_step(dataset)
        self._primary.setText(step[1])
        self._compare.setVisible(step != _COMPARE)
        set_text(self._about, self.document.study.description)
        self._discard.setText(f"Discard {counted(len(dataset.recipe.edits), 'edit')}")
        self._discard.setVisible(bool(dataset.recipe.edits))
        dated = any(file.table.dates is not None for file in dataset.files)
        for editor in self._dated:
            # A value that a study file has set must stay within reach, even where it cannot apply.
            self.form.set_row_visible(
                editor, dated or getattr(dataset.recipe, editor.objectName()) not in (None, "none")
            )
        self._more.set_row_visible(self._repeats, dated)
        self._show_variable()
        if dataset is not self._summarised:
            self._summarised = None
            self.headline.setEnabled(False)
            self.headline.setText(self.headline.text() or self.entry.name)
            self.compute(
                "look", f"Preparing {self.entry.name}", partial(_fault, dataset), partial(self._show_rows, dataset)
            )
        else:
            self.show_notices(self._notices)

    def _show_variable(self) -> None:
        name = self.summary.variable
        if self.document.study.find(self.entry_id) and name:
            recipe = self.data.dataset.recipe
            self._own_heading.setText(f"{name[:24]} only")
            self._own_transform.set_value(recipe.transform_of(name))
            self._shift.set_value(recipe.shift_of(name))
            self._invert.set_value(recipe.inverts(name))
        self._own.setVisible(bool(name))

    def _show_rows(self, dataset: Dataset, fault: Notice | None) -> None:
        self._tabs.setEnabled(not fault)
        if fault:
            self.show_notices([fault])
            return
        self.rows.show_rows(self.entry_id, dataset)

        def work(context: Context) -> Result:
            return context.remember(
                ("summary", dataset.fingerprint, [file.source for file in dataset.files]),
                lambda: summarise(dataset, context.progress),
            )

        self.compute("look", f"Summarising {self.entry.name}", work, partial(self._show_summary, dataset))

    def _show_summary(self, dataset: Dataset, summary: Result) -> None:
        self._summarised = dataset
        self.headline.setEnabled(True)
        held = looks_like_positions(dataset)
        self.headline.setText(counted(len(dataset.table), "position") if held else summary.headline)
        self.summary.show_summary(summary, dataset)
        self._joined.setVisible("files" in summary.tables)
        if "files" in summary.tables:
            self.join.show_table(summary.tables["files"])
            self.join.fit_height(3)
        self.show_notices([*(() if held else summary.notices), *dataset.notices, *_on_its_own(dataset)])


def _likeliest_step(dataset: Dataset) -> tuple[str, str]:
    return next(((key, text) for key, text, suits in _FOR_OTHER_DATA if suits(dataset)), _COMPARE)


def _on_its_own(dataset: Dataset) -> list[Notice]:
    """One instrument has nothing to depend on, however many columns its vendor gives it."""
    file, *others = dataset.files
    proposal = proposed_columns(file, joining=False)
    if others or file.table.dates is None or file.source.columns or not proposal:
        return []
    (close,) = proposal.values()
    return [
        warning(
            "one_instrument",
            f"These are the prices of one instrument. Press Join… to set its {close} beside other files.",
        )
    ]


def _fault(dataset: Dataset, _: Context) -> Notice | None:
    """Prepare the table, or say why that cannot be done."""
    try:
        len(dataset.table)
    except InputError as error:
        return describe(error)
    return None


PANEL = DatasetPanel
