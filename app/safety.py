"""What the user sees of autosave, recovery and the watch on the study's file."""

from functools import partial

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QWidget

from app.file_actions import FileActions
from core.base.errors import InputError
from core.base.notices import info, warning
from models.autosave import Autosave
from models.document import Document
from models.file_watch import FileWatch
from models.recovery import Leftover, leftovers
from models.storage import Storage
from widgets.controls.notices import MessageBar
from widgets.controls.questions import confirm


def describe(leftover: Leftover) -> str:
    path = leftover.origin.path
    place = f" in {path.parent.name}" if path else ""
    return f'"{leftover.origin.name}"{place}, as of {leftover.written:%Y-%m-%d %H:%M:%S}'


class Safety(QObject):
    """Each concern has a bar of its own, so that no passing message replaces it."""

    def __init__(self, window: QWidget, document: Document, storage: Storage, files: FileActions) -> None:
        super().__init__(window)
        self._window, self._storage, self._files = window, storage, files
        self.autosave, self.watch = Autosave(document, storage), FileWatch(document.jobs, storage)
        self.bars = self._recovery_bar, self._file_bar, self._autosave_bar = MessageBar(), MessageBar(), MessageBar()
        self.watch.changed.connect(self._show_file)
        self.autosave.trouble_changed.connect(self._show_autosave)

    def offer_recovery(self) -> None:
        found = leftovers()
        if not found:
            self._recovery_bar.dismiss()
            return
        more = f" File ▸ Recover unsaved work lists {len(found) - 1} more." if len(found) > 1 else ""
        self._recovery_bar.show_notice(
            warning("recovered_work", f"Cotail ended with unsaved work. It kept a copy of {describe(found[0])}.{more}"),
            ("Recover it", partial(self.recover, found[0])),
            ("Discard it…", partial(self._discard, found[0])),
        )

    def recover(self, leftover: Leftover) -> None:
        def proceed() -> None:
            try:
                self.autosave.recover(leftover, self.offer_recovery)
            except InputError as error:
                self._recovery_bar.show_notice(info("file_error", str(error)))
            else:
                self._recovery_bar.dismiss()

        self._files.once_work_is_safe(proceed)

    def shut_down(self, keep_copy: bool = False) -> None:
        self.watch.shut_down()
        self.autosave.shut_down(keep_copy)

    def _discard(self, leftover: Leftover) -> None:
        question = f"Delete the copy of {describe(leftover)}? Its unsaved work cannot be brought back."
        if confirm(self._window, question, "&Delete"):
            self.autosave.discard(leftover)
        self.offer_recovery()

    def _show_file(self) -> None:
        path, watch, bar = self._storage.path, self.watch, self._file_bar
        save_as = ("Save as…", partial(self._files.save, ask_for_name=True))
        if path and watch.differs:
            text = f"{path.name} has changed on disk since this window read it."
            bar.show_notice(
                warning("file_changed", text), ("Open the changed file", partial(self._files.take, [path])), save_as
            )
        elif path and watch.gone:
            text = f"{path.name} has been moved or deleted, or cannot be reached. This window still holds the study."
            bar.show_notice(warning("file_gone", text), save_as)
        elif path and watch.rival is not None:
            place = f" on {watch.rival}" if watch.rival else ""
            text = f"{path.name} is open in another window{place}. If both are edited, save one under a new name."
            bar.show_notice(
                warning("open_elsewhere", text),
                save_as,
                *[("It is closed there", watch.break_lock)] * bool(watch.rival),
            )
        else:
            bar.dismiss()

    def _show_autosave(self) -> None:
        if self.autosave.trouble:
            self._autosave_bar.show_notice(self.autosave.trouble)
        else:
            self._autosave_bar.dismiss()
