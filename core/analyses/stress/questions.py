"""The tables of conditional and reverse stress."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from core.analyses.shared.tails import move_column, move_value
from core.analyses.stress.evaluate import StressTest
from core.base.charts import Axis, Chart, Points
from core.base.errors import InputError
from core.base.formatting import level, number
from core.base.notices import Notice, warning
from core.base.progress import Progress
from core.base.result import Column, Table
from core.extremes.periods import how_often
from core.stress.conditional import LEVELS, conditional_moves
from core.stress.return_periods import Shock
from core.stress.reverse import likeliest_moves, worst_on_boundary


@dataclass
class QuestionResults:
    tables: dict[str, Table] = field(default_factory=dict)
    charts: dict[str, Chart] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)


def answer_questions(stress: StressTest, progress: Progress) -> QuestionResults:
    """A question that has no answer gets a notice and does not stop the others."""
    settings, found = stress.settings, QuestionResults()
    questions: list[tuple[str, bool, Callable[[StressTest, QuestionResults, Progress], None]]] = [
        ("Conditional stress", any(settings.given.values()), _conditional),
        ("Reverse stress", settings.loss is not None, _likeliest),
        ("The worst loss on the boundary", settings.worst_period is not None, _worst),
    ]
    for (title, _, answer), part in progress.each([question for question in questions if question[1]]):
        try:
            answer(stress, found, part)
        except InputError as error:
            found.notices.append(warning("no_answer", f"{title} has no answer. {error}"))
    return found


def _moves_table(stress: StressTest, title: str, moves: dict[str, float]) -> Table:
    model, units = stress.model, stress.model.units
    rows = []
    for index, name in enumerate(model.variables):
        if name in moves:
            move = moves[name]
            alone = model.years(float(model.margin_tail(index, 1 if move > 0 else -1).tail([abs(move)]).p[0]))
            rows.append({"variable": name, "move": move, "move_shown": move_value(move, units[index], units)})
            rows[-1] |= {"loss": stress.loss({name: move}) + 0.0, "years_alone": alone}
    columns = (
        Column("variable", "Variable", "text"),
        Column("move", "Move as held", hidden=True),
        move_column("move_shown", "Move", units),
        Column("loss", "Loss", "amount"),
        Column("years_alone", "Stand-alone return period", help="The return period of this move by itself, in years."),
    )
    return Table.from_rows(title, columns, rows)


def _book(stress: StressTest) -> tuple[object, ...]:
    if not stress.positions.amounts.any():
        raise InputError("Enter at least one position (positions) that is not zero.")
    return stress.positions.key


def _likeliest(stress: StressTest, found: QuestionResults, progress: Progress) -> None:
    loss = stress.settings.loss or 0.0
    moves = stress.fitted.remember(
        ("likeliest", loss, *_book(stress)), lambda: likeliest_moves(stress.model, stress.positions, loss, progress)
    )
    found.tables["reverse"] = _moves_table(stress, f"The likeliest moves: a loss of {number(loss)}", moves)


def _worst(stress: StressTest, found: QuestionResults, progress: Progress) -> None:
    years = stress.settings.worst_period or 1.0
    shock = stress.fitted.remember(
        ("worst", years, *_book(stress)), lambda: worst_on_boundary(stress.model, stress.positions, years, progress)
    )
    title = f"The costliest scenario that comes {how_often(years)} (not a VaR, since other moves lose as much)"
    found.tables["worst"] = _moves_table(stress, f"{title}: a loss of {number(stress.loss(shock.moves))}", shock.moves)


def _conditional(stress: StressTest, found: QuestionResults, progress: Progress) -> None:
    model, given = stress.model, stress.settings.given
    views = stress.fitted.remember(("given", given), lambda: conditional_moves(Shock.of(model, given), progress))
    if not views:
        raise InputError("Every variable is fixed. Leave at least one free.")
    units, keys = [model.units[view.index] for view in views], [f"q{round(100 * each):02d}" for each in LEVELS]
    sides = [{-1: "largest fall", 0: "", 1: "largest rise"}[view.direction] for view in views]
    rows = []
    for view, unit, side in zip(views, units, sides, strict=True):
        rows.append({"variable": model.variables[view.index], "side": side, **dict(zip(keys, view.given, strict=True))})
        rows[-1] |= {f"{key}_shown": move_value(move, unit, units) for key, move in zip(keys, view.given, strict=True)}
        shown = move_value(view.mean, unit, units) if np.isfinite(view.mean) else None
        rows[-1] |= {"mean": view.mean, "mean_shown": shown}
    columns = [Column("variable", "Variable", "text"), Column("side", "Side", "text", hidden=model.one_distribution)]
    for key, each in zip(keys, LEVELS, strict=True):
        columns.append(Column(key, f"{level(each)} as held", hidden=True))
        columns.append(move_column(f"{key}_shown", level(each), units, "The move is below this so often."))
    columns.append(Column("mean", "Mean as held", hidden=True))
    columns.append(move_column("mean_shown", "Mean", units, "The mean move; of a log return, as a change of price."))
    found.tables["conditional"] = Table.from_rows("The other variables, given the fixed moves", columns, rows)
    # One axis cannot show price changes and basis points at once.
    unit = max(units, key=units.count)
    drawn = [place for place, each in enumerate(units) if each == unit]
    note = "Variables in other units are in the table only." * (len(drawn) < len(views))
    views, rows = [views[place] for place in drawn], [rows[place] for place in drawn]
    places, names = np.arange(len(views)), tuple(f"{row['variable']} {row['side']}".strip() for row in rows)
    layers = []
    for shift, name, colour, moves in (
        (-0.1, "With nothing fixed", "muted", np.array([view.usual for view in views])),
        (0.1, f"Given {stress.moves_text(given)}", 3, np.array([view.given for view in views])),
    ):
        layers.append(Points(places + shift, moves[:, 3], name, colour, 9.0, low=moves[:, 1], high=moves[:, 5]))  # type: ignore[arg-type]
    x = Axis(categories=names, range=(-0.5, len(names) - 0.5))
    found.charts["conditional"] = Chart(
        "Median move, and from 5% to 95%", x, unit.axis("Move"), tuple(layers), note=note
    )
