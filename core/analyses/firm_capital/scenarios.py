"""Each scenario of the library across market, credit and operational risk."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from core.analyses.credit.evaluate import Run
from core.analyses.firm_capital.evaluate import Evaluation
from core.analyses.firm_capital.fit import AlignedRisk
from core.analyses.scenario_loss.moves import resolve
from core.analyses.scenario_loss.settings import ScenarioLossSettings
from core.analyses.scenario_loss.tables import Losses
from core.analyses.shared.conversion import as_book
from core.base.errors import InputError
from core.base.formatting import listed
from core.base.notices import Notice, info, warning
from core.base.result import Column, Table
from core.credit.stress import apply_stress
from core.study.context import Context
from core.study.running import fitted_of
from core.study.study import Analysis, Book, Scenario

_FLOOR = 3e-5
_COLUMNS = (
    Column("scenario", "Scenario", "text"),
    Column("market", "Market", "amount", "The book's loss, by full revaluation. A gain is negative.", floor=_FLOOR),
    Column("credit", "Credit", "amount", "The rise in the expected credit loss.", floor=_FLOOR),
    Column("operational", "Operational", "amount", "The loss that was typed with the scenario."),
    Column("total", "Total", "amount", "The three added up.", floor=_FLOOR),
    Column("headroom_use", "Headroom used", "percent", "The total over the headroom.", 0, floor=0.01),
    Column("status", "Headroom", "text", "Whether the loss stays within it. Near is 90% or more.", graded=True),
)
Loss = Callable[[Scenario], float]


def scenario_table(run: Evaluation, context: Context) -> tuple[dict[str, Table], list[Notice]]:
    library = list(context.study.scenarios.values())
    if not (library and run.settings.takes_library):
        return {}, []
    losses, faults = _losses(run, context), dict[str, list[str]]()
    room = math.nan if run.settings.own_funds is None else run.settings.own_funds - run.capital
    rows: list[dict[str, Any]] = []
    for scenario, _ in context.progress.each(library):
        own = scenario.settings
        row = {"market": 0.0, "credit": 0.0, "operational": own.operational.loss if own.operational else 0.0}
        for risk, loss in losses:
            try:
                row[risk.source.sort] += risk.size * loss(scenario)
            except InputError as error:
                row[risk.source.sort] = math.nan
                faults.setdefault(f"{risk.name}: {error}", []).append(f'"{scenario.name}"')
        total = sum(row.values())
        use = total / room if room > 0 else math.nan
        status = "" if math.isnan(total + room) else "over" if total > room else "near" if use >= 0.895 else "within"
        rows.append({"scenario": scenario.name, **row, "total": total, "headroom_use": use, "status": status})
    rows.sort(key=lambda row: -row["total"] if math.isfinite(row["total"]) else math.inf)
    notices = [
        warning("no_scenario_loss", f"There is no total for {listed(names, 3)}. {text}")
        for text, names in faults.items()
    ]
    if over := [f'"{row["scenario"]}"' for row in rows if row["status"] == "over" and room > 0]:
        notices.append(warning("scenario_over_headroom", f"The loss is larger than the headroom in {listed(over, 3)}."))
    sorts = {risk.source.sort for risk, _ in losses}
    wanted = {"market": any(map(_has_moves, library)), "credit": any(each.settings.credit for each in library)}
    if absent := [sort for sort, needed in wanted.items() if needed and sort not in sorts]:
        text = f"No {' or '.join(absent)} analysis is among the risks, so that part of each scenario counts as 0."
        notices.append(info("scenario_part_unused", text))
    return {"scenarios": Table.from_rows(run.firm.label("Scenario losses"), _COLUMNS, rows).compact()}, notices


def _has_moves(scenario: Scenario) -> bool:
    own = scenario.settings
    return bool(own.moves or own.area or own.is_dated or any(each.moves for each in own.estimates))


def _losses(run: Evaluation, context: Context) -> list[tuple[AlignedRisk, Loss]]:
    """Two analyses of one book, such as its VaR and its stressed VaR, lose its money once."""
    found: dict[object, tuple[AlignedRisk, Loss]] = {}
    for risk in (each for each in run.firm.risks if each.source.sort in ("market", "credit")):
        analysis = context.study.analysis(risk.settings.analysis or "")
        if risk.source.sort == "credit":
            found.setdefault(("loans", analysis.settings.data), (risk, _credit(analysis, context)))
        else:
            key = analysis.settings.book_name or (analysis.name, risk.settings.portfolio)
            found.setdefault(key, (risk, _market(analysis, risk.settings.portfolio, context)))
    return list(found.values())


def _market(analysis: Analysis, portfolio: str | None, context: Context) -> Loss:
    held: Any = analysis.settings

    def loss(scenario: Scenario) -> float:
        if not _has_moves(scenario):
            return 0.0
        study, book = context.study, held.book_name
        if book is None:
            if held.data is None:
                raise InputError("Its positions have no market data to move.")
            typed = Book(
                f"\0{analysis.name}", as_book(held, portfolio or next(iter(held.books())), context.dataset(held.data))
            )
            study, book = study.put(typed), typed.name
        pages = (each for each in study.analyses if each.kind == "scenario_loss" and each.settings.book_name == book)
        page = next(pages, Analysis("", "scenario_loss", ScenarioLossSettings(book=book)))
        inner = replace(context.part(0.0, 0.0), study=study)

        def revalued() -> float | str:
            models = fitted_of(page, inner)
            moves = resolve(scenario, models, inner)
            totals = Losses.of([moves], models, inner.progress).totals
            return moves.problem or totals[scenario.name]

        found = context.remember(("firm scenario", study.fingerprint(page, "fit"), scenario.fingerprint), revalued)
        if isinstance(found, str):
            raise InputError(found)
        return found

    return loss


def _credit(analysis: Analysis, context: Context) -> Loss:
    settings: Any = analysis.settings

    def loss(scenario: Scenario) -> float:
        if (stress := scenario.settings.credit) is None:
            return 0.0

        def rise() -> float:
            run = Run(settings, fitted_of(analysis, context.part(0.0, 0.0)), context)
            scale = run.setup.market.scale(settings.scale) if run.setup.market else settings.scale
            stressed = apply_stress(stress, run.book, run.main, scale, settings.recovery_tie, context.progress)
            return float(stressed.expected_losses.sum() - run.book.expected_loss)

        return context.remember(("firm credit stress", context.study.fingerprint(analysis), stress), rise)

    return loss
