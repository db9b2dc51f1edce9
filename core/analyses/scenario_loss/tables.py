"""The library's losses: of the whole book, and by desk, position and factor."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from msgspec.structs import replace

from core.analyses.scenario_loss.moves import Moves
from core.analyses.shared.book_models import BookModels
from core.analyses.shared.loss_frequency import LossFrequency, PastLosses, told_years
from core.base.arrays import Array
from core.base.errors import InputError
from core.base.formatting import counted
from core.base.notices import Notice, info, warning
from core.base.progress import Progress
from core.base.result import Column, Table
from core.extremes.periods import span_text, years_of

MOST_POSITION_ROWS = 1_000_000
# A filled-in move has the rounding of the fit, however near it is to 0.
_FLOOR = 3e-5
SCENARIO = Column("scenario", "Scenario", "text")
LOSS = Column(
    "loss", "Loss", "amount", "By full revaluation, in the book's currency. A gain is negative.", floor=_FLOOR
)
VARIABLE = Column("variable", "Factor", "text")
MOVE = (
    Column("move", "Move as held", help="In the variable's own units, after the transform.", hidden=True, floor=_FLOOR),
    Column("move_shown", "Move", "text"),
)
YEARS = Column(
    "years", "Return period (years)", error="years_se", digits=2,
    help="The mean time between losses of the book at least this large over the scenario's horizon, in the model.",
)  # fmt: skip
_LOSSES = (
    Column(
        "years_se",
        "±",
        digits=2,
        help="One standard error of the simulation. The model's own uncertainty is far larger.",
    ),
    Column(
        "seen",
        "Times seen",
        "count",
        "The number of separate past periods in which today's book would have lost as much.",
    ),
    Column("horizon", "Horizon (rows)", "count"),
    Column("from", "From", "text"),
    Column("to", "To", "text"),
    Column("problem", "Problem", "text", "Why the scenario has no figures."),
)
SOURCES = {
    "given": "Given",
    "history": "History",
    "proxy": "Proxy",
    "conditional": "Filled in",
    "unchanged": "Unchanged",
}
_MOVES = (
    SCENARIO,
    VARIABLE,
    *MOVE,
    Column(
        "source",
        "Source",
        "text",
        "Where the move comes from. A move that is filled in is the median under the copula, given the others.",
        words=tuple(SOURCES.items()),
    ),
    Column("proxy", "Proxy", "text"),
    Column("low", "5% as held", hidden=True, floor=_FLOOR),
    Column("low_shown", "5%", "text", "A move that was filled in is below this one time in twenty."),
    Column("high", "95% as held", hidden=True, floor=_FLOOR),
    Column("high_shown", "95%", "text", "A move that was filled in is above this one time in twenty."),
    replace(LOSS, help="Prices and yields move first, then volatilities, then exchange rates, so these add up."),
)
_AREAS = (
    SCENARIO,
    Column("probability", "Probability", help="The chance that the two moves land in the area, in one horizon."),
    Column("years", "Return period (years)", digits=2, help="The mean time between moves that land in the area."),
    Column(
        "mean_loss", "Mean loss", "amount", "The book's mean loss over all the moves in the area.", error="mean_loss_se"
    ),
    Column("mean_loss_se", "±", "amount", "One standard error of the simulation."),
)


@dataclass(frozen=True, eq=False)
class Losses:
    """Of the scenarios that have moves, a column for each."""

    valued: list[Moves]
    by_factor: Array
    by_desk: Array
    positions: Table
    notices: tuple[Notice, ...]

    @staticmethod
    def of(library: Sequence[Moves], models: BookModels, progress: Progress) -> "Losses":
        book, size = models.book.valued, len(models.factors)
        valued, kept = [each for each in library if not each.problem], MOST_POSITION_ROWS // max(len(library), 1)
        factors, desks, places, losses = [np.empty((size, 0))], [np.empty((len(book.desks.names), 0))], [], []
        step = max(min(book.batch, MOST_POSITION_ROWS // len(book.rows)), 1)
        for start, _ in progress.each(range(0, len(valued), step)):
            split = book.split_losses(np.array([each.values[:size] for each in valued[start : start + step]]))
            factors.append(split[0])
            desks.append(split[1])
            for own in split[2].T:
                largest = np.sort(np.argsort(-np.abs(own))[:kept]) if kept < len(own) else np.arange(len(own))
                places.append(largest)
                losses.append(own[largest])
        sound = np.abs(np.hstack(desks)[0]) < 1e100
        for each in (each for each, fine in zip(valued, sound, strict=True) if not fine):
            each.problem = "The book cannot be valued after these moves. Check their sizes and units."
            each.notices = []
            each.say(warning("no_figures", f"It has no figures. {each.problem}"))
        chosen = np.flatnonzero(sound).tolist()
        valued = [valued[at] for at in chosen]
        rows, lost = (np.concatenate([np.empty(0, int), *(own[at] for at in chosen)]) for own in (places, losses))
        columns = (SCENARIO, Column("name", "Position", "text"), Column("desk", "Desk", "text"), LOSS)
        values = {"name": book.rows["name"][rows], "desk": book.rows["desk"][rows], "loss": lost + 0.0}
        table = Table.of("Loss by position", columns, values | _names(valued, min(kept, len(book.rows))))
        text = (
            f"Only the {kept:,} largest losses and gains by position are listed for each scenario. The totals hold all."
        )
        notices = (info("positions_cut", text),) * (kept < len(book.rows))
        return Losses(valued, np.hstack(factors)[:, sound] + 0.0, np.hstack(desks)[:, sound] + 0.0, table, notices)

    @property
    def totals(self) -> dict[str, float]:
        return {each.scenario.name: loss for each, loss in zip(self.valued, self.by_desk[0].tolist(), strict=True)}


def _names(valued: Sequence[Moves], times: int) -> dict[str, Array]:
    return {"scenario": np.repeat(np.array([each.scenario.name for each in valued], dtype=str), times)}


def split_tables(losses: Losses, models: BookModels) -> dict[str, Table]:
    desks = models.book.valued.desks.names
    by_desk = {"desk": np.tile(desks, len(losses.valued)), "loss": losses.by_desk.T.ravel()}
    moves: list[dict[str, Any]] = []
    for each, lost in zip(losses.valued, losses.by_factor.T.tolist(), strict=True):
        figures = zip(each.values.tolist(), each.low.tolist(), each.high.tolist(), strict=True)
        for place, (name, (move, low, high)) in enumerate(zip(each.variables, figures, strict=True)):
            text, source = models.units[name].text, each.sources[name]
            moves.append({"scenario": each.scenario.name, "variable": name, "move": move, "move_shown": text(move)})
            moves[-1] |= {"source": source, "loss": lost[place] if place < len(lost) else 0.0}
            moves[-1] |= {"proxy": each.proxies.get(name) if source == "proxy" else ""}
            if not math.isnan(low):
                moves[-1] |= {"low": low, "low_shown": text(low), "high": high, "high_shown": text(high)}
    tables = {
        "desks": Table.of(
            "Loss by desk",
            (SCENARIO, Column("desk", "Desk", "text"), LOSS),
            by_desk | _names(losses.valued, len(desks)),
        ),
        "positions": losses.positions,
        "moves": Table.from_rows("Moves, and loss by factor", _MOVES, moves),
    }
    areas = [
        {"scenario": each.scenario.name, "probability": area.probability, "mean_loss": area.loss}
        | {"mean_loss_se": area.loss_se, "years": years_of(area.probability, models.per_row / each.horizon)}
        for each in losses.valued
        if (area := each.area)
    ]
    columns = [replace(c, most=told_years(models.record)) if c.key == "years" else c for c in _AREAS]
    return tables | ({"areas": Table.from_rows("Areas", columns, areas)} if areas else {})


def losses_table(
    library: Sequence[Moves],
    totals: Mapping[str, float],
    frequencies: Mapping[int, LossFrequency | InputError],
    pasts: Mapping[int, PastLosses],
    models: BookModels,
) -> Table:
    """A horizon that is not yet among the `frequencies` has no return periods."""
    rows = []
    for each in library:
        name = each.scenario.name
        row: dict[str, Any] = {"scenario": name, "horizon": each.horizon or None, "problem": each.problem}
        row |= dict(zip(("from", "to"), each.dates, strict=True))
        if (loss := totals.get(name)) is not None:
            past, frequency = pasts.get(each.horizon), frequencies.get(each.horizon)
            row |= {"loss": loss, "seen": past.seen(loss) if past and len(past.losses) else None}
            if isinstance(frequency, LossFrequency):
                row |= dict(zip(("years", "years_se"), frequency.years(loss), strict=True))
                row["how_often"] = frequency.words(loss) if loss > 0 else ""
        rows.append(row)
    columns = (SCENARIO, LOSS, replace(YEARS, most=told_years(models.record)), *_LOSSES)
    words = Column("how_often", "How often", "text", hidden=True)
    return Table.from_rows("Losses", (*columns, words), rows).compact()


def horizon_text(horizon: int, per_row: float) -> str:
    """ "10 days", and never "one month" for 21 of them, so that horizons compare."""
    unit = span_text(1, per_row)
    return unit if horizon == 1 else counted(horizon, unit.removeprefix("one "))
