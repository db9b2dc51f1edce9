"""A vine's edges as a study writes them: `{ first, second, given, family, … }`, with the pair's parameters."""

from collections.abc import Mapping
from typing import Any

from core.base.errors import InputError, located
from core.base.parts import Part
from core.copulas.base import COPULAS, Rename
from core.copulas.constructions import inner_part
from core.copulas.vines.structure import Edge, as_set, members

_PLACES = ("first", "second", "given")

Listed = list[tuple[Edge, Part | None]]
"""An edge with no part has its family chosen from the data."""


def pair_part(written: Any) -> Part:
    """A copula that can stand on an edge."""
    part = inner_part(written)
    family = COPULAS[part.family]
    if not family.has_density:
        raise InputError(f"The {family.title} copula has no density, so it cannot join a pair of a vine.")
    return part


def _tables(written: Any) -> list[Mapping[str, Any]]:
    def is_edge(table: Any) -> bool:
        if not (isinstance(table, Mapping) and isinstance(table.get("given", ()), list | tuple)):
            return False
        places = (table.get("first"), table.get("second"), *table.get("given", ()))
        return all(isinstance(place, str | int) and not isinstance(place, bool) for place in places)

    if not (isinstance(written, list | tuple) and written and all(map(is_edge, written))):
        raise InputError('edges must be a list like [{ first = "A", second = "B", given = ["C"], family = "frank" }].')
    return list(written)


def renamed_edges(written: Any, rename: Rename) -> list[dict[str, Any]]:
    return [
        {**table, "first": rename(table["first"]), "second": rename(table["second"])}
        | ({"given": [rename(each) for each in table["given"]]} if "given" in table else {})
        for table in _tables(written)
    ]


def edge_parts(written: Any) -> list[tuple[dict[str, Any], Part | None]]:
    """Each edge's variables, as they are written, and its copula."""
    found = []
    for number, table in enumerate(_tables(written), 1):
        rest = {key: value for key, value in table.items() if key not in _PLACES}
        with located(f"Edge {number}"):
            found.append(({key: table[key] for key in _PLACES if key in table}, pair_part(rest) if rest else None))
    return found


def read_edges(written: Any, dimension: int) -> Listed:
    """From edges whose variables are counted from 0."""
    listed = []
    for number, (table, part) in enumerate(edge_parts(written), 1):
        places = [table["first"], table["second"], *table.get("given", ())]
        if outside := [place for place in places if place not in range(dimension)]:
            raise InputError(f"Edge {number} names {outside[0]!r}, which is none of the {dimension} variables.")
        if len(set(places)) < len(places):
            raise InputError(f"Edge {number} names one variable twice.")
        listed.append((Edge(places[0], places[1], as_set(places[2:])), part))
    return listed


def written_edges(listed: Listed) -> list[dict[str, Any]]:
    return [
        {"first": edge.first, "second": edge.second}
        | ({"given": members(edge.given)} if edge.given else {})
        | (part.written() if part else {})
        for edge, part in listed
    ]
