"""Why a credit figure changed: exposure, PD, LGD or correlation."""

import math
from dataclasses import fields, replace
from itertools import combinations

import numpy as np

from core.analyses.credit.run import Run
from core.arrays import Array
from core.charts import Axis, Chart
from core.credit.book import Book
from core.data.roles import categories
from core.errors import InputError
from core.formatting import level, listed
from core.progress import Progress
from core.result import Column, Table
from core.validation.challenging import bars_from

CAUSES = {"Exposure": ("exposure",), "PD": ("pd", "one_year_pd", "years"), "LGD": ("lgd", "lgd_sd"), "Correlation": ()}
_COLUMNS = (
    Column("cause", "Cause", "text"),
    Column("expected_loss", "Expected loss", "amount"),
    Column("var", "VaR", "amount", error="var_se"),
    Column("var_se", "±", "amount", "At most this much simulation error."),
    Column("es", "ES", "amount", error="es_se"),
    Column("es_se", "±", "amount", "At most this much simulation error."),
)


def _names(run: Run) -> list[str] | None:
    if "name" not in run.setup.columns:
        return None
    codes, labels = categories(run.context.dataset(run.settings.data).table[run.setup.columns["name"]])
    names = [labels[code] for code in codes[run.book.position].tolist() if code >= 0]
    return names if len(set(names)) == len(run.book) else None


def _taken(book: Book, rows: Array) -> dict[str, Array]:
    return {f.name: value[rows] for f in fields(book) if isinstance(value := getattr(book, f.name), np.ndarray)}


def _completed(book: Book, other: Book, rows: Array, others: Array) -> Book:
    """`book` on the common list of loans. One that it lacks (row −1) is the other book's, with no exposure."""
    absent, own, lent = rows < 0, _taken(book, rows), _taken(other, others)
    if strangers := sorted({other.sectors[code] for code in lent["sector"][absent].tolist()} - set(book.sectors)):
        raise InputError(f"Only one of the books has {listed(strangers)}, so the other has no correlation for it.")
    codes = np.array([book.sectors.index(name) if name in book.sectors else 0 for name in other.sectors])
    fresh = len(book) + np.arange(len(rows))
    lent |= {
        "exposure": np.zeros(len(rows)),
        "sector": codes[lent["sector"]],
        "obligor": fresh,
        "rating": own["rating"],
    }
    merged = {key: np.where(absent, lent.get(key, values), values) for key, values in own.items()}
    return replace(book, **{**merged, "obligor": np.unique(merged["obligor"], return_inverse=True)[1]})  # type: ignore[arg-type]


def _aligned(first: Run, second: Run) -> tuple[Book, Book]:
    """By the loans' names where both books have distinct ones, and else row by row."""
    old, new = _names(first), _names(second)
    if old is None or new is None:
        if len(first.book) != len(second.book):
            raise InputError("The books differ in length, and have no column of distinct names to match loans by.")
        return first.book, second.book
    every = list(dict.fromkeys([*old, *new]))
    rows = [
        np.array([places.get(name, -1) for name in every])
        for places in ({n: i for i, n in enumerate(each)} for each in (old, new))
    ]
    return _completed(first.book, second.book, rows[0], rows[1]), _completed(second.book, first.book, rows[1], rows[0])


def attribute(first: Run, second: Run, progress: Progress) -> tuple[Table, Chart]:
    """Shapley values: each cause's effect, averaged over every order of making the changes, so that they add up.

    New and repaid loans count as exposure, the horizon as PD, and sectors, obligors and the copula as correlation.
    """
    books, subsets = (
        _aligned(first, second),
        [frozenset(each) for size in range(5) for each in combinations(CAUSES, size)],
    )
    figures, errors = {}, {}
    for changed, step in progress.each(subsets):
        run, frame = (second, books[1]) if "Correlation" in changed else (first, books[0])
        book = replace(
            frame, **{key: getattr(books[cause in changed], key) for cause, keys in CAUSES.items() for key in keys}
        )
        sampling = replace(second.sampling, tie=run.sampling.tie)
        risk = second.summary(book, run.main, sampling, (second.level,), step).risks[0]
        figures[changed], errors[changed] = (
            np.array([book.expected_loss, risk.var, risk.es]),
            np.array([risk.var_se, risk.es_se]),
        )
    effects = {
        cause: sum(
            (figures[rest | {cause}] - figures[rest]) / (4 * math.comb(3, len(rest)))
            for rest in subsets
            if cause not in rest
        )
        for cause in CAUSES
    }
    none, every = subsets[0], subsets[-1]
    noise = np.hypot(errors[none], errors[every])
    lines = [
        ("First", figures[none], errors[none]),
        *((c, e, noise * bool(np.any(e))) for c, e in effects.items()),
        ("Second", figures[every], errors[every]),
    ]
    keys = ("cause", "expected_loss", "var", "es", "var_se", "es_se")
    table = Table.from_rows(
        f"The change at {level(second.level)}",
        _COLUMNS,
        (dict(zip(keys, (n, *np.asarray(v), *e), strict=True)) for n, v, e in lines),
    )
    title = f"What moved the {level(second.level)} VaR"
    return table, bars_from(0.0, title, Axis("Change"), np.array(list(CAUSES)), table["var"][1:5])
