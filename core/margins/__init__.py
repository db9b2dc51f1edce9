"""Univariate distributions. Importing the package registers them all, in the order that menus show."""

# isort: off
from core.margins import empirical, gpd_tails, symmetric, hyperbolic, johnson, extreme, positive, counts  # noqa: F401
from core.margins.base import MARGINS, Margin, build_margin, check_margin

__all__ = ["MARGINS", "Margin", "build_margin", "check_margin"]
