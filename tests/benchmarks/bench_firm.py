"""Ten typed risks, light and heavy, under a Student copula; and the bounds of 56."""

import itertools

import numpy as np
from PySide6.QtWidgets import QApplication
from scipy import special

import cotail
from app.start import create_application
from core.analyses.firm_capital.settings import FirmSettings
from tests.benchmarks.harness import Measure, best_times
from tests.driver import Driver, wait_until

SHAPES, MUS, RHO, NU = np.linspace(0.4, 1.3, 10), np.linspace(17.0, 15.0, 10), 0.3, 5.0
RISKS = {
    f"R{n}": {"margin": {"family": "lognormal", "mu": mu, "sigma": sigma}}
    for n, (mu, sigma) in enumerate(zip(MUS.tolist(), SHAPES.tolist(), strict=True))
}
COPULAS = {"Student": {"family": "student", "nu": NU}, "Gaussian": {"family": "gaussian"}}
PLAIN = 1_000_000


def analysis(**settings):
    study = cotail.Study()
    study.add_analysis("a", "firm_capital", **settings)
    return study.run()["a"].tables


def plain_numpy(student, seed=1):
    """The VaR and its relative error."""
    rng = np.random.default_rng(seed)
    z = rng.standard_normal((PLAIN, 10)) @ np.linalg.cholesky(RHO + (1 - RHO) * np.eye(10)).T
    if student:
        z = special.ndtri(special.stdtr(NU, z * np.sqrt(NU / rng.chisquare(NU, (PLAIN, 1)))))
    low, var, high = np.quantile(np.exp(MUS + SHAPES * z).sum(axis=1), [0.9988, 0.999, 0.9992])
    return var, (high - low) / 0.0004 * np.sqrt(0.999 * 0.001 / PLAIN) / var


def totals():
    for name, copula in COPULAS.items():
        found = {}

        def ours(scenarios, copula=copula, found=found):
            risk = analysis(risks=RISKS, correlation=RHO, copulas=[copula], scenarios=scenarios)["risk"].iloc[0]
            found[scenarios] = risk["var"], risk["var_se"] / risk["var"]

        def baseline(student=name == "Student", found=found):
            found["plain"] = plain_numpy(student)

        few, default, plain = best_times(lambda f=ours: f(200_000), lambda f=ours: f(1_000_000), baseline)
        (var, error), (theirs, their_error) = found[200_000], found["plain"]
        assert abs(theirs / var - 1) < 4 * their_error
        equal = plain * (their_error / error) ** 2
        yield Measure(f"{name}: error at 200,000 scenarios", 100 * error, "%", f"VaR {var:,.0f}", at_most=0.2)
        yield Measure(
            f"{name}: ten risks",
            few,
            "s",
            f"the default million: {default:.2f} s, {found[1_000_000][1]:.3%}",
            at_most=0.5,
        )
        detail = f"a million plain draws take {plain:.2f} s for {their_error:.2%}, so {equal:.0f} s at equal error"
        yield Measure(f"{name}: against plain NumPy", equal / few, "×", detail, at_least=20)


def bounds():
    risks = {f"R{n}": {"margin": {"family": "gpd", "sigma": 0.5 + n / 100, "xi": 0.5}} for n in range(56)}
    alone, whole = best_times(
        lambda: analysis(risks=risks, copulas=["independence"], scenarios=10_000),
        lambda: analysis(risks=risks, copulas=["independence"]),
    )
    yield Measure("Bounds for 56 risks", alone, "s", f"with 10,000 scenarios; with a million, {whole:.1f} s", at_most=1)


def slider():
    _application = QApplication.instance() or create_application()
    user = Driver()
    settings = FirmSettings.read({"risks": RISKS, "correlation": RHO, "copulas": [COPULAS["Student"]]})
    user.document.add_analysis("firm_capital", None, settings)
    user.settle()
    handle, places = user.panel.slider.slider, itertools.count(22)
    handle.setSliderDown(True)

    def move():
        before = user.panel.headline.text()
        handle.setValue(next(places))
        wait_until(lambda: user.panel.headline.text() != before)
        user.window.repaint()

    times = [best_times(move, repeats=1)[0] for _ in range(15)]
    yield Measure(
        "The slider",
        1000 * np.median(times),
        "ms",
        f"to the new picture; at worst {1000 * max(times):.0f}",
        at_most=100,
    )
    user.dispose()


def run():
    yield from totals()
    yield from bounds()
    yield from slider()
