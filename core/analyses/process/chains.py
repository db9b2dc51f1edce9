"""The results for copula Markov chains and for the Markov product."""

import math
from functools import partial
from typing import Any

import numpy as np

from core.analyses.process.settings import ProcessSettings
from core.base.charts import Axis, Chart, Layer, Line, Points
from core.base.errors import InputError, located
from core.base.formatting import counted, fixed, level, percent
from core.base.notices import Notice, warning
from core.base.parts import Part
from core.base.result import Column, Result, Table
from core.copulas import COPULAS, Copula, build_copula
from core.data.sample import Sample, take_sample
from core.fitting.copula_fit import CopulaFit
from core.joint.fitting import fit_copulas, fit_margins
from core.margins import Margin
from core.numerics.arithmetic import Prob
from core.processes.chain import (
    NAMES,
    TAIL,
    Memory,
    block_errors,
    chain_memory,
    chain_paths,
    lagged_ranks,
    series_memory,
)
from core.processes.product import MarkovProduct
from core.simulation.blocks import block_rng
from core.study.context import Context

LAGS = 20
LEAST_PAIRS = 30
TITLE = (Column("model", "Model", "text", hidden=True), Column("title", "Copula", "text"))
SPEARMAN = Column("spearman", "Spearman's ρ", decimals=3)
AGAIN = (
    Column("lower", "Low again", "percent", f"The chance of the lowest {level(TAIL)}, having started there.", 1),
    Column("upper", "High again", "percent", f"The chance of the highest {level(TAIL)}, having started there.", 1),
)
PARAMETERS = (
    *TITLE,
    Column("name", "Parameter", "text"),
    Column("estimate", "Value", help="The value of the parameter, whether fitted or typed."),
    Column("std_error", "Standard error", help="From a block bootstrap. A typed value has none."),
)


def _typed(part: Part) -> Copula:
    with located(f"Copula {COPULAS.title(part)}"):
        return build_copula(part, 2)


def _series(settings: ProcessSettings, context: Context) -> Sample:
    dataset = context.dataset(settings.data)
    sample = take_sample(dataset, (settings.series,) if settings.series else dataset.variables()[:1])
    if len(sample) - settings.lag < LEAST_PAIRS:
        rows = counted(len(sample), "usable row")
        raise InputError(
            f"{sample.variables[0]} has {rows}. A lag of {settings.lag} needs {settings.lag + LEAST_PAIRS}."
        )
    sample.require_variation()
    return sample


def chain_result(settings: ProcessSettings, context: Context) -> Result:
    if not settings.copulas:
        raise InputError("Choose at least one copula.")
    sample = None if settings.data is None else _series(settings, context)
    name = sample.variables[0] if sample else "Value"
    notices: list[Notice] = []
    errors: dict[str, dict[str, float]] = {}
    if sample is None:
        fits = {part.label: CopulaFit(part, _typed(part), math.nan, 0) for part in settings.copulas}
    else:
        u = lagged_ranks(sample.values[:, 0], settings.lag)
        fits, doubts = fit_copulas(settings.copulas, u, context.part(0.0, 0.1), NAMES)
        fits = dict(sorted(fits.items(), key=lambda item: np.nan_to_num(item[1].aic, nan=math.inf)))
        for (label, fit), progress in context.progress.part(0.1, 0.6).each(list(fits.items())):
            key = ("chain errors", fit.part, u.p, settings.replicates, settings.seed)
            errors[label] = context.remember(key, partial(block_errors, fit, u, *key[3:], progress))
        notices += [*sample.notices, *doubts]
    margin = fit_margins(settings.margin, {}, [name], sample, context.part(0.6, 0.62))[0]
    titles = {part.label: COPULAS.title(part) for part in settings.copulas}

    rows, parameters, charts, memories = [], [], {}, {}
    for (label, fit), progress in context.progress.part(0.62, 1.0).each(list(fits.items())):
        model: dict[str, Any] = {"model": label, "title": titles[label]}
        memory = memories[label] = chain_memory(fit.copula, LAGS, progress.part(0.0, 0.5))
        first = {"spearman": memory.spearman[0], "lower": memory.lower[0], "upper": memory.upper[0]}
        rows.append(model | first | {"loglik": fit.log_likelihood, "aic": fit.aic})
        parameters += [
            model | {"name": key, "estimate": value, "std_error": errors.get(label, {}).get(key)}
            for key, value in fit.copula.numbers(NAMES).items()
        ]
        rng = block_rng(settings.seed, 0)
        states = chain_paths(fit.copula, settings.steps, settings.paths, rng, progress.part(0.5, 1.0))
        charts[f"paths:{label}"] = _paths_chart(titles[label], name, margin.margin, states, sample, settings.lag)
    seen = series_memory(sample.values[:, 0], settings.lag, LAGS) if sample else None
    charts |= _memory_charts({titles[label]: memory for label, memory in memories.items()}, seen, settings.lag)
    best: dict[str, Any] = rows[0]
    if sample and seen:
        notices += _long_memory(best["title"], memories[best["model"]], seen, len(sample))
    scores = [
        Column(key, label, decimals=1, hidden=not sample)
        for key, label in (("loglik", "Log-likelihood"), ("aic", "AIC"))
    ]
    steps = [
        {"model": label, "title": titles.get(label, "Observed"), "steps": step + 1}
        | {key: getattr(memory, key)[step] for key in ("spearman", "lower", "upper")}
        for label, memory in (memories | ({"observed": seen} if seen else {})).items()
        for step in range(LAGS)
    ]
    tables = {
        "chains": Table.from_rows("One step", (*TITLE, SPEARMAN, *AGAIN, *scores), rows),
        "parameters": Table.from_rows("Parameters", PARAMETERS, parameters),
        "memory": Table.from_rows(
            "Memory",
            (
                *TITLE,
                Column("steps", "Steps", "count", "The number of steps of the chain between the two values."),
                SPEARMAN,
                *AGAIN,
            ),
            steps,
        ),
    }
    parts = {
        "copulas": {label: fit.copula.part().written() for label, fit in fits.items()},
        "margins": {name: margin.margin.whole()},
    }
    start = f"Under {best['title']}"
    if sample:
        start = (
            f"{name} at lag {settings.lag}: {best['title']} fits best. Under it"
            if rows[1:]
            else f"{name} under {best['title']}"
        )
    headline = (
        f"{start}, a value in the lowest {level(TAIL)} is followed by another with a chance of "
        f"{percent(best['lower'], 2)}" + (f" ({percent(seen.lower[0], 2)} in the data)" if seen else "")
    )
    return Result(headline, (), tables, charts, (*notices, *margin.notices), parts)


