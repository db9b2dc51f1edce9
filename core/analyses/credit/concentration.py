"""How concentrated the book is, and what that costs."""

from contextlib import suppress

import numpy as np

from core.analyses.credit.allocation import EXPOSURE, SECTOR
from core.analyses.credit.evaluate import EXPECTED_LOSS, Run, Section, texts, with_its_error
from core.analyses.credit.groups import FIGURES, figures
from core.base.arrays import Array
from core.base.charts import Axis, Chart, Line
from core.base.formatting import level
from core.base.progress import Progress
from core.base.result import Column, Table
from core.credit.basel import granularity_adjustment
from core.credit.conditional.granular import granular_vars
from core.credit.conditional.split import Unserved
from core.credit.engine import Engine
from core.numerics.arithmetic import quiet

WHOLE_BOOK = "Whole book"
CONCENTRATION = (
    SECTOR,
    Column("loans", "Loans", "count"),
    Column("obligors", "Obligors", "count"),
    Column(
        "effective_obligors",
        "Effective obligors",
        help="The number of equal obligors that would be as concentrated: 1 over the Herfindahl index of exposure.",
        decimals=1,
    ),
    EXPOSURE,
    Column("share", "Share", "percent", "This row's share of the book's exposure.", 1),
    Column("largest", "Largest obligor", "percent", "The largest obligor's share of this row's exposure.", 1),
    Column("top_ten", "Top ten", "percent", "The ten largest obligors' share of this row's exposure.", 1),
    Column("pd", "PD", "percent", "The probability of default by the horizon or maturity, weighted by exposure.", 2),
    EXPECTED_LOSS,
    Column("correlation", "Correlation", help="The asset correlation within the sector.", decimals=4),
)
_LARGEST = 25
OBLIGORS = (
    Column("name", "Obligor", "text"),
    SECTOR,
    FIGURES[-1],
    EXPOSURE,
    Column("share", "Share of exposure", "percent", "The obligor's share of the book's exposure.", decimals=2),
    FIGURES[-2],
    Column("capital_share", "Share of capital", "percent", "The obligor's share of the book's capital.", decimals=2),
    *FIGURES[1:-2],
)
COSTS = (
    Column("part", "Part", "text", hidden=True),
    Column("title", "Part", "text", "The source of this part of the capital."),
    *with_its_error("capital", "Capital"),
    Column(
        "share",
        "Share",
        "percent",
        "The share of the economic capital. The granularity adjustment is a share of Pillar 1 capital.",
        1,
    ),
    Column("note", "What it is", "text", "How this part of the capital is defined."),
)
_PARTS = {
    "diversified": ("Diversified book", "A fine-grained book, spread evenly over the sectors"),
    "sector": ("Sector concentration", "What the actual mix of sectors adds to that"),
    "name": ("Name concentration", "What the obligors' actual sizes add"),
    "total": ("Economic capital", "The sum of the three"),
    "granularity_adjustment": ("Granularity adjustment", "Not part of the sum: the add-on to Pillar 1 capital"),
}


def section(run: Run) -> Section:
    return run.context.remember(("concentration", run.book.fingerprint, run.setup.correlation), lambda: _section(run))


