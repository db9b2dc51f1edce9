"""Changes to the trees of a typed vine that always leave a valid one."""

from collections.abc import Sequence
from typing import Any

from core.base.errors import InputError
from core.base.parts import Part
from core.copulas.build import by_name, by_position
from core.copulas.vines.structure import Edge, Structure, candidates, spanning
from core.copulas.vines.written import Listed, read_edges, written_edges


def from_names(written: Any, variables: Sequence[str]) -> Listed:
    return read_edges(by_position(Part("vine", edges=written), variables).values["edges"], len(variables))


def with_names(listed: Listed, variables: Sequence[str]) -> Any:
    """`None` for no edges."""
    return by_name(Part("vine", edges=written_edges(listed)), variables).values["edges"] if listed else None


def depth(listed: Listed) -> int:
    return max((edge.tree for edge, _ in listed), default=0)


def _tree(listed: Listed, number: int) -> list[Edge]:
    return [edge for edge, _ in listed if edge.tree == number]


def with_more_edges(listed: Listed, dimension: int, part: Part | None) -> Listed:
    """The trees filled up; or if they are full, another tree. Each new edge gets this `part`."""
    own = {edge for edge, _ in listed}
    chain = [Edge(place, place + 1) for place in range(dimension - 1)]
    trees = Structure([edge for edge, _ in listed] or chain, dimension).trees
    missing = next((edges for tree in trees if (edges := [edge for edge in tree if edge not in own])), [])
    return sorted([*listed, *((edge, part) for edge in missing)], key=lambda each: each[0].tree)


def without_last_tree(listed: Listed) -> Listed:
    return [each for each in listed if each[0].tree < depth(listed)]


def alternatives(listed: Listed, place: int, dimension: int) -> list[Edge]:
    """The edge at this place, and those that could stand there. Only the last tree can change."""
    edge = listed[place][0]
    if edge.tree < depth(listed):
        return [edge]
    others = [each for each in _tree(listed, edge.tree) if each != edge]
    free = (each for each in candidates(_tree(listed, edge.tree - 1), dimension) if each.union != edge.union)
    return [edge, *(each for each in free if len(spanning([*others, each])) > len(others))]


def readable(written: Any, variables: Sequence[str]) -> Listed | None:
    """`None` for edges that do not make a vine of these variables."""
    try:
        listed = from_names(written, variables) if written else []
        Structure([edge for edge, _ in listed], len(variables))
    except InputError:
        return None
    return listed
