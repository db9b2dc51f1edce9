"""How a review examines market risk."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from core.analyses.backtest.edits import following
from core.analyses.backtest.examiner import coverage_test
from core.analyses.market_risk.fit import Cell, Grid
from core.analyses.market_risk.settings import MarketRiskSettings
from core.analyses.market_risk.tables import part_of
from core.base.errors import InputError
from core.base.formatting import counted, level
from core.base.parts import Part
from core.base.progress import Progress
from core.base.result import Result
from core.copulas import Copula
from core.copulas.dcc import DCC
from core.copulas.delegating import Delegating
from core.copulas.elliptical import Gaussian
from core.copulas.vines.vine import Vine
from core.data.sample import Sample
from core.dependence.ranks import kendall_matrix
from core.joint.fitting import fit_margins
from core.margins import MARGINS
from core.market.references import REFERENCES
from core.numerics.correlation import nearest_correlation
from core.risk.distribution import Risk
from core.validation.challengers import Challenger, Headline, copula_challengers, ruled_out, values_text
from core.validation.checks import Measure
from core.validation.examiner import SeriesExaminer, risk_of
from core.validation.subjects import Subject


def _top_row(result: Result) -> dict[str, Any]:
    """The first portfolio at the highest level, as in the headline."""
    table = result.tables["model_risk"]
    return part_of(table, table["portfolio"][0], table["level"].max()).rows()[0]


class RiskExaminer(SeriesExaminer[MarketRiskSettings]):
    """It examines the headline model, on the first portfolio."""

    checks = (
        "gaps", "warnings", "serial", "margins", "tails", "copula", "joint_tails", "estimators",
        "stable_dependence", "stable_scale", "sensitivity", "simulation", "second_method", "backtest",
    )  # fmt: skip

    @property
    def result(self) -> Result:
        return self.subject.changed(uncertainty=False).run(self.context)

    @cached_property
    def observed(self) -> Sample:
        grid: Grid = self.fitted()
        if grid.sample is None:
            raise InputError("The analysis uses no data.")
        return grid.sample

    @property
    def _method(self) -> str | None:
        """The headline's, if it needs no copula."""
        row = _top_row(self.result)
        return None if row["margin"] else str(row["model"])

    def cell(self) -> Cell:
        grid: Grid = self.fitted()
        row = _top_row(self.result)
        if self._method:
            raise InputError("The headline model has no copula and no margins.")
        return next(cell for cell in grid.cells if cell.key == f"{row['model']}/{row['margin']}")

    def copula(self) -> Part:
        label = self.cell().label
        return next(part for part in self.settings.copulas_for(self.fitted().variables) if part.label == label)

    def margin_parts(self) -> dict[str, Part]:
        return dict(zip(self.fitted().variables, self.cell().margins.parts, strict=True))

    def alone(self) -> Subject[MarketRiskSettings]:
        """That model and portfolio with nothing beside them."""
        row = _top_row(self.result)
        model: dict[str, Any] = {"copulas": [], "detail": self._method}
        if not self._method:
            parts = self.margin_parts()
            common = next(iter(parts.values()))
            own = {name: part for name, part in parts.items() if part != common}
            model = {"copulas": [self.copula()], "detail": None, "margin": common, "margins": own}
        book = self.settings.books()[row["portfolio"]]
        return self.subject.changed(
            **model, other_margins=[], positions=book.positions, gamma=book.gamma, portfolios={}, levels=[row["level"]],
            uncertainty=False, references=False, trades=None, typed_trades=(), previous=None,
        )  # fmt: skip

    def headline(self, result: Result) -> Headline:
        risk = risk_of(_top_row(result))
        return Headline(f"{level(risk.level)} VaR", risk.var, risk.var_se)

    def challengers(self) -> Sequence[Challenger]:
        alone, variables = self.alone(), self.fitted().variables
        if self._method:
            rows = len(self.observed)
            windows = [
                (f"A window of the last {count:,} moves", {"rows": count}) for count in (max(rows // 2, 250), 2 * rows)
            ]
            fixed = alone.settings.estimation.is_fixed  # the newest days of a stressed window deserve no more weight
            methods = [key for key in ("historical", "normal", *["ewma"] * (not fixed)) if key != self._method]
            words = dict.fromkeys(methods, counted(rows, "move")) | {"ewma": f"decay = {alone.settings.decay:g}"}
            return [
                *((REFERENCES[key], self.variant(alone, words[key], detail=key)) for key in methods),
                *((name, self.variant(alone, estimation=each)) for name, each in windows if not fixed),
            ]
        found = [
            (name, self.variant(alone, copulas=[part])) for name, part in _challengers(self.cell().copula, variables)
        ]
        others = (
            []
            if not self.settings.has_data
            else [key for key in ("gpd_tails", "student") if key != self.cell().margins.label]
        )
        return found + [
            (f"Margins: {MARGINS[key].title}", self.variant(alone, self._margin_values(key), margin=key, margins={}))
            for key in others
        ]

    def _margin_values(self, key: str) -> str:
        """The range over the variables of the parameters that shape the tails."""
        try:
            fits = fit_margins(Part(key), {}, self.sample.variables, self.sample, self.context)
        except InputError:  # the challenger itself gives the reason
            return ""
        shapes = [each for each in MARGINS[key].parameters if each.key == "nu" or "xi" in each.key]
        return values_text(shapes, [fit.margin.values() for fit in fits])

    def rejected(self) -> set[str]:
        if self._method or not self.settings.has_data:
            return set()
        own = self.cell().copula
        own = own.inner if isinstance(own, DCC) else own
        return ruled_out(own, list(_challengers(own, self.sample.variables)), self.sample.values, self.context.progress)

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
        key = "gpd" if key == self._method else key
        method = "a GPD tail of the past losses" if key == "gpd" else f"{key.replace('_', ' ')} simulation"
        return self.against(self.headline(result), method, figures[key])

    def check_backtest(self) -> Measure:
        """At 99% at most, since a sample shows too few exceptions beyond; and with eight refits, to stay quick."""
        _ = self.observed
        alone = self.alone().settings
        if alone.estimation.worst:
            raise InputError("A VaR from the worst past window is meant to be too high, and is no forecast.")
        replay = following(alone, next(iter(alone.books().values())), self.context.study.dataset_of(alone))
        rows = len(self.fitted().basis.history)
        window = min(replay.window, rows // 2)
        days = min(replay.days or rows, rows - window)
        if days < 100:
            raise InputError("There are too few rows to replay.")
        replay = replay.changed(
            window=window, expanding=False, days=days, levels=[min(alone.levels[0], 0.99)], refit=max(days // 8, 20)
        )
        return coverage_test(Subject("", "backtest", replay).run(self.context))


def _challengers(copula: Copula, variables: Sequence[str]) -> list[tuple[str, Part]]:
    """Those of a moving correlation start from today's matrix, and those of a vine from each pair's own τ."""
    if not isinstance(copula, Vine) or copula.dimension == 2:
        return list(copula_challengers(copula.inner if isinstance(copula, Delegating) else copula, variables))
    rho = nearest_correlation(np.sin(np.pi / 2.0 * kendall_matrix(copula.whole.reference[:4096], Progress())))
    plain = Gaussian(copula.dimension, rho=rho)
    found = [
        (title + ", Gaussian" * title.startswith("τ"), part) for title, part in copula_challengers(plain, variables)
    ]
    return [(plain.title, plain.part()), *found]


EXAMINER = RiskExaminer
