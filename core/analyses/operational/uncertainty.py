"""An interval for the capital from the uncertainty of the fitted frequencies and severities, by the bootstrap."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from core.analyses.operational.fit import CellFit, merged
from core.analyses.operational.insurance import Relief
from core.analyses.operational.settings import TOTAL, OperationalSettings
from core.base.arrays import Array
from core.base.errors import InputError
from core.base.formatting import counted, listed
from core.base.notices import Notice, info, warning
from core.base.progress import Progress
from core.base.result import Column, Table
from core.numerics.arithmetic import Prob
from core.operational.bank import Bank, CellDependence
from core.operational.blending import Record, blend
from core.operational.cell import Cell
from core.operational.compound import Compound
from core.operational.frequencies import draw_counts, fit_frequency, over
from core.operational.grids import CompoundLoss, grid_risk
from core.operational.relief import between, recognised_share
from core.operational.severity_fit import fit_severity
from core.risk.distribution import Risk
from core.risk.samples import quantile_rank
from core.simulation.blocks import block_rng, block_size, blocks, in_threads
from core.simulation.intervals import tail_points

COLUMNS = (
    Column("cell", "Cell", "text"),
    Column("level", "Level", "level"),
    Column("var", "VaR", "amount"),
    Column("low", "{level} from", "amount", "The lower end of the central {level} of the refitted figures."),
    Column("high", "to", "amount", "The upper end of that interval."),
    Column("median", "Median refit", "amount", "The median of the VaRs from the refits."),
    Column("refits", "Refits", "count", "The number of resamples that could be fitted."),
)
_ROUGH = 2e-3
_MOST_RANKS = 3_000_000


def is_estimated(fit: CellFit) -> bool:
    return bool(fit.frequency.errors) or fit.from_amounts


def refitted(fit: CellFit, resampled: Mapping[str, Array], rng: np.random.Generator, progress: Progress) -> Cell:
    """Yearly counts are drawn from the fitted distribution, and the amounts come from each cell's `resampled` losses.

    Cells that pool the same losses get the same resample: their errors move together, and must not average out.
    """
    evidence, distribution, severity = fit.evidence, fit.frequency.distribution, fit.cell.severity
    counts = exposures = np.empty(0)
    if fit.frequency.errors and evidence.period:
        exposures = evidence.period.exposures()
        counts = np.zeros(len(exposures))
        while not counts.any():  # the cell exists because it had a loss
            counts = np.concatenate([draw_counts(over(distribution, share), 1, rng) for share in exposures])
        distribution = fit_frequency(evidence.frequency, counts, exposures).distribution
    if (fit.from_amounts or evidence.is_blended) and evidence.sources:
        x = merged((resampled[name] for name in evidence.sources), evidence.threshold)
        if not len(x):
            raise InputError("The resample has no loss above the threshold.")
        if evidence.is_blended:
            frequency, record = (
                replace(fit.frequency, distribution=distribution),
                Record(x, evidence.threshold, counts, exposures),
            )
            frequency, sized = blend(frequency, [fit.severity], record, evidence.experience.redrawn(rng), progress)
            return evidence.cell(frequency.distribution, sized.severity)
        severity = fit_severity(evidence.severity, x, evidence.threshold, progress, severity).severity
    elif evidence.answers_alone and fit.frequency.errors:
        severity = evidence.fit_severity(evidence.severity, distribution.mean, progress).severity
    return evidence.cell(distribution, severity)


def _ranks(bank: Bank, joining: CellDependence, settings: OperationalSettings, progress: Progress) -> Prob:
    """Years of the cells' ranks, which every refit turns into its own losses."""
    size, copula = len(bank.cells), joining.copula
    count = min(settings.scenarios, _MOST_RANKS // size, 400_000)
    if copula is not None and joining.on == "totals":
        drawn = blocks(lambda n, rng: copula.sample(n, rng).p, count, settings.seed, block_size(size), progress)
        return Prob.of(np.asfortranarray(np.concatenate(list(drawn))))
    losses = np.concatenate(
        list(blocks(bank.years(joining, progress), count, settings.seed, block_size(size), progress))
    )
    rng, u = np.random.default_rng(settings.seed), np.empty(losses.shape, order="F")
    for column in range(size):
        progress.check()
        shuffled = rng.permutation(count)  # years with no loss tie, and must not be ranked alike in every cell
        u[shuffled[np.argsort(losses[shuffled, column], kind="stable")], column] = (np.arange(count) + 0.5) / count
    return Prob.of(u)


def _refits(
    settings: OperationalSettings, fits: Sequence[CellFit], bank: Bank, joining: CellDependence, own: Risk,
    insured: bool, progress: Progress,
) -> Array:  # fmt: skip
    """A row for each cell and one for the total, and a column for each refit.

    The dependence stays as it is. A simulated total moves by the ratio found on one fixed set of years.
    """
    level, setup = own.level, progress.part(0.0, 0.0)
    base, tables = [risk.var for risk in bank.risks(level, setup)], bank.tables(setup)
    adds = joining.adds or len(fits) == 1
    ranks = None if adds or joining.on_grid else _ranks(bank, joining, settings, setup)

    def on_ranks(used: Sequence[CompoundLoss], u: Prob) -> float:
        totals, rank = np.zeros(len(u)), quantile_rank(len(u), level) - 1
        for index, table in enumerate(used):
            totals += table.quantile(u[:, index])
        return float(np.partition(totals, rank)[rank])

    scale = own.var / (on_ranks(tables, ranks) or 1.0) if ranks else 1.0

    recorded = {fit.name: losses.amounts for fit in fits if (losses := fit.evidence.losses)}

    def replicate(number: int) -> Array:
        rng, cells, found, used = block_rng(settings.seed, 2**31 + number), list(bank.cells), list(base), list(tables)
        resampled = {name: rng.choice(x, len(x)) for name, x in recorded.items()}
        for index, fit in enumerate(fits):
            if is_estimated(fit):
                try:
                    cell = refitted(fit, resampled, rng, progress)
                    cells[index] = cell if insured else cell.gross
                    alone = Compound((cells[index],))
                    used[index] = CompoundLoss(alone, progress, _ROUGH) if ranks else used[index]
                    found[index] = grid_risk(alone, level, progress, _ROUGH).var
                except InputError:
                    cells[index], used[index], found[index] = bank.cells[index], tables[index], np.nan
        if adds:
            total = float(np.where(np.isnan(found), base, found).sum())
        elif ranks:
            total = scale * on_ranks(used, ranks)
        else:
            hits = [
                min(hit, cell.frequency.mean / (joining.shocks or 1.0))
                for hit, cell in zip(joining.hits, cells, strict=False)
            ]
            total = grid_risk(replace(joining, hits=tuple(hits)).compound(cells), level, progress, _ROUGH).var
        return np.array([*found, total])

    return np.array(list(in_threads(replicate, range(settings.bootstrap), progress))).T


def intervals(
    settings: OperationalSettings, fits: Sequence[CellFit], relief: Relief, joining: CellDependence, progress: Progress
) -> tuple[Table | None, list[Notice]]:
    """A cap on relief is applied to each refit, for which the same refits are made once more without insurance."""
    if not any(map(is_estimated, fits)):
        return None, [info("nothing_fitted", "No parameter is fitted to data, so there is nothing to bootstrap.")]
    net, gross, own = (total.capitals[-1].risk for total in (relief.net, relief.gross, relief.total))
    level, adds, capped = own.level, joining.adds or len(fits) == 1, relief.cap is not None and gross is not net
    figures = _refits(settings, fits, relief.cells, joining, net, True, progress.part(0.0, 0.5 if capped else 1.0))
    if capped:
        plain = replace(joining, simulated=False)
        wholes = _refits(settings, fits, relief.cells.gross, plain, gross, False, progress.part(0.5, 1.0))
        for refit, whole in zip(figures.T, wholes.T, strict=True):
            refit[:] = between(refit, whole, recognised_share(refit[-1], whole[-1], relief.cap))
    base = [risk.var for risk in relief.bank.risks(level, progress.part(1.0, 1.0))]
    rows = []
    for name, var, each in zip([*(fit.name for fit in fits), TOTAL], [*base, own.var], figures, strict=True):
        kept = each[~np.isnan(each)]
        low, high, median = (
            np.quantile(kept, [*tail_points(settings.interval_level), 0.5]) if len(kept) else [np.nan] * 3
        )
        rows.append(
            {"cell": name, "level": level, "var": var, "low": low, "median": median, "high": high, "refits": len(kept)}
        )
    notices = []
    if failed := [fit.name for fit, each in zip(fits, figures, strict=False) if np.isnan(each).any()]:
        count = counted(int(np.isnan(figures).sum()), "refit")
        text = f"{count} of {listed(failed, 3)} failed. In those, the total keeps the cell as it is."
        notices.append(warning("refit_failed", text))
    if fixed := [fit.name for fit in fits if not fit.from_amounts]:
        notices.append(
            info(
                "certain_severity",
                f"The interval takes the severity of {listed(fixed, 3)} as certain, since no data are behind it.",
            )
        )
    if not adds:
        notices.append(info("certain_dependence", "The interval takes the dependence between the cells as certain."))
    return Table.from_rows("Uncertainty of the parameters", COLUMNS, [rows[-1], *rows[:-1]]).at_level(
        settings.interval_level
    ), notices
