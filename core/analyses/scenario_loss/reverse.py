"""The tables of reverse stress: the typical way to lose an amount, and the distinct ways."""

from typing import Any

import numpy as np
from msgspec.structs import replace

from core.analyses.scenario_loss.settings import ReverseStress
from core.analyses.scenario_loss.tables import LOSS, MOVE, VARIABLE, horizon_text
from core.analyses.shared.book_models import BookModels
from core.analyses.shared.loss_frequency import often_text, rarity_text, seen_text, told_years
from core.base.cache import Work
from core.base.formatting import listed, short_amount
from core.base.result import Column, Result, Table
from core.extremes.periods import years_of
from core.scenarios.reverse import Way, reverse_stress
from core.study.scenario import ScenarioSettings

TYPICAL = "Typical"
_WAY = Column("way", "Way", "text", "A distinct pattern of moves in which the book loses this amount.")
_MOVES = (
    VARIABLE,
    replace(MOVE[0], error="move_se"),
    MOVE[1],
    Column("move_se", "± as held", help="One standard error of the simulation.", hidden=True),
    Column("move_se_shown", "±", "text", "One standard error of the simulation."),
    replace(LOSS, help="The factor's mean share of the loss. The shares add up.", error="loss_se"),
    Column("loss_se", "±", "amount", "One standard error of the simulation.", hidden=True),
)
_WAYS = (
    _WAY,
    Column(
        "share",
        "Share of cases",
        "percent",
        "The share of the simulated cases of this loss that follow this pattern.",
        decimals=0,
        error="share_se",
    ),
    Column("share_se", "±", "percent", "One standard error of the simulation.", hidden=True),
    Column("moves", "Mostly from", "text", "The largest moves of this pattern."),
    Column("from", "Nearest episode from", "text", "The past window whose moves are closest to these."),
    Column("to", "To", "text"),
    replace(LOSS, key="episode_loss", label="Its loss", help="What today's book would lose in that episode."),
)


def reverse_tables(
    asked: ReverseStress, models: BookModels, count: int, seed: int, work: Work
) -> tuple[dict[str, Table], str]:
    """With a sentence on how often the book loses that much."""
    book, horizon = models.book.valued, asked.horizon
    models.moves(horizon, work.part(0.0, 0.3))
    found = work.remember(
        ("reverse", asked, count, seed, models.key, *book.key),
        lambda: reverse_stress(
            models.sampler(horizon, work), book, asked.loss, count, seed, work.progress.part(0.3, 1.0)
        ),
    )
    record, past = models.windows(horizon, work), models.past(horizon, work.part(1.0, 1.0))
    ways = {TYPICAL: found.typical} | {f"Way {number}": way for number, way in enumerate(found.distinct, 1)}
    summary, moves = [], list[dict[str, Any]]()
    for name, way in ways.items():
        nearest = found.nearest(way, record.moves)
        summary.append(
            {"way": name, "share": way.share, "share_se": way.share_error, "moves": _main_moves(way, models)}
        )
        summary[-1] |= {
            "from": record.starts[nearest],
            "to": record.ends[nearest],
            "episode_loss": past.losses[nearest],
        }
        figures = zip(models.factors, way.moves, way.errors, way.losses, way.loss_errors, strict=True)
        for variable, move, error, loss, loss_error in figures:
            unit = models.units[variable]
            moves.append({"way": name, "variable": variable, "move": move, "move_se": error, "loss": loss + 0.0})
            moves[-1] |= {
                "loss_se": loss_error,
                "move_shown": unit.text(move),
                "move_se_shown": unit.size(float(f"{error:.1g}")),
            }
    amount = f"{book.currency} {short_amount(asked.loss)}".strip()
    event = f"{amount} in {horizon_text(horizon, models.per_row)}"
    often = often_text(years_of(found.tail, models.per_row / horizon), told_years(models.record))
    tables = {
        "reverse": Table.from_rows(f"The typical way to lose {event}", _MOVES, moves[: len(models.factors)]),
        "ways": Table.from_rows(f"The ways to lose {event}", _WAYS, summary),
        "way_moves": Table.from_rows("The mean moves of each way", (_WAY, *_MOVES), moves),
    }
    seen = seen_text(past.seen(asked.loss), past.years)
    said = f"A loss of {amount} or more in {horizon_text(horizon, models.per_row)} {rarity_text(often, seen)}."
    if book.losses(found.typical.moves[None]).ravel()[0] < 0.5 * asked.loss:
        said += " The book loses in opposite directions, so the typical moves cancel out. Read the distinct ways."
    return tables, said


def _main_moves(way: Way, models: BookModels) -> str:
    order = np.argsort(-way.losses, kind="stable")[:3]
    chosen = [(models.factors[at], way.moves[at]) for at in order if way.losses[at] >= 0.15 * way.losses.max()]
    return listed([f"{name} {models.units[name].text(move)}" for name, move in chosen])


def way_scenario(result: Result, asked: ReverseStress, way: str) -> tuple[str, ScenarioSettings]:
    """A name and settings for the library. With options, the loss at the mean moves is not the mean loss."""
    table, amount = result.tables["way_moves"], short_amount(asked.loss)
    own = table.where(table["way"] == way)
    moves = dict(zip(own["variable"].tolist(), own["move"].tolist(), strict=True))
    name = f"Typical way to lose {amount}" if way == TYPICAL else f"{way} to lose {amount}"
    return name, ScenarioSettings(moves=moves, horizon=asked.horizon)
