"""The settings of a stress test."""

import re
from typing import Annotated, Any

from msgspec import Struct
from msgspec.structs import asdict

from core.analyses.shared.tails import DaysPerYear, Units, Years
from core.base.errors import InputError, unknown
from core.base.parts import Part
from core.base.settings import Setting
from core.extremes.periods import check_block
from core.joint.fitting import Margins, check_parts
from core.stress.block_maxima import METHODS
from core.stress.expert_estimates import Link
from core.study.settings import AnalysisSettings, BookName, IntervalLevel, Variables, check_distinct

BASES = (("joint_moves", "Joint moves"), ("block_maxima", "Block maxima"))
QUADRANT_KEYS = {(-1, -1): "lower_lower", (-1, 1): "lower_upper", (1, -1): "upper_lower", (1, 1): "upper_upper"}
MOST_VARIABLES, MOST_SCENARIOS = 50, 500
_FAR = 1e15


class Note(Struct, frozen=True, forbid_unknown_fields=True):
    narrative: str = ""
    decision: str = ""


class StressSettings(AnalysisSettings, frozen=True):
    variables: Variables = ()
    basis: Annotated[
        str,
        Setting(
            "Basis",
            "Joint moves happen over the same horizon. Block maxima are one-day extremes that fall in the same block.",
            choices=BASES,
        ),
    ] = "joint_moves"
    horizon: Annotated[int, Setting("Horizon", "The rows over which a move is measured.", 1, 100_000)] = 1
    block: Annotated[int | str, Setting("Block", "A number of rows, or a calendar period.")] = 22
    days_per_year: DaysPerYear = None
    copula: Annotated[
        Part | None, Setting("Copula", "If left out, the Student for joint moves and the nested Gumbel for maxima.")
    ] = None
    quadrant_copulas: Annotated[
        dict[str, Part], Setting("Copula by quadrant", "For block maxima: copulas that replace the common one.")
    ] = {}
    margin: Annotated[Part | None, Setting("Margins", "If left out, GPD tails for joint moves and GEV for maxima.")] = (
        None
    )
    margins: Margins = {}
    lower_margins: Annotated[dict[str, Part], Setting("Margins of falls", "For block maxima, by variable.")] = {}
    upper_margins: Annotated[dict[str, Part], Setting("Margins of rises", "For block maxima, by variable.")] = {}
    method: Annotated[str, Setting("Estimation", "How the copula of block maxima is fitted.", choices=METHODS)] = "ifm"
    threshold_share: Annotated[
        float, Setting("Exceedances", "The share of the rows beyond each threshold.", 0.001, 0.3, percent=True)
    ] = 0.05
    answers: Annotated[
        dict[str, tuple[tuple[float, float], ...]],
        Setting("Expert estimates", "With no data: two pairs of a return period in years and a move, for each side."),
    ] = {}
    links: Annotated[
        tuple[Link, ...], Setting("Links", "With no data: if one variable has its move, does the other?")
    ] = ()
    record: Annotated[
        float | None, Setting("History", "The years of data behind the typed parameters.", 0.1, 1e6, unit="years")
    ] = None
    units: Units = {}
    pair: Annotated[
        tuple[str, ...],
        Setting("Canvas", "The two variables of the canvas. If left out, the first two.", stage="evaluate"),
    ] = ()
    periods: Annotated[
        tuple[float, ...],
        Setting(
            "Boundaries",
            "The return periods of the boundaries on the canvas. The slider moves the first.",
            0.01,
            1e9,
            unit="years",
            stage="evaluate",
        ),
    ] = (10.0, 100.0)
    comparisons: Annotated[
        bool,
        Setting(
            "Show comparisons",
            "The boundaries if the variables were independent or comonotone, and the risk scales.",
            stage="evaluate",
        ),
    ] = True
    years: Years = (5.0, 10.0, 25.0, 50.0, 75.0, 100.0)
    shocks: Annotated[
        dict[str, dict[str, float]],
        Setting(
            "Scenarios", "Each variable named moves at least so far in that direction.", -_FAR, _FAR, stage="evaluate"
        ),
    ] = {}
    regions: Annotated[
        dict[str, tuple[tuple[float, float], ...]],
        Setting(
            "Regions", "Areas of the canvas, each given by the corners of a polygon.", -_FAR, _FAR, stage="evaluate"
        ),
    ] = {}
    loss_regions: Annotated[
        dict[str, float], Setting("Loss regions", "Where the pair's positions lose more.", 0, 1e18, stage="evaluate")
    ] = {}
    region_pairs: Annotated[
        dict[str, tuple[str, str]],
        Setting("Pair by region", "For regions not in the first two variables.", stage="evaluate"),
    ] = {}
    notes: Annotated[
        dict[str, Note], Setting("Notes", "A narrative and a decision for each name.", stage="display")
    ] = {}
    positions: Annotated[
        dict[str, float],
        Setting("Positions", "The amount held in each variable; negative is short.", -1e18, 1e18, stage="evaluate"),
    ] = {}
    exact_revaluation: Annotated[
        bool,
        Setting("Revalue log returns exactly", "Take a log return x as a change of eˣ − 1, not x.", stage="evaluate"),
    ] = False
    loss: Annotated[
        float | None, Setting("Loss", "Find the likeliest moves that lose this much.", 0, 1e18, stage="evaluate")
    ] = None
    worst_period: Annotated[
        float | None,
        Setting(
            "Period", "Find the costliest scenario with this return period.", 0.01, 1e9, unit="years", stage="evaluate"
        ),
    ] = None
    given: Annotated[
        dict[str, float], Setting("Given", "Fix these moves and see the others.", -_FAR, _FAR, stage="evaluate")
    ] = {}
    interval_level: IntervalLevel = 0.9
    book: BookName = None
    shock_dates: Annotated[
        dict[str, str],
        Setting("Scenarios from a date", "One with no moves of its own takes those that end then.", stage="evaluate"),
    ] = {}

    def check(self) -> None:
        self.refuse_beside_book("positions", "exact_revaluation")
        check_distinct(self.variables)
        check_block(self.block)
        margins = [self.margin_part, *self.margins.values(), *self.lower_margins.values(), *self.upper_margins.values()]
        for part in (self.copula_part, *self.quadrant_copulas.values()):
            check_parts([part])
            if part.family == "vine":
                raise InputError(
                    "A stress test needs the exact joint tail of every pair, which a vine can only simulate. "
                    "Use the Student copula here, or the vine on the Scenarios page of a book."
                )
        check_parts([], margins)
        for key in self.quadrant_copulas.keys() - QUADRANT_KEYS.values():
            raise unknown("quadrant", key, QUADRANT_KEYS.values())
        if self.pair and (len(self.pair) != 2 or self.pair[0] == self.pair[1]):
            raise InputError("pair needs two different variables.")
        if not 1 <= len(self.periods) <= 8 or not self.years:
            raise InputError(
                "Give from 1 to 8 return periods for the boundaries, and at least one for the risk scales."
            )
        for name in self.shock_dates.keys() - self.shocks.keys():
            raise InputError(f'shock_dates names "{name}", so shocks needs it too, with no moves: {{}}.')
        if len(self.names) > MOST_SCENARIOS:
            raise InputError(f"A stress test holds at most {MOST_SCENARIOS} scenarios and regions.")
        if len(set(self.names)) < len(self.names):
            raise InputError(f'The name "{max(self.names, key=self.names.count)}" is taken.')
        if not all(name.strip() for name in self.names):
            raise InputError("A name cannot be empty.")

    def overruled_by(self, key: str) -> str | None:
        return "method" if key == "threshold_share" and self.by_blocks else "basis"

    def unused(self) -> tuple[str, ...]:
        if not self.by_blocks:
            return ("block", "method", "threshold_share")
        return ("horizon",) if self.method == "point_process" else ("horizon", "threshold_share")

    def drawings(self) -> dict[str, dict[str, Any]]:
        """A region's variables are left out where only the book knows them."""
        shapes: dict[str, dict[str, Any]] = {name: {"moves": moves} for name, moves in self.shocks.items()}
        for name, date in self.shock_dates.items():
            if not self.shocks[name] and re.fullmatch(r"\d{4}-\d\d-\d\d", date):
                shapes[name] = {"to": date}
        for key, regions in (("corners", self.regions), ("loss", self.loss_regions)):
            for name, region in regions.items():
                shapes[name] = {"area": {"variables": self.region_pairs.get(name, self.variables[:2]), key: region}}
        horizon = {"horizon": 1 if self.by_blocks else self.horizon}
        return {name: shape | horizon | asdict(self.notes.get(name, Note())) for name, shape in shapes.items()}

    @property
    def names(self) -> list[str]:
        return [*self.shocks, *self.regions, *self.loss_regions]

    @property
    def by_blocks(self) -> bool:
        return self.basis == "block_maxima"

    @property
    def copula_part(self) -> Part:
        return self.copula or Part("nested_gumbel" if self.by_blocks else "student")

    @property
    def margin_part(self) -> Part:
        return self.margin or Part("gev" if self.by_blocks else "gpd_tails")
