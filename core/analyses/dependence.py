"""`dependence`: how strongly each pair of variables moves together."""

from itertools import combinations

import numpy as np

from core.analyses.base import AnalysisSettings, Context, Kind, Variables, check_distinct, first_variables
from core.charts import matrix_chart
from core.data.dataset import Dataset
from core.data.sample import Sample, take_sample
from core.dependence.ranks import kendall_matrix, pseudo_observations
from core.errors import InputError
from core.formatting import fixed
from core.result import Column, Result, Table

PAIRS = (
    Column("first", "First", "text"),
    Column("second", "Second", "text"),
    Column("count", "Rows", "count"),
    Column("pearson", "Pearson", decimals=3),
    Column("kendall", "Kendall τ", decimals=3),
    Column("spearman", "Spearman ρ", decimals=3),
)


class DependenceSettings(AnalysisSettings, frozen=True):
    variables: Variables = ()

    def check(self) -> None:
        check_distinct(self.variables)


class Dependence(Kind[DependenceSettings, Sample]):
    settings = DependenceSettings
    fit_share = 0.1

    def propose(self, name: str | None, dataset: Dataset | None) -> DependenceSettings:
        return self.with_data(DependenceSettings(), name, dataset)

    def with_data(self, settings: DependenceSettings, name: str | None, dataset: Dataset | None) -> DependenceSettings:
        return settings.changed(data=name, variables=first_variables(dataset, 6, settings.variables))

    def fit(self, settings: DependenceSettings, context: Context) -> Sample:
        sample = take_sample(context.dataset(settings.data), settings.variables)
        if len(sample.variables) < 2:
            raise InputError("Choose at least two variables.")
        sample.require_variation()
        return sample

    def evaluate(self, settings: DependenceSettings, fitted: Sample, context: Context) -> Result:
        names = fitted.variables
        measures = {
            "pearson": np.corrcoef(fitted.values.T),
            "kendall": kendall_matrix(fitted.values, context.progress),
            "spearman": np.corrcoef(pseudo_observations(fitted.values).p.T),
        }
        rows = [
            {"first": names[i], "second": names[j], "count": len(fitted), **{k: m[i, j] for k, m in measures.items()}}
            for i, j in combinations(range(len(names)), 2)
        ]
        top = max(rows, key=lambda row: abs(row["kendall"]))
        return Result(
            f"{top['first']} and {top['second']} are the most dependent: Kendall's τ is {fixed(top['kendall'], 2)}",
            tables={"pairs": Table.from_rows("Pairs", PAIRS, rows)},
            charts={"kendall": matrix_chart("Kendall's τ", names, measures["kendall"], "τ")},
            notices=fitted.notices,
        )


KIND = Dependence()
