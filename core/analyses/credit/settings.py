"""The settings of a `credit` analysis."""

import datetime
from collections.abc import Mapping
from typing import Annotated, Any, Self

from core.base.errors import InputError, located, unknown
from core.base.parts import Part, check_labels
from core.base.settings import Setting
from core.credit.basel import ASSET_CLASSES, FLOORS
from core.credit.columns import ROLES
from core.credit.deal_settings import Deal, Limit
from core.credit.faults import MENDS
from core.credit.grade_tables import ROW_REPAIRS
from core.credit.matching import MATCHINGS
from core.credit.models.base import MODELS
from core.credit.models.build import check_model
from core.credit.ratings import Grade, RatingScale
from core.credit.reading import MOST_RATINGS
from core.credit.sectors import MOST_SECTORS, USUAL_CORRELATION
from core.credit.stress_settings import Stress
from core.credit.tape import MOST_WEIGHTS
from core.data.roles import check_roles
from core.data.table import folded
from core.risk.contributions import WINDOW
from core.study.settings import USUAL_INTERVAL, AnalysisSettings, Levels, Scenarios, Seed

BASEL, ESTIMATED, POOLED = "basel", "estimated", "Pooled"
MOST_LEVELS, MOST_GROUPINGS, MOST_DEALS, MOST_LIMITS = 10, 6, 200, 500
METHODS = (("auto", "Automatic"), ("conditional", "Conditional"), ("simulation", "Simulation"))
MODES = (("default", "Defaults only"), ("migration", "Rating migration"))
OF_SIMULATION = ("scenarios", "importance_sampling", "window")
OF_MIGRATION = ("transitions", "forward_curves", "risk_free", "row_repair", "curve_of", "grade_of", "recovery_floor")
_OTHER_UNITS = (("weights", "percent"), ("curves", "bp"))
OF_FRONTIER = ("frontier", "frontier_points", "loan_bounds", "sector_bounds")
Matrix = tuple[tuple[float, ...], ...]


