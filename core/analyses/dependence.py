"""`dependence`: how strongly each pair of variables moves together, and one pair in depth."""

from dataclasses import asdict, dataclass
from itertools import combinations
from typing import Annotated

import numpy as np
from msgspec.structs import replace

from core.analyses import pair_charts
from core.analyses.base import (
    AnalysisSettings,
    Context,
    Kind,
    Seed,
    Variables,
    check_distinct,
    first_variables,
    row_count,
)
from core.arrays import Array
from core.charts import Chart, Points, matrix_chart
from core.data.dataset import Dataset
from core.data.sample import Sample, take_sample
from core.data.table import match_name
from core.dependence.empirical import quantile_dependence, usual_tail
from core.dependence.measures import MEASURES, Variable, attainable_pearson, measure_pair, scores_differ_p_value
from core.dependence.resampling import Interval, Outcome, bootstrap_intervals, kendall_test, permutation_tests
from core.dependence.serial import is_series, lag_notices, lead_correlations, sample_notices
from core.errors import InputError, located, unknown
from core.formatting import fixed, percent
from core.notices import Notice
from core.result import Column, Figure, Result, Table
from core.settings import Setting
from core.simulation.blocks import in_threads

SIGNIFICANT = 0.05
_PROPOSED = 6
_BOUND = "correlation that any dependence could give these margins."
_DIFFER = "Test that the normal-score correlation equals Pearson's, as it does under normal margins."
_MEASURED = [Column(measure.key, measure.label, help=measure.help, decimals=3) for measure in MEASURES]
PAIRS = (
    Column("first", "First", "text"),
    Column("second", "Second", "text"),
    Column("count", "Rows", "count"),
    *_MEASURED[:2],
    Column("differs", "≠", "text", "* where the normal-score correlation differs from Pearson's at the 5% level."),
    *_MEASURED[2:],
    Column("pearson_min", "Least Pearson", help=f"The least {_BOUND}", decimals=3),
    Column("pearson_max", "Greatest Pearson", help=f"The greatest {_BOUND}", decimals=3),
    Column("differs_p_value", "p of ≠", "p_value", _DIFFER),
)
INTERVALS = (
    Column("measure", "Key", "text", hidden=True),
    Column("label", "Measure", "text"),
    Column("estimate", "Estimate", decimals=3),
    Column("std_error", "Error", help="The bootstrap's standard error.", decimals=3),
    Column("low", "95% from", decimals=3),
    Column("high", "to", decimals=3),
)
TESTS = (
    Column("test", "Key", "text", hidden=True),
    Column("label", "Hypothesis", "text"),
    Column("statistic", "Statistic", decimals=2),
    Column("p_value", "p-value", "p_value", "A test by shuffling cannot go below 1 / (resamples + 1)."),
    Column("verdict", "At 5%", "text"),
)
TAILS = (
    Column("side", "Side", "text"),
    Column("tail", "Tail probability", "percent"),
    Column("value", "Quantile dependence", decimals=3),
    Column("low", "95% from", decimals=3),
    Column("high", "to", decimals=3),
)
_HYPOTHESES = {
    "kendall": "Independent (Kendall)",
    "cramer_von_mises": "Independent (Cramér–von Mises)",
    "positive_quadrant": "Positive quadrant dependent",
}


class DependenceSettings(AnalysisSettings, frozen=True):
    variables: Variables = ()
    measure: Annotated[
        str,
        Setting(
            "Heat map", "The measure that it shows.", choices=tuple((m.key, m.label) for m in MEASURES), stage="display"
        ),
    ] = "kendall"
    pair: Annotated[
        tuple[str, ...], Setting("Pair", "The pair studied in depth. Empty takes the most dependent.", stage="evaluate")
    ] = ()
    tail: Annotated[
        float | None,
        Setting(
            "Tail", "Where tail dependence is read. Automatic is the √n most extreme rows.", 1e-6, 0.5, percent=True
        ),
    ] = None
    window: Annotated[
        int | None,
        Setting("Window", "Rows in each rolling τ. Automatic is 250, or a quarter of all.", 10, stage="evaluate"),
    ] = None
    bootstrap: Annotated[
        int,
        Setting("Resamples", "For the intervals and the tests by shuffling; 0 for none.", 0, 100_000, stage="evaluate"),
    ] = 199
    block: Annotated[
        int | None,
        Setting("Block", "Rows resampled together. Automatic is ∛n for a series, else 1.", 1, stage="evaluate"),
    ] = None
    seed: Seed = 1

    def check(self) -> None:
        check_distinct(self.variables)
        if self.pair and (len(self.pair) != 2 or self.pair[0] == self.pair[1]):
            raise InputError("pair must name two different variables.")
        if 0 < self.bootstrap < 39:
            raise InputError("bootstrap must be 0, or at least 39 for a 95% interval.")

    def with_variables(self, variables: tuple[str, ...]) -> "DependenceSettings":
        return self.changed(variables=variables, pair=self.pair if set(self.pair) <= set(variables) else ())


