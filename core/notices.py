"""Doubts that travel with a result, so that screen, export and report all show them."""

from typing import Any, Literal

from msgspec import Struct

from core.errors import InputError

Severity = Literal["info", "warning", "error"]


class Remedy(Struct, frozen=True):
    """A one-click mend: new values, as written in a study file, for settings of the analysis or of its dataset."""

    label: str
    changes: dict[str, Any]
    target: Literal["analysis", "dataset"] = "analysis"


class Notice(Struct, frozen=True):
    severity: Severity
    text: str
    remedies: tuple[Remedy, ...] = ()


class Refusal(InputError):
    """An input error that comes with ways to mend it."""

    def __init__(self, text: str, *remedies: Remedy) -> None:
        super().__init__(text)
        self.remedies = remedies


def info(text: str, *remedies: Remedy) -> Notice:
    return Notice("info", text, remedies)


def warning(text: str, *remedies: Remedy) -> Notice:
    return Notice("warning", text, remedies)
