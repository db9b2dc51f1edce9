"""Compare the results stored in a study with those of a fresh run."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from core import VERSION
from core.base import platform
from core.base.cache import Cache
from core.base.errors import InputError
from core.base.formatting import counted, listed
from core.base.progress import Progress
from core.study import agreement
from core.study.corrections import bearing_on, heading
from core.study.running import refuse_shared, run_analysis
from core.study.study import Analysis, Study


@dataclass(frozen=True)
class Verification:
    """`corrected` has the figures that differ because the stored ones were wrong, under each correction's name."""

    compared: int
    differences: tuple[str, ...]
    corrected: dict[str, list[str]]


def reproduce(stored: Study, progress: Progress, starting: Callable[[Analysis], None] = lambda _: None) -> Verification:
    """Re-run from nothing. An analysis that no longer runs is a difference, and does not stop the others."""
    refuse_shared(stored)
    fresh, cache, failures = stored, Cache(), {}
    bare = stored.with_analyses(replace(each, result=None) for each in stored.analyses)
    for analysis, part in progress.each([each for each in stored.analyses if stored.is_current(each)]):
        starting(analysis)
        try:
            fresh = fresh.put(replace(analysis, result=run_analysis(bare, analysis, part, cache)))
        except InputError as error:
            failures[analysis.name] = str(error)
    return compare(stored, fresh, failures)


def compare(stored: Study, fresh: Study, failures: dict[str, str] | None = None) -> Verification:
    """A result that is absent or out of date counts as a difference: nothing about it has been shown to hold."""
    compared = 0
    differences: list[str] = []
    corrected: dict[str, list[str]] = {}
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
        corrections, alike = bearing_on(stored, analysis), (old.version == new.version, old.platform == new.platform)
        differences += (f"{analysis.name}: {text}" for text in agreement.beside_tables(old, new, *alike))
        for key, table in old.tables.items():
            compared += len(table) * sum(column.format != "text" for column in table.columns)
            for found in agreement.differences(table, new.tables.get(key), *alike):
                cause = next((each for each in corrections if each.touches(key, found)), None)
                listing = corrected.setdefault(cause.name, []) if cause else differences
                listing.append(f"{analysis.name}.{key}: {found.text}")
    return Verification(compared, tuple(differences), corrected)


def statement(stored: Study, outcome: Verification) -> str:
    """What was compared, on what and how; then the differences, the corrections and the verdict."""
    results = [analysis.result for analysis in stored.analyses if analysis.result]
    versions, platforms = (sorted({getattr(each, key) for each in results}) for key in ("version", "platform"))
    count, verdict = sum(map(len, outcome.corrected.values())), "all agree"
    if outcome.differences:
        verdict = counted(len(outcome.differences), "difference")
    if count:
        names = counted(len(outcome.corrected), "correction")
        verdict = f"{count:,} changed by {names}, and {verdict if outcome.differences else 'the rest agree'}"
    return "\n".join([
        f"Stored by Cotail {listed(versions)}; re-run by Cotail {VERSION}." if versions else "No result is stored.",
        *(f"Stored on: {each or 'not recorded'}" for each in platforms),
        f"Re-run on: {platform.described()}",
        f"Tolerance: {agreement.RELATIVE:.2%} of a figure. Across versions or platforms, also "
        f"{agreement.OF_ERROR:.0%} of its simulation error.",
        *(f"Data {entry.name}: fingerprint {entry.dataset.fingerprint}" for entry in stored.data),
        *outcome.differences,
        *(line for name, lines in outcome.corrected.items() for line in (heading(name), *(f"  {x}" for x in lines))),
        f"{counted(outcome.compared, 'figure')} compared: {verdict}.",
    ])  # fmt: skip
