"""A study that a released version saved opens whole. What is expected is read straight from the zip."""

import hashlib
import io
import json
import shutil
import tomllib
import zipfile

import numpy as np
import pytest

from core.analyses.review.basis import is_void
from core.base.progress import Progress
from core.study import schema
from core.study.files import open_study
from core.study.study import Study
from core.study.verifying import reproduce
from models.results import Status
from tests.support import EVERY_KIND, RELEASED, SINCE_FORMAT_1

KINDS_OF_FORMAT_1 = 19
STRESS, IRB, GEV = (
    ["Coverage of stress intervals", "Reverse stress search"],
    ["IRB correlation of each loan"],
    ["Newest rows in the GEV method"],
)
CORRECTED = {
    "format_1": STRESS + IRB,
    "1_currencies": GEV,
    "saved_on_windows": GEV,
    "4_stress": STRESS,
    "5_credit": IRB,
}


@pytest.fixture(scope="module", params=[EVERY_KIND, *RELEASED, *SINCE_FORMAT_1], ids=lambda path: path.stem)
def path(request):
    return request.param


@pytest.fixture(scope="module")
def study(path):
    return open_study(path, Progress())


def member(path, name):
    with zipfile.ZipFile(path) as archive:
        return archive.read(name)


def array(path, reference):
    return np.load(io.BytesIO(member(path, f"arrays/{reference['$array']}.npy")))


def holds(new, old):
    """Later versions may add keys, but change none."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


def test_the_files_are_those_that_were_released():
    study = open_study(EVERY_KIND, Progress())
    assert hashlib.sha256(b"".join(path.read_bytes() for path in RELEASED)).hexdigest().startswith("eb8263c6b667b8ab")
    assert hashlib.sha256(EVERY_KIND.read_bytes()).hexdigest().startswith("71067d8ce0738d44")
    assert len({analysis.kind for analysis in study.analyses}) == KINDS_OF_FORMAT_1


def test_every_setting_is_kept(path, study):
    old, new = (tomllib.loads(text.decode()) for text in (member(path, "study.toml"), schema.write(study, path.parent)))
    for key in old.keys() - {"version"}:
        assert holds(new[key], old[key]), key


def test_every_column_of_data_is_kept(path, study):
    for name, files in json.loads(member(path, "data.json")).items():
        for stored, file in zip(files, study.datasets[name].files, strict=True):
            for old, new in zip(stored["columns"], file.table.columns, strict=True):
                assert new.name == old["name"]
                np.testing.assert_array_equal(new.values, array(path, old["values"]))


def test_every_result_is_kept_and_current(path, study):
    stored = json.loads(member(path, "results.json"))
    assert list(stored) == [analysis.name for analysis in study.analyses]
    for analysis in study.analyses:
        old, new = stored[analysis.name], analysis.result
        assert study.is_current(analysis), analysis.name
        assert (new.headline, list(new.charts)) == (old["headline"], list(old["charts"]))
        for key, table in old["tables"].items():
            for column, values in table["values"].items():
                np.testing.assert_array_equal(new.tables[key][column], array(path, values))


def test_every_review_is_valid(study):
    assert not any(is_void(study, analysis) for analysis in study.analyses if analysis.kind == "review")


@pytest.mark.slow
def test_its_figures_are_reproduced_but_for_named_corrections(path, study):
    if path.stem == "1_currencies":  # the same study as the one saved on Windows
        study = Study((*study.data, study.analysis("Currency book")))
    outcome = reproduce(study, Progress())
    assert outcome.differences == () and outcome.compared > 100
    assert list(outcome.corrected) == CORRECTED.get(path.stem, [])
    announced = {name for analysis in study.analyses for name in analysis.result.corrections}
    assert announced == set(outcome.corrected)


def test_every_page_shows_its_stored_result(user, tmp_path):
    started = []
    user.document.jobs.changed.connect(lambda: started.extend(job.key for job in user.document.jobs.running))
    user.drop(shutil.copy(EVERY_KIND, tmp_path))
    for analysis in user.document.study.analyses:
        user.window.workspace.navigator.select(analysis.id)
        user.settle()
        assert user.panel.current_result.fingerprint == analysis.result.fingerprint
        assert user.document.results.result(analysis.id) is analysis.result
        assert user.document.results.status(analysis.id) is Status.CURRENT
        assert "Unexpected" not in user.words()
    assert not [key for key in started if key[0] == "analysis"] and not user.window.isWindowModified()


def test_run_all_renews_the_results_that_a_correction_bears_on_and_no_others(user, tmp_path):
    user.drop(shutil.copy(next(path for path in RELEASED if path.stem == "4_stress"), tmp_path))
    before = {each.id: each.result for each in user.document.study.analyses}
    assert "of trials" not in user.words() and any(result.corrections for result in before.values())
    user.menu("Run all")
    for entry_id, old in before.items():
        now = user.document.results.result(entry_id)
        assert (now is old) == (not old.corrections) and not now.corrections
