"""`dependence`: how strongly each pair of variables moves together, and one pair in depth."""

from itertools import combinations

import numpy as np

from core.analyses.dependence.charts import coverage_chart, rolling_chart, scatter_charts, tail_chart
from core.analyses.dependence.settings import DependenceSettings
from core.analyses.dependence.tables import (
    PAIRS,
    TAILS,
    AllPairs,
    headline,
    heat_maps,
    key_figures,
    pair_tables,
    pairs_table,
)
from core.base.errors import InputError, located, unknown
from core.base.formatting import percent
from core.base.result import Result, Table
from core.data.dataset import Dataset
from core.data.proposing import first_variables, pair_count, row_count
from core.data.sample import Sample, take_sample
from core.data.table import match_name
from core.dependence.empirical import quantile_dependence, usual_tail
from core.dependence.measures import Variable, attainable_pearson, measure_pair, scores_differ_p_value
from core.dependence.resampling import Interval, bootstrap_intervals, kendall_test, permutation_tests
from core.simulation.blocks import in_threads
from core.study.context import Context
from core.study.kind import Kind
from core.timeseries.serial import is_series, lag_notices, lead_correlations, sample_notices

_PROPOSED = 6


class Dependence(Kind[DependenceSettings, AllPairs]):
    settings = DependenceSettings

    def propose(self, name: str | None, dataset: Dataset | None) -> DependenceSettings:
        return self.with_data(DependenceSettings(), name, dataset)

    def with_data(self, settings: DependenceSettings, name: str | None, dataset: Dataset | None) -> DependenceSettings:
        variables = first_variables(dataset, _PROPOSED, settings.variables)
        return settings.with_variables(variables).changed(data=name)

    def is_quick(self, settings: DependenceSettings, dataset: Dataset | None) -> bool:
        pairs = pair_count(settings.variables, dataset)
        return (pairs + 10) * (row_count(dataset) + 2000) < 1e7 and settings.bootstrap < 500

    def expected_seconds(self, settings: DependenceSettings, dataset: Dataset | None) -> float:
        return pair_count(settings.variables, dataset) * (row_count(dataset) + 5000) * 3e-7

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
            raise InputError(f"The tail is {percent(tail)}, which is less than one of the {len(sample):,} rows.")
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
                raise InputError(f"The {key} is {rows:,} rows, but {n:,} rows allow at most {most:,}.")
        confidence = settings.interval_level
        curves = {
            "lower": quantile_dependence(x.ranks, y.ranks, "lower", confidence=confidence),
            "upper": quantile_dependence(x.ranks, y.ranks, "upper", confidence=confidence),
        }
        progress(0.07)
        charts = heat_maps(fitted) | scatter_charts(pair, x, y, progress)
        progress(0.1)
        charts["tails"], charts["coverage"] = (
            tail_chart(**curves, confidence=confidence),
            coverage_chart(x, y, progress),
        )
        charts["rolling"] = rolling_chart(
            pair, float(fitted.matrices["kendall"][at[0], at[1]]), window, progress.part(0.15, 0.2)
        )
        tails = [
            {"side": side, "tail": tail, "value": value, "low": low, "high": high}
            for side, curve in curves.items()
            for tail, value, low, high in zip(curve.tails, curve.value, curve.low, curve.high, strict=True)
        ]
        tables = {
            "pairs": pairs_table(fitted),
            "tails": Table.from_rows(f"Tails of {' and '.join(names)}", TAILS, tails),
        }
        estimates = {key: float(matrix[at[0], at[1]]) for key, matrix in fitted.matrices.items()}
        progress.check()
        tests = {"kendall": kendall_test(x.ranks, y.ranks)}

        def result(intervals: dict[str, Interval]) -> Result:
            return Result(
                headline(names, estimates, strongest=not settings.pair and len(sample.variables) > 2),
                key_figures(estimates, intervals, fitted.tail, confidence),
                {
                    key: table.at_level(confidence)
                    for key, table in (tables | pair_tables(names, estimates, intervals, tests)).items()
                },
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
        return result(bootstrap_intervals(x, y, count, block, seed, confidence, progress.part(0.35, 1.0)))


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


KIND = Dependence()
