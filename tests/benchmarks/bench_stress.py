"""The stress canvas on the ECB rates: from a mouse event to the finished paint."""

import time

import numpy as np
from PySide6.QtWidgets import QApplication
from scipy import stats

from app.start import create_application
from core.joint.tails import QUICK
from core.stress.return_periods import Shock
from tests.benchmarks.harness import Measure
from tests.core.stress.studies import workshop
from tests.drawing import Mouse
from tests.driver import Driver


def frames(steps, act):
    """Milliseconds at the 95th percentile and the median, and the median of the thread's own CPU time."""
    taken = []
    for step in steps:
        start, own = time.perf_counter(), time.thread_time()
        act(step)
        for _ in range(2):  # the scene asks for its repaint in the first round
            QApplication.processEvents()
        taken.append((time.perf_counter() - start, time.thread_time() - own))
    wall, cpu = 1000 * np.array(taken).T
    return np.quantile(
        wall, 0.95
    ), f"median {np.median(wall):.1f} ms; CPU at the 95th percentile {np.quantile(cpu, 0.95):.1f} ms"


def dragging(user, title, start, end):
    mouse, path = Mouse(user.panel.page.canvas), np.linspace(start, end, 120)
    mouse.press(*start)
    slow, detail = frames(path[4:], lambda at: mouse.move(*at))
    mouse.release(*end)
    user.settle()
    still = frames(range(40), lambda _: user.panel.page.canvas.redraw())[0]
    return Measure(title, slow, "ms", f"{detail}; a repaint alone {still:.1f} ms", at_most=16)


def canvas(user, name):
    user.go_to(name)
    angle = np.linspace(0, 2 * np.pi, 50, endpoint=False)
    star = np.column_stack([np.cos(angle), np.sin(angle)]) * (0.008 + 0.002 * np.cos(5 * angle))[:, None] + 0.012
    point = {"USD": -0.01, "GBP": -0.01}
    user.panel.change(
        "draw", {"shocks": {"Point": point}, "regions": {"Star": star}, "loss": None, "worst_period": None}
    )
    user.settle()
    yield dragging(user, f"{name}: drag a point", (-0.01, -0.01), (-0.05, -0.05))
    yield dragging(user, f"{name}: drag a 50-vertex region", (0.012, 0.012), (0.046, -0.04))
    user.press("Present")
    size = user.panel.presentation.size()
    yield dragging(user, f"{name}: drag the region at {size.width()} × {size.height()}", (0.046, -0.04), (0.012, 0.012))
    user.panel.presentation.close()
    user.settle()
    slider = user.panel.page.period.slider
    slider.setSliderDown(True)
    slow, detail = frames([place for place in range(slider.maximum()) if place != slider.value()], slider.setValue)
    slider.setSliderDown(False)
    user.settle()
    yield Measure(f"{name}: a new boundary", slow, "ms", detail, at_most=50)


def ten_factors():
    names, rng = [f"F{number}" for number in range(10)], np.random.default_rng(1)
    loadings = rng.uniform(0.4, 0.8, 10) * np.resize([1, 1, -1], 10)
    rho = np.outer(loadings, loadings) + np.diag(1 - loadings**2)
    margin = {"family": "student", "mu": 0.0, "sigma": 0.01, "nu": 4.0}
    model = workshop(variables=names, copula={"family": "student", "rho": rho.tolist(), "nu": 4.0}, margin=margin).model
    moves = rng.uniform(0.01, 0.05, (20, 10)) * -np.sign(loadings)
    shocks = [Shock.of(model, dict(zip(names, row, strict=True))) for row in moves.tolist()]
    miss = max(abs(shock.read(QUICK).probability / shock.read().probability - 1) for shock in shocks)
    slow, detail = frames(shocks, lambda shock: shock.read(QUICK))
    joint, start = stats.multivariate_t(shape=np.abs(rho), df=4), time.perf_counter()
    scipy_miss = abs(joint.cdf(-100 * np.abs(moves[0]), random_state=1) / shocks[0].read().probability - 1)
    baseline = f"SciPy takes {1000 * (time.perf_counter() - start):.0f} ms and is off by {scipy_miss:.0%}"
    yield Measure("A ten-factor scenario", slow, "ms", f"{detail}; {baseline}", at_most=100)
    yield Measure("Its largest error in 20 scenarios", 100 * miss, "%", "against the refined figure", at_most=1)
    groups = [{"theta": 2.0, "members": names[:4]}, {"theta": 3.0, "members": names[4:8]}]
    tree, gev = (
        {"family": "nested_gumbel", "theta": 1.2, "groups": groups},
        {"family": "gev", "mu": 0.01, "sigma": 0.005, "xi": 0.2},
    )
    model = workshop(variables=names, basis="block_maxima", copula=tree, margin=gev).model
    shocks = [Shock.of(model, dict(zip(names, row, strict=True))) for row in moves.tolist()]
    slow, detail = frames(shocks, lambda shock: shock.read(QUICK))
    yield Measure("A ten-factor scenario of nested maxima", slow, "ms", detail, at_most=100)


def run():
    _application = QApplication.instance() or create_application()
    user = Driver()
    user.press("A stress workshop")
    for name in ("Workshop", "Monthly extremes"):
        yield from canvas(user, name)
    user.dispose()
    yield from ten_factors()
