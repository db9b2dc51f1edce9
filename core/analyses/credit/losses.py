"""The loss distribution under each copula."""

import math
from dataclasses import asdict

from core.analyses.credit.evaluate import (
    CAPITAL,
    ES,
    EXPECTED_LOSS,
    LEVEL,
    MODEL,
    VAR,
    Run,
    Section,
    with_its_error,
)
from core.analyses.credit.notices import model_notices
from core.analyses.credit.outcomes import Outcome, Outcomes
from core.base.charts import Axis, Chart, Line
from core.base.formatting import level, number, percent, with_error
from core.base.parts import Part
from core.base.result import Column, Figure, Table
from core.credit.matching import MATCHINGS
from core.credit.models.base import MODELS, DefaultModel
from core.credit.models.creditrisk_plus import CreditRiskPlus
from core.credit.models.elliptical import Gaussian
from core.credit.models.frailty import is_matched
from core.risk.charts import exceedance_chart
from core.simulation.intervals import normal_point

_END = "An end of the {level} interval of the sampling and any approximation."


def _interval(key: str, name: str, error: str) -> tuple[Column, ...]:
    ends = (("low", "from"), ("high", "to"))
    return tuple(Column(f"{key}_{end}", f"{name}, {{level}} {word}", "amount", _END, error=error) for end, word in ends)


RISK = (
    *MODEL,
    LEVEL,
    *VAR,
    *ES,
    CAPITAL,
    *_interval("capital", "Capital", "var_se"),
    *with_its_error("deviation", "Standard deviation", "The standard deviation of the loss."),
    EXPECTED_LOSS,
    *_interval("var", "VaR", "var_se"),
    *_interval("es", "ES", "es_se"),
)
VARIANCES = (
    Column("sector", "Sector", "text"),
    Column("variance", "Variance", help="The variance of the sector's gamma variable, whose mean is 1.", decimals=4),
    Column(
        "deviation", "Standard deviation", help="The standard deviation of the sector's gamma variable.", decimals=4
    ),
)
_AVERAGE = "Averaged over pairs of obligors, each weighted by the product of their losses' standard deviations."
MODELS_TABLE = (
    *MODEL,
    Column(
        "default_correlation",
        "Default\ncorrelation",
        "percent",
        f"The correlation of two loans' defaults by the horizon. {_AVERAGE}",
        2,
    ),
    Column("tau", "Kendall's τ", help=f"The rank correlation of two default times. {_AVERAGE}", decimals=4),
    Column(
        "theta",
        "θ",
        help="The parameter of a Clayton or Gumbel copula. A higher one means stronger dependence.",
        decimals=4,
    ),
    Column("nu", "ν", help="The degrees of freedom of the Student copula. Fewer mean more joint defaults.", decimals=1),
    Column(
        "held_equal",
        "Calibrated to the Gaussian's",
        "text",
        "What this copula has in common with the Gaussian, so that the two can be compared.",
    ),
    Column("method", "Method", "text", "How the figures are computed."),
    Column(
        "tail",
        "Tail dependence",
        "text",
        "Whether the copula makes extreme defaults, or extreme survivals, come together.",
    ),
)


def section(run: Run, outcomes: Outcomes) -> Section:
    expected, label = run.book.expected_loss, run.settings.loss_label
    rows, models, z = [], [], normal_point(run.settings.interval_level)
    charts: dict[str, Chart] = {}
    more: dict[str, Table] = {}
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
                    "es_low": risk.es - z * risk.es_se,
                    "es_high": risk.es + z * risk.es_se,
                    "capital_low": low - expected,
                    "capital_high": high - expected,
                }
            )
        measures = {"default_correlation": outcome.default_correlation, "tau": outcome.tau}
        words = {"held_equal": _held_equal(run, part, model), "tail": model.tail, "method": outcome.method}
        models.append({**model.description.values, **named, **measures, **words})
        charts[f"loss:{part.label}"] = outcome.histogram
        charts |= {f"convergence:{part.label}": outcome.convergence} if outcome.convergence else {}
        if isinstance(model, CreditRiskPlus):
            sectors = {
                "sector": model.names or ("All",),
                "variance": model.variances,
                "deviation": model.variances**0.5,
            }
            more["sector_variances"] = Table.of("Sectors of CreditRisk+", VARIANCES, sectors)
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
    tables = {
        "risk": Table.from_rows("Risk", RISK, rows).at_level(run.settings.interval_level),
        "models": Table.from_rows("Copulas", MODELS_TABLE, models),
        **more,
    }
    parts = {
        "sectors": list(run.book.sectors),
        "correlation": run.setup.correlation,
        "copulas": {part.label: model.description.written() for part, (model, _) in outcomes.items()},
        "main": run.settings.main_part.label,
    }
    return Section(tables, charts, tuple(model_notices(run, outcomes)), parts)


def _held_equal(run: Run, part: Part, model: DefaultModel) -> str:
    if is_matched(part):
        return dict(MATCHINGS)[run.settings.matching]
    if isinstance(model, CreditRiskPlus) and not model.names:
        return dict(MATCHINGS)["default_correlation"]
    if isinstance(model, Gaussian):
        return "" if part.family == "gaussian" else "Sector matrix, and so τ"
    return "PDs only"


def headline(run: Run, main: Outcome, outcomes: Outcomes) -> str:
    """The main copula's capital, then the range over the copulas. The bounds would make that range say nothing."""

    def capital(outcome: Outcome) -> str:
        return shown(outcome.risks[-1].var - run.book.expected_loss, outcome.risks[-1].var_se)[0]

    settings = run.settings
    counts = "with migration" if settings.migrates else "defaults only"
    amount = f"{settings.currency} {capital(main)}".strip()
    text = f"{level(run.level)} {settings.horizon:g}-year capital is {amount} ({run.title}, {counts})"
    real = sorted((each for model, each in outcomes.values() if not model.is_bound), key=lambda x: x.risks[-1].var)
    if not real or capital(real[0]) == capital(real[-1]):
        return text
    but = ", without the bounds" * (len(real) < len(outcomes))
    return f"{text}. The copulas give from {capital(real[0])} to {capital(real[-1])}{but}"


def shown(value: float, error: float) -> tuple[str, str]:
    """An error that is mere rounding, as inside an atom of the loss, must not set the digits."""
    return with_error(value, error if not error < 1e-7 * abs(value) else 0.0)


def figures(run: Run, outcome: Outcome, pillar_1: Figure) -> tuple[Figure, ...]:
    risk, expected = outcome.risks[-1], run.book.expected_loss
    exposure = float(run.book.exposure.sum())

    def simulated(name: str, value: float, error: float, more: str = "") -> Figure:
        text, spread = shown(value, error)
        doubt = "exact" if error == 0 and outcome.method == "Exact" else f"± {spread}"
        return Figure(name, text, doubt + more if math.isfinite(error) else "too few scenarios")

    def share(value: float) -> str:
        return f" · {percent(value / exposure)} of exposure" if exposure else ""

    return (
        simulated(f"Capital (VaR − EL), {run.title}", risk.var - expected, risk.var_se, share(risk.var - expected)),
        pillar_1,
        simulated(f"{level(run.level)} VaR", risk.var, risk.var_se),
        simulated(f"{level(run.level)} ES", risk.es, risk.es_se),
        Figure("Expected loss", number(expected), f"exact{share(expected)}"),
        simulated("Standard deviation", *outcome.deviation),
    )
