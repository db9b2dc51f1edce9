"""Rolling forward: what moves, what is said to be odd, and whether the explanation names the true cause."""

import datetime

import numpy as np
import pandas as pd
import pytest

import cotail
from app.cli import main
from core.base.cache import Work
from core.base.progress import Progress
from core.periods.files import files_in, read_new_files
from core.periods.overview import Overview
from core.periods.rolling import next_date, roll_forward
from core.study.files import open_study
from tests.support import price_frame

DATE = datetime.date(2011, 9, 30)
STUDY = """format = 1
[data.prices]
file = "prices.csv"
transform = "log_return"
[data.positions]
file = "positions.csv"
[data.loans]
file = "loans.csv"
[book.b]
data = "positions"
market = "prices"
as_of = 2011-06-30
[analysis.var]
kind = "market_risk"
book = "b"
copulas = []
detail = "historical"
estimation = { rows = 250 }
[analysis.credit]
kind = "credit"
data = "loans"
levels = [0.999]
[analysis.firm]
kind = "firm_capital"
correlation = 0.5
scenarios = 20000
risks = { Market = { analysis = "var", periods = 250 }, Credit = { analysis = "credit" } }
"""
LOANS = pd.DataFrame(
    {"Name": [f"L{n}" for n in range(120)], "Exposure": 1e4 + 50.0 * np.arange(120), "PD": 0.02, "LGD": 0.5}
)
POSITIONS = pd.DataFrame({"Name": ["a", "b"], "Ticker": ["A", "B"], "Quantity": [300, 500]})


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("june")
    price_frame().to_csv(folder / "prices.csv")
    LOANS.to_csv(folder / "loans.csv", index=False)
    POSITIONS.to_csv(folder / "positions.csv", index=False)
    (folder / "study.toml").write_text(STUDY)
    study = cotail.open_study(folder / "study.toml")
    study.run(1)
    study.save(folder / "june.cotail")
    return folder / "june.cotail"


def read(saved, folder, date=DATE, **frames):
    study = open_study(saved, Progress())
    for name, frame in frames.items():
        frame.to_csv(folder / f"{name}.csv", index=name == "prices")
    return study, read_new_files(study, date, files_in(study, folder), Progress())


def line_of(study, name, key=""):
    return next(x for x in Overview(study).lines if x.analysis.name == name and x.figure.key.startswith(key))


def test_each_cause_gets_its_own_part_of_the_change(saved, tmp_path):
    """Expected loss is a plain sum, so every step can be worked out by hand."""
    loans = LOANS.drop([0, 1]).copy()
    loans.loc[2:41, "PD"], loans.loc[50, "PD"], loans.loc[60, "Exposure"], loans.loc[70, "LGD"] = (
        0.05,
        0.01,
        23_000.0,
        0.6,
    )
    loans = pd.concat([loans, pd.DataFrame([{"Name": "New", "Exposure": 2e4, "PD": 0.03, "LGD": 0.5}])]).sample(
        frac=1, random_state=1
    )
    study, data = read(saved, tmp_path, loans=loans, positions=POSITIONS.assign(Quantity=[600, 1000]))
    new = roll_forward(study, DATE, data, Work()).study
    assert {step.cause: step.amount for step in line_of(new, "credit", "expected").steps} == pytest.approx({
        "Loans repaid or sold": -0.01 * 20_050,
        "Changes in exposure": 0.01 * 10_000,
        "Downgrades": 0.03 * 0.5 * LOANS["Exposure"][2:42].sum(),
        "Upgrades": -0.01 * 0.5 * 12_500,
        "Changes in recovery": 0.02 * 0.1 * 13_500,
        "New loans": 300.0,
    })  # fmt: skip
    var, firm = line_of(new, "var"), line_of(new, "firm")
    assert (var.steps[0].cause, var.steps[0].amount) == ("Changes in positions", pytest.approx(var.before.value))
    assert [step.cause for step in var.steps[1:]] == ["Market moves"] and var.date == str(DATE)
    assert "mostly from downgrades" in line_of(new, "credit").sentence
    for line in Overview(new).lines:
        assert line.before.value + sum(step.amount for step in line.before.steps) == pytest.approx(
            line.figure.value, 1e-8
        )
    assert {"Downgrades", "Changes in positions"} <= {step.cause for step in firm.steps}
    assert all(new.is_current(each) for each in new.analyses) and next_date(Overview(new)) == datetime.date(
        2011, 12, 31
    )
    renamed = new.put(
        type(firm.analysis)("Capital", "firm_capital", firm.analysis.settings, firm.analysis.result, firm.analysis.id)
    )
    assert line_of(renamed, "Capital").before.value == firm.before.value


