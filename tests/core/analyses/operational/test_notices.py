"""Loss files that would give a believable but wrong capital if nothing were said."""

import pytest

from core.base.notices import Refusal
from tests.core.operational.support import COLUMNS, estimate, notice, run, typed, write_events
from tests.core.results import row


@pytest.fixture
def path(tmp_path):
    return tmp_path / "losses.csv"


@pytest.mark.parametrize("day", ["1915-03-03", "2051-03-03"])
def test_a_mistyped_year_is_named_and_can_be_left_out(path, day):
    write_events(path, {"A": 200}, [f"{day},A,5000"])
    found = notice(run(path, columns=COLUMNS), "Check the date in row 2")
    assert estimate(run(path, columns=COLUMNS, **found.remedies[0].changes), "A", "mean") == 40


def test_a_line_that_began_to_report_late_is_named(path):
    write_events(path, {"A": 100, "Rare": 4}, [f"2019-{1 + i % 12:02}-01,B,{1000 + 37 * i * i}" for i in range(40)])
    assert notice(run(path, columns=COLUMNS), "has no loss from").text.startswith(
        "B has no loss from 2015-01-01 to 2018-12-31, and 40"
    )


def test_undated_losses_are_not_all_put_into_a_narrowed_period(path):
    dated = [f"{2015 + i % 5}-{1 + i % 12:02}-01,A,{1000 + i * i}" for i in range(100)]
    write_events(path, {}, [*dated, *[",A,5000"] * 30])
    for period in ({}, {"start": "2019-01-01"}):
        assert estimate(run(path, columns=COLUMNS, **period), "A", "mean") == pytest.approx(26)


def test_a_cell_with_no_usable_event_does_not_stop_the_others(path):
    write_events(path, {"A": 100}, ["2016-01-01,B,-5"])
    result = run(path, columns=COLUMNS)
    assert list(result.tables["risk"]["cell"]) == ["Total", "A"]
    changes = notice(result, "No capital is held for B").remedies[0].changes
    assert estimate(run(path, columns=COLUMNS, **changes), "B", "mean") == 0.2
    with pytest.raises(Refusal, match="no usable loss") as refusal:
        run(path, columns=COLUMNS, cells={"B": {"pool": "all"}})
    assert refusal.value.remedies[0].changes == changes


def test_the_error_of_a_pooled_severity_does_not_average_out_over_its_cells(path):
    write_events(path, dict.fromkeys("ABCDEF", 10))
    cells = {name: {"pool": "all", "frequency": {"family": "poisson", "mean": 2}} for name in "ABCDEF"}
    result = run(path, columns=COLUMNS, cells=cells, bootstrap=40)
    for end in ("low", "high"):
        assert row(result, "intervals", cell="Total")[end] == pytest.approx(
            6 * row(result, "intervals", cell="A")[end], rel=1e-3
        )


def test_answers_that_the_threshold_defeats_can_do_without_it():
    answers = [{"amount": 5e6, "years": 20}, {"amount": 40e6, "years": 100}]
    with pytest.raises(Refusal) as refusal:
        run(threshold=10_000, cells={"W": {"frequency": {"family": "poisson", "mean": 12}, "answers": answers}})
    assert estimate(run(threshold=10_000, **refusal.value.remedies[1].changes), "W", "sigma") > 4


def test_insurance_is_declared_and_unlimited_cover_is_doubted():
    result = run(cells={"A": typed(5, deductible=5), "B": typed(5, deductible=5, limit=10)})
    assert "of A has" in notice(result, "no cover limit").text and "A and B" in notice(result, "net of").text
