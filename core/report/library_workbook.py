"""The scenario library and its figures as a workbook, with a sheet for each table and numbers as numbers."""

from collections.abc import Mapping

from core.analyses.scenario_loss.charts import of_scenario
from core.analyses.scenario_loss.sheets import SHEET, library_table, result_units
from core.base.result import Column, Result, Table, text_table
from core.extremes.units import Unit
from core.report.blocks import Block, Heading, Paragraph, Report
from core.report.chapters import byline
from core.study.scenario import ScenarioSettings
from core.study.study import Study

_SHEETS = {
    "losses": "Losses", "desks": "Desks", "positions": "Positions", "moves": "Moves", "areas": "Areas",
    "estimates": "Estimates", "episodes": "Episodes", "ways": "Ways", "way_moves": "Reverse", "regime": "Regime",
}  # fmt: skip


def _with_changes(table: Table, units: Mapping[str, Unit]) -> Table:
    """A log return is not what a reader expects in a cell, so each move is also given as it is shown."""
    own = [units[name] for name in table["variable"].tolist()]
    changes = [
        float(unit.shown(x)) * (100.0 if unit.is_price else 1.0) for unit, x in zip(own, table["move"], strict=True)
    ]
    signs = ["%" if unit.is_price else "bp" if unit.key == "basis_points" else "" for unit in own]
    more = Table.of(
        "", (Column("change", "Change", decimals=2), Column("unit", "Unit", "text")), {"change": changes, "unit": signs}
    )
    return Table(table.title, (*table.columns[:2], *more.columns, *table.columns[2:]), table.values | more.values)


def _spelt_out(name: str, settings: ScenarioSettings, result: Result) -> ScenarioSettings:
    """An area or a pool of estimates as the moves that it gave, which a sheet can hold."""
    if not (settings.area or settings.estimates):
        return settings
    kept = ("given", "conditional") if settings.area else ("given",)
    rows = of_scenario(result.tables["moves"], name).rows()
    moves = {row["variable"]: row["move"] for row in rows if row["source"] in kept}
    return settings.changed(area=None, moves=moves or settings.moves)


def library_report(study: Study, title: str, result: Result) -> Report:
    units, names = result_units(result), result.tables["losses"]["scenario"].tolist()
    scenarios = {name: study.scenarios[name].settings for name in names if name in study.scenarios}
    scenarios = {name: _spelt_out(name, settings, result) for name, settings in scenarios.items()}
    blocks: list[Block] = [Heading(SHEET, 1), library_table(scenarios, units)]
    for key, sheet in _SHEETS.items():
        if table := result.tables.get(key):
            blocks += [Heading(sheet, 1), _with_changes(table, units) if "move" in table.values else table]
    actions = [
        (name, each.text, each.owner, str(each.due or ""))
        for name, settings in scenarios.items()
        for each in settings.actions
    ]
    blocks += [Heading("Actions", 1), text_table("", ("Scenario", "Action", "Owner", "Due"), actions)] * bool(actions)
    date = f" valued on {result.parts['date']}" * bool(result.parts["date"])
    blocks += [
        Heading("Notices", 1),
        Paragraph(f"Amounts are in {result.parts['currency'] or 'its currency'}, of the book{date}."),
    ]
    return Report(title, byline(), (*blocks, *result.notices))
