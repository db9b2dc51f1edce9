import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

from core.base.parts import Part
from tests.driver import LEFT, cells, choose, press, type_into, wait_until, words


@pytest.fixture
def explorer(user):
    user.menu("Copula explorer")
    return user


def column(user, head):
    return [row[head] for row in cells(user.panel.measures)]


def test_it_opens_on_two_families_with_one_tau_and_different_tails(explorer):
    assert "71% under Clayton and 27% under Gaussian" in explorer.words()
    assert column(explorer, "Kendall τ") == ["0.500", "0.500"]
    assert column(explorer, "Lower λ") == ["0.707", "0.000"]


def test_the_figures_follow_a_drag_which_is_one_step_to_undo(explorer):
    slider, steps = explorer.field("theta slider"), explorer.document.history.count()
    handle = QPoint(7 + (slider.width() - 14) * slider.value() // slider.maximum(), slider.height() // 2)
    QTest.mousePress(slider, LEFT, pos=handle)
    for shift in (10, 25):
        before = column(explorer, "Kendall τ")
        QTest.mouseMove(slider, handle + QPoint(shift, 0))
        wait_until(lambda before=before: column(explorer, "Kendall τ") != before, 20)
    dragged = cells(explorer.panel.measures)
    assert explorer.document.history.count() == steps
    QTest.mouseRelease(slider, LEFT, pos=handle + QPoint(25, 0))
    explorer.settle()
    theta = explorer.panel.settings.copula.values["theta"]
    assert theta > 2 and cells(explorer.panel.measures) == dragged
    assert column(explorer, "Kendall τ") == [f"{theta / (theta + 2):.3f}"] * 2
    explorer.menu("Undo")
    assert column(explorer, "Kendall τ") == ["0.500", "0.500"]
    QTest.keyClick(slider, Qt.Key.Key_Left)
    assert explorer.panel.settings.copula.values["theta"] < 2


def test_a_tau_out_of_reach_offers_the_rotation(explorer):
    explorer.press("Swap the two")
    explorer.type("rho", "-0.5")
    assert "Clayton cannot be shown beside it" in explorer.words()
    explorer.press("Rotate it")
    assert column(explorer, "Copula") == ["Gaussian", "Clayton 90°"]
    assert column(explorer, "Kendall τ")[0] == column(explorer, "Kendall τ")[1]
    explorer.press("At the same Kendall's τ")
    assert explorer.panel.settings.second == Part("clayton", rotation=90, theta=1.0)


def test_counts_have_points_but_no_contours(explorer):
    choose(explorer.panel.margins.editor.family, "Poisson")
    explorer.settle()
    assert "no contours" in explorer.words()


def test_a_mixture_is_edited_component_by_component(explorer):
    choose(explorer.panel.first.family, "Mixture")
    field = explorer.field("components")
    choose(field.blocks[1][0].family, "Independence")
    type_into(field.blocks[1][1].number, "0.75")
    explorer.settle()
    assert column(explorer, "Lower λ")[0] == "0.177"  # a quarter of Clayton's
    type_into(field.blocks[0][1].number, "1.5")
    assert "weight must be at least 0 and at most 1" in words(field.parent())
    explorer.press("Add a component")
    assert "3 weight 0.340" in column(explorer, "Parameters")[0]
    press(field, "Remove this component")
    assert [each["family"] for each in explorer.panel.settings.copula.values["components"]] == [
        "independence",
        "gaussian",
    ]


def test_khoudraji_takes_any_base(explorer):
    choose(explorer.panel.first.family, "Khoudraji")
    choose(explorer.field("base").editor.family, "Joe")
    explorer.settle()
    assert explorer.panel.settings.copula.values["base"] == {"family": "joe", "theta": 2.5}
    assert "base θ 2.50" in column(explorer, "Parameters")[0]
