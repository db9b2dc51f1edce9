"""Groups, lists and smoothing in the shared editor, as the market panel shows it."""

import pytest

from tests.driver import choose, click_item, type_into
from tests.support import write_prices


def with_family(user, title):
    click_item(user.panel.copulas.list, "Gaussian")
    choose(user.panel.copulas.editor.family, title)
    user.settle()


def estimates(user):
    table = user.result.tables["parameters"]
    return dict(zip(table["name"].tolist(), table["estimate"].tolist(), strict=True))


@pytest.fixture
def typed(user):
    user.menu("Market risk")
    user.document.change(user.panel.entry_id, "set up", variables=list("ABCD"), scenarios=2000, copulas=[
        {"family": "gaussian", "rho": 0.5}
    ])  # fmt: skip
    user.settle()
    return user


def test_groups_nest_by_their_variables_and_bad_ones_are_explained(typed):
    with_family(typed, "Nested Gumbel")
    field = typed.field("groups")
    type_into(field.lines[0][0], "A, C")
    type_into(field.lines[1][0], "A, B, C")
    type_into(field.lines[0][1], "2")
    typed.settle()
    wanted = [{"members": ["B"], "theta": 2, "groups": [{"members": ["A", "C"], "theta": 2.5}]}]
    assert typed.panel.settings.copulas[0].values["groups"] == wanted
    assert estimates(typed)["theta[A,B,C]"] == 2
    for line, place, text, words in [
        (2, 0, "C, D", "overlap"),
        (2, 0, "D, E", 'Unknown variable "E"'),
        (1, 1, "1.8", "cannot be below"),
    ]:
        type_into(field.lines[line][place], text)
        assert words in typed.words()
        assert typed.panel.settings.copulas[0].values["groups"] == wanted
    type_into(field.lines[0][0], "")
    assert typed.panel.settings.copulas[0].values["groups"] == [{"members": ["A", "C"], "theta": 2.5}]


def test_mm1_takes_one_delta_for_each_pair(typed):
    with_family(typed, "MM1")
    typed.type("delta", "2; 3")
    assert "list of 6, one for each pair" in typed.words()
    typed.type("delta", "1 2 3 4 5 6")
    assert estimates(typed)["delta[B,D]"] == 5
    assert typed.panel.copulas.editor.family.findText("Bernstein") < 0


def test_a_smoothed_copula_has_its_order_and_a_warning(user, tmp_path):
    user.drop(write_prices(tmp_path / "prices.csv", rows=200))
    user.press("Use log returns")
    user.menu("Market risk", settle=False)
    user.document.change(user.panel.entry_id, "set up", scenarios=2000, copulas=["gaussian"])
    with_family(user, "Bernstein")
    assert user.field("order").placeholderText() == "automatic"
    user.type("order", "9")
    assert estimates(user)["order"] == 9
    assert "Bernstein: a copula made from the ranks alone has no tail dependence" in user.words()