@dataclass(frozen=True, eq=False)
class AllPairs:
    """`matrices` has one for each number column of `PAIRS`."""

    sample: Sample
    tail: float
    matrices: dict[str, Array]
    notices: tuple[Notice, ...]


class Dependence(Kind[DependenceSettings, AllPairs]):
    settings = DependenceSettings

    def propose(self, name: str | None, dataset: Dataset | None) -> DependenceSettings:
        return self.with_data(DependenceSettings(), name, dataset)

    def with_data(self, settings: DependenceSettings, name: str | None, dataset: Dataset | None) -> DependenceSettings:
        variables = first_variables(dataset, _PROPOSED, settings.variables)
        return settings.with_variables(variables).changed(data=name)

    def is_quick(self, settings: DependenceSettings, dataset: Dataset | None) -> bool:
        count = len(settings.variables or (dataset.variables() if dataset else ()))
        return (count * (count - 1) / 2 + 10) * (row_count(dataset) + 2000) < 1e7 and settings.bootstrap < 500

    def featured(self, result: Result) -> list[str]:
        return ["kendall", "scatter", "ranks", "scores", "tails", "coverage", "rolling"]

    def fit(self, settings: DependenceSettings, context: Context) -> AllPairs:
        dataset, progress = context.dataset(settings.data), context.progress
        sample = take_sample(dataset, settings.variables)
        if len(sample.variables) < 2:
            raise InputError("Choose at least two variables.")
        sample.require_variation()
        tail = settings.tail or usual_tail(len(sample))
        if tail * len(sample) < 1:
            raise InputError(f"tail is {percent(tail)}, which is less than one of the {len(sample):,} rows.")
        series = list(sample.values.T)
        variables = list(
            in_threads(
                lambda x: Variable(np.ascontiguousarray(x), tail, check=progress.check), series, progress.part(0.0, 0.2)
            )
        )

        def measured(pair: tuple[int, int]) -> dict[str, float]:
            x, y = variables[pair[0]], variables[pair[1]]
            found = measure_pair(x, y)
            progress.check()
            found["pearson_min"], found["pearson_max"] = attainable_pearson(x, y)
            progress.check()
            return found | {"differs_p_value": scores_differ_p_value(x, y)}

        pairs = list(combinations(range(len(variables)), 2))
        matrices = {column.key: np.eye(len(variables)) for column in PAIRS[3:] if column.format != "text"}
        for (i, j), found in zip(pairs, in_threads(measured, pairs, progress.part(0.2, 0.9)), strict=True):
            for key, value in found.items():
                matrices[key][i, j] = matrices[key][j, i] = value
        lead = lead_correlations(np.column_stack([variable.scores for variable in variables]))
        lags = lag_notices(sample, matrices["normal_score"], lead, dataset.recipe.shift)
        notices = (*sample.notices, *lags, *sample_notices(sample, progress.part(0.9, 1.0)))
        return AllPairs(sample, tail, matrices, notices)

    def evaluate(self, settings: DependenceSettings, fitted: AllPairs, context: Context) -> Result:
        sample, progress, n = fitted.sample, context.progress, len(fitted.sample)
        at = _chosen_pair(settings, fitted)
        names, transforms = (tuple(each[index] for index in at) for each in (sample.variables, sample.transforms))
        pair = Sample(names, sample.values[:, at], sample.dates, transforms)
        x, y = in_threads(
            lambda x: Variable(np.ascontiguousarray(x), fitted.tail, check=progress.check),
            list(pair.values.T),
            progress.part(0, 0.05),
        )
        window, block = settings.window or max(min(250, n // 4), 10), settings.block or _usual_block(pair)
        for key, rows, most in (("window", window, n), ("block", block, n // 2)):
            if rows > most:
                raise InputError(f"{key} is {rows:,} rows, but {n:,} rows allow at most {most:,}.")
        curves = {
            "lower": quantile_dependence(x.ranks, y.ranks, "lower"),
            "upper": quantile_dependence(x.ranks, y.ranks, "upper"),
        }
        progress(0.07)
        charts = _heat_maps(fitted) | pair_charts.scatter_charts(pair, x, y, progress)
        progress(0.1)
        charts["tails"], charts["coverage"] = (
            pair_charts.tail_chart(**curves),
            pair_charts.coverage_chart(x, y, progress),
        )
        charts["rolling"] = pair_charts.rolling_chart(
            pair, float(fitted.matrices["kendall"][at[0], at[1]]), window, progress.part(0.15, 0.2)
        )
        tails = [
            {"side": side, "tail": tail, "value": value, "low": low, "high": high}
            for side, curve in curves.items()
            for tail, value, low, high in zip(curve.tails, curve.value, curve.low, curve.high, strict=True)
        ]
        tables = {
            "pairs": _pairs_table(fitted),
            "tails": Table.from_rows(f"Tails of {' and '.join(names)}", TAILS, tails),
        }
        estimates = {key: float(matrix[at[0], at[1]]) for key, matrix in fitted.matrices.items()}
        progress.check()
        tests = {"kendall": kendall_test(x.ranks, y.ranks)}

        def result(intervals: dict[str, Interval]) -> Result:
            return Result(
                _headline(names, estimates, strongest=not settings.pair and len(sample.variables) > 2),
                _figures(estimates, intervals, fitted.tail),
                tables | _pair_tables(names, estimates, intervals, tests),
                charts,
                fitted.notices,
                {"pair": list(names)},
            )

        if not settings.bootstrap:
            return result({})
        context.publish(result({}))
        count, seed = settings.bootstrap, settings.seed
        tests["cramer_von_mises"], tests["positive_quadrant"] = permutation_tests(
            x, y, count, seed, progress.part(0.2, 0.35)
        )
        return result(bootstrap_intervals(x, y, count, block, seed, progress.part(0.35, 1.0)))


def _usual_block(pair: Sample) -> int:
    return round(len(pair) ** (1 / 3)) if is_series(pair) else 1


def _chosen_pair(settings: DependenceSettings, fitted: AllPairs) -> list[int]:
    names = fitted.sample.variables
    if not settings.pair:
        first, second = np.triu_indices(len(names), 1)
        strongest = np.abs(fitted.matrices["kendall"][first, second]).argmax()
        return [int(first[strongest]), int(second[strongest])]
    for name in settings.pair:
        if match_name(name, names) is None:
            with located("pair"):
                raise unknown("variable", name, names)
    return [names.index(match_name(name, names)) for name in settings.pair]


def _pairs_table(fitted: AllPairs) -> Table:
    names = np.array(fitted.sample.variables)
    first, second = np.triu_indices(len(names), 1)
    values = {key: matrix[first, second] for key, matrix in fitted.matrices.items()}
    values |= {"first": names[first], "second": names[second], "count": np.full(len(first), len(fitted.sample))}
    return Table.of("Pairs", PAIRS, values | {"differs": np.where(values["differs_p_value"] < SIGNIFICANT, "*", "")})


def _heat_maps(fitted: AllPairs) -> dict[str, Chart]:
    names = fitted.sample.variables
    maps = {
        m.key: replace(matrix_chart(m.label, names, fitted.matrices[m.key], m.label), note=m.help) for m in MEASURES
    }
    rows, columns = np.nonzero(fitted.matrices["differs_p_value"] < SIGNIFICANT)
    if len(rows):
        marks = Points(columns + 0.36, rows - 0.36, "Differs from Pearson at 5%", "text", 5.0)
        maps["normal_score"] = replace(maps["normal_score"], layers=(*maps["normal_score"].layers, marks))
    return maps


def _pair_tables(
    names: tuple[str, ...], estimates: dict[str, float], intervals: dict[str, Interval], tests: dict[str, Outcome]
) -> dict[str, Table]:
    measures = [
        {"measure": m.key, "label": m.label, "estimate": estimates[m.key]}
        | (asdict(intervals[m.key]) if m.key in intervals else {})
        for m in MEASURES
    ]
    outcomes = [
        {
            "test": key,
            "label": _HYPOTHESES[key],
            "verdict": "Rejected" if test.p_value <= SIGNIFICANT else "Not rejected",
        }
        | asdict(test)
        for key, test in tests.items()
    ]
    pair = " and ".join(names)
    return {
        "measures": Table.from_rows(f"Measures of {pair}", INTERVALS, measures),
        "tests": Table.from_rows(f"Tests of {pair}", TESTS, outcomes),
    }


def _headline(names: tuple[str, ...], estimates: dict[str, float], strongest: bool) -> str:
    said = " are the most dependent" if strongest else ""
    return f"{' and '.join(names)}{said}: Kendall's τ is {fixed(estimates['kendall'], 2)}"


def _figures(estimates: dict[str, float], intervals: dict[str, Interval], tail: float) -> tuple[Figure, ...]:
    def figure(key: str, label: str) -> Figure:
        found = intervals.get(key)
        detail = f"95%: {fixed(found.low, 2)} to {fixed(found.high, 2)}" if found else ""
        return Figure(label, fixed(estimates[key], 2), detail)

    bounds = f"attainable: {fixed(estimates['pearson_min'], 2)} to {fixed(estimates['pearson_max'], 2)}"
    differs = ", unlike Pearson" if estimates["differs_p_value"] < SIGNIFICANT else ""
    return (
        figure("kendall", "Kendall's τ"),
        figure("lower_tail", f"Lower {percent(tail, 2)} tail"),
        figure("upper_tail", f"Upper {percent(tail, 2)} tail"),
        Figure("Pearson", fixed(estimates["pearson"], 2), bounds),
        figure("normal_score", f"Normal scores{differs}"),
    )


KIND = Dependence()
