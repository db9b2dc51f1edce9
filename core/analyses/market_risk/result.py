"""The result for what is held today: its tables, words and notices."""

from core.analyses.market_risk import comparison, desks, detail
from core.analyses.market_risk.evaluate import Run, evaluate_cell, evaluate_reference, headline_model, references_tried
from core.analyses.market_risk.fit import Cell, Reference
from core.analyses.market_risk.notices import against_record, method_notices, run_notices
from core.analyses.market_risk.tables import (
    contributions_chart,
    desks_chart,
    models_chart,
    part_of,
    summary,
    window_table,
)
from core.analyses.shared.positions import period_name, staleness, unit_notices, valuation_date, valuation_notices
from core.base.formatting import counted, level
from core.base.notices import Notice
from core.base.result import Result
from core.data.calendar import row_name
from core.market.references import REFERENCES
from core.study.context import Context
from core.study.running import identity
from core.study.study import Analysis

_UNFILTERED = [title for key, title in REFERENCES.items() if key != "filtered_historical"]


def todays_result(run: Run, context: Context) -> Result:
    """Cached, so that a what-if adds only its own work."""
    plain = run.settings.changed(trades=None, typed_trades=(), previous=None)
    key = ("market risk", identity(context.study, Analysis("", "market_risk", plain)))
    return context.remember(key, lambda: _evaluated(run, context))


def _evaluated(run: Run, context: Context) -> Result:
    settings, grid, chosen = run.settings, run.grid, headline_model(run)
    others = [cell for cell in grid.cells if cell is not chosen]
    # In passes over the scenarios: one for each model, a half for contributions, and the refits.
    whole = len(others) + 1.7 + (settings.replicates if settings.uncertainty and isinstance(chosen, Cell) else 0)
    shown = detail.in_detail(run, chosen, context.part(0.0, 1.5 / whole))
    measured = {
        cell.key: evaluate_cell(run, cell, context.part((index + 1.5) / whole, (index + 2.5) / whole))
        for index, cell in enumerate(others)
    }
    rest = context.part((len(others) + 1.5) / whole, (len(others) + 1.7) / whole)
    measured |= {each.key: evaluate_reference(run, each, rest) for each in references_tried(run) if each != chosen}
    measured[chosen.key] = shown.risks
    tables = {"risk": comparison.risk_table(run, measured), **desks.book_tables(run, shown, context)}
    tables["contributions"] = detail.contribution_table(run, shown)
    tables["model_risk"] = comparison.model_risk_table(run, chosen, shown.risks, tables)
    refits = context.part((len(others) + 1.7) / whole, 1.0)
    if settings.uncertainty and (
        table := detail.uncertainty_table(run, chosen, shown.risks, refits.progress)
        if isinstance(chosen, Cell)
        else detail.sampling_table(run, chosen, refits)
    ):
        tables["uncertainty"] = table
    tables["parameters"] = comparison.parameter_table(grid)
    tables |= {} if grid.sample is None else {"window": window_table(grid.sample)}
    tables |= desks.date_tables(run, chosen, context)
    words, first = _words(run, grid.name(chosen)), (run.book.names[0], settings.ordered_levels[-1])
    charts = {
        "models": models_chart(part_of(tables["risk"], *first), run.loss_label),
        "contributions": contributions_chart(part_of(tables["contributions"], *first), words),
        **(
            {"desks": desks_chart(tables["desks"], first[1], words)}
            if len(tables.get("desks", ())) > len(settings.ordered_levels)
            else {}
        ),
        **comparison.loss_charts(run, measured),
    }
    notices = (
        *_data_notices(run, context),
        *grid.notices,
        *run_notices(run),
        *(method_notices(run, chosen, shown.risks) if isinstance(chosen, Reference) else ()),
        *against_record(run, chosen, shown.risks, context.progress),
        *{notice.text: notice for notice in run.notices}.values(),
    )
    losses = {
        name: each.losses.written() for name, each in zip(run.book.names, shown.risks, strict=True) if each.losses
    }
    return Result(
        *summary(tables, words, *first), tables, charts, notices, comparison.fitted_parts(grid, words), losses
    )


def _words(run: Run, model: str) -> dict[str, str]:
    settings, sample, basis = run.settings, run.grid.sample, run.grid.basis
    words = {
        "period": ("conditional " if settings.filter and model not in _UNFILTERED else "")
        + period_name(sample, settings.horizon),
        "currency": run.currency,
        "loss": run.loss_label,
        "model": model,
        "interval": level(settings.interval_level),
        "date": basis.book.date if basis and basis.book else valuation_date(settings, basis.history if basis else None),
    }
    if sample is not None and basis:
        window = window_table(sample).rows()[0]
        span = f" from {window['first_date']} to {window['last_date']}" if window["first_date"] else ""
        words["window"] = (
            f"the {'worst ' * bool(settings.estimation.worst)}{counted(len(sample), row_name(sample.dates))}{span}"
        )
        words["period"] += " stressed" * bool(settings.estimation.worst or run.grid.is_stressed)
        words["part"] = "factor" if basis.book else "position"
    return words


def _data_notices(run: Run, context: Context) -> tuple[Notice, ...]:
    settings, basis = run.settings, run.grid.basis
    if basis is None or basis.book:
        return basis.book.notices if basis and basis.book else ()
    dataset = context.dataset(settings.data)
    return (
        *unit_notices(settings, basis.history, run.book.linear, dataset),
        *valuation_notices(settings, basis.history, dataset),
        *staleness(basis.history, dataset),
    )
