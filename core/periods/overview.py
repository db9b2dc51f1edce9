"""A study at a glance: its key figures and their changes, limits, scenarios, findings, and what is out of date."""

import datetime
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from core.analyses.review.register import Finding, Register, register
from core.analyses.review.settings import ReviewSettings
from core.base.formatting import listed, percent
from core.base.money import Money
from core.study.key_figures import KeyFigure, KeyFigures, LimitUse, ScenarioCost, key_figures
from core.study.kinds import KINDS
from core.study.presentation import PastFigure, Period, Step
from core.study.study import Analysis, Study
from core.study.wording import in_labels

LATER_EDITS = "Later edits"
_PRECEDENCE = ("firm_capital", "market_risk", "credit", "operational", "scenario_loss", "valuation")


@dataclass(frozen=True)
class Line:
    """One key figure. `past` is the same figure in each earlier period that had it, with that period's date."""

    analysis: Analysis
    figure: KeyFigure
    money: Money
    date: str
    current: bool
    leads: bool
    before: PastFigure | None
    past: tuple[tuple[datetime.date | None, float], ...]

    @property
    def change(self) -> float:
        """As a share of the last period's figure."""
        return (
            (self.figure.value - self.before.value) / abs(self.before.value)
            if self.before and self.before.value
            else math.nan
        )

    @property
    def steps(self) -> list[Step]:
        """From the last period's figure to this one, exactly."""
        if self.before is None:
            return []
        rest = self.figure.value - self.before.value - sum(step.amount for step in self.before.steps)
        return [*self.before.steps, *[Step(LATER_EDITS, rest)] * (abs(rest) > 1e-9 * abs(self.figure.value))]

    @property
    def movement(self) -> str:
        """Such as "up 8.5%"."""
        if self.before is None:
            return ""
        moved = self.figure.value - self.before.value
        if abs(moved) <= 5e-4 * abs(self.before.value):
            return "unchanged"
        relative = math.isfinite(self.change) and self.figure.value * self.before.value > 0
        size = percent(abs(self.change), 2) if relative else self.money.amount(abs(moved))
        return f"{'up' if moved > 0 else 'down'} {size}"

    @property
    def causes(self) -> str:
        """Such as "mostly from downgrades": the fewest steps that make up over half of those in its direction."""
        moved = self.figure.value - (self.before.value if self.before else math.nan)
        same = sorted((step for step in self.steps if step.amount * moved > 0), key=lambda step: -abs(step.amount))
        if self.movement in ("", "unchanged") or not same:
            return ""
        whole, count = sum(step.amount for step in same), 1
        while sum(step.amount for step in same[:count]) / whole <= 0.5:
            count += 1
        names = listed([step.cause[0].lower() + step.cause[1:] for step in same[:count]])
        largest = max(self.steps, key=lambda step: abs(step.amount))
        despite = f", despite {largest.cause[0].lower()}{largest.cause[1:]}" * (largest.amount * moved < 0)
        return f"{'mostly ' * (count < len(same))}from {names}{despite}"

    @property
    def sentence(self) -> str:
        parts = (f"{self.figure.label} is {self.money.amount(self.figure.value)}", self.movement, self.causes)
        return ", ".join(filter(None, parts))


@dataclass(frozen=True)
class Overview:
    """The study's analyses must carry their results. With `only`, it covers just the analyses of those ids."""

    study: Study
    only: frozenset[int] | None = None

    @cached_property
    def analyses(self) -> list[Analysis]:
        return [each for each in self.study.analyses if self.only is None or each.id in self.only]

    @cached_property
    def sources(self) -> list[tuple[Analysis, KeyFigures[Any]]]:
        """The firm first."""
        own = [each for each in self.analyses if KINDS[each.kind].in_overview]
        ordered = sorted(own, key=lambda each: _PRECEDENCE.index(each.kind))
        return [(each, key_figures(each, each.result, self.study)) for each in ordered if each.result]

    @cached_property
    def _current(self) -> set[int]:
        return {each.id for each in self.analyses if self.study.is_current(each)}

    @cached_property
    def lines(self) -> list[Line]:
        found = []
        for analysis, source in self.sources:
            for place, figure in enumerate(each for each in source.figures() if math.isfinite(each.value)):
                past = [
                    (each.as_of, _recorded(each, analysis.name, figure, source.currency)) for each in self.study.history
                ]
                trend = tuple((date, each.value) for date, each in past if each)
                before, current = past[-1][1] if past else None, analysis.id in self._current
                found.append(Line(analysis, figure, source.money, source.date, current, place == 0, before, trend))
        return found

    @property
    def lead(self) -> Line | None:
        return next(iter(self.lines), None)

    @cached_property
    def as_of(self) -> datetime.date | None:
        dates = [source.date[:10] for _, source in self.sources if source.date]
        return self.study.presentation.as_of or (datetime.date.fromisoformat(max(dates)) if dates else None)

    @cached_property
    def limits(self) -> list[tuple[Analysis, LimitUse, Money]]:
        """The fullest first."""
        found = [(analysis, limit, source.money) for analysis, source in self.sources for limit in source.limits()]
        return sorted(found, key=lambda each: -each[1].share)

    @cached_property
    def scenarios(self) -> list[tuple[Analysis, ScenarioCost, Money]]:
        """Of the firm if it has them, or else of the first book that has. The worst come first."""
        found = ([(analysis, cost, source.money) for cost in source.scenarios()] for analysis, source in self.sources)
        return next(filter(None, found), [])

    @cached_property
    def registers(self) -> list[tuple[Analysis, Register]]:
        reviews = ((each, each.settings) for each in self.analyses if isinstance(each.settings, ReviewSettings))
        return [(each, register(settings, each.result, self.study)) for each, settings in reviews]

    @cached_property
    def findings(self) -> list[tuple[Analysis, Finding]]:
        """The open ones, the gravest first."""
        return [(review, finding) for review, found in self.registers for finding in found.open_findings]

    @cached_property
    def out_of_date(self) -> list[Analysis]:
        """Those that have no result too."""
        return [each for each in self.analyses if each.id not in self._current]

    @cached_property
    def warnings(self) -> list[tuple[Analysis, str]]:
        """Of the models. One that is only passed on, or that a limit already tells, is left out."""
        told = ("source_warns", "over_limit", "limit_exceeded", "capital_shortfall")
        return [
            (each, in_labels(notice.text, type(each.settings)))
            for each in self.analyses
            if each.result and KINDS[each.kind].is_model
            for notice in each.result.notices
            if notice.severity != "info" and notice.key not in told
        ]


def _recorded(period: Period, name: str, figure: KeyFigure, currency: str) -> PastFigure | None:
    same = (each for each in period.figures if (each.analysis, each.key) == (name, figure.key))
    return next((each for each in same if each.currency == currency or not (each.currency and currency)), None)
