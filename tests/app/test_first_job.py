"""From a file of prices to a saved value-at-risk, through the real controls."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.driver import Driver, answer_question, cells, choose, click_item, paste, pick_file, press, type_cell
from tests.support import shared


@pytest.mark.parametrize("real", [True, False], ids=["eustocks", "simulated"])
def test_drop_compare_measure_save_and_reopen(user, tmp_path, prices, real):
    source, (first, dropped, second) = (shared("data/eustocks.csv"), ("DAX", "SMI", "CAC")) if real else (prices, "ABC")
    user.drop(source)
    user.press("Use log returns")
    user.press("Compare copulas", settle=False)
    user.type("bootstrap", "0", settle=False)
    user.tick(second, dropped)
    fits = {row["model"]: row for row in user.result.tables["fits"].rows()}
    assert fits["student"]["bic"] < fits["gaussian"]["bic"] < fits["clayton"]["bic"]
    if real:
        assert fits["student"]["loglik"] == pytest.approx(705.151493, abs=0.005)  # R's copula package
    user.type("bootstrap", "20")
    ranking = cells(user.panel.ranking)
    assert len(ranking) >= 6 and user.panel.ranking.isVisible()

    user.menu("Market risk", settle=False)
    user.type("scenarios", "2k", settle=False)
    user.tick(*(name for name in user.panel.settings.variables if name not in (first, second)))
    type_cell(user.field("positions").table, 0, 0, "2.5m")
    paste(user.field("positions").table, f"{second.lower()}\t1e6\n")
    user.type("levels", "99")
    user.choose("family", "Normal")
    for name in ("Student", "Normal"):
        click_item(user.field("other_margins").list, name)
        press(user.field("other_margins"), "Remove")
    click_item(user.field("copulas").list, "Gumbel")
    choose(user.field("copulas").editor.family, "Comonotone")
    user.field("simple_returns")
    user.press("Model simple returns")
    user.press("Revalue log returns exactly")
    user.type("scenarios", "200k")
    returns = np.log(pd.read_csv(source)[[first, second]]).diff().dropna()
    amounts = np.array([2.5e6, 1e6])
    in_step = amounts @ (returns.std(ddof=0) * stats.norm.ppf(0.99) - returns.mean())
    risk = {row["model"]: row for row in user.result.tables["risk"].rows()}
    assert list(risk)[:4] == ["gaussian", "student", "comonotone", "historical"]
    assert risk["comonotone"]["var"] == pytest.approx(in_step, abs=4 * risk["comonotone"]["var_se"])
    assert risk["gaussian"]["var"] < risk["gaussian"]["es"] < risk["comonotone"]["es"]
    shown = cells(user.panel.risk)
    assert user.panel.figures.figures[0].value in [row["VaR"] for row in shown if row["Model"] == "Student"]

    pick_file(tmp_path / "book")
    user.menu("Save")
    assert not user.window.isWindowModified()
    assert user.window.close()

    again = Driver()
    try:
        again.press("book.cotail", settle=False)
        started = []
        again.document.jobs.changed.connect(lambda: started.extend(job.key for job in again.document.jobs.running))
        again.settle()
        again.go_to("Market risk")
        assert cells(again.panel.risk) == shown and again.panel.settings.positions == {first: 2.5e6, second: 1e6}
        again.go_to("Copula comparison")
        assert cells(again.panel.ranking) == ranking
        assert not [key for key in started if key[0] == "analysis"], "nothing is recomputed"
        assert again.window.close()
    finally:
        again.dispose()


@pytest.mark.parametrize(
    ("answer", "closed", "saved"), [("Cancel", False, False), ("Discard", True, False), ("Save", True, True)]
)
def test_closing_with_unsaved_work_asks(user, prices, tmp_path, answer, closed, saved):
    user.drop(prices)
    answer_question(answer)
    if saved:
        pick_file(tmp_path / "kept.cotail")
    user.window.close()
    user.settle()
    assert (user.window.isHidden(), (tmp_path / "kept.cotail").exists()) == (closed, saved)
