"""How the market data quotes a book's factors: their transforms and their units."""

import numpy as np

from core.base.arrays import Array
from core.base.errors import located
from core.base.formatting import listed, percent
from core.base.notices import Remedy, warning
from core.books.matching import Matched, Variables, proposed_unit, tenor_in
from core.books.rows import Findings
from core.books.settings import UNITS
from core.data.checks import looks_like_levels
from core.data.dataset import Dataset
from core.data.table import DataTable
from core.data.units import SHARES

_SIZES = {unit.key: unit.size for unit in SHARES}


def check_transforms(
    matched: Matched, factors: list[str], dataset: Dataset, variables: Variables, findings: Findings
) -> None:
    """A factor with no transform holds returns, which serve amounts and sensitivities only."""
    recipe, rows = dataset.recipe, matched.rows
    plain = [name for name in factors if recipe.transform_of(name) == "none"]
    if levels := [name for name in plain if looks_like_levels(variables.known(name))]:
        yields = {name for curve in matched.curves.values() for name in curve.tenors}

        def usual(name: str) -> str:
            if recipe.transform_of(name) != "none" or not looks_like_levels(x := variables.known(name)):
                return recipe.transform_of(name)
            return "difference" if name in yields or tenor_in(name) or x.min() <= 0 else "log_return"

        each = {name: usual(name) for name in variables.names}
        offer = Remedy("Use log returns for prices and differences for yields", {"transform": each}, "dataset")
        findings.refuse(f"The market data must say how {listed(levels, 3)} move: set a transform.", offer)
    elif plain:
        by_amount = np.isin(rows["type"], ("linear", "sensitivity")) & ~rows.given("quantity")
        converted = np.isin(
            rows["currency"], [c for c, each in matched.conversions.items() if dict(each.legs).keys() & plain]
        )
        text = f"With no transform, {listed(plain, 3)} count as returns, but a price is needed for {{rows}}."
        findings.refuse_rows(rows, (matched.needing(plain) & ~by_amount) | converted, text)
        if large := [name for name in plain if variables.known(name).min() < -1 and not recipe.percent]:
            offer = Remedy("They are in percent", {"percent": True}, "dataset")
            findings.refuse(f"The returns of {listed(large, 3)} fall below −1, as they could only in percent.", offer)


def scales_of(matched: Matched, factors: list[str], variables: Variables, findings: Findings) -> Array:
    """Cells that showed % were divided when they were read."""
    settings, table = findings.settings, variables.table
    with located("units"):
        units = {table[name].name: unit for name, unit in settings.units.items()}
    for name, curve in matched.curves.items():
        units |= dict.fromkeys(curve.tenors, curve.unit)
        likely = proposed_unit(list(curve.tenors), variables)
        if likely != curve.unit and curve.tenors.keys() & set(factors) and not _shows_unit(table, list(curve.tenors)):
            top = max((variables.last(each) for each in curve.tenors), key=abs) * _SIZES[curve.unit]
            text = f"Read in {dict(UNITS)[curve.unit].lower()}, the yields of the curve {name} reach {percent(top)}."
            changed = {name: settings.written()["curves"][name] | {"unit": likely}}
            offer = settings.remedy(f"It is in {dict(UNITS)[likely].lower()}", "curves", changed)
            if abs(top) > 1:
                findings.refuse(text, offer)
            else:
                findings.notices.append(warning("doubtful_unit", text, offer))
    scales = {name: 1.0 if table[name].scaled else _SIZES[units.get(name, "fraction")] for name in factors}
    for name in matched.rows.distinct("volatility_factor"):
        if not 0.005 < (level := variables.last(name) * scales[name]) < 3 and level > 0:
            unit = "percent" if level > 1 else "fraction"
            offer = settings.remedy(f"It is in {dict(UNITS)[unit].lower()}", "units", {name: unit})
            findings.refuse(f"{name} is read as a volatility of {percent(level)}. Set its unit (units).", offer)
    return np.array(list(scales.values()))


def _shows_unit(table: DataTable, names: list[str]) -> bool:
    return all(table[name].scaled for name in names)
