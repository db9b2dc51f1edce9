"""From a study to its copy to share."""

from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from msgspec import structs

from core.analyses.review.basis import basis_of, is_void, signed_basis
from core.analyses.review.evidence import Pin
from core.analyses.review.settings import Note, ReviewSettings
from core.base.cache import Cache
from core.base.errors import InputError, located
from core.base.formatting import counted, listed
from core.base.notices import info
from core.base.progress import Progress
from core.base.result import Result
from core.base.settings import Settings, fields
from core.sharing.names import names_in
from core.sharing.policy import KEPT, MAY_NAME, Kept
from core.sharing.results import Editor
from core.study.files import save_study
from core.study.presentation import Period
from core.study.running import run_analysis
from core.study.study import SHARED, Analysis, Data, Study

S = TypeVar("S", bound=Settings)
_TYPED_ROWS = ("typed_trades", "exclude")
_SAMPLES = ("observations", "ranks")


def share_study(study: Study, path: Path, progress: Progress, cache: Cache | None = None) -> None:
    """Results that are not up to date are computed first, since nobody can do so from the copy."""
    if path.suffix.lower() != ".cotail":
        raise InputError(f"A copy to share needs a name that ends in .cotail, not {path.name}.")
    if study.shared:
        raise InputError("This study is a copy to share already. Save it under another name.")
    if not study.analyses:
        raise InputError("The study has no analysis, so a copy would hold no results.")
    for analysis, part in progress.part(0.0, 0.85).each(study.in_order(study.analyses)):
        if not (analysis.result and analysis.result.complete and study.is_current(analysis)):
            with located(f"analysis.{analysis.name}"):
                study = study.put(replace(analysis, result=run_analysis(study, analysis, part, cache)))
    save_study(shared_copy(study, progress.part(0.85, 0.95)), path, progress.part(0.95, 1.0))


def shared_copy(study: Study, progress: Progress) -> Study:
    """Of a study whose results are up to date. It is built anew, so nothing is in it that was not put there."""
    editor = Editor(names_in(study, progress.part(0.0, 0.5)))
    hidden, results = editor.names.hidden, {}
    for analysis, _ in progress.part(0.5, 1.0).each(study.in_order(study.analyses)):
        results[analysis.id] = _result(study, analysis, editor)
    entries = []
    for entry in (entry for entry in study.entries if not isinstance(entry, Data)):
        own: Any = replace(entry, name=hidden(entry.name), settings=_settings(study, entry, editor))  # type: ignore[arg-type]
        entries.append(replace(own, result=results[own.id]) if isinstance(own, Analysis) else own)
    description = "\n".join(filter(None, (hidden(study.description), SHARED)))
    shown = study.presentation
    documents = {key: editor.renamed(layout) for key, layout in shown.documents.items()}
    # A period's remarks describe its files, and may name someone who has since left them.
    history = tuple(Period(each.as_of, editor.renamed(each.figures)) for each in study.history)
    copy = Study(tuple(entries), description, shown.changed(documents=documents), history, shared=True)
    # The fingerprints of the original cover data that are no longer there.
    for analysis in copy.analyses:
        stamped = structs.replace(results[analysis.id], fingerprint=copy.fingerprint(analysis))
        copy = copy.put(replace(analysis, result=stamped))
    for review in (each for each in study.analyses if isinstance(each.settings, ReviewSettings)):
        copy = copy.put(_standing_as_before(study, review, copy))
    return copy


def _result(study: Study, analysis: Analysis, editor: Editor) -> Result:
    assert analysis.result is not None
    inputs = study.inputs(analysis)
    inputs += [inner for each in inputs if each.role == "book" for inner in study.inputs(each)]
    data = {each.name: each.dataset for each in inputs if isinstance(each, Data)}
    of_data = {notice.text for each in study.data if each.name in data for notice in each.dataset.notices}
    result, gone = editor.result(analysis, analysis.result, of_data)
    sources = [
        f"{name} ({counted(len(each.table), 'row')}, fingerprint {each.fingerprint})" for name, each in data.items()
    ]
    text = f"In the original study this result has the fingerprint {analysis.result.fingerprint}."
    text += f" It rests on {listed(sources, len(sources))}." if sources else ""
    notices = [info("shared_origin", editor.names.hidden(text))]
    if gone:
        notices.insert(0, info("shared_tables", f"Tables that are left out of this copy: {'; '.join(gone)}."))
    return structs.replace(result, notices=(*result.notices, *notices))


