"""From a scenario to a folder of results."""

import importlib.metadata
import json
import os
import platform
import shutil
import tempfile
import time
import weakref
from numbers import Integral
from pathlib import Path
from typing import Any

from epitown.core import machine
from epitown.core.errors import InputError
from epitown.core.files import located
from epitown.core.settings import files_in
from epitown.disease.profile import profile
from epitown.engine.reproduction import Solution, solve
from epitown.policy.wording import summary
from epitown.results import folder as layout
from epitown.results.outcomes import write_table
from epitown.scenario.files import changed, read_scenario, within
from epitown.scenario.schema import Scenario, strategies, world_seed
from epitown.study import checks, towns
from epitown.study.ensemble import run_all
from epitown.study.progress import Narrator
from epitown.study.results import Results
from epitown.world.portrait import portrait
from epitown.world.tables import people_table, places_table


def run(
    scenario: Scenario | str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] | None = None,
    runs: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    overwrite: bool = False,
    quiet: bool = False,
) -> Results:
    """Runs every strategy of a scenario, given as a file or built in code.

    out: the folder for the results and the report. If unset, results last as long as the returned object.
    runs, seed: replace the scenario's.
    workers: runs at a time. If unset, one for each core, as far as memory allows.
    overwrite: replace other results in `out`.
    quiet: print no progress or warnings.
    """
    if not isinstance(scenario, Scenario | str | os.PathLike):
        raise InputError("scenario: must be a file or an epitown.Scenario, as in epitown.Scenario(**keys).")
    changes = {key: value for key, value in (("runs", runs), ("seed", seed)) if value is not None}
    scenario = (
        changed(scenario, changes)
        if isinstance(scenario, Scenario)
        else read_scenario(Path(scenario), changes)
    )
    if workers is not None and (not isinstance(workers, Integral) or workers < 1):
        raise InputError(f"workers: must be a whole number of at least 1, but is {workers!r}.")
    with within(scenario):
        narrator, manifest = Narrator(quiet), _identify(scenario)
    folder = located(tempfile.mkdtemp(prefix="epitown-") if out is None else out)
    try:
        layout.check_destination(folder, manifest, files_in(scenario).values(), overwrite)
        with within(scenario), layout.staging(folder) as scratch:
            manifest |= _simulate(scenario, manifest["inputs"], scratch, workers, narrator)
            (scratch / layout.MANIFEST).write_text(json.dumps(manifest, indent=1), encoding="utf-8")
            staged = Results(scratch)
            write_table(staged.compare(), scratch / layout.SUMMARY)
            if out is not None:
                staged.report()
        results = Results(folder)
    except BaseException:
        if out is None:
            shutil.rmtree(folder, ignore_errors=True)
        raise
    if out is None:
        results._cleanup = weakref.finalize(results, shutil.rmtree, folder, ignore_errors=True)
    return results


def _identify(scenario: Scenario) -> layout.Manifest:
    """What makes two studies the same."""
    versions = {name: importlib.metadata.version(name) for name in ("epitown", "numpy", "numba", "scipy")}
    return {
        "format_version": layout.FORMAT_VERSION,
        "scenario": scenario.model_dump(mode="json"),
        "inputs": towns.input_hashes(scenario),
        "versions": versions | {"python": platform.python_version()},
    }


def _simulate(
    scenario: Scenario, hashes: dict[str, str], folder: Path, workers: int | None, narrator: Narrator
) -> dict[str, Any]:
    """Writes the tables, and returns the rest of the manifest."""
    began = time.perf_counter()
    study, warnings = towns.prepare(scenario, hashes, narrator)
    for warning in warnings:
        narrator.warn(warning)
    if not study.model.town.agenda:
        study.model.built()
    built = time.perf_counter()

    if scenario.disease.r0 is None:
        solution = Solution(scenario.disease.transmissibility or 0.0, [], 0.0)
    else:
        narrator.say(f"Solving for R0 = {scenario.disease.r0:g}")
        solution = solve(study.model, scenario.disease.r0, world_seed(scenario))
    machine.release_memory()  # the workers' threads cannot reuse what this one has freed
    solved = time.perf_counter()

    listed, people = strategies(scenario), len(study.model.town.world.people.age)
    fit = max(machine.free_bytes() // (people * checks.bytes_a_person(scenario)[1]), 1)
    if workers is not None and workers > fit:
        narrator.warn(f"There is memory for {fit} runs at a time, not {workers}.")
    with narrator.bar("Simulating", scenario.runs * len(listed)) as done:
        study = study._replace(model=study.model._replace(transmissibility=solution.transmissibility))
        run_all(study, scenario.runs, folder, min(int(workers or machine.cores()), fit), done)
    simulated = time.perf_counter()

    world, course, risk = study.model.town.world, study.model.course, study.model.risk
    del study  # the plans and rosters are most of the memory
    places_table(world).to_parquet(folder / layout.PLACES, index=False)
    people_table(world).to_parquet(folder / layout.RESIDENTS, index=False)
    return {
        "people": people,
        "timings": {"world": built - began, "r0": solved - built, "simulate": simulated - solved},
        "warnings": warnings,
        "town": portrait(world),
        "transmission": solution._asdict() | profile(course, risk),
        "strategies": [
            {
                "name": name,
                "policies": [summary(branch, scenario.start, scenario.days) for branch in branches],
            }
            for name, branches in listed.items()
        ],
    }
