"""The table, charts and words of an estimator study."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import special, stats

from core.analyses.estimator_study.evaluate import Experiment, Refits, performance
from core.base.charts import Axis, Chart, Dash, Layer, Line, Marker, Points
from core.base.formatting import counted, level, listed, number, parameter_name, percent, with_error
from core.base.notices import Notice, info, warning
from core.base.result import Column, Figure, Result, Table
from core.risk.samples import Z95

Row = dict[str, Any]
MEASURES = {"bias": "Bias", "spread": "Spread", "coverage": "Coverage"}
_ERROR = "One standard error of the simulation."
_BARS = "Bars are 95% intervals of the simulation."
COLUMNS = (
    Column("parameter", "Parameter", "text"),
    Column("size", "Rows", "count", "The size of each simulated sample."),
    Column("estimator", "Estimator", "text", hidden=True),
    Column("title", "Estimator", "text", "The method of fitting, and the margins that it assumes."),
    Column("true", "True value", hidden=True),
    Column("mean", "Mean estimate", error="bias_se", hidden=True),
    Column("bias", "Bias", help="The mean estimate less the true value.", error="bias_se"),
    Column("bias_se", "±", help=_ERROR),
    Column("spread", "Spread", help="The standard deviation of the estimates.", error="spread_se"),
    Column("spread_se", "±", help=_ERROR),
    Column(
        "std_error", "Stated\nerror", help="The median standard error. It should be near the spread.", error="spread_se"
    ),
    Column("rmse", "RMSE", help="The root mean square error: bias and spread together.", error="rmse_se"),
    Column("rmse_se", "±", help=_ERROR, hidden=True),
    Column("coverage", "Coverage", "percent", "How often the interval holds the true value.", 1, "coverage_se"),
    Column("coverage_se", "±", "percent", _ERROR, 1),
    Column("fits", "Fits", "count", "Those that did not fail.", hidden=True),
    Column("no_interval", "No interval", "count", "Fits with no standard error. They count as misses.", hidden=True),
)


def describe(experiment: Experiment, done: Mapping[int, Mapping[str, Refits]], confidence: float) -> Result:
    """`done` holds the refits by sample size, the smallest first, and then by estimator."""
    z = float(special.ndtri(0.5 + confidence / 2.0))
    rows: list[Row] = []
    charts: dict[str, Chart] = {}
    for column, (name, true) in enumerate(experiment.truth.items()):
        own = [
            {"parameter": name, "size": size, "estimator": each.key, "title": each.title, "true": true}
            | performance(refits[each.key].estimates[:, column], refits[each.key].errors[:, column], true, z)
            for size, refits in done.items()
            for each in experiment.estimators
        ]
        rows += own
        charts |= {f"{key}:{name}": _measure_chart(key, own, confidence) for key in MEASURES}
        charts |= {
            f"density:{name}:{size}": _density_chart(experiment, refits, column, size) for size, refits in done.items()
        }
    last = [row for row in rows if row["size"] == max(done) and "bias" in row]
    tables = {"estimators": Table.from_rows("Estimators", COLUMNS, rows)}
    notices = tuple(_notices(experiment, done, rows))
    return Result(
        _headline(last), _figures(last, confidence), tables, charts, notices, {"truth": dict(experiment.truth)}
    )


def _headline(rows: Sequence[Row]) -> str:
    if not rows:
        return "No fit succeeded"
    # A bias must stand clear of the simulation's noise, and be large enough beside the spread to matter.
    biased = {row["title"]: None for row in rows if abs(row["bias"]) > max(4.0 * row["bias_se"], row["spread"] / 4.0)}
    by_margins: dict[str, list[str]] = {}
    for method, _, margins in (title.partition(", ") for title in biased):
        by_margins.setdefault(margins, []).append(method)
    who = "; ".join(
        listed(methods) + (f" with {margins}" if margins else "") for margins, methods in by_margins.items()
    )
    finding = f"{who} {'is' if len(biased) == 1 else 'are'} biased" if biased else "no estimator shows a clear bias"
    return f"At {rows[0]['size']:,} rows, {finding}"


def _figures(rows: Sequence[Row], confidence: float) -> tuple[Figure, ...]:
    """Of the first parameter, at the largest size."""
    if not (own := [row for row in rows if row["parameter"] == rows[0]["parameter"]]):
        return ()
    far, short = max(own, key=lambda row: abs(row["bias"])), min(own, key=lambda row: row["coverage"])
    bias, error = with_error(far["bias"], far["bias_se"])
    missed = f"± {100 * short['coverage_se']:.1f}; {short['title']}"
    return (
        Figure(
            f"True {parameter_name(far['parameter'])}",
            number(far["true"]),
            f"{counted(int(max(r['fits'] for r in own)), 'sample')} of each size",
        ),
        Figure("Largest bias", bias, f"± {error}; {far['title']}"),
        Figure(f"Lowest coverage of {level(confidence)} intervals", percent(short["coverage"]), missed),
    )


def _notices(experiment: Experiment, done: Mapping[int, Mapping[str, Refits]], rows: Sequence[Row]) -> Iterator[Notice]:
    for each in experiment.estimators:
        own = [refits[each.key] for refits in done.values()]
        if failed := sum(int(np.isnan(refits.estimates[:, 0]).sum()) for refits in own):
            total, reason = (
                sum(len(refits.estimates) for refits in own),
                next((r.failure for r in own if r.failure), ""),
            )
            yield warning(
                "refit_failed",
                f"{each.title}: {failed:,} of {total:,} fits failed and are left out. The first: {reason}",
            )
    for name in experiment.truth:
        if missing := int(sum(row["no_interval"] for row in rows if row["parameter"] == name)):
            text = f"There is no interval for {parameter_name(name)} in {counted(missing, 'fit')}, "
            text += "as when one ends at a limit."
            yield info("no_interval", f"{text} Those count as misses in the coverage.")


def _measure_chart(key: str, rows: Sequence[Row], confidence: float) -> Chart:
    sizes, titles = (list(dict.fromkeys(row[column] for row in rows)) for column in ("size", "title"))
    layers: list[Layer] = [Marker(confidence if key == "coverage" else 0.0, axis="y", colour="muted")]
    floor, ceiling = {"bias": (-math.inf, math.inf), "spread": (0.0, math.inf), "coverage": (0.0, 1.0)}[key]
    for index, title in enumerate(titles):
        y, error = (
            np.array([row.get(k, math.nan) for row in rows if row["title"] == title]) for k in (key, f"{key}_se")
        )
        x = np.arange(len(sizes)) + 0.6 * (index - (len(titles) - 1) / 2.0) / len(titles)
        low, high = (np.clip(y + side * Z95 * error, floor, ceiling) for side in (-1.0, 1.0))
        layers += [Line(x, y, colour=index, width=1.0), Points(x, y, title, index, 7.0, low=low, high=high)]
    across = Axis("Rows in a sample", range=(-0.5, len(sizes) - 0.5), categories=tuple(f"{size:,}" for size in sizes))
    up = Axis(MEASURES[key], "percent" if key == "coverage" else "number")
    subject = f"{level(confidence)} intervals for " if key == "coverage" else "the estimates of "
    return Chart(
        f"{MEASURES[key]} of {subject}{parameter_name(rows[0]['parameter'])}", across, up, tuple(layers), note=_BARS
    )


def _density_chart(experiment: Experiment, refits: Mapping[str, Refits], column: int, size: int) -> Chart:
    name, true = list(experiment.truth.items())[column]
    layers: list[Layer] = [Marker(true, "True")]
    for index, each in enumerate(experiment.estimators):
        estimates = refits[each.key].estimates[:, column]
        estimates = estimates[np.isfinite(estimates)]
        if len(estimates) > 2 and np.ptp(estimates) > 1e-9:
            x = np.linspace(estimates.min() - estimates.std(), estimates.max() + estimates.std(), 120)
            dash: Dash = "dashed" if each.method == "ifm" else "solid"
            layers.append(Line(x, stats.gaussian_kde(estimates)(x), each.title, index, dash))
    note = "Kernel densities, which smoothing spreads a little beyond the estimates."
    name = parameter_name(name)
    return Chart(f"Estimates of {name} from {size:,} rows", Axis(name), Axis("Density"), tuple(layers), note=note)
