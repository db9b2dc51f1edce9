"""From the description of a copula to the copula."""

from collections.abc import Sequence
from typing import Any

from core.base.errors import InputError, located, unknown
from core.base.parts import Parameter, Part
from core.base.progress import Progress
from core.copulas.base import COPULAS, Copula, FreeNumbers, Rename
from core.copulas.rotation import rotated, rotation_flips
from core.numerics.arithmetic import Prob

TAU = Parameter("tau", "Kendall's tau", "Sets the first parameter so that every pair has this tau.", -1.0, 1.0, "[]")


def given_values(part: Part, dimension: int | None = None) -> dict[str, Any]:
    """The parameters that a part fixes, checked, with `tau` turned into the first where the others allow it."""
    family = COPULAS[part.family]
    extra = ("rotation", "tau", "repaired_from") if family.parameters else ("rotation",)
    values = family.given(part, extra=(*extra, *(option.key for option in family.options)))
    family.check_written(part.values, dimension)
    if part.rotation not in (0, 90, 180, 270):
        raise InputError(f"rotation must be 0, 90, 180 or 270, not {part.rotation!r}.")
    if dimension is not None:
        if dimension < 2 and part.family != "independence":
            raise InputError("A copula needs at least two variables.")
        if family.max_dimension is not None and dimension > family.max_dimension:
            raise InputError(f"The {family.title} copula joins at most {family.max_dimension} variables.")
        rotation_flips(part.rotation, dimension)
    if "tau" in part.values:
        first = family.parameters[0].key
        if first in values and family.parameters[0].shape in ("number", "correlation"):
            raise InputError(f"Give either tau or {first}, not both.")
        tau = TAU.checked(part.values["tau"])
        values[first] = family.from_tau(-tau if part.rotation in (90, 270) else tau, values)
    return values


def renamed(part: Part, rename: Rename) -> Part:
    return Part(part.family, part.name, **COPULAS[part.family].renamed(part.values, rename))


def by_position(part: Part, variables: Sequence[str]) -> Part:
    """A study names the variables of a group; fits and copulas count them from 0."""

    def position(member: Any) -> Any:
        if isinstance(member, str) and member not in variables:
            raise unknown("variable", member, variables)
        return variables.index(member) if isinstance(member, str) else member

    return renamed(part, position)


def by_name(part: Part, variables: Sequence[str]) -> Part:
    """The reverse of `by_position`, for parts that are stored or shown."""
    return renamed(part, lambda member: variables[member] if member in range(len(variables)) else member)


def typed_part(part: Part, dimension: int) -> Part:
    """The part with typical values for what it leaves out, for where there is nothing to fit to."""
    return Part(part.family, part.name, **COPULAS[part.family].typed(part.values, dimension))


def with_structure(part: Part, u: Prob, progress: Progress | None = None) -> Part:
    """The part with the groups that the data suggest, if its family has groups and it gives none."""
    turned = u.flip(rotation_flips(part.rotation, u.p.shape[1]))
    return part.with_values(**COPULAS[part.family].proposed(turned, part.values, progress or Progress()))


def check_copula(part: Part, dimension: int | None = None, by_day: bool = False) -> None:
    """Refuse what could never be simulated, whatever is fitted later. `by_day` is for pages that follow a series."""
    with located(f"Copula {COPULAS.title(part)}"):
        if COPULAS[part.family].moving and not by_day:
            raise InputError(
                "Its correlation moves from day to day, which only a comparison, market risk and a backtest follow. "
                "Use the Student copula here."
            )
        places: dict[str, int] = {}
        part = renamed(part, lambda name: places.setdefault(name, len(places)) if isinstance(name, str) else name)
        if dimension is not None and len(places) > dimension:
            raise InputError(f"It names {len(places)} variables, but there are {dimension}.")
        if given_values(part, dimension) and dimension is not None:
            typical_copula(part, dimension)


def typical_copula(part: Part, dimension: int) -> Copula:
    """The copula with typical values for whatever the part leaves out."""
    free = free_numbers(part, dimension)
    return free.build({parameter.key: parameter.typical for parameter in free.parameters})


def build_copula(part: Part, variables: int | Sequence[str]) -> Copula:
    """The copula of a part that leaves nothing to fit, for these variables or this many."""
    dimension = variables if isinstance(variables, int) else len(variables)
    part = part if isinstance(variables, int) else by_position(part, variables)
    family = COPULAS[part.family]
    values = given_values(part, dimension)
    family.require_all(values)
    return rotated(family(dimension, **values), int(part.rotation))


def free_numbers(part: Part, dimension: int) -> FreeNumbers:
    """What the part leaves to a fit, as plain numbers."""
    free = COPULAS[part.family].free_numbers(given_values(part, dimension), dimension)
    return FreeNumbers(free.parameters, lambda numbers: rotated(free.build(numbers), int(part.rotation)))


def from_ranks(part: Part, u: Prob) -> Copula:
    """The copula of a `nonparametric` family, from pseudo-observations."""
    dimension = u.p.shape[1]
    turned = u.flip(rotation_flips(part.rotation, dimension))
    return rotated(COPULAS[part.family].from_ranks(turned, given_values(part, dimension)), int(part.rotation))
