"""Stresses beside the base, under the main copula."""

from dataclasses import asdict

from msgspec.structs import replace
from scipy import special

from core.analyses.credit.allocation import SECTOR
from core.analyses.credit.evaluate import CAPITAL, ES, EXPECTED_LOSS, LEVEL, VAR, Run, Section, Summary
from core.analyses.credit.outcomes import Outcome
from core.base.errors import InputError
from core.base.formatting import counted, level
from core.base.notices import Notice, info, warning
from core.base.parts import free_name
from core.base.progress import Progress
from core.base.result import Column, Table
from core.credit.basel import Irb
from core.credit.book import Book
from core.credit.stress import apply_stress
from core.credit.stress_settings import Stress
from core.risk.charts import exceedance_chart
from core.risk.distribution import Risk

NAME = Column("name", "Stress", "text", "The stress that is applied. The base has none.")
STRESSES = (
    NAME,
    LEVEL,
    EXPECTED_LOSS,
    Column("expected_loss_change", "Change", "percent", "The change in the expected loss, against the base.", 1),
    Column("irb_capital", "Pillar 1 capital", "amount", "By the IRB formula, at the stressed PDs, LGDs and exposures."),
    Column("irb_change", "Change", "percent", "The change in the Pillar 1 capital, against the base.", 1),
    Column("rwa", "RWA", "amount", hidden=True),
    *VAR,
    Column("var_change", "Change", "percent", "The change in the VaR, against the base.", 1),
    *ES,
    replace(
        CAPITAL,
        label="Unexpected loss",
        help="VaR less the stressed expected loss. It can fall under stress, as more of the loss is then expected.",
    ),
    Column("what", "What changes", "text", "What the stress does to the loans and the factors."),
)
BY_SECTOR = (NAME, SECTOR, EXPECTED_LOSS)


def section(run: Run, base: Outcome, progress: Progress) -> Section:
    """A frailty keeps the θ of the base: a stress changes the loans, not their dependence."""
    settings, book = run.settings, run.book
    if not settings.stresses:
        return Section()

    def pillar_1(loans: Book) -> float:
        return float(loans.exposure @ Irb.of(loans, settings.asset_class, settings.floors).requirement)

    scale, irb_before = run.setup.market.scale(settings.scale) if run.setup.market else settings.scale, pillar_1(book)
    cases = {
        free_name("Base", settings.stresses): (
            Summary(base.risks, base.curve),
            book.by_sector(book.expected_losses),
            irb_before,
            "",
        )
    }
    notices: list[Notice] = []
    for (name, stress), step in progress.each(list(settings.stresses.items())):
        try:
            stressed = apply_stress(stress, book, run.main, scale, settings.recovery_tie, step)
        except InputError as error:
            notices.append(warning("stress_left_out", f"Stress {name} is left out. {error}"))
            continue
        notices += [info("stress_warning", f"Stress {name}: {limit}") for limit in stressed.limits]
        summary = run.summary(stressed.book, stressed.model, run.plan, step)
        doubts = [*stressed.doubts, *_lowered(stress, summary.risks[-1], base.risks[-1])]
        notices += [warning("stress_remark", f"Stress {name}: {' '.join(doubts)}")] if doubts else []
        stuck = f" ({counted(stressed.unmoved, 'loan')} can go no further)" if stressed.unmoved else ""
        cases[name] = summary, stressed.expected_losses, pillar_1(stressed.regulatory), stress.in_words() + stuck
    rows, by_sector = [], []
    for name, (summary, expected, irb, what) in cases.items():
        for risk, before in zip(summary.risks, base.risks, strict=True):
            figures = {
                "expected_loss": expected.sum(),
                "capital": risk.var - expected.sum(),
                "irb_capital": irb,
                "rwa": 12.5 * irb,
            }
            pairs = {
                "var": (risk.var, before.var),
                "irb": (irb, irb_before),
                "expected_loss": (expected.sum(), book.expected_loss),
            }
            figures |= {f"{key}_change": new / old - 1.0 for key, (new, old) in pairs.items() if what and old > 0}
            rows.append({"name": name, "what": what, **asdict(risk), **figures})
        by_sector += [
            {"name": name, "sector": s, "expected_loss": x} for s, x in zip(book.sectors, expected, strict=True)
        ]
    tables = {
        "stresses": Table.from_rows(f"Stresses, {run.title}", STRESSES, rows),
        "stress_sectors": Table.from_rows("Stressed expected loss by sector", BY_SECTOR, by_sector),
    }
    chart = exceedance_chart(
        {name: case[0].curve for name, case in cases.items()},
        run.levels,
        settings.loss_label,
        "Tail of the loss under stress",
    )
    return Section(tables, {"stresses": chart}, tuple(notices))


def _lowered(stress: Stress, after: Risk, before: Risk) -> list[str]:
    worst = min(stress.factors.values(), default=0.0)
    if worst >= 0 or after.var >= before.var:
        return []
    return [
        f"The {level(after.level)} VaR is lower than the base's, because the shock fixes the factor at "
        f"−{-worst:g}σ. In the base it is free, and that level lets it fall to about "
        f"−{special.ndtri(after.level):.1f}σ. Read the stressed expected loss, or use a larger shock."
    ]
