"""The value of a book, for the overview."""

from core.study.key_figures import KeyFigure, KeyFigures
from core.study.settings import AnalysisSettings


class ValuationFigures(KeyFigures[AnalysisSettings]):
    @property
    def currency(self) -> str:
        return str(self.result.parts.get("currency", ""))

    @property
    def date(self) -> str:
        return str(self.result.parts.get("date") or "")

    def figures(self) -> list[KeyFigure]:
        return [KeyFigure("value", "Value of the book", float(self.tables["desks"]["value"][0]))]


KEY_FIGURES = ValuationFigures
