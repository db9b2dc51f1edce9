"""The settings of a `firm_capital` analysis."""

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Annotated, Any

from core.base.errors import InputError, located
from core.base.links import Link
from core.base.parts import Part, check_labels
from core.base.settings import Setting, Settings
from core.copulas import check_copula
from core.margins import MARGINS
from core.study.settings import AnalysisSettings, Levels, Scenarios, Seed

SOURCES = {"market_risk": "market", "credit": "credit", "operational": "operational"}
"""The kinds that have a loss distribution, and the sort of risk that each measures."""
SUM, VARIANCE_COVARIANCE, INDEPENDENCE = "sum", "variance_covariance", "independence"
REST = "*"
MOST_RISKS, MOST_LEVELS, MOST_DRAWS = 100, 6, 400_000_000
Matrix = tuple[tuple[float, ...], ...]


class RiskSource(Settings, frozen=True):
    """Every default is `None`, so that a new setting moves no fingerprint."""

    analysis: Annotated[
        str | None, Setting("Analysis", "A market, credit or operational analysis of the study.", role="analysis")
    ] = None
    portfolio: Annotated[str | None, Setting("Portfolio", "Of a market analysis that has several.")] = None
    split_by: Annotated[
        str | None, Setting("Split by", "The grouping of the loans that is mapped to business lines.")
    ] = None
    margin: Annotated[Part | None, Setting("Distribution", "Of the loss in a year. A loss is positive.")] = None
    quantiles: Annotated[
        tuple[tuple[float, float], ...] | None,
        Setting("Quantiles", "Two or more levels, each with the loss that is not exceeded at that level."),
    ] = None
    data: Annotated[
        str | None, Setting("Data", "Equally likely losses that another system simulated.", role="dataset")
    ] = None
    variable: Annotated[str | None, Setting("Column", "The column of the simulated losses.")] = None
    gains: Annotated[bool | None, Setting("Gains are positive", "The column holds profit and loss.")] = None
    periods: Annotated[
        int | None,
        Setting("Periods in a year", "The year's loss is the sum of this many independent periods.", 1, 10_000),
    ] = None
    scale: Annotated[
        float | None, Setting("Multiply by", "A factor on the whole loss, such as the root of time.", 1e-12, 1e12)
    ] = None
    currency: Annotated[str | None, Setting("Currency", "Of its losses, where the source names none.")] = None

    def check(self) -> None:
        given = [key for key in ("analysis", "margin", "quantiles", "data") if getattr(self, key) is not None]
        if len(given) != 1:
            extra = f", not {' and '.join(given)}" if given else ""
            raise InputError(f"A risk needs one of analysis, margin, quantiles and data{extra}.")
        owners = {"portfolio": "analysis", "split_by": "analysis", "variable": "data", "gains": "data"}
        for key, owner in owners.items():
            if getattr(self, key) is not None and owner not in given:
                raise InputError(f"{key} goes with {owner}, which this risk does not have.")
        if self.margin:
            MARGINS.check(self.margin)
        if self.quantiles is not None:
            _check_quantiles(sorted(self.quantiles))


def _check_quantiles(points: list[tuple[float, float]]) -> None:
    if len(points) < 2:
        raise InputError("quantiles needs at least two pairs of a level and a loss, as in [[0.5, 0], [0.999, 25e6]].")
    for level, _ in points:
        if not 0 < level < 1:
            raise InputError(f"The level of a quantile must be between 0 and 1, not {level:g}. Write 0.99 for 99%.")
    for (first, low), (second, high) in pairwise(points):
        if first == second:
            raise InputError(f"The level {first:g} is given twice.")
        if high < low:
            raise InputError(f"The loss at {second:g} is below that at {first:g}. A loss is positive.")


def _later(label: str, help: str, low: float = -math.inf, high: float = math.inf, **more: Any) -> Setting:
    return Setting(label, help, low, high, stage="evaluate", **more)


