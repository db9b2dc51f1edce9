"""The settings of a `process` analysis. Each topic reads its own."""

from typing import Annotated

from core.analyses.shared.prices import Maturity, Rate
from core.base.errors import InputError
from core.base.parts import Part
from core.base.settings import Setting
from core.copulas import check_copula
from core.joint.fitting import check_parts
from core.processes.knock_out import KnockOut
from core.study.settings import AnalysisSettings, Seed

TOPICS = {
    "knock_out": "Knock-out call",
    "motions": "Diffusions",
    "chain": "Markov chain",
    "product": "Markov product",
}
_READ = {
    "knock_out": "spot strike lower upper volatility drift rate maturity dates nu paths",
    "motions": "start end reversions nu steps paths",
    "chain": "data series lag replicates copulas margin steps paths",
    "product": "first second",
}
"""The settings that each topic reads, besides the seed."""


class ProcessSettings(AnalysisSettings, frozen=True):
    topic: Annotated[str, Setting("Topic", "What to look at.", choices=tuple(TOPICS.items()))] = "knock_out"

    spot: Annotated[float, Setting("Spot", "Today's level.", 1e-9, 1e12)] = 100.0
    strike: Annotated[float, Setting("Strike", "The call pays the excess over it.", 1e-9, 1e12)] = 100.0
    lower: Annotated[float, Setting("Lower barrier", "At or below it the call is lost. 0 for none.", 0, 1e12)] = 80.0
    upper: Annotated[float, Setting("Upper barrier", "At or above it the call is lost.", 1e-9, 1e12)] = 120.0
    volatility: Annotated[
        float, Setting("Volatility", "The yearly volatility of the underlying.", 0.001, 3.0, percent=True)
    ] = 0.2
    drift: Annotated[float, Setting("Drift", "The growth rate μ, a year.", -1.0, 1.0, percent=True)] = 0.0
    rate: Rate = 0.0
    maturity: Maturity = 1.0
    dates: Annotated[
        int,
        Setting(
            "Monitoring dates",
            "The number of dates on which the barriers count. They are equally spaced, the last at maturity.",
            1,
            1000,
        ),
    ] = 250
    nu: Annotated[
        tuple[float, ...], Setting("Student ν", "The degrees of freedom of each Student Brownian motion.", 2.01, 1e6)
    ] = (10.0, 4.0)

    start: Annotated[float, Setting("Earlier time s", "The motions began at time 0.", 1e-6, 1e6)] = 1.0
    end: Annotated[float, Setting("Later time t", "The end of the curves and paths.", 1e-6, 1e6)] = 5.0
    reversions: Annotated[
        tuple[float, ...], Setting("Reversion a", "One value for each Ornstein–Uhlenbeck process.", -10, 1000)
    ] = (0.25, 1.0)

    series: Annotated[str | None, Setting("Series", "The variable to fit. Left out, the first.")] = None
    lag: Annotated[int, Setting("Lag", "The rows in one step of the chain.", 1, 10_000)] = 1
    copulas: Annotated[
        tuple[Part, ...], Setting("Copulas", "Of one value and the next. With data, what is left out is fitted.")
    ] = (Part("gaussian"), Part("student"))
    margin: Annotated[Part, Setting("Margin", "The distribution of the value at any one time.")] = Part("empirical")
    replicates: Annotated[
        int, Setting("Bootstrap", "The number of refits for the standard errors; 0 for none.", 0, 1000)
    ] = 30
    steps: Annotated[int, Setting("Steps", "The length of each simulated path.", 10, 5000)] = 250
    paths: Annotated[int, Setting("Paths", "The number of simulated paths to draw.", 1, 6)] = 2

    first: Annotated[Part, Setting("First step, A", "The copula of the start and the middle.")] = Part(
        "clayton", theta=4.0
    )
    second: Annotated[Part, Setting("Second step, B", "The copula of the middle and the end.")] = Part(
        "gumbel", theta=3.0
    )
    seed: Seed = 1

    def check(self) -> None:
        check_parts(self.copulas, [self.margin])
        for part in (self.first, self.second):
            check_copula(part, 2)
        for key in ("nu", "reversions"):
            if not len(getattr(self, key)) == len(set(getattr(self, key))) <= 5:
                raise InputError(f"{key} takes at most five values, all different.")

    def unused(self) -> tuple[str, ...]:
        read = {"topic", "seed", *_READ[self.topic].split()}
        read -= {"series", "lag", "replicates"} if self.data is None else set()
        return tuple(key for key in self.__struct_fields__ if key not in read)

    def knock_out(self) -> KnockOut:
        """Levels are checked here, not on entry, so that they can be moved one at a time."""
        if not self.lower < self.upper:
            raise InputError(
                f"The barriers are in the wrong order: the lower ({self.lower:g}) must be below the upper "
                f"({self.upper:g})."
            )
        if not self.lower < self.spot < self.upper:
            raise InputError(
                f"The spot ({self.spot:g}) must lie between the barriers ({self.lower:g} and {self.upper:g}), "
                "or the call is already knocked out."
            )
        if not self.strike < self.upper:
            raise InputError(
                f"The strike ({self.strike:g}) must be below the upper barrier ({self.upper:g}), or it can never pay."
            )
        if self.upper > 1e4 * self.spot:
            raise InputError(
                "The upper barrier must be within 10,000 times the spot. "
                "With none, the price does not exist under Student Brownian motion."
            )
        levels = (self.spot, self.strike, self.lower, self.upper)
        return KnockOut(*levels, self.maturity, self.dates, self.volatility, self.drift)
