"""The charts of a `summary` analysis."""

import numpy as np

from core.base.arrays import Array
from core.base.charts import Axis, Bars, Chart, Layer, Line, Points, thin
from core.data.calendar import usual_steps
from core.data.checks import looks_like_levels
from core.data.dataset import TRANSFORMS, Dataset
from core.data.sample import Sample, take_sample
from core.data.table import DataTable
from core.timeseries.serial import is_series


def value_axis(name: str, transform: str) -> Axis:
    label = name if transform == "none" else f"{name}, {dict(TRANSFORMS)[transform].lower()}"
    return Axis(label, "percent" if transform.endswith("return") else "number")


def time_axis(dates: Array | None, count: int) -> tuple[Axis, Array]:
    """Rows are counted where dates would pile them up, as for loans issued in a few months."""
    if dates is None or np.isnat(dates).any() or 100 * np.count_nonzero(dates[1:] != dates[:-1]) < min(count - 1, 2000):
        return Axis("Row"), np.arange(1.0, count + 1)
    return Axis("", "date"), dates.astype(float)


def _as_it_is(table: DataTable, name: str) -> Sample:
    present = ~table[name].missing
    dates = None if table.dates is None else table.dates[present]
    return Sample((name,), table[name].values[present, None], dates, ("none",))


def variable_charts(dataset: Dataset, name: str, prepared: bool) -> tuple[Chart, Chart]:
    """One variable through time, and its histogram; as analyses see it if `prepared`."""
    sample = take_sample(dataset, [name], checked=False) if prepared else _as_it_is(dataset.table, name)
    x, axis = sample.values[:, 0], value_axis(name, sample.transforms[0])
    across, times = time_axis(sample.dates, len(x))
    if not len(x):
        return Chart(f"{name} has no values", across, axis, ()), Chart("", axis, Axis(), ())
    layer: Layer
    note = ""
    if is_series(sample) or looks_like_levels(x):
        # A line must not bridge years without a quote.
        gaps = np.flatnonzero(~usual_steps(times)) + 1
        layer = Line(np.insert(times, gaps, times[gaps]), np.insert(x, gaps, np.nan), width=1.2)
    else:
        shown = thin(times, x)
        layer = Points(times[shown], x[shown])
        note = f"{len(shown):,} of {len(x):,} points are drawn, with every outlier." if len(shown) < len(x) else ""
    return Chart(name, across, Axis(axis.label, axis.format), (layer,), note=note), _histogram(x, axis)


def _histogram(x: Array, axis: Axis) -> Chart:
    low, high, spread = x.min(), x.max(), float(np.subtract(*np.quantile(x, [0.75, 0.25])))
    wanted = (high - low) * len(x) ** (1 / 3) / (2 * spread) if spread else 30  # Freedman and Diaconis
    margin = 0.0 if high - low > 1e-12 * abs(high) else max(abs(high) * 1e-6, 0.5)
    counts, edges = np.histogram(x, int(np.clip(wanted, 10, 100)), (low - margin, high + margin))
    layers: list[Layer] = [Bars(edges[:-1], edges[1:], counts / len(x))]
    if not margin:
        grid, mean, std = np.linspace(low, high, 400), x.mean(), x.std()
        normal = np.exp(-(((grid - mean) / std) ** 2) / 2) * (edges[1] - edges[0]) / (std * np.sqrt(2 * np.pi))
        layers.append(Line(grid, np.where(normal > 0.1 / len(x), normal, np.nan), "Normal", 1, width=1.5))
    return Chart("Histogram", axis, Axis("Share of values", "percent"), tuple(layers))
