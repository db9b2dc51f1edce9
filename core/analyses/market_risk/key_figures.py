"""Market risk for the overview and a committee: the first portfolio at the highest level."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from msgspec.structs import replace

from core.analyses.market_risk.settings import MarketRiskSettings
from core.analyses.market_risk.tables import part_of
from core.base.formatting import level, percent
from core.books.paths import TOTAL, parent_of
from core.study.key_figures import Brief, KeyFigure, KeyFigures, LimitUse, extract, first_row


class MarketFigures(KeyFigures[MarketRiskSettings]):
    basis = (
        "Market risk revalues today's positions under past or simulated market moves. It assumes that nothing is "
        "traded within the horizon, and it knows no move unlike those of its window."
    )

    @cached_property
    def _row(self) -> dict[str, Any]:
        table = self.tables["model_risk"]
        return first_row(part_of(table, table["portfolio"][0], table["level"].max()))

    @property
    def _words(self) -> dict[str, str]:
        return dict(self.result.parts["words"])

    @property
    def currency(self) -> str:
        return self._words["currency"]

    @property
    def date(self) -> str:
        window = self.tables.get("window")
        return self._words.get("date") or (str(window["last_date"][0]) if window else "")

    def _label(self, name: str) -> str:
        return f"{level(self._row['level'])} {self._words['period']} {name}"

    def figures(self) -> list[KeyFigure]:
        basis = f"{self._row['level']} {self.settings.horizon}"
        return [
            KeyFigure(f"{key} {basis}", self._label(name), self._row[key])
            for key, name in (("var", "VaR"), ("es", "ES"))
        ]

    def limits(self) -> list[LimitUse]:
        desks = self.tables.get("desks")
        rows = desks.where(np.isfinite(desks["limit"])).rows() if desks else []
        names = ("the whole book" if row["desk"] == TOTAL else row["desk"] for row in rows)
        return [
            LimitUse(f"VaR of {name}", row["stand_alone_var"], row["limit"])
            for name, row in zip(names, rows, strict=True)
            if row["stand_alone_var"] is not None
        ]

    def brief(self) -> Brief:
        row, words, money = self._row, self._words, self.money
        when = f" On {self.date}, the" if words.get("date") else " The"
        said = [f"{when} {self._label('VaR')} is {money.amount(row['var'])}.".strip()]
        if math.isfinite(row["es"]):
            said.append(f"When the loss is larger than that, it is {money.amount(row['es'])} on average (the ES).")
        window = f", over {words['window']}" if words.get("window") else ""
        said.append(f"It comes from the model {words['model']}{window}.")
        if row.get("methods", row["plausible"]) > 1:
            low, high = row.get("all_low", row["low"]), row.get("all_high", row["high"])
            said.append(f"Other plausible models put the VaR between {money.amount(low)} and {money.amount(high)}.")
        parts, key = part_of(self.tables["contributions"], row["portfolio"], row["level"]), "variable"
        if "desks" in self.result.charts:
            desks = self.tables["desks"]
            top = np.array([parent_of(name) == TOTAL for name in desks["desk"].tolist()])
            parts, key = desks.where(top & (desks["level"] == row["level"])), "desk"
        heading = f"{self.name}: {money.amount(row['var'])}"
        if len(parts) > 1 and row["var"] > 0 and parts["var"].max() <= row["var"]:
            at = int(np.argmax(parts["var"]))
            heading += f", {percent(float(parts['var'][at]) / row['var'], 2)} of it from {parts[key][at]}"
        shown = (
            "desks" if key == "desk" else "contributions",
            f"loss:{row['portfolio']}:{row['model']}/{row['margin']}",
        )
        charts = [self.result.charts[each] for each in shown if each in self.result.charts]
        titled = (
            replace(each, title=f"Losses under the model: {each.title}") if each.title == words["model"] else each
            for each in charts
        )
        return Brief(
            heading,
            tuple(said),
            tuple(titled),
            (
                extract(
                    parts,
                    f"VaR by {'desk' if key == 'desk' else 'position'}",
                    key,
                    "stand_alone_var",
                    "var",
                    "es",
                    largest="var",
                ),
            ),
        )

    @staticmethod
    def lean(settings: MarketRiskSettings) -> MarketRiskSettings:
        return settings.changed(trades=None, typed_trades=(), previous=None, uncertainty=False)


KEY_FIGURES = MarketFigures
