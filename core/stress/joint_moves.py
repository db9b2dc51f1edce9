"""The joint-moves basis: one copula and one margin each for the moves over a horizon."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from core.base.arrays import Array
from core.base.notices import info
from core.base.parts import Part
from core.base.progress import Progress
from core.copulas import Copula
from core.dependence.ranks import pseudo_observations
from core.fitting.margin_fit import MarginFit, fit_margin
from core.joint.tails import JointTail, MarginTail
from core.margins.gpd_tails import SIDES, GPDTails
from core.stress.model import Model, Sides
from core.stress.uncertainty import Multipliers, copula_draws, drawn_joint_tails, margin_draws


@dataclass(eq=False, kw_only=True)
class JointMoves(Model):
    """`moves` has a row for every window of `overlap` rows. `part` is the copula as it was typed."""

    margins: Sequence[MarginFit]
    copula: Copula
    part: Part
    moves: Array | None = None
    overlap: int = 1
    _pair_draws: dict[tuple[int, ...], list[Copula]] = field(default_factory=dict, init=False)

    def margin_tail(self, index: int, direction: int) -> MarginTail:
        return MarginTail(self.margins[index].margin, direction)

    def observed(self, index: int, direction: int) -> Array | None:
        return None if self.moves is None else direction * self.moves[:, index]

    def _make_joint_tail(self, sides: Sides, progress: Progress) -> JointTail:
        indices = [index for index, _ in sides]
        copula = self.copula.subset(indices) if 1 < len(indices) < len(self.variables) else self.copula
        return JointTail(
            tuple(self.margin_tail(*side) for side in sides), copula, tuple(direction > 0 for _, direction in sides)
        )

    def _make_draws(self, sides: Sides, progress: Progress) -> list[JointTail]:
        if self.moves is None:
            return []
        joint, multipliers = self.joint_tail(sides), Multipliers.of(len(self.moves), self.overlap)
        margins = [margin_draws(self.margins[i], self.moves[:, i], d > 0, multipliers) for i, d in sides]
        indices = tuple(index for index, _ in sides)
        if len(sides) == 2 and indices not in self._pair_draws:
            u = pseudo_observations(self.moves[:, list(indices)])
            self._pair_draws[indices] = copula_draws(joint.copula, self.part, u, multipliers, progress)
        return drawn_joint_tails(joint, margins, self._pair_draws.get(indices, []))


def unbounded(fit: MarginFit, part: Part, x: Array, name: str, progress: Progress) -> MarginFit:
    """Overlapping windows repeat the few worst episodes, which makes a tail seem to end there. Hold its shape at 0."""
    shapes = [f"{side}_xi" for side in SIDES if f"{side}_xi" in fit.free and getattr(fit.margin, f"{side}_xi") < 0]
    if not (isinstance(fit.margin, GPDTails) and shapes):
        return fit
    held = fit_margin(part.with_values(**dict.fromkeys(shapes, 0.0)), x, name, progress)
    text = (
        "The overlapping periods hold too few separate extremes to fit the shape of a tail, so an exponential tail is "
        "assumed. To use another shape, type it under Margins."
    )
    return replace(held, free=fit.free, notices=(*held.notices, info("bounded_tail", text)))
