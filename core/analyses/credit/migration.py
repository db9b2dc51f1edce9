"""What migration adds to a result: each loan's value in each grade, and the split into default and downgrade."""

from typing import Any

import numpy as np

from core.analyses.credit.allocation import LOANS, SHARES
from core.analyses.credit.evaluate import EXPECTED_LOSS, LEVEL, Run, Section
from core.base.formatting import percent
from core.base.notices import info
from core.base.progress import Progress
from core.base.result import Column, Table
from core.credit.engine import Engine

DEFAULT = "D"
GRADE_VALUES = (
    *LOANS[:2],
    Column("grade", "Grade", "text", "The loan's rating at the horizon."),
    Column("probability", "Probability", "percent", "The chance that the loan ends in this grade.", decimals=3),
    Column("value", "Value", "amount", "The loan's value at the horizon, with the year's coupon."),
    Column("loss", "Loss", "amount", "The value with the grade unchanged, less this value."),
)
SOURCES = (
    Column("source", "Source", "text", "Downgrade is the change in value of the loans that survive, net of upgrades."),
    LEVEL,
    SHARES[4],
    Column("share", "Share", "percent", "This source's share of the capital.", 1),
    *SHARES[:4],
    EXPECTED_LOSS,
)


def section(run: Run, engine: Engine, progress: Progress) -> Section:
    book, steps = run.book, run.steps
    if book.values is None or book.transitions is None:
        return Section()
    source = (~steps.default).astype(np.int64)
    expected = np.bincount(source, steps.book.expected_losses, 2)
    rows: list[dict[str, Any]] = []
    for risk, found in zip(engine.risks, engine.by_group(source, 2, progress), strict=True):
        for at, name in enumerate(("default", "downgrade")):
            own = {key: values[at] for key, values in vars(found).items()} | {"expected_loss": expected[at]}
            capital, whole = own["var"] - expected[at], risk.var - expected.sum()
            rows.append(
                own
                | {
                    "source": name,
                    "level": risk.level,
                    "capital": capital,
                    "share": capital / whole if whole > 0 else None,
                }
            )
    grades = (*book.transitions.grades, DEFAULT)
    value = np.column_stack([book.values, 1.0 - book.lgd]) * book.exposure[:, None]
    values = {
        "row": np.repeat(run.table.row_numbers[book.position], len(grades)),
        "name": np.repeat(run.names, len(grades)),
        "grade": np.tile(grades, len(book)),
        "probability": np.column_stack([(1.0 - book.pd[:, None]) * book.surviving, book.pd]).ravel(),
        "value": value.ravel(),
        "loss": ((book.unchanged * book.exposure)[:, None] - value).ravel(),
    }
    heads = [
        Column(f"to_{at + 1}", name, "percent", "The chance of being in this grade a year later.", decimals=2)
        for at, name in enumerate(grades)
    ]
    matrix = {head.key: own for head, own in zip(heads, book.transitions.probabilities.T, strict=True)}
    tables = {
        "sources": Table.from_rows(f"Capital by source, {run.title}", SOURCES, rows),
        "transitions": Table.of(
            "Transition matrix in use",
            (Column("grade", "From", "text", "The rating at the start of the year."), *heads),
            matrix | {"grade": grades[:-1]},
        ),
        "grade_values": Table.of("Value of each loan in each grade", GRADE_VALUES, values, owned=True),
    }
    share = rows[-1]["share"]
    said = (
        [info("downgrade_share", f"Downgrades make up {percent(share)} of the capital, and defaults the rest.")]
        if share
        else []
    )
    return Section(tables, notices=tuple(said))
