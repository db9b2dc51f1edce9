"""The three documents: their sections, in the user's order and with the user's own text."""

import base64
import binascii
from collections.abc import Sequence
from dataclasses import replace

from core.base.formatting import listed
from core.base.notices import Notice, failure, info
from core.periods.overview import Overview
from core.report import committee, validation_file
from core.report.blocks import Block, Heading, Paragraph, Report, Section
from core.report.chapters import Chapter, Request, byline
from core.study.presentation import DOCUMENTS, OF_ANALYSIS, OWN_SECTION, Layout
from core.study.study import SHARED, Study

_SECTIONS = {"summary": committee.summary, "committee": committee.paper, "validation": validation_file.sections}


def overview_of(study: Study, parts: Sequence[Chapter]) -> Overview:
    """Of the analyses that are reported, with the results that are printed."""
    own = {chapter.analysis.id: chapter.analysis for chapter in parts}
    entries = tuple(own.get(entry.id, entry) for entry in study.entries)
    return Overview(replace(study, entries=entries), frozenset(own))


def arranged(found: Sequence[Section], layout: Layout) -> list[Section]:
    """With the user's own sections, and those left out too. One that the order does not name follows its usual
    neighbour, so that an analysis added later is not lost."""
    own = (Section(key, key.removeprefix(OWN_SECTION), ()) for key in layout.texts if key.startswith(OWN_SECTION))
    by_key = {section.key: section for section in (*found, *own)}
    keys, place = [key for key in dict.fromkeys(layout.order) if key in by_key], 0
    for key in by_key:
        if key not in keys:
            keys.insert(place, key)
        place = keys.index(key) + 1
    return [by_key[key] for key in keys]


def sections_of(document: str, study: Study, parts: Sequence[Chapter]) -> list[Section]:
    return arranged(
        _SECTIONS[document](overview_of(study, parts), parts), study.presentation.documents.get(document, Layout())
    )


def document_of(study: Study, request: Request, parts: Sequence[Chapter]) -> Report:
    key, as_of = request.document, overview_of(study, parts).as_of
    layout, blocks, letters = study.presentation.documents.get(key, Layout()), list[Block](), iter("ABCDEFGH")
    if key == "validation":  # an analysis that is named is wanted, whatever the saved layout says
        layout = layout.changed(left_out=sorted({*layout.left_out} - {OF_ANALYSIS + each for each in request.analyses}))
        parts = [each for each in parts if OF_ANALYSIS + each.analysis.name not in layout.left_out]
    for section in (each for each in sections_of(key, study, parts) if each.key not in layout.left_out):
        words = [Paragraph(line) for line in layout.texts.get(section.key, "").splitlines() if line.strip()]
        if section.blocks or words:
            heading = Heading(section.title, 2 if key == "summary" else 1, next(letters) if section.appendix else "")
            body = section.blocks
            blocks += [*[heading] * section.headed, *body[: section.lead], *words, *body[section.lead :]]
    # Whatever is left out or moved, the first page says what cannot be relied on.
    opening = int(bool(blocks) and isinstance(blocks[0], Heading) and blocks[0].level == 1)
    blocks[opening:opening] = [*_standing(parts), *[info("shared", SHARED)] * (study.shared and key != "validation")]
    line = " · ".join([DOCUMENTS[key], *[f"As of {as_of}"] * bool(as_of), byline()])
    title = layout.title.strip() or request.title
    return Report(title, line, tuple(blocks), key == "summary", True, _logo(study), key == "validation")


def _standing(parts: Sequence[Chapter]) -> list[Notice]:
    said = {
        "OUT OF DATE": "OUT OF DATE. The figures of {} are for earlier data or settings.",
        "VOID": "VOID. The study has changed since the review {} was written.",
        "not run": "There are no figures for {}, which has not been run.",
        "cannot run": "There are no figures for {}, which cannot run.",
    }
    named = {status: [f'"{each.analysis.name}"' for each in parts if each.status == status] for status in said}
    return [failure("unreliable", said[status].format(listed(names))) for status, names in named.items() if names]


def _logo(study: Study) -> bytes:
    try:
        picture = base64.b64decode(study.presentation.logo)
    except (binascii.Error, ValueError):
        return b""
    return picture if picture.startswith(b"\x89PNG") else b""
