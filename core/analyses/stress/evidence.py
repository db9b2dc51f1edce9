"""The tables that describe a stress test's model: risk scales, parameters, and the evidence on dependence."""

from contextlib import suppress
from itertools import combinations
from typing import Any

import numpy as np

from core.analyses.shared.tails import SIGNS, Periods, risk_scale_table
from core.analyses.stress.charts import boundaries
from core.analyses.stress.evaluate import StressTest
from core.analyses.stress.settings import QUADRANT_KEYS
from core.base.charts import Axis, Chart, Layer, Line
from core.base.errors import InputError
from core.base.progress import Progress
from core.base.result import Column, Table
from core.copulas import COPULAS, Copula
from core.copulas.build import by_name
from core.copulas.extreme_value import ExtremeValue
from core.dependence.ranks import pseudo_observations
from core.joint.tails import JointTail
from core.margins import Margin
from core.numerics.arithmetic import Prob
from core.stress.block_maxima import BlockMaxima
from core.stress.joint_moves import JointMoves
from core.stress.model import QUADRANTS
from core.stress.pairs import cfg_estimate, independence_test, pickands_estimate
from core.stress.point_process import BlockOf

_QUADRANT = Column("quadrant", "Quadrant", "text")
_TEST = "The likelihood ratio of the Gumbel copula against independence, on the block maxima."
BOUNDARIES = (
    Column("years", "Boundary", help="How often both are at least as bad as one point of the boundary."),
    _QUADRANT,
    Column(
        "years_area",
        "Return period, whole area",
        help="The years between moves that land anywhere beyond the boundary in this quadrant.",
    ),
    Column(
        "years_either",
        "Return period, either move",
        help="The years between times that at least one variable passes its own risk scale.",
    ),
)
QUADRANT_FITS = (
    _QUADRANT,
    Column("copula", "Copula", "text"),
    Column("tau", "Kendall's τ", decimals=3, help="The rank correlation between the sizes of the two moves."),
    Column("tail_dependence", "Tail dependence", decimals=3),
    Column("expected", "Expected", decimals=1, help="Observations with both beyond their worst 5%, or 20% of blocks."),
    Column("seen", "Observed", "count"),
    Column("lr", "LR", decimals=2, help=_TEST),
    Column("p_value", "p", "p_value", "Half the χ²₁ tail, since independence is at the end of the parameter's range."),
)
PAIRS = (
    Column("first", "First", "text", "The first variable of the pair."),
    Column("second", "Second", "text", "The second variable of the pair."),
    *(
        column
        for side in ("minima", "maxima")
        for column in (
            Column(
                f"theta_{side}",
                f"θ of {side}",
                help="The parameter of the Gumbel copula. 1 is independence.",
                decimals=3,
            ),
            Column(f"lr_{side}", f"LR of {side}", decimals=2, help=_TEST),
            Column(
                f"p_{side}", f"p of {side}", "p_value", "The p-value of the likelihood-ratio test against independence."
            ),
        )
    ),
)
PARAMETERS = (
    Column("part", "Part", "text", "The copula or margin that has the parameter."),
    Column("name", "Parameter", "text"),
    Column("estimate", "Value", help="The value of the parameter, whether fitted or typed."),
)


def describe(stress: StressTest, progress: Progress) -> tuple[dict[str, Table], dict[str, Chart], dict[str, Any]]:
    """Tables, charts and the fitted parts."""
    model, remember = stress.model, stress.fitted.remember
    copulas, margins = _parts(stress, progress)
    rows = [
        {"part": f"{COPULAS.title(copula.part())} copula{title}", "name": key, "estimate": value}
        for title, (copula, names) in copulas.items()
        for key, value in copula.numbers(names).items()
    ]
    rows += [
        {"part": f"{margin.title}: {title}", "name": key, "estimate": value}
        for title, margin in margins.items()
        for key, value in margin.values().items()
        if isinstance(value, float)
    ]
    tables = {
        "boundaries": _boundaries(stress, progress),
        "risk_scales": _risk_scales(stress),
        "quadrants": remember(("quadrants", stress.pair), lambda: _quadrants(stress)),
        "parameters": Table.from_rows("Parameters", PARAMETERS, rows),
    }
    charts = {}
    if isinstance(model, BlockMaxima):
        charts = remember(("pickands", stress.pair), lambda: _pickands(stress, model))
        if model.blocks:
            tables["pairs"] = remember(("pairs",), lambda: _pairs(model, progress))
    parts = {
        "variables": list(model.variables),
        "units": {name: unit.key for name, unit in zip(model.variables, model.units, strict=True)},
        "copulas": {t.strip(": ") or "all": by_name(c.part(), names).written() for t, (c, names) in copulas.items()},
        "margins": {title: margin.whole() for title, margin in margins.items()},
    }
    return tables, charts, parts


