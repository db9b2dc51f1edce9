"""The correlations between the risks, and the copulas that join them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from core.analyses.firm_capital.fit import Firm
from core.analyses.firm_capital.settings import FirmSettings
from core.base.arrays import Array
from core.base.errors import InputError, located
from core.base.formatting import fixed
from core.base.notices import Notice, Refusal, Remedy, info, warning
from core.base.parts import Part
from core.copulas import COPULAS, Copula, build_copula
from core.numerics.correlation import correlation_fault, correlation_matrix, nearest_correlation, repair_text

_PUBLISHED = {("credit", "market"): 0.5, ("market", "operational"): 0.2, ("credit", "operational"): 0.2}
OTHER_PAIRS = 0.5
"""For a pair that the paper does not cover. It is the largest that the paper has."""


@dataclass(frozen=True, eq=False)
class Dependence:
    """After the shift. A lone risk has no copula."""

    correlation: Array | None
    copulas: dict[Part, Copula | None]
    notices: tuple[Notice, ...]


def starting_correlations(sorts: Sequence[str]) -> list[list[float]]:
    """Those of Rosenberg and Schuermann (2006), for risks of these sorts."""
    matrix = np.array([[_PUBLISHED.get((min(a, b), max(a, b)), OTHER_PAIRS) for b in sorts] for a in sorts])
    if not sorts:
        return []
    np.fill_diagonal(matrix, 1.0)
    return list(
        (np.round(nearest_correlation(matrix, floor=1e-3), 4) if correlation_fault(matrix) else matrix).tolist()
    )


def follows_matrix(part: Part) -> bool:
    """Whether it leaves its strength to the correlations."""
    first = next(iter(COPULAS[part.family].parameters), None)
    return bool(first and first.shape in ("number", "correlation") and not part.values.keys() & {first.key, "tau"})


def joined(settings: FirmSettings, firm: Firm) -> Dependence:
    size, shift, notices = len(firm.risks), settings.dependence, []
    if size == 1:
        return Dependence(None, {settings.copulas[0]: None}, ())
    matrix = _valid(settings.correlation, size, "correlation", settings)
    if matrix is not None and settings.repaired_from:
        notices.append(info("repaired_matrix", f"The correlations are {repair_text(matrix, settings.repaired_from)}"))
    if (
        matrix is None
        and (first := settings.copulas[0]).family in ("gaussian", "student")
        and not follows_matrix(first)
    ):
        _valid(first.values.get("rho"), size, first, settings)
        matrix = np.array(build_copula(Part("gaussian", **_strength(first)), size).values()["rho"])
    if (
        settings.correlation is not None
        and COPULAS[settings.copulas[0].family].parameters
        and not follows_matrix(settings.copulas[0])
    ):
        text = f"{COPULAS.title(settings.copulas[0])} has its own dependence, and ignores the correlations."
        notices.append(info("own_dependence", text))
    copulas: dict[Part, Copula | None] = {}
    for part in settings.copulas:
        try:
            copula = _built(part, matrix, firm, settings)
            copulas[part] = shifted = _shifted(copula, shift) if shift else copula
        except InputError as error:
            if part is settings.copulas[0] or isinstance(error, Refusal) or not follows_matrix(part):
                raise
            notices.append(warning("model_left_out", f"{error} It is left out."))
            continue
        if shift and shifted is copula and copula.parameters:
            text = f"{COPULAS.title(part)} has no single strength, so the shift of dependence leaves it as it is."
            notices.append(warning("not_shifted", text))
    return Dependence(None if matrix is None else _moved(matrix, shift), copulas, tuple(notices))


def _built(part: Part, matrix: Array | None, firm: Firm, settings: FirmSettings) -> Copula:
    with located(f"Copula {COPULAS.title(part)}"):
        if part.family in ("gaussian", "student"):
            _valid(part.values.get("rho"), len(firm.risks), part, settings)
        own = _with_strength(part, matrix, firm) if follows_matrix(part) else part
        if missing := [p.key for p in COPULAS[own.family].parameters[1:] if not (p.key in own.values or p.default)]:
            raise InputError(f"Give {' and '.join(missing)}: there is no data to fit it to.")
        if own.family == "vine" and "edges" not in own.values:
            raise InputError("Type its edges: there is no data to fit it to.")
        if own is part or "tau" not in own.values:
            return build_copula(own, firm.names)
        with located(f"The correlations amount to a Kendall's τ of {fixed(own.values['tau'], 2)}"):
            return build_copula(own, firm.names)


def _strength(part: Part) -> dict[str, Any]:
    return {key: value for key, value in part.values.items() if key in ("rho", "tau")}


def _valid(value: object, size: int, owner: Part | str, settings: FirmSettings) -> Array | None:
    """A matrix that contradicts itself is refused, with the nearest valid one on offer."""
    if value is None:
        return None
    try:
        return correlation_matrix(value, size)
    except InputError as error:
        text = str(error) if isinstance(owner, Part) else str(error).replace(" (rho)", "").replace("rho", owner)
        text = text.replace("each variable", "each risk")
        if "contradict" not in text:
            raise InputError(text) from None
        typed = np.where(np.eye(size, dtype=bool), 1.0, np.array(value, float))
        repair = nearest_correlation(typed)
        values = {"repaired_from": typed.tolist(), "rho" if isinstance(owner, Part) else owner: repair.tolist()}
        copulas = [(each.with_values(**values) if each == owner else each).written() for each in settings.copulas]
        change = (
            f"The nearest valid matrix moves no entry by more than {fixed(float(np.abs(repair - typed).max()), 4)}."
        )
        remedy = Remedy("Use the repair", {"copulas": copulas} if isinstance(owner, Part) else values)
        raise Refusal(f"{text} {change}", remedy) from None


def _with_strength(part: Part, matrix: Array | None, firm: Firm) -> Part:
    """A family with one number for all pairs takes the mean Kendall's τ of the matrix, τ = (2/π)·arcsin ρ, with each
    pair weighted by the product of its two spreads."""
    if matrix is None:
        start = {"correlation": starting_correlations([risk.source.sort for risk in firm.risks])}
        raise Refusal("Give the correlations between the risks.", Remedy("Use Rosenberg and Schuermann's", start))
    if COPULAS[part.family].parameters[0].shape == "correlation":
        return part.with_values(rho=matrix.tolist())
    spreads = np.array([np.ptp(curve.at([0.0, 3.0])) for curve in firm.curves])
    weights = np.triu(np.outer(spreads, spreads) + 1e-300, 1)
    tau = float(np.average(2.0 / np.pi * np.arcsin(matrix), weights=weights))
    return Part("independence") if not tau else Part("comonotone") if tau > 1.0 - 1e-9 else part.with_values(tau=tau)


def _moved(matrix: Array, shift: float) -> Array:
    """A mixture of two correlation matrices is one too."""
    end = np.ones_like(matrix) if shift > 0 else np.eye(len(matrix))
    return np.asarray((1.0 - abs(shift)) * matrix + abs(shift) * end)


def _shifted(copula: Copula, shift: float) -> Copula:
    """Other families move as the Gaussian with their Kendall's τ would."""
    part, size = copula.part(), copula.dimension
    first = next(iter(copula.parameters), None)
    if first and first.shape == "correlation":
        return build_copula(part.with_values(rho=_moved(np.array(copula.values()["rho"]), shift).tolist()), size)
    if not first or first.shape != "number" or any(each.shape != "number" for each in copula.parameters):
        return copula
    if abs(shift) == 1.0:
        return build_copula(Part("comonotone" if shift > 0 else "independence"), size)
    rho = correlation_matrix(np.sin(np.pi / 2.0 * copula.subset((0, 1)).kendall_tau()), 2)
    tau = float(2.0 / np.pi * np.arcsin(_moved(rho, shift)[0, 1]))
    return build_copula(part.with_values(**{first.key: None}, tau=tau), size)
