"""How concentrated the book is, before any model."""

import numpy as np

from core.analyses.credit.allocation import EXPOSURE, SECTOR
from core.analyses.credit.run import EXPECTED_LOSS, Run, Section
from core.arrays import Array
from core.charts import Axis, Chart, Line
from core.numerics import quiet
from core.result import Column, Table

WHOLE_BOOK = "Whole book"
CONCENTRATION = (
    SECTOR,
    Column("loans", "Loans", "count"),
    Column("obligors", "Obligors", "count"),
    Column(
        "effective_obligors",
        "Effective",
        help="As many equal obligors would have the same Herfindahl index of exposure.",
        decimals=1,
    ),
    EXPOSURE,
    Column("share", "Share", "percent", "Of the book's exposure.", 1),
    Column("largest", "Largest", "percent", "The largest obligor's share of this row's exposure.", 1),
    Column("top_ten", "Top ten", "percent", "The ten largest obligors' share of this row's exposure.", 1),
    Column("pd", "PD", "percent", "To the horizon or maturity, weighted by exposure.", 2),
    EXPECTED_LOSS,
    Column("correlation", "Correlation", help="The asset correlation within the sector.", decimals=4),
)


def section(run: Run) -> Section:
    return run.context.remember(("concentration", run.book.fingerprint, run.setup.correlation), lambda: _section(run))


def _section(run: Run) -> Section:
    book = run.book
    exposure, expected = (np.bincount(book.obligor, each) for each in (book.exposure, book.amount * book.pd))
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
