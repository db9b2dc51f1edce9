"""The choice of an estimation window."""

import datetime
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from core.base.settings import Setting
from core.data.checks import LEAST_ROWS
from core.market.windows import Estimation
from widgets.controls.basics import column, describe, holding, label, row
from widgets.controls.fields import Choice, DateField, NumberField

_WAYS = (
    ("all", "All the history"),
    ("rows", "The latest moves"),
    ("worst", "Stressed: the worst year for this book"),
    ("dates", "Stressed: between two dates"),
)


class WindowEditor(QWidget):
    """`span` has the dates that "between two dates" starts from."""

    edited = Signal(object)
    rejected = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.span: tuple[str | None, str | None] = (None, None)
        self.way = describe(Choice(_WAYS), "Estimation window")
        self.count = describe(
            NumberField(Setting("", "", LEAST_ROWS, 1e7), whole=True),
            "Moves in the window",
            "The number of past moves in the estimation window.",
        )
        self.start, self.end = describe(DateField(), "First date"), describe(DateField(), "Last date")
        self._counted = holding(row(self.count, label("moves", "muted"), grow=self.count))
        self._dated = holding(row(self.start, label("to", "muted"), self.end))
        self.setLayout(column(self.way, self._counted, self._dated, spacing=4))
        self.way.edited.connect(self._choose)
        self.count.edited.connect(lambda count: self.edited.emit({self.way.value: count}))
        for field in (self.start, self.end):
            field.edited.connect(lambda _: self.edited.emit({"start": self.start.value, "end": self.end.value}))
        for each in (self.count, self.start, self.end):
            each.rejected.connect(self.rejected)
        self._way = ""

    def set_value(self, window: Estimation) -> None:
        self._way = way = "rows" if window.rows else "worst" if window.worst else "dates" if window.is_dated else "all"
        self.way.set_value(way)
        self.count.set_value(window.rows or window.worst)
        self.start.set_value(window.start)
        self.end.set_value(window.end)
        self._counted.setVisible(way in ("rows", "worst"))
        self._dated.setVisible(way == "dates")

    def _choose(self, way: str) -> None:
        first, last = self.span
        dates = {"start": first and first[:10], "end": (last or str(datetime.date.today()))[:10]}
        usual: dict[str, dict[str, Any]] = {"all": {}, "rows": {"rows": 500}, "worst": {"worst": 250}, "dates": dates}
        if way != self._way:
            self.edited.emit(usual[way])
