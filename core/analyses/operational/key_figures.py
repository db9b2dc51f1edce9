"""Operational risk for the overview and a committee: the total at the highest level."""

import datetime
import math
from collections.abc import Collection
from functools import cached_property
from typing import Any

from core.analyses.operational.settings import TOTAL, OperationalSettings
from core.base.formatting import level, listed, percent
from core.base.result import Table
from core.risk.charts import ranking_chart
from core.study.key_figures import Brief, KeyFigure, KeyFigures, extract, first_row


class OperationalFigures(KeyFigures[OperationalSettings]):
    basis = (
        "Operational risk models how often losses occur and how large they are. Its VaR is far rarer than any "
        "year in the data, so it rests on the shape that was chosen for the tail."
    )

    def _top(self, key: str) -> Table:
        return self.tables[key].where(self.tables[key]["level"] == self.tables[key]["level"].max())

    @cached_property
    def _row(self) -> dict[str, Any]:
        return first_row(self._top("risk"))

    @property
    def currency(self) -> str:
        return self.settings.currency

    @property
    def date(self) -> str:
        return str(self.settings.end or "") if self.settings.data else ""

    @property
    def is_rough(self) -> bool:
        """Years of losses, or a few expert estimates, pin the tail down to one digit or two."""
        return self.settings.data is not None or any(cell.answers for cell in self.settings.cells.values())

    def figures(self) -> list[KeyFigure]:
        row = self._row
        return [
            KeyFigure(f"var {row['level']}", f"Operational VaR at {level(row['level'])}", row["var"]),
            KeyFigure("expected_loss", "Expected operational loss", row["expected_loss"]),
        ]

    def brief(self) -> Brief:
        row, money = self._row, self.money
        said = [f"The {level(row['level'])} VaR of a year's operational losses is {money.amount(row['var'])}."]
        if math.isfinite(row["expected_loss"]):
            said.append(f"It includes the expected loss of {money.amount(row['expected_loss'])}.")
        if guessed := [name for name, cell in self.settings.cells.items() if cell.answers]:
            said.append(
                f"The tail of {listed(guessed, 3)} rests on expert estimates, whose uncertainty is not included."
            )
        if intervals := self.tables.get("intervals"):
            ends = [money.amount(float(intervals[key][0])) for key in ("low", "high")]
            said.append(f"With so few years of data, it could be anywhere from {ends[0]} to {ends[1]}.")
        if standardised := self.tables.get("standardised"):
            said.append(f"The standardised approach gives EUR {money.short(float(standardised['capital'][0]))}.")
        heading, charts = f"{self.name}: a VaR of {money.amount(row['var'])}", []
        tables: tuple[Table, ...] = ()
        if "allocation" in self.tables and row["var"] > 0:
            cells, added = self._top("allocation"), first_row(self._top("diversification"))["sum"]
            said.append(f"The {len(cells)} cells' own VaRs add up to {money.amount(added)}.")
            tables = (extract(cells, "By cell", "cell", "alone", "var", "share", largest="var"),)
            at = int(cells["var"].argmax())
            title = f"{cells['cell'][at]} makes up {percent(float(cells['var'][at]) / row['var'], 2)} of the VaR"
            charts.append(
                ranking_chart(title, "Contribution to VaR", cells["cell"].tolist(), cells["var"].tolist(), money)
            )
        return Brief(heading, tuple(said), (*charts, self.result.charts[f"loss:{TOTAL}"]), tables)

    @staticmethod
    def lean(settings: OperationalSettings) -> OperationalSettings:
        return settings.changed(compare=False, cross_checks=False, rank=False, bootstrap=0)

    @staticmethod
    def rolled(settings: OperationalSettings, date: datetime.date, replaced: Collection[str]) -> OperationalSettings:
        """A new record is observed up to the new date. An old one is not, or quiet time would dilute its losses."""
        return settings.changed(end=date) if settings.data in replaced else settings


KEY_FIGURES = OperationalFigures
