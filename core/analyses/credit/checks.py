"""How far to trust the figure: closed forms beside it, and how it moves with the correlations."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from core.analyses.credit.evaluate import CAPITAL, ES, EXPECTED_LOSS, LEVEL, MODEL, VAR, Run, Section
from core.analyses.credit.losses import shown
from core.analyses.credit.outcomes import Outcomes
from core.analyses.credit.settings import BASEL
from core.base.arrays import Array
from core.base.charts import Axis, Band, Chart, Layer, Line, Marker, Points
from core.base.errors import InputError
from core.base.formatting import level, percent
from core.base.notices import info
from core.base.parts import Part
from core.base.progress import Progress
from core.base.result import Column, Table
from core.credit.basel import IRB_LEVEL, Irb, basel_matrix, by_own_correlation, vasicek_var
from core.credit.book import Book
from core.credit.conditional.mixture import SKETCH
from core.credit.models.base import MODELS
from core.credit.models.elliptical import Gaussian
from core.credit.models.frailty import is_matched
from core.credit.sectors import matrix_from
from core.risk.charts import simulation_note
from core.risk.distribution import Risk
from core.simulation.intervals import normal_point

CROSS_CHECK = (
    Column("method", "Method", "text", hidden=True),
    Column("title", "Method", "text"),
    LEVEL,
    Column("horizon", "Horizon (years)", help="The time over which defaults count.", decimals=2),
    CAPITAL,
    *VAR,
    EXPECTED_LOSS,
    Column("note", "Assumes", "text", "What the method takes for granted, or what it adds."),
)
BY_CORRELATION = (
    *MODEL,
    LEVEL,
    Column(
        "correlation",
        "Mean correlation",
        help="The asset correlation within sectors, averaged over the book.",
        decimals=4,
    ),
    *VAR,
    *ES,
)
UNCERTAINTY = (
    *MODEL,
    LEVEL,
    Column("case", "Correlations", "text", "Where in their intervals the estimated correlations are set."),
    CAPITAL,
    *VAR,
    *ES,
)
_CORRELATIONS = (0.0, 0.05, 0.1, 0.2, 0.3, 0.45, 0.6)
_IDEAL = "Fine-grained, one factor"
_GAUSSIAN = Part("gaussian")


def cross_check(run: Run, outcomes: Outcomes, progress: Progress) -> Section:
    """The IRB formula is set against the same thing in the model: Gaussian, one year, 99.9%, less the expected loss."""
    settings, year, within = run.settings, run.book.for_one_year(), np.diag(run.setup.correlation)
    known = {r.level: r for part, (_, each) in outcomes.items() if part.family == "gaussian" for r in each.risks}
    plan = run.brief(IRB_LEVEL, settings.scenarios // 4)
    plan = replace(plan, sampling=replace(plan.sampling, tie=0.0))

    def simulated(book: Book, matrix: Array, step: Progress) -> Risk:
        return run.summary(book, run.model(_GAUSSIAN, matrix), plan, step).risks[0]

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
    ideal = _IDEAL if one_factor else "Fine-grained, sectors merged"

    def pair(suffix: str, said: str, book: Book, risk: Risk) -> list[dict[str, Any]]:
        closed = said if one_factor else f"merged, {said}" if suffix else "sectors merged"
        return [
            row(f"simulated{suffix}", f"This book, {said}", "Gaussian", book, risk.var, risk.var_se),
            row(f"vasicek{suffix}", f"Vasicek, {closed}", ideal, book, vasicek_var(book, within, risk.level)),
        ]

    same = year is run.book and not settings.recovery_tie
    own = (
        known[IRB_LEVEL]
        if same and IRB_LEVEL in known
        else simulated(year, run.setup.correlation, progress.part(0.0, 0.5))
    )
    regrouped = by_own_correlation(year, settings.asset_class)
    basel = simulated(regrouped, basel_matrix(regrouped, settings.asset_class), progress.part(0.5, 1.0))
    irb, one_year = Irb.of(year, settings.asset_class), {"level": IRB_LEVEL, "horizon": 1.0}
    defaults, bare, floored = (
        float(year.exposure @ x) for x in (irb.default_only, irb.requirement, run.irb.requirement)
    )
    rows = [
        *pair("", "your correlations", year, own),
        row("simulated_basel", "This book, IRB correlations", "Gaussian, one factor", year, basel.var, basel.var_se),
        row("irb", "IRB, defaults only", _IDEAL, year, defaults + year.expected_loss),
    ]
    for method, title, capital, note in (
        ("irb_maturity", "IRB maturity adjustment", bare - defaults, "Covers downgrades"),
        *[("irb_floors", "IRB floors", floored - bare, "Minimum PDs and LGDs")] * (settings.floors != "none"),
        ("irb_total", "IRB total", floored, "No scaling factor"),
    ):
        rows.append({"method": method, "title": title, "capital": capital, "note": note, **one_year})
    if known and not settings.migrates and not (same and run.level == IRB_LEVEL):
        at_horizon = {"level": run.level, "horizon": settings.horizon}
        rows += [each | at_horizon for each in pair("_horizon", "your settings", run.book, known[run.level])]
    notices = []
    if settings.correlation == BASEL and defaults > 0 and abs(gap := rows[1]["capital"] / defaults - 1) > 0.02:
        text = "The Basel preset gives the loans of a sector one correlation, where the IRB formula gives each its own."
        change = f"{percent(abs(gap), 2)} {'higher' if gap > 0 else 'lower'}"
        notices.append(info("basel_preset", f"{text} That alone makes the capital {change}: see the cross-check."))
    return Section({"cross_check": Table.from_rows("Cross-check", CROSS_CHECK, rows)}, notices=tuple(notices))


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


def by_correlation(run: Run, outcomes: Outcomes, progress: Progress) -> Section:
    book, matrix, part = run.book, run.setup.correlation, _correlated_part(run)
    stakes = book.by_sector(book.amount * np.sqrt(book.pd * (1.0 - book.pd)))
    weights = stakes / stakes.sum() if stakes.any() else np.full(len(stakes), 1.0 / len(stakes))
    now = min(float(weights @ np.diag(matrix)), 1.0)
    means = sorted({now, *(each for each in _CORRELATIONS if abs(each - now) > 0.01)})
    plan, rows = replace(run.brief(run.level, run.settings.scenarios // 10), effort=SKETCH), []
    for mean, step in progress.each(means):
        try:
            model = run.model(part, _rescaled(matrix, weights, mean))
        except InputError:  # no frailty matches there, so the curve has no such point
            continue
        known = mean == now and part in outcomes and not plan.simulate
        risk = (outcomes[part][1] if known else run.summary(book, model, plan, step)).risks[-1]
        rows.append({"model": part.label, "title": MODELS.title(part), "correlation": mean, **asdict(risk)})
    table = Table.from_rows("VaR against correlation", BY_CORRELATION, rows)
    x, var, reach = table["correlation"], table["var"], normal_point(run.settings.interval_level) * table["var_se"]
    vasicek = np.array([vasicek_var(book, np.diag(_rescaled(matrix, weights, mean)), run.level) for mean in x])
    one_factor = [] if run.settings.migrates else [Line(x, vasicek, "Vasicek, one factor", "muted", "dashed")]
    layers: tuple[Layer, ...] = (
        Band(x, var - reach, var + reach),
        Line(x, var, MODELS.title(part)),
        Points(x, var, size=6.0),
        *one_factor,
        Marker(now, "Now", colour="muted"),
    )
    axes = Axis("Mean correlation within sectors"), Axis(run.settings.loss_label)
    return Section(
        {"by_correlation": table},
        {
            "correlation": Chart(
                f"{level(run.level)} VaR against correlation",
                *axes,
                layers,
                note=simulation_note(run.settings.interval_level),
            )
        },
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
        risk = run.summary(run.book, run.model(part, matrix), run.plan, step).risks[-1]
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
    text = f"Over the {level(run.settings.interval_level)} intervals of the estimated correlations, "
    text += f"{MODELS.title(part)} capital runs from {low} to {high}."
    tables = {"estimates": estimated.table, "uncertainty": Table.from_rows("Parameter uncertainty", UNCERTAINTY, rows)}
    return Section(tables, notices=(info("parameter_uncertainty", f"{text} The ± figures leave that out."),))
