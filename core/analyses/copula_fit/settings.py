"""What can be chosen about a comparison of copulas."""

from typing import Annotated

from core.base.errors import InputError
from core.base.parts import Part
from core.base.settings import Setting
from core.joint.fitting import Copulas, DefaultMargin, Margins, VolatilityFilter, check_parts
from core.study.settings import USUAL_INTERVAL, AnalysisSettings, IntervalLevel, Seed, Variables, check_distinct
from core.timeseries.garch import check_filter

METHODS = (
    ("cml", "CML: on ranks"),
    ("ifm", "IFM: in two steps"),
    ("ml", "ML: all at once"),
    ("tau", "Kendall's τ"),
    ("spearman", "Spearman's ρ"),
    ("tail", "Tail dependence"),
    ("gmm", "GMM: moments"),
    ("distance", "Least L2 distance"),
)
CRITERIA = (
    ("bic", "BIC"),
    ("aic", "AIC"),
    ("loglik", "Log-likelihood"),
    ("cv_loglik", "CV likelihood"),
    ("cv_tail", "CV tail score"),
    ("distance", "L2 distance"),
    ("kendall_distance", "Kendall-function distance"),
    ("kendall_kolmogorov", "Kolmogorov distance"),
    ("kendall_hellinger", "Hellinger distance"),
)
USUAL = tuple(Part(family) for family in ("gaussian", "student", "clayton", "gumbel", "frank", "bb1"))
USUAL_REPLICATES = 200


class CopulaFitSettings(AnalysisSettings, frozen=True):
    variables: Variables = ()
    copulas: Copulas = (*USUAL, *(Part(family, rotation=180) for family in ("clayton", "gumbel", "bb1")))
    rotations: Annotated[
        bool, Setting("Try rotations", "Fit each family in every rotation that suits the sign of the dependence.")
    ] = False
    skip_still_rows: Annotated[
        bool,
        Setting("Skip rows where nothing moved", "Leave out the rows in which every value is 0, such as holidays."),
    ] = False
    filter: VolatilityFilter = None
    method: Annotated[
        str, Setting("Estimator", "CML is the likelihood on ranks. IFM and ML fit the margins too.", choices=METHODS)
    ] = "cml"
    margin: DefaultMargin = Part("empirical")
    margins: Margins = {}
    tail_level: Annotated[
        float,
        Setting("Tail", "The share of rows in each tail, for joint crashes and the tail estimator.", 0.001, 0.25, True),
    ] = 0.05
    rank_by: Annotated[
        str, Setting("Rank by", "What orders the copulas. CV is cross-validation.", choices=CRITERIA, stage="evaluate")
    ] = "bic"
    bootstrap: Annotated[
        int,
        Setting(
            "Test replicates", "Simulated samples behind each p-value; 0 for no test.", 0, 100_000, stage="evaluate"
        ),
    ] = 0
    seed: Seed = 1
    rank_margins: Annotated[
        bool, Setting("Rank the margins", "Fit every margin to each variable, and test it.", stage="evaluate")
    ] = False
    pairwise_errors: Annotated[
        bool,
        Setting(
            "Errors of large matrices", "Work out the standard errors pair by pair, which is slow.", stage="evaluate"
        ),
    ] = False
    interval_level: IntervalLevel = USUAL_INTERVAL

    def check(self) -> None:
        check_distinct(self.variables)
        check_parts(self.copulas, [self.margin, *self.margins.values()], by_day=True)
        if self.filter:
            check_filter(self.filter)
        if 0 < self.bootstrap < 20:
            raise InputError("bootstrap needs at least 20 replicates for a p-value to reach 5%, or 0 for no test.")
