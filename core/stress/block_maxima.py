"""The block-maxima basis: each variable's extreme one-row move in a block, with a model for each choice of sides."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import Any

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.notices import Notice, info
from core.base.parts import Part
from core.base.progress import Progress
from core.copulas import COPULAS, Copula
from core.copulas.bounds import Independence
from core.copulas.build import build_copula, by_position, with_structure
from core.dependence.ranks import kendall_matrix, pseudo_observations
from core.extremes.periods import Blocks
from core.fitting.copula_fit import fit_copula
from core.fitting.joint_fit import fit_jointly
from core.fitting.margin_fit import MarginFit
from core.fitting.search_space import search_space
from core.joint.tails import JointTail, MarginTail
from core.margins import Margin
from core.numerics.arithmetic import Prob
from core.stress.model import Model, Sides
from core.stress.point_process import BlockOf, Exceedances, fit_point_process
from core.stress.uncertainty import Multipliers, copula_draws, drawn_joint_tails, margin_draws

METHODS = (
    ("ifm", "Margins, then copula"),
    ("cml", "Copula on ranks"),
    ("ml", "Margins and copula at once"),
    ("point_process", "Threshold exceedances"),
)
# Beyond this the full likelihood of a tree takes minutes.
MOST_AT_ONCE = 8
_FROM_PAIRS = (
    f"A nested Gumbel of more than {MOST_AT_ONCE} variables is fitted to the Kendall's taus of the block maxima."
)


@dataclass(eq=False, kw_only=True)
class BlockMaxima(Model):
    """`margins` are of sizes, by variable and direction: of a block's largest, or of one row for a point process.

    `part_for` gives the copula that was asked for some sides, on all the variables. `rows` are the one-row moves.
    """

    margins: Mapping[tuple[int, int], MarginFit]
    part_for: Callable[[Sides], Part]
    rows: Array | None = None
    blocks: Blocks | None = None
    method: str = "ifm"
    share: float = 0.05
    _maxima: dict[tuple[int, int], Array] = field(default_factory=dict, init=False)
    one_distribution = False

    @property
    def _by_rows(self) -> bool:
        return self.method == "point_process" and self.rows is not None

    def _of_block(self, margin: Margin) -> Margin:
        return BlockOf(margin, self.blocks.rows / len(self.blocks)) if self._by_rows and self.blocks else margin

    def margin_tail(self, index: int, direction: int) -> MarginTail:
        return MarginTail(self._of_block(self.margins[index, direction].margin), direction, mirrored=direction < 0)

    def observed(self, index: int, direction: int) -> Array | None:
        if self.rows is None or self.blocks is None:
            return None
        if (index, direction) not in self._maxima:
            self._maxima[index, direction] = self.blocks.maxima(direction * self.rows[:, index])
        return self._maxima[index, direction]

    def maxima(self, sides: Sides) -> Array:
        return np.column_stack([np.asarray(self.observed(*side)) for side in sides])

    def uniforms(self, sides: Sides) -> Prob:
        """Of the block maxima: through their margins where the method says so, and else their ranks."""
        maxima = self.maxima(sides)
        if self.method not in ("ifm", "ml"):
            return pseudo_observations(maxima)
        return Prob.columns(
            [self.margins[side].margin.cdf(x) for side, x in zip(sides, maxima.T, strict=True)]
        ).inside()

    def _exceedances(self, sides: Sides) -> Exceedances:
        assert self.rows is not None
        return Exceedances(pseudo_observations(np.column_stack([d * self.rows[:, i] for i, d in sides])), self.share)

    def _make_joint_tail(self, sides: Sides, progress: Progress) -> JointTail:
        margin_tails, corner = tuple(self.margin_tail(*side) for side in sides), (True,) * len(sides)
        if len(sides) == 1:
            return JointTail(margin_tails, Independence(), corner)
        part, indices = by_position(self.part_for(sides), self.variables), [index for index, _ in sides]
        if self.rows is None or self._is_typed(part):
            if COPULAS[part.family].max_dimension:
                return JointTail(margin_tails, build_copula(part, len(sides)), corner)
            return JointTail(margin_tails, build_copula(part, len(self.variables)).subset(indices), corner)
        part = self._narrowed(part, indices)
        if len(sides) > MOST_AT_ONCE and part.family in ("nested_gumbel", "mm1"):
            return JointTail(
                margin_tails, self._from_pairs(part, sides, progress), corner, (info("from_pairs", _FROM_PAIRS),)
            )
        if self._by_rows:
            copula, notices = fit_point_process(part, self._exceedances(sides), progress)
            return JointTail(margin_tails, copula, corner, self._named(notices, sides, copula))
        fit = fit_copula(part, self.uniforms(sides), progress)
        if self.method == "ml":
            margins = {self.variables[index]: self.margins[index, direction] for index, direction in sides}
            fit, margins = fit_jointly(fit, margins, self.maxima(sides), progress)
            margin_tails = tuple(
                replace(r, margin=m.margin) for r, m in zip(margin_tails, margins.values(), strict=True)
            )
        return JointTail(margin_tails, fit.copula, corner, self._named(fit.notices, sides, fit.copula))

    def _from_pairs(self, part: Part, sides: Sides, progress: Progress) -> Copula:
        """Each free θ of the tree has the mean Kendall's tau of the pairs that first meet in its group."""
        if part.family == "mm1":
            raise InputError(f"MM1 can be fitted to {MOST_AT_ONCE} variables at most. Use the nested Gumbel.")
        maxima = self.maxima(sides)
        taus, part = kendall_matrix(maxima, progress), with_structure(part, pseudo_observations(maxima), progress)

        def filled(group: Mapping[str, Any], least: float) -> dict[str, Any]:
            children = [[index] for index in group.get("members", ())] + list(map(_members, group.get("groups", ())))
            across = [taus[i, j] for one, other in combinations(children, 2) for i in one for j in other]
            theta = group.get("theta") or min(max(1.0 / max(1.0 - float(np.mean(across)), 0.01), least), _cap(group))
            return {**group, "theta": theta, "groups": [filled(each, theta) for each in group.get("groups", ())]}

        root = filled({**part.values, "members": _loose(part.values, len(sides))}, 1.0)
        return build_copula(part.with_values(theta=root["theta"], groups=root["groups"]), len(sides))

    def _is_typed(self, part: Part) -> bool:
        """Whether the part leaves nothing to fit."""
        family = COPULAS[part.family]
        return not (family.nonparametric or search_space(part, family.max_dimension or len(self.variables)).parameters)

    def _narrowed(self, part: Part, indices: list[int]) -> Part:
        """The part for some of the variables."""
        if part.family == "nested_gumbel":
            tree = pruned({**part.values, "members": _loose(part.values, len(self.variables))}, indices)
            root = part.with_values(theta=tree.get("theta"), groups=tree["groups"] if "groups" in part.values else None)
            return Part("gumbel", **root.with_values(groups=None).values) if len(indices) == 2 else root
        if len(indices) < len(self.variables) and any(isinstance(v, list | tuple) for v in part.values.values()):
            raise InputError("A copula with a typed list or matrix needs all its parameters typed, or none.")
        return part

    def _named(self, notices: tuple[Notice, ...], sides: Sides, copula: Copula) -> tuple[Notice, ...]:
        """Independence is a usual finding for extremes, and the table of quadrants shows it."""
        if _is_independent(copula):
            return ()
        if copula.key in ("nested_gumbel", "mm1"):
            notices = tuple(notice for notice in notices if notice.key != "at_bound")
        words = ", ".join(f"{self.variables[index]} {'up' if direction > 0 else 'down'}" for index, direction in sides)
        return tuple(notice.about(f"{words}: ") for notice in notices)

    def _make_draws(self, sides: Sides, progress: Progress) -> list[JointTail]:
        if self.rows is None or self.blocks is None:
            return []
        joint, multipliers = self.joint_tail(sides, progress), Multipliers.of(len(self.blocks))
        margins = []
        for (index, direction), reach in zip(sides, joint.margin_tails, strict=True):
            fit = self.margins[index, direction]
            if self._by_rows:
                drawn = margin_draws(fit, direction * self.rows[:, index], True, multipliers)
            else:
                x = self.maxima(((index, direction),))[:, 0]
                drawn = margin_draws(replace(fit, margin=reach.margin), x, True, multipliers)
            margins.append(list(map(self._of_block, drawn)))
        copulas: list[Copula] = []
        if len(sides) == 2:
            rows = self._exceedances(sides).log_likelihoods if self._by_rows else None
            part = by_position(self.part_for(sides), self.variables)
            if not self._is_typed(part):
                typed = self._narrowed(part, sorted(index for index, _ in sides))
                copulas = copula_draws(joint.copula, typed, self.uniforms(sides), multipliers, progress, rows)
        return drawn_joint_tails(joint, margins, copulas)


