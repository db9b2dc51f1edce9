"""A copy to share, from the menu and from `cotail share`."""

from pathlib import Path
from typing import TYPE_CHECKING

from app.console import remark
from core.base.atomic import check_writable
from core.base.errors import InputError, located
from core.base.notices import info
from core.base.progress import Progress, available_threads

if TYPE_CHECKING:
    from app.window import MainWindow

_DONE = (
    "The copy is saved as {path}. It has no source rows and no names of obligors or positions. Desks, sectors, market "
    "factors and your own text are still in it, so open it and look before you send it."
)
_OVER_ITSELF = "The copy would replace the study itself, and its data would be lost. Choose another name."


def _is_same(first: Path, second: Path | None) -> bool:
    return second is not None and first.exists() and second.exists() and first.samefile(second)


def ask_for_copy(window: "MainWindow") -> None:
    from app.file_actions import commit_typing
    from models.jobs import Job
    from widgets.controls import file_dialogs

    commit_typing()
    name, document = f"{window.storage.name} to share.cotail", window.document
    if not document.study.analyses:
        window.messages.show_error("The study has no analysis, so a copy would hold no results.")
        return
    if not (path := file_dialogs.file_to_save(window, "Save a copy to share", name, "Studies (*.cotail)")):
        return
    if _is_same(path, window.storage.path):
        window.messages.show_error(_OVER_ITSELF)
        return
    study, cache = document.results.attached(), document.results.cache

    def work(progress: Progress) -> None:
        from core.sharing.copying import share_study

        share_study(study, path, progress, cache)

    def done(_: None) -> None:
        window.messages.show_notice(info("copy_saved", _DONE.format(path=path)))

    document.jobs.submit(Job(("share", path), f"Writing {path.name}", work, done))


def share(path: Path, out: Path, threads: int | None) -> int:
    from core.analyses.review.basis import with_bases
    from core.sharing.copying import share_study
    from core.study.files import open_study

    if _is_same(out, path):
        raise InputError(_OVER_ITSELF)
    check_writable(out)
    study = with_bases(open_study(path, Progress()))
    with located(path.name):
        share_study(study, out, Progress(threads=threads or available_threads()))
    remark(_DONE.format(path=out))
    return 0
