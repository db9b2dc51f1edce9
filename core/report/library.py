"""The scenarios of the library as a committee reads them: what each costs, its story, and what was decided."""

from collections.abc import Iterator

from core.analyses.scenario_loss.charts import of_scenario, scenario_waterfall
from core.analyses.scenario_loss.summaries import Summary, carried_text, event_text, pooled_text, summaries
from core.base.formatting import short_amount
from core.base.result import Result, Table, text_table
from core.report.blocks import Block, Charts, Heading, Paragraph
from core.study.scenario import ScenarioSettings
from core.study.study import Study

MOST_PAGES = 40


def _settings(study: Study, name: str) -> ScenarioSettings:
    return study.scenarios[name].settings if name in study.scenarios else ScenarioSettings()


def overview(study: Study, result: Result) -> Iterator[Block]:
    """All the scenarios in the order of the agenda, and then all the actions by date."""
    found, currency = summaries(result), result.parts["currency"]
    rows = [
        (name, short_amount(each.loss), each.horizon, each.often, each.seen, _settings(study, name).decision)
        for name, each in found.items()
    ]
    loss = f"Loss ({currency})" if currency else "Loss"
    yield text_table("", ("Scenario", loss, "Within", "How often, in the model", "In the past data", "Decision"), rows)
    actions = [(name, action) for name in found for action in _settings(study, name).actions]
    if actions:
        actions.sort(key=lambda each: (each[1].due is None, str(each[1].due)))
        yield Heading("Actions")
        yield text_table(
            "",
            ("Action", "Owner", "Due", "Scenario"),
            [(each.text, each.owner or "no owner", str(each.due or "no date"), name) for name, each in actions],
        )


def scenario_pages(study: Study, result: Result, level: int) -> Iterator[Block]:
    """Of a long library, only the scenarios that someone has written about."""
    found = summaries(result)
    for name, summary in found.items():
        settings = _settings(study, name)
        if len(found) <= MOST_PAGES or settings.narrative or settings.decision or settings.actions:
            yield Heading(name, level)
            yield from _page(summary, settings, result)


def _page(summary: Summary, settings: ScenarioSettings, result: Result) -> Iterator[Block]:
    name = summary.name
    yield Paragraph(summary.amount + f" in {summary.horizon}" * (not summary.problem), lead=True)
    texts = [f"{summary.rarity} {pooled_text(result, name)}".strip(), *settings.narrative.splitlines()]
    yield from map(Paragraph, filter(None, [*texts, f"{event_text(result, summary)} {carried_text(settings)}".strip()]))
    yield from (each for each in result.notices if each.severity != "info" and each.text.startswith(f'"{name}": '))
    yield Heading("Decision")
    yield from map(
        Paragraph, filter(None, settings.decision.splitlines()) if settings.decision.strip() else ["None was recorded."]
    )
    if settings.actions:
        rows = [(each.text, each.owner or "no owner", str(each.due or "no date")) for each in settings.actions]
        yield text_table("", ("Action", "Owner", "Due"), rows)
    for by in ("factor", "desk"):
        if (chart := scenario_waterfall(result, name, by)) and (by == "factor" or len(chart.y.categories) > 2):
            yield Charts((chart,))
    if "estimates" in result.tables and len(own := of_scenario(result.tables["estimates"], name)):
        yield _estimates(own)


def _estimates(own: Table) -> Table:
    """A row for each voice and a column for each question."""
    questions, voices = (list(dict.fromkeys(own[key].tolist())) for key in ("question", "name"))
    sources = dict(zip(own["name"].tolist(), own["source"].tolist(), strict=True))
    cells = {
        (row["name"], row["question"]): (row["value_shown"] or "")
        + (f" (weight {row['weight']:.0%})" if row["weight"] is not None and row["value_shown"] else "")
        for row in own.rows()
    }
    voices.sort(key=lambda name: sources[name] != "participant")
    rows = [(name, *(cells.get((name, question), "") for question in questions)) for name in voices]
    return text_table("Estimates", ("Estimate of", *questions), rows)
