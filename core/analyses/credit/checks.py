"""How far to trust the figure: closed forms beside it, and how it moves with the correlations."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from core.analyses.credit.losses import Outcomes, shown
from core.analyses.credit.run import CAPITAL, ES, EXPECTED_LOSS, LEVEL, MODEL, VAR, Run, Section
from core.analyses.credit.settings import BASEL
from core.arrays import Array
from core.charts import Axis, Band, Chart, Line, Marker, Points
from core.credit.basel import IRB_LEVEL, basel_matrix, irb_capital, vasicek_var
from core.credit.book import Book
from core.credit.models import MODELS, Gaussian, is_matched
from core.credit.sectors import matrix_from
from core.errors import InputError
from core.formatting import level
from core.notices import info
from core.parts import Part
from core.progress import Progress
from core.result import Column, Table
from core.simulation.risk import Risk
from core.simulation.weighted import Z95

CROSS_CHECK = (
    Column("method", "Method", "text", hidden=True),
    Column("title", "Method", "text"),
    LEVEL,
    Column("horizon", "Years", decimals=2),
    CAPITAL,
    *VAR,
    EXPECTED_LOSS,
    Column("note", "Assumes", "text"),
)
BY_CORRELATION = (*MODEL, LEVEL, Column("correlation", "Mean correlation", decimals=4), *VAR, *ES)
UNCERTAINTY = (*MODEL, LEVEL, Column("case", "Correlations", "text"), CAPITAL, *VAR, *ES)
_CORRELATIONS = (0.0, 0.05, 0.1, 0.2, 0.3, 0.45, 0.6)
_IDEAL = "Tiny loans, one factor"
_GAUSSIAN = Part("gaussian")


def cross_check(run: Run, outcomes: Outcomes, progress: Progress) -> Section:
    """The IRB formula is set against the same thing simulated: Gaussian, one year, 99.9%, less the expected loss."""
    settings, year, within = run.settings, run.book.for_one_year(), np.diag(run.setup.correlation)
    known = {r.level: r for part, (_, each) in outcomes.items() if part.family == "gaussian" for r in each.risks}
    sampling = replace(run.brief(IRB_LEVEL, settings.scenarios // 4), tie=0.0)

    def simulated(matrix: Array, step: Progress) -> Risk:
        return run.summary(year, run.model(_GAUSSIAN, matrix), sampling, (IRB_LEVEL,), step).risks[0]

    def row(method: str, title: str, note: str, book: Book, var: float, error: float = 0.0) -> dict[str, Any]:
        said = {"method": method, "title": title, "note": note, "level": IRB_LEVEL, "horizon": 1.0}
        return said | {
            "var": var,
            "var_se": error,
            "expected_loss": book.expected_loss,
            "capital": var - book.expected_loss,
        }

    # Where the sectors' factors differ, Vasicek's figure is no check of the simulation, and must not look like one.
    one_factor = np.allclose(run.setup.correlation, matrix_from(within), atol=1e-6)
    ideal = _IDEAL if one_factor else "Tiny loans, sectors as one"

    def pair(suffix: str, said: str, book: Book, risk: Risk) -> list[dict[str, Any]]:
        closed = said if one_factor else "diagonal only"
        return [
            row(f"simulated{suffix}", f"Simulated, {said}", "Gaussian", book, risk.var, risk.var_se),
            row(f"vasicek{suffix}", f"Vasicek, {closed}", ideal, book, vasicek_var(book, within, risk.level)),
        ]

    same = year is run.book and not settings.recovery_tie
    own = known[IRB_LEVEL] if same and IRB_LEVEL in known else simulated(run.setup.correlation, progress.part(0.0, 0.5))
    basel = own
    if settings.correlation != BASEL:
        basel = simulated(basel_matrix(year, settings.asset_class), progress.part(0.5, 1.0))
    irb, one_year = irb_capital(year, settings.asset_class), {"level": IRB_LEVEL, "horizon": 1.0}
    rows = [
        *pair("", "your matrix", year, own),
        row("simulated_basel", "Simulated, Basel preset", "Gaussian, one factor", year, basel.var, basel.var_se),
        row("irb", "IRB, defaults only", _IDEAL, year, irb.default_only + year.expected_loss),
    ]
    for method, title, capital, note in (
        ("irb_maturity", "IRB maturity adjustment", irb.maturity_adjustment, "Downgrades; not simulated"),
        ("irb_total", "IRB, in all", irb.default_only + irb.maturity_adjustment, "No floors or scaling"),
    ):
        rows.append({"method": method, "title": title, "capital": capital, "note": note, **one_year})
    if known and not (same and run.level == IRB_LEVEL):
        at_horizon = {"level": run.level, "horizon": settings.horizon}
        rows += [each | at_horizon for each in pair("_horizon", "as set up", run.book, known[run.level])]
    return Section({"cross_check": Table.from_rows("Cross-check", CROSS_CHECK, rows)})


def _correlated_part(run: Run) -> Part:
    """The main copula, unless the sector matrix has no bearing on it."""
    part = run.settings.main_part
    return part if isinstance(run.main, Gaussian) or is_matched(part) else _GAUSSIAN


def _rescaled(matrix: Array, weights: Array, mean: float) -> Array:
    """With this weighted mean within sectors, keeping the correlations of the sectors' factors."""
    within = np.diag(matrix)
    now, limit = float(weights @ within), matrix_from(within)
    factors = np.divide(matrix, limit, out=np.zeros_like(limit), where=limit > 0) if now else 1.0
    return matrix_from(
        within * mean / now if mean <= now > 0 else 1.0 - (1.0 - within) * (1.0 - mean) / (1.0 - now), factors
    )


