"""The text of a tooltip. Qt takes any that looks like markup for markup, so none goes to it unescaped."""

import html
import re
from functools import cache

from resources.manual import glossary

_ONE_LINE = 70
_POINTER = "\nPress F1 for the glossary: "
_MOST_TERMS = 3


def tip_text(text: str) -> str:
    """Long text becomes markup too, since Qt wraps nothing else."""
    plain = len(text) <= _ONE_LINE and "<" not in text and "&" not in text
    return text if plain else f"<qt>{html.escape(text, False)}</qt>".replace("\n", "<br>")


def help_tip(text: str) -> str:
    """Sentences that use terms of the glossary end by naming those entries, since no tooltip can be clicked."""
    if text.endswith(".") and _POINTER not in text:
        found = sorted((at.start(), entry) for entry, pattern in _terms() if (at := pattern.search(text)))
        text += f"{_POINTER}{'; '.join(entry for _, entry in found[:_MOST_TERMS])}." if found else ""
    return tip_text(text)


def glossary_address(tip: str) -> str:
    """Where in the manual the first entry that a tooltip names is. Empty if it names none."""
    first = plain_tip(tip).partition(_POINTER)[2].removesuffix(".").partition("; ")[0]
    return next((each.address for each in glossary() if each.heading == first), "")


@cache
def _terms() -> list[tuple[str, re.Pattern[str]]]:
    """An entry such as "Value at risk (VaR)" is met by its words in any case, or by its abbreviation as written."""
    terms = []
    for section in glossary():
        words, _, short = section.heading.removesuffix(")").partition(" (")
        terms.append((section.heading, re.compile(rf"\b(?:(?i:{re.escape(words)})|{re.escape(short or words)})s?\b")))
    return terms


def plain_tip(tip: str) -> str:
    """The reverse of `tip_text`."""
    return html.unescape(tip[4:-5].replace("<br>", "\n")) if tip.startswith("<qt>") else tip
