"""The loss distribution under each copula."""

import math
from dataclasses import asdict, dataclass

import numpy as np

from core.analyses.credit.run import (
    CAPITAL,
    ES,
    EXPECTED_LOSS,
    LEVEL,
    MODEL,
    VAR,
    Run,
    Section,
    least_tail,
    with_its_error,
)
from core.analyses.loss_charts import convergence_chart, exceedance_chart, weighted_histogram
from core.arrays import Array
from core.charts import Axis, Chart, Line
from core.credit.matching import MATCHINGS
from core.credit.models import MODELS, DefaultModel, Frailty, Gaussian, is_matched
from core.credit.simulation import Allocation, Simulation
from core.formatting import counted, level, listed, number, percent, with_error
from core.notices import Notice, Remedy, info, warning
from core.parts import Part
from core.progress import Progress
from core.result import Column, Figure, Table
from core.simulation.contributions import localise
from core.simulation.risk import Risk
from core.simulation.weighted import Z95

FEW_BEYOND = 20
# Defaults that alone exceed the VaR make its error rough once they are this share of the tail.
_LUMPY_SHARE = 0.1
_END = "An end of the 95% interval of the simulation."


def _interval(key: str, name: str, error: str) -> tuple[Column, ...]:
    ends = (("low", "from"), ("high", "to"))
    return tuple(Column(f"{key}_{end}", f"{name} {word}", "amount", _END, error=error) for end, word in ends)


RISK = (
    *MODEL,
    LEVEL,
    *VAR,
    *ES,
    CAPITAL,
    *_interval("capital", "Capital", "var_se"),
    *with_its_error("deviation", "Deviation", "The standard deviation of the loss."),
    EXPECTED_LOSS,
    *_interval("var", "VaR", "var_se"),
    *_interval("es", "ES", "es_se"),
)
_AVERAGE = "Averaged over pairs of obligors, each weighted by the product of their own loss deviations."
MODELS_TABLE = (
    *MODEL,
    Column(
        "default_correlation",
        "Default\ncorrelation",
        "percent",
        f"Of two loans' defaults by the horizon. {_AVERAGE}",
        2,
    ),
    Column("tau", "Kendall's τ", help=f"Of two default times. {_AVERAGE}", decimals=4),
    Column("theta", "θ", decimals=4),
    Column("nu", "ν", decimals=1),
    Column("held_equal", "Equal to the\nGaussian in", "text"),
    Column("tail", "Tail that clusters", "text"),
)


@dataclass(frozen=True, eq=False)
class Outcome:
    """One copula's simulation, reduced to what is shown."""

    risks: list[Risk]
    intervals: list[tuple[float, float]]
    deviation: tuple[float, float]
    effective: float
    steps: list[tuple[float, float] | None]
    curve: tuple[Array, Array]
    by_level: tuple[Array, Array]
    histogram: Chart
    convergence: Chart
    allocation: Allocation
    default_correlation: float
    tau: float


def simulate(run: Run, part: Part, model: DefaultModel, progress: Progress) -> Outcome:
    settings, title, by_loan = run.settings, MODELS.title(part), part == run.settings.main_part

    def compute() -> Outcome:
        simulation = Simulation(run.book, model, run.sampling, progress)
        losses = simulation.losses(progress.part(0.0, 0.5))
        near = [localise(losses, each, settings.window) for each, _ in progress.part(0.5, 0.5).each(run.levels)]
        tails = np.geomspace(0.1, min((1.0 - run.level) / 2.0, 0.01), 60)
        return Outcome(
            [each.risk for each in near],
            [losses.var_interval(each) for each in run.levels],
            losses.deviation(run.book.expected_loss),
            losses.effective_beyond(run.level),
            [losses.step(each) for each in run.levels],
            losses.exceedance_curve(least=least_tail(run.levels)),
            (1.0 / tails, losses.quantile(tails)),
            weighted_histogram(f"Loss under {title}", losses, near[-1].risk, settings.loss_label),
            convergence_chart(f"Convergence under {title}", losses, run.level, settings.loss_label),
            simulation.allocate(near, by_loan, progress.part(0.5, 1.0)),
            run.pairs.default_correlation(model),
            run.pairs.tau(model),
        )

    progress.check()
    key = (
        run.book.fingerprint,
        model.identity,
        run.sampling,
        run.levels,
        settings.window,
        by_loan,
        title,
        settings.currency,
    )
    return run.context.remember(("credit losses", *key), compute)


