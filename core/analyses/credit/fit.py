"""The book and its sector matrix: all that does not depend on the copula."""

import uuid
from dataclasses import dataclass, field, replace

import numpy as np

from core.analyses.credit.estimates import Estimated, estimate_matrix
from core.analyses.credit.settings import BASEL, ESTIMATED, CreditSettings
from core.base.arrays import Array
from core.base.errors import InputError, located
from core.base.notices import Notice, Refusal, Remedy, info
from core.credit.basel import basel_matrix
from core.credit.book import Book
from core.credit.columns import ROLES, proposed_columns
from core.credit.grade_tables import read_curves, read_transitions
from core.credit.migration import Market
from core.credit.reading import read_book
from core.credit.rows import Layout
from core.credit.sectors import nearest_sector_matrix, sector_fault
from core.numerics.correlation import repair_text
from core.study.context import Context


@dataclass(frozen=True, eq=False)
class Setup:
    """`key` tells it from every other, for what is remembered of it."""

    book: Book
    columns: dict[str, str]
    market: Market | None
    correlation: Array
    estimated: Estimated | None
    notices: tuple[Notice, ...]
    key: str = field(default_factory=lambda: uuid.uuid4().hex)


def load_market(settings: CreditSettings, context: Context) -> tuple[Market | None, list[Notice]]:
    if not settings.migrates:
        return None, []
    if settings.transitions is None or settings.forward_curves is None:
        raise InputError(
            "Migration needs a transition matrix (transitions) and curves or spreads by grade (forward_curves). "
            "Import each as a dataset with the grade in its first column, and choose it here."
        )
    with located(f"The transition matrix {settings.transitions}"):
        transitions, notices = read_transitions(context.dataset(settings.transitions), settings.row_repair)
    name = settings.forward_curves
    with located(f"The curves {name}"):
        curves, more = read_curves(
            context.dataset(name), name, transitions.grades, settings.risk_free, settings.curve_of, settings.units
        )
    return Market(transitions, curves, settings.grade_of, settings.recovery_floor), notices + more


def load_book(settings: CreditSettings, context: Context) -> tuple[Book, dict[str, str], Market | None, list[Notice]]:
    """The book, the columns that it came from, what values it in migration, and the notices about them."""
    if settings.data is None:
        raise InputError(
            "Import a loan book and choose it as the data, or build one from a table of ratings and sectors."
        )
    dataset = context.dataset(settings.data)
    columns = settings.columns or proposed_columns(dataset)
    market, of_market = load_market(settings, context)
    rates = (
        {settings.currency: 1.0, **settings.fx_rates} if settings.fx_rates and settings.currency else settings.fx_rates
    )
    if rates.get(settings.currency, 1.0) != 1:
        raise InputError(f"fx_rates: {settings.currency} is the reporting currency, so its rate must be 1.")
    layout = Layout(
        columns, settings.units, settings.mends, settings.scale, settings.sectors, settings.horizon, settings.lgd, None,
        settings.reporting_date, settings.ccf, rates, settings.roll_over, settings.weights,
    )  # fmt: skip
    # The matrix only shapes a remedy, so a new one need not read a million rows again.
    with_matrix = replace(layout, correlation=settings.correlation)
    book, notices = context.remember(
        ("loan book", dataset.fingerprint, dataset.table.row_numbers, layout, market),
        lambda: read_book(dataset.table, with_matrix, context.progress, market),
    )
    notices = [*of_market, *notices]
    if "currency" in settings.columns and any(each.key == "several_currencies" for each in notices):
        others = {role: name for role, name in columns.items() if role != "currency"}
        raise Refusal(
            f"{columns['currency']} holds several currencies, which cannot be added up as they are. "
            "Give the rates under Exchange rates (fx_rates).",
            Remedy("The amounts are converted already", {"columns": others}),
        )
    if not settings.columns:
        said = ", ".join(f"{name} as {ROLES[role].label}" for role, name in columns.items())
        notices = [*notices, info("proposed_columns", f"No columns are set, so their names decide: {said}.")]
    return book, columns, market, notices


def set_up(settings: CreditSettings, context: Context) -> Setup:
    book, columns, market, notices = load_book(settings, context)
    if settings.correlation == ESTIMATED:
        estimated = estimate_matrix(settings, book, context)
        return Setup(book, columns, market, estimated.matrix, estimated, (*notices, *estimated.notices))
    if settings.correlation == BASEL:
        return Setup(book, columns, market, basel_matrix(book, settings.asset_class), None, tuple(notices))
    matrix = np.array(np.broadcast_to(np.array(settings.correlation, dtype=float), (len(book.sectors),) * 2))
    if fault := sector_fault(matrix, book.sectors):
        repair = nearest_sector_matrix(matrix, context.progress)
        changes = {"correlation": repair.tolist(), "repaired_from": matrix.tolist()}
        text = f"{fault} The nearest valid matrix moves no entry by more than {np.abs(repair - matrix).max():.4f}."
        raise Refusal(text, Remedy("Use the nearest valid matrix", changes))
    if settings.repaired_from is not None:
        notices = [
            *notices,
            info("repaired_matrix", f"The sector correlations are {repair_text(matrix, settings.repaired_from)}"),
        ]
    return Setup(book, columns, market, (matrix + matrix.T) / 2.0, None, tuple(notices))
