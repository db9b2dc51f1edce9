"""The trees of a regular vine (Bedford and Cooke 2002). A set of variables is an integer, with a bit for each."""

from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import NamedTuple

from core.base.errors import InputError

MOST_VARIABLES, MOST_EDGES = 100, 1225


def as_set(variables: Iterable[int]) -> int:
    return sum(1 << variable for variable in set(variables))


def members(variables: int) -> list[int]:
    return [variable for variable in range(variables.bit_length()) if variables >> variable & 1]


class Edge(NamedTuple):
    """It joins `first` and `second`, once the variables in the set `given` are known."""

    first: int
    second: int
    given: int = 0

    @property
    def tree(self) -> int:
        return self.given.bit_count() + 1

    @property
    def union(self) -> int:
        return self.given | 1 << self.first | 1 << self.second

    @property
    def ends(self) -> tuple[int, int]:
        """The two nodes that it joins: variables in the first tree, and then edges of the tree before."""
        return self.given | 1 << self.first, self.given | 1 << self.second

    def other(self, variable: int) -> int:
        return self.first + self.second - variable

    def text(self, names: Sequence[str], comma: str = ", ", bar: str = " | ") -> str:
        given = comma.join(names[each] for each in members(self.given))
        return f"{names[self.first]}{comma}{names[self.second]}" + (bar + given if given else "")


def edge_count(dimension: int, trees: int | None = None) -> int:
    depth = min(trees or dimension, dimension - 1)
    return depth * dimension - depth * (depth + 1) // 2


def check_size(dimension: int, trees: int | None) -> None:
    if dimension > MOST_VARIABLES:
        raise InputError(
            f"A vine joins at most {MOST_VARIABLES} variables, not {dimension:,}. Use a Student copula with factors."
        )
    if (count := edge_count(dimension, trees)) > MOST_EDGES:
        most = max(depth for depth in range(1, dimension) if edge_count(dimension, depth) <= MOST_EDGES)
        raise InputError(
            f"A vine has at most {MOST_EDGES:,} pair copulas, and this one would have {count:,}. "
            f"Truncate it after {most} trees or fewer."
        )


def candidates(before: Sequence[Edge], dimension: int) -> list[Edge]:
    """The edges that the next tree may have: those between two edges of the tree `before` that share a node."""
    around: dict[int, list[int]] = {} if before else {0: list(range(dimension))}
    for edge in before:
        around.setdefault(edge.ends[1], []).append(edge.first)
        around.setdefault(edge.ends[0], []).append(edge.second)
    return [Edge(*pair, given) for given, free in around.items() for pair in combinations(sorted(free), 2)]


def spanning(edges: Iterable[Edge]) -> list[Edge]:
    """Each edge in turn, unless it would close a loop. On edges in order of weight this is Kruskal's algorithm."""
    leaders: dict[int, int] = {}

    def leader(node: int) -> int:
        while node in leaders:
            node = leaders[node]
        return node

    kept = []
    for edge in edges:
        first, second = map(leader, edge.ends)
        if first != second:
            leaders[first] = second
            kept.append(edge)
    return kept


class Structure:
    """A whole vine that contains the `listed` edges. The others only complete its trees, and carry independence."""

    def __init__(self, listed: Sequence[Edge], dimension: int) -> None:
        self.dimension = dimension
        self.trees: list[list[Edge]] = []
        self.edges: dict[int, Edge] = {}
        """By their unions."""
        own: dict[int, list[tuple[int, Edge]]] = {}
        for number, edge in enumerate(listed, 1):
            own.setdefault(edge.tree, []).append((number, edge))
        known = {(variable, 0) for variable in range(dimension)}
        for depth in range(1, dimension):
            wanted = [edge for _, edge in own.get(depth, ())]
            tree = spanning([*wanted, *candidates(self.trees[-1] if self.trees else (), dimension)])
            for place, (number, edge) in enumerate(own.get(depth, ())):
                if not {(edge.first, edge.given), (edge.second, edge.given)} <= known:
                    raise InputError(f"Edge {number} does not join two listed edges of tree {depth - 1} that meet.")
                if tree[place : place + 1] != [edge]:
                    raise InputError(f"Edge {number} repeats another or closes a loop in tree {depth}.")
            known = {key for edge in wanted for key in ((edge.first, edge.ends[1]), (edge.second, edge.ends[0]))}
            self.trees.append(tree)
            self.edges |= {edge.union: edge for edge in tree}

    def column(self, variable: int, before: int) -> list[Edge]:
        """The edges that tie a variable to those `before` it in an `order`, from the highest tree down."""
        edges = []
        while before:
            edges.append(self.edges[before | 1 << variable])
            before = edges[-1].given
        return edges

    def order(self, wanted: Sequence[int] = ()) -> list[int]:
        """An order in which the variables can be drawn, with the `wanted` as early as the trees allow.

        Either end of the highest edge can be drawn last, and what remains is a vine again. So any one can be first.
        """
        lateness = {variable: place for place, variable in enumerate(wanted)}
        left, backwards = (1 << self.dimension) - 1, []
        while left in self.edges:
            ends = self.edges[left][:2]
            backwards.append(max(ends, key=lambda end: lateness.get(end, self.dimension + end)))
            left ^= 1 << backwards[-1]
        return [left.bit_length() - 1, *reversed(backwards)]

    def leading(self, wanted: Sequence[int]) -> list[int]:
        """The start of that order, up to the last of the `wanted`: the smallest vine that contains them."""
        order = self.order(wanted)
        return order[: max(map(order.index, wanted)) + 1]
