"""What the sections of a credit result share: the settings, the models, and simulations that are remembered."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from core.analyses.base import Context
from core.analyses.credit.settings import CreditSettings
from core.analyses.credit.setup import Setup
from core.arrays import Array
from core.charts import Chart
from core.credit.book import Book
from core.credit.matching import BookPairs
from core.credit.models import MODELS, DefaultModel
from core.credit.simulation import Sampling, Simulation
from core.errors import located
from core.notices import Notice
from core.parts import Part
from core.progress import Progress
from core.result import Column, Table
from core.simulation.risk import Risk

# Scenarios, and loans × scenarios, for one point of a curve or one check.
_MOST_BRIEF, _MOST_BRIEF_WORK = 50_000, 500_000_000
SIMULATION_ERROR = "One standard error of the simulation. It leaves out the uncertainty of the parameters."
MODEL = (Column("model", "Model", "text", hidden=True), Column("title", "Copula", "text"))
LEVEL = Column("level", "Level", "level")
EXPECTED_LOSS = Column("expected_loss", "Expected loss", "amount", "Exact, not simulated.")


def with_its_error(key: str, label: str, help: str = "") -> tuple[Column, Column]:
    return Column(key, label, "amount", help, error=f"{key}_se"), Column(f"{key}_se", "±", "amount", SIMULATION_ERROR)


VAR = with_its_error("var", "VaR", "The loss that is exceeded with probability 1 − level, expected loss included.")
ES = with_its_error("es", "ES", "Expected shortfall: the mean loss in the worst 1 − level of cases.")
CAPITAL = Column(
    "capital", "Capital", "amount", "Economic capital: VaR less expected loss. Its error is the VaR's.", error="var_se"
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
    """Of a simulation that is run for its risk alone."""

    risks: list[Risk]
    curve: tuple[Array, Array]


def least_tail(levels: tuple[float, ...]) -> float:
    """How far the exceedance curves reach."""
    return (1.0 - max(levels)) / 100


class Run:
    def __init__(self, settings: CreditSettings, setup: Setup, context: Context) -> None:
        self.settings, self.setup, self.context, self.book = settings, setup, context, setup.book
        self.levels = tuple(sorted(set(settings.levels)))
        self.level = self.levels[-1]
        """The level of the headline, of loans' contributions and of the frontier."""
        aims = self.levels if settings.importance_sampling else ()
        self.sampling = Sampling(settings.scenarios, settings.seed, aims, settings.recovery_tie)
        self.title = MODELS.title(settings.main_part)

    @cached_property
    def pairs(self) -> BookPairs:
        return BookPairs(self.book, self.context.progress)

    def model(self, part: Part, correlation: Array | None = None) -> DefaultModel:
        with located(f"Copula {MODELS.title(part)}"):
            matrix = self.setup.correlation if correlation is None else correlation
            return self.pairs.model(part, matrix, self.settings.matching)

    @cached_property
    def main(self) -> DefaultModel:
        return self.model(self.settings.main_part)

    def brief(self, level: float, scenarios: int) -> Sampling:
        """For the points of a curve or a check: fewer scenarios, always tilted, and all towards one level."""
        most = min(_MOST_BRIEF, _MOST_BRIEF_WORK // len(self.book))
        return replace(self.sampling, scenarios=max(min(scenarios, most), 1000), levels=(level,))

    def summary(
        self, book: Book, model: DefaultModel, sampling: Sampling, levels: tuple[float, ...], progress: Progress
    ) -> Summary:
        def simulate() -> Summary:
            losses = Simulation(book, model, sampling, progress).losses(progress)
            return Summary([losses.risk(level) for level in levels], losses.exceedance_curve(least=least_tail(levels)))

        return self.context.remember(("credit summary", book.fingerprint, model.identity, sampling, levels), simulate)
