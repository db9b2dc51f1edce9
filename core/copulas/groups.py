"""Nested groups of variables as a flat list, which is how people name them."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from core.base.errors import InputError


class FlatGroup(NamedTuple):
    """Every variable within the group, those of the groups inside it included."""

    variables: tuple[str, ...]
    theta: float | None = None


def flattened(groups: Sequence[Mapping[str, Any]], variables: Sequence[str]) -> list[FlatGroup]:
    """From `groups` as a study writes them. Each comes before those inside it."""

    def within(group: Mapping[str, Any]) -> list[str]:
        own = [variables[m] if m in range(len(variables)) else str(m) for m in group.get("members", ())]
        return own + [name for inner in group.get("groups", ()) for name in within(inner)]

    flat = []
    for group in groups:
        flat += [FlatGroup(tuple(within(group)), group.get("theta")), *flattened(group.get("groups", ()), variables)]
    return flat


def nested(groups: Sequence[FlatGroup]) -> list[dict[str, Any]]:
    """The reverse of `flattened`."""
    for index, group in enumerate(groups):
        for other in groups[:index]:
            first, second = set(group.variables), set(other.variables)
            if first & second and not (first < second or second < first):
                names = " and ".join(f"({', '.join(each.variables)})" for each in (other, group))
                raise InputError(f"The groups {names} overlap. Keep them apart, or put one within the other.")
    tables = []
    for group in groups:
        if not any(set(group.variables) < set(other.variables) for other in groups):
            inside = [other for other in groups if set(other.variables) < set(group.variables)]
            members = [name for name in group.variables if not any(name in other.variables for other in inside)]
            theta = {} if group.theta is None else {"theta": group.theta}
            tables.append({"members": members, **theta, **({"groups": nested(inside)} if inside else {})})
    return tables
