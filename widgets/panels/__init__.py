"""One folder for each page of the window. Panels are imported on first use, so that the window can open first."""

from importlib import import_module
from typing import Any

from core.study.kinds import KINDS, LOADING
from core.study.study import Analysis, Book, Entry
from models.document import Page

OVERVIEW, DATA, BOOK = "overview", "data", "book"
PAGES = (OVERVIEW, DATA, BOOK, *KINDS)


def panel_class(key: str) -> Any:
    with LOADING:
        return import_module(f"widgets.panels.{key}.panel").PANEL


def icon_name(key: str) -> str:
    return {OVERVIEW: "view-dashboard-outline", DATA: "table", BOOK: "briefcase-outline"}.get(key) or KINDS[key].icon


def page_key(entry: Entry | Page) -> str:
    if isinstance(entry, Page):
        return OVERVIEW
    return entry.kind if isinstance(entry, Analysis) else BOOK if isinstance(entry, Book) else DATA
