"""A book's joint model over any horizon. Each piece is fitted when first asked for, and then comes from the cache."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from core.analyses.shared.books import past_losses, window_rows
from core.analyses.shared.causes import yield_units
from core.analyses.shared.joint_moves import fit_joint_moves
from core.analyses.shared.loss_frequency import LossFrequency, PastLosses
from core.base.arrays import digest
from core.base.cache import Work
from core.base.parts import Part
from core.books.history import as_dataset, factor_table
from core.books.matching import Variables
from core.books.opening import OpenBook
from core.books.rows import Findings
from core.data.sample import Sample, take_sample
from core.extremes.periods import rows_per_year
from core.extremes.units import Unit, units_of
from core.market.windows import Estimation, cut, dated_rows
from core.scenarios.history import History, Record
from core.scenarios.model import MoveModel
from core.scenarios.sampling import LossCurve, Sampler, losses_of
from core.stress.joint_moves import JointMoves

_STRESSED_LEVEL = 0.975


def move_model(joint: JointMoves, work: Work) -> MoveModel:
    simple = np.array([unit.key == "percent" for unit in joint.units])
    return MoveModel(joint.copula, [fit.margin for fit in joint.margins], simple, work.progress)


@dataclass(frozen=True, eq=False)
class BookModels:
    """`extra` variables are ones that a scenario names and the book does not hold. They come after its factors."""

    book: OpenBook
    rows: slice
    per_row: float
    copula: Part = field(default_factory=lambda: Part("student"))
    margin: Part | None = None
    margins: Mapping[str, Part] = field(default_factory=dict)

    @staticmethod
    def of(book: OpenBook, estimation: Estimation, days_per_year: float | None, work: Work) -> "BookModels":
        history = book.valued.market.history
        rows = window_rows(estimation, book, lambda: past_losses(book.valued, history.values, work), _STRESSED_LEVEL)
        return BookModels(book, rows, rows_per_year(history, days_per_year))

    @property
    def factors(self) -> tuple[str, ...]:
        return self.book.valued.market.factors

    @cached_property
    def history(self) -> History:
        return History(self.book)

    @cached_property
    def units(self) -> dict[str, Unit]:
        """Of every variable of the market data. A tenor that no bond needs is a yield all the same."""
        names, market = self.history.variables.names, self.book.valued.market
        transforms = [self.book.dataset.recipe.transform_of(name) for name in names]
        tenors = (name for each in self.book.settings.curves.values() if each.unit == "percent" for name in each.tenors)
        yields = {name: "basis_points" for name, each in zip(names, transforms, strict=True) if each == "difference"}
        known = {name: yields[name] for name in map(self.history.variables.find, tenors) if name in yields}
        return dict(zip(names, units_of(names, transforms, known | yield_units(market)), strict=True))

    @cached_property
    def prices(self) -> dict[str, int]:
        """The place of each factor that is a price, an exchange rate or a volatility, and so cannot be negative."""
        valued = self.book.valued
        held = set(valued.rows["factor"][valued.rows["type"] != "sensitivity"].tolist())
        held |= {*valued.rows.distinct("volatility_factor")}
        held |= {name for each in valued.conversions.values() for name, _ in each.legs}
        return {name: place for place, name in enumerate(self.factors) if name in held}

    @property
    def record(self) -> float:
        """The years that the models are fitted to."""
        return int(self.rows.stop - self.rows.start) / self.per_row

    @cached_property
    def _past_key(self) -> str:
        history = self.book.valued.market.history
        return digest(history.variables, history.transforms, history.values, str(self.book.date))

    @cached_property
    def key(self) -> str:
        return digest(
            self._past_key, self.rows.start, self.rows.stop, self.per_row, self.copula, self.margin, self.margins
        )

    def sample(self, extra: tuple[str, ...] = ()) -> Sample:
        book, own = self.book, cut(self.book.valued.market.history, self.rows)
        if not extra:
            return own
        names = (*self.factors, *extra)
        table = factor_table(book.dataset, names, Variables(book.dataset.table), Findings(book.settings))
        wider = take_sample(as_dataset(table, book.dataset.recipe), names, checked=False)
        if own.dates is None:
            return cut(wider, self.rows)
        first, last = own.dates[[0, -1]].astype("datetime64[D]")
        return cut(wider, dated_rows(wider, first, last, "the model"))

    def _key(self, extra: tuple[str, ...]) -> tuple[object, ...]:
        return (self.key, extra, self.book.dataset.fingerprint if extra else "")

    def joint(self, horizon: int, work: Work, extra: tuple[str, ...] = ()) -> JointMoves:
        def fit() -> JointMoves:
            sample, parts = self.sample(extra), (self.copula, self.margin, self.margins)
            sample.require_variation()
            units = tuple(self.units[name] for name in sample.variables)
            return fit_joint_moves(sample, units, horizon, self.per_row, parts, work)

        return work.remember(("book model", horizon, *self._key(extra)), fit)

    def moves(self, horizon: int, work: Work, extra: tuple[str, ...] = ()) -> MoveModel:
        return work.remember(
            ("book moves", horizon, *self._key(extra)), lambda: move_model(self.joint(horizon, work, extra), work)
        )

    def sampler(self, horizon: int, work: Work) -> Sampler:
        model = self.moves(horizon, work)
        return Sampler.of(model, losses_of(self.book.valued, model))

    def windows(self, horizon: int, work: Work) -> Record:
        """Of all the history up to the valuation date, whatever the models are fitted to."""
        return work.remember(("windows", horizon, self._past_key), lambda: Record.of(self.book, horizon))

    def past(self, horizon: int, work: Work) -> PastLosses:
        record, valued = self.windows(horizon, work), self.book.valued
        losses = past_losses(valued, record.moves, work) if len(record.rows) else np.empty(0)
        return PastLosses(losses, record.rows, horizon, len(valued.market.history) / self.per_row)

    def frequency(self, horizon: int, count: int, seed: int, work: Work) -> LossFrequency:
        self.moves(horizon, work.part(0.0, 0.5))
        rest = work.part(0.5, 0.95)
        curve = work.remember(
            ("loss curve", horizon, count, seed, self.key, *self.book.valued.key),
            lambda: LossCurve.simulated(self.sampler(horizon, work), count, seed, rest.progress),
        )
        return LossFrequency(curve, self.per_row / horizon, self.record, self.past(horizon, work.part(0.95, 1.0)))
