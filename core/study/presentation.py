"""How a study is shown, and what it remembers of earlier periods. None of it bears on any figure."""

import datetime
from typing import Annotated

from msgspec import Struct, structs

from core.base.errors import unknown
from core.base.money import UNITS
from core.base.settings import Setting, Settings

DOCUMENTS = {"summary": "One-page summary", "committee": "Committee paper", "validation": "Validation file"}
OF_ANALYSIS, OWN_SECTION = "analysis:", "own:"
"""What the key of a section starts with, where the rest is an analysis's name or the user's own heading."""


class Layout(Settings, frozen=True):
    title: Annotated[str, Setting("Title", "It heads the document.")] = ""
    order: Annotated[
        tuple[str, ...], Setting("Order", "Of the sections. Those not named keep their usual places.")
    ] = ()
    left_out: Annotated[tuple[str, ...], Setting("Left out", "Sections that are not printed.")] = ()
    texts: Annotated[dict[str, str], Setting("Texts", "Your own words at the head of each section.")] = {}

    def with_analysis_renamed(self, old: str, new: str) -> "Layout":
        def key(own: str) -> str:
            return OF_ANALYSIS + new if own == OF_ANALYSIS + old else own

        texts = {key(own): text for own, text in self.texts.items()}
        return Layout(self.title, tuple(map(key, self.order)), tuple(map(key, self.left_out)), texts)


class Presentation(Settings, frozen=True):
    as_of: Annotated[
        datetime.date | None, Setting("As of", "The date of the study. If left out, the latest valuation date.")
    ] = None
    currency: Annotated[str, Setting("Currency", "A label for the amounts of analyses that name no currency.")] = ""
    amounts: Annotated[
        str, Setting("Amounts", "The unit on screen and on paper. Exports keep the full values.", choices=UNITS)
    ] = ""
    logo: Annotated[str, Setting("Logo", "A PNG picture in Base64, for the head of every document.")] = ""
    documents: Annotated[dict[str, Layout], Setting("Documents", "The title, sections and text of each.")] = {}

    def check(self) -> None:
        for key in self.documents:
            if key not in DOCUMENTS:
                raise unknown("document", key, DOCUMENTS)


class Step(Struct, frozen=True, forbid_unknown_fields=True):
    cause: str
    amount: float


class PastFigure(Struct, frozen=True, forbid_unknown_fields=True):
    """`steps` lead from this value to the next period's, as it was when the study was rolled forward."""

    analysis: str
    key: str
    label: str
    value: float
    currency: str = ""
    steps: tuple[Step, ...] = ()


class Period(Settings, frozen=True):
    as_of: Annotated[datetime.date | None, Setting("As of", "The date of that period's study.")] = None
    figures: Annotated[tuple[PastFigure, ...], Setting("Figures", "Its headline figures.")] = ()
    remarks: Annotated[tuple[str, ...], Setting("Remarks", "What was odd in the files that followed it.")] = ()

    def with_analysis_renamed(self, old: str, new: str) -> "Period":
        figures = (structs.replace(each, analysis=new) if each.analysis == old else each for each in self.figures)
        return structs.replace(self, figures=tuple(figures))
