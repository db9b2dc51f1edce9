"""The one-page summary and the committee paper. Both give the conclusion first, and headings state findings."""

from collections.abc import Iterator, Sequence
from typing import Any

from msgspec.structs import replace

from core.analyses.firm_capital.key_figures import FirmFigures
from core.base.charts import Chart
from core.base.formatting import counted, listed, percent
from core.base.notices import warning
from core.base.result import Figure, Table, text_table
from core.periods import views
from core.periods.overview import Line, Overview
from core.report import provenance
from core.report.blocks import Block, Charts, Figures, Heading, Paragraph, Section, chart_rows
from core.report.chapters import Chapter, readable
from core.study.key_figures import Brief, KeyFigures
from core.study.kinds import KINDS
from core.study.presentation import OF_ANALYSIS
from core.study.study import Analysis

_MOST_FINDINGS, _MOST_WARNINGS = 25, 3
_READING = (
    "A loss is positive. The VaR at 99.9% is the loss that is exceeded once in a thousand periods. Expected shortfall "
    "(ES) is the mean loss when the VaR is exceeded. The figures rest on models and on a short history, so their first "
    "two digits are all that should be relied on."
)


def _limit_sentence(overview: Overview) -> str:
    limits = [use for _, use, _ in overview.limits]
    if not limits:
        return ""
    if over := [f"{use.name} at {percent(use.share)}" for use in limits if use.status == "over"]:
        return f"{counted(len(over), 'limit')} {'is' if len(over) == 1 else 'are'} exceeded: {listed(over, 3)}."
    return f"No limit is exceeded. The fullest is {limits[0].name}, at {percent(limits[0].share, 2)}."


def _findings_sentence(overview: Overview) -> str:
    if not overview.registers:
        return "The study has not been validated."
    study, found, lead = overview.study, [each for _, each in overview.findings], overview.lead
    scopes = [
        ([x.name for x in study.inputs(review) if isinstance(x, Analysis)], own) for review, own in overview.registers
    ]
    covered, own = next((each for each in scopes if lead and lead.analysis.name in each[0]), scopes[0])
    high = sum(each.severity == "high" for each in found)
    count = (
        f"{counted(len(found), 'finding')} {'is' if len(found) == 1 else 'are'} open" if found else "No finding is open"
    )
    rating = f" The validator's rating is: {own.rating_text.lower()}." if own.rating else ""
    left = [f'"{analysis.name}"' for analysis, _ in overview.sources if analysis.name not in covered]
    scope = f" The review does not cover {listed(left)}." * bool(left)
    signed = "The review is not signed off." if own.sign_off.state == "unsigned" else own.sign_off.text
    return f"{count}{f', {high} of high severity' * bool(high)}.{rating} {signed}{scope}"


def conclusion(overview: Overview, apart: bool = False) -> Iterator[Block]:
    """How much, what changed and why, against what limit, and what is wrong. Points may stand `apart`."""
    lead = overview.lead
    if lead:
        yield Paragraph(f"{lead.sentence}.", lead=True)
        shown = [line for line in overview.lines if line.analysis is lead.analysis][:4]
        yield Figures(
            tuple(Figure(line.figure.label, line.money.amount(line.figure.value), line.movement) for line in shown)
        )
    said = [_limit_sentence(overview)]
    for _, cost, money in overview.scenarios[:1]:
        said.append(
            f'The worst scenario, "{cost.name}", costs {money.amount(cost.loss)}{f", {cost.note}" * bool(cost.note)}.'
        )
    said.append(_findings_sentence(overview))
    yield from map(Paragraph, filter(None, said if apart else [" ".join(filter(None, said))]))
    remarks = overview.study.history[-1].remarks if overview.study.history else ()
    told = (f"{analysis.name}: {text}" for analysis, text in overview.warnings)
    for texts in (list(remarks), list(told)):
        most = _MOST_WARNINGS + apart - 1
        more = f" There {'is 1 more' if len(texts) == most + 1 else f'are {len(texts) - most} more'}." * (
            len(texts) > most
        )
        yield from (warning("first_page", text + more * (at == most - 1)) for at, text in enumerate(texts[:most]))


def _lead_charts(overview: Overview) -> tuple[Chart, ...]:
    if (lead := overview.lead) is None:
        return ()
    source = overview.sources[0][1]
    brief, change = source.brief(), views.change_chart(overview, lead, 6)
    own = [source.money.chart(each) for each in brief.charts] if brief else []
    return tuple([*own[:1], change] if change else own[:2])


def _filled(*tables: Table) -> tuple[Table, ...]:
    return tuple(table for table in tables if len(table))


def _headlines(overview: Overview, parts: Sequence[Chapter]) -> Table:
    """Of the analyses that have no key figures."""
    own = [
        each.analysis for each in parts if not KINDS[each.analysis.kind].in_overview and each.analysis.kind != "review"
    ]
    return text_table(
        "Other results", ("Analysis", "Result"), [(each.name, each.result.headline) for each in own if each.result]
    )


