"""What lay behind the loss of a past day."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from core.base.arrays import Array
from core.base.formatting import listed, number
from core.base.result import Column
from core.books.market import Market
from core.books.paths import TOTAL, parent_of
from core.books.revaluation import ValuedBook
from core.data.sample import Sample
from core.extremes.units import Unit, units_of
from core.risk.positions import Portfolios

CAUSES = (
    Column("part", "Part", "text", "Whether the row is a risk factor or a desk."),
    Column("name", "Name", "text", "The risk factor or the desk."),
    Column("move", "Move as held", hidden=True),
    Column("move_shown", "Move", "text"),
    Column("loss", "Loss", "amount"),
)
_MOST_NAMED = 8


def yield_units(market: Market) -> dict[str, str]:
    """Changes of yields that are quoted in percent read best as basis points."""
    in_percent = (place for place in market.yields.tolist() if market.scales[place] == 0.01)
    return {market.factors[place]: "basis_points" for place in in_percent if market.transforms[place] == "difference"}


def move_units(book: Portfolios, sample: Sample) -> tuple[Unit, ...]:
    return units_of(
        sample.variables, sample.transforms, yield_units(book.market) if isinstance(book, ValuedBook) else {}
    )


def cause_rows(book: Portfolios, portfolio: int, moves: Array, sample: Sample) -> Iterator[list[dict[str, Any]]]:
    """For each row of `moves`: the variables, and a book's top desks, that lost or gained most. Largest loss first."""
    units = move_units(book, sample)
    top = (
        [n for n, name in enumerate(book.desks.names) if parent_of(name) == TOTAL]
        if isinstance(book, ValuedBook)
        else []
    )
    for start in range(0, len(moves), book.batch):
        some = moves[start : start + book.batch]
        if isinstance(book, ValuedBook):
            by_variable, by_desk, _ = book.split_losses(some, False)
        else:
            by_variable, by_desk = book.variable_losses(some, portfolio).T, np.zeros((0, len(some)))
        for move, variables, desks in zip(some, by_variable.T, by_desk[top].T, strict=True):
            rows = [
                {
                    "part": "Factor",
                    "name": sample.variables[at],
                    "move": move[at],
                    "move_shown": units[at].text(move[at]),
                }
                | {"loss": variables[at]}
                for at in _largest(variables)
            ]
            if isinstance(book, ValuedBook):
                rows += [
                    {"part": "Desk", "name": book.desks.names[top[at]], "loss": desks[at]} for at in _largest(desks)
                ]
            yield rows


def _largest(losses: Array) -> list[int]:
    chosen = np.argsort(-np.abs(losses), kind="stable")[: min(_MOST_NAMED, np.count_nonzero(losses))]
    return list(chosen[np.argsort(-losses[chosen], kind="stable")].tolist())


def main_causes(rows: list[dict[str, Any]]) -> str:
    """Such as "MSFT −7.7% (1,070,000) and USD +1.2% (310,000), in Equities"."""
    factors = [row for row in rows if row["part"] == "Factor" and row["loss"] > 0][:2]
    text = listed([f"{row['name']} {row['move_shown']} ({number(row['loss'], 3)})" for row in factors])
    return text + next((f", in {row['name']}" for row in rows if row["part"] == "Desk" and row["loss"] > 0), "")
