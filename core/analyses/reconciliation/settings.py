"""The settings of a `reconciliation` analysis."""

from typing import Annotated, Literal

from core.base.settings import Setting
from core.data.dataset import Dataset
from core.data.roles import Role, check_roles, column_kinds, propose_roles
from core.study.settings import AnalysisSettings

ROLES = {
    "figures": (
        Role("level", "Level", "The confidence level of each row.", names=("level", "confidence", "quantile")),
        Role("var", "VaR", "The full quantile of the loss.", names=("var", "value at risk", "car", "capital at risk")),
        Role("es", "ES", "Optional.", names=("es", "expected shortfall", "cvar", "tvar")),
    ),
    "losses": (
        Role("loss", "Loss", "One equally likely scenario in each row.", names=("loss", "losses", "total loss")),
    ),
    "contributions": (
        Role(
            "name",
            "Name",
            "A variable, sector, rating, loan or cell.",
            ("text", "number"),
            ("name", "sector", "cell", "variable"),
        ),
        Role(
            "contribution", "Contribution", "To the VaR at the analysis's highest level.", names=("contribution", "var")
        ),
    ),
}
RISK_KINDS = ("market_risk", "credit", "operational")


class ReconciliationSettings(AnalysisSettings, frozen=True):
    analysis: Annotated[str | None, Setting("Against", "The analysis that gives our figures.", role="analysis")] = None
    imported: Annotated[
        Literal["figures", "losses", "contributions"],
        Setting(
            "The data is",
            "What the other system has exported.",
            choices=(("figures", "Capital figures"), ("losses", "A loss sample"), ("contributions", "Contributions")),
        ),
    ] = "figures"
    columns: Annotated[dict[str, str], Setting("Columns", "The column that plays each role.", by_role=True)] = {}
    gains: Annotated[bool, Setting("Losses are written negative", "The file has the sign of profit and loss.")] = False
    tolerance: Annotated[
        float, Setting("Tolerance", "The relative difference that is accepted.", 0.0, 10.0, True, stage="evaluate")
    ] = 0.05

    def check(self) -> None:
        check_roles(ROLES[self.imported], self.columns, {})


def proposed_columns(imported: str, dataset: Dataset | None) -> dict[str, str]:
    return propose_roles(ROLES[imported], column_kinds([file.table for file in dataset.files])) if dataset else {}
