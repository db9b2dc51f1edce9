"""The whole credit analysis through `cotail.Study.run`, on one thread, beside the first release and dense NumPy.

It also runs as a script, so that a release or a million loans can have a process of their own.
"""

import io
import json
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special

import cotail

ROOT = Path(__file__).resolve().parents[2]
RELEASE, LEVEL, SECTORS = "3fd8a11", 0.999, [f"S{number}" for number in range(20)]
MATRIX = np.where(np.eye(20, dtype=bool), 0.2, 0.1)
SET_UP = {"data": "loans", "sectors": SECTORS, "correlation": MATRIX.tolist()}


def loans_of(count):
    """Distinct PDs that average 1.6%."""
    rng = np.random.default_rng(1)
    pds = rng.lognormal(0.0, 1.0, count)
    pds, exposure = np.minimum(pds * 0.016 / pds.mean(), 0.9), rng.lognormal(0.0, 1.0, count)
    return pd.DataFrame(
        {"exposure": exposure, "pd": pds, "lgd": 0.45, "sector": np.array(SECTORS)[rng.integers(0, 20, count)]}
    )


def timed(data, study=None, **settings):
    """Without a `study`, nothing is remembered from an earlier run."""
    if study is None:
        study = cotail.Study()
        for name, (source, options) in data.items():
            study.add_data(name, source, **options)
    study.add_analysis("a", "credit", **SET_UP, **settings)
    start = time.perf_counter()
    tables = study.run(threads=1)["a"].tables
    return time.perf_counter() - start, tables, study


def over_seeds(data, seeds, **settings):
    """The median time, and the spread and reported error of the VaR, and how far single loans move between seeds."""
    timed(data, seed=0, **settings)
    runs = [timed(data, seed=seed, **settings)[:2] for seed in range(1, seeds + 1)]
    risks = pd.DataFrame([tables["risk"].iloc[-1] for _, tables in runs])
    found = {"seconds": np.median([seconds for seconds, _ in runs])}
    for key in ("var", "es"):
        shares = np.array([tables["loans"].sort_values("row")[key] for _, tables in runs])
        moves = np.abs(shares[::2] - shares[1::2]) / np.maximum(np.abs(shares[::2] + shares[1::2]) / 2, 1e-300)
        found[f"loans_{key}"] = 100 * np.quantile(moves, 0.9, axis=1).mean()
        found[f"spread_{key}"] = 100 * risks[key].std() / risks[key].mean()
        found[f"error_{key}"] = 100 * np.sqrt(np.square(risks[f"{key}_se"]).mean()) / risks[key].mean()
    return found


def apart(folder, *arguments):
    code = f"import runpy; runpy.run_path({__file__!r}, run_name='__main__')"
    return json.loads(
        subprocess.run([sys.executable, "-c", code, *arguments], cwd=folder, capture_output=True, check=True).stdout
    )


def whole(folder):
    from tests.benchmarks.harness import Measure

    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    data = {"loans": (loans_of(10_000), {})}
    old, new = apart(folder, "seeds"), over_seeds(data, 60)
    detail = f"{new['seconds']:.2f} s against {old['seconds']:.2f} s"
    yield Measure(
        "Credit analysis, 10,000 loans", old["seconds"] / new["seconds"], "times the first release", detail, at_least=5
    )
    detail = f"reported {new['error_var']:.3f}%; the first release reports {old['error_var']:.2f}%"
    yield Measure("Spread of the 99.9% VaR over 60 seeds", new["spread_var"], "%", detail, at_most=0.05)
    for key, name, most in (("es", "ES", 1), ("var", "VaR", 2)):
        detail = f"the first release {old[f'loans_{key}']:.0f}%"
        yield Measure(
            f"Nine in ten loans' {name} contributions agree within", new[f"loans_{key}"], "%", detail, at_most=most
        )
    study, deal = timed(data)[2], {"name": "new", "pd": 0.01, "lgd": 0.45, "sector": "S1"}
    seconds = np.median([timed(data, study, deals=[deal | {"exposure": 10.0 + n}])[0] for n in range(9)])
    yield Measure(
        "A new deal",
        1000 * seconds,
        "ms",
        f"the analysis with it added takes {old['seconds']:.1f} s in the first release",
        at_most=100,
    )
    drawn = over_seeds(data, 2, method="simulation")
    needed = dense(data["loans"][0]["pd"].to_numpy()[:, None], data["loans"][0], None)
    detail = f"{drawn['seconds']:.1f} s against {50_000 * needed[0]:.1f} s for as many plain scenarios"
    yield Measure("The analysis by simulation", 50_000 * needed[0] / drawn["seconds"], "times dense NumPy", detail)