Outcomes = dict[Part, tuple[DefaultModel, Outcome]]


def section(run: Run, outcomes: Outcomes) -> Section:
    expected, label = run.book.expected_loss, run.settings.loss_label
    rows, models = [], []
    charts: dict[str, Chart] = {}
    for part, (model, outcome) in outcomes.items():
        named = {"model": part.label, "title": MODELS.title(part)}
        for risk, (low, high) in zip(outcome.risks, outcome.intervals, strict=True):
            rows.append(
                {
                    **named,
                    **asdict(risk),
                    "expected_loss": expected,
                    "capital": risk.var - expected,
                    "deviation": outcome.deviation[0],
                    "deviation_se": outcome.deviation[1],
                    "var_low": low,
                    "var_high": high,
                    "es_low": risk.es - Z95 * risk.es_se,
                    "es_high": risk.es + Z95 * risk.es_se,
                    "capital_low": low - expected,
                    "capital_high": high - expected,
                }
            )
        measures = {"default_correlation": outcome.default_correlation, "tau": outcome.tau}
        words = {"held_equal": _held_equal(run, part, model), "tail": model.tail}
        models.append({**model.description.values, **named, **measures, **words})
        charts |= {f"loss:{part.label}": outcome.histogram, f"convergence:{part.label}": outcome.convergence}
    titled = {MODELS.title(part): outcome for part, (_, outcome) in outcomes.items()}
    lines = (
        Line(*each.by_level, title, n, "solid" if n < 6 else "dashed") for n, (title, each) in enumerate(titled.items())
    )
    odds = Axis("Exceeded one time in (100 is 99%, 1,000 is 99.9%)", log=True)
    charts = {
        "tail": exceedance_chart({title: each.curve for title, each in titled.items()}, run.levels, label),
        "levels": Chart("VaR against confidence level", odds, Axis(label), tuple(lines)),
        **charts,
    }
    tables = {"risk": Table.from_rows("Risk", RISK, rows), "models": Table.from_rows("Copulas", MODELS_TABLE, models)}
    parts = {
        "sectors": list(run.book.sectors),
        "correlation": run.setup.correlation,
        "copulas": {part.label: model.description.written() for part, (model, _) in outcomes.items()},
        "main": run.settings.main_part.label,
    }
    return Section(tables, charts, tuple(_doubts(run, outcomes)), parts)


def _held_equal(run: Run, part: Part, model: DefaultModel) -> str:
    if is_matched(part):
        return dict(MATCHINGS)[run.settings.matching]
    if isinstance(model, Gaussian):
        return "" if part.family == "gaussian" else "Sector matrix, and so τ"
    return "PDs only"


def _doubts(run: Run, outcomes: Outcomes) -> list[Notice]:
    settings, notices = run.settings, []
    if thin := {
        MODELS.title(part): each.effective for part, (_, each) in outcomes.items() if each.effective < FEW_BEYOND
    }:
        worth = counted(int(min(thin.values())), "scenario")
        text = f"Too few scenarios for {level(run.level)} under {listed(list(thin))}: the tail holds about {worth}."
        tilt = (
            [] if settings.importance_sampling else [Remedy("Use importance sampling", {"importance_sampling": True})]
        )
        notices.append(warning(f"{text} Use more.", *tilt))
    notices += [*_steps(run, outcomes), *_lumps(run, outcomes[settings.main_part][1].risks[-1])]
    for part, (model, _) in outcomes.items():
        if isinstance(model, Frailty) and part.rotation != model.clustering_rotation:
            notices.append(
                info(f"{MODELS.title(part)} clusters survivals, not defaults, so its tail of losses is thin.")
            )
        if part.family == "student" and "nu" not in part.values:
            notices.append(info(f"{MODELS.title(part)} has no ν given, so it is {model.description.values['nu']:g}."))
    if matched := [MODELS.title(part) for part in outcomes if is_matched(part)]:
        other, name = next(choice for choice in MATCHINGS if choice[0] != settings.matching)
        first = next(outcome for part, (_, outcome) in outcomes.items() if is_matched(part))
        equal = (
            f"τ ({number(first.tau, 3)})"
            if other != "tau"
            else f"default correlation ({percent(first.default_correlation)})"
        )
        text = f"{listed(matched)} {'have' if len(matched) > 1 else 'has'} the Gaussian's average {equal}."
        if run.pairs.exist:
            notices.append(
                info(text, Remedy(f"Match {name if other == 'tau' else name.lower()} instead", {"matching": other}))
            )
    return notices


