"""`summary`: what each column holds, before and after the transform, and what is doubtful about it."""

import numpy as np

from core.analyses.base import AnalysisSettings, Context, Kind
from core.arrays import Array
from core.charts import Axis, Bars, Chart, Layer, Line, Points, thin
from core.data.checks import levels_notice, looks_like_levels, price_notices
from core.data.dataset import TRANSFORMS, Dataset
from core.data.sample import Sample, take_sample, usual_steps
from core.data.table import DataTable
from core.dependence.serial import Findings, examine, finding_notices, is_series
from core.errors import InputError
from core.formatting import counted
from core.notices import Notice, Refusal, warning
from core.progress import Progress
from core.result import Column, Format, Result, Table

_COUNTS = (Column("variable", "Variable", "text"), Column("count", "Values", "count"))
_SHAPE = (
    Column("skew", "Skew", decimals=2, help="Negative where the large moves are falls. 0 for a normal variable."),
    Column("kurtosis", "Excess kurtosis", decimals=2, help="Positive for heavy tails. 0 for a normal variable."),
)
SPAN = (Column("rows", "Rows", "count"), Column("first_date", "First", "text"), Column("last_date", "Last", "text"))
FILES = (
    Column("file", "File", "text"),
    Column("rows", "Rows", "count", "Rows in the date range with a value in each of the file's number columns."),
    Column("shared", "In all files", "count"),
    Column("lost", "Lost", "count", "Rows on dates that another file lacks. An analysis of all the files loses them."),
    *SPAN[1:],
)


def _sizes(form: Format) -> tuple[Column, ...]:
    names = (("mean", "Mean"), ("std", "Std dev."), ("min", "Lowest"), ("max", "Highest"))
    return tuple(Column(key, label, form) for key, label in names)


def moments(x: Array) -> dict[str, float]:
    """The standard deviation divides by n − 1. Skew and excess kurtosis are the plain moment ratios."""
    if not len(x):
        return {}
    found = {"mean": x.mean(), "min": x.min(), "max": x.max()}
    if found["max"] == found["min"]:
        return {**found, "std": 0.0 if len(x) > 1 else np.nan}
    scale = found["max"] - found["min"]
    centred = (x - found["mean"]) / scale
    squares = centred * centred
    variance = squares.mean()
    return found | {
        "std": scale * np.sqrt(variance * len(x) / (len(x) - 1)),
        "skew": np.mean(squares * centred) / variance**1.5,
        "kurtosis": np.mean(squares * squares) / variance**2 - 3.0,
    }


def _span(dates: Array | None) -> dict[str, str]:
    if dates is None or np.isnat(dates).all():
        return {}
    first, last = (str(end(dates).astype("datetime64[D]")) for end in (np.nanmin, np.nanmax))
    return {"first_date": first, "last_date": last}


def _files(dataset: Dataset) -> Table:
    prepared, present = dataset.prepared, []
    for raw, rows in zip(prepared.raw, prepared.rows, strict=True):
        filled = [~prepared.table[name].missing for name in raw.names("number")]
        present.append(np.all([rows > 0, *(column for column in filled if column.any())], axis=0))
    shared, dates = int(np.all(present, axis=0).sum()), prepared.table.dates
    assert dates is not None
    lines = [
        {
            "file": file.source.title,
            "rows": own.sum(),
            "shared": shared,
            "lost": own.sum() - shared,
            **_span(dates[own]),
        }
        for file, own in zip(dataset.files, present, strict=True)
    ]
    return Table.from_rows("Files", FILES, lines)


def summarise(dataset: Dataset, progress: Progress) -> Result:
    table = dataset.table
    before, after = [], []
    levels: dict[str, bool] = {}
    prices: dict[str, Array] = {}
    findings: dict[str, Findings] = {}
    notices: list[Notice] = []
    for name, _ in progress.each(table.names("number")):
        rows = np.flatnonzero(~table[name].missing)
        x, transformed = table[name].values[rows], dataset.recipe.transform_of(name) != "none"
        before.append({"variable": name, "count": len(x), "missing": len(table) - len(x), **moments(x)})
        progress.check()
        if looks_like_levels(x):
            prices[name] = rows
            if not transformed:
                levels[name] = bool(x.min() > 0)
        try:
            sample = take_sample(dataset, [name], checked=False)
        except InputError as error:
            notices.append(warning(str(error), *(error.remedies if isinstance(error, Refusal) else ())))
            after.append({"variable": name, "count": 0})
            continue
        progress.check()
        notices += [notice for notice in sample.notices if notice.severity != "info"]
        after.append({"variable": name, "count": len(sample), **moments(sample.values[:, 0])})
        progress.check()
        if name not in levels and is_series(sample):
            findings[name] = examine(sample.values[:, 0], in_time=True)
    if levels:
        notices.insert(0, levels_notice(list(levels), any(levels.values())))
    notices += [*price_notices(table, prices), *finding_notices(findings)]
    span = _span(table.dates)
    columns = (*_COUNTS, Column("missing", "Missing", "count"), *_sizes("number"), *_SHAPE)
    tables = {
        "columns": Table.from_rows("Columns", columns, before),
        "span": Table.from_rows("Span", SPAN, [{"rows": len(table), **span}]),
    }
    transforms = {dataset.recipe.transform_of(name) for name in table.names("number")}
    if transforms - {"none"} or dataset.recipe.sampling != "none" or dataset.recipe.percent:
        returns = {"log_return", "simple_return", *["none"] * dataset.recipe.percent}
        sizes = _sizes("percent" if transforms <= returns else "number")
        tables["prepared"] = Table.from_rows("After sampling and transform", (*_COUNTS, *sizes, *_SHAPE), after)
    if len(dataset.files) > 1:
        tables["files"] = _files(dataset)
    headline = f"{counted(len(table), 'row')} of {counted(len(before), 'variable')}"
    headline += f", from {span['first_date']} to {span['last_date']}" if span else ""
    return Result(headline, tables=tables, notices=tuple({notice.text: notice for notice in notices}.values()))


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


class Summary(Kind[AnalysisSettings, Result]):
    settings = AnalysisSettings
    fit_share = 0.99

    def fit(self, settings: AnalysisSettings, context: Context) -> Result:
        return summarise(context.dataset(settings.data), context.progress)

    def evaluate(self, settings: AnalysisSettings, fitted: Result, context: Context) -> Result:
        return fitted


KIND = Summary()
