"""Who causes the risk: Euler contributions by sector, rating and loan."""

from dataclasses import asdict

import numpy as np

from core.analyses.credit.evaluate import EXPECTED_LOSS, LEVEL, MODEL, Run, Section, with_its_error
from core.analyses.credit.outcomes import Outcomes
from core.base.arrays import Array
from core.base.charts import Axis, Chart, Heat
from core.base.formatting import level
from core.base.notices import info
from core.base.progress import Progress
from core.base.result import Column, Table
from core.credit.models.base import MODELS
from core.numerics.arithmetic import quiet
from core.numerics.sorting import stable_order
from core.risk.contributions import Contributions

SECTOR, RATING = Column("sector", "Sector", "text"), Column("rating", "Rating", "text")
EXPOSURE = Column("exposure", "Exposure", "amount")
SHARES = (
    *with_its_error(
        "var", "VaR", "The Euler contribution to VaR: the mean loss of this part when the book loses its VaR."
    ),
    *with_its_error("es", "ES", "The Euler contribution to ES."),
    Column("capital", "Capital", "amount", "The contribution to VaR less the expected loss.", error="var_se"),
)
DERIVATIVE = "How much the VaR grows with one more unit of this exposure."
LOANS = (
    Column("row", "Row", "count", "The loan's row in its file."),
    Column("name", "Name", "text", "The name of the loan in its file."),
    RATING,
    SECTOR,
    EXPOSURE,
    *SHARES[:4],
    Column("derivative", "Marginal VaR", help=DERIVATIVE, decimals=4, error="derivative_se"),
    Column("derivative_se", "±", decimals=4),
    Column("pd", "PD", "percent", "The probability of default by the horizon, or by maturity if that comes first.", 3),
    EXPECTED_LOSS,
    SHARES[4],
)


def section(run: Run, outcomes: Outcomes, progress: Progress) -> Section:
    book = run.book
    names = {"rating": np.array(book.ratings), "sector": np.array(book.sectors)}
    rating, sector = np.indices((len(book.ratings), len(book.sectors)))
    sums = {
        "loans": book.by_cell(),
        "exposure": book.by_cell(book.exposure),
        "expected_loss": book.by_cell(book.expected_losses),
    }
    cells = {"rating": names["rating"][rating].ravel(), "sector": names["sector"][sector].ravel()}
    groups = {
        "sectors": ((SECTOR,), {"sector": names["sector"]} | {key: each.sum(axis=0) for key, each in sums.items()}),
        "ratings": ((RATING,), {"rating": names["rating"]} | {key: each.sum(axis=1) for key, each in sums.items()}),
        "cells": ((RATING, SECTOR), cells | {key: each.ravel() for key, each in sums.items()}),
    }
    tables = {key: _by_group(run, outcomes, key, *group) for key, group in groups.items()}
    part = run.settings.main_part
    if part not in outcomes:
        return Section(tables)
    allocation = outcomes[part][1].allocation
    assert allocation.loans is not None
    charts = {
        f"heat:{key}": _heat_map(run, name, getattr(allocation.cells[-1], key), sums["loans"])
        for key, name in (("var", "VaR"), ("es", "ES"))
    }
    unseen = int(((allocation.loans.var == 0) & (book.amount * book.pd > 0)).sum())
    unseen *= bool(np.isfinite(outcomes[part][1].effective))
    text = f"{unseen:,} loans never default near the VaR, so their contributions read 0. More scenarios may help."
    notices = (
        (info("zero_contributions", text),)
        if unseen > 0.2 * len(book) and not run.main.is_bound and len(book) > 50
        else ()
    )
    return Section(tables | {"loans": _loans(run, allocation.loans, progress)}, charts, notices)


def _by_group(run: Run, outcomes: Outcomes, key: str, heads: tuple[Column, ...], known: dict[str, Array]) -> Table:
    held = known["loans"] > 0
    pieces = []
    for part, (_, outcome) in outcomes.items():
        for at, found in zip(run.levels, getattr(outcome.allocation, key), strict=True):
            values = {**known, **asdict(found), "capital": found.var - known["expected_loss"]}
            values |= {"model": part.label, "title": MODELS.title(part), "level": at}
            pieces.append({name: np.broadcast_to(each, held.shape)[held] for name, each in values.items()})
    columns = (*MODEL, LEVEL, *heads, *SHARES, EXPECTED_LOSS, EXPOSURE, Column("loans", "Loans", "count"))
    title = f"Contributions by {' and '.join(head.key for head in heads)}"
    return Table.of(title, columns, {c.key: np.concatenate([piece[c.key] for piece in pieces]) for c in columns})


def _heat_map(run: Run, name: str, contributions: Array, loans: Array) -> Chart:
    book, rows, columns = run.book, loans.any(axis=1), loans.any(axis=0)
    with quiet():
        shares = np.where(loans > 0, 100.0 * contributions.reshape(loans.shape) / contributions.sum(), np.nan)
    down, across = (
        tuple(np.array(names)[kept].tolist()) for names, kept in ((book.ratings, rows), (book.sectors, columns))
    )
    shares = shares[rows][:, columns]
    # Many or long names fit only down the side.
    if len(across) * max(map(len, across)) > max(len(down) * max(map(len, down)), 24):
        down, across, shares = across, down, shares.T
    layer = Heat(shares, (-0.5, len(across) - 0.5, -0.5, len(down) - 0.5), name=f"% of {name}")
    return Chart(
        f"% of {level(run.level)} {name}, {run.title}", Axis(categories=across), Axis(categories=down), (layer,)
    )


def _loans(run: Run, found: Contributions, progress: Progress) -> Table:
    """The largest contribution to ES first: that is the steadier of the two."""
    book, table = run.book, run.context.dataset(run.settings.data).table
    order = stable_order(-np.nan_to_num(found.es), progress)
    expected = book.expected_losses
    per_unit = np.divide(1.0, book.exposure, out=np.full(len(book), np.nan), where=book.exposure > 0)
    numbers = {
        **vars(found),
        "row": table.row_numbers[book.position],
        "exposure": book.exposure,
        "pd": book.pd,
        "expected_loss": expected,
        "capital": found.var - expected,
        "derivative": found.var * per_unit,
        "derivative_se": found.var_se * per_unit,
    }
    values = {key: numbers[key][order] for key, _ in progress.each(list(numbers))}
    values["name"] = run.names[order]
    progress.check()
    values |= {
        "rating": np.array(book.ratings)[book.rating[order]],
        "sector": np.array(book.sectors)[book.sector[order]],
    }
    progress.check()
    return Table.of(f"Contributions to the {level(run.level)} risk by loan, {run.title}", LOANS, values, owned=True)