@pytest.mark.parametrize(
    ("frames", "words"),
    [
        (
            {"loans": LOANS.assign(Exposure=LOANS["Exposure"] / 1000)},
            "loans: Exposure adds up to 1,560, where it was 1.56m",
        ),
        ({"loans": LOANS.assign(PD=2.0)}, "PD adds up to 240"),
        ({"loans": LOANS[:60]}, "It has 60 rows, where it had 120"),
        ({"loans": LOANS.rename(columns={"LGD": "Loss share"})}, "It lacks the column LGD"),
        ({"loans": LOANS.assign(Name="N" + LOANS["Name"])}, "Only 0 of the old values of Name"),
        ({}, "loans: It has no new file"),
        ({"loans": LOANS}, "exactly what the old one did"),
        ({"prices": price_frame()[:400]}, "well before 2011-09-30"),
        ({"prices": price_frame() * [1.0, 0.5]}, "Past values of B differ"),
    ],
)
def test_what_is_odd_in_new_files_is_a_warning(saved, tmp_path, frames, words):
    notices = read(saved, tmp_path, **frames)[1].notices
    assert notices[0].severity == "warning" and words in " ".join(n.text for n in notices if n.severity == "warning")


def test_ordinary_new_files_raise_no_warning_even_from_another_spreadsheet(saved, tmp_path):
    LOANS[3:].assign(PD=0.021).to_csv(tmp_path / "loans.csv", sep=";", index=False, encoding="utf-16")
    data = read(saved, tmp_path, prices=price_frame()[5:], positions=POSITIONS.assign(Quantity=[310, 500]))[1]
    assert {notice.severity for notice in data.notices} == {"info"} and set(data.datasets) == {
        "loans",
        "prices",
        "positions",
    }


def test_a_typed_correction_never_lands_on_another_loan(saved, tmp_path):
    study = open_study(saved, Progress())
    entry = study.data[2]
    study = study.put(type(entry)(entry.name, entry.dataset.with_cell(5, "LGD", 0.1), entry.id))
    LOANS[1:].to_csv(tmp_path / "loans.csv", index=False)
    data = read_new_files(study, DATE, files_in(study, tmp_path), Progress())
    assert set(data.datasets["loans"].table["LGD"].values) == {0.5} and "typed correction" in data.notices[1].text


def test_the_command_rolls_twice_and_leaves_the_old_study_alone(saved, tmp_path, capsys):
    before, (first, second) = saved.read_bytes(), (tmp_path / name for name in ("q3.cotail", "q4.cotail"))
    LOANS.assign(PD=0.024).to_csv(tmp_path / "next.csv", index=False)
    assert (
        main(
            ["roll", str(saved), "--date", str(DATE), "--file", f"loans={tmp_path / 'next.csv'}", "--save", str(first)]
        )
        == 0
    )
    assert "Economic capital at 99.9% is" in (said := capsys.readouterr().out) and "from downgrades" in said
    # A scheduled job overwrites the file in its place.
    LOANS.assign(PD=0.021).to_csv(tmp_path / "next.csv", index=False)
    assert main(["roll", str(first), "--date", "2011-12-31", "--save", str(second)]) == 0
    line = line_of(open_study(second, Progress()), "credit", "expected")
    assert [str(date) for date, _ in line.past] == ["2011-06-30", "2011-09-30"] and line.causes == "from upgrades"
    assert [value for _, value in line.past] == pytest.approx(np.array([0.02, 0.024]) * 0.5 * LOANS["Exposure"].sum())
    assert saved.read_bytes() == before and main(["verify", str(second)]) == 0


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--date", "2011-06-30"], "must come after the study's own"),
        (["--date", str(DATE), "--file", "lons=x.csv"], 'Did you mean "loans"'),
        (["--date", str(DATE), "--file", "loans=missing.csv"], "no such file"),
    ],
)
def test_the_command_refuses_bad_input(saved, tmp_path, capsys, arguments, words):
    assert main(["roll", str(saved), *arguments, "--save", str(tmp_path / "out.cotail")]) == 2
    assert words in capsys.readouterr().err and not (tmp_path / "out.cotail").exists()
    assert main(["roll", str(saved), "--date", str(DATE), "--save", str(saved)]) == 2


def rolled(tmp_path, old, new, kind, reading=None, **settings):
    study, path = cotail.Study(), tmp_path / "data.csv"
    old.to_csv(path)
    study.add_data("d", path, **(reading or {}))
    study.add_analysis("a", kind, data="d", **settings)
    study.save(tmp_path / "old.cotail")
    new.to_csv(path)
    before = open_study(tmp_path / "old.cotail", Progress())
    return roll_forward(before, DATE, read_new_files(before, DATE, {}, Progress()), Work()).study


def test_prices_after_the_new_date_stay_out_of_a_study_with_no_book(tmp_path):
    prices, settings = price_frame(), {"positions": {"A": 1e6}, "copulas": [], "detail": "historical"}
    study = rolled(tmp_path, prices[:"2011-06-30"], prices, "market_risk", {"transform": "log_return"}, **settings)
    assert line_of(study, "a").date == str(DATE)


def test_a_period_that_shrinks_is_not_blamed_on_new_losses(tmp_path):
    days = pd.date_range("2009-01-05", "2011-06-20", periods=90, name="Date").normalize()
    losses = pd.DataFrame({"Loss": np.random.default_rng(1).lognormal(9, 1, 90).round(), "Note": "old"}, days)
    study = rolled(
        tmp_path, losses, losses.assign(Note="new"), "operational", columns={"date": "Date", "amount": "Loss"}
    )
    line = line_of(study, "a", "expected")
    assert line.causes == "from a shorter period observed" and line.change == pytest.approx(3 / 2.748 - 1, abs=0.002)
