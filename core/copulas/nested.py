"""The nested Gumbel copula: Gumbel copulas of groups of variables, joined by weaker ones."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.cluster.hierarchy import linkage

from core.base.arrays import Array
from core.base.errors import InputError, unknown
from core.base.parts import Parameter
from core.base.progress import Progress
from core.copulas.archimedean import Gumbel, log_positive_stable, log_stable_coefficients
from core.copulas.base import COPULAS, Copula, FreeNumbers, Rename, uniforms
from core.copulas.max_stable import MaxStable, norm
from core.dependence.ranks import kendall_matrix
from core.numerics.arithmetic import Prob, log_sum_exp

THETA = replace(Gumbel.parameters[0], help="Between variables that share no group. 1 is independence.", typical=1.5)
_STRONGEST = 100.0
# A proposed group must raise Kendall's tau by this much over the group around it.
_WORTH_A_GROUP = 0.03


@dataclass(frozen=True)
class Group:
    """`members` are the positions of the variables that hang from it directly. `theta` is None until it is fitted."""

    theta: Any
    members: tuple[int, ...]
    groups: tuple["Group", ...]

    @property
    def variables(self) -> list[int]:
        return sorted([*self.members, *(index for group in self.groups for index in group.variables)])

    def walk(self) -> Iterator["Group"]:
        yield self
        for group in self.groups:
            yield from group.walk()

    def written(self) -> dict[str, Any]:
        inner = {"groups": [group.written() for group in self.groups]} if self.groups else {}
        return {"members": list(self.members), "theta": self.theta, **inner}


def _tables(groups: Any) -> list[Mapping[str, Any]]:
    if not isinstance(groups, list | tuple) or not all(isinstance(group, Mapping) for group in groups):
        raise InputError('groups must be a list such as [{ members = ["A", "B"], theta = 2 }].')
    for group in groups:
        for key in group.keys() - {"members", "theta", "groups"}:
            raise unknown("key of a group", key, ("members", "theta", "groups"))
        if not isinstance(group.get("members", []), list | tuple):
            raise InputError("members must be a list of variables.")
    return list(groups)


def read_tree(values: Mapping[str, Any], dimension: int) -> Group:
    seen: set[int] = set()

    def read(table: Mapping[str, Any], least: float) -> Group:
        theta = THETA.checked(table["theta"]) if "theta" in table else None
        if theta is not None and theta < least:
            raise InputError(f"A group's theta ({theta:g}) cannot be below that of the group around it ({least:g}).")
        for member in table.get("members", ()):
            if type(member) is not int or not 0 <= member < dimension:
                raise InputError(f"A group has the member {member!r}, which is not one of the variables.")
            if member in seen:
                raise InputError("A variable can be a member of one group only.")
            seen.add(member)
        inner = tuple(read(each, theta or least) for each in _tables(table.get("groups", ())))
        return Group(theta, tuple(table.get("members", ())), inner)

    root = read(values, 1.0)
    root = replace(root, members=tuple(index for index in range(dimension) if index not in seen))
    if len(root.members) + len(root.groups) < 2:
        raise InputError("One group holds every variable. Leave at least one outside it.")
    if any(len(group.members) + len(group.groups) < 2 for group in root.walk()):
        raise InputError("A group needs at least two members or groups inside it.")
    return root


@COPULAS.register
class NestedGumbel(MaxStable):
    """Two variables have the Gumbel copula of the smallest group that holds both."""

    key = "nested_gumbel"
    title = "Nested Gumbel"
    summary = "High values come together, more strongly within groups than between them."
    max_dimension = None
    parameters = (THETA, Parameter("groups", "Groups", "Each has members and a θ.", shape="groups", default="none"))
    theta: float

    def __init__(self, dimension: int = 2, **values: Any) -> None:
        self.root = read_tree(values, dimension)
        if any(group.theta is None for group in self.root.walk()):
            raise InputError("Give theta for every group, or choose data to fit to.")
        super().__init__(dimension, theta=self.root.theta, groups=[group.written() for group in self.root.groups])

    @classmethod
    def typed(cls, values: Mapping[str, Any], dimension: int) -> dict[str, Any]:
        def least(table: Mapping[str, Any]) -> float:
            return float(table.get("theta", min(map(least, table.get("groups", ())), default=_STRONGEST)))

        def filled(table: Mapping[str, Any], usual: float) -> dict[str, Any]:
            theta = table.get("theta", min(usual, least(table)))
            inner = [filled(group, theta + 1.0) for group in table.get("groups", ())]
            return {**table, "theta": theta, **({"groups": inner} if inner else {})}

        return dict(values) if "tau" in values else filled(values, THETA.typical)

    @classmethod
    def renamed(cls, values: Mapping[str, Any], rename: Rename) -> dict[str, Any]:
        changed = dict(values)
        if isinstance(values.get("members"), list | tuple):
            changed["members"] = [rename(member) for member in values["members"]]
        if "groups" in values:
            changed["groups"] = [cls.renamed(group, rename) for group in _tables(values["groups"])]
        return changed

    @classmethod
    def proposed(cls, u: Prob, given: Mapping[str, Any], progress: Progress) -> dict[str, Any]:
        """Groups by average linkage on Kendall's tau."""
        if "groups" in given:
            return {}
        size = u.p.shape[1]
        tau = np.nan_to_num(kendall_matrix(u.p, progress.part(0.0, 0.0)))
        merges = linkage(1.0 - tau[np.triu_indices(size, 1)], "average")

        def fill(table: dict[str, Any], node: int, distance: float) -> dict[str, Any]:
            if node < size:
                table["members"].append(node)
                return table
            own, target = float(merges[node - size, 2]), table
            if own < distance - _WORTH_A_GROUP:
                target, distance = {"members": []}, own
                table.setdefault("groups", []).append(target)
            for child in merges[node - size, :2]:
                fill(target, int(child), distance)
            return table

        return {"groups": fill({"members": []}, 2 * size - 2, float(merges[-1, 2])).get("groups", [])}

    @classmethod
    def free_numbers(cls, given: Mapping[str, Any], dimension: int) -> FreeNumbers:
        """A group's free θ is the share of the way, in tau, from the θ around it to the highest that is allowed."""
        root = read_tree(given, dimension)
        keys = {group: f"added dependence of group {number}" for number, group in enumerate(root.walk())}
        free = [Parameter(keys[g], keys[g], "", search=(0.0, 1.0), typical=0.25) for g in keys if g.theta is None]

        def highest(group: Group) -> float:
            return float(min((each.theta for each in group.walk() if each.theta), default=_STRONGEST))

        if root.theta is None:
            free[0] = replace(THETA, search=(1.0, highest(root)), typical=min(THETA.typical, highest(root)))

        def filled(group: Group, theta: float, numbers: Mapping[str, float]) -> Group:
            inner = []
            for each in group.groups:
                share, top = numbers.get(keys[each], 0.0), max(highest(each), theta)
                own = each.theta or min(max(1.0 / ((1.0 - share) / theta + share / top), theta), top)
                inner.append(filled(each, own, numbers))
            return Group(theta, group.members, tuple(inner))

        def build(numbers: Mapping[str, float]) -> Copula:
            tree = filled(root, root.theta or numbers["theta"], numbers)
            return cls(dimension, theta=tree.theta, groups=[group.written() for group in tree.groups])

        return FreeNumbers(tuple(free), build)

    def numbers(self, variables: Sequence[str]) -> dict[str, float]:
        inner = list(self.root.walk())[1:]
        return {"theta": self.theta} | {f"theta[{','.join(variables[i] for i in g.variables)}]": g.theta for g in inner}

    def subset(self, indices: Sequence[int]) -> Copula:
        places = {index: place for place, index in enumerate(indices)}

        def pruned(group: Group) -> Group:
            inner = [pruned(each) for each in group.groups]
            members = [places[index] for index in group.members if index in places]
            members += [each.variables[0] for each in inner if len(each.variables) == 1]
            kept = tuple(each for each in inner if len(each.variables) > 1)
            return kept[0] if len(kept) == 1 and not members else Group(group.theta, tuple(members), kept)

        tree = pruned(self.root)
        if not tree.groups:
            return Gumbel(len(indices), theta=tree.theta)
        return NestedGumbel(len(indices), theta=tree.theta, groups=[group.written() for group in tree.groups])

    def log_slope(self, log_ratio: Array, given: int) -> Array:
        return Gumbel(theta=self.theta).log_slope(log_ratio, given)

    def exponent(self, x: list[Array], number: Callable[[float], Any]) -> Array:
        def of(group: Group) -> Array:
            return norm([*(x[index] for index in group.members), *map(of, group.groups)], number(group.theta))

        return of(self.root)

    def log_density(self, u: Prob) -> Array:
        """Given the frailty V around it, a group's mixed derivative is e^(−V·t) times a polynomial in V.

        Its coefficients are all positive, and are built from the inside out (Hofert and Pham 2013).
        """
        log_x = np.log(-u.log_p)

        def polynomial(group: Group, outer: float) -> tuple[Array, Array]:
            """ln t in the scale of the θ around the group, and the log coefficients of V⁰, V¹, … as rows."""
            own = log_x[:, list(group.members)]
            product = np.full((len(group.members) + 1, len(u)), -np.inf)
            product[-1] = (np.log(group.theta) + (group.theta - 1.0) * own).sum(axis=1)
            inner = [polynomial(each, group.theta) for each in group.groups]
            for _, factor in inner:
                product = _log_product(product, factor)
            log_t = log_sum_exp(np.column_stack([group.theta * own, *(each for each, _ in inner)]))
            result = np.full(product.shape, -np.inf)
            for k in range(len(group.members) + len(inner), len(product)):
                terms = log_stable_coefficients(group.theta / outer, k)[:, None] + product[k] - k * log_t
                result[1 : k + 1] = np.logaddexp(result[1 : k + 1], terms)
            log_t = log_t * (outer / group.theta)
            return log_t, result + np.arange(len(result))[:, None] * log_t

        log_t, coefficients = polynomial(self.root, 1.0)
        return np.asarray(log_sum_exp(coefficients, axis=0) - np.exp(log_t) - u.log_p.sum(axis=1))

    def sample(self, count: int, rng: np.random.Generator) -> Prob:
        """McNeil (2008): each group's frailty is a stable variable scaled by that of the group around it."""
        log_x = np.log(-uniforms((count, self.dimension), rng).log_p)

        def descend(group: Group, outer: float, log_frailty: Array) -> None:
            log_frailty = log_frailty * (group.theta / outer) + log_positive_stable(outer / group.theta, count, rng)
            for index in group.members:
                log_x[:, index] = (log_x[:, index] - log_frailty) / group.theta
            for each in group.groups:
                descend(each, group.theta, log_frailty)

        descend(self.root, 1.0, np.zeros(count))
        return Prob.from_log(-np.exp(log_x)).inside()

    @classmethod
    def from_tau(cls, tau: float, others: Mapping[str, Any]) -> float:
        if others.get("groups"):
            raise InputError("With groups the pairs differ in tau. Give theta instead.")
        return Gumbel.from_tau(tau, {})


def _log_product(first: Array, second: Array) -> Array:
    """The product of two polynomials whose rows are log coefficients."""
    product = np.full((len(first) + len(second) - 1, first.shape[1]), -np.inf)
    for power, row in enumerate(second):
        product[power : power + len(first)] = np.logaddexp(product[power : power + len(first)], first + row)
    return product
