"""What a proposed loan adds to the book's risk under the main model, and the margin that pays for it."""

import difflib
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import msgspec
import numpy as np

from core.analyses.credit.allocation import EXPOSURE
from core.analyses.credit.evaluate import LEVEL, Run, Section, with_its_error
from core.analyses.credit.settings import CreditSettings
from core.base.arrays import Array
from core.base.errors import InputError, unknown
from core.base.formatting import level, listed, number, percent, with_error
from core.base.notices import Notice, Refusal, Remedy, info, warning
from core.base.progress import Progress
from core.base.result import Column, Figure, Result, Table
from core.credit.basel import Irb
from core.credit.book import Book
from core.credit.deal_settings import Deal
from core.credit.engine import Engine, added_risk
from core.credit.grade_tables import whole_grade
from core.credit.migration import marked_to_market
from core.credit.models.creditrisk_plus import CreditRiskPlus
from core.credit.ratings import chance, hazard
from core.credit.reading import USUAL_LGD
from core.credit.steps import Steps
from core.data.roles import categories
from core.data.table import match_name
from core.risk.distribution import Risk

DEALS = (
    Column("name", "Deal", "text", "The proposed loan."),
    LEVEL,
    EXPOSURE,
    Column(
        "margin",
        "Break-even margin",
        "percent",
        "The yearly spread that pays the expected loss and the hurdle rate on the added capital.",
        3,
    ),
    Column("capital", "Added capital", "amount", "The added ES less the deal's expected loss.", error="es_added_se"),
    Column(
        "return_on_capital",
        "Return on capital",
        "percent",
        "The yearly spread on offer less expected loss, over the added capital.",
        1,
    ),
    Column("expected_loss", "Expected loss", "amount", "The deal's mean loss over the horizon. It is exact."),
    *with_its_error("es_added", "Added ES", "The book's ES with the deal, less its ES without."),
    *with_its_error(
        "var_added",
        "Added VaR",
        "The book's VaR with the deal, less its VaR without. It jumps where a few loans make the tail.",
    ),
    Column(
        "irb_capital",
        "Pillar 1 capital",
        "amount",
        "The deal's capital by the IRB formula, in its obligor's asset class or else the common one.",
    ),
)


def section(run: Run, engine: Engine, progress: Progress) -> Section:
    settings, rows = run.settings, []
    notices: list[Notice] = []
    for deal, step in progress.each(settings.deals):
        try:
            loan, held, remarks = _loan(run, deal)
        except InputError as error:
            remedies = error.remedies if isinstance(error, Refusal) else ()
            notices.append(warning("deal_left_out", f'The deal "{deal.name}" is left out. {error}', *remedies))
            continue
        notices += [info("deal_remark", f"{_about(deal)}{' '.join(remarks)}")] if remarks else []
        expected, years = loan.expected_loss, float(loan.years[0])
        irb = deal.exposure * float(Irb.of(loan, settings.asset_class, settings.floors).requirement[0])
        for risk in _added(run, engine, loan, held, step):
            capital = risk.es - expected
            earned = (
                None
                if deal.spread is None or not capital > 0
                else (deal.spread * deal.exposure * years - expected) / capital / years
            )
            rows.append({
                "name": deal.name, "level": risk.level, "exposure": deal.exposure, "expected_loss": expected,
                "var_added": risk.var, "var_added_se": risk.var_se, "es_added": risk.es, "es_added_se": risk.es_se,
                "capital": capital, "margin": (expected / years + settings.hurdle * capital) / deal.exposure,
                "return_on_capital": earned, "irb_capital": irb,
            })  # fmt: skip
    tables = {"deals": Table.from_rows(f"Deals, each added alone, {run.title}", DEALS, rows).compact()} if rows else {}
    return Section(tables, notices=tuple(notices))


def _about(deal: Deal) -> str:
    return f'The deal "{deal.name}": '


def _added(run: Run, engine: Engine, loan: Book, held: Book, progress: Progress) -> list[Risk]:
    """An obligor that the book has is taken out of it, and put back with and without the deal."""

    def compute() -> list[Risk]:
        own = engine
        if len(held):
            rest = replace(run.book, exposure=run.book.exposure * (run.book.obligor != held.obligor[0]))
            key = "book without an obligor", rest.fingerprint, run.main.identity, run.plan
            own = run.context.remember(key, lambda: run.engine(rest, run.main, run.plan, progress)[0])
        pairs = own.with_obligor(Steps.of(held).book, Steps.of(held.joined(loan)).book, progress)
        return [added_risk(pairs, risk, own.resolves_small_changes) for risk in engine.risks]

    return run.context.remember(("deal", run.book.fingerprint, run.main.identity, run.plan, loan.fingerprint), compute)


