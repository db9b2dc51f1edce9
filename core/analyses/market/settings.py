"""What is held, and under which models it is measured."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Literal, TypeVar

from core.analyses.base import AnalysisSettings, Levels, Scenarios, Seed, Variables, check_distinct
from core.analyses.modelling import Copulas, DefaultMargin, Margins, VolatilityFilter, check_parts, following_variables
from core.errors import InputError
from core.fitting.garch import check_filter
from core.parts import Part, check_labels
from core.settings import Setting, Settings

MAIN = "Portfolio"
"""What results call the portfolio that `positions` holds."""
MOST_PORTFOLIOS = 20
MOST_LOSSES = 100_000_000
PROPOSED_AMOUNT = 1_000_000.0
RATING_LEVELS = {"BBB": 0.9975, "A": 0.999, "AA": 0.9995, "AAA": 0.9997}

Positions = Annotated[
    dict[str, float],
    Setting("Positions", "What is held in each variable; negative is short.", -1e18, 1e18, stage="evaluate"),
]
Gamma = Annotated[
    dict[str, float],
    Setting("Gamma", "Adds ½ × gamma × move² to the gain: negative for sold options.", -1e18, 1e18, stage="evaluate"),
]


class Portfolio(Settings, frozen=True):
    positions: Positions = {}
    gamma: Gamma = {}


class Holdings(AnalysisSettings, frozen=True):
    """What a risk analysis and its backtest share."""

    variables: Variables = ()
    positions: Positions = {}
    gamma: Gamma = {}
    units: Annotated[
        Literal["amounts", "quantities"],
        Setting(
            "Held as",
            "Quantities are valued at the last price, and their gamma is per unit of price.",
            choices=(("amounts", "Amounts"), ("quantities", "Quantities")),
            stage="evaluate",
        ),
    ] = "amounts"
    copulas: Copulas = (Part("gaussian"), Part("student"))
    margin: DefaultMargin = Part("empirical")
    margins: Margins = {}
    filter: VolatilityFilter = None
    levels: Levels = (0.975, 0.99)
    scenarios: Scenarios = 200_000
    seed: Seed = 1
    simple_returns: Annotated[
        bool,
        Setting(
            "Model simple returns",
            "Where the data has log returns, fit the price changes instead. A short position then has a finite ES.",
        ),
    ] = False
    exact_revaluation: Annotated[
        bool,
        Setting("Revalue log returns exactly", "Take a log return x as a change of eˣ − 1, not x.", stage="evaluate"),
    ] = False
    references: Annotated[
        bool,
        Setting("Show methods with no copula", "Historical simulation and others, from past losses.", stage="evaluate"),
    ] = False
    currency: Annotated[str, Setting("Currency", "The unit of the amounts, for labels.", stage="evaluate")] = ""

    def check(self) -> None:
        check_distinct(self.variables)
        check_parts(self.copulas, [self.margin, *self.margins.values()])
        if self.filter:
            check_filter(self.filter)
        if not self.levels:
            raise InputError("levels needs at least one level.")

    def books(self) -> dict[str, Portfolio]:
        return {MAIN: Portfolio(self.positions, self.gamma)}

    def with_books(self, books: Mapping[str, Portfolio]) -> dict[str, object]:
        """The changes that make these the portfolios."""
        first = next(iter(books.values()))
        return {"positions": first.positions, "gamma": first.gamma}

    @property
    def ordered_levels(self) -> tuple[float, ...]:
        return tuple(sorted(set(self.levels)))

    @property
    def loss_label(self) -> str:
        return f"Loss in {self.currency}" if self.currency else "Loss"


class MarketRiskSettings(Holdings, frozen=True):
    portfolios: Annotated[
        dict[str, Portfolio], Setting("Portfolios", "More portfolios, each with positions and gamma.", stage="evaluate")
    ] = {}
    other_margins: Annotated[
        tuple[Part, ...], Setting("Other margins", "Each is tried for all variables, under every copula.")
    ] = ()
    horizon: Annotated[
        int,
        Setting(
            "Horizon",
            "Rows of the data. Beyond one, whole paths are simulated.",
            1,
            1000,
            unit="rows",
            stage="evaluate",
        ),
    ] = 1
    block: Annotated[
        int, Setting("GEV block", "Periods in each block of the GEV method.", 2, 1000, stage="evaluate")
    ] = 22
    detail: Annotated[
        str | None,
        Setting(
            "Model in detail", 'Whose contributions and uncertainty are given, as "copula/margin".', stage="evaluate"
        ),
    ] = None
    uncertainty: Annotated[
        bool, Setting("Parameter uncertainty", "Refit the model to resampled data, for an interval.", stage="evaluate")
    ] = False
    replicates: Annotated[int, Setting("Resamples", "For parameter uncertainty.", 40, 10_000, stage="evaluate")] = 200

    def check(self) -> None:
        super().check()
        check_parts((), self.other_margins)
        check_labels(self.other_margins)
        if MAIN in self.portfolios and (self.positions or self.gamma):
            raise InputError(f'portfolios cannot hold one called "{MAIN}": that is the name of positions.')
        if len(self.books()) > MOST_PORTFOLIOS:
            raise InputError(f"One analysis takes at most {MOST_PORTFOLIOS} portfolios.")
        if len(self.books()) * self.scenarios > MOST_LOSSES:
            raise InputError(f"Portfolios × scenarios may be at most {MOST_LOSSES:,}.")

    def books(self) -> dict[str, Portfolio]:
        main = super().books() if self.positions or self.gamma or not self.portfolios else {}
        return {**main, **self.portfolios}

    def with_books(self, books: Mapping[str, Portfolio]) -> dict[str, object]:
        main = books.get(MAIN, Portfolio())
        others = {name: book for name, book in books.items() if name != MAIN}
        return {"positions": main.positions, "gamma": main.gamma, "portfolios": others}


H = TypeVar("H", bound=Holdings)


def with_variables(settings: H, variables: tuple[str, ...], proposed: float = PROPOSED_AMOUNT) -> H:
    """Other variables, keeping what was set for those that stay. A new one starts with a position in the first book."""

    def kept(table: Mapping[str, float]) -> dict[str, float]:
        return {name: value for name, value in table.items() if name in variables}

    books = {}
    for index, (title, book) in enumerate(settings.books().items()):
        first = proposed if index == 0 and settings.units == "amounts" else 0.0
        amounts = {name: book.positions.get(name, 0.0 if name in settings.variables else first) for name in variables}
        books[title] = Portfolio(amounts, kept(book.gamma))
    return settings.changed(
        variables=variables,
        margins={name: part for name, part in settings.margins.items() if name in variables},
        copulas=[following_variables(part, settings.variables, variables) for part in settings.copulas],
        **settings.with_books(books),
    )


def with_portfolios(settings: H, books: Mapping[str, Portfolio], available: Sequence[str]) -> H:
    """Where the books hold a variable that is not chosen, the variables become those that are held."""
    named = {name for book in books.values() for held in (book.positions, book.gamma) for name in held if held[name]}
    chosen, changed = settings.variables, settings.changed(**settings.with_books(books))
    added = [name for name in available if name in named and name not in chosen]
    if not (chosen and added):
        return changed
    kept = [name for name in chosen if name in named]
    variables = (*(kept if len(kept) + len(added) > 1 else chosen), *added)
    return with_variables(changed, variables, proposed=0.0)
