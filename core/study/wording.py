"""Messages name settings by their keys, for the writer of a study file. The window and the reports show labels.

A message may name a key in brackets, as in "set Last row (last_row)", or lead with it, as `located` does and
"levels needs…". A key that stands anywhere else cannot be told from the user's name for a column, and stays.
"""

import re
from collections.abc import Iterator
from typing import TypeVar

from core.base.formatting import key_words, parameter_name
from core.base.parts import Family
from core.base.settings import Settings, fields
from core.study.settings import AnalysisSettings

T = TypeVar("T")
_KEY = r"([a-z][a-z0-9_]*)"
_BRACKETED = re.compile(rf" \({_KEY}(\.\w+)?\)")
_LEADING = re.compile(rf"(?:^|(?<=: )){_KEY}(?:\.([^:]+))?(?=: )")
_SUBJECT = re.compile(rf"(?:^|(?<=: )){_KEY}(?= (?:must|needs|takes|may hold|cannot stand|stopped at) )")
_NOT_GIVEN = re.compile(r"(?<=Give )[\w ]+(?=, or choose data to fit to)")
# Alpha, beta, gamma, delta and sigma are left out, since a user's columns have such names.
_GREEK = re.compile(r"""(?<![\w"'.\[-])(?:theta|rho|nu|xi|tau|alpha \+ gamma)(?![\w"\[-]| =|\.\w)""")


def in_labels(text: str, page: type[Settings] | None = None) -> str:
    """`page` has the settings that the message is about, which settle a key that several kinds use."""

    def bracketed(found: re.Match[str]) -> str:
        key, labels = found[1], _labels(found[1], page)
        if key == "years" or not (labels or key == "rho" or ("_" in key and key in _parameters())):
            return found[0]
        told = found[2] or len(labels) != 1 or _is_told(min(labels), key, text[: found.start()])
        return "" if told else f' (see "{min(labels)}")'

    def leading(found: re.Match[str]) -> str:
        key, inner = found[1], found[2]
        if inner and key in ("analysis", "data", "book", "scenario"):
            return inner
        if not (labels := _labels(key, page)):
            return found[0]
        inner = key_words(inner) if inner and key in ("columns", "units") else inner
        return (min(labels) if len(labels) == 1 else key_words(key).capitalize()) + f", {inner}" * bool(inner)

    def subject(found: re.Match[str]) -> str:
        key, labels = found[0], _labels(found[0], page)
        if key in _parameters():
            return parameter_name(key)
        if key in ("pd", "lgd"):  # those of a deal, not the page's common ones
            return key_words(key)
        is_ours = len(labels) == 1 and ("_" in key or (page and key in page.__struct_fields__))
        return f'"{min(labels)}"' if is_ours else key

    text = _SUBJECT.sub(subject, _LEADING.sub(leading, _BRACKETED.sub(bracketed, text)))
    text = _NOT_GIVEN.sub(lambda found: " and ".join(map(_parameter, found[0].split(" and "))), text)
    return _GREEK.sub(lambda found: parameter_name(found[0]), text)


def _is_told(label: str, key: str, before: str) -> bool:
    """Whether the sentence has already named the setting well enough to find it."""
    said = before.rpartition(". ")[2].casefold()
    return any(name.casefold().removesuffix("s") in said for name in (label, key_words(key)))


def _descendants(parent: type[T]) -> Iterator[type[T]]:
    for child in parent.__subclasses__():
        yield child
        yield from _descendants(child)


def _labels(key: str, page: type[Settings] | None) -> set[str]:
    """A key of one word, such as "spot", is not looked for in other kinds: it is likelier to be the user's own."""
    if page and key in page.__struct_fields__:
        return {fields(page)[key].setting.label}
    return {
        fields(each)[key].setting.label
        for each in _descendants(Settings)
        if key in each.__struct_fields__ and ("_" in key or not issubclass(each, AnalysisSettings))
    }


def _parameters() -> set[str]:
    return {parameter.key for family in _descendants(Family) for parameter in family.parameters}


def _parameter(key: str) -> str:
    return parameter_name(key) if key in _parameters() else key
