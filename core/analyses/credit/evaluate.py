"""What the sections of a credit result share: the settings, the models, and losses that are remembered."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from core.analyses.credit.fit import Setup
from core.analyses.credit.settings import OF_FRONTIER, CreditSettings
from core.base.arrays import Array
from core.base.charts import Chart
from core.base.errors import located
from core.base.notices import Notice
from core.base.parts import Part
from core.base.progress import Progress
from core.base.result import Column, Result, Table
from core.credit.basel import Irb
from core.credit.book import Book
from core.credit.conditional.mixture import BRIEF, FULL
from core.credit.conditional.split import Prepared
from core.credit.engine import Engine
from core.credit.matching import BookPairs
from core.credit.methods import Plan, solve
from core.credit.models.base import MODELS, DefaultModel
from core.credit.models.creditrisk_plus import CreditRiskPlus, build_creditrisk_plus
from core.credit.simulation import Sampling
from core.credit.steps import Steps
from core.data.table import DataColumn, DataTable, date_text
from core.risk.distribution import LossDistribution, Risk
from core.study.context import Context

# Scenarios, and loans × scenarios, for one point of a curve or one check.
_MOST_BRIEF, _MOST_BRIEF_WORK = 50_000, 500_000_000
_CHUNK = 10_000
MODEL = (Column("model", "Model", "text", hidden=True), Column("title", "Copula", "text"))
LEVEL = Column("level", "Level", "level")
_ERROR = (
    "One standard error, of the sampling and of any approximation. It leaves out the uncertainty of the parameters."
)
# Each of these bears on one section alone.
_OWN = ("deals", "hurdle", "group_by", "limits", "stresses", *OF_FRONTIER)
_SECONDS_TO_SHOW = 0.3
EXPECTED_LOSS = Column(
    "expected_loss", "Expected loss", "amount", "The mean loss over the horizon. It is exact, and not simulated."
)


def with_its_error(key: str, label: str, help: str = "") -> tuple[Column, Column]:
    return Column(key, label, "amount", help, error=f"{key}_se"), Column(f"{key}_se", "±", "amount", _ERROR)


VAR = with_its_error("var", "VaR", "The loss that is exceeded with probability 1 − level, expected loss included.")
ES = with_its_error("es", "ES", "Expected shortfall: the mean loss in the worst 1 − level of cases.")
CAPITAL = Column(
    "capital",
    "Capital",
    "amount",
    "Economic capital is the unexpected loss: the VaR less the expected loss. Its error is the VaR's.",
    error="var_se",
)


@dataclass(frozen=True)
class Section:
    tables: dict[str, Table] = field(default_factory=dict)
    charts: dict[str, Chart] = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()
    parts: dict[str, Any] = field(default_factory=dict)

    def __or__(self, other: "Section") -> "Section":
        return Section(
            self.tables | other.tables,
            self.charts | other.charts,
            self.notices + other.notices,
            self.parts | other.parts,
        )


@dataclass(frozen=True, eq=False)
class Summary:
    """Of a loss that is computed for its risk alone."""

    risks: list[Risk]
    curve: tuple[Array, Array]


def tail_curve(losses: LossDistribution, levels: tuple[float, ...]) -> tuple[Array, Array]:
    """The exceedance curve, as far as it is known or to a hundred times rarer than the highest level."""
    loss, tails = losses.exceedance_curve(least=(1.0 - max(levels)) / 100)
    return loss[np.isfinite(loss)], tails[np.isfinite(loss)]


def texts(column: DataColumn, positions: Array, progress: Progress, longest: int = 40) -> Array:
    """In chunks: making text holds the GIL."""
    chunks, labels = [np.zeros(0, str)], (*column.labels, "")
    for start in range(0, len(positions), _CHUNK):
        progress.check()
        values = column.values[positions[start : start + _CHUNK]]
        if column.kind == "date":
            cells = [date_text(each) * (not np.isnat(each)) for each in values]
        else:
            cells = [labels[x] if column.kind == "text" else f"{x:.15g}" * (x == x) for x in values.tolist()]
        chunks.append(np.array([text[:longest] for text in cells], dtype=str))
    return np.concatenate(chunks)


class Run:
    def __init__(self, settings: CreditSettings, setup: Setup, context: Context) -> None:
        self.settings, self.setup, self.context, self.book = settings, setup, context, setup.book
        self.levels = tuple(sorted(set(settings.levels)))
        self.level = self.levels[-1]
        """The level of the headline, of loans' contributions and of the frontier."""
        aims = self.levels if settings.importance_sampling else ()
        self.sampling = Sampling(settings.scenarios, settings.seed, aims, settings.recovery_tie)
        self.plan = Plan(settings.method == "simulation", self.levels, self.sampling, FULL, settings.window)
        self.title, self._shown = MODELS.title(settings.main_part), time.monotonic()

    def show(self, result: Callable[[], Result]) -> None:
        """A partial result, unless the last came so lately that the page would only flicker."""
        if time.monotonic() - self._shown > _SECONDS_TO_SHOW:
            self.context.publish(result())
            self._shown = time.monotonic()

    def remember(self, name: str, compute: Callable[[], Section], *own: str) -> Section:
        """A section outlasts an edit of another's `own` settings, so a new deal or limit costs only its own time."""
        others = [key for key in _OWN if key not in own]
        read = [
            (field.key, value) for field, value in self.settings.choices_made("evaluate") if field.key not in others
        ]
        return self.context.remember(("credit section", name, self.setup.key, read), compute)

    @cached_property
    def steps(self) -> Steps:
        return Steps.of(self.book)

    @cached_property
    def prepared(self) -> Prepared:
        return Prepared(self.steps.book, self.context.progress)

    @property
    def table(self) -> DataTable:
        return self.context.dataset(self.settings.data).table

    @cached_property
    def names(self) -> Array:
        """Of each loan, or else of its obligor; empty if there are none."""
        named = self.setup.columns.get("name") or self.setup.columns.get("obligor")
        return (
            texts(self.table[named], self.book.position, self.context.progress)
            if named
            else np.full(len(self.book), "")
        )

    @cached_property
    def irb(self) -> Irb:
        return Irb.of(self.book, self.settings.asset_class, self.settings.floors)

    @cached_property
    def pairs(self) -> BookPairs:
        return BookPairs(self.book, self.context.progress)

    def model(self, part: Part, correlation: Array | None = None) -> DefaultModel:
        matrix = self.setup.correlation if correlation is None else correlation
        if part.family == CreditRiskPlus.key:
            target = self.pairs.default_correlation(self.model(Part("gaussian"), matrix))
            with located(MODELS.title(part)):
                weighted, given = list(self.settings.weights), self.settings.sector_variance
                return build_creditrisk_plus(part, self.book, matrix, weighted, given, target)
        with located(f"Copula {MODELS.title(part)}"):
            return self.pairs.model(part, matrix, self.settings.matching)

    @cached_property
    def main(self) -> DefaultModel:
        return self.model(self.settings.main_part)

    def brief(self, level: float, scenarios: int) -> Plan:
        """For the points of a curve or a check: fewer scenarios, always tilted, and all towards one level."""
        most = min(_MOST_BRIEF, _MOST_BRIEF_WORK // len(self.book))
        sampling = replace(self.sampling, scenarios=max(min(scenarios, most), 1000), levels=(level,))
        return Plan(self.plan.simulate, (level,), sampling, BRIEF)

    def engine(self, book: Book, model: DefaultModel, plan: Plan, progress: Progress) -> tuple[Engine, str]:
        """And why it is a simulation, if that was not asked for."""
        if book is self.book:
            return solve(self.steps.book, model, plan, progress, lambda: self.prepared)
        same = all(
            getattr(book, key) is getattr(self.book, key) for key in ("exposure", "pd", "lgd", "lgd_sd", "obligor")
        )
        if same and not self.settings.migrates:
            return solve(book, model, plan, progress, lambda: self.prepared.regrouped(book))
        return solve(Steps.of(book).book, model, plan, progress)

    def summary(self, book: Book, model: DefaultModel, plan: Plan, progress: Progress) -> Summary:
        def compute() -> Summary:
            engine = self.engine(book, model, plan, progress)[0]
            return Summary(engine.risks, tail_curve(engine.losses, plan.levels))

        return self.context.remember(("credit summary", book.fingerprint, model.identity, plan), compute)
