"""This checkout beside another commit, in turns on the same one core. Linux only.

Usage: python benchmarks/against.py COMMIT [--repeats N]
It runs the two cases of `town.py`, and a smaller town under each other kind of mobility.
"""

import argparse
import os
import statistics
import subprocess
import tempfile
from pathlib import Path

from town import PEOPLE, RESPONSE, run_epitown

ROOT = Path(__file__).parents[1]
CASES = {
    "town": (PEOPLE, ""),
    "town, with a response": (PEOPLE, RESPONSE),
    "comokit": (100_000, 'preset = "comokit"'),
    "cov-abm": (50_000, 'preset = "cov-abm"'),
    "zonal": (2000, 'preset = "zonal"'),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    print("| | Simulation, s: then, now | Ratio | Whole process, s: then, now | Ratio | Peak MB: then, now |")
    print("|---|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "-C", ROOT, "archive", options.commit, "src"])
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        sources = (f"{folder}/src", str(ROOT / "src"))
        for name, (people, keys) in CASES.items():
            runs = {source: [] for source in sources}
            for source in sources:
                run_epitown(2000, keys, PYTHONPATH=source)  # so that nobody is timed while compiling
            for repeat in range(options.repeats):
                for source in sources if repeat % 2 else sources[::-1]:
                    runs[source].append(run_epitown(people, keys, PYTHONPATH=source))
            cells = [name]
            for figure in ("simulate", "whole", "megabytes"):
                then, now = (statistics.median(run[figure] for run in runs[source]) for source in sources)
                if figure == "megabytes":
                    cells.append(f"{then:,.0f}, {now:,.0f}")
                else:
                    cells += [f"{then:.2f}, {now:.2f}", f"{now / then:.2f}"]
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
