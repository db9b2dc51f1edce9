"""What is read from a loan file, what is refused, and that every mend on offer mends."""

import numpy as np
import pytest

from core.analyses.credit.kind import KIND
from core.analyses.credit.settings import CreditSettings
from core.base.errors import InputError
from core.base.notices import Refusal
from core.study.context import Context
from tests.core.credit.support import dataset, said

GOOD = {"exposure": [100, 200, 300], "pd": [0.01, 0.02, 0.03], "lgd": 0.5, "sector": ["A", "B", "A"]}
SCALE = {
    "rating_horizons": [1, 3],
    "ratings": [{"name": "Good", "pd": [0.01, 0.05], "lgd": 0.3, "lgd_sd": 0.1}, {"name": "Bad", "pd": [0.1, 1.0]}],
}
TWO = {"sectors": ["A", "B"], "correlation": [[0.2, 0.1], [0.1, 0.3]]}


def set_up(columns, /, **settings):
    loans = dataset(**{key: value for key, value in {**GOOD, **columns}.items() if value is not None})
    return KIND.fit(CreditSettings().changed(data="loans", **settings), Context.of({"loans": loans}))


@pytest.mark.parametrize(
    ("columns", "settings", "words"),
    [
        ({"pd": [0.5, 2, 3]}, {}, "PD is outside 0 to 1 (100%) in rows 3 (2) and 4 (3)."),
        ({"pd": [0.1, -0.1, 0.1]}, {}, "row 3 (-0.1)"),
        ({"pd": [0.1, None, 0.1]}, {}, "neither a PD nor a rating in row 3"),
        ({"lgd": [45, 40, 1]}, {}, "LGD is outside"),
        ({"lgd": [0.4, None, 0.4]}, {}, "LGD is missing in row 3"),
        ({"lgd": None, "recovery": [0.4, 1.2, 0.4]}, {}, "Recovery is outside"),
        ({"exposure": [1, -5, 1]}, {}, "Exposure is negative in row 3 (-5)"),
        ({"exposure": [1, None, 1]}, {}, "Exposure is missing in row 3"),
        ({"lgd_sd": [0.1, 0.5, 0.7]}, {}, "No beta distribution"),
        ({"maturity": [1, -1, 2]}, {}, "Maturity is negative"),
        ({"spread": [0.5, 2, 3]}, {}, "Spread is beyond"),
        ({"sector": ["A", "Z", "B"]}, TWO, "lack Z, which is in row 3"),
        ({"sector": ["A", None, "B"]}, {}, "sector is missing in row 3"),
        ({"sector": None}, TWO, "no column says"),
        ({"pd": None, "rating": ["Good", "Ugly", "Bad"]}, SCALE, "lacks Ugly, in row 3"),
        ({"pd": None, "rating": ["B", "AA", "B"]}, {}, "The ratings AA and B need PDs"),
        ({"obligor": ["x", "x", "y"]}, {}, "obligor's largest loan in row 2"),
        ({}, {**TWO, "correlation": [[0.1, 0.4], [0.4, 0.2]]}, "between A and B is 0.4"),
        ({}, {**TWO, "correlation": [[1.2, 0.1], [0.1, 0.2]]}, "within A is 1.2"),
        ({}, {**TWO, "correlation": [[0.2, 0.1], [0.0, 0.2]]}, "mirror image"),
    ],
)
def test_a_fault_is_named_and_each_of_its_remedies_works(columns, settings, words):
    with pytest.raises(Refusal) as refusal:
        set_up(columns, **settings)
    assert words in str(refusal.value) and refusal.value.remedies
    for remedy in refusal.value.remedies:
        mended = set_up(columns, **{**settings, **remedy.changes})
        assert np.isfinite(mended.book.expected_loss)
        if "mends" in remedy.changes:
            assert any(notice.severity == "warning" and "row" in notice.text for notice in mended.notices)
        if remedy.changes.get("repaired_from"):
            assert "nearest valid" in said(mended.notices)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"columns": {"exposur": "x"}}, 'Did you mean "exposure"'),
        ({"columns": {"exposure": "sector", "pd": "pd"}}, "columns.exposure: sector is a text column"),
        ({"columns": {"exposure": "exposure"}}, "PD or the rating"),
        ({"units": {"pd": "months"}}, "Unknown unit"),
        ({"correlation": [[0.2]]}, "each name in sectors"),
        ({"correlation": 1.5}, "from 0 to 1"),
        ({"correlation": "estimated"}, "default counts"),
        ({"copulas": ["frank"]}, "Unknown credit copula"),
        ({"copulas": [{"family": "clayton", "rotation": 90}]}, "0 or 180"),
        ({"main": "student"}, "main"),
        ({"ratings": [{"name": "A", "pd": [2.0]}]}, "Rating A: A PD must be"),
        ({"ratings": [{"name": "A", "pd": [0.2, 0.1]}], "rating_horizons": [1, 2]}, "cannot fall"),
        ({"stresses": {"x": {"pd_multiplier": -1}}}, "Stress x"),
    ],
)
def test_bad_settings_are_refused_by_name(settings, words):
    with pytest.raises(InputError, match=words):
        set_up({}, **settings)


def test_a_pd_runs_at_constant_hazard_to_the_horizon_or_to_maturity():
    setup = set_up({"maturity": [6, 36, 120]}, horizon=5, units={"maturity": "months"})
    assert setup.book.pd == pytest.approx([1 - 0.99**0.5, 1 - 0.98**3, 1 - 0.97**5])
    assert "before the horizon for 2 loans. Each can default only until then" in said(setup.notices)


def test_the_scale_fills_what_the_columns_lack():
    columns = {"pd": [None, None, 0.2], "lgd": [None, 0.6, 0.6], "rating": ["good", "Bad", "Good"]}
    book = set_up(columns, horizon=2, **SCALE).book
    assert book.pd == pytest.approx([1 - (0.99 * 0.95) ** 0.5, 1.0, 0.36])
    assert (book.lgd.tolist(), book.lgd_sd.tolist()) == ([0.3, 0.6, 0.6], [0.1, 0.0, 0.1])
    assert set_up(columns, horizon=5, **SCALE).book.pd[0] == pytest.approx(1 - 0.95**2 / 0.99)


def test_doubts_are_said():
    assert "written in percent?" in said(set_up({"pd": [0.3, 0.5, 0.9]}).notices)
    assert "in months?" in said(set_up({"term": [36, 60, 36]}).notices)
    assert "so it is 45%" in said(set_up({"lgd": None}).notices)
    assert "same obligor in row 2" in said(set_up({"obligor": [7, 8, 7]}).notices)


def test_aligning_gives_an_obligor_its_highest_pd():
    book = set_up({"obligor": ["x", None, "x"]}, mends={"obligor": "align"}).book
    assert book.pd == pytest.approx([0.03, 0.02, 0.03]) and len(set(book.obligor)) == 2


def test_the_matrix_follows_the_order_of_the_setting_and_not_of_the_data():
    setup = set_up({}, sectors=["b", "Unused", "A"], correlation=np.diag([0.1, 0.2, 0.3]))
    assert np.diag(setup.correlation)[setup.book.sector].tolist() == [0.3, 0.1, 0.3]
