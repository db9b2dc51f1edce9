"""The whole self-test, from the command line."""

import json
import subprocess
import sys
import time

from tests.benchmarks.harness import Measure
from tests.support import ROOT


def run():
    start = time.perf_counter()
    done = subprocess.run([sys.executable, "-m", "app", "selftest", "--json"], cwd=ROOT, capture_output=True)
    seconds = time.perf_counter() - start
    tables = json.loads(done.stdout)["analyses"]["selftest"]["tables"]
    scope = f"{len(tables['cases'])} cases and {len(tables['figures'])} figures"
    yield Measure("Self-test", seconds, "s", f"{scope}, start-up included", at_most=60)
    yield Measure("Cases that differ", sum(row["verdict"] != "agrees" for row in tables["cases"]), "", scope, at_most=0)
