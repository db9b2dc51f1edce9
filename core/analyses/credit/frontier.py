"""The risk–return frontier. Every portfolio that a program proposes is measured again on fresh scenarios."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from core.analyses.credit.allocation import EXPOSURE, SECTOR
from core.analyses.credit.evaluate import CAPITAL, ES, EXPECTED_LOSS, LEVEL, VAR, Run, Section
from core.analyses.credit.outcomes import Outcome
from core.base.charts import Axis, Chart, Layer, Line, Points
from core.base.errors import InputError, located
from core.base.formatting import level
from core.base.notices import info, warning
from core.base.progress import Progress
from core.base.result import Column, Result, Table
from core.credit.book import Book
from core.credit.datasets import with_exposures
from core.credit.frontier import Optimiser, Pools, limits_of, pooled, unit_return
from core.credit.simulation import Simulation
from core.data.dataset import Dataset
from core.risk.charts import simulation_note
from core.risk.distribution import Risk
from core.simulation.intervals import normal_point

NOW = "Now"
METHODS = {"localised": "Localised", "shortfall": "Least ES"}
NAME = Column("name", "Portfolio", "text")
FRONTIER = (
    NAME,
    Column("method", "Program", "text", hidden=True),
    Column(LEVEL.key, LEVEL.label, LEVEL.format, hidden=True),
    Column("expected_return", "Return", "amount", "Spread over the time at risk, less expected loss. Exact."),
    *VAR,
    *ES,
    CAPITAL,
    Column("return_on_capital", "Return on capital", "percent", "Return over capital, for the whole horizon.", 1),
    Column("turnover", "Turnover", "percent", "The share of the total exposure that changes hands.", 1),
    EXPECTED_LOSS,
)
HOLDINGS = (
    NAME,
    SECTOR,
    Column("share", "Share", "percent", "The sector's share of the portfolio's exposure.", decimals=1),
    EXPOSURE,
)
# Tilted, these are worth millions of plain scenarios, and a linear program over them still takes about a second.
_TRAINING = 20_000


def section(run: Run, base: Outcome, progress: Progress) -> Section:
    settings, book = run.settings, run.book
    if not settings.frontier:
        return Section()
    bounds = settings.loan_bounds, settings.sector_bounds, book.spread, book.lowest, book.highest, book.years
    key = (
        book.fingerprint,
        book.position,
        run.main.identity,
        run.plan,
        settings.frontier_points,
    )
    try:
        with located("No frontier"):
            return run.context.remember(
                ("frontier", *key, *bounds, run.title, settings.currency, run.setup.columns),
                lambda: _section(run, base, progress),
            )
    except InputError as error:
        return Section(notices=(warning("no_frontier", str(error)),))


def _section(run: Run, base: Outcome, progress: Progress) -> Section:
    settings, book = run.settings, run.book
    if settings.migrates or not run.main.is_copula:
        raise InputError("It is found for defaults only, under a copula.")
    if book.spread is None:
        raise InputError("It needs each loan's income. Choose the column of the spread (columns.spread).")
    if gaps := int(np.isnan(book.spread).sum()):
        raise InputError(f"The spread is missing for {gaps:,} of the loans.")
    if not book.exposure.any():
        raise InputError("The book has no exposure to move.")
    pools = pooled(book, (settings.loan_bounds[0], settings.loan_bounds[1]), progress)
    # Another seed than the run's, so that the proposals are judged on scenarios that they were not fitted to.
    sampling = replace(run.sampling, scenarios=_TRAINING, seed=settings.seed + 2**31, levels=(run.level,))
    training = Simulation(book, run.main, sampling, progress)
    optimiser = Optimiser(
        training, pools, limits_of(book, pools, settings.sector_bounds), run.level, progress.part(0, 0.1)
    )
    found = list(optimiser.frontier(settings.frontier_points, settings.window, progress.part(0.1, 0.4)))
    thetas = {
        (method, f"{title} {number}"): theta
        for method, title in METHODS.items()
        for number, theta in enumerate((theta for each, theta in found if each == method), 1)
    }
    rows, holdings = [_row(book, book, NOW, "", base.risks[-1])], _holdings(NOW, book)
    for ((method, name), theta), step in progress.part(0.4, 1.0).each(list(thetas.items())):
        proposed = replace(book, exposure=pools.exposure(theta))
        risk = run.summary(proposed, run.main, run.plan, step).risks[-1]
        rows.append(_row(book, proposed, name, method, risk))
        holdings += _holdings(name, proposed)
    table = Table.from_rows(f"Frontier at {level(run.level)}, {run.title}", FRONTIER, rows)
    text = f"The frontier moves {pools.count} pools: the largest risks alone, the rest by sector, PD and return."
    stored = {"pool": pools.pool, "least": pools.least, "span": pools.span, "position": book.position}
    return Section(
        {"frontier": table, "holdings": Table.from_rows("Proposed exposure by sector", HOLDINGS, holdings)},
        {f"frontier:{key}": _chart(run, table, key, name) for key, name in (("var", "VaR"), ("es", "ES"))},
        () if pools.exact else (info("pooled_frontier", text),),
        {
            "frontier": stored
            | {"column": run.setup.columns["exposure"], "theta": {name: t for (_, name), t in thetas.items()}}
        },
    )


def _row(book: Book, proposed: Book, name: str, method: str, risk: Risk) -> dict[str, Any]:
    gain, capital = float(proposed.exposure @ unit_return(book)), risk.var - proposed.expected_loss
    return {
        **asdict(risk),
        "name": name,
        "method": method,
        "expected_return": gain,
        "expected_loss": proposed.expected_loss,
        "capital": capital,
        "return_on_capital": gain / capital if capital > 0 else None,
        "turnover": np.abs(proposed.exposure - book.exposure).sum() / (2.0 * book.exposure.sum()),
    }


def _holdings(name: str, book: Book) -> list[dict[str, Any]]:
    held = book.by_sector(book.exposure)
    return [
        {"name": name, "sector": s, "exposure": x, "share": x / held.sum()}
        for s, x in zip(book.sectors, held, strict=True)
    ]


def _chart(run: Run, table: Table, key: str, name: str) -> Chart:
    layers: list[Layer] = []
    for colour, (method, title) in enumerate(METHODS.items()):
        own = table.where(table["method"] == method)
        x, y, reach = own["expected_return"], own[key], normal_point(run.settings.interval_level) * own[f"{key}_se"]
        layers += [
            Line(x, y, title, colour, "dashed" if colour else "solid"),
            Points(x, y, "", colour, 6.0 if colour else 9.0, own["name"], y - reach, y + reach),
        ]
    layers.append(Points(table["expected_return"][:1], table[key][:1], NOW, 3, 10.0))
    axes = Axis("Expected return"), Axis(f"{level(run.level)} {name}")
    return Chart(
        f"Frontier on fresh scenarios, {run.title}",
        *axes,
        tuple(layers),
        note=simulation_note(run.settings.interval_level),
    )


def proposed_dataset(dataset: Dataset, result: Result, name: str) -> Dataset:
    """The book with the exposures of this portfolio of the result's frontier."""
    stored = result.parts["frontier"]
    theta = stored["theta"][name]
    exposure = Pools(stored["pool"], stored["least"], stored["span"], len(theta), exact=False).exposure(theta)
    return with_exposures(dataset.table, stored["column"], stored["position"], exposure)
