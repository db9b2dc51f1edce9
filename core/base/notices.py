"""Notices travel with a result, so that screen, export and report all show them."""

from typing import Any, Literal

from msgspec import Struct, structs

from core.base.errors import InputError

Severity = Literal["info", "warning", "error"]


class Remedy(Struct, frozen=True):
    """A one-click correction: new values, as a study file writes them, for the analysis or what it rests on."""

    label: str
    changes: dict[str, Any]
    target: Literal["analysis", "book", "dataset", "scenario"] = "analysis"
    name: str = ""
    """Of the scenario, or of a dataset other than the main one."""


class Notice(Struct, frozen=True):
    """`key` names the cause. Code reads that and never `text`. Notices that Cotail 0.1 stored have no key."""

    severity: Severity
    text: str
    remedies: tuple[Remedy, ...] = ()
    key: str = ""

    @property
    def shown(self) -> str:
        """For paper, which has no icons."""
        return f"{'Note' if self.severity == 'info' else self.severity.capitalize()}: {self.text}"

    def about(self, subject: str) -> "Notice":
        """Passed on from a part to the whole, where its remedies would edit the wrong settings."""
        return structs.replace(self, text=subject + self.text, remedies=())

    def led_by(self, subject: str) -> "Notice":
        return structs.replace(self, text=subject + self.text)


class Refusal(InputError):
    """An input error that comes with ways to correct it."""

    def __init__(self, text: str, *remedies: Remedy) -> None:
        super().__init__(text)
        self.remedies = remedies


def info(key: str, text: str, *remedies: Remedy) -> Notice:
    return Notice("info", text, remedies, key)


def warning(key: str, text: str, *remedies: Remedy) -> Notice:
    return Notice("warning", text, remedies, key)


def failure(key: str, text: str, *remedies: Remedy) -> Notice:
    return Notice("error", text, remedies, key)


def refusal_notice(error: InputError) -> Notice:
    return failure("refused", str(error), *(error.remedies if isinstance(error, Refusal) else ()))
