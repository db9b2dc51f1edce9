"""What the window's search can find, and the order in which it is offered."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Hit:
    """`place` says where it lives. `aliases` are other words for it, such as a setting's key in a study file."""

    title: str
    place: str
    act: Callable[[], object]
    help: str = ""
    aliases: str = ""


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", text.casefold())


def ranked(hits: Iterable[Hit], query: str) -> list[Hit]:
    """Those in which each word of the query starts a word: the title counts most, and the help least.

    Hits that match equally well keep their order.
    """
    asked, scored = _words(query), []
    starts = [re.compile(rf"(?<![^\W_]){re.escape(word)}") for word in asked]
    for hit in hits:
        texts = [text.casefold() for text in (hit.title, f"{hit.aliases} {hit.place}", hit.help)]
        depths = [next((at for at, text in enumerate(texts) if start.search(text)), -1) for start in starts]
        if -1 not in depths:
            scored.append(((max(depths, default=0), sum(depths), bool(asked) and _words(hit.title) != asked), hit))
    return [hit for _, hit in sorted(scored, key=lambda pair: pair[0])]
