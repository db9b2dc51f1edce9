"""Checks on a sample, and on the margins and copula that a model gives it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from core.base.arrays import Array
from core.base.charts import Axis, Chart, Line, Points
from core.base.errors import InputError
from core.base.formatting import fixed
from core.base.parts import Part
from core.base.progress import Progress
from core.base.result import Column, Result, Table
from core.data.dataset import Dataset, Recipe
from core.data.sample import Sample
from core.data.source import Loaded, Source
from core.data.table import DataColumn, DataTable
from core.dependence.ranks import kendall_matrix
from core.fitting.joint_fit import is_parametric
from core.fitting.margin_fit import MarginFit
from core.fitting.margin_tests import margin_test
from core.fitting.plausibility import tail_tests
from core.margins import MARGINS
from core.margins.extreme import GPD
from core.margins.gpd_tails import SIDES, split_tail
from core.numerics.arithmetic import Prob
from core.study.context import Context
from core.study.kinds import kind
from core.study.study import Data, Study
from core.timeseries.serial import is_series, serial_dependence, volatility_clustering
from core.validation.checks import Measure
from core.validation.subjects import Subject

VARIABLE = Column("variable", "Variable", "text")
_THIRDS = ("first", "second", "last")
# Enough for a test with power, and few enough to refit a hundred times.
TESTED_ROWS, REPLICATES, MOST_VARIABLES = 1500, 100, 20
# With fewer joint extremes than this in every tail, any copula would pass.
FEW_EXTREMES = 5


def _in_time(sample: Sample) -> None:
    if not is_series(sample):
        raise InputError("The rows are not a series in time.")
    if len(sample) < 60:
        raise InputError(f"{len(sample)} rows are too few to test for change over time.")


def serial(sample: Sample) -> Measure:
    _in_time(sample)
    rows: list[dict[str, Any]] = [
        {"variable": name, "moves": serial_dependence(x).largest, "sizes": volatility_clustering(x).largest}
        for name, x in zip(sample.variables, sample.values.T, strict=True)
    ]
    size, name, what = max((abs(row[key]), row["variable"], key) for row in rows for key in ("moves", "sizes"))
    columns = (
        VARIABLE,
        Column("moves", "Moves", help="The largest rank autocorrelation of the moves.", decimals=3),
        Column(
            "sizes",
            "Absolute moves",
            help="The largest rank autocorrelation of their sizes, which shows volatility clustering.",
            decimals=3,
        ),
    )
    table = Table.from_rows("Largest rank autocorrelation", columns, rows)
    noise = 2.0 / math.sqrt(len(sample))
    detail = (
        f"The {'absolute ' * (what == 'sizes')}moves of {name} have a rank autocorrelation of {size:.2f}, "
        f"where chance alone would explain up to {noise:.2f}."
    )
    return Measure(max(size - noise, 0.0), detail, table)


def stable_scale(sample: Sample) -> Measure:
    _in_time(sample)
    spreads = np.array(
        [np.diff(np.quantile(part, [0.05, 0.95], axis=0), axis=0)[0] for part in np.array_split(sample.values, 3)]
    )
    widening = (
        np.divide(
            spreads.max(axis=0), spreads.min(axis=0), np.full(len(spreads.T), np.inf), where=spreads.min(axis=0) > 0
        )
        - 1.0
    )
    columns = (
        VARIABLE,
        *(
            Column(key, f"{key.capitalize()} third", help="The figure in this third of the sample, in order of time.")
            for key in _THIRDS
        ),
    )
    table = Table.of(
        "Spread from 5% to 95%", columns, {"variable": sample.variables, **dict(zip(_THIRDS, spreads, strict=True))}
    )
    worst = int(widening.argmax())
    return Measure(
        float(widening[worst]),
        f"The volatility of {sample.variables[worst]} changes most over time, and is highest in the "
        f"{_THIRDS[spreads[:, worst].argmax()]} third of the sample.",
        table,
    )


def stable_dependence(sample: Sample, progress: Progress) -> Measure:
    _in_time(sample)
    names, parts = sample.variables[:MOST_VARIABLES], np.array_split(sample.values[:, :MOST_VARIABLES], 3)
    if len(names) < 2:
        raise InputError("There is only one variable.")
    pairs = list(combinations(range(len(names)), 2))
    taus = np.array([kendall_matrix(part, step)[np.triu_indices(len(names), 1)] for part, step in progress.each(parts)])
    labels = [f"{names[i]} and {names[j]}" for i, j in pairs]
    gaps = np.nan_to_num(np.ptp(taus, axis=0), nan=2.0)
    # Var τ̂ ≈ 4/(9n) under independence, and less under dependence.
    noise = 2.0 * math.sqrt(2 * 4.0 / (9.0 * len(parts[0])))
    columns = (
        Column("pair", "Pair", "text"),
        *(
            Column(
                key,
                f"{key.capitalize()} third",
                help="The figure in this third of the sample, in order of time.",
                decimals=3,
            )
            for key in _THIRDS
        ),
    )
    # The widest first, since a report prints only the top of a long table.
    order = np.argsort(-gaps, kind="stable")
    thirds = dict(zip(_THIRDS, taus[:, order], strict=True))
    table = Table.of("Kendall's τ", columns, {"pair": [labels[each] for each in order], **thirds})
    worst = int(gaps.argmax())
    low, high = fixed(taus[:, worst].min(), 2), fixed(taus[:, worst].max(), 2)
    detail = f"Kendall's τ of {labels[worst]} ranges from {low} to {high} over the three thirds of the sample."
    return Measure(max(float(gaps[worst]) - noise, 0.0), detail, table)


def _parametric(name: str, fit: MarginFit, x: Array) -> Iterator[tuple[str, MarginFit, Array]]:
    """The margin itself, or the two tails of one with an empirical body."""
    if fit.margin.has_density:
        yield name, fit, x
    values = fit.margin.values()
    for side in (side for side in SIDES if f"{side}_xi" in values):
        distribution = GPD(sigma=values[f"{side}_sigma"], xi=values[f"{side}_xi"])
        free = tuple(key for key in ("sigma", "xi") if f"{side}_{key}" in fit.free)
        yield (
            f"{name}, {side} tail",
            MarginFit(distribution, free),
            split_tail(np.sort(x), side, values[f"{side}_share"])[1],
        )


def margins(fits: Sequence[tuple[str, MarginFit, Array]]) -> Measure:
    """For each variable: its name, its margin and the values that the margin describes."""
    testable = [part for each in fits for part in _parametric(*each)]
    if not testable:
        raise InputError("The margins are made of the observations themselves, so there is nothing to test.")
    tests = [margin_test(fit.margin, fit.free, x) for _, fit, x in testable]
    rows = [
        {"variable": n, "margin": f.margin.title, "ad": t.anderson_darling, "p_value": t.p_value}
        for (n, f, _), t in zip(testable, tests, strict=True)
    ]
    columns = (
        VARIABLE,
        Column("margin", "Margin", "text"),
        Column("ad", "A²", decimals=2),
        Column("p_value", "p-value", "p_value"),
    )
    worst = int(np.argmin([test.p_value for test in tests]))
    name, fit, x = testable[worst]
    ranks = np.unique(
        np.concatenate(
            [
                np.arange(min(len(x), 60)),
                np.linspace(0, len(x) - 1, 200).astype(int),
                len(x) - 1 - np.arange(min(len(x), 60)),
            ]
        )
    )
    expected = fit.margin.quantile(Prob.of((ranks + 0.5) / len(x)))
    layers = (Line(expected, expected, colour="muted", width=1.0), Points(expected, np.sort(x)[ranks]))
    chart = Chart(f"{name} against its {fit.margin.title} margin", Axis("Model"), Axis("Observed"), layers, square=True)
    value = min(tests[worst].p_value * len(tests), 1.0)
    return Measure(
        value,
        f"The margin that fits the data worst is that of {name}.",
        Table.from_rows("Anderson–Darling tests", columns, rows),
        chart,
    )


def tails(fits: Sequence[tuple[str, MarginFit, Array]]) -> Measure:
    testable = [(name, fit, x) for name, fit, x in fits if fit.margin.key != "empirical"]
    if not testable:
        raise InputError("An empirical margin has no tail beyond the worst value seen.")
    tests = [test for name, fit, x in testable for test in tail_tests(fit.margin, x, name)]
    columns = (
        VARIABLE, Column("side", "Tail", "text", "The lower or upper tail."), Column("observed", "Observed", "count"),
        Column("expected", "Expected", decimals=1), Column("p_value", "p-value", "p_value"),
    )  # fmt: skip
    worst = min(tests, key=lambda test: test.p_value)
    return Measure(
        min(worst.p_value * len(tests), 1.0),
        f"In the tail that its margin fits worst, {worst}.",
        Table.from_rows("Far tails", columns, map(vars, tests)),
    )


def _compared(sample: Sample, copula: Part, context: Context, **settings: object) -> Result:
    """The copula comparison's own engine, on these values."""
    if len(sample.variables) > MOST_VARIABLES:
        raise InputError(f"The test takes at most {MOST_VARIABLES} variables.")
    columns = (DataColumn(name, "number", x.copy()) for name, x in zip(sample.variables, sample.values.T, strict=True))
    dataset = Dataset((Loaded(Source(), DataTable(tuple(columns))),), Recipe())
    described = (
        kind("copula_fit").settings(data="values", variables=sample.variables, copulas=(copula,)).changed(**settings)
    )
    return Subject("", "copula_fit", described).run(replace(context, study=Study((Data("values", dataset),))))


