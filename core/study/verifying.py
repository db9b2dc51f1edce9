"""Compare the results stored in a study with those of a fresh run."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from core import VERSION
from core.analyses.base import Cache
from core.errors import InputError
from core.formatting import counted, listed
from core.progress import Progress
from core.result import Table
from core.study.running import run_analysis
from core.study.study import Analysis, Study

RELATIVE = 1e-6
STANDARD_ERRORS = 4.0


@dataclass(frozen=True)
class Verification:
    compared: int
    differences: tuple[str, ...]


def reproduce(stored: Study, progress: Progress, starting: Callable[[Analysis], None] = lambda _: None) -> Verification:
    """Re-run from nothing. An analysis that no longer runs is a difference, and does not stop the others."""
    fresh, cache, failures = stored, Cache(), {}
    for analysis, part in progress.each([each for each in stored.analyses if stored.is_current(each)]):
        starting(analysis)
        try:
            fresh = fresh.put(replace(analysis, result=run_analysis(stored, analysis, part, cache)))
        except InputError as error:
            failures[analysis.name] = str(error)
    return compare(stored, fresh, failures)


def compare(stored: Study, fresh: Study, failures: dict[str, str] | None = None) -> Verification:
    """A result that is absent or out of date counts as a difference: nothing about it has been shown to hold."""
    compared = 0
    differences: list[str] = []
    for analysis in stored.analyses:
        old, new = analysis.result, fresh.analysis(analysis.name).result
        if old is None:
            differences.append(f"{analysis.name}: no result is stored")
            continue
        if not stored.is_current(analysis):
            differences.append(f"{analysis.name}: the stored result is out of date; its data or settings have changed")
            continue
        if failures and analysis.name in failures:
            differences.append(f"{analysis.name}: it no longer runs. {failures[analysis.name]}")
            continue
        assert new is not None
        for key, table in old.tables.items():
            compared += len(table) * sum(column.format != "text" for column in table.columns)
            found = _differences(table, new.tables.get(key), same_version=old.version == new.version)
            differences += [f"{analysis.name}.{key}: {text}" for text in found]
    return Verification(compared, tuple(differences))


def statement(stored: Study, outcome: Verification) -> str:
    """The versions, the tolerance and the data compared; then the differences and the verdict."""
    versions = sorted({analysis.result.version for analysis in stored.analyses if analysis.result})
    across = f", and {STANDARD_ERRORS:g} standard errors for simulated figures" if versions != [VERSION] else ""
    verdict = counted(len(outcome.differences), "difference") if outcome.differences else "all agree"
    return "\n".join([
        f"Stored by Cotail {listed(versions)}; re-run by Cotail {VERSION}." if versions else "No result is stored.",
        f"Tolerance: {RELATIVE:g} relative{across}.",
        *(f"Data {entry.name}: fingerprint {entry.dataset.fingerprint}" for entry in stored.data),
        *outcome.differences,
        f"{counted(outcome.compared, 'figure')} compared: {verdict}.",
    ])  # fmt: skip


def _differences(old: Table, new: Table | None, same_version: bool) -> Iterator[str]:
    if new is None or len(new) != len(old):
        yield f"{len(old)} rows stored, {len(new) if new else 0} now"
        return
    errors = {column.error for column in old.columns}
    for column in old.columns:
        if column.key not in new.values:
            yield f"the column {column.key} is gone"
            continue
        was, now = old[column.key], new[column.key]
        if column.format == "text":
            same = was == now
        elif not same_version and column.key in errors:
            continue  # another version may draw other random numbers, and an error is itself simulated
        else:
            slack = 0.0
            if column.error and not same_version:
                slack = STANDARD_ERRORS * np.nan_to_num(np.hypot(old[column.error], new[column.error]))
            same = np.isclose(now, was, rtol=RELATIVE, atol=slack, equal_nan=True)
        for row in np.flatnonzero(~same):
            yield f"row {row + 1} ({old[old.columns[0].key][row]}), {column.key}: stored {was[row]}, now {now[row]}"
