"""The roles that the columns of a loan file can play."""

from core.data.dataset import Dataset
from core.data.preparing import named_tables
from core.data.roles import PERIODS, SHARES, Role, column_kinds, propose_roles
from core.data.table import ColumnKind

_LABELS: tuple[ColumnKind, ...] = ("text", "number")

ROLES = {
    role.key: role
    for role in (
        Role(
            "exposure",
            "Exposure",
            "The amount owed at default.",
            names=(
                "ead",
                "exposure at default",
                "balance",
                "outstanding",
                "notional",
                "principal",
                "loan amount",
                "amount",
            ),
        ),
        Role(
            "pd",
            "PD",
            "The probability of default within one year. Where there is none, the rating scale gives it.",
            names=("probability of default", "default probability", "pd 1y", "one year pd"),
            units=SHARES,
        ),
        Role(
            "rating", "Rating", "The grade, for the rating scale and the heat map.", _LABELS, ("grade", "rating class")
        ),
        Role(
            "lgd", "LGD", "The mean share of the exposure lost on default.", names=("loss given default",), units=SHARES
        ),
        Role(
            "recovery",
            "Recovery",
            "One less the LGD. Give this or the LGD.",
            names=("recovery rate", "rr"),
            units=SHARES,
        ),
        Role(
            "lgd_sd",
            "LGD deviation",
            "The standard deviation of the LGD, which then has a beta law. With 0 it is fixed.",
            names=("lgd std", "lgd deviation", "lgd volatility", "recovery sd", "recovery std"),
            units=SHARES,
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
            names=("remaining maturity", "residual maturity", "maturity years", "maturity months", "tenor", "term"),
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
        ),
        Role("name", "Name", "What to call a loan in the list of contributions.", _LABELS, ("loan id", "loan", "id")),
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
    )
}


def kinds_of(dataset: Dataset | None) -> dict[str, ColumnKind]:
    """Cheap: it touches no values."""
    return column_kinds(named_tables(dataset.files)) if dataset else {}


def proposed_columns(dataset: Dataset | None) -> dict[str, str]:
    columns = propose_roles(list(ROLES.values()), kinds_of(dataset))
    return {key: name for key, name in columns.items() if not (key == "recovery" and "lgd" in columns)}


def looks_like_loans(dataset: Dataset) -> bool:
    columns = proposed_columns(dataset)
    return "exposure" in columns and bool(columns.keys() & {"pd", "rating"})
