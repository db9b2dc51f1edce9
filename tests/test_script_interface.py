import numpy as np
import pandas as pd
import pytest

import cotail


def test_the_public_names():
    assert cotail.__all__ == ["Copula", "InputError", "Result", "Study", "__version__", "copula", "open_study"]


@pytest.mark.parametrize(("rotation", "value"), [(90, 0.08826), (270, 0.05277)])
def test_which_variable_a_rotation_flips(rotation, value):
    copula = cotail.copula({"family": "clayton", "theta": 2.0, "rotation": rotation}, variables=["A", "B"])
    assert copula.cdf([[0.3, 0.6]]) == pytest.approx([value], abs=5e-6)
    assert copula.kendall_tau() == -0.5


def test_densities_where_textbook_formulas_overflow():
    gumbel = cotail.copula({"family": "gumbel", "theta": 63.3, "rotation": 180})
    assert np.exp(gumbel.logpdf([0.002115107, 0.002104631])) == pytest.approx([7290.77], rel=1e-6)
    assert np.exp(cotail.copula({"family": "frank", "theta": 1000}).logpdf([0.5, 0.5])) == pytest.approx([250])


def test_the_edges_of_the_square():
    copula = cotail.copula({"family": "student", "rho": 0.5, "nu": 3})
    edges = [[0, 0.3], [1, 0.3], [0.3, 1], [1, 1]]
    assert copula.cdf(edges) == pytest.approx([0, 0.3, 0.3, 1])
    assert copula.survival(edges) == pytest.approx([0.7, 0, 0, 0])
    with pytest.raises(cotail.InputError, match="from 0 to 1"):
        copula.cdf([[1.2, 0.5]])


def test_measures_of_more_variables_are_matrices():
    copula = cotail.copula({"family": "gumbel", "tau": 0.5}, variables="ABC")
    assert copula.kendall_tau() == pytest.approx(0.5 + 0.5 * np.eye(3))
    assert copula.tail_dependence()[1][0, 2] == pytest.approx(2 - np.sqrt(2))
    assert copula.sample(5, np.random.default_rng(1)).shape == (5, 3)


def test_frames_in_frames_out_and_back_from_disk(prices, tmp_path):
    frame = pd.read_csv(prices, index_col="Date", parse_dates=True)
    study = cotail.Study()
    study.add_data("prices", frame, transform="log_return")
    study.add_analysis("pairs", "dependence", data="prices", variables=["A", "B"])
    pairs = study.run()["pairs"].tables["pairs"]
    assert pairs["kendall"][0] == pytest.approx(np.log(frame).diff().corr("kendall").loc["A", "B"])
    study.save(tmp_path / "s.cotail")
    again = cotail.open_study(tmp_path / "s.cotail")
    pd.testing.assert_frame_equal(again.results["pairs"].tables["pairs"], pairs)
    assert again.results["pairs"].current
    again.add_data("prices", prices)
    assert not again.results["pairs"].current