def summary(overview: Overview, parts: Sequence[Chapter]) -> list[Section]:
    charts, leading = _lead_charts(overview), [line for line in overview.lines if line.leads][:8]
    figures = _filled(
        views.figures_table(overview, leading).hiding("status") if len(leading) > 1 else _headlines(overview, parts)
    )
    return [
        Section("conclusion", "Conclusion", tuple(conclusion(overview)), headed=False, lead=3),
        Section("charts", "Charts", (Charts(charts, low=True),) * bool(charts), headed=False),
        Section("figures", "Key figures", figures, headed=False),
        Section("limits", "Limits", _filled(views.limits_table(overview, 3)), headed=False),
        Section("scenarios", "Worst scenarios", _filled(views.scenarios_table(overview, 3)), headed=False),
        Section(
            "findings",
            "Open findings",
            _filled(views.findings_table(overview, 3, whole=True).hiding("recommendation")),
            headed=False,
        ),
        Section("decision", "For decision", ()),
    ]


def changes(overview: Overview) -> Section:
    lines = [line for line in overview.lines if line.leads and line.before]
    if not lines:
        return Section("changes", "What has changed", ())
    lead, since = lines[0], overview.study.history[-1]
    charts = [
        each
        for each in (
            views.change_chart(overview, lead),
            views.trend_chart(overview, lead) if len(lead.past) > 1 else None,
        )
        if each
    ]
    blocks: list[Block] = [Paragraph(" ".join(f"{line.sentence}." for line in lines[:6]))]
    blocks += [Charts((chart,), low=True) for chart in charts]
    moved = [line for line in lines if line.steps][:4]
    blocks += [views.change_table(overview, moved)] if moved else []
    blocks.append(Paragraph("The new inputs replace the old one cause at a time, so the steps add up to the change."))
    if len(since.remarks) > _MOST_WARNINGS - 1:
        blocks += [Heading("What was odd in the new files"), *(warning("odd_file", text) for text in since.remarks)]
    title = f"{_subject(lead)} is {lead.movement}" + (f" since {since.as_of}" if since.as_of else "")
    return Section("changes", title, tuple(blocks), lead=1)


def _subject(line: Line) -> str:
    return line.figure.label.partition(" at ")[0]


def _findings(overview: Overview) -> Section:
    found = overview.findings
    blocks: list[Block] = [Paragraph(_findings_sentence(overview))] * bool(overview.registers)
    for review, _ in overview.registers:
        settings: Any = review.settings
        blocks += map(Paragraph, filter(None, settings.conclusion.splitlines()))
    blocks += _filled(replace(views.findings_table(overview, _MOST_FINDINGS, whole=True), title=""))
    if len(found) > _MOST_FINDINGS:
        blocks.append(Paragraph(f"The validation file has the other {len(found) - _MOST_FINDINGS:,}."))
    title = (
        f"{counted(len(found), 'finding')} {'is' if len(found) == 1 else 'are'} open" if found else "No finding is open"
    )
    return Section("findings", title, tuple(blocks), lead=1)


def _limits(overview: Overview) -> Section:
    over = sum(use.status == "over" for _, use, _ in overview.limits)
    title = f"{counted(over, 'limit')} {'is' if over == 1 else 'are'} exceeded" if over else "All limits are kept"
    return Section("limits", title, _filled(replace(views.limits_table(overview, 20), title="")))


def _briefed(key: str, brief: Brief | None, source: KeyFigures[Any], more: Sequence[Block] = ()) -> list[Section]:
    if brief is None:
        return []
    money = source.money
    charts = chart_rows([money.chart(each) for each in brief.charts])
    blocks = (Paragraph(" ".join(brief.sentences), introduces=True), *charts, *map(money.table, brief.tables), *more)
    return [Section(key, brief.heading, blocks, lead=1)]


def _basis(overview: Overview, parts: Sequence[Chapter]) -> Section:
    study = overview.study
    blocks: list[Block] = [Paragraph(_READING)]
    blocks += map(Paragraph, filter(None, dict.fromkeys(source.basis for _, source in overview.sources)))
    blocks += _filled(provenance.files_table(provenance.used_data(study, [each.analysis for each in parts])))
    blocks += map(Paragraph, study.description.splitlines()[2:])
    return Section("basis", "Basis of the figures", tuple(blocks), appendix=True)


def paper(overview: Overview, parts: Sequence[Chapter]) -> list[Section]:
    first = (
        *conclusion(overview, apart=True),
        *_filled(views.figures_table(overview, overview.lines), _headlines(overview, parts)),
    )
    found = [
        Section("conclusion", "Conclusion", first, lead=2 * bool(overview.lead)),
        Section("decision", "For decision", ()),
    ]
    found += [changes(overview), _findings(overview), _limits(overview)]
    for analysis, source in overview.sources:
        own = [
            readable(each, analysis)
            for each in source.result.notices
            if each.severity != "info" and each.key != "source_warns"
        ]
        key = OF_ANALYSIS + analysis.name
        found += _briefed(key, source.brief(), source, own[:_MOST_WARNINGS])
        if analysis is overview.sources[0][0] and isinstance(source, FirmFigures):
            found += _briefed("lines", source.lines_brief(), source) + _briefed(
                "scenarios", source.scenarios_brief(), source
            )
    return [*found, _basis(overview, parts)]
