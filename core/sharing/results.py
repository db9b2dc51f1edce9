"""One result as a copy to share holds it."""

import re
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
from msgspec import Struct, structs

from core.analyses.credit.settings import CreditSettings
from core.analyses.operational.settings import OperationalSettings
from core.analyses.reconciliation.settings import ReconciliationSettings
from core.base.charts import Chart, Points
from core.base.notices import Notice
from core.base.result import Result, Table
from core.data.table import folded
from core.operational.experts import ANSWERS_NAME
from core.sharing.names import Names
from core.sharing.policy import KEPT, PARTS, Kept
from core.study.study import Analysis

T = TypeVar("T")
WITHHELD = "This remark cites rows of the data, and is left out of the copy."
_CITES_A_ROW = re.compile(r"\b[Rr]ows? \d|\bon \d{4}-\d\d-\d\d")
# Programs read these, so a position that happens to have such a name must not change them.
_KEYS = ("format", "dash", "axis", "scale", "colour", "severity", "fingerprint", "version", "platform")


@dataclass
class Editor:
    """`withheld` gathers the texts that are left out, so that a review which quotes one leaves it out too."""

    names: Names
    withheld: set[str] = field(default_factory=set)

    def renamed(self, value: T) -> T:
        """With the names replaced in every text of a table, a chart or any of their parts."""
        changed: Any
        if isinstance(value, Struct):
            own = {key: each for key, each in structs.asdict(value).items() if key not in _KEYS}
            changed = structs.replace(value, **{key: self.renamed(each) for key, each in own.items()})
        elif isinstance(value, tuple):
            changed = tuple(map(self.renamed, value))
        else:
            changed = self.names.hidden_in(value)
        result: T = changed
        return result

    def item(self, analysis: Analysis, key: str, item: Table | Chart) -> Table | Chart | None:
        """`None` if it stays behind."""
        kept = KEPT.get(analysis.kind, Kept())
        if self._shows_rows(analysis, key):
            return None
        if isinstance(item, Table):
            return self.renamed(self._table(item, kept, key, analysis.kind)) if kept.has("tables", key) else None
        if kept.has("lines", key):
            layers = tuple(layer for layer in item.layers if not isinstance(layer, Points) or _is_typed(layer))
            return self.renamed(structs.replace(item, layers=layers, note="Observations are left out of this copy."))
        return self.renamed(item) if kept.has("charts", key) else None

    def _shows_rows(self, analysis: Analysis, key: str) -> bool:
        """Whether the settings turn what is otherwise a result into a list of obligors, or a curve into its data."""
        own = analysis.settings
        if isinstance(own, OperationalSettings) and KEPT.get(analysis.kind, Kept()).has("lines", key):
            return own.severity_of(key.partition(":")[2]).family.startswith("empirical")
        if isinstance(own, CreditSettings) and key in ("groups", "nested"):
            many = analysis.result is not None and _has_single_loans(analysis.result)
            return many or any(folded(column) in self.names.columns for column in own.group_by)
        return isinstance(own, ReconciliationSettings) and own.imported == "contributions"

    def _table(self, table: Table, kept: Kept, key: str, kind: str) -> Table:
        columns = tuple(column for column in table.columns if column.key not in kept.columns.get(key, ()))
        values = {column.key: table[column.key] for column in columns}
        for name in values.keys() & ({"detail", "warning", "note"} if kind == "review" else set()):
            texts = [WITHHELD if self._is_withheld(text) else text for text in values[name].tolist()]
            values[name] = np.array(texts, str)
        return Table(table.title, columns, values)

    def _is_withheld(self, text: str) -> bool:
        return bool(_CITES_A_ROW.search(text)) or text in self.withheld

    def notices(self, analysis: Analysis, notices: tuple[Notice, ...], of_data: set[str]) -> tuple[Notice, ...]:
        """A reader must still learn that there was a warning, and what it was about. Remedies may hold any setting."""
        has_names = analysis.kind == "credit" or analysis.settings.book_name is not None
        kept = []
        for notice in notices:
            text, unknown = notice.text, analysis.kind not in KEPT
            if (
                unknown
                or text in of_data
                or self._is_withheld(text)
                or (has_names and self.names.may_cite_unclear(text))
            ):
                self.withheld.add(text)
                cause = f" ({notice.key.replace('_', ' ')})" if notice.key else ""
                sort = "remark" if notice.severity == "info" else "warning"
                text = f"The text of a {sort}{cause} is left out of this copy, since it may cite rows of the data."
            kept.append(structs.replace(notice, text=self.names.hidden(text), remedies=()))
        return tuple(dict.fromkeys(kept))

    def result(self, analysis: Analysis, result: Result, of_data: set[str]) -> tuple[Result, list[str]]:
        """And the titles of the tables that stay behind. It is built anew, so a field added later starts empty."""
        notices, hidden = self.notices(analysis, result.notices, of_data), self.names.hidden
        tables, charts = (
            {key: self.item(analysis, key, item) for key, item in items.items()}
            for items in (result.tables, result.charts)
        )
        parts = {key: each for key, each in result.parts.items() if key in PARTS and not _holds_array(each)}
        shared = Result(
            hidden(result.headline),
            self.renamed(result.figures),
            {hidden(key): table for key, table in tables.items() if isinstance(table, Table)},
            {hidden(key): chart for key, chart in charts.items() if isinstance(chart, Chart)},
            notices,
            {key: self.names.hidden_in(each) for key, each in parts.items()},
            version=result.version,
            platform=result.platform,
            corrections=result.corrections,
        )
        gone = (result.tables[key] for key, table in tables.items() if table is None)
        return shared, list(dict.fromkeys(hidden(table.title) for table in gone if len(table)))


def _is_typed(points: Points) -> bool:
    """Expert estimates, which stored results may call "Answers", or the one unnamed point of a scenario."""
    return points.name in (ANSWERS_NAME, "Answers") or (
        len(points.x) == 1 and not points.name and points.labels is None
    )


def _has_single_loans(result: Result) -> bool:
    """A column of amounts or addresses makes about as many groups as there are loans."""
    groups, loans = result.tables.get("groups"), result.tables.get("loans")
    return groups is not None and loans is not None and 2 * len(np.unique(groups["value"])) > len(loans)


def _holds_array(value: Any) -> bool:
    inner = value.values() if isinstance(value, dict) else value if isinstance(value, list | tuple) else ()
    return isinstance(value, np.ndarray) or any(map(_holds_array, inner))
