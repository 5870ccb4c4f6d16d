"""epitown beside Starsim, Covasim and epiworld, each in its own process on the same one core. Linux only.

Usage: python benchmarks/town.py PYTHON_WITH_THE_PEERS [--repeats N] [--floor FILE]
The floor is a stripped model of the same method, which prints its ns per person-day.
Exits 1 if a target is missed.
"""

import argparse
import json
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

PEOPLE, DAYS = 1_000_000, 105
PEERS = {"starsim": "Starsim", "covasim": "Covasim", "epiworldpy": "epiworld"}
# A response that is busy all the time and still lets a large outbreak through, which is the slow case.
RESPONSE = """
disease.r0 = 3.5
policy = [
    { kind = "test", per_day = 3000 },
    { kind = "isolate_positive" },
    { kind = "trace", compliance = 0.7 },
    { kind = "hospitals", ward_beds = 3000, icu_beds = 300, negative_tests = 2 },
    { kind = "stay_home", compliance = 0.6, for_days = 21, trigger = { watch = "icu", on_at = 300 } },
]
"""


def measure(line, **environment):
    """The output, wall seconds and peak memory of a whole process."""
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        began = time.perf_counter()
        process = subprocess.Popen(
            list(map(str, line)), stdout=output, stderr=errors, env=os.environ | threads | environment
        )
        _, status, usage = os.wait4(process.pid, 0)
        figures = {"whole": time.perf_counter() - began, "megabytes": usage.ru_maxrss * 1024 / 1e6}
        output.seek(0)
        errors.seek(0)
        if status:
            sys.exit(errors.read())
        return output.read(), figures


def run_epitown(people, more="", **environment):
    """The whole command, with an empty cache of worlds, the infection log on disk and the report."""
    with tempfile.TemporaryDirectory() as name:
        scenario, out = Path(name, "town.toml"), Path(name, "out")
        scenario.write_text(
            f"days = {DAYS}\nruns = 1\nworld.people = {people}\noutbreak.infected = {people // 1000}\n{more}"
        )
        _, figures = measure(
            [sys.executable, "-m", "epitown", "run", scenario, "--out", out, "--workers", 1],
            EPITOWN_CACHE=name,
            **environment,
        )
        manifest = json.loads((out / "manifest.json").read_text())
        infected = pd.read_csv(out / "summary.csv")["infections"][0] / people
    return figures | manifest["timings"] | {"infected": infected, "version": manifest["versions"]["epitown"]}


def run_peer(python, name, people):
    output, figures = measure([python, Path(__file__).with_name("peers.py"), name, people, DAYS])
    return figures | json.loads(output.splitlines()[-1])


def run_floor(file, people):
    output, figures = measure([sys.executable, file, people, "follow"])
    infected, seconds = re.search(r"open +attack (\S+) +(\S+) s", output).groups()
    return figures | {"simulate": float(seconds), "infected": float(infected), "version": "stripped"}


def conclude(targets):
    """Takes whether each holds, by its wording."""
    for target, holds in targets.items():
        print("holds " if holds else "MISSED", target)
    sys.exit(not all(targets.values()))


def middle(repeats):
    return {
        key: value if key == "version" else statistics.median(run[key] for run in repeats)
        for key, value in repeats[0].items()
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--floor")
    options = parser.parse_args()
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})

    def round_of(people):
        print(f"A round with {people:,} people", file=sys.stderr)
        runs = {"small": run_epitown(people // 10), "epitown": run_epitown(people)}
        runs["epitown, with a response"] = run_epitown(people, RESPONSE)
        runs |= {"The floor": run_floor(options.floor, people)} if options.floor else {}
        return runs | {title: run_peer(options.python, name, people) for name, title in PEERS.items()}

    round_of(10_000)  # so that nobody is timed while compiling
    rounds = [round_of(PEOPLE) for _ in range(options.repeats)]
    found = {name: middle([runs[name] for runs in rounds]) for name in rounds[0]}
    small, ours, starsim = found.pop("small"), found["epitown"], found["Starsim"]

    print("| | Infected | Simulation, s | ns a person-day | Against epitown | Whole process, s | Peak MB |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for name, run in found.items():
        seconds = run["simulate"]
        print(
            f"| {name} ({run['version']}) | {run['infected']:.0%} | {seconds:.1f} "
            f"| {seconds / PEOPLE / DAYS * 1e9:.0f} | {seconds / ours['simulate']:.1f}× "
            f"| {run['whole']:.1f} | {run['megabytes']:,.0f} |"
        )
    print(f"\nepitown's world: {ours['world']:.1f} s, and {small['world']:.2f} s for a tenth of the people.")
    print(f"Solving for R0: {ours['r0']:.1f} s.\n")

    least_infected = min(found[name]["infected"] for name in ("epitown", *PEERS.values()))
    busy = starsim["simulate"] / found["epitown, with a response"]["simulate"]
    speed, whole, growth = (
        starsim["simulate"] / ours["simulate"],
        ours["whole"] / starsim["whole"],
        ours["world"] / small["world"],
    )
    targets = {
        f"Every model infects at least 70%: {least_infected:.0%}": least_infected >= 0.7,
        f"At least 5 times as fast as Starsim: {speed:.1f}": speed >= 5,
        f"With a response, at least 3 times as fast as Starsim: {busy:.1f}": busy >= 3,
        f"The whole command within Starsim's whole process: {whole:.2f} of it": whole <= 1,
        f"Peak memory at most 1 GB: {ours['megabytes']:.0f} MB": ours["megabytes"] <= 1000,
        f"World building grows at most 15-fold from 100k to 1M: {growth:.1f}": growth <= 15,
    }
    conclude(targets)


if __name__ == "__main__":
    main()
