"""The import preview: what was detected, a way to override each thing, and the rows as written and as read."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QDialog, QTableWidget, QTableWidgetItem, QTabWidget, QWidget

from core.base.errors import InputError
from core.base.formatting import counted
from core.base.notices import Notice, Remedy, failure, info, warning
from core.base.progress import Progress
from core.data.preparing import named_tables, proposed_columns
from core.data.source import DATE_ORDERS, DECIMAL_MARKS, ENCODINGS, SEPARATORS, Source
from core.data.table import DataTable
from models.jobs import Job, JobRunner, describe
from models.tables import DataModel
from widgets.controls.basics import button, column, holding, label, row, settings_column, splitter
from widgets.controls.fields import Choice, NamesField
from widgets.controls.form import Form
from widgets.controls.notices import NoticeList
from widgets.controls.table_view import TableView
from widgets.panels.shared.column_list import ColumnList
from widgets.theme import theme

if TYPE_CHECKING:
    from core.data.reader import Preview

_CHOICES = {"encoding": ENCODINGS, "separator": SEPARATORS, "decimal": DECIMAL_MARKS, "date_order": DATE_ORDERS}
_MOST_WRITTEN = 3000


class _MarksField(NamesField):
    """Semicolons part the marks, since one may be a number with a comma."""

    def read(self, text: str) -> Any:
        return tuple(mark.strip() for mark in text.split(";") if mark.strip())

    def write(self, value: Any) -> str:
        return "; ".join(value)


class ImportDialog(QDialog):
    imported = Signal(object)

    def __init__(
        self,
        parent: QWidget,
        jobs: JobRunner,
        source: Source,
        read: Callable[[Source, Progress], "Preview"],
        found: "Preview | None" = None,
    ) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle(f"Import {source.title if source.file else 'from the clipboard'}")
        self._jobs, self._asked, self._read_file = jobs, source, read
        self._found: Preview | None = None
        self.form = Form(Source, self._change)
        self.form.add_heading("How to read it")
        self._sheet = self.form.add("sheet", Choice())
        self._choices = {key: self.form.add(key, Choice()) for key in _CHOICES}
        self._numbers = {key: self.form.add(key) for key in ("header_row", "first_row", "last_row")}
        self.form.add("skip_rows").setPlaceholderText("none")
        self.form.add("missing", _MarksField("such as -999; tbd"))
        self._series = self.form.add("series_column", Choice(), changes=self._with_series)
        self._values = self.form.add("value_column", Choice())
        self.form.add_widget(button("Detect everything again", self._start_again, "link"))
        self.headline, self.notices = label(role="headline", wrap=True), NoticeList()
        self.notices.remedy_chosen.connect(lambda remedy: self._change("", remedy.changes))
        self.columns = ColumnList()
        # Queued: the list is refilled, which must not happen inside its own editor's call.
        later = Qt.ConnectionType.QueuedConnection
        self.columns.kept.connect(self._keep, later)
        self.columns.retyped.connect(self._retype, later)
        self.columns.rejected.connect(self._refuse_columns, later)
        self._rows = DataModel(jobs=jobs)
        self.rows, self.written = TableView(self._rows), QTableWidget()
        self.rows.setAccessibleName("As read")
        self.written.setAccessibleName("As written")
        self.written.setTabKeyNavigation(False)
        self.written.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.written.horizontalHeader().hide()
        self.written.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        self.tabs = QTabWidget()
        self.tabs.addTab(self.rows, "As read")
        self.tabs.addTab(self.written, "As written")
        self.import_button = button("Import", self._import, "primary")
        side = holding(column(settings_column(self.form)), "side")
        side.setFixedWidth(310)
        panes = splitter("import", (self.columns, 150), (self.tabs, 300), vertical=True)
        actions = row(None, button("Cancel", self.reject), self.import_button)
        main = holding(column(self.headline, self.notices, panes, actions, margin=16, grow=panes), "surface")
        self.setLayout(row(side, main, spacing=0, grow=main))
        self.resize(min(1040, parent.width() - 40), min(660, parent.height() - 40))
        self.finished.connect(lambda: jobs.cancel(self))
        self._show_options(source, ())
        if found:
            self._show(found)
        else:
            self._read()

    def _change(self, _: str, changes: dict[str, Any]) -> None:
        """What was settled for one sheet, or one way of cutting the rows, does not hold for another."""
        changes = {key: value for key, value in changes.items() if value != getattr(self._asked, key)}
        if "sheet" in changes:
            self._asked = Source(file=self._asked.file, **changes)
        elif changes.keys() & {"encoding", "separator", "header_row"}:
            self._asked = self._asked.changed(**changes, types={}, columns={}, series_column=None, value_column=None)
        elif "series_column" in changes:
            self._asked = self._asked.changed(**changes, columns={})
        else:
            self._asked = self._asked.changed(**changes)
        self._read()

    def _with_series(self, name: str | None) -> dict[str, Any]:
        first = self._asked.value_column or self._values.itemText(0)
        return {"series_column": name, "value_column": first if name else None}

    def _keep(self, columns: dict[str, str]) -> None:
        self._change("", {"columns": columns})

    def _retype(self, name: str, kind: str) -> None:
        self._change("", {"types": {**self._asked.types, name: kind}})

    def _refuse_columns(self, reason: str) -> None:
        if self._found:
            self._show(self._found)
        self.notices.show_notices([failure("refused", reason), *self.notices.notices])

    def _start_again(self) -> None:
        self._asked = Source(file=self._asked.file, sheet=self._asked.sheet)
        self._read()

    def _read(self) -> None:
        self._found = None
        self.import_button.setEnabled(False)
        self.headline.setText("Reading…")
        self.form.show_settings(self._asked)
        work = partial(self._read_file, self._asked)
        self._jobs.submit(Job(self, f"Reading {self._asked.title}", work, self._show, self._failed))

    def _failed(self, notice: Notice) -> None:
        self.headline.setText("This cannot be read")
        self.notices.show_notices([notice])

    def _show_options(self, detected: Source, sheets: tuple[str, ...], from_workbook: bool = False) -> None:
        def automatic(key: str, names: dict[str, str]) -> tuple[None, str]:
            value = getattr(detected, key) if getattr(self._asked, key) is None else None
            return None, f"{names.get(value, value)} (detected)" if value else "Automatic"

        self._sheet.set_choices([automatic("sheet", {}), *((name, name) for name in sheets)])
        self.form.set_row_visible(self._sheet, len(sheets) > 1)
        for key, choice in self._choices.items():
            asked, names = getattr(self._asked, key), dict(_CHOICES[key])
            choice.set_choices([automatic(key, names), *({asked: asked} | names if asked else names).items()])
        self.form.set_row_visible(self._choices["separator"], not from_workbook)
        self.form.set_row_visible(self._choices["encoding"], bool(self._asked.file) and not from_workbook)
        texts, numbers = ([(n, n) for n, held in detected.types.items() if held == k] for k in ("text", "number"))
        self._series.set_choices([(None, "The header"), *texts])
        self._values.set_choices(numbers)
        self.form.set_row_visible(self._series, bool(texts and numbers and "date" in detected.types.values()))
        self.form.set_row_visible(self._values, self._asked.series_column is not None)
        self.form.show_settings(self._asked)

    def _show(self, found: "Preview") -> None:
        self._found, loaded = found, found.loaded
        self._show_options(found.source, found.sheets, found.from_workbook)
        for field, number in zip(
            self._numbers.values(), (found.source.header_row, *(found.data_rows or (None, None))), strict=True
        ):
            field.setPlaceholderText("automatic" if number is None else f"{number or 'none'} (detected)")
        types = {column.name: column.kind for column in loaded.table.columns} if loaded else found.source.types
        self.columns.show_columns(loaded.table.names() if loaded else found.names, types, self._asked.columns)
        self._show_written(found)
        table = named_tables([loaded])[0] if loaded else DataTable(())
        self._rows.set_table(table)
        was_refused = not self.tabs.isTabEnabled(0)
        self.tabs.setTabEnabled(0, bool(loaded))
        if was_refused and loaded:
            self.tabs.setCurrentIndex(0)
        self.import_button.setEnabled(bool(loaded))
        if loaded is None:
            problem = describe(found.problem or InputError())
            self.headline.setText("One thing needs your decision" if problem.remedies else "This cannot be read yet")
            self.notices.show_notices([problem])
            return
        self.headline.setText(f"{counted(len(table), 'row')} of {counted(len(table.columns), 'column')}")
        notices = list(loaded.notices)
        if found.spread:
            series, values = found.spread
            remedy = Remedy(f"One column of {values} for each", {"series_column": series, "value_column": values})
            notices.append(
                warning("long_form", f"There is a row for each date and {series}, so the series are mixed up.", remedy)
            )
        elif not self._asked.columns and (proposal := proposed_columns(loaded, joining=False)):
            ((name, close),) = proposal.items()
            remedy = Remedy(f"Keep only that, as {name}", {"columns": proposal})
            notices.append(
                info(
                    "one_instrument",
                    f"These are the prices of one instrument. Returns are best taken from {close}.",
                    remedy,
                )
            )
        self.notices.show_notices(notices)

    def _show_written(self, found: "Preview") -> None:
        """The header is bold, and rows that are not read are grey."""
        width = max(map(len, found.rows), default=0)
        rows = found.rows[: max(_MOST_WRITTEN // max(width, 1), 10)]
        first, last = found.data_rows or (1, len(rows))
        self.written.setRowCount(len(rows))
        self.written.setColumnCount(width)
        for number, cells in enumerate(rows, 1):
            is_header = number == found.source.header_row
            is_read = is_header or (first <= number <= last and number not in found.source.skip_rows)
            for index, text in enumerate(cells):
                item = QTableWidgetItem(text)
                if is_header:
                    font = item.font()
                    font.setBold(True)
                    item.setFont(font)
                if not is_read:
                    item.setForeground(QColor(theme().colours.muted))
                self.written.setItem(number - 1, index, item)

    def _import(self) -> None:
        if self._found and self._found.loaded:
            self.accept()
            self.imported.emit(self._found.loaded)
