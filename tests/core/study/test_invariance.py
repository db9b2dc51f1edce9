"""Figures do not depend on what should not matter. The study has every kind of analysis."""

from dataclasses import replace

import numpy as np
import pytest

from core.base.cache import Cache
from core.base.progress import Progress
from core.data.dataset import Dataset
from core.data.table import DataTable
from core.study.files import open_study
from core.study.running import run_analysis, run_study
from core.study.study import Study
from core.validation.subjects import subjects
from tests.support import EVERY_KIND

MONEY = 1000.0


@pytest.fixture(scope="module")
def study():
    return run_study(open_study(EVERY_KIND, Progress()), Progress())


def with_tables(study, change):
    for entry in study.data:
        files = tuple(replace(file, table=change(entry.name, file.table)) for file in entry.dataset.files)
        study = study.put(replace(entry, dataset=Dataset(files, entry.dataset.recipe)))
    return study


def changed(study, name, **changes):
    analysis = study.analysis(name)
    return run_analysis(study, replace(analysis, settings=analysis.settings.changed(**changes)), Progress())


def assert_alike(old, new, keys, columns, scale=1.0, rel=1e-5):
    """Row by row under the `keys`. Simulated figures may have drawn other numbers."""
    before, after = ({tuple(row[key] for key in keys): row for row in table.rows()} for table in (old, new))
    assert before.keys() == after.keys() and before
    for column in (column for column in old.columns if column.key in columns):
        for key, row in before.items():
            noise = 4 * np.hypot(row[column.error] or 0, (after[key][column.error] or 0) / scale) if column.error else 0
            wanted = row[column.key] and pytest.approx(scale * row[column.key], rel, scale * noise)
            assert after[key][column.key] == wanted, (key, column.key)


def assert_identical(old, new):
    assert old.headline == new.headline and old.tables.keys() == new.tables.keys()
    for key, table in old.tables.items():
        for column, values in table.values.items():
            np.testing.assert_array_equal(new.tables[key][column], values, f"{key}.{column}")


@pytest.mark.slow
def test_the_order_of_analyses_and_the_cache_change_nothing(study):
    cache, turned = Cache(), Study(study.entries[::-1])
    for analysis in turned.analyses:
        assert_identical(analysis.result, run_analysis(turned, analysis, Progress(threads=1), cache))


def test_an_analysis_on_its_own_gives_the_same(study):
    for analysis in subjects(study).values():
        alone = Study((*(entry for entry in study.data if entry.name == analysis.settings.data), analysis))
        assert_identical(analysis.result, run_analysis(alone, analysis, Progress()))


def test_the_order_of_rows_changes_nothing(study):
    def shuffled(name, table):
        # Edits name rows by their number, which must rise.
        order = np.random.default_rng(1).permutation(len(table))
        if name == "Prices":
            kept = np.flatnonzero(table.row_numbers == 17)[0]
            order[order == kept], order[kept] = order[kept], kept
        return DataTable(table.take(order).columns, table.row_numbers)

    other = with_tables(study, shuffled)
    for name in ("Summary", "Dependence", "Comparison", "Market", "Backtest", "Tails", "Stress", "Process"):
        assert_identical(study.analysis(name).result, changed(other, name))
    for name, table, keys, columns in (
        ("Credit", "risk", ("model",), ("expected_loss", "var", "es")),
        ("Credit", "stresses", ("name",), ("expected_loss", "var")),
        ("Operational", "risk", ("cell",), ("expected_loss", "var", "es")),
    ):
        assert_alike(study.analysis(name).result.tables[table], changed(other, name).tables[table], keys, columns)
    headline = changed(other, "PD backtest").headline, changed(other, "Reconciliation").headline
    assert headline == tuple(study.analysis(name).result.headline for name in ("PD backtest", "Reconciliation"))


@pytest.mark.parametrize(
    ("name", "table", "keys", "columns", "rel"),
    [
        ("Comparison", "fits", ("model",), ("loglik", "bic"), 1e-5),
        ("Market", "risk", ("model", "level"), ("var", "es"), 0),
        ("Market", "contributions", ("variable", "level"), ("stand_alone_var", "var", "es"), 1e-5),
        ("Backtest", "tests", ("model", "level"), ("quantile_loss",), 0.03),
        ("Stress", "shocks", ("name",), ("years", "loss"), 1e-3),
        ("Stress", "reverse", ("variable",), ("move",), 1e-4),
        ("Basket", "prices", ("model",), ("price",), 1e-4),
    ],
)
def test_the_order_of_variables_changes_nothing(study, name, table, keys, columns, rel):
    analysis = study.analysis(name)
    turned = changed(study, name, variables=analysis.settings.variables[::-1])
    assert_alike(analysis.result.tables[table], turned.tables[table], keys, columns, rel=rel)


def test_the_order_of_exchangeable_cells_changes_nothing(study):
    cells = {
        name: {
            "frequency": {"family": "poisson", "mean": mean},
            "severity": {"family": "lognormal", "mu": 9, "sigma": 1},
        }
        for name, mean in (("A", 3), ("B", 10), ("C", 30))
    }
    typed = {"data": None, "columns": {}, "threshold": 0}
    first, second = (
        changed(study, "Operational", cells=each, **typed) for each in (cells, dict(reversed(cells.items())))
    )
    for table in ("risk", "allocation"):
        assert_alike(first.tables[table], second.tables[table], ("cell",), ("var", "es"))


def test_the_unit_of_money_only_scales_the_figures(study):
    def scaled(_, table):
        columns = (
            replace(c, values=MONEY * c.values) if c.name in ("exposure", "Gross loss") else c for c in table.columns
        )
        return DataTable(tuple(columns), table.file_rows)

    def held(name):
        return {"positions": {key: MONEY * x for key, x in study.analysis(name).settings.positions.items()}}

    answers = [{"amount": MONEY * 5e6, "years": 20}, {"amount": MONEY * 3e7, "years": 100}]
    cyber = study.analysis("Operational").settings.with_cells(["Cyber"], answers=answers, cap=MONEY * 5e8)
    other = with_tables(study, scaled)
    for name, changes in {
        "Market": held("Market"),
        "Backtest": held("Backtest"),
        "Stress": {**held("Stress"), "loss": MONEY * 80_000},
        "Credit": {},
        "Operational": {"threshold": MONEY * 10_000, **cyber},
    }.items():
        old, new = study.analysis(name).result, changed(other, name, **changes)
        for key, table in ((key, table) for key, table in old.tables.items() if key != "parameters"):
            errors = {column.error for column in table.columns}
            for column in (c for c in table.columns if c.format != "text" and c.key not in errors):
                was, now = table[column.key], new.tables[key][column.key]
                alike = [np.allclose(now, factor * was, 1e-4, 1e-9 * factor, True) for factor in (1, MONEY)]
                assert alike[column.format == "amount"] or (column.format == "number" and alike[1]), (
                    name,
                    key,
                    column.key,
                )
