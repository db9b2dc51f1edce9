"""The tables and the headline of a `dependence` analysis."""

from dataclasses import asdict, dataclass

import numpy as np
from msgspec.structs import replace

from core.base.arrays import Array
from core.base.charts import Chart, Points, matrix_chart
from core.base.formatting import fixed, level, percent
from core.base.notices import Notice
from core.base.result import Column, Figure, Table
from core.data.sample import Sample
from core.dependence.measures import MEASURES
from core.dependence.resampling import Interval, Outcome

SIGNIFICANT = 0.05
_BOUND = "correlation that any dependence could give these margins."
_DIFFER = "Test that the normal-score correlation equals Pearson's, as it does under normal margins."
_MEASURED = [Column(measure.key, measure.label, help=measure.help, decimals=3) for measure in MEASURES]
PAIRS = (
    Column("first", "First", "text", "The first variable of the pair."),
    Column("second", "Second", "text", "The second variable of the pair."),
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
    Column("label", "Measure", "text", "The measure of dependence."),
    Column("estimate", "Estimate", decimals=3),
    Column("std_error", "Standard error", help="The standard error of the estimate, by the bootstrap.", decimals=3),
    Column("low", "{level} from", help="The lower end of the {level} interval.", decimals=3),
    Column("high", "to", decimals=3),
)
TESTS = (
    Column("test", "Key", "text", hidden=True),
    Column("label", "Hypothesis", "text", "The claim about the pair that is tested."),
    Column("statistic", "Statistic", help="The test statistic, from which the p-value comes.", decimals=2),
    Column(
        "p_value",
        "p-value",
        "p_value",
        "The chance of such a statistic if the hypothesis holds. By shuffling, it is at least 1 / (resamples + 1).",
    ),
    Column("verdict", "At 5%", "text", "Whether the test rejects the hypothesis at the 5% level.", graded=True),
)
TAILS = (
    Column("side", "Side", "text"),
    Column("tail", "Tail probability", "percent", "The share of the rows that counts as the tail."),
    Column(
        "value",
        "Quantile dependence",
        help="The chance that one variable is in its tail, given that the other is.",
        decimals=3,
    ),
    Column("low", "{level} from", help="The lower end of the {level} interval.", decimals=3),
    Column("high", "to", decimals=3),
)
_HYPOTHESES = {
    "kendall": "Independent (Kendall)",
    "cramer_von_mises": "Independent (Cramér–von Mises)",
    "positive_quadrant": "Positive quadrant dependent",
}


@dataclass(frozen=True, eq=False)
class AllPairs:
    """`matrices` has one for each number column of `PAIRS`."""

    sample: Sample
    tail: float
    matrices: dict[str, Array]
    notices: tuple[Notice, ...]


def pairs_table(fitted: AllPairs) -> Table:
    names = np.array(fitted.sample.variables)
    first, second = np.triu_indices(len(names), 1)
    values = {key: matrix[first, second] for key, matrix in fitted.matrices.items()}
    values |= {"first": names[first], "second": names[second], "count": np.full(len(first), len(fitted.sample))}
    return Table.of("Pairs", PAIRS, values | {"differs": np.where(values["differs_p_value"] < SIGNIFICANT, "*", "")})


def heat_maps(fitted: AllPairs) -> dict[str, Chart]:
    names = fitted.sample.variables
    maps = {
        m.key: replace(matrix_chart(m.label, names, fitted.matrices[m.key], m.label), note=m.help) for m in MEASURES
    }
    rows, columns = np.nonzero(fitted.matrices["differs_p_value"] < SIGNIFICANT)
    if len(rows):
        marks = Points(columns + 0.36, rows - 0.36, "Differs from Pearson at 5%", "text", 5.0)
        maps["normal_score"] = replace(maps["normal_score"], layers=(*maps["normal_score"].layers, marks))
    return maps


def pair_tables(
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


def headline(names: tuple[str, ...], estimates: dict[str, float], strongest: bool) -> str:
    said = " are the most dependent" if strongest else ""
    return f"{' and '.join(names)}{said}: Kendall's τ is {fixed(estimates['kendall'], 2)}"


def key_figures(
    estimates: dict[str, float], intervals: dict[str, Interval], tail: float, confidence: float
) -> tuple[Figure, ...]:
    def figure(key: str, label: str) -> Figure:
        found = intervals.get(key)
        detail = f"{level(confidence)}: {fixed(found.low, 2)} to {fixed(found.high, 2)}" if found else ""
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
