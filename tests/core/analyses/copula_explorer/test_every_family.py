"""Every registered family works in the analyses that take one."""

import numpy as np
import pandas as pd
import pytest

import cotail
from core.analyses.copula_explorer.kind import KIND
from core.analyses.copula_explorer.settings import ExplorerSettings
from core.base.parts import Part
from core.copulas import COPULAS, build_copula
from core.copulas.build import typed_part
from core.margins import MARGINS
from core.numerics.special import normal_quantile
from core.study.context import Context

PARAMETRIC = [family.key for family in COPULAS if not (family.nonparametric or family.moving)]


def risk(copula, names, with_data):
    study = cotail.Study()
    settings = {"margin": {"family": "normal", "mu": 0, "sigma": 1}, "levels": [0.95], "scenarios": 4000}
    if with_data:
        draws = build_copula(Part("gumbel", theta=1.3), len(names)).sample(150, np.random.default_rng(1))
        study.add_data("simulated", pd.DataFrame(normal_quantile(draws), columns=names))
        settings["data"] = "simulated"
    study.add_analysis(
        "risk", "market_risk", variables=names, positions=dict.fromkeys(names, 1), copulas=[copula], **settings
    )
    return study.run()["risk"]


@pytest.mark.parametrize("family", list(COPULAS), ids=lambda family: family.key)
def test_market_risk_with_and_without_data(family):
    names = ["A", "B"] if family.max_dimension == 2 else ["A", "B", "C"]
    results = [risk(family.key, names, True)]
    if family.nonparametric:
        with pytest.raises(cotail.InputError, match="needs data"):
            risk(family.key, names, False)
    else:
        results.append(risk(typed_part(Part(family.key), len(names)).written(), names, False))
    for result in results:
        # Expected shortfall is subadditive, and that of one standard normal at 95% is 2.063.
        assert -1e-9 < result.tables["risk"]["es"][0] < 1.07 * 2.063 * len(names)
        assert any("no tail dependence" in str(notice) for notice in result.notices) == family.tail_blind


def explored(**changes):
    settings = ExplorerSettings(points=100).changed(**changes)
    return KIND.evaluate(settings, KIND.fit(settings, Context()), Context(), quick=True)


@pytest.mark.parametrize("key", PARAMETRIC)
def test_the_explorer_matches_any_copula_with_a_gaussian(key):
    measures = explored(copula=typed_part(Part(key), 2)).tables["measures"]
    assert measures["tau"][1] == pytest.approx(measures["tau"][0], abs=1e-7)
    assert (measures["sigma"] >= np.abs(measures["spearman"]) - 2e-3).all()


@pytest.mark.parametrize("family", [f for f in MARGINS if f.has_density and not f.discrete], ids=lambda f: f.key)
def test_the_explorer_draws_contours_under_any_margin(family):
    chart = explored(margin=Part(family.key, **{p.key: p.typical for p in family.parameters})).charts["density:0"]
    points, contours = chart.layers
    assert np.nanmin(contours.x) < np.median(points.x) < np.nanmax(contours.x)


def test_the_explorer_refuses_a_margin_that_overflows():
    with pytest.raises(cotail.InputError, match="too wide to draw"):
        explored(margin={"family": "lognormal", "mu": 0, "sigma": 1000})
