"""The firm's capital for the overview and a committee."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from msgspec.structs import replace

from core.analyses.firm_capital.charts import table_charts, top_rows
from core.analyses.firm_capital.settings import SUM, FirmSettings
from core.analyses.firm_capital.summary import one_in
from core.base.formatting import level, listed, percent
from core.study.key_figures import Brief, KeyFigure, KeyFigures, LimitUse, ScenarioCost, extract, first_row


class FirmFigures(KeyFigures[FirmSettings]):
    basis = (
        "Economic capital adds up the risks for one year, allowing for the chance that they do not all go wrong at "
        "once. The correlations between risks are a judgement, since no firm has the data to measure them."
    )

    @cached_property
    def _row(self) -> dict[str, Any]:
        return first_row(self.tables["risk"])

    @cached_property
    def _funds(self) -> dict[str, Any]:
        return first_row(self.tables["headroom"]) if "headroom" in self.tables else {}

    @property
    def currency(self) -> str:
        return str(self.result.parts["currency"])

    @property
    def is_rough(self) -> bool:
        """The correlations between risks are judged rather than measured."""
        return True

    @cached_property
    def charts(self) -> dict[str, Any]:
        return table_charts(self.tables, self.money)

    def figures(self) -> list[KeyFigure]:
        row, at = self._row, level(self._row["level"])
        if not math.isfinite(row["capital"]):
            return [KeyFigure(f"var {row['level']}", f"VaR of the firm at {at}", row["var"])]
        funds = [
            KeyFigure(f"{key} {row['level']}", name, self._funds[key])
            for key, name in (("own_funds", "Own funds"), ("headroom", "Headroom"))
            if self._funds
        ]
        return [KeyFigure(f"capital {row['level']}", f"Economic capital at {at}", row["capital"]), *funds]

    def limits(self) -> list[LimitUse]:
        return (
            [LimitUse("Capital against own funds", self._row["capital"], self._funds["own_funds"])]
            if self._funds
            else []
        )

    def scenarios(self) -> list[ScenarioCost]:
        rows = self.tables["scenarios"].rows() if "scenarios" in self.tables else []
        return [
            ScenarioCost(
                row["scenario"],
                row["total"],
                f"{percent(use, 2)} of the headroom" if (use := row["headroom_use"]) and use > 0 else "",
            )
            for row in rows
            if row["total"] is not None
        ]

    def brief(self) -> Brief:
        row, money, methods = self._row, self.money, top_rows(self.tables["risk"])
        charts = (self.charts["waterfall"], self.charts["range"])
        if not row["capital"] > 0:
            return Brief(self.name, (f"{self.result.headline}.",), charts)
        shares = top_rows(self.tables["allocation"], row["model"])
        at, added = int(shares["capital"].argmax()), float(methods["capital"][methods["model"] == SUM][0])
        said = [
            f"Economic capital covers all but one year in {1 / (1 - row['level']):,.0f}, beyond the expected loss.",
            f"On their own, the risks need {money.amount(added)}. Together they need {money.amount(row['capital'])}, "
            f"with their dependence modelled as: {row['title']}.",
        ]
        others = [part.label for part in self.settings.copulas[1:]]
        if named := [
            f"{each['title']} gives {money.amount(each['capital'])}"
            for each in methods.rows()
            if each["model"] in others
        ]:
            said.append(f"The choice of copula matters: {listed(named)}.")
        if self.settings.dependence:
            said.append(
                f"Every correlation has been shifted by {percent(self.settings.dependence)} of the way to its limit."
            )
        if self._funds.get("headroom", 0) > 0:
            used, lost = (
                one_in(self._funds[f"{key}_chance"], self._funds[f"{key}_chance_se"]) for key in ("headroom", "ruin")
            )
            said.append(f"A year's unexpected loss exceeds the headroom {used}, and all own funds {lost}.")
        table = extract(shares, "Capital by risk", "risk", "stand_alone_capital", "capital", "share", "expected_loss")
        return Brief(
            f"{shares['risk'][at]} is {percent(float(shares['share'][at]), 2)} of the capital",
            tuple(said),
            charts,
            (
                table,
                *(self.tables[key] for key in ("bad_years", "correlations") if key in self.tables and len(shares) <= 8),
            ),
        )

    def lines_brief(self) -> Brief | None:
        if not (table := self.tables.get("lines")):
            return None
        rows, said = (
            table.rows(),
            ["Each risk's share of the capital is split by its contributions to expected shortfall."],
        )
        earning = sorted(
            (row for row in rows[:-1] if row["return_on_capital"] is not None), key=lambda row: row["return_on_capital"]
        )
        if len(earning) > 1:
            low, high = (
                f"{percent(row['return_on_capital'], 2)} in {row['line']}" for row in (earning[0], earning[-1])
            )
            said.append(f"The return on capital runs from {low} to {high}.")
        keys = [column.key for column in table.columns if not column.hidden]
        chart = self.charts["lines"]
        return Brief(
            chart.title,
            tuple(said),
            (replace(chart, title="Capital by business line"),),
            (extract(table, "Capital by business line and risk", *keys),),
        )

    def scenarios_brief(self) -> Brief | None:
        if not (worst := self.scenarios()):
            return None
        table, chart = self.tables["scenarios"], self.charts["scenarios"]
        told = self.study.scenarios.get(worst[0].name)
        said = (
            [
                f'"{worst[0].name}" costs {self.money.amount(worst[0].loss)}.',
                *[told.settings.narrative] * bool(told and told.settings.narrative),
            ]
            if told
            else []
        )
        said.append("Each total adds the trading loss, the rise in expected credit loss and the operational loss.")
        return Brief(
            chart.title,
            tuple(said),
            (replace(chart, title="Loss in each scenario, by risk"),),
            (replace(table.where(np.arange(min(len(table), 15))), title="Scenario losses"),),
        )

    @staticmethod
    def lean(settings: FirmSettings) -> FirmSettings:
        return settings.changed(copulas=settings.copulas[:1], lines={}, income={})


KEY_FIGURES = FirmFigures
