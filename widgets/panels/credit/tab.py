"""A tab of the credit page."""

from typing import TYPE_CHECKING

from PySide6.QtWidgets import QWidget

from core.analyses.credit.settings import CreditSettings
from core.analyses.credit.survey import Survey
from core.result import Result, Table

if TYPE_CHECKING:
    from widgets.panels.credit.credit_panel import CreditPanel

NO_TABLE = Table("", (), {})


class Tab(QWidget):
    def __init__(self, panel: "CreditPanel") -> None:
        super().__init__()
        self.panel = panel

    def show_settings(self, settings: CreditSettings, survey: Survey) -> None:
        """For a tab that has controls of its own."""

    def show_result(self, result: Result) -> None:
        """A partial result lacks the tables and charts that come later."""
        raise NotImplementedError


def without(table: Table, *keys: str) -> Table:
    """For columns that the tab's own controls already say."""
    return Table(table.title, tuple(column for column in table.columns if column.key not in keys), table.values)
