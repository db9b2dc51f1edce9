"""Each risk as its source gives it: a loss distribution, with its horizon, its currency and its parts."""

import math
import re
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from core.analyses.firm_capital.settings import SOURCES, FirmSettings, RiskSource
from core.analyses.market_risk.evaluate import Run, headline_model
from core.analyses.market_risk.fit import Cell
from core.analyses.shared.basis import held_today
from core.base.errors import InputError, located, unknown
from core.base.formatting import counted, listed
from core.base.notices import Notice, Refusal, Remedy, info, warning
from core.base.result import Result, Table
from core.books.paths import TOTAL
from core.books.roles import columns_of
from core.books.settings import BookSettings
from core.credit.columns import proposed_columns
from core.data.calendar import row_name, rows_a_year
from core.data.preparing import named_tables
from core.data.records import stated_currency
from core.firm import curves
from core.firm.curves import LossCurve
from core.margins import MARGINS
from core.risk.distribution import TabulatedLoss
from core.study.context import Context
from core.study.kinds import KINDS
from core.study.running import fitted_of, result_of
from core.study.study import Analysis, Study
from core.study.wording import in_labels

SECTOR = "Sector"
_IN_A_YEAR = {"day": 250, "week": 52, "month": 12, "quarter": 4, "year": 1}
_PROFIT = re.compile(r"p\s*[&n/]?\s*l\b|profit|gain|return|income|earning", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Source:
    """`years` is the horizon, and NaN where nothing says. `parts` has the contributions to ES at each of the source's
    levels. `splits` are the ways in which it could be split."""

    curve: LossCurve
    sort: str
    title: str
    horizon: str = "one year"
    years: float = 1.0
    currency: str = ""
    parts: dict[float, dict[str, float]] = field(default_factory=dict)
    splits: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()


def source_of(name: str, settings: FirmSettings, context: Context) -> Source:
    risk, seed = settings.risks[name], sorted(settings.risks).index(name)
    if risk.margin:
        with located(f"Distribution {MARGINS.title(risk.margin)}"):
            family = MARGINS[risk.margin.family]
            if missing := [p.key for p in family.parameters if not (p.key in risk.margin.values or p.default)]:
                raise InputError(f"Give {listed(missing)}.")
            return Source(curves.from_margin(MARGINS.build(risk.margin)), "typed", f"Typed: {family.title}")
    if risk.quantiles:
        return _from_quantiles(name, settings)
    if risk.data is not None:
        return _simulated(name, settings, seed, context)
    if risk.analysis not in context.study.kinds:
        raise unknown(
            "analysis", risk.analysis or "", [each for each, key in context.study.kinds.items() if key in SOURCES]
        )
    analysis = context.study.analysis(risk.analysis or "")
    if analysis.kind not in SOURCES:
        what = f'"{analysis.name}" is of the kind {KINDS[analysis.kind].title}'
        raise InputError(f"{what}, which has no loss distribution. Choose a market, credit or operational analysis.")
    try:
        result = result_of(analysis, context)
    except InputError as error:  # its remedies would edit the wrong page
        raise InputError(f'"{analysis.name}" does not run. {error}') from None
    return (_market if analysis.kind == "market_risk" else _annual)(risk, analysis, result, seed, context)


def _from_quantiles(name: str, settings: FirmSettings) -> Source:
    points = sorted(settings.risks[name].quantiles or ())
    if points[0][0] > 0.5:
        offer = Remedy("A usual year loses nothing", settings.with_risk(name, quantiles=[(0.5, 0.0), *points]))
        text = "Its quantiles say nothing of a usual year, on which the expected loss rests. Add its loss at 50%."
        raise Refusal(text, *[offer] * (points[0][1] >= 0))
    return Source(curves.from_quantiles(points), "typed", f"Typed: {len(points)} quantiles")


def _simulated(name: str, settings: FirmSettings, seed: int, context: Context) -> Source:
    risk = settings.risks[name]
    dataset = context.dataset(risk.data)
    variables = dataset.variables()
    if risk.variable is None and len(variables) != 1:
        offers = (Remedy(f"Use {each}", settings.with_risk(name, variable=each)) for each in variables[:3])
        raise Refusal("Choose the column of the losses (variable).", *offers)
    column = dataset.table[risk.variable or variables[0]].name
    values = dataset.table.numbers(column)
    losses, notices = values[np.isfinite(values)] * (-1.0 if risk.gains else 1.0), []
    if len(losses) < 2:
        raise InputError(f"{column} holds {counted(len(losses), 'number')}.")
    if lost := len(values) - len(losses):
        notices.append(warning("missing_losses", f"{counted(lost, 'row')} of {column} with no number: left out."))
    low, middle, high = np.quantile(losses, [0.002, 0.5, 0.998])
    if risk.gains is None and (_PROFIT.search(column) or (low < 0 and middle - low > 2.0 * (high - middle))):
        text = f"{column} looks like profit and loss, but its positive values are read as losses."
        answers = (("Gains are positive", True), ("Losses are positive", False))
        offers = (Remedy(label, settings.with_risk(name, gains=value)) for label, value in answers)
        notices.append(warning("sign_of_losses", text, *offers))
    if (index := curves.tail_index_of(losses)) < 1.15:
        text = f"Its largest losses have a tail index of about {index:.1f}, so it may have an infinite mean."
        notices.append(warning("infinite_mean", f"{text} Its expected loss, capital and ES then mean little."))
    if dataset.recipe.transform_of(column) != "none":
        notices.append(info("no_transform", f"{column} is read as the file has it, without the dataset's transform."))
    curve = curves.from_sample(losses).estimated_from(len(losses), seed, exact_mean=False)
    signs = dataset.table[column].signs
    currency = signs[0] if len(signs) == 1 and signs[0].isalpha() else ""
    title = f"{risk.data}: {len(losses):,} simulated losses"
    return Source(curve, "simulated", title, currency=currency, notices=tuple(notices))


def _passed_on(analysis: Analysis, result: Result) -> tuple[Notice, ...]:
    own = [each for each in result.notices if each.severity != "info" and "limit" not in each.key]
    more = f" It has {counted(len(own) - 1, 'more warning')}." * (len(own) > 1)
    texts = (in_labels(each.text, type(analysis.settings)) for each in own[:1])
    return tuple(warning("source_warns", f'"{analysis.name}" warns: {text}{more}') for text in texts)


def _by_level(table: Table, key: str) -> dict[float, dict[str, float]]:
    found: dict[float, dict[str, float]] = {}
    rows = zip(table["level"].tolist(), table[key].tolist(), table["es"].tolist(), strict=True)
    for level, name, es in rows:
        own = found.setdefault(level, {})
        own[name] = own.get(name, 0.0) + es
    return found


def _market(risk: RiskSource, analysis: Analysis, result: Result, seed: int, context: Context) -> Source:
    names, words, notices = list(result.losses), result.parts["words"], _passed_on(analysis, result)
    if risk.portfolio is not None and risk.portfolio not in names:
        raise unknown("portfolio", risk.portfolio, names)
    portfolio = risk.portfolio or names[0]
    if len(names) > 1 and risk.portfolio is None:
        text = f'"{analysis.name}" has {len(names)} portfolios, and only {portfolio} counts here.'
        notices += (warning("first_portfolio", text),)
    table = TabulatedLoss.stored(result, portfolio)
    if table.tails[-1] < 0.9:
        raise InputError(f"{words['model']} gives only the tail of the loss. Choose another headline model there.")
    own: Any = analysis.settings
    grid = fitted_of(analysis, context)
    history = grid.basis.history if grid.basis else None
    run = Run(own, grid, held_today(own, history, grid.basis.book if grid.basis else None))
    model, rows, count = headline_model(run), own.horizon, math.inf
    if model.key.endswith("historical") and run.past_moves(model) is not None:
        # The stored table cannot hold the very worst day, which a sum of periods needs.
        losses = run.losses(model, context)[run.book.names.index(portfolio)]
        curve, count = replace(curves.from_sample(losses), reported=table.risks), len(grid.sample) / rows
    else:
        curve = curves.from_table(table)
        count = own.scenarios if run.past_moves(model) is None else count
        if isinstance(model, Cell) and grid.sample and any(each.family == "empirical" for each in model.margins.parts):
            count = min(count, len(grid.sample))
    curve = curve.estimated_from(count, seed, exact_mean=False) if math.isfinite(count) else curve
    unit = row_name(history.dates if history else None)
    every_day = unit == "day" and history is not None and (rows_a_year(history.dates) or 0) > 330
    if "positions" in result.tables:
        parts = _by_level(result.tables["positions"], "desk")
    else:
        shares = result.tables["contributions"]
        parts = _by_level(shares.where(shares["portfolio"] == portfolio), "variable")
    horizon = f"one {unit}" if rows == 1 else counted(rows, unit)
    title, years = f"{analysis.name}: {words['model']}", rows / (365 if every_day else _IN_A_YEAR.get(unit, math.nan))
    return Source(curve, "market", title, horizon, years, words["currency"], parts, (), notices)


def currency_of(analysis: Analysis, study: Study) -> str:
    """The one that it or its book sets, or else the one that its positions, loans or losses state. Cheap."""
    settings: Any = analysis.settings
    book, dataset = study.books.get(settings.book_name or ""), study.datasets.get(settings.data or "")
    if book:
        return book.settings.currency or _currency_of_positions(book.settings, study)
    if (given := getattr(settings, "currency", "")) or dataset is None:
        return given
    if analysis.kind == "credit" and not settings.fx_rates:
        amount = (settings.columns or proposed_columns(dataset)).get("exposure")
    else:
        amount = settings.columns.get("amount") if analysis.kind == "operational" else None
    return stated_currency(named_tables(dataset.files), amount)


def _currency_of_positions(book: BookSettings, study: Study) -> str:
    if (dataset := study.datasets.get(book.data or "")) is None:
        return next((each.currency for each in book.positions if each.currency), "")
    columns = columns_of(dataset, book.columns)
    return stated_currency(named_tables(dataset.files), columns.get("currency") or columns.get("amount"))


def _annual(risk: RiskSource, analysis: Analysis, result: Result, seed: int, context: Context) -> Source:
    """Credit and operational risk, whose expected losses are exact."""
    table, tables, settings = TabulatedLoss.stored(result, TOTAL), result.tables, analysis.settings
    curve = curves.with_reported_errors(curves.from_table(table), seed)
    splits: tuple[str, ...] = ()
    if analysis.kind == "operational":
        cells = (
            tables["allocation"] if "allocation" in tables else tables["risk"].where(tables["risk"]["cell"] != TOTAL)
        )
        parts, own, title = (
            _by_level(cells, "cell"),
            tables["risk"].where(tables["risk"]["cell"] == TOTAL),
            analysis.name,
        )
    else:
        own = tables["risk"].where(tables["risk"]["model"] == result.parts["main"])
        groups = tables.get("groups")
        splits = tuple(dict.fromkeys([*(groups["column"].tolist() if groups else ()), SECTOR]))
        split, title = risk.split_by or splits[0], f"{analysis.name}: {own['title'][0]}"
        if split not in splits:
            advice = f"Add it to Group by on that page, or choose from: {listed(splits)}."
            raise InputError(f'The loans are not grouped by "{split}". {advice}')
        if groups and split in groups["column"]:
            parts = _by_level(groups.where(groups["column"] == split), "value")
        else:
            parts = _by_level(tables["sectors"].where(tables["sectors"]["model"] == result.parts["main"]), "sector")
    years: float = getattr(settings, "horizon", 1.0)
    horizon, curve = "one year" if years == 1 else f"{years:g} years", curve.with_mean(float(own["expected_loss"][0]))
    currency, notices = currency_of(analysis, context.study), _passed_on(analysis, result)
    return Source(curve, SOURCES[analysis.kind], title, horizon, years, currency, parts, splits, notices)
