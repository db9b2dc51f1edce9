"""What all kinds share: keys, and the level of intervals."""

import ast

import numpy as np
import pandas as pd
import pytest

from core.base import verdicts
from core.base.formatting import column_texts
from core.base.progress import Progress
from core.base.result import text_table
from core.base.settings import fields
from core.report.tables import printed
from core.study.files import open_study
from core.study.kinds import KINDS, kind
from tests.support import RELEASED, ROOT, analyse, price_frame

LOGS = {"transform": "log_return"}
EVENTS = pd.DataFrame(
    {"Date": pd.date_range("2015-01-01", periods=200, freq="9D"), "Loss": np.random.default_rng(1).lognormal(8, 1, 200)}
)
LOANS = pd.DataFrame({"Exposure": np.arange(1.0, 101.0), "PD": 0.02, "LGD": 0.5})
MARKET = {"positions": {"A": 1}, "margin": "normal", "copulas": ["gaussian"], "scenarios": 5000}
# The data, settings, released level, and the table and columns of an interval.
INTERVALS = {
    "market_risk": (None, MARKET | {"uncertainty": True, "replicates": 40}, 0.9, "uncertainty var_low var_high"),
    "stress": (None, {"margin": "normal", "shocks": {"s": {"A": -0.025}}}, 0.9, "shocks years_low years_high"),
    "tail_fit": (None, {"variables": ["A"], "years": [0.2]}, 0.95, "risk_scales low high"),
    "dependence": (None, {"bootstrap": 99}, 0.95, "measures low high"),
    "copula_fit": (None, {"copulas": ["gaussian"]}, 0.95, "crashes low high"),
    "credit": (LOANS, {"scenarios": 5000}, 0.95, "risk es_low es_high"),
    "operational": (
        EVENTS,
        {"columns": {"date": "Date", "amount": "Loss"}, "bootstrap": 80, "severity": "lognormal"},
        0.95,
        "intervals low high",
    ),
}


@pytest.mark.parametrize("key", INTERVALS)
def test_intervals_follow_their_level_which_is_the_released_one_when_left_out(key):
    data, settings, released, place = INTERVALS[key]
    name, low, high = place.split()

    def width(**more):
        source = (price_frame(), LOGS) if data is None else (data,)
        row = analyse(key, *source, **settings, **more).tables[name].iloc[0]
        return abs(row[high] - row[low])

    # A normal interval at 50% is 0.34 times as wide as at 95%, and 0.41 times as wide as at 90%.
    assert 0.2 < width(interval_level=0.5) / width() < 0.55
    assert kind(key).settings().interval_level == released
    assert kind(key).propose(None, None).interval_level == 0.95


def test_no_other_kind_has_a_level_of_intervals():
    assert {key for key in KINDS if "interval_level" in fields(kind(key).settings)} == set(INTERVALS)


def test_every_released_verdict_has_a_key():
    tables = [
        t for path in RELEASED for each in open_study(path, Progress()).analyses for t in each.result.tables.values()
    ]
    cells = {cell for table in tables for column in table.columns if column.graded for cell in table[column.key]}
    assert len(cells) > 10 and {key for cell in cells for key in cell.split(", ")} <= set(verdicts.VERDICTS)


def test_new_wording_changes_what_people_see_but_no_key_or_colour(monkeypatch):
    monkeypatch.setitem(verdicts.VERDICTS, "too many", verdicts.Verdict("exceeded too often", "danger"))
    table = text_table("", ["Verdict"], [["too many, clustered"], ["holds"]], graded="Verdict")
    assert column_texts(table, table.columns[0])[0] == "exceeded too often, clustered"
    assert printed(table).tones == [["danger", "good"]] and table.rows()[0] == {"verdict": "too many, clustered"}


def test_every_notice_is_made_with_a_key():
    sources = [path for name in ("core", "models", "widgets", "app") for path in (ROOT / name).rglob("*.py")]
    calls = [
        (path.parent.name, node.func.id, node.args[0])
        for path in sources
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("info", "warning", "failure", "Notice")
    ]
    assert {folder for folder, name, _ in calls if name == "Notice"} == {"base"}
    assert all(first.value.isidentifier() for *_, first in calls if isinstance(first, ast.Constant))
