"""One cell against its data: the candidate models ranked, and the pictures of the fit."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from msgspec.structs import replace

from core.analyses.operational.fit import Evidence
from core.base.arrays import Array
from core.base.charts import Axis, Band, Bars, Chart, Layer, Line, Marker, Points
from core.base.errors import InputError
from core.base.formatting import level as level_text
from core.base.parts import Part
from core.base.progress import Progress
from core.base.result import Column, Table
from core.margins.counts import Count
from core.numerics.arithmetic import Prob
from core.operational.compound import Compound
from core.operational.counts import count_bins
from core.operational.experts import ANSWERS_NAME
from core.operational.frequencies import FREQUENCIES, FrequencyFit, over, variance
from core.operational.grids import grid_risk
from core.operational.severities import SEVERITIES, Recorded, Severity, Spliced
from core.operational.severity_fit import adequacy

_CELL = Column("cell", "Cell", "text", hidden=True)
_MODEL = Column("model", "Model", "text", hidden=True)
_NOTE = Column("note", "Note", "text")
_LOGLIK = Column("loglik", "Log-likelihood", decimals=1, hidden=True)
_AIC = Column(
    "aic",
    "AIC",
    help="Akaike's information criterion. Lower is better. It judges the body more than the tail.",
    decimals=1,
)
SEVERITY_RANKING = (
    _CELL,
    _MODEL,
    Column("title", "Severity", "text", "The distribution of the size of one loss."),
    _LOGLIK,
    _AIC,
    Column(
        "ad_p",
        "Anderson–\nDarling p",
        "p_value",
        "The p-value of the test of fit, allowing for the fit and the threshold. Under 0.05 rejects.",
    ),
    Column("upper_ad", "Upper-tail A²", hidden=True),
    Column("upper_ad_p", "Upper-\ntail p", "p_value", "The Anderson–Darling test, weighted to the upper tail alone."),
    Column("largest_p", "Largest\nloss p", "p_value", "The chance of a loss as large as the largest seen."),
    Column("unrecorded", "Un-\nrecorded", "percent", "The implied share of losses under the threshold.", decimals=1),
    Column("var", "VaR", "amount", "The stand-alone VaR of the cell with this severity, at the highest level."),
    _NOTE,
)
FREQUENCY_RANKING = (
    _CELL,
    _MODEL,
    Column("title", "Frequency", "text", "The distribution of the number of losses in a year."),
    Column("mean", "Losses a year", help="The mean number of losses in a year."),
    Column("deviation", "Standard deviation", help="The standard deviation of the number of losses in a year."),
    _LOGLIK,
    _AIC,
    _NOTE,
)


@dataclass(frozen=True, eq=False)
class Candidates:
    """The rows of the two rankings, best first, and the distributions behind them by family."""

    evidence: Evidence
    severity_rows: list[dict[str, Any]]
    frequency_rows: list[dict[str, Any]]
    severities: dict[str, Severity]
    frequencies: dict[str, Count]
    rates: dict[str, float]
    """The recorded losses a year that go with each severity. They differ where answers are blended in."""


def _by_aic(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    return sorted(
        rows, key=lambda row: np.nan_to_num(row.get("aic", math.nan), nan=1e300 if "var" in row else math.inf)
    )


def candidates(evidence: Evidence, level: float, progress: Progress) -> Candidates:
    """The family in use keeps what is typed for it. One that fails is listed with the reason."""
    fitted: dict[str, FrequencyFit] = {}
    counts: list[dict[str, Any]] = []
    for distribution in FREQUENCIES if evidence.losses else [FREQUENCIES[evidence.frequency.family]]:
        row: dict[str, Any] = {"cell": evidence.name, "model": distribution.key, "title": distribution.title}
        try:
            found = evidence.fit_frequency(
                evidence.frequency if distribution.key == evidence.frequency.family else Part(distribution.key)
            )
            fitted[distribution.key] = found
            row |= {
                "mean": found.distribution.mean,
                "deviation": math.sqrt(variance(found.distribution)),
                "loglik": found.log_likelihood,
            }
            row |= {"aic": 2.0 * (len(found.errors) - found.log_likelihood), "note": _sentence(found.remark)}
        except InputError as error:
            row["note"] = str(error)
        counts.append(row)
    frequencies = {key: each.distribution for key, each in fitted.items()}
    recorded = fitted.get(evidence.frequency.family) or next(iter(fitted.values()), None)
    if recorded is None:
        raise InputError(f"Cell {evidence.name}: {counts[0]['note']}")
    x = evidence.amounts if evidence.amounts is not None and len(evidence.amounts) else None
    families = [SEVERITIES[evidence.severity.family]]
    if evidence.own.answers or x is not None:
        families = [f for f in SEVERITIES if not (evidence.answers_alone and (issubclass(f, Spliced) or f.has_atoms))]
    severities: dict[str, Severity] = {}
    sizes, rates = [], {}
    for family, part in progress.each(families):
        row = {"cell": evidence.name, "model": family.key, "title": family.title}
        try:
            asked = evidence.severity if family.key == evidence.severity.family else Part(family.key)
            counted, fit = evidence.fit(recorded, asked, part)
            severities[family.key], rates[family.key] = fit.severity, counted.distribution.mean
            row |= {} if x is None else asdict(adequacy(fit, x, evidence.threshold, part))
            cell = evidence.cell(counted.distribution, fit.severity)
            remarks = [*fit.remarks, *(["the mean is infinite."] if math.isinf(cell.mean) else [])]
            row["note"] = " ".join(map(_sentence, remarks))
            row["unrecorded"] = 1.0 - fit.severity.reach(evidence.threshold) if family.extrapolates else None
            row["var"] = grid_risk(Compound((cell,)), level, part, 1e-4).var
        except InputError as error:
            row["note"] = str(error)
        sizes.append(row)
    return Candidates(evidence, _by_aic(sizes), _by_aic(counts), severities, frequencies, rates)


def _sentence(remark: str) -> str:
    return "T" + remark[1:] if remark.startswith("the ") else remark


def rankings(found: Sequence[Candidates]) -> dict[str, Table]:
    """Columns with nothing to say are hidden."""
    tables = {}
    for key, title, columns, rows in (
        ("severities", "Severities", SEVERITY_RANKING, [row for each in found for row in each.severity_rows]),
        ("frequencies", "Frequencies", FREQUENCY_RANKING, [row for each in found for row in each.frequency_rows]),
    ):
        said = {key for row in rows for key, value in row.items() if value and value == value} | {"title"}
        said |= {
            column.key for column in columns if column.format == "p_value" and any(column.key in row for row in rows)
        }
        shown = [replace(c, hidden=len(found) == 1 if c is _CELL else c.hidden or c.key not in said) for c in columns]
        tables[key] = Table.from_rows(title, shown, rows)
    return tables


def thinned_losses(x: Array) -> tuple[Array, Array]:
    """Sorted losses and the share beyond each: all of the largest, and fewer and fewer of the rest."""
    ranks = np.unique(np.geomspace(1, len(x), 600).round().astype(int))[::-1]
    return np.sort(x)[len(x) - ranks], (ranks - 0.5) / len(x)


def severity_charts(found: Candidates, keys: Sequence[str], level: float, label: str) -> tuple[Chart, Chart | None]:
    """The tail on logarithmic axes, out to the single loss that matters at this level; and the QQ plot."""
    evidence = found.evidence
    rate = (found.frequencies.get(evidence.frequency.family) or next(iter(found.frequencies.values()))).mean
    keys = [key for key in keys if key in found.severities]
    distributions = [Recorded.of(found.severities[key], evidence.threshold) for key in keys]
    tails = Prob.from_logit(np.linspace(4.0, math.log(min((1.0 - level) / rate, 0.01) / 2.0), 200))
    tail: list[Layer] = [
        Line(distribution.quantile(tails.flip()), found.rates[keys[i]] * tails.p, distribution.severity.title, i)
        for i, distribution in enumerate(distributions)
    ]
    if answers := evidence.own.answers:
        amounts, years = np.array([(answer.amount, answer.years) for answer in answers]).T
        tail.append(Points(amounts, 1.0 / years, ANSWERS_NAME, "danger", 8.0))
    quantiles, note = None, ""
    if evidence.amounts is not None and len(evidence.amounts):
        x, beyond = thinned_losses(evidence.amounts)
        note = "Every large loss is drawn, and a selection of the small." if len(x) < len(evidence.amounts) else ""
        tail.append(Points(x, rate * beyond, "Recorded" if evidence.own.pool == "own" else "Pooled", "text", 3.5))
        dots: list[Layer] = [
            Points(distribution.quantile(Prob.of(beyond).flip()), x, "", i)
            for i, distribution in enumerate(distributions)
        ]
        diagonal = Line(x[[0, -1]], x[[0, -1]], colour="muted", dash="dashed", width=1.0)
        quantiles = Chart("QQ plot", Axis("Model", log=True), Axis("Recorded", log=True), (diagonal, *dots), note=note)
    tail.append(Marker(1.0 - level, f"{level_text(level)} level", "y", "muted"))
    return Chart(
        "Tail of one loss", Axis(label, log=True), Axis("Larger losses a year", log=True), tuple(tail)
    ), quantiles


def frequency_chart(found: Candidates, keys: Sequence[str]) -> Chart:
    """The counts of each year, within the 95% range of each distribution; with no events, the distribution itself."""
    distributions, period = [found.frequencies[key] for key in keys if key in found.frequencies], found.evidence.period
    layers: list[Layer] = []
    if found.evidence.losses is None or period is None:
        for distribution in distributions:
            tops = count_bins(distribution, 60)
            layers.append(Bars(tops[:-1] + 0.5, tops[1:] + 0.5, np.diff(distribution.cdf(tops).p), distribution.title))
        return Chart("Losses in a year", Axis("Losses"), Axis("Chance", "percent"), tuple(layers))
    counts, exposures = period.sums(found.evidence.losses.days), period.exposures()
    at = np.arange(len(counts), dtype=float)
    steps = np.column_stack([at - 0.5, at + 0.5]).ravel()
    for index, distribution in enumerate(distributions):
        low, high = np.repeat(
            [over(distribution, share).quantile(Prob.of([0.025, 0.975])) for share in exposures], 2, axis=0
        ).T
        layers.append(Band(steps, low, high, f"{distribution.title}, 95%", index))
    layers.append(Points(at, counts.astype(float), "Recorded", "text", 7.0))
    years = tuple(f"{period.start.year + i}{'' if share == 1 else ' (part)'}" for i, share in enumerate(exposures))
    return Chart("Losses in each year", Axis(categories=years), Axis("Losses"), tuple(layers))
