"""The settings of one scenario of the study's library."""

import datetime
import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from msgspec import Struct

from core.base.errors import InputError, located
from core.base.links import LinkedSettings
from core.base.settings import Setting
from core.credit.stress_settings import Stress

MOST_SCENARIOS = 1000
OTHERS = (("conditional", "Follow by the copula"), ("unchanged", "Stay unchanged"))
_FAR = 1e15


class Area(Struct, frozen=True, forbid_unknown_fields=True):
    """A polygon in two variables, or the part of their plane in which the book loses more than `loss`."""

    variables: tuple[str, str]
    corners: tuple[tuple[float, float], ...] = ()
    loss: float | None = None


class Drawing(Struct, frozen=True, forbid_unknown_fields=True):
    """A shape on the canvas of a stress test."""

    analysis: str
    name: str


class Estimate(Struct, frozen=True, forbid_unknown_fields=True):
    """One participant's view: the years between losses this large, moves of some factors, or both."""

    name: str
    weight: float = 1.0
    years: float | None = None
    moves: dict[str, float] = {}


class Action(Struct, frozen=True, forbid_unknown_fields=True):
    text: str = ""
    owner: str = ""
    due: datetime.date | None = None


class Operational(Struct, frozen=True, forbid_unknown_fields=True):
    loss: float


class ScenarioSettings(LinkedSettings, frozen=True):
    from_: Annotated[datetime.date | None, Setting("From", "The date of the starting levels.")] = None
    to: Annotated[datetime.date | None, Setting("To", "The date of the final levels.")] = None
    proxies: Annotated[
        dict[str, str], Setting("Proxies", "The variable whose move stands in for a factor with no history then.")
    ] = {}
    moves: Annotated[dict[str, float], Setting("Moves", "They replace any that history gives.", -_FAR, _FAR)] = {}
    area: Annotated[Area | None, Setting("Area", "The scenario's moves are the mean moves inside it.")] = None
    horizon: Annotated[
        int | None, Setting("Horizon", "The rows over which the moves happen. Two dates set their own.", 1, 100_000)
    ] = None
    others: Annotated[
        Literal["conditional", "unchanged"],
        Setting("Other factors", "What becomes of the factors that the scenario does not name.", choices=OTHERS),
    ] = "conditional"
    estimates: Annotated[tuple[Estimate, ...], Setting("Estimates", "The participants' views.")] = ()
    model_weight: Annotated[float, Setting("Weight of the model", "Beside the participants'.", 0, 1e6)] = 0.0
    record_weight: Annotated[float, Setting("Weight of the past data", "Beside the participants'.", 0, 1e6)] = 0.0
    credit: Annotated[Stress | None, Setting("Credit stress", "What happens to the loans in this scenario.")] = None
    operational: Annotated[
        Operational | None, Setting("Operational loss", "An operational loss that comes with this scenario.")
    ] = None
    narrative: Annotated[str, Setting("Narrative", "How it would come about.", stage="display")] = ""
    decision: Annotated[str, Setting("Decision", "What the workshop decided.", stage="display")] = ""
    actions: Annotated[tuple[Action, ...], Setting("Actions", "Each with an owner and a date.", stage="display")] = ()
    drawn: Annotated[
        Drawing | None, Setting("Drawn on", "The scenario follows this shape when it is moved.", stage="display")
    ] = None

    def check(self) -> None:
        if self.area:
            if self.moves or self.is_dated:
                raise InputError("area cannot stand beside moves or dates.")
            if bool(self.area.corners) == (self.area.loss is not None) or len(set(self.area.variables)) < 2:
                raise InputError("area needs two different variables, and either corners or a loss.")
        if self.credit:
            with located("credit"):
                self.credit.check()
        if self.operational and not 0 <= self.operational.loss < _FAR:
            raise InputError("operational: the loss must be a finite amount of 0 or more.")
        names = [each.name.strip() for each in self.estimates]
        if not all(names) or len(set(names)) < len(names):
            raise InputError("Each participant needs a name of their own.")
        for each in self.estimates:
            if not 0 <= each.weight <= 1e6:
                raise InputError(f"The weight of {each.name} must be from 0 to 1,000,000.")
            if each.years is not None and not 0.001 <= each.years <= 1e6:
                raise InputError(f"The return period of {each.name} must be from 0.001 to 1,000,000 years.")
            if not all(map(math.isfinite, each.moves.values())):
                raise InputError(f"A move of {each.name} is not a finite number.")

    def unused(self) -> tuple[str, ...]:
        return () if self.estimates else ("model_weight", "record_weight")

    @property
    def is_dated(self) -> bool:
        return bool(self.from_ or self.to)

    @staticmethod
    def from_file(table: Mapping[str, Any]) -> "ScenarioSettings":
        """A file says `from`, which Python reserves."""
        if "from" in table and "from_" in table:
            raise InputError("from is given twice.")
        try:
            return ScenarioSettings.read({"from_" if key == "from" else key: value for key, value in table.items()})
        except InputError as error:
            raise InputError(str(error).replace("from_", "from")) from None

    def for_file(self) -> dict[str, Any]:
        return {key.removesuffix("_"): value for key, value in self.written().items()}

    def following(self, before: Mapping[str, Any], after: Mapping[str, Any]) -> "ScenarioSettings":
        """With whatever has changed in the drawing that it is linked to."""
        changes = {key: value for key, value in after.items() if value != before.get(key)}
        if self.area and changes.get("area") and not changes["area"]["variables"]:
            changes["area"] = changes["area"] | {"variables": self.area.variables}
        shape: dict[str, Any] = {"moves": {}, "area": None, "to": None, "from_": None}
        return self.changed(**(shape | {"to": after.get("to")} if shape.keys() & changes else {}) | changes)
