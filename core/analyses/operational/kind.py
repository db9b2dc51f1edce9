"""`operational`: from loss events or expert judgement to diversified capital, by the loss distribution approach."""

import math
from dataclasses import replace

from core.analyses.operational.dependence import join
from core.analyses.operational.edits import FIRST_CELLS, TYPED_CELL, keeping_events, with_dependence
from core.analyses.operational.evaluate import Fitted, extended, main_result
from core.analyses.operational.fit import fit_cells, load_events
from core.analyses.operational.insurance import Relief
from core.analyses.operational.notices import cell_notices, more_years
from core.analyses.operational.settings import TOTAL, OperationalSettings
from core.base.errors import InputError
from core.base.formatting import level
from core.base.notices import Refusal
from core.base.parts import Part
from core.base.result import Result
from core.copulas import COPULAS
from core.copulas.following import is_positional
from core.data.dataset import Dataset
from core.data.preparing import named_tables
from core.data.proposing import row_count
from core.data.records import stated_currency
from core.operational.bank import Bank, CellDependence
from core.operational.events import proposed_columns
from core.operational.totals import Total, total_capital
from core.risk.distribution import tail_of
from core.study.context import Context
from core.study.kind import Kind


class Operational(Kind[OperationalSettings, Fitted]):
    settings = OperationalSettings
    fit_share = 0.15

    def propose(self, name: str | None, dataset: Dataset | None) -> OperationalSettings:
        return self.with_data(OperationalSettings(dependence="sum"), name, dataset)

    def with_data(
        self, settings: OperationalSettings, name: str | None, dataset: Dataset | None
    ) -> OperationalSettings:
        """Cells with a typed frequency stay, unless they are the untouched ones that a new analysis starts with."""
        typed = {key: cell for key, cell in settings.cells.items() if "mean" in settings.frequency_of(key).values}
        if dataset is None:
            return with_dependence(
                settings.changed(data=None, columns={}, cells=typed or FIRST_CELLS, pair=(), price_index=None),
                settings.dependence,
            )
        if name == settings.data:
            return settings
        cells, columns = {} if typed == FIRST_CELLS else typed, proposed_columns(dataset)
        copula = settings.copula
        # Other data has other cells, or the same in other places.
        copula = Part(copula.family, copula.name, rotation=copula.rotation) if is_positional(copula) else copula
        currency = stated_currency(named_tables(dataset.files), columns.get("amount")) or settings.currency
        changed = settings.changed(
            data=name, copula=copula, columns=columns, currency=currency, cells=cells, pair=(), start=None, end=None
        )
        return changed.changed(**keeping_events(changed, ()))

    def with_copula(
        self, settings: OperationalSettings, copula: Part, variables: tuple[str, ...] | None
    ) -> OperationalSettings:
        """A new analysis gets a typed cell for each variable. Groups that name other variables are dropped."""
        if COPULAS[copula.family].nonparametric:
            raise InputError("A copula made from ranks belongs to its own data. Choose a parametric one.")
        if variables:
            settings = settings.changed(data=None, columns={}, cells=dict.fromkeys(variables, TYPED_CELL))
        else:
            copula = copula.with_values(groups=None)
        dependence = "frequencies" if settings.dependence == "frequencies" else "totals"
        return settings.changed(dependence=dependence, copula=copula, count_correlation=None)

    def is_quick(self, settings: OperationalSettings, dataset: Dataset | None) -> bool:
        files = named_tables(dataset.files) if dataset else []
        groups = [
            len(t[name].labels) or 8
            for key, name in settings.columns.items()
            for t in files
            if key in ("cell", "type") and name in t
        ]
        cells = max(math.prod(groups), len(settings.cells))
        simulated = settings.dependence in ("totals", "frequencies") and settings.copula.family != "comonotone"
        extras = settings.compare or settings.cross_checks or settings.rank or settings.bootstrap
        limited = any(cell.annual_limit for cell in settings.cells.values())
        drawn = limited and settings.dependence in ("frequencies", "common_shock")  # loss by loss
        work = settings.scenarios * cells * (cells > 1) * (30 if drawn else simulated)
        return not extras and cells <= 30 and row_count(dataset) <= 100_000 and work <= 30_000_000

    def fit(self, settings: OperationalSettings, context: Context) -> Fitted:
        events = load_events(settings, context)
        fits = fit_cells(settings, events, context.progress)
        return Fitted(fits, Bank([fit.cell for fit in fits]), tuple(cell_notices(settings, events, fits)), events)

    def evaluate(self, settings: OperationalSettings, fitted: Fitted, context: Context) -> Result:
        fits, bank, levels = fitted.fits, fitted.bank, sorted(set(settings.levels))
        several = len(fits) > 1
        extras = {
            "compare": 8 * (settings.compare and several),
            "checks": 4 * settings.cross_checks,
            "rank": 4 * settings.rank,
            "bootstrap": settings.bootstrap / 8,
        }
        first = context.part(0.0, 1.0 / (1.0 + sum(extras.values())))
        for value, progress in first.part(0.0, 0.1).progress.each(levels):
            bank.risks(value, progress)
        bank.tables(first.progress.part(0.1, 0.2))
        joined = join(settings, fits, first.part(0.2, 0.25))
        joining = joined.joining
        if not (joining.adds or joining.on_grid) and settings.scenarios * tail_of(levels[-1]) < 1:
            text = f"{settings.scenarios:,} simulated years cannot reach the {level(levels[-1])} level."
            raise Refusal(text, more_years(levels[-1]))
        if bank.gross is bank:
            net = gross = _total(settings, bank, joining, first.part(0.25, 0.85))
        else:
            net = _total(settings, bank, joining, first.part(0.25, 0.55))
            gross = _total(settings, bank.gross, replace(joining, simulated=False), first.part(0.55, 0.85))
        relief = Relief(bank, net, gross, settings.relief_cap)
        result = main_result(settings, fitted, joined, relief, first.part(0.85, 1.0))
        done = 1.0
        for step, share in extras.items():
            if share:
                context.publish(result)
                part = context.part(done / (1.0 + sum(extras.values())), (done + share) / (1.0 + sum(extras.values())))
                result, done = extended(step, result, settings, fitted, joined, relief, part), done + share
        return result

    def featured(self, result: Result) -> list[str]:
        return [
            key
            for key in result.charts
            if key in ("tail", f"loss:{TOTAL}", "sweep") or key.startswith(("severity:", "blend:"))
        ]


def _total(settings: OperationalSettings, bank: Bank, joining: CellDependence, context: Context) -> Total:
    """Remembered under what it depends on, so that asking for one more step leaves it as it is."""
    levels, years, seed = sorted(set(settings.levels)), settings.scenarios, settings.seed
    joined = (joining.on, joining.copula and joining.copula.part(), joining.shocks, joining.hits)
    return context.remember(
        ("operational total", [cell.written() for cell in bank.cells], joined, levels, years, seed),
        lambda: total_capital(bank, joining, levels, years, seed, context.progress),
    )


KIND = Operational()
