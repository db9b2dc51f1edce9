"""`python -m tests.benchmarks [NAME ...]` runs all benchmarks, or those named, each in a process of its own."""

import subprocess
import sys
from importlib import import_module
from pathlib import Path


def main(names):
    if len(names) == 1:
        for measure in import_module(f"tests.benchmarks.bench_{names[0]}").run():
            print(measure, flush=True)
        return 0
    every = [path.stem.removeprefix("bench_") for path in sorted(Path(__file__).parent.glob("bench_*.py"))]
    return max(subprocess.call([sys.executable, "-m", "tests.benchmarks", name]) for name in names or every)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
