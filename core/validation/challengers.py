"""The headline figure under other models, as a tornado chart."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from msgspec.structs import replace

from core.base.arrays import Array
from core.base.charts import Axis, Chart, Layer, Line, Marker, Points
from core.base.errors import InputError
from core.base.formatting import counted, number, percent
from core.base.parts import Parameter, Part
from core.base.progress import Progress
from core.base.result import Column, Table
from core.copulas import COPULAS, Copula, build_copula
from core.copulas.build import by_name
from core.dependence.ranks import pseudo_observations
from core.fitting.copula_fit import fit_copula
from core.fitting.plausibility import rejected_copulas
from core.numerics.correlation import nearest_correlation
from core.validation.checks import Measure

TAU_SHIFT = 0.05
_LONGEST_LABEL = 48
# A rejected challenger that moves the figure this many times as far as any other would flatten their bars.
_WIDEST = 10.0
RIVALS = (Part("gaussian"), Part("student", nu=4.0), Part("gumbel"), Part("gumbel", rotation=180))
_COLUMNS = (
    Column("challenger", "Challenger", "text", "The alternative model or shifted parameter that is tried."),
    Column("parameters", "Parameters", "text"),
    Column("value", "Figure", "amount", "The headline figure under the challenger."),
    Column("change", "Change", "percent", "The relative change from the figure of the model under review.", decimals=1),
    Column("note", "Note", "text"),
)


@dataclass(frozen=True)
class Headline:
    label: str
    value: float
    error: float = 0.0


@dataclass(frozen=True)
class Variant:
    """A way to a challenger's figure, and the challenger's parameters in words."""

    figure: Callable[[Progress], float]
    parameters: str = ""

    def __call__(self, progress: Progress) -> float:
        return self.figure(progress)


Challenger = tuple[str, Callable[[Progress], float]]


def values_text(parameters: Sequence[Parameter], fitted: Sequence[Mapping[str, Any]]) -> str:
    """Such as "ν = 4, ρ from 0.21 to 0.64". `fitted` has the values of one model, or of one for each variable."""
    words = []
    for parameter in parameters:
        given = [np.asarray(each[parameter.key]) for each in fitted if each.get(parameter.key) is not None]
        if given and parameter.shape in ("number", "correlation", "each", "pairs") and given[0].dtype.kind in "if":
            values = np.concatenate([v[np.triu_indices(len(v), 1)] if v.ndim == 2 else v.ravel() for v in given])
            low, high = (number(end, 3) if end % 1 else f"{end:,.0f}" for end in (values.min(), values.max()))
            last = parameter.label.split()[-1]
            name = last if len(last) == 1 else parameter.label.lower()
            words.append(f"{name} = {low}" if low == high else f"{name} from {low} to {high}")
    return ", ".join(words)


def parameters_of(copula: Part) -> str:
    """Where Kendall's τ is given, the parameter that it stands for is named too."""
    values, tau = copula.values, copula.values.get("tau")
    if isinstance(tau, float):
        with suppress(InputError):  # a family that needs more than a pair has only its τ named
            values = build_copula(copula, 2).values()
    words = values_text(COPULAS[copula.family].parameters, [values])
    return ", ".join(filter(None, (words, f"τ = {number(tau, 3)}" if isinstance(tau, float) else "")))


def tornado(
    base: Headline,
    challengers: Sequence[Challenger],
    progress: Progress,
    rejected: Collection[str] | Mapping[str, str] = (),
    as_factor: bool = False,
) -> Measure:
    """The figure is the largest relative change, or with `as_factor` the largest ratio either way.

    Challengers that the data has `rejected` are shown but do not count. A mapping gives the reasons.
    """
    if not (math.isfinite(base.value) and base.value):
        raise InputError(f"The {base.label} is {number(base.value)}, so it has no relative change.")
    reasons = rejected if isinstance(rejected, Mapping) else dict.fromkeys(rejected, "the data rejects it")
    values, notes = np.full(len(challengers), np.nan), [reasons.get(name, "") for name, _ in challengers]
    for (index, (_, figure)), step in progress.each(list(enumerate(challengers))):
        try:
            values[index] = figure(step)
        except InputError as error:
            notes[index] = str(error)
    counting = np.array([name not in rejected for name, _ in challengers], bool) & ~np.isnan(values)
    if not counting.any():
        why = f" {challengers[0][0]}: {notes[0]}".rstrip(".") + "." if notes else ""
        raise InputError(f"No alternative model was available for comparison.{why}")
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = values / base.value
        size = np.maximum(ratio, 1.0 / ratio) if as_factor else np.abs(ratio - 1.0)
    order = np.lexsort((-size, ~counting))
    names = np.array([name + " (rejected)" * (name in rejected) for name, _ in challengers])[order]
    words = np.array([figure.parameters if isinstance(figure, Variant) else "" for _, figure in challengers])[order]
    columns = {
        "challenger": names,
        "parameters": words,
        "value": values[order],
        "change": ratio[order] - 1.0,
        "note": np.array(notes)[order],
    }
    titles = [_titled(name, each) for name, each in zip(names.tolist(), words.tolist(), strict=True)]
    among = "The challenger" if counting.all() else "Of the challengers that count, the one"
    detail = f'{among} with the largest effect is "{titles[0]}", which moves the {base.label} '
    detail += f"from {number(base.value)} to {number(values[order[0]])}"
    detail += "." if as_factor else f", a change of {percent(ratio[order[0]] - 1.0, 2)}."
    title = f"{base.label[0].upper()}{base.label[1:]} under challengers"
    labels = np.array([title if len(title) <= _LONGEST_LABEL else n for title, n in zip(titles, names, strict=True)])
    # A long label is cut at its end, so the mark comes first.
    labels = np.array([f"Rejected: {x.replace(' (rejected)', '')}" if " (rejected)" in x else x for x in labels])
    drawn = (counting | ~(size > _WIDEST * size[order[0]]))[order]
    chart = bars_from(base.value, title, Axis(base.label, log=as_factor), labels[drawn], values[order][drawn])
    if not drawn.all():
        chart = replace(
            chart, note=f"{counted(int(np.sum(~drawn)), 'rejected challenger')} far off the scale: see the table."
        )
    return Measure(float(size[order[0]]), detail, Table.of("Challengers", _COLUMNS, columns).compact(), chart)


