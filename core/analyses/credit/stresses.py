"""Stresses beside the base, under the main copula."""

from dataclasses import asdict

from msgspec.structs import replace

from core.analyses.credit.allocation import SECTOR
from core.analyses.credit.losses import Outcome
from core.analyses.credit.run import CAPITAL, ES, EXPECTED_LOSS, LEVEL, VAR, Run, Section, Summary
from core.analyses.loss_charts import exceedance_chart
from core.credit.stress import apply_stress
from core.errors import InputError
from core.formatting import counted
from core.notices import Notice, info, warning
from core.parts import free_name
from core.progress import Progress
from core.result import Column, Table

NAME = Column("name", "Stress", "text")
STRESSES = (
    NAME,
    LEVEL,
    EXPECTED_LOSS,
    *VAR,
    Column("var_change", "Change", "percent", "Of the VaR, against the base.", 1),
    *ES,
    replace(
        CAPITAL,
        label="Beyond EL",
        help="VaR less the stressed expected loss. It can fall under stress, as more of the loss is then expected.",
    ),
    Column("what", "What changes", "text"),
)
BY_SECTOR = (NAME, SECTOR, EXPECTED_LOSS)


def section(run: Run, base: Outcome, progress: Progress) -> Section:
    """A frailty keeps the θ of the base: a stress changes the loans, not their dependence."""
    settings, book = run.settings, run.book
    if not settings.stresses:
        return Section()
    cases = {
        free_name("Base", settings.stresses): (
            Summary(base.risks, base.curve),
            book.by_sector(book.amount * book.pd),
            "",
        )
    }
    notices: list[Notice] = []
    for (name, stress), step in progress.each(list(settings.stresses.items())):
        try:
            stressed = apply_stress(stress, book, run.main, settings.scale, settings.recovery_tie, step)
        except InputError as error:
            notices.append(warning(f"Stress {name} is left out. {error}"))
            continue
        notices += [info(f"Stress {name}: {limit}") for limit in stressed.limits]
        summary = run.summary(stressed.book, stressed.model, run.sampling, run.levels, step)
        stuck = f" ({counted(stressed.unmoved, 'loan')} can go no further)" if stressed.unmoved else ""
        cases[name] = summary, stressed.expected_losses, stress.in_words() + stuck
    rows, by_sector = [], []
    for name, (summary, expected, what) in cases.items():
        for risk, before in zip(summary.risks, base.risks, strict=True):
            change = risk.var / before.var - 1.0 if what and before.var else None
            figures = {"expected_loss": expected.sum(), "capital": risk.var - expected.sum(), "var_change": change}
            rows.append({"name": name, "what": what, **asdict(risk), **figures})
        by_sector += [
            {"name": name, "sector": s, "expected_loss": x} for s, x in zip(book.sectors, expected, strict=True)
        ]
    tables = {
        "stresses": Table.from_rows(f"Stresses, {run.title}", STRESSES, rows),
        "stress_sectors": Table.from_rows("Stressed expected loss by sector", BY_SECTOR, by_sector),
    }
    chart = exceedance_chart({name: case[0].curve for name, case in cases.items()}, run.levels, settings.loss_label)
    return Section(tables, {"stresses": chart}, tuple(notices))
