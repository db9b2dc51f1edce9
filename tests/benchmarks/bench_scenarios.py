"""1,000 positions, 800 of them linear, on 50 factors and ten years of moves. The model is fitted beforehand."""

import tempfile
from pathlib import Path

import numpy as np
from PySide6.QtWidgets import QApplication
from scipy import stats

from app.start import create_application
from tests.benchmarks.bench_book import desk
from tests.benchmarks.bench_stress import dragging
from tests.benchmarks.harness import Measure, best_times
from tests.core.books.support import study_of
from tests.driver import Driver

SHARES = 44


def large_study():
    return study_of(*desk(1000, SHARES, rows=2501, linear=16))


def plain_draws():
    """200,000 moves from SciPy with Student margins, and no revaluation."""
    x = stats.multivariate_t(shape=0.5 + 0.5 * np.eye(50), df=5, seed=1).rvs(200_000)
    return stats.norm.ppf(stats.t.cdf(x, 5))


def analyses():
    study, rng, seeds = large_study(), np.random.default_rng(1), iter(range(2, 99))
    study.add_scenario("first", moves={"S0": -0.1}, horizon=10)
    study.add_analysis("a", "scenario_loss", book="b")
    (fitting,) = best_times(study.run, repeats=1)
    for number in range(200):
        moves = {f"S{each}": rng.uniform(-0.2, -0.02) for each in rng.choice(SHARES, 3, replace=False)}
        study.add_scenario(f"s{number}", moves=moves, horizon=10)
    found, bare = {}, large_study()

    def library():
        study.add_analysis("a", "scenario_loss", book="b", seed=next(seeds))
        found["losses"] = study.run()["a"].tables["losses"]

    def reverse():
        asked = {"loss": float(found["losses"]["loss"].median()), "horizon": 10}
        bare.add_analysis("a", "scenario_loss", book="b", reverse=asked, seed=next(seeds))
        assert len(bare.run()["a"].tables["reverse"]) == 50

    many, back, plain = best_times(library, reverse, plain_draws)
    error, baseline = (
        (found["losses"]["years_se"] / found["losses"]["years"]).max(),
        f"SciPy's draws alone take {plain:.1f} s",
    )
    yield Measure("The first run, with the fit", fitting, "s", "one scenario of ten days")
    yield Measure("200 scenarios, filled in and rated", many, "s", f"worst error {error:.1%}; {baseline}", at_most=2)
    yield Measure("Reverse stress", back, "s", baseline, at_most=2)


def canvas():
    _application = QApplication.instance() or create_application()
    study, user = large_study(), Driver()
    shapes = {
        "shocks": {"Point": {"S0": -0.02, "S1": -0.02}},
        "regions": {"Area": [[0.02, 0.02], [0.05, 0.02], [0.05, 0.05], [0.02, 0.05]]},
    }
    study.add_analysis("Canvas", "stress", book="b", pair=["S0", "S1"], region_pairs={"Area": ["S0", "S1"]}, **shapes)
    with tempfile.TemporaryDirectory() as folder:
        study.save(Path(folder) / "large.cotail")
        user.drop(Path(folder) / "large.cotail")
        user.menu("Run all")
        user.go_to("Canvas")
        yield dragging(user, "Drag a point", (-0.02, -0.02), (-0.08, -0.06))
        assert "EUR" in user.panel.page.readout.figure.value
        yield dragging(user, "Drag an area", (0.035, 0.035), (-0.04, 0.04))
        assert user.panel.settings.regions["Area"][0][0] < 0
        user.dispose()


def run():
    yield from analyses()
    yield from canvas()
