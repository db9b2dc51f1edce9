"""Why a credit figure changed: exposure, PD, LGD or correlation."""

import math
from dataclasses import fields, replace
from itertools import combinations

import numpy as np

from core.analyses.credit.evaluate import Run
from core.analyses.side_by_side.matching import by_figures, by_name
from core.base.arrays import Array
from core.base.charts import Axis, Chart
from core.base.errors import InputError
from core.base.formatting import level, listed
from core.base.progress import Progress
from core.base.result import Column, Table
from core.credit.book import Book
from core.credit.conditional.mixture import BY_LOAN
from core.data.roles import categories
from core.validation.challengers import bars_from

CAUSES = {"Exposure": ("exposure",), "PD": ("pd", "one_year_pd", "years"), "LGD": ("lgd", "lgd_sd"), "Correlation": ()}
_COLUMNS = (
    Column("cause", "Cause", "text", "The input that was changed from the first analysis to the second."),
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
    # Numbered by their first loans, the same obligors draw the same random numbers in both books.
    _, firsts, obligors = np.unique(merged["obligor"], return_index=True, return_inverse=True)
    return replace(book, **{**merged, "obligor": np.argsort(np.argsort(firsts))[obligors]})  # type: ignore[arg-type]


def _aligned(first: Run, second: Run) -> tuple[Book, Book]:
    old, new = _names(first), _names(second)
    rows = by_figures(first.book, second.book) if old is None or new is None else by_name(old, new)
    before, after = (replace(run.book, weights=None) for run in (first, second))
    return _completed(before, after, *rows), _completed(after, before, *rows[::-1])


def _reported(run: Run, at: float, progress: Progress) -> tuple[Array, Array]:
    """The expected loss, VaR and ES that the analysis itself gives, and the errors of the last two."""
    plan = replace(run.plan, levels=tuple(sorted({at, *run.levels})), effort=BY_LOAN)
    risk = run.summary(run.book, run.main, plan, progress).risks[plan.levels.index(at)]
    return np.array([run.book.expected_loss, risk.var, risk.es]), np.array([risk.var_se, risk.es_se])


def attribute(first: Run, second: Run, progress: Progress) -> tuple[Table, Chart]:
    """Shapley values: each cause's effect, averaged over every order of making the changes, so that they add up.

    New and repaid loans count as exposure, the horizon as PD, and sectors, obligors and the copula as correlation.
    The causes share their random numbers. The two analyses need not, and what that leaves over has a row of its own.
    """
    if any(run.settings.migrates or not run.main.is_copula for run in (first, second)):
        raise InputError("That is done for defaults only, under a copula.")
    books, subsets = (
        _aligned(first, second),
        [frozenset(each) for size in range(5) for each in combinations(CAUSES, size)],
    )
    figures, errors = {}, {}
    for changed, step in progress.part(0.0, 0.9).each(subsets):
        run, frame = (second, books[1]) if "Correlation" in changed else (first, books[0])
        book = replace(
            frame, **{key: getattr(books[cause in changed], key) for cause, keys in CAUSES.items() for key in keys}
        )
        plan = replace(second.plan, sampling=replace(second.sampling, tie=run.sampling.tie), effort=BY_LOAN)
        risk = second.summary(book, run.main, plan, step).risks[-1]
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
    start, end = (_reported(run, second.level, step) for run, step in progress.part(0.9, 1.0).each((first, second)))
    left = (end[0] - start[0] - figures[every] + figures[none]) * [0, 1, 1]
    lines = [
        ("First", *start),
        *((c, e, noise * bool(np.any(e))) for c, e in effects.items()),
        *([("Simulation error", left, noise)] if np.abs(left).max() > 1e-9 * np.abs(end[0]).max() else []),
        ("Second", *end),
    ]
    keys = ("cause", "expected_loss", "var", "es", "var_se", "es_se")
    table = Table.from_rows(
        f"The change at {level(second.level)}",
        _COLUMNS,
        (dict(zip(keys, (n, *np.asarray(v), *e), strict=True)) for n, v, e in lines),
    )
    title = f"What moved the {level(second.level)} VaR"
    return table, bars_from(0.0, title, Axis("Change"), np.array(list(CAUSES)), table["var"][1:5])
