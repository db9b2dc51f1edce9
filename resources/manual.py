"""The manual's pages, which ship with the program as the Markdown files of docs/."""

import posixpath
import re
from dataclasses import dataclass
from functools import cache

from resources import MANUAL

# In reading order.
PAGES = (
    "tour.md", "window.md", "data.md", "copulas.md", "dependence.md", "models.md", "explorer.md", "books.md",
    "market.md", "stress.md", "scenarios.md", "tails.md", "credit.md", "migration.md", "lending.md", "operational.md",
    "firm.md", "quarter.md", "derivatives.md", "validation.md", "glossary.md", "left-out.md", "performance.md",
    "study-format.md", "installing.md", "architecture.md",
)  # fmt: skip
# The contents do not list the reference pages. They are reached from study-format.md, and by searching.
EVERY_PAGE = (*PAGES, *sorted(f"reference/{path.name}" for path in MANUAL.glob("reference/*.md")))


@dataclass(frozen=True)
class Section:
    page: str
    heading: str
    text: str

    @property
    def address(self) -> str:
        return f"{self.page}#{anchor(self.heading)}"


def anchor(heading: str) -> str:
    """As a code host makes them, so that one link serves there and in the window."""
    return re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")


def linked_page(page: str, link: str) -> str:
    """The page that a relative path leads to from `page`. An empty one stays there."""
    return posixpath.normpath(posixpath.join(posixpath.dirname(page), link)) if link else page


def text_of(page: str) -> str:
    return (MANUAL / page).read_text(encoding="utf-8")


@cache
def sections(page: str) -> tuple[Section, ...]:
    """The first one's heading is the page's title."""
    found: list[tuple[str, list[str]]] = []
    in_code = False
    for line in text_of(page).splitlines():
        in_code ^= line.startswith("```")
        if not in_code and line.startswith("#"):
            found.append((line.lstrip("# ").replace("`", ""), []))
        # What is not shown as text is not searched: a picture's description, a link's target.
        found[-1][1].append(re.sub(r"!\[[^]]*\]|(?<=\])\([^)]*\)", "", line))
    return tuple(Section(page, heading, "\n".join(lines)) for heading, lines in found)


def glossary() -> tuple[Section, ...]:
    return sections("glossary.md")[1:]


def search(query: str) -> list[Section]:
    """The sections that hold every word; those with a word in their heading come first."""
    words = query.casefold().split()
    hits = [
        each for page in EVERY_PAGE for each in sections(page) if all(word in each.text.casefold() for word in words)
    ]
    return sorted(hits, key=lambda each: not any(word in each.heading.casefold() for word in words))
