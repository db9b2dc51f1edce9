"""What happens, on average, when two variables land inside an area."""

import math
from dataclasses import dataclass

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.progress import Progress
from core.copulas.vines.joined import VineMargin
from core.scenarios.model import Conditional, MoveModel
from core.scenarios.sampling import Losses
from core.simulation.blocks import blocks
from core.stress.joint_moves import JointMoves
from core.stress.regions import Polygon, Region
from core.stress.return_periods import Piece

RANGE = np.array([0.05, 0.5, 0.95])
_DRAWS, _PLAIN_DRAWS, _FEWEST = 8000, 400_000, 100


@dataclass(frozen=True, eq=False)
class AreaMeans:
    """`low` and `high` are the ends of each factor's `RANGE` inside the area."""

    probability: float
    moves: Array
    low: Array
    high: Array
    loss: float
    loss_se: float


def area_means(
    joint: JointMoves,
    model: MoveModel,
    pair: tuple[int, int],
    region: Region,
    losses: Losses,
    follow: bool,
    progress: Progress,
) -> AreaMeans:
    """The probability is integrated, as on the canvas. The other factors `follow` at random, or stay at 0."""
    if joint.copula.dimension > 2 and isinstance(joint.copula.subset(pair), VineMargin):
        raise InputError(
            "An area needs the exact copula of its two factors, which a vine has only if its first tree joins them. "
            "Type the moves instead, or use the Student copula."
        )
    (piece,) = Piece.all_of(joint, pair, region)
    chances = {sides: strips.probability(joint.joint_tail(sides)) for sides, strips in piece.strips.items()}
    if not (probability := sum(chances.values())) > 1e-250:
        raise InputError("No move of the model lands in this area.")
    given, rng = Conditional(model, pair), np.random.default_rng(0)
    if follow and given.free and not model.elliptical:
        moves = _landed(model, pair, region, progress)
    else:
        counts = np.diff(np.round(np.cumsum([0.0, *chances.values()]) / probability * _DRAWS)).astype(int)
        inside = np.vstack([
            piece.strips[sides].draw(joint.joint_tail(sides), count, rng) * [direction for _, direction in sides]
            for sides, count in zip(chances, counts.tolist(), strict=True) if count
        ])  # fmt: skip
        moves = np.zeros((len(inside), len(model.margins)))
        moves[:, pair] = inside
        if not isinstance(region, Polygon):  # it is open to one side
            moves[:, pair] = model.bounded(moves)[:, pair]
        moves = given.draw(moves[:, pair], rng) if follow and given.free else moves
    lost = np.concatenate([losses(piece) for piece, _ in progress.each(np.array_split(moves, 8))])
    low, high = np.quantile(moves, RANGE[::2], axis=0)
    error = float(lost.std()) / math.sqrt(len(lost))
    return AreaMeans(min(probability, 1.0), moves.mean(axis=0), low, high, float(lost.mean()), error)


def _landed(model: MoveModel, pair: tuple[int, int], region: Region, progress: Progress) -> Array:
    def inside(count: int, rng: np.random.Generator) -> Array:
        moves = model.bounded(model.draw(count, rng))
        return np.asarray(moves[region.contains(*moves[:, pair].T)])

    moves = np.vstack([*blocks(inside, _PLAIN_DRAWS, 0, 4096, progress)])[:_DRAWS]
    if len(moves) < _FEWEST:
        raise InputError(f"The area is too rare to sample under the {model.copula.title} copula. Use the Student.")
    return moves
