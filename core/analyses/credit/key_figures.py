"""Credit risk for the overview and a committee: the main copula at the highest level."""

import datetime
import re
from collections.abc import Collection
from functools import cached_property
from typing import Any

import numpy as np

from core.analyses.credit.settings import CreditSettings
from core.base.formatting import counted, level, percent
from core.base.result import Table
from core.risk.charts import ranking_chart
from core.study.key_figures import Brief, KeyFigure, KeyFigures, LimitUse, extract, first_row


def _values(group: str) -> str:
    """ "Sector: Property" as "Property"."""
    return (
        "the loan book"
        if ": " not in group
        else re.sub(r"(^|, )[^:,]*: ", r"\1", group.removesuffix(" (limit on each)"))
    )


class CreditFigures(KeyFigures[CreditSettings]):
    basis = (
        "Credit risk lets borrowers fail together through the economic factors that they share. It takes each loan's "
        "probability of default and its recovery as given, and is sensitive to the correlations that were chosen."
    )

    def _main(self, key: str) -> Table:
        table = self.tables[key]
        return table.where((table["model"] == self.result.parts["main"]) & (table["level"] == table["level"].max()))

    @cached_property
    def _row(self) -> dict[str, Any]:
        return first_row(self._main("risk"))

    @property
    def currency(self) -> str:
        return self.settings.currency

    @property
    def date(self) -> str:
        return str(self.settings.reporting_date or "")

    @property
    def is_rough(self) -> bool:
        return self.settings.correlation == "estimated"

    def figures(self) -> list[KeyFigure]:
        row, years = self._row, self.settings.horizon
        return [
            KeyFigure(f"capital {row['level']} {years}", f"Credit capital at {level(row['level'])}", row["capital"]),
            KeyFigure(f"expected_loss {years}", "Expected credit loss", row["expected_loss"]),
        ]

    def limits(self) -> list[LimitUse]:
        rows = self.tables["limits"].rows() if "limits" in self.tables else []
        return [
            LimitUse(f"{row['measure']} of {_values(row['group'])}", row["used"], row["limit"])
            for row in rows
            if row["used"] is not None
        ]

    def brief(self) -> Brief:
        row, money, sectors = self._row, self.money, self._main("sectors")
        exposure, when = float(sectors["exposure"].sum()), f"On {self.date}, the" if self.date else "The"
        loans = counted(int(sectors["loans"].sum()), "loan")
        span = "a year" if self.settings.horizon == 1 else f"{self.settings.horizon:g} years"
        counts = "defaults and downgrades" if self.settings.migrates else "defaults"
        said = [
            f"{when} book has {loans} and an exposure of {money.amount(exposure)}.",
            f"Its expected loss from {counts} in {span} is {money.amount(row['expected_loss'])}.",
            f"The {level(row['level'])} VaR is {money.amount(row['var'])} under the {row['title']} model, so the "
            f"capital beyond the expected loss is {money.amount(row['capital'])}.",
        ]
        if irb := self.tables.get("irb_classes"):
            said.append(f"The Basel IRB formula gives {money.amount(float(irb['capital'][-1]))}.")
        heading, charts = f"{self.name}: {money.amount(row['capital'])} of capital", []
        if len(sectors) > 1 and row["capital"] > 0:
            at = int(np.argmax(sectors["capital"]))
            name, shares = (
                sectors["sector"][at],
                (sectors["capital"][at] / row["capital"], sectors["exposure"][at] / exposure),
            )
            heading += f", {percent(shares[0], 2)} of it for {name}"
            title = f"{name} has {percent(shares[1], 2)} of the exposure and {percent(shares[0], 2)} of the capital"
            charts.append(
                ranking_chart(title, "Capital", sectors["sector"].tolist(), sectors["capital"].tolist(), money)
            )
        shown = ("loans", "exposure", "expected_loss", "capital")
        tables = [
            extract(sectors, "By sector", "sector", *shown, largest="capital"),
            extract(self._main("ratings"), "By rating", "rating", *shown),
        ]
        charts.append(self.result.charts[f"loss:{row['model']}"])
        return Brief(heading, tuple(said), tuple(charts), tuple(each for each in tables if 1 < len(each) <= 25))

    @staticmethod
    def lean(settings: CreditSettings) -> CreditSettings:
        return settings.changed(copulas=[settings.main_part], deals=(), limits=(), stresses={}, frontier=False)

    @staticmethod
    def rolled(settings: CreditSettings, date: datetime.date, replaced: Collection[str]) -> CreditSettings:
        """An old tape keeps its date, or its loans would run off with nothing lent in their place."""
        return (
            settings.changed(reporting_date=date) if settings.reporting_date and settings.data in replaced else settings
        )


KEY_FIGURES = CreditFigures
