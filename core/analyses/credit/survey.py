"""What the editors of the window need to know of the data before any run, even while the book is refused."""

from contextlib import suppress
from dataclasses import dataclass

from core.analyses.credit.estimates import load_counts
from core.analyses.credit.fit import load_book
from core.analyses.credit.settings import CreditSettings
from core.base.arrays import Array
from core.base.errors import InputError
from core.base.notices import Notice, refusal_notice
from core.credit.basel import basel_matrix
from core.credit.columns import proposed_columns
from core.credit.ratings import in_grade_order, plain_grade
from core.credit.reading import MOST_RATINGS
from core.credit.sectors import MOST_SECTORS
from core.credit.tape import MOST_CURRENCIES
from core.data.roles import categories
from core.study.context import Context


@dataclass(frozen=True, eq=False)
class BookSummary:
    """`ratings` are those that the data holds, `groups` those of the default counts, and `basel` the Basel preset.

    `grades` are those that a deal may have.
    """

    sectors: tuple[str, ...] = ()
    ratings: tuple[str, ...] = ()
    groups: tuple[str, ...] = ()
    basel: Array | None = None
    refusal: Notice | None = None
    has_table: bool = False
    currencies: tuple[str, ...] = ()
    grades: tuple[str, ...] = ()


def survey(settings: CreditSettings, context: Context) -> BookSummary:
    groups: tuple[str, ...] = ()
    with suppress(InputError):  # the run says what is wrong with them
        groups = load_counts(settings.default_counts, context)[0].groups
    has_table = False
    with suppress(InputError):
        has_table = bool(context.dataset(settings.data).table.columns)
    ratings = _labels(settings, context, "rating", MOST_RATINGS)
    currencies = _labels(settings, context, "currency", MOST_CURRENCIES)
    try:
        book, _, market, _ = load_book(settings, context)
    except InputError as error:
        refusal = refusal_notice(error)
        sectors = settings.sectors or _labels(settings, context, "sector", MOST_SECTORS)
        return BookSummary(sectors, ratings, groups, None, refusal, has_table, currencies)
    basel, grades = basel_matrix(book, settings.asset_class), tuple(market.starts) if market else settings.scale.names
    return BookSummary(book.sectors, ratings, groups, basel, None, has_table, currencies, grades)


def _labels(settings: CreditSettings, context: Context, role: str, most: int) -> tuple[str, ...]:
    with suppress(InputError):
        dataset = context.dataset(settings.data)
        if name := (settings.columns or proposed_columns(dataset)).get(role):
            labels = categories(dataset.table[name])[1]
            if role == "rating":
                labels = tuple(dict.fromkeys(plain_grade(label, settings.scale.names) for label in labels))
            return tuple(in_grade_order(labels)) if len(labels) <= most else ()
    return ()
