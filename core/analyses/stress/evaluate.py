"""A model with the scenarios, regions and positions of some settings: what both the window and a result read."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from core.analyses.shared.areas import AreaMeans, area_means
from core.analyses.shared.book_models import BookModels
from core.analyses.shared.loss_frequency import loss_text, told_years
from core.analyses.stress import whole_loss
from core.analyses.stress.fit import Fitted
from core.analyses.stress.settings import StressSettings
from core.analyses.stress.whole_loss import WholeLoss
from core.base.arrays import digest
from core.base.cache import Work
from core.base.errors import InputError, unknown
from core.base.formatting import counted, level, listed, number, percent, short_amount
from core.base.progress import Progress
from core.base.result import Figure
from core.extremes import periods
from core.risk.positions import Positions
from core.scenarios.sampling import losses_of
from core.stress.book_positions import CurvedLossRegion
from core.stress.challengers import BEYOND_RECORD, challengers
from core.stress.joint_moves import JointMoves
from core.stress.model import QUADRANTS, Model, Sides
from core.stress.regions import LossRegion, Polygon, Quadrant, Region
from core.stress.return_periods import Piece, Reading, Shock, ShockReading, Span, contradicts_record, is_far
from core.stress.uncertainty import PAST_RECORD


@dataclass(frozen=True, eq=False)
class StressTest:
    fitted: Fitted
    settings: StressSettings

    @staticmethod
    def of(fitted: Fitted, settings: StressSettings) -> "StressTest":
        """Its settings have the moves of each scenario from a date, for the horizon and variables as they are now."""
        plain, dated = StressTest(fitted, settings), {}
        for name, date in settings.shock_dates.items():
            with suppress(InputError):  # `shock` gives the cause
                dated[name] = settings.shocks[name] or plain.past_moves(date)
        return StressTest(fitted, settings.changed(shocks=settings.shocks | dated)) if dated else plain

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
        self._prepare_whole(Work(progress.part(0.0, 0.6), self.fitted.cache))
        for quadrant, part in progress.part(0.6, 1.0).each(QUADRANTS):
            for sides in (self.sides(quadrant), tuple(sorted(self.sides(quadrant)))):
                joint = self.model.joint_tail(sides, part)
                if math.isfinite(self.model.record):
                    challengers(self.model, joint, part)
        if self.fitted.book:
            _ = self.pair_positions(self.pair).surface  # type: ignore[attr-defined]

    def _prepare_whole(self, work: Work) -> None:
        fitted, settings, key = self.fitted, self.settings, self._positions_key
        if key in fitted.wholes:
            return
        found = None
        with suppress(InputError):  # the page's own figures stand without it, and say what they leave out
            if fitted.book:
                book = fitted.book.book
                models = BookModels(book, slice(0, len(book.valued.market.history)), fitted.per_row)
                own = replace(models, copula=settings.copula_part, margin=settings.margin, margins=settings.margins)
                found = whole_loss.of_book(self.model, models, own, self.horizon, work)
            elif self.positions.amounts.any():
                found = whole_loss.of_positions(self.model, self.positions, work)
        for old in list(fitted.wholes)[:-3]:
            fitted.wholes.pop(old, None)
        fitted.wholes[key] = found

    @cached_property
    def _positions_key(self) -> str:
        return digest(*self.positions.key)

    @property
    def is_prepared(self) -> bool:
        return self._positions_key in self.fitted.wholes

    @property
    def whole(self) -> WholeLoss | None:
        """Once `prepare` has run, and if there are positions whose other variables can be filled in."""
        return self.fitted.wholes.get(self._positions_key)

    @property
    def horizon(self) -> int:
        return 1 if self.settings.by_blocks else self.settings.horizon

    def pair_positions(self, pair: tuple[int, int]) -> Positions:
        """Those of a loss region. Typed ones count only the pair, and a book counts whole."""
        if self.whole and self.whole.book:
            return self.whole.of_pair(tuple(self.model.variables[index] for index in pair))
        return self.positions.subset(pair)

    def region_means(self, name: str, progress: Progress | None = None) -> AreaMeans | None:
        """Under the model of the whole loss. With no `progress`, only if already known."""
        whole, model, key = self.whole, self.model, ("means", *self.key(name), self._positions_key)
        if progress is None or not whole or not isinstance(model, JointMoves):
            return self.fitted.recall(key) if whole else None
        first, second = (whole.variables.index(model.variables[index]) for index in self.pair_of(name))
        losses = losses_of(whole.positions, whole.model)
        return self.fitted.remember(
            key,
            lambda: area_means(whole.joint, whole.model, (first, second), self.region(name), losses, True, progress),
        )

    @cached_property
    def positions(self) -> Positions:
        if self.fitted.book:
            return self.fitted.book
        amounts = [self.settings.positions.get(name, 0.0) for name in self.model.variables]
        exact = [self.settings.exact_revaluation and unit.key == "log_return" for unit in self.model.units]
        return Positions(
            np.array(amounts),
            np.zeros(len(amounts)),
            np.array(exact),
            np.array([unit.key == "percent" for unit in self.model.units]),
        )

    def loss(self, moves: dict[str, float]) -> float:
        """Variables that are not named stay where they are. NaN with no positions."""
        at = np.array([moves.get(name, 0.0) for name in self.model.variables])
        return float(self.positions.losses(at)) if self.positions.amounts.any() else math.nan

    def _as_it_was(self, moves: dict[str, float]) -> dict[str, float]:
        """If these are the moves of a past date, with those that the book's unticked factors made then."""
        whole = self.whole
        for date in self.settings.shock_dates.values() if whole and whole.book else ():
            with suppress(InputError):
                if whole and self.past_moves(date) == moves:
                    return self.fitted.remember(("replay", date), partial(whole.replayed, date, self.horizon)) | moves
        return moves

    def whole_loss(self, moves: dict[str, float]) -> float:
        assert self.whole is not None
        return self.whole.loss(self._as_it_was(moves))

    def shock(self, name: str) -> Shock:
        moves = self.settings.shocks[name]
        if not moves and name in self.settings.shock_dates:
            moves = self.past_moves(self.settings.shock_dates[name])
        if lost := [each for each in moves if each not in self.model.variables]:
            raise InputError(f"It names {listed(lost)}, but the variables are {listed(self.model.variables)}.")
        return Shock.of(self.model, moves)

    def loss_region(self, loss: float, pair: tuple[int, int]) -> LossRegion:
        return (CurvedLossRegion if self.fitted.book else LossRegion)(self.pair_positions(pair), loss)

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
        return ("loss", settings.loss_regions[name], self.pair_of(name), *self.positions.key)

    def intervals(self, name: str, progress: Progress | None = None) -> list[Span]:
        """One for a scenario, and one for each piece of a region. With no `progress`, only if already known."""
        confidence = self.settings.interval_level
        if progress is None:
            return self.fitted.recall(("interval", confidence, *self.key(name))) or []
        events: list[Shock | Piece] = [self.shock(name)] if name in self.settings.shocks else [*self.pieces(name)]
        return self.fitted.remember(
            ("interval", confidence, *self.key(name)),
            lambda: [event.interval(confidence, part) for event, part in progress.each(events)],
        )

    def past_moves(self, date: str) -> dict[str, float]:
        """Over the horizon that ends on this date or row; for block maxima, on that one day."""
        return self.fitted.remember(("past", date), lambda: self._past_moves(date))

    def _past_moves(self, date: str) -> dict[str, float]:
        sample, horizon = self.fitted.sample, self.horizon
        if sample is None:
            raise InputError("A past date needs data.")
        labels = periods.row_labels(sample)[horizon - 1 :]
        rows = np.flatnonzero((labels == date) | (labels == f"row {date}"))
        if not rows.size:
            after = int(np.searchsorted(labels, date)) if sample.dates is not None else 0
            near = labels[max(after - 1, 0) : after + 1].tolist()
            raise InputError(f"The data has no move that ends on {date}. Try {' or '.join(near)}.")
        moves = periods.horizon_moves(sample, horizon)[rows[-1]].tolist()
        return {name: move for name, move in zip(sample.variables, moves, strict=True) if move}

    def as_scenario(self, name: str) -> tuple[dict[str, Any], bool]:
        """Its settings for the library, and whether that can follow it. The moves of a row with no date are copied."""
        date, drawn = self.settings.shock_dates.get(name), self.settings.drawings()[name]
        if date and self.fitted.sample and self.fitted.sample.dates is not None:
            return {key: value for key, value in drawn.items() if key != "moves"} | {"to": date}, True
        if "area" in drawn:
            drawn["area"] |= {"variables": [self.model.variables[index] for index in self.pair_of(name)]}
        return drawn, not date

    def moves_text(self, moves: dict[str, float]) -> str:
        units = dict(zip(self.model.variables, self.model.units, strict=True))
        return ", ".join(f"{name} {units[name].text(move)}" for name, move in moves.items())

    def quadrant_text(self, quadrant: Quadrant, pair: tuple[int, int] | None = None) -> str:
        sides = zip(pair or self.pair, quadrant, strict=True)
        return ", ".join(f"{self.model.variables[i]} {'up' if direction > 0 else 'down'}" for i, direction in sides)

    @property
    def when_together(self) -> str:
        """Block maxima need not come on the same day."""
        return self.model.when if self.model.one_distribution else f"each {self.model.when}"

    @property
    def most_years(self) -> float:
        """Between ten and a hundred times the record there is a range of copulas, and past that only words."""
        return told_years(BEYOND_RECORD * self.model.record)

    def shock_words(self, reading: ShockReading, interval: Span | None = None) -> Figure:
        """A book's loss leads, and so does any loss from many moves, whose joint rarity says little."""
        joint, moves, whole = self._joint_words(reading, interval), reading.shock.moves, self.whole
        if whole is None or not (whole.book or len(moves) > 2):
            # The interval stays first, next to the return period that it belongs to.
            first, _, rest = joint.detail.partition(" · ")
            return Figure(joint.label, joint.value, " · ".join(filter(None, [first, self._loss_detail(reading), rest])))
        together = f"{'these moves or larger, together' if len(moves) > 1 else 'this move or larger'}: {joint.value}"
        about = "; ".join(joint.detail.split(" · ")[:2]) if len(moves) <= 2 else ""
        return self.loss_words(moves, [together + f" ({about})" * bool(about)])

    def loss_words(self, moves: dict[str, float], footnotes: Sequence[str] = ()) -> Figure:
        whole = self.whole
        assert whole is not None
        units = dict(zip(self.model.variables, self.model.units, strict=True))
        named = listed([f"{name} {units[name].text(move)}" for name, move in moves.items()], 4)
        span, rest = periods.span_text(self.horizon, self.fitted.per_row), len(whole.variables) - len(moves)
        how = "following" if len(self._as_it_was(moves)) == len(moves) else "as they moved then"
        label = f"{named} in {span}" + f", with {counted(rest, 'other factor')} {how}" * bool(rest)
        return self._whole_figure(label, self.whole_loss(moves), footnotes)

    def _whole_figure(self, label: str, loss: float, footnotes: Sequence[str]) -> Figure:
        whole = self.whole
        assert whole is not None
        value, details = loss_text(loss, whole.currency), list(footnotes)
        if loss > 0:
            value, seen = f"{value} · {whole.frequency.words(loss)}", whole.frequency.seen_words(loss)
            lead = f"That is how often {whole.owner} loses this much" + f" (in the data: {seen})" * bool(seen) + "."
            rest = " · ".join(filter(None, details))
            return Figure(label, value, f"{lead} {rest[:1].upper()}{rest[1:]}".strip())
        return Figure(label, value, " · ".join(filter(None, details)))

    def _loss_detail(self, reading: ShockReading) -> str:
        moves, whole = reading.shock.moves, self.whole
        if math.isnan(loss := self.whole_loss(moves) if whole else self.loss(moves)):
            return ""
        rest = bool(self.left_out([index for index, _ in reading.shock.sides]))
        text = f"{'a loss' if loss >= 0 else 'a gain'} of {short_amount(abs(loss))}"
        if whole is None:
            return text + " if nothing else moves" * rest
        often = f" (a loss that large: {whole.frequency.words(loss)})" if loss > 0 else ""
        return text + " if the others follow" * rest + often

    def _joint_words(self, reading: ShockReading, interval: Span | None) -> Figure:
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
            least = model.years(reading.probability + 3.0 * reading.error)
            bound = f"rarer than {periods.how_often(least)}" if least <= self.most_years else periods.UNTOLD
            return Figure(event, bound, "It is too rare to compute more closely.")
        details = self._details(reading, interval)
        if len(clauses) == 2 and reading.either <= self.most_years:
            details.append(f"either move: {periods.how_often(reading.either)}")
        return Figure(event, self._answer(reading), " · ".join(details))

    def end_text(self, shock: Shock, place: int) -> str:
        (index, direction), end = shock.sides[place], self.model.joint_tail(shock.sides).margin_tails[place].end
        name, limit = self.model.variables[index], self.model.units[index].text(direction * end)
        return f"The tail of {name} ends at {limit} in this model. That does not make the move impossible."

    def left_out(self, indices: Sequence[int]) -> list[str]:
        """The positions that a loss in these variables does not count, unless they are filled in."""
        counted = [self.model.variables[index] for index in indices]
        book, typed = self.fitted.book, self.settings.positions
        return [
            name
            for name in (book.book.valued.market.factors if book else filter(typed.get, typed))
            if name not in counted
        ]

    def region_text(self, region: Region, pair: tuple[int, int]) -> str:
        """Block maxima may come on different days, so what they add up to is no one day's loss."""
        names, when = " and ".join(self.model.variables[index] for index in pair), self.model.when
        is_loss = isinstance(region, LossRegion)
        amount = number(region.loss, 3) if isinstance(region, LossRegion) else ""
        if not self.model.one_distribution:
            outcome = f"would lose more than {amount} if they came together" if is_loss else "land inside the shape"
            return f"The extremes of {names} {when}, {outcome}"
        if is_loss and self.whole and self.whole.book:
            return f"{names} move so far that the book loses more than {amount} {when}, if the others follow"
        if is_loss:
            return f"The positions in {names}{' alone' * bool(self.left_out(pair))} lose more than {amount} {when}"
        return f"{names} land anywhere inside the shape {when}"

    def region_words(
        self,
        read: list[tuple[Piece, Reading]],
        pair: tuple[int, int],
        intervals: list[Span],
        means: AreaMeans | None = None,
    ) -> Figure:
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
            others = [f"{text}: {self._answer(each)}" for text, (_, each) in zip(quadrants, read, strict=True)]
            details = [*others[:first], *others[first + 1 :], "each quadrant has its own model", *details]
        whole, answer = self.whole, self._answer(read[first][1])
        if means and whole:
            details.insert(0, f"mean loss in this area: {whole.currency} {short_amount(means.loss)}".replace("  ", " "))
        if isinstance(region, LossRegion) and whole and whole.book:
            label = f"The whole book, in {periods.span_text(self.horizon, self.fitted.per_row)}, whatever the cause"
            return self._whole_figure(label, region.loss, [f"the two moves land in this area: {answer}", *details[:1]])
        if isinstance(region, LossRegion) and (out := self.left_out(pair)):
            held = "factors" if self.fitted.book else "positions"
            details.insert(0, f"leaves out {listed(out) if len(out) <= 2 else f'{len(out)} other {held}'}")
        return Figure(event, answer, " · ".join(details))

    def _details(self, reading: Reading, interval: Span | None) -> list[str]:
        details, coverage, record = [], [], periods.years_text(self.model.record)
        if reading.years > self.most_years:
            interval = None
        elif reading.spread:
            details.append(f"this copula gives {periods.years_text(reading.years)}, far beyond the data")
        elif is_far(self.model, reading.years):
            details.append("over ten times the length of the data")
        if interval and not math.isnan(interval[0]):
            span = periods.how_often_between(*interval, self.most_years).removeprefix("once in ")
            coverage = [PAST_RECORD] * (reading.years > self.model.record)
            caveat = ", extrapolated" * bool(coverage)
            details.append(f"{level(self.settings.interval_level)} interval: {span}{caveat}")
        if reading.seen is not None:
            times = {0: "not seen", 1: "seen once", 2: "seen twice"}.get(len(reading.seen))
            caveat = ", far more than this model expects" * contradicts_record(self.model, reading)
            details.append(f"{times or f'seen {len(reading.seen):,} times'} in {record} of data{caveat}")
        details += [f"probability {percent(reading.probability, 2)}"] * (reading.years <= self.most_years)
        return details + coverage

    def often(self, reading: Reading) -> str:
        return periods.how_often_between(*(reading.spread or (reading.years, reading.years)), self.most_years)

    def _answer(self, reading: Reading) -> str:
        if (often := self.often(reading)) == periods.UNTOLD:
            return often
        return often + (
            ", depending on the copula" if reading.spread else ", in this model" if math.isinf(reading.years) else ""
        )
