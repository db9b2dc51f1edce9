"""What baskets and default times share: one copula, typed or fitted, and the others that it is held against."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Self, TypeVar

import numpy as np

from core.base.arrays import Array
from core.base.charts import Axis, Band, Chart, Layer, Line, Marker, Points
from core.base.errors import InputError, located
from core.base.formatting import number, parameter_name, with_error
from core.base.notices import Notice
from core.base.parts import Part
from core.base.result import Column, Figure, Table
from core.base.settings import Setting
from core.copulas import COPULAS, build_copula, check_copula
from core.copulas.build import by_name, typed_part
from core.copulas.elliptical import Elliptical
from core.copulas.following import following_variables
from core.data.dataset import Dataset
from core.data.proposing import first_variables
from core.data.sample import Sample, take_sample
from core.dependence.ranks import pseudo_observations
from core.derivatives.alternatives import Alternative, at_equal_tau, bounds, own, parameter_curve
from core.joint.fitting import check_parts, fit_copulas, tail_blind_notices
from core.risk.samples import Z95
from core.study.context import Context
from core.study.kind import Kind
from core.study.settings import AnalysisSettings, Scenarios, Seed, check_distinct

SIMULATION_ERROR = "One standard error of the simulation."
TAU = Column("tau", "τ", help="Kendall's tau, averaged over the pairs.", decimals=3)
MODEL = (
    Column("model", "Model", "text", hidden=True),
    Column("title", "Dependence", "text", "The copula or bound under which the price is computed."),
    TAU,
)
PARAMETER = Column("parameter", "Parameter", help="The copula's first parameter.", decimals=3)

Maturity = Annotated[
    float, Setting("Maturity", "The time to the last payment.", 0.001, 100.0, unit="years", stage="evaluate")
]
Rate = Annotated[
    float, Setting("Interest rate", "Continuously compounded. It discounts.", -0.2, 1.0, percent=True, stage="evaluate")
]


class PricingSettings(AnalysisSettings, frozen=True):
    variables: Annotated[tuple[str, ...], Setting("Names", "The things that the copula joins.")] = ()
    copula: Annotated[Part, Setting("Copula", "The desk's model. With data, what is left out is fitted.")] = Part(
        "gaussian"
    )
    families: Annotated[
        tuple[Part, ...], Setting("Families at equal τ", "Kendall's tau sets the first parameter of each.")
    ] = (Part("gaussian"), Part("student", nu=4.0), Part("clayton"), Part("gumbel"), Part("frank"))
    points: Annotated[int, Setting("Curve points", "The number of values of the dependence parameter.", 5, 101)] = 21
    scenarios: Scenarios = 100_000
    seed: Seed = 1

    most_variables: ClassVar[int] = 50
    by_variable: ClassVar[tuple[str, ...]] = ()
    """The settings that are tables by variable."""

    def check(self) -> None:
        check_distinct(self.variables)
        if len(self.variables) > self.most_variables:
            raise InputError(f"variables has {len(self.variables):,} names. At most {self.most_variables} are allowed.")
        check_copula(self.copula)
        check_parts(self.families)

    def with_variables(self, variables: Sequence[str]) -> Self:
        """What was set for a name follows it, and with typed names also follows a change of its spelling."""
        old = self.variables
        respelt = self.data is None and len(old) == len(variables)
        gone = iter(name for name in old if name not in variables)
        was = {name: next(gone, name) if respelt and name not in old else name for name in variables}
        changes: dict[str, Any] = {
            key: {name: table[was[name]] for name in variables if was[name] in table}
            for key in self.by_variable
            if (table := getattr(self, key))
        }
        spelt = [next((name for name in variables if was[name] == before), before) for before in old]
        copula = following_variables(self.copula, old, spelt, True)
        changes["copula"] = following_variables(copula, spelt, variables, self.data is None)
        return self.changed(variables=variables, **changes)


@dataclass(frozen=True)
class PricingModels:
    """`compared` is the model itself, then its single correlation, the other families and the bounds."""

    variables: tuple[str, ...]
    sample: Sample | None
    compared: list[Alternative]
    curve: list[Alternative]
    notices: tuple[Notice, ...]

    @property
    def model(self) -> Alternative:
        return self.compared[0]

    @property
    def by_correlation(self) -> bool:
        return isinstance(self.curve[0].copula, Elliptical)

    def parts(self) -> dict[str, Any]:
        copula = by_name(self.model.copula.part(), self.variables).written()
        return {"variables": list(self.variables), "copulas": {self.model.label: copula}}


S = TypeVar("S", bound=PricingSettings)


class PricingKind(Kind[S, PricingModels]):
    fit_share = 0.15
    typed_names: tuple[str, ...]

    def propose(self, name: str | None, dataset: Dataset | None) -> S:
        return self.with_data(self.settings(), name, dataset)

    def with_data(self, settings: S, name: str | None, dataset: Dataset | None) -> S:
        names = settings.variables or self.typed_names
        if dataset is None:
            copula = Part("gaussian") if COPULAS[settings.copula.family].nonparametric else settings.copula
            return settings.changed(data=None, copula=typed_part(copula, max(len(names), 2))).with_variables(names)
        # Data is chosen in order to fit to it.
        copula = Part(settings.copula.family, rotation=settings.copula.rotation)
        chosen = first_variables(dataset, min(len(names), self.settings.most_variables), names)
        return settings.changed(data=name, copula=copula).with_variables(chosen)

    def with_copula(self, settings: S, copula: Part, variables: tuple[str, ...] | None) -> S:
        return (settings.with_variables(variables) if variables else settings).changed(copula=copula)

    def fit(self, settings: S, context: Context) -> PricingModels:
        sample = None if settings.data is None else take_sample(context.dataset(settings.data), settings.variables)
        variables, part = settings.variables if sample is None else sample.variables, settings.copula
        if not 2 <= len(variables) <= settings.most_variables:
            raise InputError(f"Choose from 2 to {settings.most_variables} variables, not {len(variables)}.")
        notices: list[Notice] = []
        if sample is None:
            with located(f"Copula {COPULAS.title(part)}"):
                copula = build_copula(part, variables)
        else:
            sample.require_variation()
            fits, doubts = fit_copulas([part], pseudo_observations(sample.values), context.part(0.0, 0.6), variables)
            copula = fits[part.label].copula
            notices += [*sample.notices, *doubts, *tail_blind_notices([part], {part.label: copula})]
        models = own(part, copula, context.progress.part(0.6, 0.65))
        families, left_out = at_equal_tau(settings.families, models[0], context.progress.part(0.65, 0.7))
        curve = parameter_curve(copula, settings.points, context.progress.part(0.7, 1.0))
        compared = [*models, *families, *(each for each in bounds(len(variables)) if each.label != part.label)]
        return PricingModels(variables, sample, compared, curve, (*notices, *left_out))


def described(alternative: Alternative) -> dict[str, Any]:
    return {
        "model": alternative.label,
        "title": alternative.title,
        "tau": alternative.tau,
        "parameter": alternative.parameter,
    }


def model_table(fitted: PricingModels, rows: Sequence[tuple[str, str]] = ()) -> Table:
    """These rows, and then the copula's parameters, which may have been fitted."""
    numbers = fitted.model.copula.numbers(fitted.variables)
    if isinstance(fitted.model.copula, Elliptical) and not any(each.role == "constant" for each in fitted.compared):
        numbers = {key.partition("[")[0] if key.startswith("rho[") else key: value for key, value in numbers.items()}
    cells = [{"item": item, "title": item, "value": value} for item, value in (*rows, ("Copula", fitted.model.title))]
    cells += [{"item": key, "title": parameter_name(key), "value": f"{value:.6g}"} for key, value in numbers.items()]
    columns = (
        Column("item", "Item", "text", hidden=True),
        Column("title", "Item", "text", "A term of the product or an input of the model."),
        Column("value", "Value", "text", "Its value in this analysis."),
    )
    return Table.from_rows("The model", columns, cells)


