"""From the description of a copula to the copula."""

from typing import Any

from core.copulas.base import COPULAS, Copula, FreeNumbers
from core.copulas.rotation import rotated, rotation_flips
from core.errors import InputError, located
from core.numerics import Prob
from core.parts import Parameter, Part

TAU = Parameter("tau", "Kendall's tau", "Sets the first parameter so that every pair has this tau.", -1.0, 1.0, "[]")


def given_values(part: Part, dimension: int | None = None) -> dict[str, Any]:
    """The parameters that a part fixes, checked, with `tau` turned into the first where the others allow it."""
    family = COPULAS[part.family]
    values = family.given(part, extra=("rotation", "tau", "repaired_from") if family.parameters else ("rotation",))
    if part.rotation not in (0, 90, 180, 270):
        raise InputError(f"rotation must be 0, 90, 180 or 270, not {part.rotation!r}.")
    if dimension is not None:
        if dimension < 2:
            raise InputError("A copula needs at least two variables.")
        if family.max_dimension is not None and dimension > family.max_dimension:
            raise InputError(f"The {family.title} copula joins at most {family.max_dimension} variables.")
        rotation_flips(part.rotation, dimension)
    if "tau" in part.values:
        first = family.parameters[0].key
        if first in values:
            raise InputError(f"Give either tau or {first}, not both.")
        tau = TAU.checked(part.values["tau"])
        values[first] = family.from_tau(-tau if part.rotation in (90, 270) else tau, values)
    return values


def check_copula(part: Part, dimension: int | None = None) -> None:
    """Refuse what could never be simulated, whatever is fitted later."""
    family = COPULAS[part.family]
    with located(f"Copula {COPULAS.title(part)}"):
        values = given_values(part, dimension)
        if dimension is not None and values:
            family(dimension, **{**{parameter.key: parameter.typical for parameter in family.parameters}, **values})


def build_copula(part: Part, dimension: int) -> Copula:
    """The copula of a part that leaves nothing to fit."""
    family = COPULAS[part.family]
    values = given_values(part, dimension)
    family.require_all(values)
    return rotated(family(dimension, **values), int(part.rotation))


def free_numbers(part: Part, dimension: int) -> FreeNumbers:
    """What the part leaves to a fit, for any parametric family but an elliptical one with a free matrix."""
    free = COPULAS[part.family].free_numbers(given_values(part, dimension), dimension)
    return FreeNumbers(free.parameters, lambda numbers: rotated(free.build(numbers), int(part.rotation)))


def from_ranks(part: Part, u: Prob) -> Copula:
    """The copula of a `nonparametric` family, from pseudo-observations."""
    dimension = u.p.shape[1]
    turned = u.flip(rotation_flips(part.rotation, dimension))
    return rotated(COPULAS[part.family].from_ranks(turned, given_values(part, dimension)), int(part.rotation))
