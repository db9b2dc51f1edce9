"""The jobs that the welcome page starts from, and the files that each asks for.

The code calls them tasks, since a `Job` is work on a thread.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Input:
    """`key` also names the template. Where there may be `several` files, they are joined on their dates."""

    key: str
    title: str
    help: str
    several: bool = False


@dataclass(frozen=True)
class Task:
    """It can start once all the inputs of one of its `needs` are there; by default, once all its inputs are."""

    key: str
    title: str
    icon: str
    summary: str
    action: str
    inputs: tuple[Input, ...]
    needs: tuple[tuple[Input, ...], ...] = ()
    note: str = ""

    def missing(self, given: set[str]) -> list[Input]:
        """The fewest inputs that would let it start."""
        return min(([each for each in need if each.key not in given] for need in self.needs or [self.inputs]), key=len)


POSITIONS = Input(
    "positions",
    "Positions",
    "One row for each position, with a ticker and a quantity or an amount. Desk and currency are optional. "
    "An option adds its strike, maturity and volatility, and a bond its coupon and maturity.",
)
MARKET = Input(
    "market_data",
    "Market data",
    "One row for each date, and a column for each price, exchange rate or yield. Several files are joined on their "
    "dates. Prices are turned into log returns, and yields into differences.",
    several=True,
)
LOANS = Input(
    "loans",
    "Loans",
    "One row for each loan, with its exposure, probability of default (PD) and loss given default (LGD). "
    "Sector, rating and maturity are optional.",
)
LOSSES = Input(
    "loss_events",
    "Loss events",
    "One row for each operational loss, with its date and amount. Business line and event type are optional.",
)
FORECASTS = Input(
    "forecasts",
    "VaR forecasts",
    "One row for each day, with the profit and loss (P&L) and the VaR that was forecast for it. "
    "A heading such as VaR 99% gives the confidence level.",
)

TASKS = (
    Task(
        "market", "Measure a trading book", "chart-bell-curve",
        "VaR and expected shortfall, by desk and by position.", "Measure the book", (POSITIONS, MARKET),
    ),
    Task(
        "workshop", "Run a stress workshop", "lightning-bolt-outline",
        "How often a scenario happens, and what it would cost.", "Start the workshop", (MARKET, POSITIONS),
        ((MARKET,),), "Positions are optional. With them, it starts from the book's worst episodes.",
    ),
    Task(
        "credit", "Size credit capital", "bank-outline",
        "The loss distribution of a loan book, and who contributes to it.", "Compute the capital", (LOANS,),
    ),
    Task(
        "operational", "Size operational capital", "shield-alert-outline",
        "A year's losses at 99.9%, from a history of loss events.", "Compute the capital", (LOSSES,),
    ),
    Task(
        "firm", "Add up the firm", "domain",
        "Market, credit and operational risk as one capital figure.", "Add up the risks",
        (POSITIONS, MARKET, LOANS, LOSSES), ((LOANS, LOSSES), (POSITIONS, MARKET, LOANS), (POSITIONS, MARKET, LOSSES)),
        "Give the files of at least two risks. Market risk needs both of its files.",
    ),
    Task(
        "copula", "Choose a copula", "chart-scatter-plot",
        "Which copula fits your series best, above all in the tails.", "Rank the copulas", (MARKET,),
        note="The ranking starts with the first two series. You can tick others beside it.",
    ),
    Task(
        "validation", "Validate a model", "clipboard-check-outline",
        "Backtest any system's VaR, or review a saved study.", "Run the backtest", (FORECASTS,),
    ),
)  # fmt: skip
