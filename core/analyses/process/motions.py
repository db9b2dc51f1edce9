"""The results for diffusions: their copulas, their paths and the knock-out call."""

import math
from collections.abc import Sequence

import numpy as np

from core.analyses.process.settings import ProcessSettings
from core.base.arrays import Array
from core.base.charts import Axis, Chart, Layer, Line, Marker, Points
from core.base.errors import InputError
from core.base.formatting import fixed, number, percent
from core.base.result import Column, Figure, Result, Table
from core.copulas.base import uniforms
from core.copulas.elliptical import Gaussian
from core.processes.knock_out import knock_out_outcome
from core.processes.motions import motion_correlation, motion_sd, normal_scores, student_motion
from core.simulation.blocks import block_rng
from core.study.context import Context

MOTION = (
    Column("model", "Model", "text", hidden=True),
    Column("title", "Motion", "text", "The process that the underlying follows."),
)
KNOCK_OUT = (
    *MOTION,
    Column("price", "Price", help="The discounted mean payoff, by quadrature.", decimals=4),
    Column(
        "survival",
        "Not knocked out",
        "percent",
        "The chance of staying between the barriers on every monitoring date.",
        decimals=2,
    ),
    Column(
        "pays",
        "Pays something",
        "percent",
        "The chance that the option survives and ends above the strike.",
        decimals=2,
    ),
    Column("mean_if_paid", "Mean if it pays", help="The mean payoff where there is one, not discounted."),
)
PAYOFFS = (
    *MOTION,
    Column("low", "Payoff from", help="The lower end of a range of payoffs."),
    Column("high", "to", help="The upper end of that range."),
    Column("probability", "Chance", "percent", "The chance of a payoff in this range."),
)
COPULAS = (
    *MOTION,
    Column("rho", "Gaussian ρ", help="The copula of X(s) and X(t) is Gaussian with this correlation.", decimals=4),
    Column("spearman", "Spearman's ρ", decimals=4),
    Column("tau", "Kendall's τ", decimals=4),
)


def _distributions(settings: ProcessSettings) -> list[tuple[str, str, float]]:
    students = [(f"student_{nu:g}", f"Student, ν = {nu:g}", nu) for nu in settings.nu]
    return [("brownian", "Brownian", math.inf), *students]


def _path_layers(times: Array, start: float, paths: Sequence[tuple[str, Array]]) -> list[Layer]:
    """One line for each motion, broken between its paths."""
    layers: list[Layer] = []
    for colour, (title, values) in enumerate(paths):
        y = np.pad(values.T, ((0, 0), (1, 1)), constant_values=((0, 0), (start, np.nan)))
        layers.append(Line(np.tile([0.0, *times, np.nan], len(y)), y.ravel(), title, colour, width=1.2))
    return layers


def knock_out_result(settings: ProcessSettings, context: Context) -> Result:
    option, distributions = settings.knock_out(), _distributions(settings)
    outcomes = [
        knock_out_outcome(option, nu, progress) for (_, _, nu), progress in context.progress.each(distributions)
    ]
    discount, times = math.exp(-settings.rate * option.maturity), option.times
    rows, bins, payoffs, survivals = [], [], [], []
    for colour, ((label, title, _), outcome) in enumerate(zip(distributions, outcomes, strict=True)):
        motion, pays, edges = {"model": label, "title": title}, float(outcome.chances.sum()), outcome.edges
        rows.append(
            motion
            | {"price": discount * outcome.mean_payoff, "survival": outcome.survival[-1], "pays": pays}
            | {"mean_if_paid": outcome.mean_payoff / pays if pays > 1e-12 else math.nan}
        )
        highs = [0.0, *edges[1:-1], option.upper - option.strike]
        stretches = zip([0.0, *edges[:-1]], highs, [1.0 - pays, *outcome.chances], strict=True)
        bins += [motion | {"low": low, "high": high, "probability": chance} for low, high, chance in stretches]
        payoffs.append(Line((edges[:-1] + edges[1:]) / 2.0, outcome.chances / np.diff(edges), title, colour))
        survivals.append(Line(np.append(0.0, times), np.append(1.0, outcome.survival), title, colour))
    table = Table.from_rows("Knock-out call", KNOCK_OUT, rows)
    draws = block_rng(settings.seed, 0).standard_normal((option.dates, settings.paths))
    scores, t = normal_scores(times, 0.0, draws), times[:, None]
    paths = _path_layers(
        times, option.spot, [(n, option.level(student_motion(scores, t, nu), t)) for _, n, nu in distributions]
    )
    paths += [Marker(level, "Barrier", "y", "danger") for level in (option.lower, option.upper) if level]
    nothing = "; ".join(
        f"{percent(1.0 - pays)} {title}" for pays, title in zip(table["pays"], table["title"], strict=True)
    )
    years = Axis("Years")
    charts = {
        "payoff": Chart(
            "Distribution of the payoff",
            Axis("Payoff"),
            Axis("Density"),
            tuple(payoffs),
            note=f"The chance of no payoff: {nothing}.",
        ),
        "survival": Chart("Staying between the barriers", years, Axis("Chance", "percent"), tuple(survivals)),
        "paths": Chart("Paths from the same random numbers", years, Axis("Level"), tuple(paths), note="Simulated."),
    }
    prices = [number(price, 4) for price in table["price"]]
    figures = tuple(
        Figure(title, price, f"{percent(alive)} stay between the barriers")
        for title, price, alive in zip(table["title"].tolist(), prices, table["survival"], strict=True)
    )
    headline = f"The double knock-out call is worth {prices[0]} under Brownian motion"
    if settings.nu:
        heaviest = int(np.argmin(settings.nu))
        headline += f", and {prices[heaviest + 1]} with the same copula and Student margins (ν = {min(settings.nu):g})"
    tables = {"knock_out": table, "payoffs": Table.from_rows("Distribution of the payoff", PAYOFFS, bins)}
    return Result(headline, figures, tables, charts)