def _section(run: Run) -> Section:
    book = run.book
    exposure, expected = (np.bincount(book.obligor, each) for each in (book.exposure, book.expected_losses))
    sector = np.full(len(exposure), -1)
    sector[book.obligor] = book.sector
    loans, at_risk, total = book.by_sector(np.ones(len(book))), book.by_sector(book.exposure * book.pd), exposure.sum()

    def row(name: str, members: Array, place: int | slice) -> dict[str, object]:
        run.context.progress.check()
        sizes = np.sort(exposure[members])[::-1]
        held = sizes.sum()
        with quiet():
            return {
                "sector": name,
                "loans": loans[place].sum(),
                "obligors": len(sizes),
                "effective_obligors": held * held / (sizes @ sizes),
                "exposure": held,
                "share": held / total,
                "largest": sizes[:1].sum() / held,
                "top_ten": sizes[:10].sum() / held,
                "pd": at_risk[place].sum() / held,
                "expected_loss": expected[members].sum(),
                "correlation": None if isinstance(place, slice) else run.setup.correlation[place, place],
            }

    rows = [row(WHOLE_BOOK, sector >= 0, slice(None))]
    rows += [row(name, sector == code, code) for code, name in enumerate(book.sectors) if loans[code]]
    lines = [Line(np.array([0.0, 1.0]), np.array([0.0, 1.0]), "Equal obligors", "muted", "dashed", 1.0)]
    for colour, (name, sizes) in enumerate((("Exposure", exposure), ("Expected loss", expected))):
        running = np.append(0.0, np.cumsum(np.sort(sizes[sector >= 0])[::-1]))
        at = np.unique(np.round(np.linspace(0.0, 1.0, 150) ** 2 * (len(running) - 1)).astype(int))
        lines += [Line(at / at[-1], running[at] / running[-1], name, colour)] if running[-1] else []
    axes = Axis("Share of obligors, largest first", "percent"), Axis("Share held", "percent")
    return Section(
        {"concentration": Table.from_rows("Concentration", CONCENTRATION, rows)},
        {"concentration": Chart("Concentration", *axes, tuple(lines))},
    )


def in_money(run: Run, engine: Engine, progress: Progress) -> Section:
    """Under the main model, at the highest level."""
    risk, expected, rows = engine.risks[-1], run.book.expected_loss, []
    whole = risk.var - expected

    def add(part: str, capital: float, error: float, of: float) -> None:
        said = dict(zip(("title", "note"), _PARTS[part], strict=True))
        rows.append(
            {"part": part, "capital": capital, "capital_se": error, "share": capital / of if of > 0 else None, **said}
        )

    with suppress(Unserved):
        if run.main.is_copula and not run.settings.recovery_tie and run.prepared.count:
            actual, even = granular_vars(run.prepared, run.main, run.level, run.settings.seed, progress).T
            for part, values in (
                ("diversified", even - expected),
                ("sector", actual - even),
                ("name", risk.var - actual),
            ):
                error = values[1:].std(ddof=1) / np.sqrt(len(values) - 1) if len(values) > 1 else 0.0
                add(
                    part,
                    values[0] * (abs(values[0]) > 1e-9 * abs(risk.es)),
                    np.hypot(error, risk.var_se * (part == "name")),
                    whole,
                )
            add("total", whole, risk.var_se, whole)
    add(
        "granularity_adjustment",
        granularity_adjustment(run.book, run.irb),
        0.0,
        float(run.book.exposure @ run.irb.requirement),
    )
    title = f"Concentration in {level(run.level)} capital, {run.title}"
    return Section(
        {"concentration_capital": Table.from_rows(title, COSTS, rows), "obligors": _largest(run, engine, progress)}
    )


def _largest(run: Run, engine: Engine, progress: Progress) -> Table:
    book, columns = run.book, run.setup.columns
    held = np.bincount(book.obligor, book.exposure)
    top = np.argsort(-held, kind="stable")[: min(_LARGEST, int((held > 0).sum()))]
    place, example = np.full(len(held), len(top)), np.zeros(len(held), np.int64)
    place[top], example[book.obligor] = np.arange(len(top)), np.arange(len(book))
    (found,) = figures(run, engine, place[book.obligor], len(top) + 1, progress)
    values, loans = {key: each[:-1] for key, each in found.items()}, example[top]
    names = (
        texts(run.table[columns["obligor"]], book.position[loans], progress)
        if "obligor" in columns
        else run.names[loans]
    )
    rows = run.table.row_numbers[book.position[loans]]
    values["name"] = np.array([name or f"Row {row}" for name, row in zip(names.tolist(), rows.tolist(), strict=True)])
    with quiet():
        values |= {"share": held[top] / held.sum(), "capital_share": values["capital"] / found["capital"].sum()}
    return Table.of("The largest obligors", OBLIGORS, values | {"sector": np.array(book.sectors)[book.sector[loans]]})
