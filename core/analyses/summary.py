"""`summary`: what each column holds, before the transform."""

import numpy as np

from core.analyses.base import AnalysisSettings, Context, Kind
from core.data.table import DataTable
from core.formatting import counted
from core.result import Column, Result, Table

COLUMNS = (
    Column("variable", "Variable", "text"),
    Column("count", "Values", "count"),
    Column("missing", "Missing", "count"),
    Column("mean", "Mean"),
    Column("min", "Lowest"),
    Column("max", "Highest"),
)
SPAN = (Column("rows", "Rows", "count"), Column("first_date", "First", "text"), Column("last_date", "Last", "text"))


class Summary(Kind[AnalysisSettings, DataTable]):
    settings = AnalysisSettings

    def fit(self, settings: AnalysisSettings, context: Context) -> DataTable:
        return context.dataset(settings.data).table

    def evaluate(self, settings: AnalysisSettings, fitted: DataTable, context: Context) -> Result:
        rows = []
        for name, _ in context.progress.each(fitted.names("number")):
            x = fitted[name].values[~fitted[name].missing]
            figures = {"mean": x.mean(), "min": x.min(), "max": x.max()} if x.size else {}
            rows.append({"variable": name, "count": x.size, "missing": len(fitted) - x.size, **figures})
        headline = f"{counted(len(fitted), 'row')} of {counted(len(rows), 'variable')}"
        span: dict[str, object] = {"rows": len(fitted)}
        if fitted.dates is not None and not np.isnat(fitted.dates).all():
            first, last = (str(end(fitted.dates).astype("datetime64[D]")) for end in (np.nanmin, np.nanmax))
            span |= {"first_date": first, "last_date": last}
            headline += f", from {first} to {last}"
        tables = {"columns": Table.from_rows("Columns", COLUMNS, rows), "span": Table.from_rows("Span", SPAN, [span])}
        return Result(headline, tables=tables)


KIND = Summary()
