"""The examiner of operational risk."""

from functools import cached_property
from typing import Any

from core.analyses.operational.challengers import SeverityChallenger, challenger_severities
from core.analyses.operational.settings import TOTAL, OperationalSettings
from core.base.errors import InputError
from core.base.formatting import level
from core.base.parts import Part
from core.base.result import Column, Result, Table
from core.copulas import build_copula
from core.operational.cross_checks import panjer_var, simulated_var
from core.operational.severity_fit import adequacy
from core.risk.distribution import Risk
from core.validation.challengers import Challenger, Headline, copula_challengers
from core.validation.checks import Measure
from core.validation.examiner import Examiner, risk_of
from core.validation.subjects import Subject

_SEVERITY_TESTS = (
    Column("cell", "Cell", "text"),
    Column("losses", "Losses", "count", "The number of recorded losses that the severity is fitted to."),
    Column("margins", "Anderson–Darling", "p_value", "The p-value of the Anderson–Darling test of the severity."),
    Column("tails", "Upper tail", "p_value", "The p-value of the same test, weighted to the upper tail."),
)


class OperationalExaminer(Examiner[OperationalSettings]):
    """The headline is the total VaR at the highest level."""

    checks = ("warnings", "margins", "tails", "sensitivity", "simulation", "second_method")

    def _lean(self) -> Subject[OperationalSettings]:
        return self.subject.changed(compare=False, cross_checks=False, rank=False, bootstrap=0)

    @property
    def result(self) -> Result:
        return self._lean().run(self.context)

    def _rows(self, result: Result, table: str) -> list[dict[str, Any]]:
        return [row for row in result.tables[table].rows() if row["level"] == max(self.settings.levels)]

    def headline(self, result: Result) -> Headline:
        risk = next(risk_of(row) for row in self._rows(result, "risk") if row["cell"] == TOTAL)
        return Headline(f"{level(risk.level)} VaR", risk.var, risk.var_se)

    def risks(self, levels: tuple[float, ...]) -> tuple[str, list[Risk]]:
        rows = self._lean().changed(levels=levels).run(self.context).tables["risk"].rows()
        return "operational", [risk_of(row) for row in rows if row["cell"] == TOTAL]

    def contributions(self) -> tuple[str, dict[str, tuple[float, float]]]:
        if "allocation" not in self.result.tables:
            return super().contributions()
        rows = self._rows(self.result, "allocation")
        return self.headline(self.result).label, {row["cell"]: (row["var"], row["var_se"] or 0.0) for row in rows}

    def challengers(self) -> list[Challenger]:
        lean, settings, names = self._lean(), self.settings, [fit.name for fit in self.fitted().fits]
        found: list[Challenger] = []
        if len(names) > 1 and settings.dependence in ("totals", "frequencies"):
            own = build_copula(Part.read(next(iter(self.result.parts["copulas"].values()))), names)
            found += [
                (name, self.variant(lean, copula=part, count_correlation=None))
                for name, part in copula_challengers(own, names)
            ]
        elif len(names) > 1:
            gaussian = {"dependence": "totals", "copula": Part("gaussian", rho=0.3), "count_correlation": None}
            found.append(("Gaussian, ρ = 0.3", self.variant(lean, **gaussian)))
        return found + [
            (
                rival.title,
                self.variant(lean, rival.parameters, **settings.with_cells(rival.cells, severity=rival.family)),
            )
            for rival in self._other_severities
        ]

    @cached_property
    def _other_severities(self) -> list[SeverityChallenger]:
        return challenger_severities(
            self.fitted().fits, max(self.settings.levels), self.context.progress.part(0.0, 0.0)
        )

    def rejected(self) -> dict[str, str]:
        return {rival.title: rival.objection for rival in self._other_severities if rival.objection}

    def _severity_test(self, key: str) -> Measure:
        rows = []
        for fit, _ in self.context.progress.each([fit for fit in self.fitted().fits if fit.from_amounts]):
            test = adequacy(fit.severity, fit.evidence.amounts, fit.evidence.threshold)
            rows.append(
                {"cell": fit.name, "losses": len(fit.evidence.amounts), "margins": test.ad_p, "tails": test.upper_ad_p}
            )
        tested = [row for row in rows if row[key] >= 0]
        if not tested:
            raise InputError("No severity is a distribution fitted to recorded losses.")
        worst = min(tested, key=lambda row: row[key])
        where = "largest losses" if key == "tails" else "recorded losses"
        table = Table.from_rows("Tests of the severities", _SEVERITY_TESTS, rows)
        return Measure(
            min(worst[key] * len(tested), 1.0),
            f"The severity distribution fits the {where} worst in the cell {worst['cell']}.",
            table,
        )

    def check_margins(self) -> Measure:
        return self._severity_test("margins")

    def check_tails(self) -> Measure:
        return self._severity_test("tails")

    def check_second_method(self) -> Measure:
        """On the largest cell: Panjer's recursion shares nothing with the Fourier transform."""
        row = max((row for row in self._rows(self.result, "risk") if row["cell"] != TOTAL), key=lambda row: row["var"])
        cell = next(fit.cell for fit in self.fitted().fits if fit.name == row["cell"])
        level, progress = row["level"], self.context.progress
        # A cap on relief changes the reported figure, but is no part of what the two methods compute.
        insured = self._rows(self.result, "insurance") if cell.limit else []
        var = next((each["uncapped_var"] for each in insured if each["cell"] == row["cell"]), row["var"])
        figure = Headline(f"VaR of {row['cell']}", var)
        if cell.is_compound:
            return self.against(figure, "Panjer's recursion", panjer_var(cell, level, var, progress)[0])
        drawn = simulated_var(cell, level, max(self.settings.scenarios, 1_000_000), self.settings.seed, progress)
        return self.against(figure, "a simulation of every loss", drawn[0])


EXAMINER = OperationalExaminer
