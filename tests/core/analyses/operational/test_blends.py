"""Answers blended with events, against the stated objective written with SciPy's distributions."""

import numpy as np
import pytest
from scipy import optimize, stats

from core.base.errors import InputError
from tests.core.operational.support import estimate, notice, run, write_events
from tests.core.results import row

COLUMNS, CELL = {"date": "Date", "amount": "Loss"}, "All losses"
ANSWERS = [{"amount": 1e6, "years": 100}, {"amount": 2e5, "years": 4}]
EDGES, RATES = np.array([2e5, 1e6]), np.array([1 / 4 - 1 / 100, 1 / 100])


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return write_events(tmp_path_factory.mktemp("blend") / "events.csv", {"Retail": 150})


def amounts(path):
    return np.loadtxt(path, delimiter=",", skiprows=1, usecols=2)


def blended(path, weight, threshold=0.0, answers=ANSWERS, bootstrap=0, **cell):
    cells = {CELL: {"answers": answers, "answer_weight": weight, **cell}}
    return run(path, columns=COLUMNS, threshold=threshold, cells=cells, bootstrap=bootstrap)


def summit(height, start):
    found = optimize.minimize(
        lambda z: -height(*z), start, method="Nelder-Mead", options={"xatol": 1e-6, "maxfev": 5000}
    )
    return found.x


def of_answers(weight, above):
    bands = -np.diff(above, append=0.0)
    return weight * (RATES @ np.log(bands) - bands.sum())


@pytest.mark.parametrize(("weight", "threshold"), [(5.0, 0.0), (200.0, 3000.0)])
def test_a_lognormal_blend_maximises_the_stated_objective(path, weight, threshold):
    x = amounts(path)[amounts(path) >= threshold]

    def height(mean, mu, sigma):
        size = {"s": sigma, "scale": np.exp(mu)}
        reach, *above = stats.lognorm.sf([threshold, *EDGES], **size)
        events = stats.poisson.logpmf(len(x), 5 * mean) + (stats.lognorm.logpdf(x, **size) - np.log(reach)).sum()
        return events + of_answers(weight, mean * np.array(above) / reach)

    result = blended(path, weight, threshold)
    found = [estimate(result, CELL, key) for key in ("mean", "mu", "sigma")]
    assert found == pytest.approx(summit(height, [30.0, 9.0, 1.0]), rel=1e-5)
    assert row(result, "parameters", name="sigma")["source"].endswith("losses and the expert estimates")


@pytest.mark.parametrize("family", ["lognormal_gpd", "empirical_gpd"])
def test_a_spliced_blend_moves_the_tail_and_its_share(path, family):
    """The likelihood splits at the splice, so the tail is a problem of its own whatever the body is."""
    splice, x = 25_000.0, amounts(path)
    excess = x[x > splice] - splice

    def height(rate, log_scale, xi):
        tail = {"c": xi, "scale": np.exp(log_scale)}
        events = stats.poisson.logpmf(len(excess), 5 * rate) + stats.genpareto.logpdf(excess, **tail).sum()
        return events + of_answers(30.0, rate * stats.genpareto.sf(EDGES - splice, **tail))

    rate, log_scale, xi = summit(height, [4.0, 10.0, 0.5])
    result = blended(path, 30.0, severity={"family": family, "splice": splice})
    mean, share, scale, shape = (estimate(result, CELL, key) for key in ("mean", "tail_share", "tail_sigma", "xi"))
    assert (mean * share, scale, shape) == pytest.approx((rate, np.exp(log_scale), xi), rel=1e-4)
    assert mean * (1 - share) == pytest.approx(np.sum(x <= splice) / 5, rel=1e-5)


def test_the_weight_runs_from_the_events_to_the_answers(path):
    none, most = blended(path, 0.0), blended(path, 10_000.0, severity="lognormal_gpd")
    logs = np.log(amounts(path))
    assert (estimate(none, CELL, "mu"), estimate(none, CELL, "sigma")) == pytest.approx((logs.mean(), logs.std()))
    assert notice(none, "have no weight").key == "events_only"
    # Far out, what is left of the events' pull falls as one over the weight.
    left = [
        each.tables["blend"]["years"] - [4, 100] for each in (most, blended(path, 5000.0, severity="lognormal_gpd"))
    ]
    assert left[0] == pytest.approx(left[1] / 2, rel=0.05)
    assert [layer.name.split(":")[0] for layer in most.charts[f"blend:{CELL}"].layers[:3]] == [
        "Data",
        "Blend",
        "Experts",
    ]


def test_answers_with_no_weight_given_still_replace_the_amounts_and_offer_a_blend(path):
    result = blended(path, None)
    assert result.tables["blend"]["years"] == pytest.approx([4, 100])
    assert notice(result, "expert estimates alone").remedies[0].changes["cells"][CELL]["answer_weight"] == 10


def test_a_blend_that_suits_neither_source_is_called_out(path):
    often = blended(path, 10.0, answers=[{"amount": 2e4, "years": 20}])
    assert (
        f"{np.sum(amounts(path) > 2e4)} such events in 5 years" in notice(often, "contradicts the expert estimate").text
    )
    stiff = blended(path, 20.0, answers=[{"amount": 5e6, "years": 5}])
    assert notice(stiff, "tail of its own").remedies[0].label == "Add a GPD tail"


def test_what_cannot_be_blended_is_said(path):
    with pytest.raises(InputError, match="no parameter for the expert estimates to move"):
        blended(path, 5.0, severity="empirical")
    with pytest.raises(InputError, match="a larger loss must be rarer"):
        blended(path, 5.0, answers=[{"amount": 1e6, "years": 10}, {"amount": 2e6, "years": 5}])
    typed = {"frequency": {"family": "poisson", "mean": 5}, "answers": ANSWERS, "answer_weight": 5}
    assert notice(run(cells={"Cyber": typed}), "a blend needs both").severity == "warning"


def test_the_bootstrap_refits_the_blend_and_not_the_events_alone(path):
    interval = row(blended(path, 1000.0, bootstrap=40), "intervals", cell="Total")
    assert row(blended(path, 0.0), "risk", cell="Total")["var"] < interval["low"] < interval["var"] < interval["high"]
