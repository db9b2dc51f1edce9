"""`copula_explorer`: what a copula looks like, beside a second family with the same Kendall's tau. It needs no data."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from core.analyses.copula_explorer.settings import VARIABLES, ExplorerSettings
from core.analyses.shared.pickands import SHARES, pickands_chart
from core.base.arrays import Array
from core.base.charts import Axis, Chart, Layer, Line, Points
from core.base.errors import InputError, located
from core.base.formatting import fixed, level, number, parameter_name, percent
from core.base.notices import Notice, Remedy, warning
from core.base.parts import Part
from core.base.progress import Progress
from core.base.result import Column, Result, Table
from core.copulas import COPULAS, Copula, build_copula
from core.copulas.attractor import limit_pickands
from core.copulas.base import square_rule, uniforms
from core.copulas.build import typed_part
from core.data.dataset import Dataset
from core.fitting.crashes import corners, tail_curve
from core.joint.fitting import fit_margins
from core.margins import Margin
from core.numerics.arithmetic import Prob, quiet
from core.numerics.contours import contour_line
from core.numerics.special import normal_cdf
from core.simulation.blocks import block_rng
from core.study.context import Context
from core.study.kind import Kind

MEASURES = (
    Column("model", "Model", "text", hidden=True),
    Column("title", "Copula", "text"),
    Column(
        "tau",
        "Kendall τ",
        help="Kendall's tau: the share of concordant pairs less that of discordant ones.",
        decimals=3,
    ),
    Column("spearman", "Spearman ρ", help="Spearman's rho: the ordinary correlation of the ranks.", decimals=3),
    Column(
        "gini", "Gini γ", help="Gini's gamma: a rank correlation that compares the copula's two diagonals.", decimals=3
    ),
    Column(
        "blomqvist",
        "Blomqvist β",
        help="Blomqvist's beta: a rank correlation of which side of its median each variable lies on.",
        decimals=3,
    ),
    Column("sigma", "Schweizer–Wolff σ", help="Schweizer and Wolff's sigma: 0 only under independence.", decimals=3),
    Column("phi2", "Hoeffding Φ²", help="Hoeffding's dependence index, with no square root.", decimals=3),
    Column("lambda_lower", "Lower λ", help="Tail dependence of joint falls.", decimals=3),
    Column("lambda_upper", "Upper λ", help="Tail dependence of joint rises.", decimals=3),
    Column("parameters", "Parameters", "text"),
)
_SHARES = (0.5, 0.9, 0.99)
_LEVELS = (0.1, 0.3, 0.5, 0.7, 0.9)
_SCORES = np.linspace(-4.2, 4.2, 141)
_DEPTHS = np.geomspace(1e-6, 0.5, 40)


@dataclass(frozen=True)
class Shown:
    label: str
    title: str
    copula: Copula


@dataclass(frozen=True)
class Built:
    models: list[Shown]
    margins: list[Margin]
    notices: tuple[Notice, ...]


def set_by_tau(part: Part) -> str:
    """The parameter that an equal tau decides, if the family has one."""
    parameters = COPULAS[part.family].parameters
    return parameters[0].key if parameters and parameters[0].shape in ("number", "correlation") else ""


def with_equal_tau(settings: ExplorerSettings, equal: bool) -> dict[str, Any]:
    """The changes that tie the second family's tau to the first's, or free it at the value it has now."""
    key = set_by_tau(settings.second)
    if equal or not key:
        return {"equal_tau": equal}
    try:
        value = _second(settings, build_copula(settings.copula, 2).kendall_tau()).part().values[key]
        second = settings.second.with_values(tau=None, **{key: float(f"{value:.6g}")})
    except InputError:
        second = typed_part(settings.second, 2)
    return {"equal_tau": False, "second": second}


def _second(settings: ExplorerSettings, tau: float) -> Copula:
    part = settings.second
    if settings.equal_tau and COPULAS[part.family].parameters:
        if not set_by_tau(part):
            raise InputError("It has no single parameter that sets tau. Swap the two to match the other to it.")
        part = part.with_values(**{set_by_tau(part): None, "repaired_from": None}, tau=float(np.clip(tau, -1.0, 1.0)))
    return build_copula(part, 2)


class Explorer(Kind[ExplorerSettings, Built]):
    settings = ExplorerSettings
    fit_share = 0.1

    def propose(self, name: str | None, dataset: Dataset | None) -> ExplorerSettings:
        return ExplorerSettings()

    def with_data(self, settings: ExplorerSettings, name: str | None, dataset: Dataset | None) -> ExplorerSettings:
        return settings

    def fit(self, settings: ExplorerSettings, context: Context) -> Built:
        first, second = (COPULAS.title(part) for part in (settings.copula, settings.second))
        with located(f"Copula {first}"):
            models = [Shown(settings.copula.label, first, build_copula(settings.copula, 2))]
        tau, notices = models[0].copula.kendall_tau(), []
        suffix = " 2" * (settings.second.label == settings.copula.label)
        try:
            models.append(Shown(settings.second.label + suffix, second + suffix, _second(settings, tau)))
        except InputError as error:
            notices.append(
                warning("not_shown", f"{second} cannot be shown beside it. {error}", *_remedies(settings, tau))
            )
        margins = [fit.margin for fit in fit_margins(settings.margin, settings.margins, VARIABLES, None, context)]
        return Built(models, margins, tuple(notices))

    def evaluate(self, settings: ExplorerSettings, fitted: Built, context: Context, quick: bool = False) -> Result:
        """`quick` is for the frames of a drag: the double integrals then come from one coarse rule."""
        # Both samples come from the same uniforms, so points glide as a parameter moves.
        draws = uniforms((settings.points, 2), block_rng(settings.seed, 0))
        charts, rows = {}, []
        for index, (model, progress) in enumerate(context.progress.each(fitted.models)):
            sample = Prob.columns([draws[:, 0], model.copula.inverse_conditional(draws[:, 0], draws[:, 1])]).inside()
            charts[f"density:{index}"] = _density_chart(model, index, sample, fitted.margins)
            progress.check()
            charts[f"square:{index}"] = _square_chart(model, index, sample)
            rows.append(_measures(model, quick, progress))
        for index, corner in enumerate(corners(rows[0]["tau"])):
            curves = [
                Line(_DEPTHS, tail_curve(m.copula, corner, _DEPTHS), m.title, i) for i, m in enumerate(fitted.models)
            ]
            chance = Axis("Chance that the other follows", "percent", range=(0.0, 1.0))
            title = ", ".join(f"{name} {_moves(upper)}" for name, upper in zip(VARIABLES, corner, strict=True))
            charts[f"tail:{index}"] = Chart(title, Axis("Tail", "percent", log=True), chance, tuple(curves))
            limits = [
                Line(SHARES, limit_pickands(m.copula, corner, SHARES), m.title, i) for i, m in enumerate(fitted.models)
            ]
            charts[f"limit:{index}"] = pickands_chart(title, VARIABLES[0], limits)
        parts = {"copulas": {model.label: model.copula.part().written() for model in fitted.models}}
        tables = {"measures": Table.from_rows("Measures", MEASURES, rows)}
        return Result(_headline(fitted.models, rows, settings.tail), (), tables, charts, fitted.notices, parts)


def _remedies(settings: ExplorerSettings, tau: float) -> list[Remedy]:
    second = settings.second
    remedies = [Remedy("Use its own parameters", {"equal_tau": False, "second": typed_part(second, 2).written()})]
    if 90 in COPULAS[second.family].rotations and (tau < 0) != (second.rotation in (90, 270)):
        remedies.insert(0, Remedy("Rotate it", {"second": second.with_values(rotation=90 if tau < 0 else 0).written()}))
    return remedies if settings.equal_tau else []


def _moves(upper: bool) -> str:
    return "rises" if upper else "falls"


def _headline(models: Sequence[Shown], rows: Sequence[dict[str, Any]], tail: float) -> str:
    """About the corner where the models differ most."""
    depth = np.array([tail])
    chances = {c: [float(tail_curve(m.copula, c, depth)[0]) for m in models] for c in corners(rows[0]["tau"])}
    corner = max(chances, key=lambda each: (round(float(np.ptp(chances[each])), 6), round(chances[each][0], 6)))
    same = len(rows) > 1 and abs(rows[0]["tau"] - rows[1]["tau"]) < 1e-6
    start = f"At the same τ of {fixed(rows[0]['tau'], 2)}, when" if same else "When"
    answers = " and ".join(f"{percent(p, 2)} under {m.title}" for m, p in zip(models, chances[corner], strict=True))
    return (
        f"{start} X {_moves(corner[0])} into its {level(tail)} tail, "
        f"Y {_moves(corner[1])} into its own with a chance of {answers}"
    )


def _measures(model: Shown, quick: bool, progress: Progress) -> dict[str, Any]:
    copula = model.copula
    row: dict[str, Any] = {"model": model.label, "title": model.title}
    row["parameters"] = ", ".join(
        f"{parameter_name(key)} {number(value, 3)}" for key, value in copula.numbers(VARIABLES).items()
    )
    row["lambda_lower"], row["lambda_upper"] = copula.tail_dependence()
    measures = {"tau": copula.kendall_tau, "gini": copula.gini_gamma, "blomqvist": copula.blomqvist_beta}
    if quick:
        points, weights = square_rule(0.2)
        excess = copula.cdf(points) - points.p.prod(axis=1)
        row["spearman"], row["sigma"] = 12.0 * weights @ excess, 12.0 * weights @ np.abs(excess)
        row["phi2"] = 90.0 * weights @ np.square(excess)
    else:
        measures["spearman"], measures["sigma"] = copula.spearman_rho, copula.schweizer_wolff_sigma
        measures["phi2"] = copula.hoeffding_phi2
    return row | {key: measure() for (key, measure), _ in progress.each(list(measures.items()))}


def _density_chart(model: Shown, colour: int, sample: Prob, margins: Sequence[Margin]) -> Chart:
    """Both models get the same axes, which depend on the margins only."""
    x, y = (margin.quantile(sample[:, index]) for index, margin in enumerate(margins))
    axes = []
    for name, margin in zip(VARIABLES, margins, strict=True):
        low, high = margin.quantile(Prob.of([0.002, 0.998])).tolist()
        if not high - low < 1e100:
            raise InputError(f"The margin of {name} is too wide to draw. Lower its scale, or lighten its tail.")
        pad = 0.15 * (high - low or 1.0)
        axes.append(Axis(name, range=(low - pad, high + pad)))
    layers: list[Layer] = [Points(x, y, colour=colour, size=3.0)]
    if not model.copula.has_density or any(margin.discrete or not margin.has_density for margin in margins):
        note = "Simulated. There is no joint density, so there are no contours."
    else:
        layers.append(Line(*_contours(model.copula, margins), colour="text", width=1.0))
        note = "Simulated. The contours enclose 50%, 90% and 99%."
    return Chart(model.title, axes[0], axes[1], tuple(layers), True, note)


def _contours(copula: Copula, margins: Sequence[Margin]) -> tuple[Array, Array]:
    """On a grid of equal steps in the normal score, which suits a margin of any shape."""
    u = normal_cdf(_SCORES)
    x, y = (margin.quantile(u) for margin in margins)
    with quiet():
        log_copula = copula.log_density(u.mesh()).reshape(len(u), -1)
        heights = log_copula + np.add.outer(margins[0].log_density(x), margins[1].log_density(y))
    heights = np.clip(np.nan_to_num(heights, nan=-700.0), -700.0, 700.0)
    mass = np.exp(log_copula - np.add.outer(_SCORES**2, _SCORES**2) / 2.0 - log_copula.max())
    levels = np.quantile(heights.ravel(), 1.0 - np.array(_SHARES), weights=mass.ravel(), method="inverted_cdf")
    return contour_line(x, y, heights, levels)


def _square_chart(model: Shown, colour: int, sample: Prob) -> Chart:
    grid = np.clip(np.linspace(0.0, 1.0, 51), 1e-4, 1.0 - 1e-4)
    heights = model.copula.cdf(Prob.of(grid).mesh()).reshape(len(grid), -1)
    layers = (
        Points(sample.p[:, 0], sample.p[:, 1], colour=colour, size=3.0),
        Line(*contour_line(grid, grid, heights, _LEVELS), colour="text", width=1.0),
    )
    x, y = (Axis(name, range=(0.0, 1.0)) for name in ("u", "v"))
    return Chart(model.title, x, y, layers, True, "Simulated. Level curves of C at 0.1, 0.3, …, 0.9.")


KIND = Explorer()