def _loan(run: Run, deal: Deal) -> tuple[Book, Book, list[str]]:
    """The deal as a book of one loan, the loans that its obligor has, and what was assumed."""
    settings, book, market, remarks = run.settings, run.book, run.setup.market, []
    held = book.take(_loans_of(run, deal.obligor))
    scale = market.scale(settings.scale) if market else settings.scale
    grade = whole_grade(deal.rating, market.starts if market else scale.names) if deal.rating else None
    if market and (deal.rating is None or deal.maturity is None):
        raise InputError("In migration it needs a rating and a maturity.")
    if grade is None and (market or deal.pd is None):
        raise (
            unknown("rating", deal.rating or "", scale.names)
            if scale.names
            else InputError("There is no rating scale, so give its PD.")
        )
    code, maturity = np.array([scale.names.index(grade) if grade else 0]), np.array([deal.maturity or np.nan])
    years = np.full(1, settings.horizon) if settings.roll_over else np.fmin(maturity, settings.horizon)
    if market or deal.pd is None:
        one_year, pd = scale.pd(code, np.ones(1)), scale.pd(code, years)
        remarks += ["The transition matrix gives its PD."] * (deal.pd is not None)
    else:
        one_year = np.array([deal.pd])
        pd = np.where(years == 1, one_year, chance(hazard(one_year) * years))
    known = [
        each for each in (deal.lgd, scale.grades[code[0]].lgd if grade else None, settings.lgd) if each is not None
    ]
    remarks += [f"Nothing gives its LGD, so it is {USUAL_LGD:.0%}."] * (not known)
    loan = Book.of(np.array([deal.exposure]), pd, (*known, USUAL_LGD)[0])
    loan = replace(
        loan, one_year_pd=one_year, years=years, maturity=maturity, sectors=book.sectors, ratings=book.ratings
    )
    loan = replace(loan, **_placed(run, deal, held, remarks))
    if len(held):
        largest = held.take(np.array([held.exposure.argmax()]))
        loan = replace(loan, asset_class=largest.asset_class, sales=largest.sales)
    if market:
        loan = marked_to_market(
            replace(loan, rating=code), np.array([np.nan if deal.coupon is None else deal.coupon]), market
        )
    return loan, held, remarks


def _loans_of(run: Run, obligor: str | None) -> Array:
    column = run.setup.columns.get("obligor") or run.setup.columns.get("name")
    if obligor is None:
        return np.zeros(0, np.int64)
    if column is None:
        raise InputError("No column names the obligors (columns.obligor). Leave its obligor empty.")
    codes, labels = categories(run.table[column])
    if (name := match_name(obligor, labels)) is None:
        raise InputError(f"{unknown('obligor', obligor, labels[:20_000])} For a new one, leave it empty.")
    named = np.flatnonzero(codes[run.book.position] == labels.index(name))
    return np.flatnonzero(np.isin(run.book.obligor, run.book.obligor[named[:1]]))


def _placed(run: Run, deal: Deal, held: Book, remarks: list[str]) -> dict[str, Any]:
    """Its obligor, sector and weights."""
    book = run.book
    if len(held):
        sector = book.sectors[held.sector[0]]
        if deal.sector and not match_name(deal.sector, [sector]):
            remarks.append(f"It takes its obligor's sector, {sector}.")
        return {
            "obligor": held.obligor[:1],
            "sector": held.sector[:1],
            "weights": None if held.weights is None else held.weights[:1],
        }
    weighted = isinstance(run.main, CreditRiskPlus) and book.weights is not None
    names = tuple(run.settings.weights) if weighted else book.sectors
    place = names.index(_sector(run, deal, names))
    weights = None if book.weights is None else np.eye(book.weights.shape[1])[[place * weighted]]
    return {
        "obligor": np.array([book.obligor.max() + 1]),
        "sector": np.array([place * (not weighted)]),
        "weights": weights,
    }


def _sector(run: Run, deal: Deal, names: Sequence[str]) -> str:
    if found := match_name(deal.sector, names) if deal.sector else names[0] if len(names) == 1 else None:
        return found

    def using(name: str) -> Remedy:
        deals = [msgspec.structs.replace(each, sector=name) if each is deal else each for each in run.settings.deals]
        return Remedy(f"Use {name}", {"deals": run.settings.changed(deals=deals).written()["deals"]})

    likely = difflib.get_close_matches(deal.sector or "", names, 3, 0.5) or names[:3]
    text = f'The book has no sector "{deal.sector}".' if deal.sector else "It needs a sector."
    raise Refusal(f"{text} The sectors are {listed(names, 8)}.", *map(using, likely))


def deal_answer(result: Result, deal: Deal, settings: CreditSettings) -> tuple[tuple[Figure, ...], str]:
    """The figures of one deal at the highest level, and what they mean. There are none if it was left out."""
    table = result.tables.get("deals")
    if not (rows := table.where(table["name"] == deal.name).rows() if table else []):
        return (), ""
    own, hurdle = rows[-1], level(settings.hurdle)

    def rounded(key: str, error: str) -> str:
        return with_error(own[key] + 0.0, max(own[error], 1e-3 * abs(own["es_added"])))[0]

    capital, error = rounded("capital", "es_added_se"), with_error(0.0, own["es_added_se"])[1]
    share = f"{percent(own['capital'] / deal.exposure)} of its exposure"
    figures = [
        Figure("Added capital", capital, f"± {error} · {share}" if own["es_added_se"] else share),
        Figure("Break-even margin", percent(own["margin"]), f"to earn {hurdle} on that capital"),
    ]
    if (earned := own["return_on_capital"]) is not None:
        verdict = f"{'clears' if earned >= settings.hurdle else 'misses'} the hurdle of {hurdle}"
        figures.append(Figure("Return on capital", percent(earned), verdict))
    es, var = (rounded(key, f"{key}_se") for key in ("es_added", "var_added"))
    var += f" ± {with_error(0.0, own['var_added_se'])[1]}" if own["var_added_se"] > 0.02 * abs(own["var_added"]) else ""
    assumed = "".join(
        f"{each.text.removeprefix(_about(deal))} " for each in result.notices if each.text.startswith(_about(deal))
    )
    words = (
        f"{assumed}The deal raises the book's {level(own['level'])} ES by {es}. Of that, "
        f"{number(own['expected_loss'])} is its "
        "expected loss, and the rest is the added capital. The break-even margin pays for that expected loss and for "
        "the "
        "hurdle rate on the capital, but for no costs.\n\n"
        f"The book's VaR changes by {var}. That figure moves in jumps where a few large loans make the tail, so the "
        "price "
        f"rests on the ES. Under Pillar 1 the deal needs {number(own['irb_capital'])}, whatever else the book holds."
    )
    return tuple(figures), words
