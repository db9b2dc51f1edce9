"""A model with the scenarios, regions and positions of some settings: what both the window and a result read."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from core.analyses.stressing.building import Fitted
from core.analyses.stressing.settings import StressSettings
from core.errors import InputError, unknown
from core.extremes import periods
from core.extremes.law import QUADRANTS, Model, Sides
from core.extremes.positions import Positions
from core.extremes.readings import Piece, Reading, Shock, ShockReading, Span, is_belied, is_far
from core.extremes.regions import LossRegion, Polygon, Quadrant, Region
from core.extremes.rivals import rivals
from core.extremes.uncertainty import CONFIDENCE, PAST_RECORD
from core.formatting import level, listed, number, percent
from core.progress import Progress
from core.result import Figure


@dataclass(frozen=True, eq=False)
class Workshop:
    fitted: Fitted
    settings: StressSettings

    @property
    def model(self) -> Model:
        return self.fitted.model

    def _places(self, names: tuple[str, ...]) -> tuple[int, int]:
        for name in names:
            if name not in self.model.variables:
                raise unknown("variable", name, self.model.variables)
        first, second = [self.model.variables.index(name) for name in names] or (0, 1)
        return first, second

    @cached_property
    def pair(self) -> tuple[int, int]:
        return self._places(self.settings.pair)

    @property
    def pair_names(self) -> tuple[str, str]:
        return self.model.variables[self.pair[0]], self.model.variables[self.pair[1]]

    def pair_of(self, region: str) -> tuple[int, int]:
        return self._places(self.settings.region_pairs.get(region, ()))

    def sides(self, quadrant: Quadrant) -> Sides:
        return tuple(zip(self.pair, quadrant, strict=True))

    def prepare(self, progress: Progress) -> None:
        """Fit whatever a drag on the canvas may need."""
        for quadrant, part in progress.each(QUADRANTS):
            for sides in (self.sides(quadrant), tuple(sorted(self.sides(quadrant)))):
                law = self.model.law(sides, part)
                if math.isfinite(self.model.record):
                    rivals(self.model, law, part)

    @cached_property
    def positions(self) -> Positions:
        amounts = [self.settings.positions.get(name, 0.0) for name in self.model.variables]
        exact = [self.settings.exact_revaluation and unit.key == "log_return" for unit in self.model.units]
        return Positions(np.array(amounts), np.array(exact))

    def loss(self, moves: dict[str, float]) -> float:
        """Variables that are not named stay where they are. NaN with no positions."""
        at = np.array([moves.get(name, 0.0) for name in self.model.variables])
        return float(self.positions.loss(at)) if self.positions.amounts.any() else math.nan

    def shock(self, name: str) -> Shock:
        moves = self.settings.shocks[name]
        if lost := [each for each in moves if each not in self.model.variables]:
            raise InputError(f"It names {listed(lost)}, but the variables are {listed(self.model.variables)}.")
        return Shock.of(self.model, moves)

    def loss_region(self, loss: float, pair: tuple[int, int]) -> LossRegion:
        return LossRegion(self.positions.subset(pair), loss)

    def region(self, name: str) -> Region:
        if name in self.settings.regions:
            return Polygon(self.settings.regions[name])
        return self.loss_region(self.settings.loss_regions[name], self.pair_of(name))

    def pieces(self, name: str) -> list[Piece]:
        return Piece.all_of(self.model, self.pair_of(name), self.region(name))

    def key(self, name: str) -> tuple[object, ...]:
        """Everything but the model that the figures of a scenario or region depend on."""
        settings = self.settings
        if name in settings.shocks:
            return ("shock", settings.shocks[name])
        if name in settings.regions:
            return ("region", settings.regions[name], self.pair_of(name))
        return ("loss", settings.loss_regions[name], self.pair_of(name), self.positions.amounts, self.positions.exact)

    def intervals(self, name: str, progress: Progress | None = None) -> list[Span]:
        """One for a scenario, and one for each piece of a region. With no `progress`, only if already known."""
        if progress is None:
            return self.fitted.recall(("interval", *self.key(name))) or []
        events: list[Shock | Piece] = [self.shock(name)] if name in self.settings.shocks else [*self.pieces(name)]
        return self.fitted.remember(
            ("interval", *self.key(name)), lambda: [event.interval(part) for event, part in progress.each(events)]
        )

    def past_moves(self, date: str) -> dict[str, float]:
        """Over the horizon that ends on this date or row; for block maxima, on that one day."""
        sample = self.fitted.sample
        if sample is None:
            raise InputError("A past date needs data.")
        horizon = 1 if self.settings.by_blocks else self.settings.horizon
        labels = periods.row_labels(sample)[horizon - 1 :]
        rows = np.flatnonzero((labels == date) | (labels == f"row {date}"))
        if not rows.size:
            after = int(np.searchsorted(labels, date)) if sample.dates is not None else 0
            near = labels[max(after - 1, 0) : after + 1].tolist()
            raise InputError(f"The data has no move that ends on {date}. Try {' or '.join(near)}.")
        moves = periods.horizon_moves(sample, horizon)[rows[-1]].tolist()
        return {name: move for name, move in zip(sample.variables, moves, strict=True) if move}

    def moves_text(self, moves: dict[str, float]) -> str:
        units = dict(zip(self.model.variables, self.model.units, strict=True))
        return ", ".join(f"{name} {units[name].text(move)}" for name, move in moves.items())

    def quadrant_text(self, quadrant: Quadrant, pair: tuple[int, int] | None = None) -> str:
        sides = zip(pair or self.pair, quadrant, strict=True)
        return ", ".join(f"{self.model.variables[i]} {'up' if direction > 0 else 'down'}" for i, direction in sides)

    @property
    def when_together(self) -> str:
        """Block maxima need not come on the same day."""
        return self.model.when if self.model.one_law else f"each {self.model.when}"

    def shock_words(self, reading: ShockReading, interval: Span | None = None) -> Figure:
        model, shock = self.model, reading.shock
        clauses = [
            f"{name} {'rises' if move > 0 else 'falls'} {model.units[index].size(move)}"
            for (index, _), (name, move) in zip(shock.sides, shock.moves.items(), strict=True)
        ]
        event = f"{listed(clauses)} or more {model.when}"
        if len(clauses) > 1:
            event = (
                f"{listed(clauses)}, {'both' if len(clauses) == 2 else 'all'} at least that far, {self.when_together}"
            )
        if (place := shock.beyond_end()) is not None:
            return Figure(event, "never, in this model", self.end_text(shock, place))
        if reading.error > 0.3 * reading.probability:
            bound = periods.how_often(model.years(reading.probability + 3.0 * reading.error))
            return Figure(event, f"rarer than {bound}", "It is too rare to compute more closely.")
        details = self._details(reading, interval)
        if len(clauses) == 2:
            details.append(f"either one: {periods.how_often(reading.either)}")
        if not math.isnan(loss := self.loss(shock.moves)):
            rest = " if the rest stay" * bool(self.left_out([index for index, _ in shock.sides]))
            details.append(f"{'loss' if loss >= 0 else 'gain'} {number(float(f'{abs(loss):.3g}'), 3)}{rest}")
        return Figure(event, _answer(reading), " · ".join(details))

    def end_text(self, shock: Shock, place: int) -> str:
        (index, direction), end = shock.sides[place], self.model.law(shock.sides).reaches[place].end
        name, limit = self.model.variables[index], self.model.units[index].text(direction * end)
        return f"The tail of {name} ends at {limit} in this model. That does not make the move impossible."

    def left_out(self, indices: Sequence[int]) -> list[str]:
        """The positions that a loss in these variables does not count."""
        counted = [self.model.variables[index] for index in indices]
        return [name for name, amount in self.settings.positions.items() if amount and name not in counted]

    def region_text(self, region: Region, pair: tuple[int, int]) -> str:
        """Block maxima may come on different days, so what they add up to is no one day's loss."""
        names, when = " and ".join(self.model.variables[index] for index in pair), self.model.when
        is_loss = isinstance(region, LossRegion)
        amount = number(region.loss, 3) if isinstance(region, LossRegion) else ""
        if not self.model.one_law:
            outcome = f"would lose more than {amount} if they came together" if is_loss else "land inside the shape"
            return f"The extremes of {names} {when}, {outcome}"
        if is_loss:
            return f"The positions in {names}{' alone' * bool(self.left_out(pair))} lose more than {amount} {when}"
        return f"{names} land anywhere inside the shape {when}"

    def region_words(self, read: list[tuple[Piece, Reading]], pair: tuple[int, int], intervals: list[Span]) -> Figure:
        """With several pieces, the likeliest is the answer and the others follow."""
        if not read:
            return Figure("The region", "never, in this model")
        region = read[0][0].region
        event = self.region_text(region, pair)
        first = max(range(len(read)), key=lambda place: read[place][1].probability)
        details = self._details(read[first][1], intervals[first] if intervals else None)
        if len(read) > 1:
            quadrants = [self.quadrant_text(piece.quadrant or (0, 0), pair) for piece, _ in read]
            event = f"{quadrants[first]}: {event}"
            others = [f"{text}: {_answer(each)}" for text, (_, each) in zip(quadrants, read, strict=True)]
            details = [*others[:first], *others[first + 1 :], "each quadrant has its own model", *details]
        if isinstance(region, LossRegion) and (out := self.left_out(pair)):
            details.insert(0, f"leaves out {listed(out) if len(out) <= 2 else f'{len(out)} other positions'}")
        return Figure(event, _answer(read[first][1]), " · ".join(details))

    def _details(self, reading: Reading, interval: Span | None) -> list[str]:
        details, record = [], periods.years_text(self.model.record)
        if reading.spread:
            details.append(f"range of copulas, far past the record (this one: {periods.years_number(reading.years)})")
        elif is_far(self.model, reading.years):
            details.append("over ten times the record")
        if interval and not math.isnan(interval[0]):
            span = periods.how_often_between(*interval).removeprefix("once in ")
            caveat = f" ({PAST_RECORD})" * (reading.years > self.model.record)
            details.append(f"{level(CONFIDENCE)} interval: {span}{caveat}")
        if reading.seen is not None:
            times = {0: "not seen", 1: "seen once", 2: "seen twice"}.get(len(reading.seen))
            caveat = ", far more than this model expects" * is_belied(self.model, reading)
            details.append(f"{times or f'seen {len(reading.seen):,} times'} in {record}{caveat}")
        return [*details, f"probability {percent(reading.probability, 2)}"]


def _answer(reading: Reading) -> str:
    if reading.spread:
        return periods.how_often_between(*reading.spread)
    return periods.how_often(reading.years) + (", in this model" if math.isinf(reading.years) else "")
