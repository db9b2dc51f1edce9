"""The settings of a `estimator_study` analysis."""

from typing import Annotated, Any

from core.analyses.estimator_study.evaluate import VARIABLES
from core.base.errors import InputError
from core.base.parts import Part
from core.base.settings import Setting
from core.copulas import COPULAS, check_copula
from core.joint.fitting import Margins, check_names
from core.margins import MARGINS, check_margin
from core.study.settings import AnalysisSettings, Seed

METHODS = {"ml": "ML", "ifm": "IFM", "cml": "CML"}
MOST_SIZES = 8


def can_refit(family: Any) -> bool:
    """Whether a family of copulas or margins is continuous and has a few plain numbers to estimate."""
    plain = all(parameter.shape in ("number", "correlation") for parameter in family.parameters)
    smooth = (
        family.has_density and not getattr(family, "discrete", False) and not getattr(family, "nonparametric", False)
    )
    return bool(family.parameters and plain and smooth)


class EstimatorSettings(AnalysisSettings, frozen=True):
    copula: Annotated[Part, Setting("True copula", "The samples come from it, and its family is fitted.")] = Part(
        "gaussian", rho=0.5
    )
    margin: Annotated[Part, Setting("True margins", "The distribution of each variable on its own.")] = Part(
        "student", mu=0.0, sigma=1.0, nu=3.0
    )
    margins: Margins = {}
    methods: Annotated[
        tuple[str, ...], Setting("Estimators", "The methods of fitting to compare.", choices=tuple(METHODS.items()))
    ] = tuple(METHODS)
    right_margins: Annotated[bool, Setting("Fit the right margins", "ML and IFM fit the true families.")] = True
    wrong_margins: Annotated[
        tuple[Part, ...], Setting("Wrong margins", "ML and IFM also fit each of these to both variables.")
    ] = (Part("normal"),)
    known: Annotated[
        tuple[str, ...], Setting("Known parameters", "Held at their true values and not fitted, as in nu or scale[Y].")
    ] = ()
    sizes: Annotated[tuple[int, ...], Setting("Sample sizes", "The rows in each sample.", 20, 100_000)] = (
        100,
        300,
        1000,
    )
    replicates: Annotated[
        int,
        Setting(
            "Samples", "The number of samples of each size. Four times as many halve the simulation error.", 10, 100_000
        ),
    ] = 100
    level: Annotated[float, Setting("Interval", "The confidence level of the intervals.", 0.5, 0.999, percent=True)] = (
        0.95
    )
    seed: Seed = 1

    def check(self) -> None:
        if self.data is not None:
            raise InputError("An estimator study simulates its own data. Remove data.")
        check_names("margins", self.margins, VARIABLES)
        check_copula(self.copula, len(VARIABLES))
        margins = (self.margin, *self.margins.values(), *self.wrong_margins)
        for part in margins:
            check_margin(part)
        for family in (COPULAS[self.copula.family], *(MARGINS[part.family] for part in margins)):
            if not can_refit(family):
                raise InputError(f"{family.title} cannot be used: the study needs a density with plain parameters.")
        if len({part.label for part in self.wrong_margins}) < len(self.wrong_margins) or len(self.wrong_margins) > 3:
            raise InputError("wrong_margins takes at most three margins, each with a label of its own.")
        if not 1 <= len(set(self.sizes)) <= MOST_SIZES:
            raise InputError(f"Give from 1 to {MOST_SIZES} sample sizes.")
        if not self.methods:
            raise InputError("Choose at least one estimator.")
