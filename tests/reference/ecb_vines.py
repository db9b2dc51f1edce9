"""Writes ecb_vines.json with pyvinecopulib: `python -m tests.reference.ecb_vines`."""

import json

import numpy as np
import pandas as pd
from scipy import stats

from tests.support import REFERENCE, ROOT

NAMES = ["USD", "GBP", "JPY", "AUD", "SEK", "NOK"]


def moves():
    """The last 700 log returns. The yen is turned round, so that some pairs need a rotation by 90° or 270°."""
    rates = pd.read_csv(ROOT / "resources" / "examples" / "ecb_rates.csv")[NAMES]
    return np.log(rates).diff().tail(700) * [1, 1, -1, 1, 1, 1]


def fitted(u, families, criterion, truncation):
    import pyvinecopulib as peer

    own = [getattr(peer.BicopFamily, "indep" if key == "independence" else key) for key in families]
    controls = peer.FitControlsVinecop(
        family_set=own, selection_criterion=criterion, trunc_lvl=truncation, preselect_families=False
    )
    vine = peer.Vinecop.from_data(u, controls=controls)
    matrix, size, edges = np.array(vine.matrix, dtype=int) - 1, len(NAMES), []
    for tree, pairs in enumerate(vine.pair_copulas):
        for place, pair in enumerate(pairs):
            family = pair.family.name.replace("indep", "independence")
            keys = {"independence": [], "gaussian": ["rho"], "student": ["rho", "nu"]}.get(family, ["theta"])
            edge = {"first": NAMES[matrix[size - 1 - place, place]], "second": NAMES[matrix[tree, place]]}
            edge |= {"given": [NAMES[each] for each in matrix[:tree, place]], "family": family}
            edges.append(edge | {"rotation": pair.rotation} | dict(zip(keys, pair.parameters.ravel(), strict=False)))
    levels = np.random.default_rng(1).random((8, size))
    return {
        "asked": {"families": families, "criterion": criterion, "truncation": truncation},
        "edges": edges,
        "loglik": vine.loglik(u),
        "log_density": np.log(vine.pdf(u[:8])).tolist(),
        "order": [NAMES[place - 1] for place in reversed(vine.order)],
        "levels": levels.tolist(),
        "inverse_rosenblatt": vine.inverse_rosenblatt(levels).tolist(),
    }


if __name__ == "__main__":
    ranks = np.asfortranarray(stats.rankdata(moves(), axis=0) / 701)
    usual = ["independence", "gaussian", "student", "clayton", "gumbel", "frank"]
    cases = [fitted(ranks, usual, "bic", 5), fitted(ranks, ["clayton", "gumbel", "joe"], "aic", 2)]
    (REFERENCE / "ecb_vines.json").write_text(json.dumps(cases, indent=1) + "\n", encoding="utf-8")
