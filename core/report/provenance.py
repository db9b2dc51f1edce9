"""Where the figures came from: data, settings and versions."""

import platform
from collections.abc import Iterator
from importlib import import_module
from pathlib import PurePath

import numpy as np

from core import VERSION
from core.data.table import date_text
from core.describing import setting_rows
from core.errors import InputError
from core.notices import Notice
from core.report.blocks import Block, Heading
from core.result import Table, text_table
from core.study.study import Data


def data_blocks(data: Data) -> Iterator[Block]:
    dataset = data.dataset
    yield Heading(data.name)
    rows: list[tuple[str, ...]] = []
    for file in dataset.files:
        rows.append(
            ("File", f"{PurePath(file.source.file).name or 'pasted or from a script'}, {len(file.table):,} rows")
        )
        if read := setting_rows(file.source, skip=("file",)):
            rows.append(("Read as", "; ".join(": ".join(row) for row in read)))
    try:
        table, notices = dataset.table, dataset.notices
    except InputError as error:
        notices = (Notice("error", str(error)),)
    else:
        dates = np.empty(0) if table.dates is None else table.dates[~np.isnat(table.dates)]
        span = f", from {date_text(dates.min())} to {date_text(dates.max())}" if dates.size else ""
        rows.append(("Used", f"{len(table):,} rows{span}"))
    yield text_table(
        "", ("Item", "Value"), [*rows, *setting_rows(dataset.recipe), ("Fingerprint", dataset.fingerprint)]
    )
    yield from notices


def versions() -> Table:
    libraries = [(name, import_module(name.lower()).__version__) for name in ("NumPy", "SciPy", "pandas", "Numba")]
    rows = [("Cotail", VERSION), ("Python", platform.python_version()), *libraries, ("System", platform.system())]
    return text_table("", ("Program", "Version"), list(rows))