class CreditSettings(AnalysisSettings, frozen=True):
    columns: Annotated[dict[str, str], Setting("Columns", "The column that plays each role.", by_role=True)] = {}
    units: Annotated[
        dict[str, str], Setting("Units", "The unit of each column whose cells and name do not give one.", by_role=True)
    ] = {}
    mends: Annotated[
        dict[str, str], Setting("Corrections", "What to do about faulty rows, by role.", choices=MENDS, by_role=True)
    ] = {}
    ratings: Annotated[
        tuple[Grade, ...], Setting("Rating scale", "PDs and LGD by grade, the best first, for loans that have none.")
    ] = ()
    rating_horizons: Annotated[
        tuple[float, ...], Setting("Horizons", "The years at which the scale gives cumulative PDs.", 0.0, 100.0)
    ] = (1.0,)
    lgd: Annotated[
        float | None,
        Setting(
            "Common LGD",
            "The loss given default of loans that get none from a column or the rating scale.",
            0,
            1,
            percent=True,
        ),
    ] = None
    horizon: Annotated[float, Setting("Horizon", "The time over which defaults count.", 0.001, 100.0, unit="years")] = (
        1.0
    )
    sectors: Annotated[
        tuple[str, ...], Setting("Sectors", "The order of the matrix. Empty takes them from the data.")
    ] = ()
    correlation: Annotated[
        float | Matrix | str,
        Setting(
            "Asset correlation",
            "The correlation of two different obligors' assets. The matrix's diagonal is that within a sector.",
        ),
    ] = USUAL_CORRELATION
    repaired_from: Annotated[Matrix | None, Setting("Typed matrix", "What was typed, if the matrix is a repair.")] = (
        None
    )
    default_counts: Annotated[
        str | None, Setting("Default counts", "Yearly counts from which to estimate the correlations.", role="dataset")
    ] = None
    count_groups: Annotated[
        dict[str, str], Setting("Groups", "For each sector, the group of the counts whose correlation it takes.")
    ] = {}
    asset_class: Annotated[
        str,
        Setting(
            "Basel class",
            "The asset class for the IRB formula and the Basel preset, where no column gives one.",
            choices=ASSET_CLASSES,
        ),
    ] = "corporate"
    copulas: Annotated[
        tuple[Part, ...], Setting("Copulas", "How default times depend on each other.", stage="evaluate")
    ] = (Part("gaussian"),)
    matching: Annotated[
        str,
        Setting(
            "Calibrate to",
            "What a Clayton or Gumbel with no θ shares with the Gaussian, on average over pairs of obligors.",
            choices=MATCHINGS,
            stage="evaluate",
        ),
    ] = "default_correlation"
    main: Annotated[
        str | None,
        Setting("Main copula", "The one used for loans' contributions, stresses and the frontier.", stage="evaluate"),
    ] = None
    levels: Levels = (0.99, 0.999)
    scenarios: Scenarios = 50_000
    seed: Seed = 1
    importance_sampling: Annotated[
        bool,
        Setting(
            "Importance sampling",
            "Simulate bad years more often and weight them down, which makes the tail more precise.",
            stage="evaluate",
        ),
    ] = True
    recovery_tie: Annotated[
        float,
        Setting(
            "Tie LGD to factors",
            "How far LGD rises when defaults are many: 0 is independent. The expected loss stays the same.",
            0.0,
            1.0,
            percent=True,
            stage="evaluate",
        ),
    ] = 0.0
    window: Annotated[
        float,
        Setting(
            "Kernel width",
            "VaR contributions use tail probabilities within this share of 1 − level. Wider is less noisy.",
            0.0,
            0.95,
            percent=True,
            stage="evaluate",
        ),
    ] = WINDOW
    stresses: Annotated[
        dict[str, Stress],
        Setting("Stresses", "Changes to the loans or the factors. Each is compared with the base.", stage="evaluate"),
    ] = {}
    frontier: Annotated[
        bool, Setting("Find the frontier", "Look for portfolios of less risk or more return.", stage="evaluate")
    ] = False
    frontier_points: Annotated[
        int, Setting("Points", "The number of portfolios on each frontier.", 2, 20, stage="evaluate")
    ] = 5
    loan_bounds: Annotated[
        tuple[float, ...],
        Setting(
            "Each loan",
            "The least and the most of its present exposure that a loan may have on the frontier.",
            0.0,
            100.0,
            percent=True,
            stage="evaluate",
        ),
    ] = (0.5, 1.5)
    sector_bounds: Annotated[
        dict[str, tuple[float, float]],
        Setting(
            "Sector shares",
            "The least and the most of the total exposure that a sector may have on the frontier.",
            0.0,
            1.0,
            percent=True,
            stage="evaluate",
        ),
    ] = {}
    currency: Annotated[str, Setting("Currency", "The unit of the amounts, for labels.", stage="evaluate")] = ""
    interval_level: Annotated[
        float,
        Setting(
            "Interval level",
            "The confidence level of the intervals for simulation error and estimated correlations.",
            0.5,
            0.99,
            percent=True,
        ),
    ] = USUAL_INTERVAL
    # A study that names no method is read as "auto". This default keeps the fingerprints of those that were simulated.
    method: Annotated[
        str,
        Setting(
            "Method",
            "The conditional method draws no obligor's own risk, so its figures are steady. Automatic uses it wherever "
            "it serves, and simulates the rest.",
            choices=METHODS,
            stage="evaluate",
        ),
    ] = "simulation"
    mode: Annotated[
        str, Setting("Losses from", "In migration a loan also loses value when it is downgraded.", choices=MODES)
    ] = "default"
    transitions: Annotated[
        str | None, Setting("Transitions", "A dataset of one-year transition probabilities by grade.", role="dataset")
    ] = None
    forward_curves: Annotated[
        str | None, Setting("Curves", "A dataset of forward zero rates, or of spreads, by grade.", role="dataset")
    ] = None
    risk_free: Annotated[
        float | None,
        Setting("Risk-free rate", "If the curves are spreads, the rate that they add to.", -0.1, 1.0, percent=True),
    ] = None
    row_repair: Annotated[
        str | None,
        Setting(
            "Row repair",
            "What to do with a row of the transition matrix that does not add up to 100%.",
            choices=ROW_REPAIRS,
        ),
    ] = None
    curve_of: Annotated[
        dict[str, str], Setting("Borrowed curves", "For each grade with no curve, the grade whose curve it uses.")
    ] = {}
    grade_of: Annotated[
        dict[str, str],
        Setting("Assumed grades", "For each rating that the transition matrix lacks, the grade that stands in."),
    ] = {}
    recovery_floor: Annotated[
        bool, Setting("Floor values at the recovery", "No loan is worth less in any grade than it recovers in default.")
    ] = False
    reporting_date: Annotated[
        datetime.date | None, Setting("Reporting date", "The day from which the time to a maturity date counts.")
    ] = None
    ccf: Annotated[
        float | None,
        Setting(
            "Common CCF", "The share of an undrawn amount that counts, where no column gives it.", 0, 1, percent=True
        ),
    ] = None
    fx_rates: Annotated[
        dict[str, float],
        Setting("Exchange rates", "What one unit of each currency is worth in the reporting one.", 1e-12, 1e12),
    ] = {}
    roll_over: Annotated[
        bool, Setting("Roll short loans over", "A loan that matures before the horizon is renewed on the same terms.")
    ] = False
    weights: Annotated[
        dict[str, str], Setting("Sector weights", "For CreditRisk+: the column of each sector's weights.")
    ] = {}
    sector_variance: Annotated[
        dict[str, float],
        Setting(
            "Sector variances",
            "For CreditRisk+: the variance of each sector's gamma variable.",
            0.0,
            400.0,
            stage="evaluate",
        ),
    ] = {}
    floors: Annotated[
        str, Setting("IRB floors", "The least PD and LGD that the risk weights use.", choices=FLOORS, stage="evaluate")
    ] = "none"
    group_by: Annotated[
        tuple[str, ...], Setting("Group by", "Columns of the loans by which to share out the risk.", stage="evaluate")
    ] = ()
    limits: Annotated[
        tuple[Limit, ...],
        Setting("Limits", "The most capital, ES or exposure that a group of loans may have.", stage="evaluate"),
    ] = ()
    deals: Annotated[
        tuple[Deal, ...], Setting("Deals", "Proposed loans, each added alone to the book.", stage="evaluate")
    ] = ()
    hurdle: Annotated[
        float,
        Setting("Hurdle rate", "The yearly return that capital must earn.", 0.0, 1.0, percent=True, stage="evaluate"),
    ] = 0.1

    @classmethod
    def read(cls, written: Mapping[str, Any]) -> Self:
        return super().read(written if written.keys() & set(OF_SIMULATION) else {"method": "auto", **written})

    @classmethod
    def _converted(cls, written: Mapping[str, Any]) -> dict[str, Any]:
        """A file writes the weights among the columns."""
        if isinstance(columns := written.get("columns"), Mapping) and "weights" in columns:
            others = {role: name for role, name in columns.items() if role != "weights"}
            written = {**written, "columns": others, "weights": columns["weights"]}
        return super()._converted(written)

    def read_by_fit(self) -> tuple[str, ...]:
        return ("currency",) if self.fx_rates else ()

    @property
    def migrates(self) -> bool:
        return self.mode == "migration"

    @property
    def scale(self) -> RatingScale:
        return RatingScale(self.ratings, self.rating_horizons)

    @property
    def main_part(self) -> Part:
        """By default the first that is not a bound."""
        ranked = sorted(self.copulas, key=lambda part: (part.label != self.main, MODELS[part.family].is_bound))
        return ranked[0]

    @property
    def loss_label(self) -> str:
        return f"Loss in {self.currency}" if self.currency else "Loss"

    def overruled_by(self, key: str) -> str | None:
        return "mode" if key in OF_MIGRATION else "correlation" if key in ("default_counts", "count_groups") else None

    def unused(self) -> tuple[str, ...]:
        return (
            *(() if self.correlation == ESTIMATED else ("default_counts", "count_groups")),
            *(() if self.migrates else OF_MIGRATION),
            *(OF_SIMULATION if self.method == "conditional" else ()),
            *(() if self.frontier else OF_FRONTIER[1:]),
            *(() if self.deals else ("hurdle",)),
        )

    def check(self) -> None:
        units = {role: unit for role, unit in self.units.items() if (role, unit) not in _OTHER_UNITS}
        check_roles(list(ROLES.values()), self.columns, units)
        for role in self.mends:
            if role not in (*ROLES, "weights"):
                with located("mends"):
                    raise unknown("role", role, ROLES)
        if self.columns.keys() >= {"lgd", "recovery"}:
            raise InputError("Choose a column for the LGD or for the recovery, not both.")
        if len(self.ratings) > MOST_RATINGS:
            raise InputError(f"A rating scale may have at most {MOST_RATINGS} grades.")
        self.scale.check()
        self._check_sectors()
        self._check_models()
        self._check_lists()
        if self.migrates and self.horizon != 1:
            raise InputError("In migration the horizon is one year, like the transition matrix.")
        for name, stress in self.stresses.items():
            with located(f"Stress {name}"):
                stress.check()
        if len(self.loan_bounds) != 2 or self.loan_bounds[0] > self.loan_bounds[1]:
            raise InputError("loan_bounds needs two numbers, the least first.")
        for name, (least, most) in self.sector_bounds.items():
            if least > most:
                raise InputError(f"sector_bounds: the least share of {name} is above its most.")

    def _check_lists(self) -> None:
        for key, most in (
            ("group_by", MOST_GROUPINGS),
            ("deals", MOST_DEALS),
            ("limits", MOST_LIMITS),
            ("weights", MOST_WEIGHTS),
        ):
            if len(getattr(self, key)) > most:
                raise InputError(f"{key} may hold at most {most}.")
        for key, names in (("group_by", self.group_by), ("deals", [deal.name for deal in self.deals])):
            if len({folded(name) for name in names}) < len(names):
                raise InputError(f"{key} holds the same name twice.")
        for deal in self.deals:
            with located(f"Deal {deal.name}"):
                deal.check()
        for limit in self.limits:
            with located(f"The limit on {limit.in_words()}"):
                limit.check()

    def _check_sectors(self) -> None:
        size = len(self.sectors)
        if len({folded(name) for name in self.sectors}) < size or size > MOST_SECTORS:
            raise InputError(f"sectors needs at most {MOST_SECTORS} names, all different.")
        if isinstance(self.correlation, str):
            if self.correlation not in (BASEL, ESTIMATED):
                with located("correlation"):
                    raise unknown("preset", self.correlation, (BASEL, ESTIMATED))
        elif not isinstance(self.correlation, tuple):
            if not 0 <= self.correlation <= 1:
                raise InputError(f"One correlation for all loans must be from 0 to 1, not {self.correlation:g}.")
        elif not size or [len(row) for row in self.correlation] != [size] * size:
            raise InputError(f"correlation needs a row and a column for each name in sectors, which lists {size}.")

    def _check_models(self) -> None:
        if not self.copulas:
            raise InputError("Choose at least one copula.")
        check_labels(self.copulas)
        for part in self.copulas:
            check_model(part)
        if self.main is not None and self.main not in (labels := [part.label for part in self.copulas]):
            with located("main"):
                raise unknown("copula", self.main, labels)
        if not 1 <= len(self.levels) <= MOST_LEVELS:
            raise InputError(f"levels needs from 1 to {MOST_LEVELS} levels.")
