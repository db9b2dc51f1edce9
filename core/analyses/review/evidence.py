"""A table or chart that is pinned to a finding. It is a copy, so it still shows what was found once the data change."""

import json
from functools import lru_cache
from typing import Annotated, Any, cast

import msgspec
import numpy as np
from msgspec.structs import replace

from core.base.charts import Chart
from core.base.errors import InputError, unknown
from core.base.result import Result, Table
from core.base.settings import Setting, Settings

MOST_ROWS = 200
_LONGEST = 4_000_000


class Pin(Settings, frozen=True):
    analysis: Annotated[str, Setting("Analysis", "Whose result it comes from.")] = ""
    table: Annotated[str, Setting("Table", "The key of a table of that result.")] = ""
    chart: Annotated[str, Setting("Chart", "The key of a chart of that result.")] = ""
    copy: Annotated[str, Setting("Copy", "The table or chart as it was when it was pinned.")] = ""

    def check(self) -> None:
        if not self.analysis or bool(self.table) == bool(self.chart):
            raise InputError("Evidence names an analysis, and either a table or a chart of it.")
        if self.copy:
            _read(self.copy, bool(self.table))

    def found_in(self, result: Result) -> Table | Chart:
        held: dict[str, Any] = result.tables if self.table else result.charts
        if (key := self.table or self.chart) not in held:
            raise unknown("table" if self.table else "chart", key, held)
        found: Table | Chart = held[key]
        return found

    def holding(self, item: Table | Chart) -> "Pin":
        """With a copy of this. The title of a long table says that it was cut."""
        if isinstance(item, Table) and len(item) > MOST_ROWS:
            title = f"{item.title} (the first {MOST_ROWS} of {len(item):,} rows)"
            item = replace(item.where(np.arange(MOST_ROWS)), title=title)
        text = json.dumps(msgspec.to_builtins(item, enc_hook=_plain), ensure_ascii=False, separators=(",", ":"))
        if len(text) > _LONGEST:
            raise InputError(f'"{item.title}" is too large to pin. Pin a table of its figures instead.')
        return replace(self, copy=text)

    @property
    def item(self) -> Table | Chart | None:
        """`None` where it has no copy."""
        return _read(self.copy, bool(self.table)) if self.copy else None


def _plain(value: Any) -> Any:
    return (
        value.item()
        if isinstance(value, np.generic)
        else {"$text" if value.dtype.kind == "U" else "$numbers": value.tolist()}
    )


def _array(value: dict[str, Any]) -> Any:
    if value.keys() == {"$text"}:
        return np.array(value["$text"], str)
    return np.array(value["$numbers"], float) if value.keys() == {"$numbers"} else value


@lru_cache(maxsize=64)
def _read(text: str, is_table: bool) -> Table | Chart:
    try:
        plain = json.loads(text, object_hook=_array)
        item: Any = msgspec.convert(plain, Table if is_table else Chart, dec_hook=lambda _, value: value)
    except (ValueError, TypeError, RecursionError):
        raise InputError("The copy of this evidence is damaged. Remove it and pin the evidence again.") from None
    return cast(Table | Chart, item)
