"""One folder for each page of the window. Panels are imported on first use, so that the window can open first."""

from importlib import import_module
from typing import Any

from core.study.kinds import KINDS, LOADING
from core.study.study import Analysis, Book, Entry
from models.document import Document, Page

OVERVIEW, DATA, BOOK = "overview", "data", "book"
PAGES = (OVERVIEW, DATA, BOOK, *KINDS)


def loaded_panel(key: str, module: str = "panel") -> Any:
    with LOADING:
        return import_module(f"widgets.panels.{key}.{module}").PANEL


def panel_class(key: str) -> Any:
    """What makes the page from the document and the entry's id. In a copy to share, one page serves every kind."""

    def page(document: Document, entry_id: int) -> Any:
        stored = document.study.shared and key not in (OVERVIEW, DATA)
        return (loaded_panel("shared", "copy_page") if stored else loaded_panel(key))(document, entry_id)

    return page


def icon_name(key: str) -> str:
    return {OVERVIEW: "view-dashboard-outline", DATA: "table", BOOK: "briefcase-outline"}.get(key) or KINDS[key].icon


def page_key(entry: Entry | Page) -> str:
    if isinstance(entry, Page):
        return OVERVIEW
    return entry.kind if isinstance(entry, Analysis) else BOOK if isinstance(entry, Book) else DATA