def dense(reached, loans, lost, scenarios=4000, block=16):
    """The time of one scenario in dense NumPy, and the losses. A row of `reached` has a loan's chances of each grade or
    worse, and one of `lost` what it then loses."""
    rng, own, start = np.random.default_rng(1), np.sqrt(0.8), time.perf_counter()
    sector, root = loans["sector"].str[1:].astype(int).to_numpy(), np.linalg.cholesky(MATRIX) / own
    lost = np.column_stack([np.zeros(len(loans)), loans["exposure"] * loans["lgd"]]) if lost is None else lost
    thresholds, steps = (special.ndtri(reached) / own).T.copy(), np.diff(lost).T.copy()
    assets, losses = np.empty((block, len(loans))), []
    for _ in range(scenarios // block):
        rng.standard_normal(out=assets)
        assets += (rng.standard_normal((block, 20)) @ root.T)[:, sector]
        losses.append(lost[:, 0].sum() + sum((assets < at) @ step for at, step in zip(thresholds, steps, strict=True)))
    return (time.perf_counter() - start) / scenarios, np.concatenate(losses)


def migration():
    from tests.benchmarks.harness import Measure
    from tests.core.credit.invented import GRADES, matrix, spreads

    rng, loans = np.random.default_rng(2), loans_of(10_000).drop(columns="pd")
    grade = np.clip(np.round(rng.normal(3.5, 1.1, len(loans))), 0, 6).astype(int)
    loans = loans.assign(rating=np.array(GRADES)[grade], coupon=0.05, maturity=rng.integers(1, 9, len(loans)))
    data = {
        "loans": (loans, {}),
        "matrix": (matrix().reset_index(), {"percent": True}),
        "spreads": (spreads().reset_index(), {}),
    }
    settings = {"mode": "migration", "transitions": "matrix", "forward_curves": "spreads", "risk_free": 0.025}
    own, tables = over_seeds(data, 12, **settings), timed(data, **settings)[1]
    chances, lost = (tables["grade_values"][key].to_numpy().reshape(-1, 8) for key in ("probability", "loss"))
    each, losses = dense(np.minimum(np.cumsum(chances[:, ::-1], axis=1)[:, -2::-1], 1), loans, lost, 100_000)
    low, var, high = np.quantile(losses, LEVEL + np.array([-3, 0, 3]) * np.sqrt(LEVEL * (1 - LEVEL) / len(losses)))
    error, ours = 100 * (high - low) / 6 / var, max(own["spread_var"], own["error_var"])
    assert abs(tables["risk"]["var"].iloc[-1] / var - 1) < 0.04 * error
    detail = f"{own['seconds']:.2f} s for {ours:.3f}%; dense NumPy takes {each * len(losses):.0f} s for {error:.1f}%"
    sooner = each * len(losses) * (error / ours) ** 2 / own["seconds"]
    yield Measure("Migration of 10,000 loans, at equal error", sooner, "times dense NumPy", detail, at_least=20)


def run():
    from core.simulation.blocks import serial_blas
    from tests.benchmarks.harness import Measure

    with tempfile.TemporaryDirectory() as folder, serial_blas():
        yield from whole(folder)
        yield from migration()
        loans_of(1_000_000).to_csv(path := Path(folder) / "million.csv", index=False)
        found = apart(ROOT, str(path))
    yield Measure(
        "Credit analysis, a million loans", found["seconds"], "s", f"VaR good to {found['error']:.2%}", at_most=20
    )
    yield Measure("Its peak memory, the import included", found["peak"], "GB", "the whole process", at_most=1)


if __name__ == "__main__" and sys.argv[1] == "seeds":
    print(json.dumps(over_seeds({"loans": (loans_of(10_000), {})}, 4)))
elif __name__ == "__main__":
    seconds, tables, _ = timed({"loans": (sys.argv[1], {})})
    # The count of getrusage would include the parent's memory.
    peak = next(int(line.split()[1]) for line in Path("/proc/self/status").read_text().splitlines() if "VmHWM" in line)
    print(
        json.dumps(
            {
                "seconds": seconds,
                "peak": peak / 2**20,
                "error": tables["risk"]["var_se"].iloc[-1] / tables["risk"]["var"].iloc[-1],
            }
        )
    )
