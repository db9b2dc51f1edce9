"""The examiner of credit risk."""

from dataclasses import replace
from typing import Any

import numpy as np

from core.analyses.credit.evaluate import Run
from core.analyses.credit.fit import set_up
from core.analyses.credit.settings import CreditSettings
from core.base.arrays import Array
from core.base.errors import InputError
from core.base.formatting import level, percent
from core.base.parts import Parameter, Part
from core.base.progress import Progress
from core.base.result import Result
from core.credit.book import Book
from core.credit.counts import read_counts
from core.credit.models.base import MODELS
from core.credit.simulated import Simulated
from core.risk.distribution import Risk
from core.study.context import Context
from core.validation.challengers import Challenger, Headline, Variant, tornado, values_text
from core.validation.checks import Measure
from core.validation.default_counts import count_test, grade_table
from core.validation.examiner import Examiner

_RIVALS = (Part("gaussian"), Part("student", nu=6.0), Part("clayton"))
_SHIFT = 0.1
_WITHIN = Parameter("rho", "Correlation ρ", "Within a sector.")


def simulated_risk(settings: CreditSettings, context: Context) -> Risk:
    """The main copula's at the highest level, with every obligor's own risk drawn."""
    run = Run(settings.changed(method="simulation"), set_up(settings, context), context)
    return run.summary(run.book, run.main, run.plan, context.progress).risks[-1]


class CreditExaminer(Examiner[CreditSettings]):
    """It examines the main copula at the highest level."""

    checks = ("warnings", "sensitivity", "simulation", "second_method", "backtest")

    @property
    def result(self) -> Result:
        lean = {"copulas": [self.settings.main_part], "stresses": {}, "frontier": False, "deals": ()}
        return self.subject.changed(**lean).run(self.context)

    def run(self) -> Run:
        return Run(self.settings, self.fitted(), self.context)

    def _rows(self, result: Result, table: str) -> list[dict[str, Any]]:
        return [row for row in result.tables[table].rows() if row["level"] == max(self.settings.levels)]

    def headline(self, result: Result) -> Headline:
        row = self._rows(result, "risk")[0]
        return Headline(f"{level(row['level'])} VaR", row["var"], row["var_se"])

    def risks(self, levels: tuple[float, ...]) -> tuple[str, list[Risk]]:
        run = Run(self.settings.changed(levels=levels), self.fitted(), self.context)
        return run.title, list(run.summary(run.book, run.main, run.plan, self.context.progress).risks)

    def contributions(self) -> tuple[str, dict[str, tuple[float, float]]]:
        """Of loans, ratings and sectors alike; where a name is shared, the sector has it."""
        tables = self.result.tables
        found = {row.get("name") or str(row["row"]): (row["var"], row["var_se"]) for row in tables["loans"].rows()}
        for table, key in (("ratings", "rating"), ("sectors", "sector")):
            found |= (
                {row[key]: (row["var"], row["var_se"]) for row in self._rows(self.result, table)}
                if table in tables
                else {}
            )
        return self.headline(self.result).label, found

    def _figure(self, run: Run, book: Book, part: Part, matrix: Array) -> Variant:
        def var(progress: Progress) -> float:
            return run.summary(book, run.model(part, matrix), run.plan, progress).risks[-1].var

        within = [{"rho": rho} for rho in np.diag(matrix).tolist()]
        words = [values_text(MODELS[part.family].parameters, [part.values]), values_text([_WITHIN], within)]
        words += [f"mean PD = {percent(float(book.pd.mean()))}"] * (book is not run.book)
        return Variant(var, ", ".join(filter(None, words)))

    def check_sensitivity(self) -> Measure:
        run = self.run()
        book, main, matrix = run.book, self.settings.main_part, run.setup.correlation
        found: list[Challenger] = [
            (MODELS.title(part), self._figure(run, book, part, matrix))
            for part in _RIVALS
            if part.family != main.family
        ]
        for factor in (1.0 + _SHIFT, 1.0 - _SHIFT):
            # A whole matrix scaled by one number stays valid, as long as no correlation passes 1.
            scaled = matrix * min(factor, 1.0 / max(float(matrix.max()), 1e-9))
            found.append((f"Correlations × {factor:g}", self._figure(run, book, main, scaled)))
            found.append(
                (
                    f"PDs × {factor:g}",
                    self._figure(run, replace(book, pd=np.minimum(book.pd * factor, 1.0)), main, matrix),
                )
            )
        return tornado(self.headline(self.result), found, self.context.progress)

    def check_second_method(self) -> Measure:
        if not MODELS[self.settings.main_part.family].is_copula:
            raise InputError("CreditRisk+ is computed exactly, and in one way only.")
        if self.result.tables["models"]["method"][0] != Simulated.title:
            return self.against(
                self.headline(self.result), "simulation", simulated_risk(self.settings, self.context).var
            )
        sampled = self.settings.importance_sampling
        other = self.settings.changed(
            importance_sampling=not sampled, seed=(self.settings.seed + 1) % 2**31, method="simulation"
        )
        # Plain simulation needs many more scenarios to see the tail.
        other = (
            other.changed(scenarios=min(max(other.scenarios, round(200 / (1.0 - max(other.levels)))), 2_000_000))
            if sampled
            else other
        )
        run = Run(other, self.fitted(), self.context)
        risk = run.summary(run.book, run.main, run.plan, self.context.progress).risks[-1]
        return self.against(
            self.headline(self.result), "plain simulation" if sampled else "importance sampling", risk.var
        )

    def check_backtest(self) -> Measure:
        """Each grade's mean PD, at its loans' mean correlation, against the yearly counts of the grade of that name."""
        if self.settings.default_counts is None:
            raise InputError("No yearly default counts are chosen in the analysis.")
        counts, run = read_counts(self.context.dataset(self.settings.default_counts).table)[0], self.run()
        book, rows = run.book, []
        within = np.diag(run.setup.correlation)[book.sector]
        grades = {name.casefold(): book.rating == code for code, name in enumerate(book.ratings)}
        for (column, name), _ in self.context.progress.each(list(enumerate(counts.groups))):
            if (loans := grades.get(name.casefold())) is not None and loans.any():
                own = counts.obligors[:, column], counts.defaults[:, column]
                rows.append(
                    {
                        "grade": name,
                        **count_test(*own, float(book.one_year_pd[loans].mean()), float(within[loans].mean()), 1),
                    }
                )
        if not rows:
            raise InputError("No group of the default counts is named like a rating of the book.")
        worst = min(rows, key=lambda row: row["p_value"])
        detail = (
            f"Grade {worst['grade']} had {worst['defaults']:,.0f} defaults, with {worst['expected']:,.1f} expected."
        )
        return Measure(min(worst["p_value"] * len(rows), 1.0), detail, grade_table(rows))


EXAMINER = CreditExaminer
