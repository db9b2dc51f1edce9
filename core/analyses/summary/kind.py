"""`summary`: what each column holds, before and after the transform, and what is doubtful about it."""

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.formatting import counted
from core.base.notices import Notice, Refusal, warning
from core.base.progress import Progress
from core.base.result import Column, Format, Result, Table
from core.data.checks import levels_notice, looks_like_levels, series_notices
from core.data.dataset import Dataset
from core.data.sample import take_sample
from core.study.context import Context
from core.study.kind import Kind
from core.study.settings import AnalysisSettings
from core.timeseries.serial import SerialChecks, examine, is_series, serial_notices

_COUNTS = (
    Column("variable", "Variable", "text"),
    Column("count", "Values", "count", "The number of rows with a value."),
)
_SHAPE = (
    Column(
        "skew",
        "Skew",
        decimals=2,
        help="The asymmetry. It is negative where the large moves are falls, and 0 for a normal variable.",
    ),
    Column(
        "kurtosis",
        "Excess kurtosis",
        decimals=2,
        help="The weight of the tails. It is positive for heavy tails, and 0 for a normal variable.",
    ),
)
SPAN = (
    Column("rows", "Rows", "count"),
    Column("first_date", "First", "text", "The earliest date in the data."),
    Column("last_date", "Last", "text", "The latest date in the data."),
)
FILES = (
    Column("file", "File", "text"),
    Column("rows", "Rows", "count", "Rows in the date range with a value in each of the file's number columns."),
    Column("shared", "In all files", "count", "The rows whose dates every file has."),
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
    series: dict[str, tuple[Array, str]] = {}
    findings: dict[str, SerialChecks] = {}
    notices: list[Notice] = []
    for name, _ in progress.each(table.names("number")):
        rows = np.flatnonzero(~table[name].missing)
        x, transformed = table[name].values[rows], dataset.recipe.transform_of(name) != "none"
        before.append({"variable": name, "count": len(x), "missing": len(table) - len(x), **moments(x)})
        progress.check()
        # One transform serves all the columns, though some may be volumes or codes, which have no splits.
        is_level = looks_like_levels(x)
        series[name] = rows, dataset.recipe.transform_of(name) if is_level else "none"
        if not transformed and is_level:
            levels[name] = bool(x.min() > 0)
        try:
            sample = take_sample(dataset, [name], checked=False)
        except InputError as error:
            notices.append(
                warning("not_summarised", str(error), *(error.remedies if isinstance(error, Refusal) else ()))
            )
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
    notices += [*series_notices(table, series), *serial_notices(findings)]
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
    headline += f", sampled {dataset.recipe.sampling}" * (dataset.recipe.sampling != "none")
    return Result(headline, tables=tables, notices=tuple({notice.text: notice for notice in notices}.values()))


class Summary(Kind[AnalysisSettings, Result]):
    settings = AnalysisSettings
    fit_share = 0.99

    def fit(self, settings: AnalysisSettings, context: Context) -> Result:
        return summarise(context.dataset(settings.data), context.progress)

    def evaluate(self, settings: AnalysisSettings, fitted: Result, context: Context) -> Result:
        return fitted


KIND = Summary()
