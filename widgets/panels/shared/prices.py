"""What the pages of baskets and default times share: the names, the copula and the families held against it."""

from collections.abc import Sequence
from typing import Any, TypeVar

from core.analyses.shared.prices import PricingSettings
from core.base.parts import Part
from core.copulas import COPULAS
from core.copulas.build import typed_part
from widgets.controls.form import Form
from widgets.controls.part_editor import COPULA, PartEditor, PartScope, PartSort
from widgets.controls.part_lists import PartListEditor
from widgets.controls.variables import VariablePicker
from widgets.panels.base import AnalysisPanel

S = TypeVar("S", bound=PricingSettings)
_SET_BY_TAU = ("rho", "theta", "tau")


class _EqualTau(PartSort):
    """Families whose first parameter is left for Kendall's tau to set."""

    def completed(self, part: Part, scope: PartScope) -> Part:
        return typed_part(part, 2).with_values(**dict.fromkeys(_SET_BY_TAU))


def _has_dial(family: Any) -> bool:
    plain = all(parameter.shape in ("number", "correlation") for parameter in family.parameters)
    return plain and any(parameter.key in _SET_BY_TAU for parameter in family.parameters[:1])


class PricingPanel(AnalysisPanel[S]):
    def add_names(self, form: Form) -> None:
        self.variables = form.add("variables", VariablePicker(), True, self._with_variables)

    def add_copula(self, form: Form) -> None:
        self.copula = form.add("copula", PartEditor(COPULA, self.document.jobs), wide=True)

    def add_more(self, form: Form, *keys: str) -> None:
        for key in (*keys, "points", "scenarios", "seed"):
            form.add(key)
        sort = _EqualTau(COPULAS, COPULA.check, _has_dial)
        self.families = form.add("families", PartListEditor(sort, self.document.jobs), wide=True)

    @property
    def names(self) -> tuple[str, ...]:
        return self.settings.variables or self.variable_names() or ()

    def show_settings(self, settings: S) -> None:
        self.variables.set_names(self.variable_names())
        self.copula.set_scope(PartScope(self.names, can_fit=settings.data is not None))
        self.families.set_scope(PartScope(self.names, can_fit=False, hidden=_SET_BY_TAU))

    def _with_variables(self, names: Sequence[str]) -> dict[str, Any]:
        return self.changes_to(self.settings.with_variables(names))
