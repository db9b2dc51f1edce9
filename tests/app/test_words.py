"""Every head and setting is defined, tooltips lead to the glossary, and keys are put into words."""

import ast
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtCore import Qt

import core
from core.base.definitions import definition
from core.base.describing import setting_changes, value_text
from core.base.formatting import column_texts
from core.base.notices import failure
from core.base.parts import Part, named_apart
from core.base.result import Column, Table
from core.base.settings import Settings, fields
from core.copulas import COPULAS
from core.study.kinds import KINDS, kind
from core.study.wording import in_labels
from models.grids import GridModel
from models.tables import ResultModel
from models.tips import help_tip, plain_tip
from tests.driver import pause, words
from tests.widgets.accessibility import word_faults
from widgets.controls.basics import label, set_text
from widgets.controls.notices import NoticeList
from widgets.controls.table_view import TableView


def descendants(parent):
    for child in parent.__subclasses__():
        yield child
        yield from descendants(child)


def test_every_setting_has_a_sentence_of_help():
    of_kinds = {kind(key).settings for key in KINDS}
    declared = {each for each in descendants(Settings) if each.__module__.startswith("core.")}
    assert of_kinds <= declared
    settings = [field.setting for each in declared for field in fields(each).values()]
    assert not [each.label for each in settings if not each.help.endswith((".", "?"))]


def test_every_written_head_is_defined_even_if_no_example_shows_it():
    folder, bare = Path(core.__file__).parent, []
    for path in (*folder.glob("analyses/*/*.py"), *folder.glob("validation/*.py")):
        source = path.read_text(encoding="utf-8")
        for call in ast.walk(ast.parse(source)) if "Column(" in source else ():
            is_column = isinstance(call, ast.Call) and getattr(call.func, "id", "") == "Column"
            if is_column and len(call.args) < 4 and not {"help", "hidden"} & {each.arg for each in call.keywords}:
                bare += [(path.name, head.value) for head in call.args[1:2] if isinstance(head, ast.Constant)]
    assert bare and not [each for each in bare if not definition(each[1]) and each[0] != "sheets.py"]


def test_a_head_shows_its_own_help_or_the_shared_one_and_names_the_glossary(qapp):
    model = ResultModel()
    columns = (Column("es", "ES"), Column("own", "ES", help="In the worst year."))
    model.set_table(Table.of("", columns, {"es": [1.0], "own": [2.0]}))
    shared, own = (
        plain_tip(model.headerData(at, Qt.Orientation.Horizontal, Qt.ItemDataRole.ToolTipRole)) for at in (0, 1)
    )
    assert shared.startswith("Expected shortfall: the mean loss")
    assert shared.endswith("F1 for the glossary: Expected shortfall (ES); Value at risk (VaR).")
    assert own == "In the worst year."
    assert plain_tip(help_tip(shared)) == shared and help_tip("VaR.csv") == "VaR.csv"


def test_parts_are_described_without_their_keys():
    assert value_text({"family": "student", "nu": 5}) == "Student (ν 5)"
    assert value_text({"family": "gumbel", "rotation": 180}) == "Gumbel 180°"
    assert value_text({"nu": 5}) == "nu 5"  # the user's own name for a variable
    twins = named_apart([Part("gumbel", rotation=180)] * 2)
    assert [(each.label, COPULAS.title(each)) for each in twins][1] == ("gumbel_180 2", "Gumbel 180° 2")


@pytest.mark.parametrize(
    ("page", "message", "shown"),
    [
        ("", "If so, set Rows left out (skip_rows).", "If so, set Rows left out."),
        ("credit", "Choose the exposure (columns.exposure).", "Choose the exposure."),
        ("credit", "columns.pd_sd: Unknown column.", "Columns, PD standard deviation: Unknown column."),
        ("credit", "Set another under More (lgd).", 'Set another under More (see "Common LGD").'),
        ("credit", "loan_bounds needs two numbers.", '"Each loan" needs two numbers.'),
        ("credit", "Deal A: lgd must be from 0 to 1.", "Deal A: LGD must be from 0 to 1."),
        ("operational", "scenarios: 5 is out of range.", "Years simulated: 5 is out of range."),
        ("copula_fit", "Copula Clayton: theta must be above 0.", "Copula Clayton: θ must be above 0."),
        ("market_risk", "Give mu and sigma, or choose data to fit to.", "Give μ and σ, or choose data to fit to."),
        ("tail_fit", 'Gold (spot): column asset_class has "rho" in rho.csv.', None),
        ("tail_fit", "spot: beta is constant.", None),
    ],
)
def test_a_message_names_labels_and_leaves_the_users_names_alone(page, message, shown):
    assert in_labels(message, kind(page).settings if page else None) == (shown or message)


def test_notices_and_refusals_are_shown_in_labels(qtbot):
    notices, problem, text = NoticeList(), label(role="problem"), "skip_rows: nu must be above 2."
    for widget in (notices, problem):
        qtbot.addWidget(widget)
    notices.show_notices([failure("refused", text)])
    set_text(problem, text)
    pause(0)
    assert words(notices) == problem.text() == "Rows left out: ν must be above 2."


def test_nested_settings_are_compared_under_their_labels():
    def changes(key, **written):
        return [
            (name, after) for name, _, after in setting_changes(kind(key).settings(), kind(key).settings.read(written))
        ]

    assert changes("credit", columns={"maturity_date": "end_date"})[0] == ("Columns", "maturity date end_date")
    assert "my_own [" in (text := changes("credit", stresses={"my_own": {"pd_multiplier": 2}})[0][1])
    assert "PD multiplier 2" in text
    assert "Yearly limit 5" in changes("operational", cells={"A": {"annual_limit": 5}})[0][1]


def test_a_cell_that_holds_a_key_shows_its_words():
    column = Column("source", "From", "text", words=(("answers", "the expert estimates"),))
    table = Table.of("", (column,), {"source": ["answers", "20 losses"]})
    assert column_texts(table, column) == ["the expert estimates", "20 losses"]
    assert table.rows()[0] == {"source": "answers"}


def test_the_audit_finds_a_bare_head_and_a_key(qtbot):
    view = TableView(grid := GridModel())
    qtbot.addWidget(view)
    view.show()
    grid.set_grid(["A"], ["Own"], np.zeros(1))
    found = word_faults([view, label("Set skip_rows in my_file.csv.")])
    assert [fault for _, fault in found] == ["has no tooltip on the head 'Own'", "shows the key skip_rows"]
    grid.set_grid(["A"], ["Own"], np.zeros(1), ["What it means."])
    assert grid.paste(0, 0, [["1"]]) and not word_faults([view])
