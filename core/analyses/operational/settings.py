"""The settings of an `operational` analysis, and of each of its cells."""

import datetime
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Annotated, Any

from core.base.errors import InputError, located
from core.base.parts import Part
from core.base.settings import Setting, Settings
from core.copulas import check_copula
from core.data.roles import check_roles
from core.operational.events import MOST_CELLS, ROLES, same_cell
from core.operational.experts import Answer
from core.operational.frequencies import FREQUENCIES
from core.operational.severities import SEVERITIES
from core.study.settings import USUAL_INTERVAL, AnalysisSettings, IntervalLevel, Levels, Seed

TOTAL = "Total"
LARGEST_AMOUNT = 1e30
FIRST_WEIGHT, MOST_WEIGHT = 10.0, 10_000.0
BASEL_RELIEF_CAP = 0.2
DEPENDENCES = (
    ("sum", "Basel sum"),
    ("independent", "Independent"),
    ("totals", "Copula on totals"),
    ("frequencies", "Copula on counts"),
    ("common_shock", "Common shocks"),
)
POOLS = (("own", "Its own losses"), ("type", "Its event type"), ("line", "Its business line"), ("all", "All losses"))


def _amount(label: str, help: str) -> Setting:
    return Setting(label, help, 0.0, LARGEST_AMOUNT)


def _later(*described: Any, **more: Any) -> Setting:
    """One that leaves the cells' fits as they are."""
    return replace(Setting(*described, **more), stage="evaluate")


class CellSettings(Settings, frozen=True):
    """What is left out follows the analysis."""

    frequency: Annotated[Part | None, Setting("Frequency", "The losses a year at or above the threshold.")] = None
    severity: Annotated[Part | None, Setting("Severity", "The size of one loss.")] = None
    answers: Annotated[
        tuple[Answer, ...], Setting("Expert estimates", "How often experts expect large losses. They set the severity.")
    ] = ()
    answer_weight: Annotated[
        float | None,
        Setting(
            "Weight",
            "The years of losses that the expert estimates are worth. Left out, they replace the recorded amounts.",
            0.0,
            MOST_WEIGHT,
            unit="years",
        ),
    ] = None
    pool: Annotated[
        str,
        Setting("Severity from", "The losses that the severity is fitted to. The frequency is its own.", choices=POOLS),
    ] = "own"
    threshold: Annotated[float | None, _amount("Threshold", "This cell's own collection threshold.")] = None
    cap: Annotated[float | None, _amount("Cap", "No single loss can be larger, before insurance.")] = None
    deductible: Annotated[float | None, _amount("Deductible", "Insurance pays the part of each loss above this.")] = (
        None
    )
    limit: Annotated[float | None, _amount("Cover limit", "The most that insurance pays for one loss.")] = None
    annual_limit: Annotated[float | None, _amount("Yearly limit", "The most that insurance pays in a year.")] = None
    haircut: Annotated[
        float | None,
        Setting(
            "Haircut",
            "The share of what insurance pays that is not counted, since payment may be uncertain or late.",
            0,
            1,
            True,
        ),
    ] = None
    hit: Annotated[
        float | None, Setting("Hit by shocks", "The chance that a common shock causes a loss here.", 0, 1, percent=True)
    ] = None

    def check(self) -> None:
        if self.frequency:
            FREQUENCIES.check(self.frequency)
        if self.severity:
            SEVERITIES.check(self.severity)
        if self.cap == 0:
            raise InputError("cap must be above 0. Leave it out for no cap.")

    @property
    def is_insured(self) -> bool:
        return (self.deductible, self.limit, self.annual_limit) != (None, None, None)


