"""IRB risk weights by loan and by asset class."""

import numpy as np

from core.analyses.credit.allocation import EXPOSURE, LOANS
from core.analyses.credit.evaluate import Run, Section
from core.base.formatting import number, short_amount
from core.base.result import Column, Figure, Table
from core.credit.basel import ASSET_CLASSES, CLASSES, FLOORS
from core.numerics.arithmetic import quiet
from core.numerics.sorting import stable_order

_WEIGHT = Column("risk_weight", "Risk weight", "percent", "12.5 times the capital requirement K.", 2)
_RWA = Column("rwa", "RWA", "amount", "Risk-weighted assets: exposure times risk weight, with no scaling factor.")
_CLASS_WORDS = {key: key.capitalize() for key in CLASSES} | dict(ASSET_CLASSES[1:])
_CLASS = Column("asset_class", "Asset class", "text", words=tuple(_CLASS_WORDS.items()))
IRB = (
    *LOANS[:2],
    _CLASS,
    EXPOSURE,
    Column("pd", "PD", "percent", "The one-year probability of default, after any floor.", 3),
    Column("lgd", "LGD", "percent", "The loss given default, as a share of the exposure, after any floor.", 1),
    Column(
        "maturity",
        "Maturity",
        help="The effective maturity in years, from 1 to 5. It does not count in retail.",
        decimals=2,
    ),
    Column(
        "correlation",
        "Correlation",
        help="Basel's asset correlation, by asset class and PD, and for a small corporate by its sales.",
        decimals=4,
    ),
    _WEIGHT,
    _RWA,
)
BY_CLASS = (
    _CLASS,
    Column("loans", "Loans", "count"),
    EXPOSURE,
    _WEIGHT,
    _RWA,
    Column("capital", "Pillar 1 capital", "amount", "8% of the RWA, before any buffer or output floor."),
    Column("expected_loss", "IRB expected loss", "amount", "PD × LGD × exposure over one year, after any floors."),
)


def section(run: Run) -> Section:
    book, irb = run.book, run.irb
    weight = 12.5 * irb.requirement
    values = {key: getattr(irb, key) for key in ("pd", "lgd", "maturity", "correlation")}
    values |= {"row": run.table.row_numbers[book.position], "name": run.names, "exposure": book.exposure}
    values |= {
        "asset_class": np.array(CLASSES)[irb.classes]
        if book.asset_class is not None
        else np.broadcast_to(run.settings.asset_class, len(book)),
        "risk_weight": weight,
        "rwa": weight * book.exposure,
    }
    loans, held, rwa, expected = (
        np.append(own := np.bincount(irb.classes, each, len(CLASSES)), own.sum())
        for each in (None, book.exposure, values["rwa"], book.exposure * irb.pd * irb.lgd)
    )
    if (np.diff(values["row"]) < 0).any():  # a dataset with dates is sorted by them
        order = stable_order(values["row"], run.context.progress)
        values = {key: each[order] for key, each in values.items()}
    with quiet():
        sums = {"loans": loans, "exposure": held, "risk_weight": rwa / held, "rwa": rwa, "capital": 0.08 * rwa}
    by_class = Table.of(
        "Pillar 1 by asset class", BY_CLASS, sums | {"asset_class": (*CLASSES, "Total"), "expected_loss": expected}
    )
    return Section(
        {"irb_classes": by_class.where(loans > 0), "irb": Table.of("IRB risk weights", IRB, values, owned=True)}
    )


def figure(run: Run, known: Section) -> Figure:
    total, floors = known.tables["irb_classes"], run.settings.floors
    said = "no floors" if floors == "none" else dict(FLOORS)[floors].partition(",")[0] + " floors"
    return Figure("Pillar 1, IRB", number(total["capital"][-1]), f"RWA {short_amount(total['rwa'][-1])} · {said}")
