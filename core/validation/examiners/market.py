"""Examiners of market risk and of its backtest."""

from functools import cached_property
from typing import Any

from core.analyses.backtest import following
from core.analyses.market.backtest_settings import BacktestSettings
from core.analyses.market.grid import Cell, Grid
from core.analyses.market.holdings import market_moves
from core.analyses.market.presenting import part_of
from core.analyses.market.settings import MarketRiskSettings
from core.data.sample import Sample
from core.errors import InputError
from core.formatting import level
from core.margins import MARGINS
from core.parts import Part
from core.result import Result
from core.simulation.risk import Risk
from core.validation.challenging import Challenger, Headline, copula_challengers, ruled_out
from core.validation.checks import Measure
from core.validation.examiners.base import Examiner, SeriesExaminer, risk_of
from core.validation.subjects import Subject


def _top_row(result: Result) -> dict[str, Any]:
    """The first portfolio at the highest level, as in the headline."""
    table = result.tables["model_risk"]
    return part_of(table, table["portfolio"][0], table["level"].max()).rows()[0]


class RiskExaminer(SeriesExaminer[MarketRiskSettings]):
    """It examines the model in detail, on the first portfolio."""

    checks = (
        "gaps", "warnings", "serial", "margins", "tails", "copula", "joint_tails", "estimators",
        "stable_dependence", "stable_scale", "sensitivity", "simulation", "second_method", "backtest",
    )  # fmt: skip

    @property
    def result(self) -> Result:
        return self.subject.changed(uncertainty=False).run(self.context)

    @cached_property
    def observed(self) -> Sample:
        if self.settings.data is None:
            raise InputError("The analysis uses no data.")
        return market_moves(self.settings, self.context.dataset(self.settings.data))

    def cell(self) -> Cell:
        grid: Grid = self.fitted()
        row = _top_row(self.result)
        return next(cell for cell in grid.cells if cell.key == f"{row['model']}/{row['margin']}")

    def copula(self) -> Part:
        return next(part for part in self.settings.copulas if part.label == self.cell().label)

    def margin_parts(self) -> dict[str, Part]:
        return dict(zip(self.fitted().variables, self.cell().margins.parts, strict=True))

    def alone(self) -> Subject[MarketRiskSettings]:
        """That model and portfolio with nothing beside them."""
        row, parts = _top_row(self.result), self.margin_parts()
        book, common = self.settings.books()[row["portfolio"]], next(iter(parts.values()))
        return self.subject.changed(
            copulas=[self.copula()], margin=common, margins={k: part for k, part in parts.items() if part != common},
            other_margins=[], positions=book.positions, gamma=book.gamma, portfolios={}, levels=[row["level"]],
            uncertainty=False, references=False, detail=None,
        )  # fmt: skip

    def headline(self, result: Result) -> Headline:
        risk = risk_of(_top_row(result))
        return Headline(f"{level(risk.level)} VaR", risk.var, risk.var_se)

    def challengers(self) -> list[Challenger]:
        alone, variables = self.alone(), self.fitted().variables
        found = [
            (name, self.variant(alone, copulas=[part]))
            for name, part in copula_challengers(self.cell().copula, variables)
        ]
        others = (
            []
            if self.settings.data is None
            else [key for key in ("gpd_tails", "student") if key != self.cell().margins.label]
        )
        return found + [
            (f"Margins: {MARGINS[key].title}", self.variant(alone, margin=key, margins={})) for key in others
        ]

    def rejected(self) -> set[str]:
        if self.settings.data is None:
            return set()
        own = self.cell().copula
        return ruled_out(
            own, list(copula_challengers(own, self.sample.variables)), self.sample.values, self.context.progress
        )

    def risks(self, levels: tuple[float, ...]) -> tuple[str, list[Risk]]:
        result = self.alone().changed(levels=levels).run(self.context)
        return self.result.parts["words"]["model"], [risk_of(row) for row in result.tables["risk"].rows()]

    def contributions(self) -> tuple[str, dict[str, tuple[float, float]]]:
        top = _top_row(self.result)
        rows = part_of(self.result.tables["contributions"], top["portfolio"], top["level"]).rows()
        return f"{level(top['level'])} VaR", {row["variable"]: (row["var"], row["var_se"]) for row in rows}

    def check_second_method(self) -> Measure:
        _ = self.observed
        result = self.alone().changed(references=True).run(self.context)
        figures = {row["model"]: row["var"] for row in result.tables["risk"].rows()}
        key = "filtered_historical" if self.settings.filter else "historical" if figures["historical"] else "gpd"
        method = "a GPD tail of the past losses" if key == "gpd" else f"{key.replace('_', ' ')} simulation"
        return self.against(self.headline(result), method, figures[key])

    def check_backtest(self) -> Measure:
        """At 99% at most, since a sample shows too few exceptions beyond; and with eight refits, to stay quick."""
        _ = self.observed
        alone = self.alone().settings
        replay = following(alone, next(iter(alone.books().values())), self.context.dataset(alone.data))
        window = min(replay.window, len(self.observed) // 2)
        days = min(replay.days or len(self.observed), len(self.observed) - window)
        if days < 100:
            raise InputError("There are too few rows to replay.")
        replay = replay.changed(window=window, days=days, levels=[min(alone.levels[0], 0.99)], refit=max(days // 8, 20))
        return _coverage(Subject("", "backtest", replay).run(self.context))


class BacktestExaminer(Examiner[BacktestSettings]):
    checks = ("warnings", "backtest")

    def check_backtest(self) -> Measure:
        return _coverage(self.result)


def _coverage(result: Result) -> Measure:
    """Of the model that ranks first: the number of its exceptions and their clustering, together."""
    row = result.tables["tests"].rows()[0]
    detail = f"{row['title']}: {row['exceptions']} exceptions in {row['days']:,} days, {row['expected']:.1f} expected."
    return Measure(
        row["conditional_p"], detail, result.tables["tests"], result.charts[f"{row['model']}:{row['level']}"]
    )