def _settings(study: Study, entry: Any, editor: Editor) -> Settings:
    """Without typed rows and samples. Of a kind that the policy does not know, only single values and links stay."""
    settings: Settings = entry.settings
    declared, written = fields(type(settings)), settings.written()
    rows = (*_TYPED_ROWS, *(["positions"] if entry.role == "book" else []), "notes", "findings")
    known = not isinstance(entry, Analysis) or entry.kind in KEPT
    kept = {
        key: value if declared[key].setting.choices else editor.names.hidden_in(_without_samples(value))
        for key, value in written.items()
        if (key not in rows or (key == "notes" and not isinstance(settings, ReviewSettings)))
        and (known or declared[key].setting.role or not isinstance(value, dict | list))
    }
    if isinstance(settings, ReviewSettings):
        for key in ("notes", "findings"):
            own = getattr(settings, key).items()
            kept[key] = {editor.names.hidden(name): _note(study, note, editor) for name, note in own}
    with located(f"{entry.name} cannot be copied without its rows and names"):
        return type(settings).read(kept)


def _without_samples(value: Any) -> Any:
    """An empirical margin or copula that was copied into the settings is its data."""
    if isinstance(value, dict):
        return {
            key: _without_samples(each) for key, each in value.items() if not ("family" in value and key in _SAMPLES)
        }
    return [_without_samples(each) for each in value] if isinstance(value, list) else value


def _note(study: Study, note: Note, editor: Editor) -> dict[str, Any]:
    """How a finding stood in an earlier period may cite that period's data, so only its first sentence stays."""
    carried = "".join(note.carried.partition(".")[:2])
    written: dict[str, Any] = editor.names.hidden_in(structs.replace(note, evidence=(), carried=carried).written())
    return written | {"evidence": [_pin(study, pin, editor) for pin in note.evidence]}


def _pin(study: Study, pin: Pin, editor: Editor) -> Pin:
    """Evidence obeys the policy of the result that it came from. What stays behind is shown as missing."""
    key, hidden = pin.table or pin.chart, editor.names.hidden
    source = study.analysis(pin.analysis) if pin.analysis in study.kinds else None
    bare = Pin(hidden(pin.analysis), hidden(pin.table), hidden(pin.chart))
    if pin.item is None:
        return bare
    # What these showed depends on settings that may have changed since.
    doubtful = key in MAY_NAME or (source is not None and KEPT.get(source.kind, Kept()).has("lines", key))
    item = editor.item(source, key, pin.item) if source and not doubtful else None
    # With its own key, it would show today's result in place of what was pinned.
    return Pin(bare.analysis, table="left out") if item is None else bare.holding(item)


def _standing_as_before(study: Study, review: Analysis, copy: Study) -> Analysis:
    """A review is void, signed or lapsed in the copy just as it is in the original."""
    own, settings = copy.find(review.id), review.settings
    assert isinstance(own, Analysis) and isinstance(own.settings, ReviewSettings) and own.result
    assert isinstance(settings, ReviewSettings)
    basis, sign_off = basis_of(copy, own), own.settings.sign_off
    if sign_off and len(was := sign_off.basis.split()) == 3 and review.result:
        before = signed_basis(basis_of(study, review), settings, review.result).split()
        after = signed_basis(basis, own.settings, own.result).split()
        held = (new if old == then else "changed" for old, then, new in zip(was, before, after, strict=True))
        sign_off = sign_off.changed(basis=" ".join(held))
    changed = own.settings.changed(basis="changed" if is_void(study, review) else basis, sign_off=sign_off)
    return replace(own, settings=changed, result=structs.replace(own.result, parts={"basis": basis}))
