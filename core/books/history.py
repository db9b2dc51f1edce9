"""The factors' past up to the valuation date: proxies, and prices that are missing, stale or short."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError, unknown
from core.base.formatting import counted, listed
from core.base.notices import Notice, Remedy, info, warning
from core.books.matching import Matched, Variables
from core.books.rows import Findings
from core.books.settings import BookSettings
from core.data.calendar import LONG_GAP
from core.data.checks import STALE_RUN, STALE_SHARE
from core.data.dataset import Dataset, Recipe
from core.data.source import Loaded, Source
from core.data.table import DataColumn, DataTable, date_text

_LONGEST_HOLIDAY = 7
_COMPARED_ROWS, _LEAST_CORRELATION = 500, 0.3


def as_dataset(table: DataTable, recipe: Recipe) -> Dataset:
    """A prepared table under those settings of its recipe that are not yet applied to it."""
    names = table.names("number")
    transforms, shifts = {name: recipe.transform_of(name) for name in names}, {n: recipe.shift_of(n) for n in names}
    own = Recipe(transforms, sampling=recipe.sampling, percent=recipe.percent, shift=shifts if recipe.shift else {})
    return Dataset((Loaded(Source(), table),), own)


def factor_table(dataset: Dataset, factors: Sequence[str], variables: Variables, findings: Findings) -> DataTable:
    """Their columns up to the valuation date, with gaps filled by the proxies, on the rows where any has a value."""
    table, settings = dataset.table, findings.settings
    kept = np.ones(len(table), bool)
    if settings.as_of and table.dates is None:
        raise InputError("The market data has no dates, so it cannot have a valuation date (as_of).")
    if settings.as_of and table.dates is not None:
        kept = table.dates < np.datetime64(settings.as_of) + 1
    proxies = {variables.find(name): proxy for name, proxy in settings.proxies.items()}
    columns = [table[name].take(kept) for name in factors]
    for place, column in enumerate(columns):
        if proxy := proxies.get(column.name):
            if not variables.find(proxy):
                raise unknown("proxy", proxy, variables.names)
            transforms = {dataset.recipe.transform_of(name).replace("log", "simple") for name in (column.name, proxy)}
            if len(transforms) > 1:
                raise InputError(f"{proxy} cannot be the proxy of {column.name}: their transforms differ.")
            columns[place] = _filled(column, table[proxy].take(kept), transforms.pop(), findings)
    dating = [column.take(kept) for column in table.columns if column.values is table.dates]
    own = DataTable((*dating, *columns), table.row_numbers[kept])
    return own.take(~np.all([column.missing for column in columns], axis=0))


def _filled(column: DataColumn, proxy: DataColumn, transform: str, findings: Findings) -> DataColumn:
    """A gap follows the proxy from the last value before it. Before the first value, it follows it backwards."""
    both, gaps = np.flatnonzero(~column.missing & ~proxy.missing), np.flatnonzero(column.missing & ~proxy.missing)
    if not len(both):
        raise InputError(f"{column.name} and its proxy {proxy.name} have no date in common.")
    anchors = both[np.maximum(np.searchsorted(both, gaps) - 1, 0)]
    x, p = column.values.copy(), proxy.values
    if transform == "none":
        x[gaps] = p[gaps]
    else:
        x[gaps] = x[anchors] + p[gaps] - p[anchors] if transform == "difference" else x[anchors] * p[gaps] / p[anchors]
    if len(gaps):
        last = " Its price on the valuation date is estimated so too." * bool(gaps[-1] > both[-1])
        text = f"{column.name} moves like its proxy {proxy.name} on {counted(len(gaps), 'row')} with no value.{last}"
        findings.notices.append((warning if last else info)("proxy", text))
    return replace(column, values=x)


def proxy_offer(
    names: Sequence[str], wanted_on: np.datetime64, dataset: Dataset, settings: BookSettings
) -> tuple[Remedy, ...]:
    """For each of `names`, the variable with a value on that date whose moves have been most like its own."""
    table, recipe, found = dataset.table, dataset.recipe, dict[str, str]()
    assert table.dates is not None
    row = min(int(np.searchsorted(table.dates, wanted_on)), len(table) - 1)
    living = [name for name in table.names("number") if not table[name].missing[row] and name not in names]
    for name in names[:20]:
        transform = recipe.transform_of(name)
        others = [other for other in living if recipe.transform_of(other) == transform]
        rows = np.flatnonzero(~table[name].missing)[-_COMPARED_ROWS:]
        if others and len(rows) > 20:
            x = np.array([table[each].values[rows] for each in (name, *others)])
            with np.errstate(all="ignore"):
                moves = np.nan_to_num(
                    x if transform == "none" else np.diff(x if transform == "difference" else np.log(x))
                )
                moves -= moves.mean(axis=1, keepdims=True)
                lengths = np.linalg.norm(moves, axis=1)
                alike = np.nan_to_num(moves[1:] @ moves[0] / (lengths[1:] * lengths[0]))
            found |= {name: others[int(alike.argmax())]} if alike.max() > _LEAST_CORRELATION else {}
    label = "Let " + listed([f"{proxy} stand in for {name}" for name, proxy in found.items()], 2)
    return (settings.remedy(label, "proxies", found),) if found else ()


def _on(date: np.datetime64) -> Remedy:
    day = str(date.astype("datetime64[D]"))
    return Remedy(f"Value on {day}", {"as_of": day}, "book")


def date_notices(table: DataTable, matched: Matched, dataset: Dataset, settings: BookSettings) -> Iterator[Notice]:
    """Where the valuation date is not the one asked for, or a price on it has stopped moving."""
    names, dates = table.names("number"), table.dates
    complete = np.flatnonzero(~np.any([table[name].missing for name in names], axis=0))
    if dates is None or len(complete) < 2 or np.isnat(dates).any():
        return
    used, day = dates[complete[-1]], date_text(dates[complete[-1]])
    if lacking := [name for name in names if table[name].missing[-1]]:
        yield warning(
            "missing_price",
            f"There is no value of {listed(lacking, 3)} on {date_text(dates[-1])}, for "
            f"{matched.rows.cite(matched.needing(lacking))}. So the whole book is valued on {day}.",
            _on(used), *proxy_offer(lacking, dates[-1], dataset, settings),
        )  # fmt: skip
    elif settings.as_of and settings.as_of > used.astype("datetime64[D]"):
        step = np.median(np.diff(dates[complete])) / np.timedelta64(1, "D")
        missed = np.busday_count(used.astype("datetime64[D]") + 1, np.datetime64(settings.as_of) + 1)
        text = f"The market data has no row for {settings.as_of}, so the book is valued on {day}."
        late = missed > (0 if step < LONG_GAP else step)
        yield (warning if late else info)("earlier_date", text, _on(used))
    still = {}
    for name in names:
        steps = np.diff(table[name].values[complete[-_COMPARED_ROWS:]]) != 0
        run = len(steps) - 1 - int(np.flatnonzero(steps).max(initial=-1))
        if run >= STALE_RUN and steps[:-run].sum() > (1 - STALE_SHARE) * (len(steps) - run):
            still[name] = dates[complete[-1 - run]]
    if still:
        since = min(still.values())
        yield warning(
            "stale_price",
            f"{listed(list(still), 3)} last moved on {date_text(since)}, so the value of "
            f"{matched.rows.cite(matched.needing(list(still)))} may be stale. Correct it, or value earlier.",
            _on(since),
        )


def late_starters(table: DataTable) -> tuple[list[str], Array]:
    """The factors whose history starts last, if another's is clearly longer; and the dates that they cost."""
    names = table.names("number")
    starts = np.array([int(table[name].missing.argmin()) for name in names])
    if table.dates is None or not len(starts):
        return [], np.empty(0)
    late = starts > starts.max() - 20
    if late.all():
        return [], np.empty(0)
    return [name for name, is_late in zip(names, late, strict=True) if is_late], table.dates[
        starts[~late].max() : starts.max()
    ]


def gaps(table: DataTable) -> Iterator[tuple[list[str], np.datetime64, np.datetime64]]:
    """The spells within the book's history in which some factors have no value for over a week, with their dates."""
    names = table.names("number")
    missing = np.array([table[name].missing for name in names])
    complete = np.flatnonzero(~missing.any(axis=0))
    for at in np.flatnonzero(np.diff(complete) > _LONGEST_HOLIDAY + 1).tolist() if table.dates is not None else ():
        rows = slice(complete[at] + 1, complete[at + 1])
        lacking = missing[:, rows].mean(axis=1)
        assert table.dates is not None
        yield (
            [names[each] for each in np.flatnonzero(lacking == lacking.max())],
            table.dates[rows][0],
            table.dates[rows][-1],
        )
