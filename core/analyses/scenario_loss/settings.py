"""The settings of a scenario analysis. The scenarios themselves belong to the study."""

import math
from typing import Annotated

from msgspec import Struct

from core.analyses.shared.tails import DaysPerYear
from core.base.errors import InputError
from core.base.parts import Part
from core.base.settings import Setting
from core.joint.fitting import Margins, check_parts
from core.market.windows import Estimation
from core.study.settings import AnalysisSettings, BookName, Levels, Seed

LONGEST_HORIZON, MOST_EPISODES = 100_000, 200


class Episodes(Struct, frozen=True, forbid_unknown_fields=True):
    horizon: int = 10
    count: int = 5


class ReverseStress(Struct, frozen=True, forbid_unknown_fields=True):
    loss: float
    horizon: int = 1


class Regime(Struct, frozen=True, forbid_unknown_fields=True):
    """`volatility` multiplies every move, unless `volatilities` has the factor. `dependence` is the share of the way
    to perfect dependence that the correlations go."""

    volatility: float = 1.0
    volatilities: dict[str, float] = {}
    dependence: float = 0.0
    copula: Part | None = None
    horizon: int = 1


class ScenarioLossSettings(AnalysisSettings, frozen=True):
    book: BookName = None
    include: Annotated[
        tuple[str, ...],
        Setting("Scenarios", "Those to evaluate. If left out, the whole library.", stage="evaluate", role="scenario"),
    ] = ()
    copula: Annotated[
        Part | None, Setting("Copula", "It fills in moves and rates losses. If left out, the Student.")
    ] = None
    margin: Annotated[Part | None, Setting("Margins", "If left out, the observed moves with GPD tails.")] = None
    margins: Margins = {}
    estimation: Annotated[Estimation, Setting("Estimation window", "The past moves that the model is fitted to.")] = (
        Estimation()
    )
    days_per_year: DaysPerYear = None
    episodes: Annotated[
        Episodes, Setting("Worst episodes", "The horizon in rows, and how many to list.", stage="evaluate")
    ] = Episodes()
    reverse: Annotated[
        ReverseStress | None, Setting("Reverse stress", "A loss, and its horizon in rows.", stage="evaluate")
    ] = None
    regime: Annotated[
        Regime | None, Setting("Change of regime", "VaR and ES are given before and after it.", stage="evaluate")
    ] = None
    levels: Levels = (0.99,)
    scenarios: Annotated[
        int | None,
        Setting(
            "Simulations",
            "If left out, from 20,000 to 400,000 by the book's size.",
            10_000,
            5_000_000,
            stage="evaluate",
        ),
    ] = None
    seed: Seed = 1

    def check(self) -> None:
        self.refuse_beside_book()
        self.estimation.check()
        check_parts([self.copula_part], [*filter(None, [self.margin]), *self.margins.values()])
        for key in ("episodes", "reverse", "regime"):
            if (own := getattr(self, key)) and not 1 <= own.horizon <= LONGEST_HORIZON:
                raise InputError(f"{key}: the horizon must be from 1 to {LONGEST_HORIZON:,} rows.")
        if not 0 <= self.episodes.count <= MOST_EPISODES:
            raise InputError(f"episodes: the count must be from 0 to {MOST_EPISODES}.")
        if self.reverse and not 0 < self.reverse.loss < math.inf:
            raise InputError("reverse: the loss must be above 0.")
        if regime := self.regime:
            check_parts([*filter(None, [regime.copula])])
            if not all(0 <= each <= 100 for each in (regime.volatility, *regime.volatilities.values())):
                raise InputError("regime: a multiple of volatility must be from 0 to 100.")
            if not 0 <= regime.dependence <= 1:
                raise InputError("regime: dependence must be from 0 to 1. Write 0.5 for half the way.")
        if not self.levels:
            raise InputError("Give at least one level.")

    def unused(self) -> tuple[str, ...]:
        return () if self.regime else ("levels",)

    @property
    def takes_library(self) -> bool:
        return not self.include

    @property
    def copula_part(self) -> Part:
        return self.copula or Part("student")
