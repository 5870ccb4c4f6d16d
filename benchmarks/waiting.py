"""How long a user waits: for help, for the first run, for a calibration, and for the workbench. Linux only.

Usage: python benchmarks/waiting.py
It needs the extras `analysis` and `workbench`. Exits 1 if a target is missed.
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path

from pydantic_core import to_json
from town import conclude, measure

import epitown
from epitown.workbench.session import Session
from epitown.workbench.workspace import Workspace

FIT = """
days = 120
world.people = 26500
outbreak.infected = 30
policy = [{ kind = "stay_home", from_day = 28, compliance = 0.5 }]

[calibrate]
observed = "observed.csv"
match = { dead = "dead" }
vary = { "disease.r0" = [1.2, 4.0], "policy[0].compliance" = [0.1, 0.9] }
simulations = 2000
"""


def seconds(*arguments, **environment):
    return measure([sys.executable, "-m", "epitown", *arguments], **environment)[1]["whole"]


def compiling(folder):
    """The demo's first run less its second, each with a world to build."""
    first, second = (
        seconds(
            "demo",
            "--out",
            folder / name,
            NUMBA_CACHE_DIR=str(folder / "kernels"),
            EPITOWN_CACHE=str(folder / f"{name}-worlds"),
        )
        for name in ("first", "second")
    )
    return first - second


def calibrating(folder):
    (scenario := folder / "fit.toml").write_text(FIT)
    epitown.run(scenario, runs=1, seed=2, quiet=True).daily[["date", "dead"]].to_csv(
        folder / "observed.csv", index=False
    )
    return seconds("calibrate", scenario, "--out", folder / "fit", "--workers", 2)


def watching():
    """Two strategies among 250,000: the server's seconds for each day, and for a switch on day 60."""
    workspace = Workspace(None)
    keys = workspace.open("town") | {"world": {"people": 250_000}, "outbreak": {"infected": 250}}
    session, frames = Session(workspace, keys, ["baseline", "Four-week lockdown"]), []
    for _ in range(61):
        began = time.perf_counter()
        session.step(24)
        to_json(session.frame("people", 0))
        frames.append(time.perf_counter() - began)
    began = time.perf_counter()
    session.act(0, 0, "on")
    return frames[1:], time.perf_counter() - began  # the first may compile


def main():
    with tempfile.TemporaryDirectory() as name:
        compiled, fitted = compiling(Path(name)), calibrating(Path(name))
    helped, (frames, switch) = statistics.median(seconds("--help") for _ in range(5)), watching()
    print(f"Workbench: {statistics.median(frames):.2f} s a picture, and {switch:.1f} s a switch.")
    conclude(
        {
            f"--help within 0.5 s: {helped:.2f}": helped < 0.5,
            f"Compiling within 60 s: {compiled:.0f}": compiled < 60,
            f"Calibrating within 300 s: {fitted:.0f}": fitted < 300,
            f"Every picture of the workbench within 0.5 s: {max(frames):.2f}": max(frames) < 0.5,
        }
    )


if __name__ == "__main__":
    main()
