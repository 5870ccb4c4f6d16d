"""Walkers at a fixed density, and an office, on one core. Linux only.

Usage: python benchmarks/space.py [--data FOLDER] [--repeats N]
The folder is COMOKIT's `Simple Building`. Without it, a generated office is run.
Exits 1 if a target is missed.
"""

import argparse
import os
from pathlib import Path

from papers import run_once
from town import conclude, middle

WALKERS = (400, 4000, 40_000)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})

    # With masks the outbreak lasts, so that no run is cut short.
    cases = {
        f"{people:,} walkers": {
            "preset": "zonal",
            "world": {"people": people},
            "outbreak": {"infected": people // 20},
            "policy": [{"kind": "masks"}],
        }
        for people in WALKERS
    }
    cases["500 workers"] = {
        "preset": "comokit-micro",
        "world": {"comokit": options.data} if options.data else {},
    }
    for name in ("400 walkers", "500 workers"):  # so that nothing is timed while compiling
        run_once(cases[name])
    found = {name: middle([run_once(keys) for _ in range(options.repeats)]) for name, keys in cases.items()}

    each = {name: run["simulate"] / run["people"] / run["days"] for name, run in found.items()}
    print("| | Days | Infected | Simulation, s | µs a person-day | Whole process, s | Peak MB |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for name, run in found.items():
        print(
            f"| {name} | {run['days']:.0f} | {run['infected']:.0%} | {run['simulate']:.2f} | "
            f"{1e6 * each[name]:.0f} | {run['whole']:.1f} | {run['megabytes']:,.0f} |"
        )
    targets = [
        *(
            (
                f"a walker among 40,000 against one among {few:,}",
                each["40,000 walkers"] / each[f"{few:,} walkers"],
                2,
            )
            for few in WALKERS[:2]
        ),
        ("seconds for the office's whole process", found["500 workers"]["whole"], 10),
    ]
    conclude({f"{words}, under {most}: {value:.2f}": value < most for words, value, most in targets})


if __name__ == "__main__":
    main()
