"""The copulas that can join default times. Every module in this folder is loaded, and registers its own."""

from importlib import import_module
from pkgutil import iter_modules

# Menus list these first.
for _name in ("elliptical", "frailty", "bounds", *(module.name for module in iter_modules(__path__))):
    import_module(f"{__name__}.{_name}")