def _parts(
    stress: StressTest, progress: Progress
) -> tuple[dict[str, tuple[Copula, tuple[str, ...]]], dict[str, Margin]]:
    model = stress.model
    if isinstance(model, JointMoves):
        margins = {name: fit.margin for name, fit in zip(model.variables, model.margins, strict=True)}
        return {"": (model.copula, model.variables)}, margins
    joints: dict[str, tuple[JointTail, tuple[str, ...]]] = {
        f": {stress.quadrant_text(each)}": (model.joint_tail(stress.sides(each)), stress.pair_names)
        for each in QUADRANTS
    }
    if len(model.variables) > 2 and not COPULAS[stress.settings.copula_part.family].max_dimension:
        for direction, words in ((-1, ": all down"), (1, ": all up")):
            everything = tuple((index, direction) for index in range(len(model.variables)))
            if not stress.settings.quadrant_copulas:
                with suppress(InputError):  # a scenario that needs this distribution names the cause
                    joints[words] = model.joint_tail(everything, progress), model.variables
    margins = {}
    for index, name in enumerate(model.variables):
        for direction, words in ((-1, "falls"), (1, "rises")):
            margin = model.margin_tail(index, direction).margin
            margins[f"{words} of {name}"] = margin.row if isinstance(margin, BlockOf) else margin
    if stress.settings.method == "ml" and stress.fitted.sample:
        for quadrant in QUADRANTS:
            for name, reach in zip(
                stress.pair_names, model.joint_tail(stress.sides(quadrant)).margin_tails, strict=True
            ):
                margins[f"{name}, fitted with {stress.quadrant_text(quadrant)}"] = reach.margin
    return {title: (joint.copula, names) for title, (joint, names) in joints.items()}, margins


def _boundaries(stress: StressTest, progress: Progress) -> Table:
    model = stress.model
    rows: list[dict[str, Any]] = []
    for years, _ in progress.each(stress.settings.periods):
        found = boundaries(stress, years)
        for quadrant, each in found.items():
            rows.append({"years": years, "quadrant": stress.quadrant_text(quadrant)})
            rows[-1] |= {"years_area": model.years(each.area), "years_either": model.years(each.either)}
        if found and model.one_distribution:
            whole = model.years(sum(each.area for each in found.values()))
            rows.append({"years": years, "quadrant": "All four", "years_area": whole})
    return Table.from_rows("Boundaries", BOUNDARIES, rows)


def _risk_scales(stress: StressTest) -> Table:
    model, years = stress.model, np.array(sorted(set(stress.settings.years)))
    chances, none = 1.0 / (years * model.per_year), np.full(len(years), np.nan)
    scales = []
    for index, name in enumerate(model.variables):
        for side, direction in SIGNS.items():
            sizes = model.margin_tail(index, direction).size(Prob.of(np.minimum(chances, 0.999)))
            scales.append(Periods(name, side, model.units[index], np.where(chances < 1, sizes, np.nan), none, none))
    return risk_scale_table(scales, years)


def _quadrants(stress: StressTest) -> Table:
    model, rows = stress.model, []
    share = 0.05 if model.one_distribution else 0.2
    for quadrant in QUADRANTS:
        sides = stress.sides(quadrant)
        joint = model.joint_tail(sides)
        sign = 1.0 if joint.corner[0] == joint.corner[1] else -1.0
        row = {"quadrant": stress.quadrant_text(quadrant), "copula": COPULAS.title(joint.copula.part())}
        figures = {
            "tau": sign * joint.copula.kendall_tau(),
            "tail_dependence": joint.copula.tail_coefficient(joint.corner),
        }
        if model.labels is not None:
            u = pseudo_observations(np.column_stack([np.asarray(model.observed(*side)) for side in sides]))
            figures["expected"] = len(u) * float(joint.all_beyond(Prob.of([[share, share]]))[0])
            figures["seen"] = int((u.q < share).all(axis=1).sum())
        if isinstance(model, BlockMaxima) and model.blocks:
            test = independence_test(model.uniforms(sides))
            figures |= {"lr": test.statistic, "p_value": test.p_value}
        rows.append({**row, **figures})
    return Table.from_rows("Quadrants", QUADRANT_FITS, rows).compact()


def _pairs(model: BlockMaxima, progress: Progress) -> Table:
    rows: list[dict[str, Any]] = []
    for (i, j), _ in progress.each(list(combinations(range(len(model.variables)), 2))):
        rows.append({"first": model.variables[i], "second": model.variables[j]})
        for side, direction in (("minima", -1), ("maxima", 1)):
            test = independence_test(model.uniforms(((i, direction), (j, direction))))
            rows[-1] |= {f"theta_{side}": test.theta, f"lr_{side}": test.statistic, f"p_{side}": test.p_value}
    return Table.from_rows("Minima against maxima", PAIRS, rows)


def _pickands(stress: StressTest, model: BlockMaxima) -> dict[str, Chart]:
    w, charts = np.linspace(0.0, 1.0, 101), {}
    for quadrant in QUADRANTS:
        copula = model.joint_tail(stress.sides(quadrant)).copula
        layers: list[Layer] = [Line(np.array([0, 0.5, 1, 0]), np.array([1, 0.5, 1, 1]), "", "muted", "dotted", 1.0)]
        if model.blocks:
            u = pseudo_observations(model.maxima(stress.sides(quadrant)))
            layers += [
                Line(w, pickands_estimate(u, w), "Pickands", 1, width=1.5),
                Line(w, cfg_estimate(u, w), "CFG", 2, width=1.5),
            ]
        if isinstance(copula, ExtremeValue):
            layers.append(Line(w, copula.pickands(w), copula.title, 0, width=2.5))
        x, y = Axis(f"w, the share of {stress.pair_names[0]}"), Axis("A(w)", range=(0.48, 1.08))
        charts[f"pickands:{QUADRANT_KEYS[quadrant]}"] = Chart(stress.quadrant_text(quadrant), x, y, tuple(layers))
    return charts
