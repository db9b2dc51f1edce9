"""What is typed for some variables of a copula must never come to stand for others."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from core.base.parts import Part
from core.copulas.base import COPULAS
from core.copulas.build import renamed, typed_part

_BY_SIDE = (("p1", "p2"), ("alpha1", "alpha2"))


def following_variables(part: Part, old: Sequence[str], new: Sequence[str], typed: bool = False) -> Part:
    """The part for `new` variables. Values by variable or pair are cut down or reordered with them.

    Where a new variable has none, they are left to be fitted. A `typed` model has no data: there a new name in an old
    one's place is the same variable, and any other starts independent.
    """
    if tuple(old) == tuple(new) or not old:
        return part
    if (
        typed
        and len(old) == len(new)
        and all(a == b or (a not in new and b not in old) for a, b in zip(old, new, strict=True))
    ):
        return renamed(part, lambda member: new[old.index(member)] if member in old else member)
    followed = _followed(part, list(old), list(new), typed)
    return typed_part(followed, max(len(new), 2)) if typed and followed != part else followed


def is_positional(part: Part) -> bool:
    """Whether any of its values belongs to a variable by its place."""
    return any(
        isinstance(value, list | tuple | Mapping) or key in _BY_SIDE[0] + _BY_SIDE[1]
        for key, value in part.values.items()
        if key != "families"
    )


def _followed(part: Part, old: list[str], new: list[str], typed: bool) -> Part:
    places, values = [old.index(name) if name in old else None for name in new], part.values
    changes: dict[str, Any] = {}
    for parameter in COPULAS[part.family].parameters:
        key, value = parameter.key, values.get(parameter.key)
        if parameter.shape == "part" and value is not None:
            changes[key] = _followed(Part.read(value), old, new, typed).written()
        elif not isinstance(value, list | tuple):
            continue
        elif parameter.shape == "correlation":
            changes[key] = _matrix(value, places, len(old), typed)
            changes["repaired_from"] = _matrix(values.get("repaired_from"), places, len(old), False)
        elif parameter.shape == "components":
            changes[key] = [_followed(Part.read(each), old, new, typed).written() for each in value]
        elif parameter.shape == "groups":
            groups = _groups(value, old, new)[1]
            changes[key] = groups if sum(map(_size, groups[:1])) < len(new) else None
        elif parameter.shape == "edges":
            changes[key] = _edges(renamed(part, lambda m: old[m] if m in range(len(old)) else m), old, new, typed)
        elif parameter.shape == "pairs" and len(value) == len(pairs := list(combinations(range(len(old)), 2))):
            own: dict[Any, Any] = dict(zip(map(frozenset, pairs), value, strict=True))
            wanted = [own.get(frozenset(pair), parameter.low if typed else None) for pair in combinations(places, 2)]
            changes[key] = None if None in wanted else wanted
        elif parameter.shape == "each" and len(value) == len(old):
            changes[key] = None if None in places else [value[place or 0] for place in places]
        else:
            changes[key] = None
    for keys in (keys for keys in _BY_SIDE if len(old) == len(new) == 2 and values.keys() & set(keys)):
        changes |= {key: None if at is None else values.get(keys[at]) for key, at in zip(keys, places, strict=True)}
    return part.with_values(**changes)


def _matrix(matrix: Any, places: list[int | None], size: int, padded: bool) -> list[list[float]] | None:
    """Zeros for a new variable always leave a correlation matrix valid."""
    if not matrix or [len(row) if isinstance(row, list | tuple) else 0 for row in matrix] != [size] * size:
        return None
    if None in places and not padded:
        return None
    picked = np.array([[0.0 if i is None or j is None else matrix[i][j] for j in places] for i in places])
    return list(np.where(np.diag([place is None for place in places]), 1.0, picked).tolist())


def _edges(part: Part, old: list[str], new: list[str], typed: bool) -> list[Any] | None:
    """A vine survives the loss of a variable only if no other hangs from it."""
    edges = list(part.values["edges"])
    for name in (name for name in old if name not in new):
        own = [edge for edge in edges if name in (edge["first"], edge["second"])]
        trees = {len(edge.get("given", ())) for edge in own}
        if len(trees) < len(own) or any(name in edge.get("given", ()) for edge in edges):
            return None
        edges = [edge for edge in edges if edge not in own]
    return edges if edges and (typed or set(new) <= set(old)) else None


def _size(group: Mapping[str, Any]) -> int:
    return len(group.get("members", ())) + sum(map(_size, group.get("groups", ())))


def _groups(groups: Sequence[Mapping[str, Any]], old: list[str], new: list[str]) -> tuple[list[str], list[Any]]:
    """The members of groups that are left with one, which then hang from the group above; and the other groups."""
    loose: list[str] = []
    kept: list[Any] = []
    for group in groups:
        names = (old[m] if isinstance(m, int) and m < len(old) else m for m in group.get("members", ()))
        more, inner = _groups(group.get("groups", ()), old, new)
        members = [*(name for name in names if name in new), *more]
        if len(members) + len(inner) > 1:
            rest = {key: value for key, value in group.items() if key != "groups"}
            kept.append({**rest, "members": members, **({"groups": inner} if inner else {})})
        else:
            loose += members
            kept += inner
    return loose, kept
