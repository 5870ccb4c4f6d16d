"""Ten million people, two cores against one, a thousand runs, and a region of groups. Linux only.

Usage: python benchmarks/scale.py [--data FOLDER]
The folder is COMOKIT's `Alpes-Maritimes`. Without it, a generated region is run.
Exits 1 if a target is missed.
"""

import argparse
import json
import os
import sys
import tempfile
from pathlib import Path

from town import conclude, measure, run_epitown

RUN = (
    "import epitown as e, json, sys; "
    "e.run(e.Scenario(**json.loads(sys.argv[1])), out=sys.argv[2], workers=int(sys.argv[3]))"
)


def study(cache, workers, **keys):
    with tempfile.TemporaryDirectory() as out:
        _, figures = measure(
            [sys.executable, "-c", RUN, json.dumps(keys, default=str), out, workers], EPITOWN_CACHE=cache
        )
        return figures | json.loads(Path(out, "manifest.json").read_text())["timings"]


def town(people, runs):
    return {"days": 105, "runs": runs, "world": {"people": people}, "outbreak": {"infected": people // 1000}}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path)
    data, found = parser.parse_args().data, {}
    region = {
        "preset": "comokit-macro",
        "runs": 1,
        "world": {"comokit": data} if data else {"people": 200_000},
    }
    region |= {"disease": {"r0": 6}, "outbreak": {"infected": 5000}}  # a large outbreak is the slowest
    with tempfile.TemporaryDirectory() as cache:
        study(cache, 1, **town(2000, 1))  # so that nothing is timed while compiling
        for people, runs in ((26_500, 100), (250_000, 12), (1_000_000, 4)):
            for workers in (1, 2):
                name = f"{people:,} people, {runs} runs, {workers} at a time"
                found[name] = study(cache, workers, **town(people, runs))
        for runs in (200, 1000):
            found[f"5,000 people, {runs:,} runs"] = study(cache, 2, **town(5000, runs))
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
        for name in ("Groups, first time", "Groups, once parsed"):
            found[name] = study(cache, 1, **region)
    found["1,000,000 people"] = run_epitown(1_000_000)
    found["10,000,000 people"] = run_epitown(10_000_000)

    print("| | World, s | Simulation, s | Whole process, s | Peak MB |\n|---|--:|--:|--:|--:|")
    for name, run in found.items():
        print(
            f"| {name} | {run['world']:.1f} | {run['simulate']:.1f} | {run['whole']:.1f} | "
            f"{run['megabytes']:,.0f} |"
        )
    *pairs, few, many, _, groups, million, ten = found.values()
    targets = [
        ("ten million: GB", ten["megabytes"] / 1000, 8),
        ("ten million against one: simulation", ten["simulate"] / million["simulate"], 15),
        ("ten million against one: whole process", ten["whole"] / million["whole"], 15),
        *(
            (f"{size} town: time on two cores against one", two["simulate"] / one["simulate"], 1 / 1.7)
            for size, one, two in zip(("small", "middling", "large"), pairs[::2], pairs[1::2], strict=True)
        ),
        ("memory of 1,000 runs against 200", many["megabytes"] / few["megabytes"], 1.1),
        ("groups: seconds for the whole process", groups["whole"], 15),
    ]
    conclude({f"{words}, at most {most:.3g}: {value:.3g}": value <= most for words, value, most in targets})


if __name__ == "__main__":
    main()
