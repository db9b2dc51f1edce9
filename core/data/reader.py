"""Read a file or a data frame into a table."""

from pathlib import Path

import numpy as np
import pandas as pd

from core.data.source import Loaded, Source
from core.data.table import DataColumn, DataTable
from core.errors import InputError, located
from core.progress import Progress

SUFFIXES = (".csv", ".tsv", ".txt")


def read_source(source: Source, progress: Progress) -> Loaded:
    path = Path(source.file)
    with located(path.name):
        try:
            with path.open(encoding="utf-8-sig") as file:
                separator = source.separator or max(",;\t", key=file.readline().count)
            frame = pd.read_csv(path, sep=separator, float_precision="round_trip", encoding="utf-8-sig")
        except OSError as error:
            raise InputError(f"The file cannot be read: {error.strerror}.") from None
        except ValueError:
            raise InputError("This is not a table of text that can be read.") from None
        progress(0.9)
        frame = frame.dropna(axis="columns", how="all")
        if frame.empty:
            raise InputError("The file holds no rows of data.")
        for name in frame.select_dtypes(exclude="number"):
            dates = pd.to_datetime(frame[name], format="%Y-%m-%d", errors="coerce")
            if dates.notna().all():
                frame[name] = dates
        return Loaded(source.changed(separator=separator), table_from_frame(frame))


def table_from_frame(frame: pd.DataFrame) -> DataTable:
    """A date index becomes the date column."""
    if isinstance(frame.index, pd.DatetimeIndex):
        frame = frame.reset_index(names=str(frame.index.name or "Date"))
    columns = []
    for name, series in frame.items():
        if pd.api.types.is_datetime64_any_dtype(series):
            columns.append(DataColumn(str(name), "date", series.dt.tz_localize(None).to_numpy("datetime64[s]", True)))
        elif pd.api.types.is_numeric_dtype(series):
            columns.append(DataColumn(str(name), "number", series.to_numpy(float, copy=True, na_value=np.nan)))
        else:
            codes, labels = pd.factorize(series)
            columns.append(DataColumn(str(name), "text", codes.astype(np.int32), tuple(map(str, labels))))
    return DataTable(tuple(columns))
