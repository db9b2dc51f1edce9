"""Cells two at a time: the count correlation that the model implies, what the history shows, and the joint counts."""

import math
from collections.abc import Sequence
from itertools import combinations, pairwise

import numpy as np

from core.analyses.operational.dependence import FittedDependence, chosen_pair, observed
from core.analyses.operational.fit import CellFit
from core.analyses.operational.settings import OperationalSettings
from core.base.arrays import Array
from core.base.progress import Progress
from core.base.result import Column, Table
from core.copulas import Copula
from core.dependence.ranks import kendall_tau
from core.operational.counts import (
    CountRule,
    count_bins,
    count_correlation,
    joint_counts,
    joint_shock_counts,
    shock_correlation,
)

ALL_PAIRS_UP_TO = 12


def _pair_copula(copula: Copula, pair: tuple[int, int]) -> Copula:
    """For the cells in rising order."""
    return copula if copula.dimension == 2 else copula.subset(pair)


def pair_table(
    settings: OperationalSettings, fits: Sequence[CellFit], joined: FittedDependence, progress: Progress
) -> Table:
    """Every pair; or with many cells, those of the chosen pair's first."""
    names, joining = [fit.name for fit in fits], joined.joining
    chosen = chosen_pair(settings, names)
    pairs = [pair for pair in combinations(range(len(fits)), 2) if len(fits) <= ALL_PAIRS_UP_TO or chosen[0] in pair]
    pairs.sort(key=lambda pair: set(pair) != set(chosen))
    counts, totals = (
        dict(zip(used, x.T, strict=True)) for used, x in (observed(settings, fits, c) for c in (True, False))
    )
    rules = [CountRule(fit.cell.frequency) for fit in fits] if joined.links_counts and joining.copula else []
    rows = []
    for (i, j), _ in progress.each(pairs):
        row: dict[str, object] = {"first": names[i], "second": names[j]}
        if rules and joining.copula:
            row["count_correlation"] = count_correlation(_pair_copula(joining.copula, (i, j)), rules[i], rules[j])
        elif joined.links_counts:
            distributions = fits[i].cell.frequency, fits[j].cell.frequency
            row["count_correlation"] = shock_correlation(
                joining.shocks, [joining.hits[i], joining.hits[j]], *distributions
            )
        if i in counts and j in counts:
            row["observed_correlation"] = float(np.corrcoef(counts[i], counts[j])[0, 1])
        if i in totals and j in totals:
            row["observed_kendall"] = kendall_tau(totals[i], totals[j])
        rows += [row] if len(row) > 2 else []
    spans = f"{settings.history}ly"
    noise = f" By chance alone it is within ±{2 / math.sqrt(len(next(iter(counts.values())))):.2f}." if counts else ""
    columns = (
        Column("first", "Cell", "text"),
        Column("second", "With", "text", "The other cell of the pair."),
        Column(
            "count_correlation",
            "Counts,\nmodel",
            help="Pearson's correlation of the annual counts.",
            decimals=3,
            hidden=not joined.links_counts,
        ),
        Column(
            "observed_correlation",
            "Observed correlation\nof counts",
            help=f"Pearson's correlation of the {spans} counts.{noise}",
            decimals=3,
            hidden=not counts,
        ),
        Column(
            "observed_kendall",
            "Observed τ\nof totals",
            help=f"Kendall's τ of the {spans} totals.",
            decimals=3,
            hidden=not totals,
        ),
    )
    return Table.from_rows("Correlation of each pair of cells", columns, rows)


def joint_count_table(settings: OperationalSettings, fits: Sequence[CellFit], joined: FittedDependence) -> Table:
    """A row for each count of the pair's first cell, and a column for each count of its second."""
    i, j = chosen_pair(settings, [fit.name for fit in fits])
    pair, joining = (min(i, j), max(i, j)), joined.joining
    distributions = [fits[index].cell.frequency for index in pair]
    bins = [count_bins(distribution) for distribution in distributions]
    if joining.copula:
        chances = joint_counts(_pair_copula(joining.copula, pair), distributions, bins)
    else:
        chances = joint_shock_counts(joining.shocks * joining.hits[i] * joining.hits[j], distributions, bins)
    chances, (down, across) = (chances, map(_classes, bins)) if i < j else (chances.T, map(_classes, bins[::-1]))
    columns = [
        Column("count", "Losses", "text", "The number of losses in a year in the first cell."),
        *(
            Column(
                name,
                name,
                "percent",
                "The chance of this many losses in the second cell, together with the row's number in the first.",
                decimals=3,
            )
            for name in across
        ),
    ]
    title = f"Chance of each pair of annual counts: {fits[i].name} down, {fits[j].name} across"
    return Table.of(title, columns, {"count": down, **dict(zip(across, chances.T, strict=True))})


def _classes(tops: Array) -> list[str]:
    return [f"{high:.0f}" if high == low + 1 else f"{low + 1:.0f}-{high:.0f}" for low, high in pairwise(tops.tolist())]