class FirmSettings(AnalysisSettings, frozen=True):
    risks: Annotated[dict[str, RiskSource], Setting("Risks", "What is added up.", ordered=True)] = {}
    currency: Annotated[
        str, Setting("Currency", "Of the total, own funds, income and typed losses. If left out, that of the risks.")
    ] = ""
    fx_rates: Annotated[
        dict[str, float],
        Setting("Exchange rates", "What one unit of each currency is worth in that of the total.", 1e-12, 1e12),
    ] = {}
    levels: Levels = (0.999,)
    correlation: Annotated[
        float | Matrix | None,
        _later("Correlations", "Between the risks: for the variance–covariance formula, and copulas that give none."),
    ] = None
    repaired_from: Annotated[Matrix | None, _later("Typed matrix", "What was typed, if the matrix is a repair.")] = None
    copulas: Annotated[
        tuple[Part, ...], _later("Copulas", "How the risks depend on each other. The first gives the firm's figure.")
    ] = (Part("gaussian"),)
    dependence: Annotated[
        float,
        _later(
            "Shift dependence",
            "The share of the way that every correlation moves: to 1 if positive, and to 0 if negative.",
            -1.0,
            1.0,
            percent=True,
        ),
    ] = 0.0
    own_funds: Annotated[float | None, _later("Own funds", "The capital that the firm has.", 0.0, 1e18)] = None
    lines: Annotated[
        dict[str, dict[str, str]],
        _later("Business lines", "For each risk, the line of each desk, group of loans or cell."),
    ] = {}
    income: Annotated[
        dict[str, float], _later("Income", "Of each line in a year, after costs and expected losses.", -1e18, 1e18)
    ] = {}
    scenarios: Scenarios = 1_000_000
    seed: Seed = 1

    @classmethod
    def _converted(cls, written: Mapping[str, Any]) -> dict[str, Any]:
        """Each risk is read on its own first, so that a fault in it is reported under its name."""
        for name, risk in risks.items() if isinstance(risks := written.get("risks"), Mapping) else ():
            if isinstance(risk, Mapping):
                with located(f"risks.{name}"):
                    RiskSource.read(risk)
        return super()._converted(written)

    def check(self) -> None:
        if self.data is not None:
            raise InputError("data belongs to a risk, as in risks.Pension = { data = …, variable = … }.")
        if len(self.risks) > MOST_RISKS:
            raise InputError(f"There are {len(self.risks):,} risks, and at most {MOST_RISKS} are allowed.")
        if not all(name.strip() for name in self.risks):
            raise InputError("A risk needs a name.")
        if any(line.strip().casefold() == "total" for own in self.lines.values() for line in own.values()):
            raise InputError('A business line cannot be called "Total": the table has a row of that name.')
        if not 1 <= len(self.levels) <= MOST_LEVELS:
            raise InputError(f"levels needs from 1 to {MOST_LEVELS} levels.")
        if not self.copulas:
            raise InputError("Choose at least one copula.")
        check_labels(self.copulas)
        for part in self.copulas:
            check_copula(part)
            if part.label in (SUM, VARIANCE_COVARIANCE) or (part.label == INDEPENDENCE != part.family):
                raise InputError(f'A copula cannot be called "{part.label}": the result has a row of that name.')
        if len(self.risks) * self.scenarios > MOST_DRAWS:
            raise InputError(f"Risks × scenarios may be at most {MOST_DRAWS:,}.")

    @property
    def ordered_levels(self) -> tuple[float, ...]:
        return tuple(sorted(set(self.levels)))

    @property
    def takes_library(self) -> bool:
        return any(risk.analysis for risk in self.risks.values())

    def named_entries(self, kinds: Mapping[str, str]) -> Iterator[Link]:
        """A Scenarios page says how a scenario's moves are filled in, so that the two pages agree."""
        yield from super().named_entries(kinds)
        if any(kinds.get(risk.analysis or "") == "market_risk" for risk in self.risks.values()):
            yield from (Link("library", "analysis", name) for name, key in kinds.items() if key == "scenario_loss")

    def with_risk(self, name: str, **changes: Any) -> dict[str, Any]:
        """The change to `risks` that gives one of them new values, as a remedy or an editor needs it."""
        risks = {**self.risks, name: self.risks[name].changed(**changes)}
        return {"risks": {key: risk.written() for key, risk in risks.items()}}
