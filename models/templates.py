"""The templates of a task's files."""

import csv
import io
import re
from pathlib import Path

from core.base.atomic import replacing
from core.base.export import Marks
from models.tasks import Input
from resources import TEMPLATES

_FRACTION = re.compile(r"-?\d+\.\d+")


def template_of(wanted: Input) -> Path:
    return TEMPLATES / f"{wanted.key}.csv"


def save_template(wanted: Input, path: Path, marks: Marks) -> None:
    """With the marks that the user's spreadsheet expects."""
    text = io.StringIO()
    csv.writer(text, delimiter=marks.separator).writerows(
        [cell.replace(".", marks.decimal) if _FRACTION.fullmatch(cell) else cell for cell in cells]
        for cells in csv.reader(template_of(wanted).read_text(encoding="utf-8").splitlines())
    )
    with replacing(path) as file:
        file.write(text.getvalue().encode("utf-8-sig"))
