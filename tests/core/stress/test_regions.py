"""Regions and boundaries of a pair."""

import mpmath
import numpy as np
import pytest
from scipy import integrate, stats

from core.analyses.stress.charts import boundaries
from core.base.parts import Part
from core.copulas import COPULAS
from core.copulas.build import typed_part
from core.stress.regions import Polygon
from core.stress.return_periods import Piece
from core.stress.shapes import traced
from tests.core.results import row, said
from tests.core.stress.studies import NORMAL, run, simulated, workshop

GAUSSIAN = {"family": "gaussian", "rho": 0.6}
GEV = {"family": "gev", "mu": 0.02, "sigma": 0.008, "xi": 0.2}


def probability(stress, region):
    return sum(piece.read().probability for piece in Piece.all_of(stress.model, stress.pair, region))


@pytest.mark.parametrize(("x", "y"), [(-1, -2), (-5, -5), (3, -4), (-6, 5), (8, 9)])
def test_a_rare_triangle_is_as_exact_as_a_common_one(x, y):
    def strip(a):
        low, high = ((end - 0.6 * a) / 0.8 for end in (y, y + 1.5 * (a - x)))
        return mpmath.npdf(a) * (mpmath.ncdf(high) - mpmath.ncdf(low))

    with mpmath.workdps(45):
        expected = float(mpmath.quad(strip, [x, x + 1, x + 2], method="gauss-legendre", maxdegree=4))
    triangle = Polygon(0.01 * np.array([[x, y], [x + 2, y], [x + 2, y + 3]]))
    assert probability(workshop(copula=GAUSSIAN, margin=NORMAL), triangle) == pytest.approx(expected, rel=1e-6, abs=0)


@pytest.mark.parametrize("family", [f.key for f in COPULAS if not (f.nonparametric or f.key in ("vine", "dcc"))])
def test_under_every_copula_a_corner_box_is_its_scenario_and_the_plane_is_certain(family):
    stress = workshop(copula=typed_part(Part(family), 2), margin=NORMAL, shocks={"s": {"A": -0.02, "B": -0.015}})
    box = Polygon([[-0.02, -0.015], [-1, -0.015], [-1, -1], [-0.02, -1]])
    assert probability(stress, box) == pytest.approx(stress.shock("s").read().probability, rel=1e-3, abs=1e-15)
    assert probability(stress, Polygon([[0, 1], [1, 0], [0, -1], [-1, 0]])) == pytest.approx(1.0, rel=1e-4)


@pytest.mark.parametrize("amounts", [(2e6, 1e6), (2e6, -3e6), (0, -1e6), (1e6, 0)])
def test_a_loss_region_of_normal_moves_is_a_normal_tail(amounts):
    stress = workshop(copula=GAUSSIAN, margin=NORMAL, positions=dict(zip("AB", amounts, strict=True)))
    spread = 0.01 * np.sqrt(np.dot(amounts, amounts) + 1.2 * amounts[0] * amounts[1])
    assert probability(stress, stress.loss_region(5 * spread, (0, 1))) == pytest.approx(stats.norm.sf(5), rel=1e-4)


def test_a_loss_region_revalues_log_returns_exactly():
    wide, units = {**NORMAL, "sigma": 0.3}, dict.fromkeys("AB", "log_return")
    stress = workshop(
        copula="independence", margin=wide, units=units, positions={"A": 1, "B": 1}, exact_revaluation=True
    )
    joint = stats.lognorm(0.3)
    expected = integrate.quad(lambda price: joint.pdf(price) * joint.cdf(1.0 - price), 0, 1, epsabs=0)[0]
    assert probability(stress, stress.loss_region(1.0, (0, 1))) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    "copula", [{"family": "student", "rho": 0.7, "nu": 3}, {"family": "clayton", "theta": 8}, "comonotone"]
)
def test_every_point_of_a_boundary_has_its_return_period(copula):
    stress = workshop(copula=copula, margin=NORMAL)
    for quadrant, found in boundaries(stress, 50.0).items():
        joint, sizes = stress.model.joint_tail(stress.sides(quadrant)), found.sizes[found.sizes.min(axis=1) > 0]
        assert joint.all_beyond(joint.tails(sizes)) == pytest.approx(np.full(len(sizes), 1 / 12_500), rel=5e-3)
        assert quadrant[0] != quadrant[1] or len(sizes) > 100


def test_the_shaded_area_and_either_have_their_closed_forms_under_independence():
    p, found = 1 / 2500, boundaries(workshop(copula="independence", margin=NORMAL), 10.0)[-1, 1]
    assert (found.area, found.either) == pytest.approx((p * (1 + np.log(0.25 / p)), 2 * p - p * p), rel=1e-3)


def test_block_maxima_report_a_region_for_each_quadrant_and_say_why():
    across = [[-0.05, 0.03], [0.04, 0.03], [0.04, 0.06], [-0.05, 0.06]]
    result = run(
        "stress", variables=["A", "B"], basis="block_maxima", copula="independence", margin=GEV, regions={"r": across}
    )
    cdf = stats.genextreme(-0.2, 0.02, 0.008).cdf
    for words, size in (("A down, B up", 0.05), ("A up, B up", 0.04)):
        expected = (cdf(size) - cdf(0)) * (cdf(0.06) - cdf(0.03))
        assert row(result, "regions", quadrant=words)["probability"] == pytest.approx(expected, rel=1e-6)
    assert "do not add up" in said(result)


def test_a_bad_shape_gets_a_notice_and_the_others_their_figures():
    regions = {
        "bow": [[0, 0], [1, 1], [1, 0], [0, 1]],
        "line": [[0, 0], [1, 1], [2, 2]],
        "none": [],
        "fine": [[0, 0], [1, 0], [1, 1]],
    }
    result = run("stress", variables=["A", "B"], copula=GAUSSIAN, margin=NORMAL, regions=regions)
    assert result.tables["regions"]["name"].tolist() == ["fine"]
    assert '"bow" has no figures. The shape crosses itself' in said(result) and said(result).count("is empty") == 2


def test_the_dates_inside_a_region_and_an_interval_around_the_truth():
    frame, box = simulated(), [[-0.03, -0.02], [-1, -0.02], [-1, -1], [-0.03, -1]]
    result = run("stress", frame, variables=["A", "B"], regions={"box": box}, days_per_year=250)
    inside = frame.index[(frame["A"] < -0.03) & (frame["B"] < -0.02)]
    assert result.tables["dates"]["date"].tolist() == [str(day.date()) for day in inside]
    truth = (
        1 / 250 / stats.multivariate_t(shape=[[1, 0.6], [0.6, 1]], df=4).cdf([-3, -2], random_state=1, maxpts=20_000)
    )
    found = row(result, "regions", name="box")
    assert found["years_low"] < truth < found["years_high"] < 2 * found["years_low"]


def test_a_freehand_loop_that_overshoots_is_closed_and_thinned():
    angle = np.linspace(0, 2.15 * np.pi, 400)
    stroke = np.column_stack([np.cos(angle), np.sin(angle)]) * (200 - 2 * angle)[:, None]
    corners = Polygon(stroke[traced(stroke)]).starts
    assert 12 < len(corners) <= 50
