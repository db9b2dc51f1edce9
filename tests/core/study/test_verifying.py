"""What `verify` takes for a difference, and what for a correction."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from msgspec.structs import replace as changed

from core.base.progress import Progress
from core.base.result import Column, Table
from core.data.dataset import Dataset, Recipe
from core.data.frames import read_frame
from core.data.source import Source
from core.study import agreement
from core.study.files import open_study
from core.study.kinds import kind
from core.study.running import run_analysis
from core.study.study import Analysis, Data, Study
from core.study.verifying import compare, statement
from tests.support import EVERY_KIND

COLUMNS = (
    Column("model", "Model", "text"),
    Column("note", "Note", "text"),
    Column("verdict", "Verdict", "text", graded=True),
    Column("var", "VaR", "amount", error="var_se"),
    Column("var_se", "±", "amount"),
    Column("years", "Years"),
)
ROWS = [
    {"model": "a", "note": "It fits.", "verdict": "holds", "var": 100.0, "var_se": 2.0, "years": 7.0},
    {"model": "b", "note": "It does not.", "verdict": "too many", "var": 200.0, "var_se": 0.0, "years": 1e-9},
]


def found(rows, columns=COLUMNS, alike=False):
    old, new = Table.from_rows("", COLUMNS, ROWS), Table.from_rows("", columns, rows)
    return [each.column or each.text for each in agreement.differences(old, new, alike, alike)]


def test_added_rows_and_columns_and_new_wording_are_no_difference():
    rows = [{**ROWS[0], "model": "new"}, ROWS[1], {**ROWS[0], "note": "It is adequate."}]
    assert found(rows, (*COLUMNS, Column("more", "More"))) == []


@pytest.mark.parametrize(
    ("row", "change", "differs"),
    [
        (0, {"years": 7.007}, True),
        (0, {"years": 7.0007}, False),
        (0, {"var": 100.8}, False),
        (0, {"var": 102.1}, True),
        (1, {"var": 200.2}, True),
        (1, {"years": 2e-9}, True),
        (1, {"verdict": "too few"}, True),
        (1, {"model": "c"}, True),
        (1, {"years": np.nan}, True),
    ],
)
def test_a_real_change_is_a_difference(row, change, differs):
    assert found([each | (change if at == row else {}) for at, each in enumerate(ROWS)]) == list(change) * differs


def test_on_one_platform_a_simulated_figure_gets_no_allowance():
    assert found([ROWS[0] | {"var": 100.1}, ROWS[1]], alike=True) == ["var"]


def test_a_lost_row_or_column_is_a_difference():
    assert found(ROWS[1:]) == ["row 1 (a) is gone"] and found(ROWS, COLUMNS[:-1]) == ["years"]


@pytest.fixture(scope="module")
def stored():
    return open_study(EVERY_KIND, Progress())


def test_a_tenth_of_a_percent_is_caught_in_nearly_every_figure_of_every_kind(stored):
    missed = total = 0
    for table in (table for analysis in stored.analyses for table in analysis.result.tables.values()):
        errors = {column.error for column in table.columns}
        for column in (c for c in table.columns if c.format != "text" and c.key not in errors):
            x = table[column.key]
            step = np.maximum(1e-3 * np.abs(x), np.nan_to_num(table[column.error]) if column.error else 0)
            moved = changed(table, values={**table.values, column.key: x + step})
            large = int((np.isfinite(x) & (np.abs(x) > 0.02)).sum())
            total, missed = (
                total + large,
                missed + max(large - len(list(agreement.differences(table, moved, False, False))), 0),
            )
    assert total > 3000 and missed == 0


def test_a_correction_claims_only_its_own_cells(stored):
    analysis = stored.analysis("Credit")
    table = analysis.result.tables["cross_check"]
    moved = changed(table, values={**table.values, "capital": 2 * table["capital"]})
    fresh = changed(analysis.result, tables={**analysis.result.tables, "cross_check": moved}, version="0.2.0")
    outcome = compare(stored, stored.put(replace(analysis, result=fresh)))
    assert [len(lines) for lines in outcome.corrected.values()] == [1] and len(outcome.differences) > 3
    assert "Correction: IRB correlation of each loan." in statement(stored, outcome)


@pytest.fixture(scope="module")
def fresh():
    loans = pd.DataFrame({"Exposure": np.arange(1.0, 51.0), "PD": 0.02})
    data = Data("d", Dataset((read_frame(loans, Source(), Progress()),), Recipe()))
    analysis = Analysis("a", "credit", kind("credit").settings(data="d", scenarios=2000))
    return run_analysis(Study((data, analysis)), analysis, Progress())


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({}, ""),
        ({"headline": "The capital is 1"}, "headline"),
        ({"figures": ()}, "headline"),
        ({"notices": ()}, "Nothing gives the LGD"),
        ({"tables": {}}, "the table risk is missing"),
        ({"tables": {}, "version": "0.1.0"}, "the table risk is missing"),
        ({"losses": {}}, "loss distribution"),
        ({"headline": "Other words", "notices": (), "losses": {}, "version": "0.1.0"}, ""),
    ],
)
def test_what_stands_beside_the_tables_is_verified_too(fresh, change, words):
    said = " ".join(agreement.beside_tables(changed(fresh, **change), fresh, "version" not in change, True))
    assert words in said and bool(said) == bool(words)
