"""What a reader of the risk table should be told."""

from collections.abc import Iterator

import numpy as np

from core.analyses.market.holdings import SIMPLE_RETURNS
from core.analyses.market.measuring import Run
from core.analyses.modelling import tail_blind_notices
from core.formatting import counted, level, listed
from core.notices import Notice, Remedy, info, warning

# With fewer values beyond a VaR, neither it nor its error means much.
FEW_SCENARIOS, FEW_ROWS = 20, 10
GPD_TAILS = Remedy("Use GPD tails", {"margin": "gpd_tails"})


def doubts(run: Run) -> Iterator[Notice]:
    settings, grid, top = run.settings, run.grid, max(run.settings.levels)
    yield from _missing_moments(run)
    if settings.scenarios * (1.0 - top) < FEW_SCENARIOS:
        beyond = counted(int(settings.scenarios * (1.0 - top) + 1e-6), "scenario")
        yield warning(f"Too few scenarios for {level(top)}: {beyond} beyond the VaR. Use more.")
    held = np.asarray(run.book.held.any(axis=0))
    for index, each in enumerate(grid.margin_sets):
        capped = [v for v, m, on in zip(grid.variables, each.margins, held, strict=True) if on and m.key == "empirical"]
        if capped and grid.sample is not None:
            text = f"The empirical margins of {listed(capped)} never exceed the worst move seen"
            offer = (
                (GPD_TAILS,) if index == 0 and settings.margin.family == "empirical" and len(grid.sample) >= 100 else ()
            )
            if len(grid.sample) * (1.0 - top) < FEW_ROWS:
                reach = f"{level(top)} is beyond the reach of {len(grid.sample):,} rows"
                yield warning(f"{text}, and {reach}, so the risk may be understated.", *offer)
            elif offer:
                yield info(f"{text}, which limits ES.", *offer)
    by_formula = all(margin.key != "empirical" for each in grid.margin_sets for margin in each.margins)
    if by_formula and grid.sample is not None and len(grid.sample) * (1.0 - top) < 1:
        reach = f"{level(top)} is beyond the reach of {len(grid.sample):,} rows"
        yield warning(f"{reach}, so the figures rest on the shape assumed for the tails.")
    yield from tail_blind_notices(settings.copulas, {cell.label: cell.copula for cell in grid.cells})
    if all(each.misfit for each in grid.margin_sets):
        offer = (GPD_TAILS,) if settings.margin.family != "gpd_tails" else ()
        yield warning(f"The data rejects the margins: {grid.margin_sets[0].misfit}.", *offer)
    if settings.horizon > 1 and settings.filter is None and grid.sample is not None:
        text = "The rows of a path are independent, so calm and wild spells do not carry over."
        yield info(text, Remedy("Use a GARCH filter", {"filter": "garch"}))
    if empty := [name for name in settings.books() if name not in run.book.names]:
        yield info(f"Nothing is held in {listed(empty)}.")


def _missing_moments(run: Run) -> Iterator[Notice]:
    found: dict[str, list[str]] = {"exact": [], "mean": [], "variance": []}
    for cell in {cell.margins.label: cell for cell in run.grid.cells}.values():
        for portfolio in range(len(run.book.names)):
            indices = run.tail_indices(cell, portfolio)
            worst = int(np.argmin(indices))
            if indices[worst] <= 2:
                cause = "variance" if indices[worst] > 1 else "exact" if run.book.exact[worst] else "mean"
                under = "" if cause == "exact" or len(run.grid.margin_sets) == 1 else f" ({cell.margins.title})"
                found[cause].append(run.grid.variables[worst] + under)
    exact, mean, variance = (listed(list(dict.fromkeys(names))) for names in found.values())
    if exact:
        remedy = Remedy("Revalue linearly", {"exact_revaluation": False}) if run.grid.sample is None else SIMPLE_RETURNS
        yield warning(
            f"ES is infinite: a heavy-tailed log return gives a short position in {exact} no mean loss.", remedy
        )
    if mean:
        yield warning(f"ES is infinite: the margin of {mean} is so heavy that the loss has no mean.")
    if variance:
        yield warning(f"The loss on {variance} has infinite variance, so the simulated ES has no standard error.")
