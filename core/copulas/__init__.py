"""Copula families. Importing the package registers them all, in the order that menus show."""

# isort: off
from core.copulas import elliptical, archimedean, joe, algebraic, extreme_families  # noqa: F401
from core.copulas import nested, mm1, constructions  # noqa: F401
from core.copulas.vines import vine  # noqa: F401
from core.copulas import dcc, nonparametric, bounds  # noqa: F401
from core.copulas.base import COPULAS, Copula
from core.copulas.build import build_copula, check_copula

__all__ = ["COPULAS", "Copula", "build_copula", "check_copula"]
