"""`pd_backtest`: do the PDs of a rating scale agree with the defaults that followed?"""

import numpy as np

from core.analyses.pd_backtest.settings import PdBacktestSettings
from core.base.charts import Axis, Chart, Line, Points
from core.base.errors import InputError, located, unknown
from core.base.formatting import counted, listed
from core.base.notices import Notice, info
from core.base.result import Result
from core.credit.basel import CLASSES, class_correlation
from core.credit.counts import Counts, read_counts
from core.data.dataset import Dataset
from core.study.context import Context
from core.study.kind import Kind
from core.validation.default_counts import conditional_pd, count_test, grade_table


class PdBacktest(Kind[PdBacktestSettings, tuple[Counts, list[Notice]]]):
    settings = PdBacktestSettings
    fit_share = 0.05

    def with_data(self, settings: PdBacktestSettings, name: str | None, dataset: Dataset | None) -> PdBacktestSettings:
        return settings.changed(
            data=name, pds={grade: pd for grade, pd in settings.pds.items() if grade in grades_of(dataset)}
        )

    def fit(self, settings: PdBacktestSettings, context: Context) -> tuple[Counts, list[Notice]]:
        return read_counts(context.dataset(settings.data).table)

    def evaluate(self, settings: PdBacktestSettings, fitted: tuple[Counts, list[Notice]], context: Context) -> Result:
        counts, notices = fitted
        for grade in settings.pds.keys() - set(counts.groups):
            with located("pds"):
                raise unknown("grade", grade, counts.groups)
        tested = [
            (i, name) for i, name in enumerate(counts.groups) if settings.pds.get(name) and counts.obligors[:, i].any()
        ]
        if not tested:
            raise InputError(f"Enter a PD (pds) for at least one of {listed(counts.groups)}.")
        rows, charts = [], {}
        for (column, grade), _ in context.progress.each(tested):
            pd = settings.pds[grade]
            rho = (
                float(class_correlation(np.array(pd), CLASSES.index("corporate")))
                if settings.correlation is None
                else settings.correlation
            )
            rows.append(
                {
                    "grade": grade,
                    **count_test(counts.obligors[:, column], counts.defaults[:, column], pd, rho, settings.seed),
                }
            )
            charts[grade] = _years_chart(grade, counts, column, pd, rho, settings.seed)
        low = [row["grade"] for row in rows if row["verdict"] == "too low"]
        years = counted(len(counts.obligors), "year")
        headline = f"The PD is too low for {listed(low)}" if low else f"No PD is too low, of {len(rows)} tested"
        untested = [name for name in counts.groups if name not in dict(tested).values()]
        said = [*notices, *([info("grades_untested", f"Not tested: {listed(untested)}.")] if untested else [])]
        return Result(f"{headline}, over {years}", (), {"grades": grade_table(rows)}, charts, tuple(said))


def grades_of(dataset: Dataset | None) -> tuple[str, ...]:
    """The grades of a table of counts, or none for any other. Such a table is small."""
    try:
        small = dataset is not None and all(len(file.table) <= 20_000 for file in dataset.files)
        return read_counts(dataset.table)[0].groups if dataset and small else ()
    except InputError:
        return ()


def _years_chart(grade: str, counts: Counts, column: int, pd: float, rho: float, seed: int) -> Chart:
    seen = np.flatnonzero(counts.obligors[:, column])
    obligors, rng = counts.obligors[seen, column], np.random.default_rng(seed)
    draws = rng.binomial(obligors.astype(np.int64), conditional_pd(pd, rho, rng.standard_normal((10_000, 1))))
    year = seen + 1.0
    layers = (
        Line(year, np.full(len(year), pd), "PD"),
        Line(year, np.quantile(draws, 0.99, axis=0) / obligors, "One year in 100", 3, "dashed"),
        Points(year, counts.defaults[seen, column] / obligors, "Observed", "text", 7.0),
    )
    return Chart(f"Default rates of {grade}", Axis("Year of the history"), Axis("Default rate", "percent"), layers)


KIND = PdBacktest()
