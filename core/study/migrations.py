"""The chain that brings a study of any release up to this one. `tests/studies` holds saved studies of each release."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from msgspec import structs

from core.base.result import Result
from core.study.study import Analysis, Study

Written = dict[str, Any]


@dataclass(frozen=True)
class Migration:
    """What the release `version` changed. A step that rewrites `study.toml` raises the format by one."""

    version: str
    description: Callable[[Written], Written] | None = None
    result: Callable[[Study, Analysis, Result], Result] | None = None


def _with_order(study: Study, analysis: Analysis, result: Result) -> Result:
    """The order of cells and portfolios entered the fingerprint."""
    current = result.fingerprint == study.fingerprint(analysis, ordered=False)
    return structs.replace(result, fingerprint=study.fingerprint(analysis)) if current else result


def _with_standings(study: Study, analysis: Analysis, result: Result) -> Result:
    """Standings became keys, as verdicts were."""
    tables = {}
    for key, table in result.tables.items():
        columns = (structs.replace(c, graded=True) if c.key in ("standing", "verdict") else c for c in table.columns)
        tables[key] = structs.replace(table, columns=tuple(columns))
    return structs.replace(result, tables=tables)


MIGRATIONS = [Migration("0.2.0", result=_with_order), Migration("0.2.0", result=_with_standings)]


def release(version: str) -> tuple[int, ...]:
    return tuple(int(number) for number in re.findall(r"\d{1,9}", version))


def latest_format() -> int:
    return 1 + sum(step.description is not None for step in MIGRATIONS)


def migrated_description(written: Written, number: int) -> Written:
    """From the format of this number to the latest."""
    for rewrite in [step.description for step in MIGRATIONS if step.description][number - 1 :]:
        written = rewrite(written)
    return written


def migrated_result(study: Study, analysis: Analysis, result: Result) -> Result:
    """It keeps the version that computed it, so a step must leave alone what it has already migrated."""
    for step in MIGRATIONS:
        if step.result and release(result.version) < release(step.version):
            result = step.result(study, analysis, result)
    return result
