"""Edits to the graph of entries, and the order in which the window runs it."""

import pytest

from core.base.errors import InputError
from core.study.schema import read_analysis
from core.study.study import Study
from models.document import Document
from models.results import Status
from tests.driver import wait_until

TYPED = {
    "kind": "market_risk", "variables": ["A", "B"], "positions": {"A": 100, "B": 50}, "scenarios": 2000,
    "margin": {"family": "normal", "mu": 0, "sigma": 0.01}, "copulas": [{"family": "gaussian", "rho": 0.5}],
    "uncertainty": True,  # so that it waits for Run
}  # fmt: skip


@pytest.fixture
def document(qapp):
    tables = {
        "both": {"kind": "side_by_side", "first": "old", "second": "new"},
        "old": TYPED,
        "new": TYPED | {"positions": {"A": 200, "B": 100}},
        "apart": TYPED | {"seed": 2},
    }
    document = Document()
    document.open(Study(tuple(read_analysis(*each) for each in tables.items())))
    yield document
    document.shut_down()


def id_of(document, name):
    return document.study.analysis(name).id


def current(document):
    return {each.name for each in document.study.analyses if document.results.status(each.id) is Status.CURRENT}


def run(document, name):
    """The names of the analyses that ended, in order."""
    ended, before = [], current(document)

    def note():
        ended.extend(sorted(current(document) - before - set(ended)))

    document.results.changed.connect(note)
    document.results.run(id_of(document, name))
    wait_until(lambda: not document.results.pending)
    document.results.changed.disconnect(note)
    return ended


def test_run_brings_up_the_inputs_first_and_only_those_that_are_out_of_date(document):
    *inputs, last = run(document, "both")
    assert (sorted(inputs), last) == (["new", "old"], "both")
    kept = document.results.result(id_of(document, "old"))
    document.change(id_of(document, "new"), "edit", horizon=2)
    assert current(document) == {"old"}
    assert run(document, "both") == ["new", "both"]
    assert document.results.result(id_of(document, "old")) is kept
    document.history.undo()
    assert current(document) == {"old", "new", "both"}


def test_cancel_stops_one_that_waits_for_its_inputs(document):
    document.change(id_of(document, "old"), "edit", scenarios=20_000_000, horizon=20)
    both = id_of(document, "both")
    document.results.run(both)
    assert document.results.status(both) is Status.RUNNING
    document.results.cancel(both)
    wait_until(lambda: not document.results.pending)
    assert document.results.status(both) is Status.NOT_RUN


def test_an_input_that_fails_gives_its_reason_to_the_dependant(document):
    document.change(id_of(document, "old"), "edit", positions={"A": 0})
    assert run(document, "both") == ["new"]
    assert "at least one position" in document.results.error(id_of(document, "both")).text


def test_a_cycle_is_refused_by_name_and_changes_nothing(document):
    second = document.duplicate(id_of(document, "both"))
    document.change(second, "edit", first="both")
    before = document.study
    with pytest.raises(InputError, match='"both" rests on "both copy", which rests on "both"'):
        document.change(id_of(document, "both"), "edit", first="both copy")
    assert document.study is before


def test_renaming_keeps_links_and_deleting_names_what_rested_on_the_entry(document):
    said = []
    document.noticed.connect(said.append)
    document.add_analysis("review", None)
    document.rename(id_of(document, "old"), "March")
    assert document.study.analysis("both").settings.first == "March"
    document.delete(id_of(document, "apart"))
    assert not said
    document.delete(id_of(document, "March"))
    assert [notice.text.partition(", and")[0] for notice in said] == ['"both" rested on "March"']
    document.history.undo()
    assert [each.name for each in document.study.inputs(document.study.analysis("both"))] == ["March", "new"]
