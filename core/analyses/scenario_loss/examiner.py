"""How a review examines the scenarios of a book."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from core.analyses.scenario_loss.settings import ScenarioLossSettings
from core.analyses.shared.book_models import BookModels
from core.base.errors import InputError
from core.base.formatting import counted, number
from core.base.parts import Part
from core.base.progress import Progress
from core.base.result import Column, Result, Table
from core.copulas import COPULAS
from core.scenarios.sampling import usual_count
from core.validation.challengers import Challenger, Headline, Variant, parameters_of, tornado
from core.validation.checks import Measure
from core.validation.examiner import Examiner

_RIVALS = (Part("gaussian"), Part("student", nu=4.0))
_MOST_SIMULATIONS = 50_000
_SCENARIO = Column("scenario", "Scenario", "text")
_RECORD = (
    _SCENARIO,
    Column("seen", "Observed", "count", "The number of past periods with as large a loss. They do not overlap."),
    Column("expected", "Expected", digits=2),
    Column("p_value", "p-value", "p_value"),
)
_SEVERITY = (
    Column("horizon", "Horizon (rows)", "count"),
    Column("scenario", "Worst scenario", "text", "The scenario that loses most over this horizon."),
    Column("loss", "Its loss", "amount", "What the book loses in that scenario."),
    Column(
        "past",
        "Worst past loss",
        "amount",
        "The most that today's book would have lost in the past, over the same horizon.",
    ),
)


class ScenarioExaminer(Examiner[ScenarioLossSettings]):
    """The headline is the return period of the largest loss that has one."""

    checks = ("warnings", "severity", "rarity", "simulation", "backtest")

    @property
    def result(self) -> Result:
        return self.subject.changed(reverse=None, regime=None).run(self.context)

    def _losses(self) -> list[dict[str, Any]]:
        """The largest first."""
        if not (rows := [row for row in self.result.tables["losses"].rows() if row["loss"] is not None]):
            raise InputError("No scenario has a loss.")
        return sorted(rows, key=lambda row: -row["loss"])

    def _rated(self) -> list[dict[str, Any]]:
        """Those that lose, and no more rarely than the record can tell."""
        most = self.result.parts["most_years"]
        if not (rows := [row for row in self._losses() if row["loss"] > 0 and (row["years"] or math.inf) <= most]):
            raise InputError("No scenario has a loss with a return period that the data can support.")
        return rows

    def headline(self, result: Result) -> Headline:
        row = self._rated()[0]
        return Headline(f"return period of {row['scenario']}", row["years"], row["years_se"] or 0.0)

    def check_severity(self) -> Measure:
        models: BookModels = self.fitted()
        rows: list[dict[str, Any]] = []
        for row in {row["horizon"]: row for row in self._losses()[::-1]}.values():
            if len(past := models.past(row["horizon"], self.context).losses):
                rows.append(row | {"past": float(past.max())})
        if not (rows := [row for row in rows if row["past"] > 0]):
            raise InputError("The book has no past loss over the scenarios' horizons.")
        best = max(rows, key=lambda row: row["loss"] / row["past"])
        detail = (
            f"The scenario {best['scenario']} loses {number(best['loss'])}, and the worst past period of that length "
            f"({counted(best['horizon'], 'row')}) would lose {number(best['past'])}."
        )
        table = Table.from_rows("The scenarios against the data", _SEVERITY, rows)
        return Measure(max(1.0 - best["loss"] / best["past"], 0.0), detail, table)

    def check_rarity(self) -> Measure:
        """The loss stays as it is, so that only the model of how often it comes is challenged."""
        row, models = self._rated()[0], self.fitted()
        count = min(self.settings.scenarios or usual_count(models.book.valued), _MOST_SIMULATIONS)

        def challenger(title: str, words: str, **changes: Any) -> Challenger:
            def years(progress: Progress) -> float:
                work = replace(self.context, progress=progress)
                frequency = replace(models, **changes).frequency(row["horizon"], count, self.settings.seed, work)
                return float(frequency.years(row["loss"])[0])

            return title, Variant(years, words)

        found = [
            challenger(COPULAS.title(part), ", ".join(filter(None, (parameters_of(part), "ρ fitted"))), copula=part)
            for part in (_RIVALS if len(models.factors) > 1 else ())
            if part != models.copula
        ]
        if models.margin != Part("student"):
            found.append(challenger("Margins: Student", "fitted to each factor", margin=Part("student"), margins={}))
        return tornado(self.headline(self.result), found, self.context.progress, as_factor=True)

    def check_backtest(self) -> Measure:
        """Periods that overlap share their moves, so the count takes every n-th window for a horizon of n rows."""
        models: BookModels = self.fitted()
        rows: list[dict[str, Any]] = []
        for row in self._rated():
            past = models.past(row["horizon"], self.context).losses[:: row["horizon"]]
            seen, expected = (
                int(np.sum(past >= row["loss"])),
                len(past) * row["horizon"] / models.per_row / row["years"],
            )
            below, above = special.pdtr(seen, expected), special.pdtrc(seen - 1, expected) if seen else 1.0
            rows.append(row | {"seen": seen, "expected": expected, "p_value": min(2.0 * float(min(below, above)), 1.0)})
        worst = min(rows, key=lambda row: row["p_value"])
        detail = (
            f"A loss as large as that of {worst['scenario']} occurred {counted(worst['seen'], 'time')} "
            f"in the data, with {number(worst['expected'], 2)} expected."
        )
        table = Table.from_rows("The return periods against the data", _RECORD, rows)
        return Measure(min(worst["p_value"] * len(rows), 1.0), detail, table)


EXAMINER = ScenarioExaminer
