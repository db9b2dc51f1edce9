"""The manual in a window of its own: contents, search and a page."""

from PySide6.QtCore import QSize, Qt, QUrl
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QLineEdit, QListWidget, QListWidgetItem, QWidget

from resources import manual
from widgets.controls.basics import column, holding, label, row, set_text, splitter, tool_button
from widgets.shell.manual_page import ManualPage

_ADDRESS = Qt.ItemDataRole.UserRole


class ManualWindow(QWidget):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        self.setWindowTitle("Cotail manual")
        self._left: list[tuple[str, int]] = []
        """Each page that was left, and how far it was scrolled."""
        self._back = tool_button("arrow-left", "Back", self._go_back)
        self.search = QLineEdit(placeholderText="Search the manual")
        self.search.setAccessibleName("Search the manual")
        self.contents = QListWidget()
        self.contents.setAccessibleName("Contents")
        self.contents.setWordWrap(True)
        self.contents.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._nothing = label(role="muted", wrap=True)
        self.view = ManualPage()
        side = holding(column(row(self._back, self.search, spacing=4), self._nothing, self.contents, margin=8), "side")
        self.setLayout(row(splitter("manual", (side, 240), (self.view, 800), ruled=True)))
        self.resize(self.screen().availableSize().shrunkBy(self.contentsMargins() + 30).boundedTo(QSize(1040, 860)))

        self.search.textChanged.connect(self._list)
        self.search.returnPressed.connect(lambda: self.contents.setCurrentRow(0))
        self.contents.currentItemChanged.connect(self._chosen)
        self.view.anchorClicked.connect(self._follow)
        for keys, act in (
            (QKeySequence(QKeySequence.StandardKey.Find), self.search.setFocus),
            (QKeySequence(QKeySequence.StandardKey.Back), self._go_back),
            (QKeySequence(QKeySequence.StandardKey.Cancel), self.close),
        ):
            QShortcut(keys, self).activated.connect(act)
        self._list()

    def open_at(self, address: str) -> None:
        """`address` is a page, with or without an anchor: market.md#backtests."""
        self.search.clear()
        self.show()
        self.raise_()
        self.activateWindow()
        self.view.setFocus()
        self._go(address)

    def _go(self, address: str) -> None:
        page, _, anchor = address.partition("#")
        if self.view.page:
            self._left.append((self.view.page, self.view.verticalScrollBar().value()))
        self.view.show_page(page, anchor)
        self._mark_page()

    def _go_back(self) -> None:
        if self._left:
            page, place = self._left.pop()
            self.view.show_page(page)
            self.view.verticalScrollBar().setValue(place)
            self._mark_page()

    def _follow(self, link: QUrl) -> None:
        page = manual.linked_page(self.view.page, link.path())
        if page in manual.EVERY_PAGE:
            self._go(f"{page}#{link.fragment()}")

    def _chosen(self, item: QListWidgetItem | None) -> None:
        if item is not None:
            self._go(item.data(_ADDRESS))
            if words := self.search.text().split():
                self.view.find(words[0])

    def _list(self) -> None:
        query = self.search.text().strip()
        found = manual.search(query) if query else [manual.sections(page)[0] for page in manual.PAGES]
        self.contents.blockSignals(True)
        self.contents.clear()
        for section in found:
            title = manual.sections(section.page)[0].heading
            item = QListWidgetItem(" ▸ ".join(dict.fromkeys((title, section.heading))), self.contents)
            item.setData(_ADDRESS, section.address)
        self.contents.blockSignals(False)
        set_text(self._nothing, "" if found else "No section holds all these words.")
        self._mark_page()

    def _mark_page(self) -> None:
        self._back.setEnabled(bool(self._left))
        if self.view.page and not self.search.text().strip():
            self.contents.blockSignals(True)
            self.contents.setCurrentRow(manual.PAGES.index(self.view.page) if self.view.page in manual.PAGES else -1)
            self.contents.blockSignals(False)
