"""From a description to a credit model."""

from typing import Any

from core.base.arrays import Array
from core.base.errors import InputError, located
from core.base.parts import Part
from core.copulas import COPULAS
from core.credit.models.base import MODELS, DefaultModel
from core.credit.models.elliptical import USUAL_NU
from core.credit.models.frailty import Frailty


def check_model(part: Part) -> None:
    family = MODELS[part.family]
    with located(f"Copula {MODELS.title(part)}"):
        given = family.given(part, extra=("rotation",) if issubclass(family, Frailty) else ())
        if part.rotation not in (0, 180):
            raise InputError(f"rotation must be 0 or 180, not {part.rotation!r}.")
        if given.keys() >= {"theta", "tau"}:
            raise InputError("Give either tau or theta, not both.")


def build_model(part: Part, correlation: Array) -> DefaultModel:
    """Of a part that is not left to be matched."""
    values: dict[str, Any] = {}
    if "tau" in part.values:
        values = {"tau": None, "theta": COPULAS[part.family].from_tau(part.values["tau"], {})}
    elif part.family == "student":
        values = {"nu": part.values.get("nu", USUAL_NU)}
    return MODELS[part.family](part.with_values(**values), correlation)
