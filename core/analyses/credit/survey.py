"""What the editors of the window need to know of the data before any run, even while the book is refused."""

from contextlib import suppress
from dataclasses import dataclass

from core.analyses.base import Context
from core.analyses.credit.estimates import load_counts
from core.analyses.credit.settings import CreditSettings
from core.analyses.credit.setup import load_book
from core.arrays import Array
from core.credit.basel import basel_matrix
from core.credit.columns import proposed_columns
from core.credit.ratings import in_grade_order
from core.credit.reading import MOST_RATINGS
from core.credit.sectors import MOST_SECTORS
from core.data.roles import categories
from core.errors import InputError
from core.notices import Notice, Refusal


@dataclass(frozen=True, eq=False)
class Survey:
    """`ratings` are those that the data holds, `groups` those of the default counts, and `basel` the Basel preset."""

    sectors: tuple[str, ...] = ()
    ratings: tuple[str, ...] = ()
    groups: tuple[str, ...] = ()
    basel: Array | None = None
    refusal: Notice | None = None
    has_table: bool = False


def survey(settings: CreditSettings, context: Context) -> Survey:
    groups: tuple[str, ...] = ()
    with suppress(InputError):  # the run says what is wrong with them
        groups = load_counts(settings.default_counts, context)[0].groups
    has_table = False
    with suppress(InputError):
        has_table = bool(context.dataset(settings.data).table.columns)
    ratings = _labels(settings, context, "rating", MOST_RATINGS)
    try:
        book, _, _ = load_book(settings, context)
    except InputError as error:
        refusal = Notice("error", str(error), error.remedies if isinstance(error, Refusal) else ())
        sectors = settings.sectors or _labels(settings, context, "sector", MOST_SECTORS)
        return Survey(sectors, ratings, groups, None, refusal, has_table)
    return Survey(book.sectors, ratings, groups, basel_matrix(book, settings.asset_class), None, has_table)


def _labels(settings: CreditSettings, context: Context, role: str, most: int) -> tuple[str, ...]:
    with suppress(InputError):
        dataset = context.dataset(settings.data)
        if name := (settings.columns or proposed_columns(dataset)).get(role):
            labels = categories(dataset.table[name])[1]
            return tuple(in_grade_order(labels)) if len(labels) <= most else ()
    return ()
