"""Compile every kernel for a portable processor, so that the standalone program compiles none.

    precompile.py FOLDER

Numba compiles for the types that it is called with, so this runs a small analysis of each sort that has kernels.
"""

import os
import shutil
import sys
from importlib import import_module
from pathlib import Path

import pandas as pd
from contents import ROOT, own_modules

from core.base.platform import portable_processor

_EXAMPLES = ROOT / "resources" / "examples"


def exercise() -> None:
    import cotail

    study = cotail.Study()
    study.add_data("rates", _EXAMPLES / "ecb_rates.csv", transform="log_return", start="2024-01-01")
    study.add_data("loans", pd.DataFrame({"Exposure": range(1, 100), "PD": 0.02, "LGD": 0.4, "Sector": "A"}))
    pair = {"data": "rates", "variables": ["USD", "GBP"]}
    study.add_analysis("fit", "copula_fit", copulas=["gaussian", "dcc"], bootstrap=20, **pair)
    study.add_analysis("market", "market_risk", positions={"USD": 1}, margin="student", copulas=["student"], **pair)
    study.add_analysis("credit", "credit", data="loans", scenarios=2000)
    deal = {"name": "A", "exposure": 10, "pd": 0.01}
    study.add_analysis("conditional", "credit", data="loans", copulas=["gaussian", "creditrisk_plus"], deals=[deal])
    cell = {"frequency": {"family": "poisson", "mean": 5}, "severity": {"family": "lognormal", "mu": 0, "sigma": 1}}
    cells = {"cells": {"A": cell, "B": cell}, "scenarios": 20_000}
    linked = {"count_correlation": 0.3, "dependence": "frequencies", "copula": "gaussian"}
    study.add_analysis("counts", "operational", **cells, **linked)
    study.add_analysis("totals", "operational", **cells, copula={"family": "gaussian", "rho": 0.3})
    study.run()


def main(folder: Path) -> None:
    os.environ.update(portable_processor())
    from numba.core.dispatcher import Dispatcher

    from core.numerics import kernels

    shutil.rmtree(folder, ignore_errors=True)
    kernels.cache_folder = folder
    exercise()
    modules = [import_module(name) for name in own_modules() if name.endswith("kernels")]
    found = {each for module in modules for each in vars(module).values() if isinstance(each, Dispatcher)}
    if idle := sorted(each.py_func.__name__ for each in found if not each.signatures):
        sys.exit(f"No analysis in {Path(__file__).name} calls these kernels, so they are not compiled: {idle}")
    print(f"Compiled {len(found)} kernels.")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
