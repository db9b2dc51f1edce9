"""Map desks, loan groups and cells to business lines, and type each line's income."""

from collections.abc import Callable
from typing import Any

import numpy as np
from PySide6.QtWidgets import QWidget

from core.analyses.firm_capital.edits import proposed_lines
from core.analyses.firm_capital.lines import UNASSIGNED, WHOLE, line_of
from core.analyses.firm_capital.settings import REST, FirmSettings
from core.base.errors import InputError
from core.base.formatting import column_texts, entry_text, parse_number
from core.base.result import Result, Table
from models.text_grid import Head, Line
from widgets.controls.basics import button, column, holding, label, row, splitter
from widgets.controls.text_grid import TextGrid, Typed

_HEADS = (
    Head("Risk"),
    Head("Desk, loan group or cell", "The part of the risk that is mapped to a business line."),
    Head(
        "Business line",
        "Type or paste its line. The first row of a risk serves for all its parts that have none.",
        width=18,
    ),
    Head("Capital", "Its part of the firm's economic capital.", True),
)


class LinesTab(QWidget):
    def __init__(self, change: Callable[[str, dict[str, Any]], None]) -> None:
        super().__init__()
        self._change, self._settings = change, FirmSettings()
        self._result: Result | None = None
        self._keys: list[tuple[str, str]] = []
        self._names: list[str] = []
        self.mapping, self.lines = (
            TextGrid("Mapping to business lines", self._map),
            TextGrid("Business lines", self._earn),
        )
        self._title = label(role="heading", wrap=True)
        self._propose = button("Fill in from the names", self._fill, "link", "Each takes a line of its own name.")
        self._top = holding(column(self._title, self.lines, spacing=4, grow=self.lines))
        head = row(label("Which line each part belongs to", "heading"), None, self._propose)
        bottom = holding(column(head, self.mapping, spacing=4, grow=self.mapping))
        self.setLayout(column(splitter("firm lines", (self._top, 210), (bottom, 210), vertical=True)))

    def show_lines(self, settings: FirmSettings, result: Result | None) -> None:
        self._settings, self._result = settings, result
        tables = result.tables if result else {}
        self._top.setVisible("lines" in tables)
        self._propose.setEnabled("parts" in tables)
        if "lines" in tables:
            self._show_totals(tables["lines"])
        self._keys, lines = [], []
        parts = tables.get("parts")
        amounts = column_texts(parts, next(c for c in parts.columns if c.key == "capital")) if parts else []
        for risk in dict.fromkeys(parts["risk"].tolist() if parts else ()):
            assert parts is not None
            mapping, rows = settings.lines.get(risk, {}), np.flatnonzero(parts["risk"] == risk).tolist()
            if parts["part"][rows[0]] != WHOLE:
                self._keys.append((risk, REST))
                lines.append(Line((risk, WHOLE, mapping.get(REST, ""), ""), (2,), bold=True))
            for at in rows:
                part = str(parts["part"][at])
                line, whole = line_of(part, mapping), part == WHOLE
                self._keys.append((risk, REST if whole else part))
                lines.append(Line((risk * whole, part, line * (line != UNASSIGNED), amounts[at]), (2,), whole))
        self.mapping.show_lines(_HEADS, lines)

    def _show_totals(self, table: Table) -> None:
        columns = [each for each in table.columns if not each.hidden or each.key in ("income", "return_on_capital")]
        income, self._names = [each.key for each in columns].index("income"), table["line"].tolist()[:-1]
        cells = [column_texts(table, each) for each in columns]
        cells[income][:-1] = [
            entry_text(x) if (x := self._settings.income.get(name)) is not None else "" for name in self._names
        ]
        last = len(table) - 1
        lines = [Line(each, (income,) * (at < last), at == last) for at, each in enumerate(zip(*cells, strict=True))]
        self._title.setText(table.title)
        self.lines.show_lines(
            [Head(c.label, c.help, c.format != "text", 8 * (c.key == "income")) for c in columns], lines
        )

    def _map(self, cells: Typed) -> None:
        lines = {risk: dict(mapping) for risk, mapping in self._settings.lines.items()}
        if max(at for at, _ in cells) >= len(self._keys):
            raise InputError("There are more lines to paste than rows below the selected one.")
        for (at, _), text in cells.items():
            risk, part = self._keys[at]
            lines[risk] = {key: line for key, line in {**lines.get(risk, {}), part: text}.items() if line}
        self._change("map business lines", {"lines": {risk: own for risk, own in lines.items() if own}})

    def _earn(self, cells: Typed) -> None:
        typed = {self._names[at]: parse_number(text) if text else None for (at, _), text in cells.items()}
        income = {line: amount for line, amount in (self._settings.income | typed).items() if amount is not None}
        self._change("change income", {"income": income})

    def _fill(self) -> None:
        if self._result:
            self._change("map business lines", {"lines": proposed_lines(self._settings, self._result.tables["parts"])})
