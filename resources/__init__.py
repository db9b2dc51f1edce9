"""Files shipped with the program."""

import tomllib
from dataclasses import dataclass
from pathlib import Path

FOLDER = Path(__file__).parent
EXAMPLES = FOLDER / "examples"
TEMPLATES = FOLDER / "templates"
ICON = FOLDER / "icons" / "cotail.svg"
MANUAL = FOLDER.parent / "docs"
NOTICES = FOLDER / "third-party-notices.txt"
"""Only the standalone program has it: elsewhere each library is installed with its own licence."""


@dataclass(frozen=True)
class Example:
    path: Path
    title: str
    summary: str


def examples() -> list[Example]:
    """The first two lines of an example's description are its title and summary; its credits follow."""
    found = []
    for path in sorted(EXAMPLES.glob("*.toml")):
        title, summary, *_ = tomllib.loads(path.read_text(encoding="utf-8"))["description"].splitlines()
        found.append(Example(path, title, summary))
    return found