def by_correlation(run: Run, progress: Progress) -> Section:
    book, matrix, part = run.book, run.setup.correlation, _correlated_part(run)
    stakes = book.by_sector(book.amount * np.sqrt(book.pd * (1.0 - book.pd)))
    weights = stakes / stakes.sum() if stakes.any() else np.full(len(stakes), 1.0 / len(stakes))
    now = min(float(weights @ np.diag(matrix)), 1.0)
    means = sorted({now, *(each for each in _CORRELATIONS if abs(each - now) > 0.01)})
    sampling, rows = run.brief(run.level, run.settings.scenarios // 10), []
    for mean, step in progress.each(means):
        try:
            model = run.model(part, _rescaled(matrix, weights, mean))
        except InputError:  # no frailty matches there, so the curve has no such point
            continue
        risk = run.summary(book, model, sampling, (run.level,), step).risks[0]
        rows.append({"model": part.label, "title": MODELS.title(part), "correlation": mean, **asdict(risk)})
    table = Table.from_rows("VaR against correlation", BY_CORRELATION, rows)
    x, var, reach = table["correlation"], table["var"], Z95 * table["var_se"]
    vasicek = np.array([vasicek_var(book, np.diag(_rescaled(matrix, weights, mean)), run.level) for mean in x])
    layers = (
        Band(x, var - reach, var + reach),
        Line(x, var, MODELS.title(part)),
        Points(x, var, size=6.0),
        Line(x, vasicek, "Vasicek, one factor", "muted", "dashed"),
        Marker(now, "Now", colour="muted"),
    )
    axes = Axis("Mean correlation within sectors"), Axis(run.settings.loss_label)
    return Section(
        {"by_correlation": table}, {"correlation": Chart(f"{level(run.level)} VaR against correlation", *axes, layers)}
    )


def uncertainty(run: Run, progress: Progress) -> Section:
    """The profile intervals of estimated correlations, carried through to capital."""
    estimated, part, expected = run.setup.estimated, _correlated_part(run), run.book.expected_loss
    if estimated is None:
        return Section()
    rows = []
    cases = [
        ("All at the lower end", estimated.low),
        ("As estimated", estimated.matrix),
        ("All at the upper end", estimated.high),
    ]
    for (case, matrix), step in progress.each(cases):
        risk = run.summary(run.book, run.model(part, matrix), run.sampling, run.levels, step).risks[-1]
        rows.append(
            {
                "model": part.label,
                "title": MODELS.title(part),
                "case": case,
                "capital": risk.var - expected,
                **asdict(risk),
            }
        )
    low, high = (shown(row["capital"], row["var_se"])[0] for row in (rows[0], rows[-1]))
    text = (
        f"Over the 95% intervals of the estimated correlations, {MODELS.title(part)} capital runs from {low} to {high}."
    )
    tables = {"estimates": estimated.table, "uncertainty": Table.from_rows("Parameter uncertainty", UNCERTAINTY, rows)}
    return Section(tables, notices=(info(f"{text} The ± figures are simulation error only."),))
