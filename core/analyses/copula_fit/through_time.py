"""A moving correlation: its path, and the test of whether dependence is constant."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from core.analyses.copula_fit import columns
from core.analyses.copula_fit.charts import Stored
from core.analyses.copula_fit.evaluate import SIGNIFICANCE, Model, Scoring
from core.base.arrays import Array
from core.base.charts import Axis, Chart, Layer, Line, Marker
from core.base.formatting import fixed, listed, p_value
from core.base.notices import Notice, info
from core.base.progress import Progress
from core.base.result import Table
from core.copulas.dcc import DCC
from core.data.dataset import Dataset
from core.data.sample import Sample
from core.dependence.ranks import pseudo_observations
from core.fitting.breaks import Break, aligning_signs, likeliest_break
from core.fitting.moment_fit import Pair
from core.numerics.arithmetic import Prob

MOST_LISTED = 500_000
"""The rows of `correlations` for one model."""
LEAST_SPAN = 0.2
"""Of the axis of a correlation."""


@dataclass(frozen=True)
class ThroughTime:
    tables: dict[str, Table]
    charts: dict[str, Chart]
    findings: list[tuple[str, str]]
    notices: list[Notice]


def _dates(sample: Sample) -> Array:
    if sample.dates is None:
        return np.full(len(sample), "")
    days = sample.dates.astype("datetime64[D]")
    return np.datetime_as_string(days if (days == sample.dates).all() else sample.dates.astype("datetime64[s]"))


def _when(sample: Sample, row: int) -> str:
    return str(_dates(sample)[row]) or f"row {row + 1:,}"


def through_time(scoring: Scoring, progress: Progress) -> ThroughTime:
    """Empty unless a model moves."""
    models = [(model, model.fit.copula) for model in scoring.models if isinstance(model.fit.copula, DCC)]
    if not models:
        return ThroughTime({}, {}, [], [])
    sample, u, names = scoring.observed.sample, scoring.observed.ranks, scoring.observed.variables
    every = list(combinations(range(len(names)), 2))
    places = np.linspace(0, len(every) - 1, min(max(MOST_LISTED // len(u), 1), len(every))).round().astype(int)
    pairs = [every[place] for place in places]
    notices = []
    if len(pairs) < len(every):
        text = f"The table of correlations lists {len(pairs):,} of the {len(every):,} pairs. The chart draws any."
        notices.append(info("correlations_thinned", text))
    found: dict[Pair | None, Break] = {None: likeliest_break(u.p)} if len(every) > 1 else {}
    found |= {pair: likeliest_break(u.p[:, pair]) for pair, _ in progress.each(scoring.pairs)}
    tables = {"correlations": _correlations(models, sample, pairs, progress), "breaks": _breaks(found, sample)}
    charts = {f"correlation:{m.label}": path_chart(each, sample, m.points, None, progress) for m, each in models}
    findings = [("constancy", _constancy(found, sample)), ("today", _today(models[0][1], models[0][0].title, u))]
    return ThroughTime(tables, charts, findings, notices)


def _correlations(
    models: Sequence[tuple[Model, DCC]], sample: Sample, pairs: Sequence[Pair], progress: Progress
) -> Table:
    count, names = len(sample), np.array(sample.variables)
    paths = [each.path(each.inner.latent(model.points), pairs, progress).rho.T.ravel() for model, each in models]
    first, second = (np.tile(np.repeat(names[side], count), len(models)) for side in np.transpose(pairs))
    values = {
        "model": np.repeat([model.label for model, _ in models], count * len(pairs)),
        "row": np.tile(np.arange(1.0, count + 1), len(pairs) * len(models)),
        "date": np.tile(np.array(_dates(sample).tolist()), len(pairs) * len(models)),
    }
    values["title"] = np.repeat([model.title for model, _ in models], count * len(pairs))
    values |= {"first": first, "second": second, "rho": np.concatenate(paths)}
    return Table.of("Correlation through time", columns.CORRELATIONS, values, owned=True)


def _breaks(found: Mapping[Pair | None, Break], sample: Sample) -> Table:
    rows, dates = [], _dates(sample)
    for pair, each in found.items():
        names = [sample.variables[place] for place in pair or ()]
        row: dict[str, Any] = {
            "pair": ", ".join(names) or "All pairs",
            **dict(zip(("first", "second"), names, strict=False)),
        }
        row |= {"statistic": each.statistic, "p_value": each.p_value, "row": each.row + 1, "date": dates[each.row]}
        rows.append(row | {"before": each.before, "after": each.after})
    return Table.from_rows("Is dependence constant?", columns.BREAKS, rows).compact()


def _constancy(found: Mapping[Pair | None, Break], sample: Sample) -> str:
    """Pairs may move in opposite ways, so each has its own test. The p-value allows for their number (Bonferroni)."""
    clearest = min(found, key=lambda pair: found[pair].p_value)
    pair = None if None in found and found[None].p_value * len(found) < SIGNIFICANCE else clearest
    each, least = found[pair], min(found[clearest].p_value * len(found), 1.0)
    chance = p_value(least)
    chance = f"p {chance}" if chance.startswith("<") else f"p = {chance}"
    if least >= SIGNIFICANCE:
        return f"The test finds no lasting change in dependence ({chance})."
    whose = listed([sample.variables[place] for place in pair or ()]) or "the average pair"
    return (
        f"Dependence is not constant ({chance}). The likeliest break is at {_when(sample, each.row)}, "
        f"where Spearman's ρ of {whose} goes from {fixed(each.before, 2)} to {fixed(each.after, 2)}."
    )


def _signs(u: Prob, pair: Pair | None) -> Array:
    """For that pair, or for each of all. In a mean they must not cancel."""
    return np.ones(1) if pair else aligning_signs(u.p)[np.triu_indices(u.p.shape[1], 1)]


def _turned(signs: Array) -> str:
    return " A negatively correlated pair enters the mean with its sign reversed." * bool((signs < 0).any())


def _mean(matrix: Array, pair: Pair | None, signs: Array) -> float:
    return float(matrix[pair] if pair else (signs * matrix[np.triu_indices(len(matrix), 1)]).mean())


def _rho_axis(values: Array) -> Axis:
    """A correlation that hardly moves must look flat."""
    if np.ptp(values) >= LEAST_SPAN:
        return Axis("ρ")
    low = float(np.clip((values.min() + values.max() - LEAST_SPAN) / 2.0, -1.0, 1.0 - LEAST_SPAN))
    return Axis("ρ", range=(low, low + LEAST_SPAN))


def _today(copula: DCC, title: str, u: Prob) -> str:
    signs = _signs(u, None)
    now, usual = (fixed(_mean(matrix, None, signs), 2) for matrix in (copula.inner.rho, copula.rho))
    mean = "mean " * (copula.dimension > 2)
    text = f"For the next day {title} puts the {mean}correlation at {now}, against {usual} in the long run."
    return text + _turned(signs)


def path_chart(copula: DCC, sample: Sample, u: Prob, pair: Pair | None, progress: Progress) -> Chart:
    """Of one pair, or of the mean over all. The break is marked only if the test finds one."""
    pair = (0, 1) if copula.dimension == 2 else pair
    pairs, x = [pair] if pair else list(combinations(range(copula.dimension), 2)), copula.inner.latent(u)
    signs, path, done = _signs(pseudo_observations(u.p), pair), np.zeros(len(u)), 0
    for rho in copula.correlations(x, pairs, progress):
        path += rho @ signs[done : done + rho.shape[1]] / len(pairs)
        done += rho.shape[1]
    dated = sample.dates is not None and not np.isnat(sample.dates).any()
    times = np.arange(1.0, len(u) + 1)
    if dated and sample.dates is not None:
        times = sample.dates.astype("datetime64[s]").astype(float)
    usual = _mean(copula.rho, pair, signs)
    found = likeliest_break(pseudo_observations(u.p[:, pair] if pair else u.p).p)
    layers: list[Layer] = [
        Line(times, path, "Moving", 0, width=1.2),
        Line(times[[0, -1]], np.full(2, usual), f"Fixed, {fixed(usual, 2)}", "text", "dashed", 1.5),
    ]
    if found.p_value < SIGNIFICANCE:
        layers.append(Marker(float(times[found.row]), f"Break, {_when(sample, found.row)}", colour="danger"))
    names = listed([sample.variables[place] for place in pair or ()])
    title = f"Correlation of {names}" if pair else "Mean correlation of all pairs"
    note = f"For the next day it is {fixed(_mean(copula.inner.rho, pair, signs), 2)}.{_turned(signs)}"
    across = Axis(format="date") if dated else Axis("Row")
    return Chart(title, across, _rho_axis(np.append(path, usual)), tuple(layers), note=note)


def stored_path_chart(
    parts: Mapping[str, Any], dataset: Dataset, label: str, pair: Pair | None, progress: Progress
) -> Chart:
    stored = Stored(parts)
    copula = stored.copula(label)
    assert isinstance(copula, DCC)
    return path_chart(copula, stored.sample(dataset), stored.uniforms(dataset), pair, progress)