def estimate_figure(label: str, value: float, error: float, unit: str = "", note: str = "") -> Figure:
    text, spread = with_error(value, error)
    detail = [f"± {spread}"] if error > 0 else []
    return Figure(label, text + unit, " · ".join([*detail, note] if note else detail))


def curve_axis(curve: Sequence[Alternative]) -> tuple[Axis, Array]:
    """A parameter that runs to infinity is drawn by its tau."""
    copula = curve[0].copula
    if isinstance(copula, Elliptical):
        label = "Correlation ρ" if copula.dimension == 2 else "One correlation ρ for all pairs"
        return Axis(f"{label}, {copula.title} copula"), np.array([each.parameter for each in curve])
    return Axis(f"Kendall's τ, {copula.title} copula"), np.array([each.tau for each in curve])


def curve_layers(x: Array, values: Array, errors: Array, name: str, colour: int = 0) -> list[Layer]:
    """A line in its 95% band of simulation error."""
    band = [Band(x, values - Z95 * errors, values + Z95 * errors, colour=colour)] if (errors > 0).any() else []
    return [*band, Line(x, values, name, colour, "solid" if colour < 6 else "dashed")]


def model_place(fitted: PricingModels) -> float:
    """Where the model stands on the axis of its curve."""
    if not fitted.by_correlation:
        return fitted.model.tau
    elliptical = isinstance(fitted.model.copula, Elliptical)
    return fitted.model.parameter if elliptical else float(np.sin(np.pi * fitted.model.tau / 2.0))


def ranking_chart(title: str, axis: Axis, rows: Sequence[Mapping[str, Any]], key: str) -> Chart:
    """One dot for each dependence, on a whisker of its 95% simulation band. The first row is the model."""
    values, errors = (np.array([row[each] for row in rows], dtype=float) for each in (key, f"{key}_se"))
    places, gaps = np.arange(len(rows), dtype=float), np.full(len(rows), np.nan)
    whiskers = np.column_stack([values - Z95 * errors, values + Z95 * errors, gaps]).ravel()
    labels = np.array([f"{row['title']}: {number(value)}" for row, value in zip(rows, values, strict=True)])
    layers = (
        Marker(float(values[0]), colour="muted"),
        Line(whiskers, np.repeat(places, 3), colour="muted"),
        Points(values, places, size=9.0, labels=labels),
    )
    return Chart(title, axis, Axis(categories=tuple(row["title"] for row in rows)), layers)
