"""Every head and setting is defined, tooltips lead to the glossary, and keys are put into words."""

import ast
from pathlib import Path

from PySide6.QtCore import Qt

import core
from core.base.definitions import definition
from core.base.describing import value_text
from core.base.parts import Part, named_apart
from core.base.result import Column, Table
from core.base.settings import Settings, fields
from core.copulas import COPULAS
from core.study.kinds import KINDS, kind
from models.tables import ResultModel
from models.tips import help_tip, plain_tip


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
