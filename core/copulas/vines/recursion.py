"""Rows on their way through a vine: each variable's distribution given ever more of the others (Aas et al. 2009)."""

from collections.abc import Mapping

import numpy as np

from core.base.arrays import Array
from core.copulas.base import Copula
from core.copulas.vines.structure import Edge, Structure
from core.numerics.arithmetic import Prob, quiet

Pairs = Mapping[int, tuple[Edge, Copula]]
"""Edges with their copulas, by the edges' unions."""


class Conditionals:
    """F(variable | a set of others) for some rows, worked out when first asked for."""

    def __init__(self, pairs: Pairs, u: Prob | None = None) -> None:
        self._pairs = pairs
        self._known: dict[tuple[int, int], Prob] = {}
        for variable in range(0 if u is None else u.p.shape[1]):
            assert u is not None
            self.place(variable, Prob(u.p[:, variable].copy(), u.q[:, variable].copy()))

    def place(self, variable: int, u: Prob) -> None:
        self._known[variable, 0] = u

    def at(self, variable: int, given: int = 0) -> Prob:
        """F(a | D, b) = ∂C(F(a | D), F(b | D))/∂F(b | D), where C is the copula of a and b given D."""
        if (variable, given) not in self._known:
            edge, copula = self._pairs[given | 1 << variable]
            value = self.at(variable, edge.given)
            if copula.key != "independence":
                other = self.at(edge.other(variable), edge.given)
                with quiet():
                    value = copula.conditional(other, value, int(variable == edge.first)).inside()
            self._known[variable, given] = value
        return self._known[variable, given]

    def inputs(self, edge: Edge) -> Prob:
        """The two uniforms that an edge's copula joins."""
        return Prob.columns([self.at(edge.first, edge.given), self.at(edge.second, edge.given)])

    def log_density(self, edges: list[Edge]) -> Array | float:
        """The sum of these edges' log densities."""
        copulas = ((edge, self._pairs[edge.union][1]) for edge in edges)
        return sum(each.log_density(self.inputs(edge)) for edge, each in copulas if each.key != "independence")

    def draw(self, structure: Structure, variable: int, before: int, level: Prob) -> None:
        """Give a variable the values at which its distribution, given those `before` it, is at the `level`."""
        self._known[variable, before] = level
        for edge in structure.column(variable, before):
            copula = self._pairs[edge.union][1]
            if copula.key != "independence":
                other = self.at(edge.other(variable), edge.given)
                with quiet():
                    level = copula.inverse_conditional(other, level, int(variable == edge.first)).inside()
            self._known[variable, edge.given] = level

    def forget(self, below: int) -> None:
        """Free the values that are given fewer variables than this."""
        self._known = {key: value for key, value in self._known.items() if key[1].bit_count() >= below}


def stacked(pieces: list[Prob]) -> Prob:
    return Prob(np.concatenate([piece.p for piece in pieces]), np.concatenate([piece.q for piece in pieces]))
