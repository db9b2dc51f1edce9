"""The settings of a `copula_explorer` analysis."""

from typing import Annotated

from core.base.errors import InputError
from core.base.parts import Part
from core.base.settings import Setting
from core.copulas import check_copula
from core.joint.fitting import DefaultMargin, Margins, check_names
from core.margins import check_margin
from core.study.settings import AnalysisSettings, Seed

VARIABLES = ("X", "Y")


class ExplorerSettings(AnalysisSettings, frozen=True):
    copula: Annotated[Part, Setting("Copula", "The family to look at.")] = Part("clayton", theta=2.0)
    second: Annotated[Part, Setting("Beside it", "A second family.")] = Part("gaussian")
    equal_tau: Annotated[
        bool, Setting("At the same Kendall's τ", "Set the second family's first parameter so that the taus agree.")
    ] = True
    margin: DefaultMargin = Part("normal", mu=0.0, sigma=1.0)
    margins: Margins = {}
    tail: Annotated[
        float, Setting("Extreme move", "The chance of a move that counts as extreme.", 1e-6, 0.5, percent=True)
    ] = 0.01
    points: Annotated[int, Setting("Points", "The size of each simulated sample.", 100, 10_000)] = 2000
    seed: Seed = 1

    def check(self) -> None:
        if self.data is not None:
            raise InputError("The explorer takes no data. Remove data, or use the kind copula_fit.")
        check_names("margins", self.margins, VARIABLES)
        for part in (self.copula, self.second):
            check_copula(part, 2)
        for part in (self.margin, *self.margins.values()):
            check_margin(part)
