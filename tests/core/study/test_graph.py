"""Entries that rest on others, by a kind that exists only here."""

from dataclasses import replace
from typing import Annotated

import pytest

from core.base.errors import InputError
from core.base.progress import Progress
from core.base.result import Result
from core.base.settings import Setting, Settings
from core.study import running
from core.study.kind import Kind
from core.study.running import result_of, run_analysis, run_study
from core.study.settings import AnalysisSettings
from core.study.study import Analysis, Study


class Term(Settings, frozen=True):
    source: Annotated[str | None, Setting("Source", "", role="analysis")] = None


class SumSettings(AnalysisSettings, frozen=True):
    own: Annotated[int, Setting("Own", "")] = 0
    terms: Annotated[dict[str, Term], Setting("Terms", "")] = {}


class Sum(Kind):
    def __init__(self):
        self.ran = []

    def fit(self, settings, context):
        return ()

    def evaluate(self, settings, fitted, context):
        inputs = [result_of(context.study.analysis(term.source), context) for term in settings.terms.values()]
        self.ran.append(settings.own)
        return Result(parts={"sum": settings.own + sum(each.parts["sum"] for each in inputs)})


@pytest.fixture
def engine(monkeypatch):
    engine = Sum()
    monkeypatch.setattr(running, "kind", lambda _: engine)
    return engine


def entry(name, own, *sources):
    return Analysis(name, "sum", SumSettings(own=own, terms={f"t{n}": Term(s) for n, s in enumerate(sources)}))


def diamond():
    return Study((entry("top", 1, "b", "c"), entry("b", 10, "base"), entry("c", 100, "base"), entry("base", 1000)))


def edited(study, name, **changes):
    old = study.analysis(name)
    return study.put(replace(old, settings=old.settings.changed(**changes)))


def test_each_runs_once_after_its_inputs(engine):
    study = run_study(diamond(), Progress())
    assert engine.ran == [1000, 10, 100, 1]
    assert study.analysis("top").result.parts["sum"] == 2111


def test_an_edit_outdates_exactly_its_dependants_and_current_results_are_reused(engine):
    study = edited(run_study(diamond(), Progress()), "b", own=20)
    assert [each.name for each in study.analyses if not study.is_current(each)] == ["top", "b"]
    engine.ran.clear()
    assert run_analysis(study, study.analysis("top"), Progress()).parts["sum"] == 2121
    assert engine.ran == [20, 1]


def test_links_within_tables_follow_a_new_name():
    study = diamond()
    study = study.put(replace(study.analysis("base"), name="ground"))
    assert [each.name for each in study.dependants(study.analysis("ground"))] == ["b", "c"]


@pytest.mark.parametrize(
    ("source", "chain"),
    [("base", '"base" rests on "base"'), ("top", '"top" rests on "b", which rests on "base", which')],
)
def test_a_study_with_a_cycle_has_fingerprints_but_does_not_run(engine, source, chain):
    study = edited(diamond(), "base", terms={"t": {"source": source}})
    assert len({study.fingerprint(each) for each in study.analyses}) == 4
    with pytest.raises(InputError, match=chain):
        run_study(study, Progress())
    assert not engine.ran