def _long_memory(title: str, model: Memory, seen: Memory, count: int) -> list[Notice]:
    """Volatility clustering lasts far longer than one step of a chain can carry it."""
    expected, found = ((each.lower + each.upper)[4:].mean() / 2.0 for each in (model, seen))
    if not found - expected > max(0.25 * expected, 2.0 * math.sqrt(expected / (TAIL * count))):
        return []
    text = (
        f"The series remembers longer than the {title} chain: 5 to {LAGS} steps after an extreme, it repeats in "
        f"{percent(found, 2)} of cases, against {percent(expected, 2)} in the chain."
    )
    return [warning("long_memory", text)]


def _paths_chart(title: str, name: str, margin: Margin, states: Prob, sample: Sample | None, lag: int) -> Chart:
    steps = np.arange(len(states), dtype=float)
    layers: list[Layer] = []
    if sample:
        recent = sample.values[::-lag, 0][: len(steps)][::-1]
        layers.append(Line(steps[: len(recent)], recent, "The latest data", "muted", width=1.0))
    for path in range(states.p.shape[1]):
        layers.append(Line(steps, margin.quantile(states[:, path]), f"Path {path + 1}", path, width=1.2))
    return Chart(f"Paths under {title}", Axis("Step"), Axis(name), tuple(layers), note="The paths are simulated.")


def _memory_charts(memories: dict[str, Memory], seen: Memory | None, lag: int) -> dict[str, Chart]:
    steps, charts = np.arange(1.0, LAGS + 1), {}
    views = {
        "spearman": ("Rank correlation", Axis("Spearman's ρ")),
        "lower": (f"In the lowest {level(TAIL)} again", Axis("Chance", "percent")),
        "upper": (f"In the highest {level(TAIL)} again", Axis("Chance", "percent")),
    }
    for key, (title, axis) in views.items():
        layers: list[Layer] = [
            Line(steps, getattr(memory, key), name, colour) for colour, (name, memory) in enumerate(memories.items())
        ]
        if seen:
            layers.append(Points(steps, getattr(seen, key), "Observed", "text", 5.0))
        charts[key] = Chart(
            title, Axis(f"Steps of {lag} rows" if seen and lag > 1 else "Steps later"), axis, tuple(layers)
        )
    return charts


def product_result(settings: ProcessSettings, context: Context) -> Result:
    a, b = _typed(settings.first), _typed(settings.second)
    copulas = {
        "first": (f"A: {COPULAS.title(settings.first)}", a),
        "second": (f"B: {COPULAS.title(settings.second)}", b),
        "product": ("A ∗ B", MarkovProduct(a, b)),
        "reversed": ("B ∗ A", MarkovProduct(b, a)),
    }
    tails, rows, charts = Prob.of([[TAIL, TAIL]]), [], {}
    for colour, ((label, (title, copula)), _) in enumerate(context.progress.each(list(copulas.items()))):
        rows.append(
            {"model": label, "title": title, "spearman": copula.spearman_rho(), "blomqvist": copula.blomqvist_beta()}
            | {"lower": copula.cdf(tails)[0] / TAIL, "upper": copula.survival(tails.flip())[0] / TAIL}
        )
        u = copula.sample(1500, block_rng(settings.seed, 0)).p
        x, y = (Axis(name, range=(0.0, 1.0)) for name in ("Earlier", "Later"))
        charts[f"copula:{label}"] = Chart(
            title, x, y, (Points(u[:, 0], u[:, 1], colour=colour, size=3.0),), True, "Simulated."
        )
    table = Table.from_rows(
        "Markov product", (*TITLE, SPEARMAN, Column("blomqvist", "Blomqvist's β", decimals=3), *AGAIN), rows
    )
    first, second, both, _reversed = (fixed(value, 3) for value in table["spearman"])
    headline = f"Steps with a Spearman's ρ of {first} and {second} leave {both} between the start and the end"
    return Result(headline, (), {"product": table}, charts)
