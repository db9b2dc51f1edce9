"""Rolling forward, from the menu and from `cotail roll`."""

import datetime
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from app.console import remark, say
from core.base.atomic import check_writable
from core.base.cache import Work
from core.base.errors import InputError, located, unknown
from core.base.formatting import parse_date
from core.base.progress import Progress, available_threads

if TYPE_CHECKING:
    from app.window import MainWindow
    from core.periods.files import NewData, Slot
    from core.periods.rolling import Rolled
    from core.study.study import Study


def ask_to_roll(window: "MainWindow") -> None:
    from app.file_actions import commit_typing
    from core.periods.rolling import roll_forward, rolled_name
    from models.jobs import Job
    from widgets.shell.roll_dialog import RollDialog

    document, storage = window.document, window.storage
    if not document.study.analyses:
        window.messages.show_error("The study has no analysis to roll forward.")
        return
    if document.study.shared:
        window.messages.show_error("A copy to share has no data, and so cannot be rolled forward.")
        return
    commit_typing()
    study = document.results.attached()

    def start(date: datetime.date, data: "NewData") -> None:
        cache, name = document.results.cache, rolled_name(storage.name, date)

        def done(rolled: "Rolled") -> None:
            window.files.once_work_is_safe(lambda: storage.start_from(rolled.study, name))

        document.jobs.submit(
            Job("roll", f"Rolling forward to {date}", lambda p: roll_forward(study, date, data, Work(p, cache)), done)
        )

    dialog = RollDialog(window, document)
    dialog.submitted.connect(start)
    dialog.open()


def _named_files(study: "Study", pairs: Sequence[str]) -> "dict[Slot, Path]":
    """NAME is a dataset's, or that of one of the old files."""
    from core.periods.files import slots

    places: dict[str, list[Slot]] = {}
    for slot, file in slots(study).items():
        for name in {slot[0], file.source.title}:
            places.setdefault(name, []).append(slot)
    found: dict[Slot, Path] = {}
    for pair in pairs:
        if "=" not in pair:
            raise InputError(f"Write NAME=PATH, not {pair}.")
        if not (name := max((each for each in places if pair.startswith(f"{each}=")), key=len, default="")):
            raise unknown("dataset", pair.partition("=")[0], places)
        if name in study.datasets and len(files := study.datasets[name].files) > 1:
            raise InputError(f"{name} joins several files. Name the old one instead: {files[0].source.title}=PATH.")
        found |= dict.fromkeys(places[name], Path(pair[len(name) + 1 :]))
    return found


def roll(path: Path, date_text: str, folder: Path | None, files: Sequence[str], save: Path, threads: int | None) -> int:
    """An analysis that cannot run on the new files is bad input, though the new study is still saved."""
    from app.commands import table_text
    from core.analyses.review.basis import with_bases
    from core.periods import views
    from core.periods.files import files_in, read_new_files
    from core.periods.overview import Overview
    from core.periods.rolling import check_date, roll_forward
    from core.study.files import open_study, save_study
    from core.study.running import refuse_shared

    if save.suffix.lower() != ".cotail":
        raise InputError(f"--save needs a name that ends in .cotail, not {save.name}.")
    if save.exists() and path.exists() and save.samefile(path):
        raise InputError("--save must name a new file, since the old study is never changed.")
    check_writable(save)
    date, study = parse_date(date_text), with_bases(open_study(path, Progress()))
    refuse_shared(study)
    check_date(study, date)
    paths = files_in(study, folder) if folder else {}
    if folder and not paths:
        raise InputError(f"No file in {folder} has the name of one of the study's.")
    with located("--file"):
        paths |= _named_files(study, files)
    data = read_new_files(study, date, paths, Progress())
    for notice in data.notices:
        remark(f"{notice.severity}: {notice.text}")
    rolled = roll_forward(study, date, data, Work(Progress(threads=threads or available_threads())))
    save_study(rolled.study, save, Progress())
    overview = Overview(rolled.study)
    for analysis, text in overview.warnings:
        remark(f"{analysis.name}: warning: {text}")
    leading = [line for line in overview.lines if line.leads]
    moved = [line for line in leading if line.steps]
    say(
        "\n".join(
            [
                *(f"{line.sentence}." for line in leading),
                *(["", table_text(views.change_table(overview, moved))] if moved else []),
            ]
        )
    )
    if rolled.failures:
        raise InputError(f"{rolled.failures[0].text} The new study is saved all the same.")
    return 0
