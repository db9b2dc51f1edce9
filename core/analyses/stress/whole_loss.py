"""The loss of all the positions when a stress test moves some variables and the rest follow by the copula."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from core.analyses.shared.book_models import BookModels, move_model
from core.analyses.shared.loss_frequency import LossFrequency, PastLosses
from core.base.arrays import Array
from core.base.cache import Work
from core.base.formatting import parse_date
from core.books.opening import OpenBook
from core.joint.sampling import as_elliptical
from core.risk.positions import Portfolios
from core.scenarios.history import History
from core.scenarios.model import Conditional, MoveModel
from core.scenarios.sampling import LossCurve, Sampler, losses_of, usual_count
from core.stress.book_positions import BookPositions
from core.stress.joint_moves import JointMoves
from core.stress.model import Model

MOST_FACTORS = 150
_SEED = 1


@dataclass(frozen=True, eq=False)
class WholeLoss:
    """`joint` has all the variables that the positions hold, ticked or not."""

    joint: JointMoves
    model: MoveModel
    positions: Portfolios
    frequency: LossFrequency
    book: OpenBook | None = None
    _given: dict[tuple[str, ...], Conditional] = field(default_factory=dict)
    _pairs: dict[tuple[str, ...], BookPositions] = field(default_factory=dict)

    @property
    def variables(self) -> tuple[str, ...]:
        return self.joint.variables

    @property
    def currency(self) -> str:
        return self.book.valued.currency if self.book else ""

    @property
    def owner(self) -> str:
        return "the book" if self.book else "the portfolio"

    def given(self, names: Sequence[str]) -> Conditional:
        if (known := self._given.get(tuple(names))) is None:
            if len(self._given) > 1000:
                self._given.clear()
            known = self._given[tuple(names)] = Conditional(self.model, [self.variables.index(n) for n in names])
        return known

    def losses(self, names: Sequence[str], values: Array) -> Array:
        """The others make their median moves, given each row of `values`."""
        return losses_of(self.positions, self.model)(self.given(names).medians(values))

    def loss(self, moves: Mapping[str, float]) -> float:
        return float(self.losses(list(moves), np.array([list(moves.values())]))[0])

    def replayed(self, date: str, horizon: int) -> dict[str, float]:
        """The moves of the book's factors over the horizon that ends on this date."""
        assert self.book is not None
        history, end = History(self.book), parse_date(date)
        return history.replay(history.start_before(end, horizon), end, {}).moves

    def of_pair(self, names: tuple[str, ...]) -> BookPositions:
        assert self.book is not None
        if names not in self._pairs:
            self._pairs[names] = BookPositions.of(self.book, names, self.given(names).medians)
        return self._pairs[names]


def _is_quick(model: Model, variables: Sequence[str]) -> bool:
    """Only an elliptical copula fills in many variables fast enough to follow a mouse."""
    if not isinstance(model, JointMoves) or model.variables != tuple(variables):
        return False
    return len(variables) == 2 or as_elliptical(model.copula).key in ("gaussian", "student")


def of_positions(model: Model, positions: Portfolios, work: Work) -> WholeLoss | None:
    if not (isinstance(model, JointMoves) and _is_quick(model, model.variables)):
        return None
    moves, past = move_model(model, work), None
    losses = losses_of(positions, moves)
    curve = LossCurve.simulated(Sampler.of(moves, losses), usual_count(positions) // 4, _SEED, work.progress)
    if model.moves is not None:
        past = PastLosses(losses(model.moves), np.arange(len(model.moves)), model.overlap, model.record)
    return WholeLoss(model, moves, positions, LossFrequency(curve, model.per_year, model.record, past))


def of_book(model: Model, models: BookModels, own: BookModels, horizon: int, work: Work) -> WholeLoss | None:
    """Under the page's `own` parts where they cover the whole book, and otherwise under those of the library."""
    if len(models.factors) > MOST_FACTORS:
        return None
    chosen, book = own if _is_quick(model, models.factors) else models, models.book
    frequency = chosen.frequency(horizon, usual_count(book.valued), _SEED, work)
    return WholeLoss(chosen.joint(horizon, work), chosen.moves(horizon, work), book.valued, frequency, book)


def contour_levels(losses: Array) -> list[float]:
    """Up to five round amounts that span most of a picture's losses."""
    if not (lost := losses[losses > 0]).size:
        return []
    rough = float(np.quantile(lost, 0.9)) / 4.5
    size = 10.0 ** math.floor(math.log10(rough))
    step = next(factor * size for factor in (1, 2, 2.5, 5, 10) if factor * size >= rough)
    return [step * count for count in range(1, 6) if step * count < lost.max()]