def _is_independent(copula: Copula) -> bool:
    middle = Prob.of(np.full((1, copula.dimension), 0.5))
    return bool(abs(copula.cdf(middle)[0] / 0.5**copula.dimension - 1.0) < 0.01)


def _members(group: Mapping[str, Any]) -> list[int]:
    return [*group.get("members", ()), *(index for inner in group.get("groups", ()) for index in _members(inner))]


def _cap(group: Mapping[str, Any]) -> float:
    """A group cannot be stronger than one that is typed inside it."""
    return float(min((each.get("theta") or _cap(each) for each in group.get("groups", ())), default=np.inf))


def _loose(root: Mapping[str, Any], dimension: int) -> list[int]:
    return [index for index in range(dimension) if index not in _members(root)]


def pruned(group: Mapping[str, Any], indices: list[int]) -> dict[str, Any]:
    """A tree of groups with only some variables, counted anew. A group that is left with one child gives way to it."""
    inner = [pruned(each, indices) for each in group.get("groups", ())]
    members = [indices.index(index) for index in group.get("members", ()) if index in indices]
    members += [each["members"][0] for each in inner if len(_members(each)) == 1]
    kept = [each for each in inner if len(_members(each)) > 1]
    theta = {"theta": group["theta"]} if "theta" in group else {}
    return kept[0] if len(kept) == 1 and not members else {"members": members, "groups": kept, **theta}
