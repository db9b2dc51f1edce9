"""What is held, and under which models it is measured."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, TypeVar

from core.base.errors import InputError
from core.base.parts import Part
from core.base.settings import Setting, Settings
from core.copulas.following import following_variables
from core.data.dataset import Dataset
from core.joint.fitting import Copulas, DefaultMargin, Margins, VolatilityFilter, check_parts
from core.market.windows import Estimation
from core.risk.positions import MAIN
from core.study.settings import AnalysisSettings, BookName, Levels, Scenarios, Seed, Variables, check_distinct
from core.timeseries.garch import check_filter

PROPOSED_AMOUNT = 1_000_000.0
TYPED = ("variables", "positions", "gamma", "portfolios", "units", "simple_returns", "exact_revaluation")
"""The settings that a book takes the place of."""
ALONE = Part("independence", "Margin alone")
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
    book: BookName = None
    estimation: Annotated[
        Estimation,
        Setting("Estimation window", "The past moves that the models rest on. It never changes the valuation date."),
    ] = Estimation()
    detail: Annotated[
        str | None,
        Setting("Headline model", 'A method such as "historical", or "copula/margin".', stage="evaluate"),
    ] = None
    decay: Annotated[
        float, Setting("EWMA decay", "The weight of each loss against the next newer.", 0.5, 1.0, stage="evaluate")
    ] = 0.94

    def check(self) -> None:
        self.refuse_beside_book(*TYPED)
        self.estimation.check()
        check_distinct(self.variables)
        check_parts(self.copulas, [self.margin, *self.margins.values()], by_day=True)
        if self.filter:
            check_filter(self.filter)
        if not self.levels:
            raise InputError("levels needs at least one level.")

    def unused(self) -> tuple[str, ...]:
        idle = ["margin", "margins", "other_margins"] * (not self.copulas) + ["decay"] * (not self.tries("ewma"))
        return tuple(key for key in idle + [*TYPED, "currency"] * (self.book is not None) if hasattr(self, key))

    def read_by_fit(self) -> tuple[str, ...]:
        """The worst stretch depends on what is held."""
        return (*TYPED, "levels") if self.estimation.worst else ()

    def tries(self, method: str) -> bool:
        """Whether a method with no copula is asked for."""
        return self.references or self.detail == method

    def copulas_for(self, variables: Sequence[str]) -> tuple[Part, ...]:
        """One variable has no dependence to model."""
        return self.copulas if len(variables) > 1 else (ALONE,) * bool(self.copulas)

    def books(self) -> dict[str, Portfolio]:
        return {MAIN: Portfolio(self.positions, self.gamma)}

    def with_books(self, books: Mapping[str, Portfolio]) -> dict[str, object]:
        """The changes that make these the portfolios."""
        first = next(iter(books.values()))
        return {"positions": first.positions, "gamma": first.gamma}

    @property
    def ordered_levels(self) -> tuple[float, ...]:
        return tuple(sorted(set(self.levels)))


def proposed_revaluation(dataset: Dataset | None) -> dict[str, Any]:
    transformed = dataset is None or any(dataset.recipe.transform_of(name) != "none" for name in dataset.variables())
    return {"simple_returns": True, "exact_revaluation": transformed}


H = TypeVar("H", bound=Holdings)


def on_book(settings: H, book: str | None) -> H:
    """With a book, or with none, in place of the data and all that named its variables."""
    plain = type(settings)()
    keys = [
        key for key in (*TYPED, "data", "margins", "desk", "trades", "typed_trades", "previous") if hasattr(plain, key)
    ]
    if settings.book is not None and book is not None:
        keys = ["margins", "desk"][: 1 + hasattr(plain, "desk")]
    return settings.changed(book=book, **{key: getattr(plain, key) for key in keys})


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
