"""Asking for files, starting in the folder that was used last."""

import re
import sys
from pathlib import Path

from PySide6.QtCore import QLocale, QSettings
from PySide6.QtWidgets import QFileDialog, QWidget

from core.base.export import COMMAS, Marks
from widgets.controls.questions import confirm


def _ask(
    parent: QWidget, title: str, filters: str, name: str | None, several: bool = False, folder: Path | None = None
) -> tuple[list[Path], str]:
    """The files, and the filter that was chosen."""
    dialog = QFileDialog(parent, title, str(folder or QSettings().value("folder", str(Path.cwd()))), filters)
    if name is None:
        dialog.setFileMode(QFileDialog.FileMode.ExistingFiles if several else QFileDialog.FileMode.ExistingFile)
    else:
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        # The dialog adds the suffix itself, so that its question about overwriting is about the real name.
        dialog.setDefaultSuffix(Path(name).suffix)
        dialog.selectFile(re.sub(r'[\\/:*?"<>|]', " ", name))
    paths = [Path(chosen) for chosen in dialog.selectedFiles()] if dialog.exec() else []
    chosen_filter = dialog.selectedNameFilter()
    dialog.deleteLater()
    if paths:
        QSettings().setValue("folder", str(paths[0].parent))
    return paths, chosen_filter


def files_to_open(parent: QWidget, title: str, filters: str, several: bool = False) -> list[Path]:
    return _ask(parent, title, filters, None, several)[0]


def folder_to_open(parent: QWidget, title: str, folder: Path | None = None) -> Path | None:
    start = folder or QSettings().value("folder", str(Path.cwd()))
    chosen = QFileDialog.getExistingDirectory(parent, title, str(start))
    return Path(chosen) if chosen else None


def file_to_save(parent: QWidget, title: str, name: str, filters: str, folder: Path | None = None) -> Path | None:
    """`name` is the proposal, and the answer has its suffix."""
    return _with_suffix(parent, _ask(parent, title, filters, name, folder=folder)[0], Path(name).suffix)


def local_marks() -> Marks:
    """What a spreadsheet on this computer expects of a CSV file."""
    decimal = "," if QLocale().decimalPoint() == "," else "."
    separator = ";" if decimal == "," else ","
    if sys.platform == "win32":
        region = QSettings(r"HKEY_CURRENT_USER\Control Panel\International", QSettings.Format.NativeFormat)
        separator = ";" if region.value("sList") == ";" else separator
    return Marks(separator, decimal)


def csv_to_save(parent: QWidget, title: str, name: str) -> tuple[Path, Marks] | None:
    """The types of file on offer are the pairs of marks, with this computer's first."""
    words = {",": "comma", ";": "semicolon", ".": "point"}
    offered = {
        f"CSV with {words[marks.separator]}s and a decimal {words[marks.decimal]} (*.csv)": marks
        for marks in (local_marks(), COMMAS, Marks(";", ","))
    }
    paths, chosen = _ask(parent, title, ";;".join(offered), f"{name}.csv")
    path = _with_suffix(parent, paths, ".csv")
    return (path, offered.get(chosen, local_marks())) if path else None


def _with_suffix(parent: QWidget, paths: list[Path], suffix: str) -> Path | None:
    path = paths[0] if paths else None
    if path is None or path.suffix.lower() == suffix:
        return path
    # The dialog took the end of a name like "Book 1.2" for a suffix, so it has not asked about the real file.
    path = path.with_name(path.name + suffix)
    return path if not path.exists() or confirm(parent, f"{path.name} exists. Replace it?", "&Replace") else None