def copula_fit(sample: Sample, copula: Part, context: Context) -> Measure:
    recent = replace(sample, values=sample.values[-TESTED_ROWS:])
    result = _compared(recent, copula, context, bootstrap=REPLICATES)
    row = result.tables["fits"].rows()[0]
    if row["p_value"] is None:
        raise InputError(
            f"The {row['title']} copula could not be tested{f' ({note})' if (note := row['note']) else ''}."
        )
    rows = f"the last {len(recent):,} of {len(sample):,} rows" if len(recent) < len(sample) else f"{len(sample):,} rows"
    return Measure(
        row["p_value"],
        f"The fit of the {row['title']} copula was tested on {rows}, against {REPLICATES} simulated samples.",
        chart=result.charts.get("scatter"),
    )


def joint_tails(sample: Sample, copula: Part, context: Context) -> Measure:
    if copula.family == "empirical":
        raise InputError("The empirical copula is made of these very observations, so there is nothing to test.")
    result = _compared(sample, copula, context)
    crashes = result.tables["crashes"]
    crashes = crashes.where(np.isfinite(crashes["expected"]))
    if not (np.maximum(crashes["observed"], crashes["expected"]) >= FEW_EXTREMES).any():
        raise InputError("There are too few rows to count joint extremes.")
    outside = np.maximum(crashes["low"] - crashes["expected"], crashes["expected"] - crashes["high"]).clip(0.0)
    shares = outside / np.maximum(crashes["observed"], crashes["expected"]).clip(1e-9)
    miss = np.abs(crashes["observed"] - crashes["expected"]) / np.sqrt(crashes["expected"] + 1.0)
    row = crashes.rows()[int(shares.argmax() if shares.any() else miss.argmax())]
    counts = f"{row['observed']:.0f} times in the data, where the copula expects {row['expected']:.1f}"
    detail = f"{row['event']} in the {100 * row['level']:g}% tail occurred {counts}."
    return Measure(float(shares.max()), detail, crashes, result.charts.get("crashes"))


def estimators(
    sample: Sample, copula: Part, own: dict[str, Part], fits: Sequence[tuple[str, MarginFit, Array]], context: Context
) -> Measure:
    """Where a model's margins are not parametric, Student ones stand in."""
    if len(sample) < 100:
        raise InputError(f"On {len(sample)} rows the two estimators differ widely by chance alone.")
    through = {name: own[name] if is_parametric(fit.margin) else Part("student") for name, fit, _ in fits}
    on_ranks = _compared(sample, copula, context).tables["fits"].rows()[0]
    if not on_ranks["size"]:
        raise InputError("No parameter of the copula is fitted.")
    by_margins = _compared(sample, copula, context, method="ifm", margins=through).tables["fits"].rows()[0]
    families = " and ".join(dict.fromkeys(MARGINS[part.family].title for part in through.values()))
    detail = (
        f"The copula's Kendall's τ is {on_ranks['tau']:.3f} when it is fitted to the ranks, "
        f"and {by_margins['tau']:.3f} when it is fitted through {families} margins."
    )
    return Measure(abs(on_ranks["tau"] - by_margins["tau"]), detail)