def _steps(run: Run, outcomes: Outcomes) -> list[Notice]:
    """The main copula's step is told first. A bound is all steps, so it counts only as the main one."""
    main = run.settings.main_part
    for index, at in reversed(list(enumerate(run.levels))):
        found = {
            MODELS.title(part): step
            for part, (model, each) in sorted(outcomes.items(), key=lambda item: item[0] != main)
            if (step := each.steps[index]) and each.effective >= FEW_BEYOND and (part == main or not model.is_bound)
        }
        if found:
            (first, (low, high)), *others = found.items()
            also = f" So does that under {listed([title for title, _ in others])}." if others else ""
            text = f"The {level(at)} VaR under {first} lies near a jump from {number(low)} to {number(high)}"
            return [warning(f"{text}: another seed may cross it, whatever the ± says.{also} The ES has no jump.")]
    return []


def _lumps(run: Run, risk: Risk) -> list[Notice]:
    """Importance sampling moves the factors only, so few scenarios hold the default of one large, safe obligor."""
    book = run.book
    amount, pd = np.bincount(book.obligor, book.amount * (book.pd > 0)), np.zeros(int(book.obligor.max()) + 1)
    largest = np.flatnonzero((amount[book.obligor] > 1.01 * risk.var) & (book.pd > 0))
    np.maximum.at(pd, book.obligor[largest], book.pd[largest])
    if not pd.sum() >= _LUMPY_SHARE * (1.0 - run.level):
        return []
    loan = largest[amount[book.obligor[largest]].argmax()]
    row = run.context.dataset(run.settings.data).table.row_numbers[book.position[loan]]
    text = f"One default can exceed the {level(run.level)} VaR: the obligor of row {row} would lose"
    return [
        warning(
            f"{text} {number(amount[book.obligor[loan]])}. Only the ES counts its size. "
            "Few scenarios hold such a default, so the ± figures are rough."
        )
    ]


def headline(run: Run, outcomes: Outcomes) -> str:
    """The bounds would make the range say nothing, so they count only if there is no other copula."""
    real = [outcome for model, outcome in outcomes.values() if not model.is_bound] or [
        each for _, each in outcomes.values()
    ]
    risks = sorted((outcome.risks[-1] for outcome in real), key=lambda risk: risk.var)
    low, high = (shown(risk.var, risk.var_se)[0] for risk in (risks[0], risks[-1]))
    unit = f" in {run.settings.currency}" if run.settings.currency else ""
    what = f"{level(run.level)} {run.settings.horizon:g}-year VaR{unit}, defaults only"
    outside = any(not risks[0].var <= each.risks[-1].var <= risks[-1].var for _, each in outcomes.values())
    return f"{what}: {low if low == high else f'{low} to {high} by copula'}{', bounds excluded' * outside}"


def shown(value: float, error: float) -> tuple[str, str]:
    """An error that is mere rounding, as inside an atom of the loss, must not set the digits."""
    return with_error(value, error if not error < 1e-7 * abs(value) else 0.0)


def figures(run: Run, outcome: Outcome) -> tuple[Figure, ...]:
    risk, expected = outcome.risks[-1], run.book.expected_loss
    exposure = float(run.book.exposure.sum())

    def simulated(name: str, value: float, error: float, more: str = "") -> Figure:
        text, spread = shown(value, error)
        return Figure(name, text, f"± {spread}{more}" if math.isfinite(error) else "too few scenarios")

    def share(value: float) -> str:
        return f" · {percent(value / exposure)} of exposure" if exposure else ""

    return (
        simulated(f"Capital, {run.title}", risk.var - expected, risk.var_se, share(risk.var - expected)),
        simulated(f"{level(run.level)} VaR", risk.var, risk.var_se),
        simulated(f"{level(run.level)} ES", risk.es, risk.es_se),
        Figure("Expected loss", number(expected), f"exact{share(expected)}"),
        simulated("Deviation", *outcome.deviation),
    )
