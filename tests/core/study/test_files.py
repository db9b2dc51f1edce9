"""Study files: what they keep, and what happens when they or the disk are at fault."""

import errno
import io
import os
import tomllib
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from msgspec.structs import replace as changed

from core.base.errors import InputError
from core.base.progress import Progress
from core.study import archive
from core.study.files import open_study, save_study
from core.study.running import run_study
from core.study.study import Analysis
from core.study.verifying import compare, reproduce

STUDY = """
format = 1
[data.prices]
file = "prices.csv"
transform = "log_return"
end = 2021-03-31
[analysis.risk]
kind = "market_risk"
data = "prices"
variables = ["A", "B"]
positions = { A = 100, B = -50 }
copulas = ["gaussian", { family = "gumbel", rotation = 180, tau = 0.4 }]
scenarios = 5000
"""


@pytest.fixture
def study(prices):
    prices.with_name("study.toml").write_text(STUDY)
    return run_study(open_study(prices.with_name("study.toml"), Progress()), Progress())


@pytest.fixture
def saved(study, tmp_path):
    save_study(study, tmp_path / "saved.cotail", Progress())
    return tmp_path / "saved.cotail"


def rewrite(path, change):
    with zipfile.ZipFile(path) as old:
        members = {name: old.read(name) for name in old.namelist()}
    with zipfile.ZipFile(path, "w") as new:
        for name, content in members.items():
            new.writestr(name, change(name, content))


def test_a_saved_study_opens_whole_without_its_source(study, saved, prices):
    prices.unlink()
    again = open_study(saved, Progress())
    old, new = study.analysis("risk"), again.analysis("risk")
    assert new.settings == old.settings and again.is_current(new)
    assert again.data[0].dataset.recipe == study.data[0].dataset.recipe
    assert new.result.tables["risk"].rows() == old.result.tables["risk"].rows()
    assert np.array_equal(new.result.charts["models"].layers[0].x, old.result.charts["models"].layers[0].x)
    assert compare(again, run_study(again, Progress())).differences == ()


def test_defaults_detected_options_and_version_are_written(saved):
    written = tomllib.loads(zipfile.ZipFile(saved).read("study.toml").decode())
    assert written["version"] and written["analysis"]["risk"]["seed"] == 1
    assert written["data"]["prices"]["separator"] == "," and written["data"]["prices"]["file"] == "prices.csv"


def test_names_are_not_in_the_fingerprint_but_data_and_settings_are(study):
    data, analysis = study.data[0], study.analysis("risk")
    renamed = study.put(replace(data, name="other"))
    assert renamed.analysis("risk").settings.data == "other" and renamed.is_current(renamed.analysis("risk"))
    assert not study.put(replace(data, dataset=data.dataset.changed(end=None))).is_current(analysis)
    assert not study.is_current(replace(analysis, settings=analysis.settings.changed(seed=2)))


def test_an_edited_setting_makes_the_stored_result_fail_verification(saved):
    rewrite(saved, lambda name, content: content.replace(b"seed = 1", b"seed = 2") if name == "study.toml" else content)
    stored = open_study(saved, Progress())
    assert "out of date" in compare(stored, run_study(stored, Progress())).differences[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 2", "format 2.*Upgrade"),
        ("format = 1", "", "format = 1"),
        ("format = 1", "format = 1\nextra = 1", 'Unknown key "extra"'),
        ("format = 1", 'format = 1\nversion = "99.0"\nextra = 1', "extra.*99.0 wrote this.*Upgrade"),
        ("scenarios", "scenario", 'analysis.risk: Unknown setting "scenario". Did you mean "scenarios"'),
        ("5000", '"many"', "scenarios: Expected a whole number, got text"),
        ("5000", "5000\nlevels = [99]", "levels: 99 is out of range.*0.99 for 99%"),
        ("market_risk", "market", 'Unknown kind "market"'),
        ("tau = 0.4", "theta = 0.5", "theta must be at least 1"),
        ("tau = 0.4", "thetta = 2", 'Did you mean "theta"'),
        ("tau = 0.4", "tau = -0.3", "Rotate it"),
        ('"gaussian",', '"gaussian", "gaussian",', 'both called "gaussian"'),
        ("prices.csv", "absent.csv", "absent.csv"),
        ("log_return", "logs", 'transform: Unknown choice "logs"'),
        ("[data.prices]", "[data.prices", "not valid TOML"),
    ],
)
def test_a_slip_in_the_file_is_named(prices, old, new, message):
    path = prices.with_name("slip.toml")
    path.write_text(STUDY.replace(old, new))
    with pytest.raises(InputError, match=f"^slip.toml: .*{message}"):
        open_study(path, Progress())


