"""The roles that the columns of a loan file can play."""

import re
from collections.abc import Mapping
from dataclasses import replace

from core.data.dataset import Dataset
from core.data.preparing import named_tables
from core.data.roles import Role, column_kinds, propose_roles
from core.data.table import ColumnKind, folded
from core.data.units import PERIODS, SHARES, Unit

_LABELS: tuple[ColumnKind, ...] = ("text", "number")
_MILLIONS = (
    Unit("millions", "Millions", 1.0, "m|mn|mm|mio|millions?|meur|eurm"),
    Unit("thousands", "Thousands", 1e-3, "k|thousands?|keur|teur|(?<!\\d)000s?"),
    Unit("euros", "Euros", 1e-6, "units"),
)

ROLES = {
    role.key: role
    for role in (
        Role(
            "exposure",
            "Exposure",
            "The amount owed at default, or the drawn amount if there is a column of undrawn ones.",
            names=(
                "ead",
                "exposure at default",
                "balance",
                "outstanding",
                "notional",
                "principal",
                "loan amount",
                "amount",
                "drawn",
                "drawn amount",
                "drawn balance",
            ),
        ),
        Role(
            "pd",
            "PD",
            "The probability of default within one year. Where there is none, the rating scale gives it.",
            names=("probability of default", "default probability", "pd 1y", "one year pd"),
            units=SHARES,
            least=0.0005,
        ),
        Role(
            "rating", "Rating", "The grade, for the rating scale and the heat map.", _LABELS, ("grade", "rating class")
        ),
        Role(
            "lgd",
            "LGD",
            "The mean share of the exposure lost on default.",
            names=("loss given default",),
            units=SHARES,
            least=0.02,
        ),
        Role(
            "recovery",
            "Recovery",
            "One less the LGD. Give this or the LGD.",
            names=("recovery rate", "rr"),
            units=SHARES,
            least=0.02,
        ),
        Role(
            "lgd_sd",
            "LGD std dev.",
            "The standard deviation of the LGD, which then has a beta distribution. With 0 it is fixed.",
            names=("lgd std", "lgd deviation", "lgd volatility", "recovery sd", "recovery std"),
            units=SHARES,
            least=0.02,
        ),
        Role(
            "sector",
            "Sector",
            "Loans of one sector share a factor. With none, all loans do.",
            _LABELS,
            ("industry", "business", "segment", "loan purpose", "purpose", "region", "country", "state"),
        ),
        Role(
            "maturity",
            "Maturity",
            "The time left. A loan that matures before the horizon can default only until then.",
            names=(
                "remaining maturity",
                "residual maturity",
                "maturity years",
                "maturity months",
                "remaining term",
                "residual term",
                "time to maturity",
                "tenor",
                "term",
            ),
            units=PERIODS,
        ),
        Role(
            "obligor",
            "Obligor",
            "Loans of one obligor default together.",
            _LABELS,
            (
                "obligor id",
                "borrower",
                "borrower id",
                "counterparty",
                "counterparty id",
                "customer",
                "customer id",
                "issuer",
            ),
        ),
        Role(
            "spread",
            "Spread",
            "The yearly income over the cost of funds, as a share of the exposure. The frontier needs it.",
            names=("credit spread", "margin", "spread bp"),
            units=SHARES,
            least=0.001,
        ),
        Role(
            "name",
            "Name",
            "What to call a loan in the list of contributions.",
            _LABELS,
            ("loan id", "loan number", "loan no", "loan", "id"),
        ),
        Role(
            "lowest",
            "Least holding",
            "The least exposure that the frontier may propose for the loan.",
            names=("min exposure",),
        ),
        Role(
            "highest",
            "Most holding",
            "The most exposure that the frontier may propose for the loan.",
            names=("max exposure",),
        ),
        Role(
            "maturity_date",
            "Maturity date",
            "Gives the time left, from the reporting date. It then comes before a column of maturities.",
            ("date",),
            ("maturity", "final maturity", "final maturity date", "expiry date", "expiry", "end date", "due date"),
        ),
        Role(
            "undrawn",
            "Undrawn",
            "The committed amount that is not yet drawn. The conversion factor's share of it adds to the exposure.",
            names=("undrawn amount", "undrawn commitment", "undrawn balance", "unused", "unused limit", "unutilised"),
        ),
        Role(
            "ccf",
            "CCF",
            "The credit conversion factor: the share of the undrawn amount that will have been drawn at default.",
            names=("conversion factor", "credit conversion factor"),
            units=SHARES,
            least=0.02,
        ),
        Role("defaulted", "In default", "Marks the loans that are in default already. Their PD is 100%.", _LABELS),
        Role("currency", "Currency", "That of the loan's amounts.", _LABELS, ("ccy", "currency code")),
        Role(
            "coupon",
            "Coupon",
            "The yearly interest as a share of the exposure, for rating migration.",
            names=("coupon rate", "interest rate"),
            units=SHARES,
            least=0.002,
        ),
        Role(
            "asset_class",
            "Asset class",
            "For the IRB formula: corporate, bank, sovereign, mortgage, revolving or retail.",
            ("text",),
            ("exposure class", "basel class", "basel asset class", "irb class"),
        ),
        Role(
            "sales",
            "Sales",
            "A corporate's yearly sales, in millions of euros. Below 50 they lower its IRB correlation.",
            names=("annual sales", "turnover", "annual turnover", "revenue", "annual revenue"),
            units=_MILLIONS,
        ),
        Role(
            "pd_sd",
            "PD std dev.",
            "The standard deviation of the one-year default rate, for CreditRisk+.",
            names=("pd std", "pd deviation", "pd volatility", "default rate volatility"),
            units=SHARES,
            least=0.0002,
        ),
    )
}


def kinds_of(dataset: Dataset | None) -> dict[str, ColumnKind]:
    """Cheap: it touches no values."""
    return column_kinds(named_tables(dataset.files)) if dataset else {}


def is_at_default(name: str) -> bool:
    """Whether a column's name says that it is the exposure at default, and so holds any undrawn part."""
    return bool(re.search(r"\bead\b|at default", folded(name)))


def with_facility(columns: dict[str, str], kinds: Mapping[str, ColumnKind]) -> dict[str, str]:
    """More names for a loan, which only the window proposes: a released study keeps the names that it had."""
    role = replace(ROLES["name"], names=("facility id", "facility", "facility number", "contract id", "deal id"))
    return propose_roles([role], kinds) | columns


def proposed_columns(dataset: Dataset | None) -> dict[str, str]:
    columns = propose_roles(list(ROLES.values()), kinds_of(dataset))
    spare = {"recovery": "lgd" in columns, "defaulted": True, "undrawn": is_at_default(columns.get("exposure", ""))}
    spare["ccf"] = spare["undrawn"] or "undrawn" not in columns
    return {key: name for key, name in columns.items() if not spare.get(key)}


def looks_like_loans(dataset: Dataset) -> bool:
    columns = proposed_columns(dataset)
    return "exposure" in columns and bool(columns.keys() & {"pd", "rating"})
