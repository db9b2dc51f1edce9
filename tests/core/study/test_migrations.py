"""The chain of migrations, lengthened by steps that exist only here. Released studies are in `tests/app`."""

import pytest

import cotail
from core.study import migrations
from core.study.migrations import Migration
from tests.support import EVERY_KIND


def noting(word):
    return Migration("9.0", lambda written: written | {"description": written.get("description", "") + word})


@pytest.mark.parametrize(("number", "steps"), [(1, "ab"), (2, "b"), (3, "")])
def test_a_study_takes_the_steps_after_its_own_format_and_is_saved_in_the_latest(tmp_path, monkeypatch, number, steps):
    monkeypatch.setattr(migrations, "MIGRATIONS", [*migrations.MIGRATIONS, noting("a"), noting("b")])
    (tmp_path / "s.toml").write_text(f"format = {number}")
    cotail.open_study(tmp_path / "s.toml").save(tmp_path / "s.cotail")
    assert cotail.open_study(tmp_path / "s.cotail")._study.description == steps
    monkeypatch.undo()
    with pytest.raises(cotail.InputError, match="has format 3"):
        cotail.open_study(tmp_path / "s.cotail")


def test_results_of_the_first_release_gain_keyed_standings_and_survive_another_save(tmp_path):
    cotail.open_study(EVERY_KIND).save(tmp_path / "again.cotail")
    study = cotail.open_study(tmp_path / "again.cotail")
    assert all(result.current for result in study.results.values())
    columns = [c for each in study._study.analyses for table in each.result.tables.values() for c in table.columns]
    assert {column.graded for column in columns if column.key == "standing"} == {True}