def _titled(name: str, parameters: str) -> str:
    """With the parameters that the name does not give already."""
    more = ", ".join(each for each in parameters.split(", ") if each.rstrip("0") not in name)
    return f"{name} ({more})" if more else name


def bars_from(base: float, title: str, axis: Axis, names: Array, values: Array) -> Chart:
    """A level bar for each name, from `base` to its value."""
    names, values = names[np.isfinite(values)], values[np.isfinite(values)]
    places = np.arange(len(names), dtype=float)
    layers: list[Layer] = []
    for side, colour in ((values >= base, 3), (values < base, 0)):
        ends = np.column_stack([np.full(side.sum(), base), values[side], np.full(side.sum(), np.nan)])
        layers += [Line(ends.ravel(), np.repeat(places[side], 3), colour=colour, width=12.0)]
        layers += [Points(values[side], places[side], colour=colour, size=1.0, labels=names[side])]
    rows = Axis(categories=tuple(names.tolist()), range=(-0.6, len(names) - 0.4))
    return Chart(title, axis, rows, (*layers, Marker(base)))


def ruled_out(own: Copula, rivals: Sequence[tuple[str, Part]], values: Array, progress: Progress) -> set[str]:
    """The other families that fit these values significantly worse than the best, by Vuong's test."""
    u, fits = pseudo_observations(values), {}
    for name, part in [("", own.part()), *(rival for rival in rivals if not rival[0].startswith("τ"))]:
        with suppress(InputError):
            fits[name] = fit_copula(part, u, progress)
    return rejected_copulas(fits, u)


def copula_challengers(copula: Copula, variables: Sequence[str]) -> Iterator[tuple[str, Part]]:
    """Other families at the same Kendall's τ, and the same family with τ shifted either way."""
    if copula.dimension < 2:
        return
    own, matrix, tau = copula.part(), _matrix(copula), _mean_tau(copula)
    # At a Fréchet bound every family is that bound, and would only confirm the figure.
    for rival in RIVALS if abs(tau) < 1.0 - 1e-9 else ():
        if (rival.family, rival.rotation, rival.values.get("nu")) == (own.family, own.rotation, own.values.get("nu")):
            continue
        title = COPULAS.title(rival) + (", ν = 4" if "nu" in rival.values else "")
        if rival.family != "gumbel":
            yield title, rival.with_values(**({"tau": tau} if matrix is None else {"rho": matrix.tolist()}))
        elif 0 <= tau < 1:
            yield title, rival.with_values(tau=tau)
    yield from shifted(copula, variables)


def _mean_tau(copula: Copula) -> float:
    pairs = np.transpose(np.triu_indices(min(copula.dimension, 20), 1))
    return float(np.mean([copula.subset(pair.tolist()).kendall_tau() for pair in pairs]))


def _matrix(copula: Copula) -> Array | None:
    return np.array(copula.values()["rho"]) if copula.key in ("gaussian", "student") else None


def shifted(copula: Copula, variables: Sequence[str]) -> Iterator[tuple[str, Part]]:
    """The same family with τ moved either way. The Gaussian stands in for one with no single parameter to move."""
    own, matrix, tau = by_name(copula.part(), variables), _matrix(copula), _mean_tau(copula)
    family = COPULAS[own.family]
    for shift in (TAU_SHIFT, -TAU_SHIFT):
        title = f"τ {'+' if shift > 0 else '−'} {TAU_SHIFT}"
        if matrix is not None:
            moved = np.sin(np.clip(np.arcsin(matrix) + np.pi / 2.0 * shift, -np.pi / 2.0, np.pi / 2.0))
            np.fill_diagonal(moved, 1.0)
            yield title, own.with_values(rho=nearest_correlation(moved).tolist())
        elif family.parameters and family.parameters[0].shape == "number":
            yield (
                title,
                own.with_values(**{family.parameters[0].key: None}, tau=float(np.clip(tau + shift, -0.99, 0.99))),
            )
        elif abs(tau + shift) < 1.0:
            yield f"{title}, Gaussian", Part("gaussian", tau=tau + shift)
