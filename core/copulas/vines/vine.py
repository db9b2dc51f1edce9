"""The vine as a family: what a study may write for it, and the copula that this describes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from core.base.errors import InputError, located, unknown
from core.base.parts import Parameter, Part
from core.copulas.base import COPULAS, Copula, FreeNumbers, Rename
from core.copulas.build import build_copula, free_numbers, given_values, typed_part
from core.copulas.delegating import Delegating
from core.copulas.vines.joined import Joined
from core.copulas.vines.structure import Edge, Structure, check_size
from core.copulas.vines.written import Listed, edge_parts, pair_part, read_edges, renamed_edges, written_edges

FAMILIES = Parameter(
    "families", "Pair families", "The families that each pair chooses among, in the rotations that suit it.",
    typical=("independence", "gaussian", "student", "clayton", "gumbel", "frank"), shape="families",
)  # fmt: skip
TRUNCATION = Parameter(
    "truncation", "Trees", "Keep this many trees, and take the pairs of all later ones as independent.",
    1, ends="[)", default="all",
)  # fmt: skip
CRITERION = Parameter(
    "criterion", "Choose by", "The criterion that chooses each pair's family.",
    typical="bic", shape="choice", choices=((None, "BIC"), ("aic", "AIC"), ("loglik", "Log-likelihood")),
)  # fmt: skip
_CRITERIA = ("bic", "aic", "loglik")
_TYPICAL_PAIR = Part("gaussian")


def number_key(key: str, edge: Edge, names: Sequence[str]) -> str:
    return f"{key}[{edge.text(names, ',', '|')}]"


def counted_from_one(dimension: int) -> list[str]:
    return [str(place + 1) for place in range(dimension)]


def _listed(values: Mapping[str, Any], dimension: int) -> Listed:
    """With no edges, a chain: each variable is joined to the next."""
    if "edges" in values:
        return read_edges(values["edges"], dimension)
    return [(Edge(place, place + 1), None) for place in range(dimension - 1)]


@COPULAS.register
class Vine(Delegating):
    """c(u) = Π c_(ab|D)(F(uₐ | u_D), F(u_b | u_D)) over the edges (Joe 1996; Aas, Czado, Frigessi and Bakken 2009).

    A pair's copula does not depend on the values of the variables that it is given: the simplifying assumption.
    """

    key = "vine"
    title = "Vine"
    summary = "Joins many variables pair by pair, so that each pair has its own kind of tail."
    max_dimension = None
    parameters = (Parameter("edges", "Pairs", "The pairs that the trees join, each with its copula.", shape="edges"),)
    options = (FAMILIES, TRUNCATION, CRITERION)

    def __init__(self, dimension: int = 2, **values: Any) -> None:
        copulas: dict[Edge, Copula] = {}
        listed = read_edges(values["edges"], dimension)
        for number, (edge, part) in enumerate(listed, 1):
            with located(f"Edge {number}"):
                if part is None:
                    raise InputError("Give its family, or choose data to fit to.")
                if edge in copulas:
                    raise InputError("It repeats another.")
                copulas[edge] = build_copula(part, 2)
                if not copulas[edge].has_density:
                    raise InputError("Its copula has no density, so it cannot join a pair of a vine.")
        super().__init__(dimension, edges=written_edges([(edge, each.part()) for edge, each in copulas.items()]))
        self.whole = Joined(copulas, dimension)
        self.inner = self.whole.margin(range(dimension))

    @classmethod
    def check_written(cls, values: Mapping[str, Any], dimension: int | None) -> None:
        for key in ("rotation", "tau"):
            if key in values:
                raise InputError(f"A vine has no {key} of its own. Give one to each of its edges.")
        families = values.get("families", FAMILIES.typical)
        if not (isinstance(families, list | tuple) and families):
            raise InputError('families must be a list such as ["gaussian", "clayton"].')
        with located("families"):
            for each in families:
                given_values(pair_part(each), 2)
        if values.get("criterion", "bic") not in _CRITERIA:
            raise unknown("criterion", str(values["criterion"]), _CRITERIA)
        trees = TRUNCATION.checked_count(values["truncation"]) if "truncation" in values else None
        if "edges" in values:
            depth = 1 + max(len(table.get("given", ())) for table, _ in edge_parts(values["edges"]))
            if trees is not None and depth > trees:
                raise InputError(f"The edges reach tree {depth}, beyond the truncation after tree {trees}.")
            trees = depth
        if dimension is not None:
            check_size(dimension, trees)

    @classmethod
    def free_numbers(cls, given: Mapping[str, Any], dimension: int) -> FreeNumbers:
        listed, names = _listed(given, dimension), counted_from_one(dimension)
        if "edges" in given:
            Structure([edge for edge, _ in listed], dimension)
        spaces = [(edge, free_numbers(part or _TYPICAL_PAIR, 2)) for edge, part in listed]

        def build(numbers: Mapping[str, float]) -> Copula:
            pairs: Listed = [
                (edge, free.build({p.key: numbers[number_key(p.key, edge, names)] for p in free.parameters}).part())
                for edge, free in spaces
            ]
            return cls(dimension, edges=written_edges(pairs))

        own = (replace(p, key=number_key(p.key, edge, names)) for edge, free in spaces for p in free.parameters)
        return FreeNumbers(tuple(own), build)

    @classmethod
    def typed(cls, values: Mapping[str, Any], dimension: int) -> dict[str, Any]:
        edges = edge_parts(values.get("edges") or written_edges(_listed({}, dimension)))
        return {"edges": [table | typed_part(part or _TYPICAL_PAIR, 2).written() for table, part in edges]}

    @classmethod
    def renamed(cls, values: Mapping[str, Any], rename: Rename) -> dict[str, Any]:
        return {**values, **({"edges": renamed_edges(values["edges"], rename)} if "edges" in values else {})}

    def numbers(self, variables: Sequence[str]) -> dict[str, float]:
        return {
            number_key(key, edge, variables): value
            for edge, copula in self.whole.copulas.items()
            for key, value in copula.numbers(("1", "2")).items()
        }
