"""The book and its sector matrix: all that does not depend on the copula."""

from dataclasses import dataclass, replace

import numpy as np

from core.analyses.base import Context
from core.analyses.credit.estimates import Estimated, estimate_matrix
from core.analyses.credit.settings import BASEL, ESTIMATED, CreditSettings
from core.arrays import Array
from core.correlation import repair_text
from core.credit.basel import basel_matrix
from core.credit.book import Book
from core.credit.columns import ROLES, proposed_columns
from core.credit.reading import Layout, read_book
from core.credit.sectors import nearest_sector_matrix, sector_fault
from core.errors import InputError
from core.notices import Notice, Refusal, Remedy, info


@dataclass(frozen=True, eq=False)
class Setup:
    book: Book
    columns: dict[str, str]
    correlation: Array
    estimated: Estimated | None
    notices: tuple[Notice, ...]


def load_book(settings: CreditSettings, context: Context) -> tuple[Book, dict[str, str], list[Notice]]:
    """The book, the columns that it came from, and the doubts about it."""
    if settings.data is None:
        raise InputError(
            "Import a loan book and choose it as the data, or build one from a table of ratings and sectors."
        )
    dataset = context.dataset(settings.data)
    columns = settings.columns or proposed_columns(dataset)
    layout = Layout(
        columns, settings.units, settings.mends, settings.scale, settings.sectors, settings.horizon, settings.lgd
    )
    # The matrix only shapes a remedy, so a new one need not read a million rows again.
    with_matrix = replace(layout, correlation=settings.correlation)
    book, notices = context.remember(
        ("loan book", dataset.fingerprint, dataset.table.row_numbers, layout),
        lambda: read_book(dataset.table, with_matrix, context.progress),
    )
    if not settings.columns:
        said = ", ".join(f"{name} as {ROLES[role].label}" for role, name in columns.items())
        notices = [*notices, info(f"No columns are set, so their names decide: {said}.")]
    return book, columns, notices


def set_up(settings: CreditSettings, context: Context) -> Setup:
    book, columns, notices = load_book(settings, context)
    if settings.correlation == ESTIMATED:
        estimated = estimate_matrix(settings, book, context)
        return Setup(book, columns, estimated.matrix, estimated, (*notices, *estimated.notices))
    if settings.correlation == BASEL:
        return Setup(book, columns, basel_matrix(book, settings.asset_class), None, tuple(notices))
    matrix = np.array(np.broadcast_to(np.array(settings.correlation, dtype=float), (len(book.sectors),) * 2))
    if fault := sector_fault(matrix, book.sectors):
        repair = nearest_sector_matrix(matrix, context.progress)
        changes = {"correlation": repair.tolist(), "repaired_from": matrix.tolist()}
        text = f"{fault} The nearest valid matrix moves no entry by more than {np.abs(repair - matrix).max():.4f}."
        raise Refusal(text, Remedy("Use the nearest valid matrix", changes))
    if settings.repaired_from is not None:
        notices = [*notices, info(f"The sector correlations are {repair_text(matrix, settings.repaired_from)}")]
    return Setup(book, columns, (matrix + matrix.T) / 2.0, None, tuple(notices))
