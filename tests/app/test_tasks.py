"""The jobs of the welcome page, from their files to an answer."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from PySide6.QtWidgets import QPushButton

from core.base.errors import InputError
from core.base.export import COMMAS, Marks
from core.base.progress import Progress
from core.data.dataset import Dataset, Recipe
from core.data.reader import read_source
from core.data.source import Source
from core.study.running import run_analysis
from models.task_studies import doubt, study_for
from models.tasks import FORECASTS, LOANS, LOSSES, MARKET, POSITIONS, TASKS
from models.templates import save_template, template_of
from resources import EXAMPLES
from tests.driver import pick_file, type_cell
from tests.support import analyse, warnings
from tests.widgets.accessibility import faults

ANSWERS = {task.key: "risk" for task in TASKS} | {"workshop": "losses", "copula": "verdict", "validation": "tests"}
QUICKER = {
    "credit": {"copulas": ["gaussian"]},
    "copula_fit": {"bootstrap": 0, "copulas": ["gaussian"]},
    "firm_capital": {"scenarios": 20_000, "copulas": ["gaussian"]},
}


def saved(wanted, folder, marks):
    save_template(wanted, folder / "saved.csv", marks)
    return Dataset((read_source(Source(file=str(folder / "saved.csv")), Progress()),), Recipe())


@pytest.mark.parametrize("task", TASKS, ids=lambda task: task.key)
def test_the_templates_as_saved_give_an_answer(task, tmp_path):
    files = {wanted: saved(wanted, tmp_path, Marks(";", ",")) for wanted in task.inputs}
    for wanted, dataset in files.items():
        assert not doubt(wanted, dataset) and not dataset.notices
        assert dataset.files[0].table.digest == saved(wanted, tmp_path, COMMAS).files[0].table.digest
    study = study_for(task, files, Progress())
    for each in study.analyses:
        study = study.put(replace(each, settings=each.settings.changed(**QUICKER.get(each.kind, {}))))
    result = run_analysis(study, study.analyses[0], Progress())
    assert result.complete and ANSWERS[task.key] in result.tables and len(result.tables[ANSWERS[task.key]])


def test_a_workshop_whose_book_needs_a_decision_starts_from_episodes_that_every_file_covers(tmp_path):
    def read(name, text):
        (tmp_path / name).write_text(text)
        return read_source(Source(file=str(tmp_path / name)), Progress())

    market = template_of(MARKET).read_text()
    shorter = market[: market.index("2025-01")].replace("ASH,ELM,OAK,YEW", "A,B,C,D")
    files = {
        MARKET: Dataset((read("long.csv", market), read("short.csv", shorter)), Recipe()),
        POSITIONS: Dataset((read("held.csv", "Ticker,Quantity\nUNKNOWN,10\nASH,5\n"),), Recipe()),
    }
    assert list(study_for(TASKS[1], files, Progress()).scenarios) == ["Yen carry unwind 2024"]


def test_a_book_is_measured_from_a_saved_template_and_a_dropped_file_and_undone_in_one_step(user, tmp_path):
    user.press("Measure a trading book")
    assert "Still needed: Positions and Market data" in user.words()
    pick_file(tmp_path / "mine.csv")
    user.press("Save a template: Positions")
    pick_file(tmp_path / "mine.csv")
    user.press("Choose: Positions")
    user.drop(template_of(MARKET))
    assert "mine.csv, 7 rows" in user.words() and not faults(user.window)
    user.press("Measure the book")
    assert "one-day VaR is a loss of EUR" in user.panel.headline.text()
    assert user.document.study.datasets["Market data"].recipe.transform == "log_return"
    user.menu("Undo")
    assert not user.document.study.entries


def test_wrong_files_are_named_and_nothing_chosen_is_lost(user, tmp_path):
    user.press("Choose a copula")
    pick_file(template_of(LOSSES))
    user.press("Choose: Market data")
    assert "looks like a file of loss events" in user.words()
    user.press("Rank the copulas")
    assert "needs two series or more, and the market data has only Gross loss" in user.words()
    user.press("Back")
    user.press("Choose a copula")
    assert "loss_events.csv" in user.words() and not user.document.study.entries
    user.press("Remove: Market data")
    (start,) = (each for each in user.window.findChildren(QPushButton) if each.text() == "Rank the copulas")
    assert not start.isEnabled()


def test_the_firm_leads_to_the_page_that_needs_a_decision(user, tmp_path):
    positions = tmp_path / "positions.csv"
    positions.write_text(template_of(POSITIONS).read_text().replace(",ELM,", ",ELM GY Equity,"))
    user.press("Add up the firm")
    user.drop(template_of(LOSSES), template_of(MARKET), positions)
    assert template_of(LOANS).name not in user.words()
    user.press("Add up the risks")
    assert user.panel.entry.kind == "market_risk" and "needs your decision" in user.words()
    user.press("Use ELM for ELM GY Equity", settle=False)
    user.press("Go on to Firm-wide capital", settle=False)
    assert user.panel.entry.kind == "firm_capital" and user.panel.run_button.text() == "Working…"


def test_a_saved_study_is_opened_and_reviewed(user, tmp_path):
    study = tmp_path / "theirs.toml"
    study.write_text('format = 1\n[analysis.Theirs]\nkind = "copula_explorer"\n')
    user.press("Validate a model")
    pick_file(study)
    user.press("Review a study…")
    assert user.panel.entry.kind == "review" and user.result.complete


def file_of(folder, name, frame):
    frame.to_csv(folder / name, index=False)
    return Dataset((read_source(Source(file=str(folder / name)), Progress()),), Recipe())


def answer(key, files):
    study = study_for(next(task for task in TASKS if task.key == key), files, Progress())
    return study.analyses[0].settings, run_analysis(study, study.analyses[0], Progress())


def pareto_losses():
    """Recorded from 10,000, with a tail too heavy for a lognormal that starts at 0."""
    rng = np.random.default_rng(1)
    dates = pd.Timestamp("2015-01-01") + pd.to_timedelta(rng.integers(0, 3650, 1500), "D")
    return pd.DataFrame({"Date": dates, "Gross loss": (10_000 * (1 + rng.pareto(1.2, 1500))).round()})


def test_the_collection_threshold_is_found_and_a_var_below_past_years_is_warned_of(tmp_path):
    losses = pareto_losses().assign(**{"Basel event type": ["Fraud", "Execution"] * 750})
    worst = losses.groupby(losses["Date"].dt.year)["Gross loss"].sum().max()
    settings, result = answer("operational", {LOSSES: file_of(tmp_path, "losses.csv", losses)})
    assert settings.threshold == 10_000 and settings.columns["type"] == "Basel event type"
    assert result.tables["risk"]["var"][0] > worst and "below_past_years" not in [n.key for n in result.notices]
    unaware = analyse("operational", losses, columns={"date": "Date", "amount": "Gross loss"})
    assert unaware.tables["risk"]["var"][0] < worst and "of the 10 years of data" in warnings(unaware)


@pytest.mark.parametrize(
    "stated", [{"EAD (USD)": 1e6}, {"ead_usd": 1e6}, {"EAD": "USD 1000000"}, {"EAD": 1e6, "Ccy": "usd"}], ids=str
)
def test_risks_whose_files_state_other_currencies_are_not_added_up(stated, tmp_path):
    loans = pd.DataFrame({"Loan": list("ABCDEFGHIJ"), "PD": 0.02, "LGD": 0.5, **stated})
    losses = pareto_losses().assign(Currency="EUR")
    files = {LOANS: file_of(tmp_path, "loans.csv", loans), LOSSES: file_of(tmp_path, "losses.csv", losses)}
    with pytest.raises(InputError, match="The currencies differ: EUR for Operational, and USD"):
        answer("firm", files)


def test_the_firm_asks_for_the_rate_of_a_book_in_another_currency(user, tmp_path):
    (tmp_path / "held.csv").write_text("Ticker,Quantity,Ccy\nASH,1000,USD\nELM,500,USD\n")
    pd.read_csv(template_of(LOSSES)).assign(Currency="EUR").to_csv(tmp_path / "losses.csv", index=False)
    user.press("Add up the firm")
    user.drop(tmp_path / "held.csv", template_of(MARKET), tmp_path / "losses.csv")
    user.press("Add up the risks")
    assert "Give what one EUR is worth in USD" in user.words()
    type_cell(user.field("fx_rates"), 0, 1, "1.1")
    user.menu("Run this page")
    assert user.result.tables["sources"]["rate"][1] == 1.1 and "is USD" in user.panel.headline.text()


def test_loans_in_several_currencies_get_no_capital_until_they_have_rates(tmp_path):
    loans = pd.DataFrame({"Exposure": [1e6, 1.6e8], "Currency": ["EUR", "JPY"], "PD": 0.02, "LGD": 0.5})
    with pytest.raises(InputError, match="several currencies"):
        answer("credit", {LOANS: file_of(tmp_path, "loans.csv", loans)})


def test_every_day_of_a_desk_called_total_is_backtested_and_a_stressed_var_is_not(tmp_path):
    days = pd.bdate_range("2024-01-01", periods=300).strftime("%Y%m%d")
    rows = pd.DataFrame({"COB Date": days, "Desk": "Total", "P&L": [0.0] * 297 + [-2.0] * 3, "VaR 99%": 1, "SVaR": 3})
    (row,) = answer("validation", {FORECASTS: file_of(tmp_path, "days.csv", rows)})[1].tables["tests"].rows()
    assert (row["model"], row["days"], row["exceptions"]) == ("VaR 99%", 300, 3)


def test_a_workshop_on_exchange_rates_says_which_way_they_fall(user):
    user.press("Run a stress workshop")
    user.drop(EXAMPLES / "ecb_rates.csv")
    user.press("Start the workshop")
    assert "then the USD itself rises" in user.words()
    user.press("Invert the quotes")
    assert "USD" in user.document.study.datasets["Market data"].recipe.invert and "itself rises" not in user.words()