def test_any_truncation_or_flipped_byte_is_refused_or_harmless(saved, study):
    content, rng = saved.read_bytes(), np.random.default_rng(1)
    for place in rng.integers(0, len(content), 60):
        for damaged in (content[:place], content[:place] + bytes([content[place] ^ 0x55]) + content[place + 1 :]):
            saved.write_bytes(damaged)
            try:
                again = open_study(saved, Progress())
            except InputError as error:
                assert str(error).startswith("saved.cotail: ")
            else:
                assert compare(again, study).differences == ()


def test_a_pickled_array_is_never_loaded(saved):
    pickled = io.BytesIO()
    np.save(pickled, np.array([{}], dtype=object))
    rewrite(saved, lambda name, content: pickled.getvalue() if name.endswith(".npy") else content)
    with pytest.raises(InputError, match="damaged"):
        open_study(saved, Progress())


def test_an_oversized_archive_is_refused_before_unpacking(saved, monkeypatch):
    monkeypatch.setattr(archive, "LARGEST_UNPACKED", 1000)
    with pytest.raises(InputError, match="the limit is"):
        open_study(saved, Progress())


def test_an_oversized_text_is_refused_and_not_read_in_part(study, saved, prices, monkeypatch):
    monkeypatch.setattr(archive, "LARGEST_TEXT", 100)
    for path in (prices.with_name("study.toml"), saved):
        with pytest.raises(InputError, match="the limit is"):
            open_study(path, Progress())


@pytest.mark.parametrize(("limit", "size"), [("LARGEST_TEXT", 100), ("LARGEST_UNPACKED", 10_000)])
def test_a_study_too_large_to_open_again_is_not_saved(study, saved, monkeypatch, limit, size):
    before = saved.read_bytes()
    monkeypatch.setattr(archive, limit, size)
    with pytest.raises(InputError, match="the limit is"):
        save_study(study, saved, Progress())
    assert saved.read_bytes() == before


def test_a_bomb_is_refused_from_its_list_of_members(saved):
    with zipfile.ZipFile(saved, "a") as bomb:
        bomb.writestr("arrays/huge.npy", b"")
        bomb.getinfo("arrays/huge.npy").file_size = 40 * 2**30
    with pytest.raises(InputError, match=r"unpacks to 40.0 GB; the limit is 16 GB"):
        open_study(saved, Progress())


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda content: b"", "is empty"),
        (lambda content: content[: len(content) // 2], "its end is missing"),
        (lambda content: content[:-1], "its end is missing"),
        (lambda content: bytes(len(content)), "damaged, or is not a Cotail study"),
        (lambda content: content[:200] + bytes(50) + content[250:], "damaged"),
    ],
)
def test_each_kind_of_damage_is_named(saved, damage, message):
    saved.write_bytes(damage(saved.read_bytes()))
    with pytest.raises(InputError, match=f"^saved.cotail: .*{message}"):
        open_study(saved, Progress())


def test_a_save_removes_what_a_killed_one_left_long_ago_and_nothing_else(study, saved):
    old, fresh, other = (saved.with_name(f".saved.cotail.{mark}.tmp") for mark in ("0badf00d", "00c0ffee", "mine"))
    for path in (old, fresh, other):
        path.touch()
    for path in (old, other):
        os.utime(path, (0, 0))
    save_study(study, saved, Progress())
    assert [path.exists() for path in (old, fresh, other)] == [False, True, True]


@pytest.mark.parametrize(("code", "cause"), [(errno.ENOSPC, "disk is full"), (errno.EROFS, "read-only")])
def test_a_failed_save_leaves_the_old_file_whole(study, saved, monkeypatch, code, cause):
    def fail(_):
        raise OSError(code, os.strerror(code))

    before, files = saved.read_bytes(), set(saved.parent.iterdir())
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(InputError, match=f"saved.cotail could not be saved: .*{cause}"):
        save_study(study.without(study.analyses[0].id), saved, Progress())
    assert saved.read_bytes() == before and set(saved.parent.iterdir()) == files


def test_an_analysis_that_cannot_run_does_not_stop_the_verification_of_the_others(study):
    good = study.analyses[-1]
    broken = Analysis("broken", good.kind, good.settings.changed(variables=["A", "B", "Z"]))
    stamped = changed(good.result, fingerprint=study.fingerprint(broken))
    outcome = reproduce(study.put(replace(broken, result=stamped)), Progress())
    assert outcome.compared > 0 and [text[:26] for text in outcome.differences] == ["broken: it no longer runs."]
