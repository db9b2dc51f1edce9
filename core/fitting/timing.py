"""About how long a fit takes, so that a page can say so before it starts."""

from core.base.parts import Part
from core.copulas import COPULAS
from core.copulas.vines.structure import edge_count
from core.copulas.vines.vine import FAMILIES
from core.fitting.search_space import is_wide


def fitting_seconds(part: Part, rows: int, dimension: int) -> float:
    """On one thread, for a vine, a moving correlation, or factors and shrinkage. Others count as no time."""
    if part.family == "vine":
        if edges := part.values.get("edges"):
            return len(edges) * (rows + 600) * 2e-6
        families = len(part.values.get("families", FAMILIES.typical))
        return edge_count(dimension, int(part.values.get("truncation", 0))) * (rows + 600) * families * 1.8e-6
    if COPULAS[part.family].moving:
        return rows * (dimension + 10) ** 3 * 4e-9
    return rows * dimension * 1e-5 if is_wide(part) else 0.0


def drawing_seconds(part: Part, draws: int, dimension: int, horizon: int = 1) -> float:
    """On one thread, for a vine, or for the paths of a moving correlation. Others count as no time."""
    if part.family == "vine":
        pairs = len(part.values.get("edges", ())) or edge_count(dimension, int(part.values.get("truncation", 0)))
        return draws * horizon * pairs * 2e-7
    return draws * (horizon - 1) * (dimension + 5) ** 2 * 1e-8 if COPULAS[part.family].moving else 0.0
