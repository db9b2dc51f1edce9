"""Who bears the capital: each cell, business line or event type."""

from PySide6.QtWidgets import QWidget

from core.analyses.operational.subtotals import GROUPINGS, subtotals_by
from core.base.result import Result
from widgets.controls.basics import column, describe
from widgets.controls.fields import Choice
from widgets.controls.titled_table import TitledTable


class AllocationPage(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._result = Result()
        self.diversification, self.shares = TitledTable(most_rows=3), TitledTable()
        self.by = describe(Choice(), "Allocation by", "The cells, their subtotals, or each cell's own capital.")
        self.by.setObjectName("allocation_by")
        self.by.setMinimumContentsLength(18)
        self.by.edited.connect(self._draw)
        self.shares.beside_title(self.by)
        self.setLayout(column(self.diversification, self.shares, grow=self.shares))

    def show_result(self, result: Result) -> None:
        self._result, tables = result, result.tables
        ways = [(key, f"By {title.lower()}") for key, title in GROUPINGS.items() if "subtotals" in tables]
        self.by.set_choices([("allocation", "By cell"), *ways, *[("matrix", "Matrix of cells")] * ("matrix" in tables)])
        self.by.setVisible(self.by.count() > 1)
        self.diversification.show_table(tables.get("diversification"))
        self._draw()

    def _draw(self, *_: object) -> None:
        tables, by = self._result.tables, self.by.value
        self.shares.show_table(subtotals_by(tables["subtotals"], by) if by in GROUPINGS else tables.get(by))
