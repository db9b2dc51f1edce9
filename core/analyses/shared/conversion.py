"""Typed positions as a book."""

from core.analyses.shared.holdings import Holdings
from core.analyses.shared.positions import book_of, market_moves, unit_prices
from core.base.errors import InputError
from core.base.formatting import listed
from core.base.notices import Notice, info, warning
from core.books.settings import BookSettings, Position
from core.data.dataset import Dataset


def as_book(settings: Holdings, portfolio: str, dataset: Dataset) -> BookSettings:
    """A position that was revalued exactly becomes a linear one. All else, and any gamma, becomes a sensitivity."""
    sample = market_moves(settings, dataset)
    typed, prices = book_of(settings, sample.variables, sample), unit_prices(settings, sample)
    if portfolio not in typed.names:
        raise InputError(f"Nothing is held in {portfolio}.")
    held, row = typed if prices is None else typed.at_prices(prices[-1]), typed.names.index(portfolio)
    positions = []
    for place, name in enumerate(sample.variables):
        amount, gamma = float(held.amounts[row, place]), float(held.gammas[row, place])
        if amount and (held.exact[place] or held.simple[place]):
            size = (None, amount) if prices is None else (float(typed.amounts[row, place]), None)
            positions.append(Position(name, factor=name, quantity=size[0], amount=size[1]))
            amount = 0.0
        if amount or gamma:
            title = name if amount else f"{name} gamma"
            positions.append(
                Position(title, type="sensitivity", factor=name, delta=amount or None, gamma=gamma or None)
            )
    return BookSettings(positions=tuple(positions), market=settings.data, currency=settings.currency)


def conversion_notice(settings: Holdings, portfolio: str) -> Notice:
    curved = any(settings.books()[portfolio].gamma.values()) and (settings.simple_returns or settings.exact_revaluation)
    changes = ["gamma applies to"] * curved + ["margins are fitted to"] * bool(
        settings.simple_returns and settings.copulas
    )
    if not changes:
        return info("made_a_book", "The positions are now a book, with a page of its own.")
    text = (
        f"In the book, {listed(changes)} the data's own moves and not the price changes, so figures may move a little."
    )
    return warning("made_a_book", text)