def motions_result(settings: ProcessSettings, context: Context) -> Result:
    s, t = settings.start, settings.end
    if not s < t:
        raise InputError(f"The earlier time (start, {s:g}) must come before the later one (end, {t:g}).")
    if min(settings.reversions, default=0.0) * t < -100:
        raise InputError("With so negative a mean reversion the paths overflow. Shorten the time.")
    motions = [("brownian", "Brownian", 0.0)]
    motions += [(f"ornstein_uhlenbeck_{a:g}", f"Ornstein–Uhlenbeck, a = {a:g}", a) for a in settings.reversions]
    later, times = s + (t - s) * np.linspace(0.0, 1.0, 121) ** 2, t * np.arange(1, settings.steps + 1) / settings.steps
    draws = block_rng(settings.seed, 0).standard_normal((settings.steps, settings.paths))
    u = uniforms((1500, 2), block_rng(settings.seed, 1))
    rows, curves, paths, charts = [], [], [], {}
    for colour, ((label, title, a), _) in enumerate(context.progress.each(motions)):
        rhos = np.minimum(motion_correlation(s, later, a), 1.0)
        copula = Gaussian(2, rho=rhos[-1])
        measures = {"rho": copula.r, "spearman": copula.spearman_rho(), "tau": copula.kendall_tau()}
        rows.append({"model": label, "title": title} | measures)
        curves.append(Line(later, np.array([Gaussian(2, rho=rho).spearman_rho() for rho in rhos]), title, colour))
        paths.append((title, normal_scores(times, a, draws) * motion_sd(times, a)[:, None]))
        dots = Points(u.p[:, 0], copula.inverse_conditional(u[:, 0], u[:, 1]).p, colour=colour, size=3.0)
        x, y = (Axis(f"Rank at time {time:g}", range=(0.0, 1.0)) for time in (s, t))
        charts[f"copula:{label}"] = Chart(f"Copula: {title}", x, y, (dots,), True, "Simulated.")
    scores = normal_scores(times, 0.0, draws)
    students = [(title, student_motion(scores, times[:, None], nu)) for _, title, nu in _distributions(settings)]
    rank = Axis("Spearman's ρ", range=(0.0, 1.0))
    charts["spearman"] = Chart(f"Dependence between times {s:g} and t", Axis("Later time t"), rank, tuple(curves))
    for key, title, drawn in (("paths", "Mean reversion", paths), ("student", "Student Brownian motion", students)):
        layers = tuple(_path_layers(times, 0.0, drawn))
        charts[key] = Chart(title, Axis("Time"), Axis("Value"), layers, note="Simulated from the same random numbers.")
    table = Table.from_rows("Copulas of the motions", COPULAS, rows)
    values = [fixed(value, 3) for value in table["spearman"]]
    headline = f"Between times {s:g} and {t:g}, Spearman's ρ is {values[0]} for Brownian motion"
    if settings.reversions:
        headline += f" and {values[-1]} with a mean reversion of {settings.reversions[-1]:g}"
    return Result(headline, (), {"motions": table}, charts)