class OperationalSettings(AnalysisSettings, frozen=True):
    columns: Annotated[
        dict[str, str], Setting("Columns", "Which columns hold the date, the amount and the cell.", by_role=True)
    ] = {}
    threshold: Annotated[float, _amount("Threshold", "Losses were recorded only from this amount upwards.")] = 0.0
    unrecorded: Annotated[
        bool, Setting("Add the unrecorded losses", "Count the losses under the threshold that the severity implies.")
    ] = True
    start: Annotated[
        datetime.date | None, Setting("Observed from", "Left out, 1 January of the first loss's year.")
    ] = None
    end: Annotated[datetime.date | None, Setting("Observed to", "Left out, 31 December of the last loss's year.")] = (
        None
    )
    inflation: Annotated[
        float | None,
        Setting("Inflation a year", "Indexes the losses to the prices at the period's end.", -0.2, 1, True),
    ] = None
    price_index: Annotated[
        str | None, Setting("Price index", "A dataset of price levels by which the losses are indexed.", role="dataset")
    ] = None
    frequency: Annotated[Part, Setting("Frequency", "The losses a year at or above the threshold.")] = Part("poisson")
    severity: Annotated[Part, Setting("Severity", "The size of one loss.")] = Part("lognormal")
    cells: Annotated[
        dict[str, CellSettings], Setting("Cells", "Typed cells, and those with a model of their own.", ordered=True)
    ] = {}
    dependence: Annotated[str, _later("Join by", "How the cells depend on each other.", choices=DEPENDENCES)] = "totals"
    copula: Annotated[Part, _later("Copula", "What is left out is estimated from the history.")] = Part("comonotone")
    shocks: Annotated[
        float | None, _later("Shocks a year", "Events that cause losses in many cells at once.", 0.0, 1e9)
    ] = None
    history: Annotated[
        str,
        _later(
            "History by",
            "The spans that dependence is estimated from.",
            choices=(("month", "Month"), ("quarter", "Quarter")),
        ),
    ] = "month"
    pair: Annotated[tuple[str, ...], _later("Pair", "The two cells whose counts are shown together.")] = ()
    count_correlation: Annotated[
        float | None, _later("or count correlation", "Sets the parameter so that the pair's counts have this.", -1, 1)
    ] = None
    relief_cap: Annotated[
        float | None, _later("Cap on relief", "Insurance may lower the capital by at most this share.", 0, 1, True)
    ] = None
    business_indicator: Annotated[
        float | None, _later("Business indicator", "In euros. It adds Basel's standardised approach.", 1.0, 1e15)
    ] = None
    levels: Levels = (0.999,)
    scenarios: Annotated[
        int, _later("Years simulated", "Four times as many halve the simulation error.", 1000, 200_000_000)
    ] = 1_000_000
    seed: Seed = 1
    compare: Annotated[
        bool, _later("Compare dependence", "Capital against the strength of dependence, and across copulas.")
    ] = False
    cross_checks: Annotated[
        bool,
        _later(
            "Cross-check the cells",
            "Compute each VaR again by Panjer's recursion, simulation and the single-loss approximation.",
        ),
    ] = False
    rank: Annotated[bool, _later("Rank every cell's models", "Put the rankings into the result and its report.")] = (
        False
    )
    bootstrap: Annotated[
        int,
        _later("Bootstrap refits", "The number of refits behind the interval for parameter uncertainty.", 0, 10_000),
    ] = 0
    currency: Annotated[str, _later("Currency", "The unit of the amounts, for labels.")] = ""
    interval_level: IntervalLevel = USUAL_INTERVAL

    @classmethod
    def _converted(cls, written: Mapping[str, Any]) -> dict[str, Any]:
        """Each cell is read on its own first, so that a fault in it is reported under its name."""
        for name, cell in cells.items() if isinstance(cells := written.get("cells"), Mapping) else ():
            if isinstance(cell, Mapping):
                with located(f"cells.{name}"):
                    CellSettings.read(cell)
        return super()._converted(written)

    def check(self) -> None:
        check_roles(ROLES, self.columns, {})
        FREQUENCIES.check(self.frequency)
        SEVERITIES.check(self.severity)
        check_copula(self.copula)
        if not self.levels:
            raise InputError("levels needs at least one level.")
        if self.start and self.end and self.start > self.end:
            raise InputError(f"start ({self.start}) is after end ({self.end}).")
        if len(self.cells) > MOST_CELLS:
            raise InputError(f"There are {len(self.cells):,} cells, and at most {MOST_CELLS} are allowed.")
        if any(name == TOTAL or not name.strip() for name in self.cells):
            raise InputError(f'A cell needs a name, other than "{TOTAL}".')
        if self.pair and (len(self.pair) != 2 or self.pair[0] == self.pair[1]):
            raise InputError("pair must name two different cells.")
        if self.inflation is not None and self.price_index is not None:
            raise InputError("Give either inflation or a price index (price_index), not both.")
        if 0 < self.bootstrap < 40:
            raise InputError("bootstrap must be 0, or at least 40 for an interval.")

    def overruled_by(self, key: str) -> str | None:
        """The pair and the history also shape the table of pairs, whatever joins the cells."""
        return "dependence" if key in ("copula", "shocks", "count_correlation") else None

    def unused(self) -> tuple[str, ...]:
        read = {
            "totals": ("copula", "history"),
            "frequencies": ("copula", "history", "pair", "count_correlation"),
            "common_shock": ("shocks", "history", "pair", "count_correlation"),
        }.get(self.dependence, ())
        joining = [key for key in ("copula", "shocks", "history", "pair", "count_correlation") if key not in read]
        of_events = ("columns", "start", "end", "history", "inflation", "price_index")
        return (*joining, *(of_events if self.data is None else ()))

    @property
    def variables(self) -> tuple[str, ...]:
        """What a copula joins, as far as that is known without the data."""
        return tuple(self.cells) if self.data is None else ()

    def label(self, what: str) -> str:
        return f"{what} in {self.currency}" if self.currency else what

    def cell(self, name: str) -> CellSettings:
        return self.cells.get(self.key_of(name), _PLAIN)

    def key_of(self, name: str) -> str:
        """How `cells` spells a cell of the data."""
        return name if name in self.cells else next((key for key in self.cells if same_cell(key, name)), name)

    def names_after(self, recorded: Collection[str]) -> list[str]:
        """The `recorded` cells, then the typed ones. It is the order of a correlation matrix."""
        taken = set(map(self.key_of, recorded))
        return [*recorded, *(name for name in self.cells if name not in taken)]

    def frequency_of(self, name: str) -> Part:
        return self.cell(name).frequency or self.frequency

    def severity_of(self, name: str) -> Part:
        return self.cell(name).severity or self.severity

    def threshold_of(self, name: str) -> float:
        own = self.cell(name).threshold
        return self.threshold if own is None else own

    def with_cells(self, names: list[str], **changes: Any) -> dict[str, Any]:
        """The change to `cells` that gives these cells new values, as a remedy or an editor needs it."""
        cells = {**self.cells, **{self.key_of(name): self.cell(name).changed(**changes) for name in names}}
        return {"cells": {name: cell.written() for name, cell in cells.items()}}


_PLAIN = CellSettings()
