"""From a scenario to a folder of results."""

import json
import os
import shutil
import tempfile
import time
import weakref
from numbers import Integral
from typing import Any

from epitown.core.errors import InputError
from epitown.core.files import located
from epitown.core.settings import files_in
from epitown.policy.wording import summary
from epitown.results import folder as layout
from epitown.results.journal import Journal, opened
from epitown.results.outcomes import write_table
from epitown.scenario.files import as_scenario, within
from epitown.scenario.schema import Scenario, strategies
from epitown.study import towns
from epitown.study.progress import Narrator
from epitown.study.results import Results
from epitown.study.setup import Task, make_ready
from epitown.study.workers import Workers, hire, versions
from epitown.world.portrait import portrait
from epitown.world.tables import places_table


def run(
    scenario: Scenario | str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] | None = None,
    runs: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    cluster: Any = None,
    overwrite: bool = False,
    quiet: bool = False,
) -> Results:
    """Runs every strategy of a scenario, given as a file or built in code.

    out: the folder for the results and the report. A study that was cut off there goes on where it
        stopped. If unset, results last as long as the returned object.
    runs, seed: replace the scenario's.
    workers: runs at a time. If unset, one for each core, as far as memory allows.
    cluster: a Dask client, or the address of a scheduler, to run on in place of this machine's cores.
    overwrite: replace other results in `out`.
    quiet: print no progress or warnings.
    """
    changes = {key: value for key, value in (("runs", runs), ("seed", seed)) if value is not None}
    scenario = as_scenario(scenario, changes)
    if workers is not None and (not isinstance(workers, Integral) or workers < 1):
        raise InputError(f"workers: must be a whole number of at least 1, but is {workers!r}.")
    with within(scenario):
        narrator, manifest = Narrator(quiet), _identify(scenario)
    folder = located(tempfile.mkdtemp(prefix="epitown-") if out is None else out)
    try:
        with within(scenario), opened(folder, manifest, files_in(scenario).values(), overwrite) as journal:
            if not journal.is_published:
                with hire(workers, cluster, narrator) as hired:
                    manifest |= _simulate(scenario, manifest["inputs"], journal, hired, narrator)
                (journal.scratch / layout.MANIFEST).write_text(
                    json.dumps(manifest, indent=1), encoding="utf-8"
                )
                staged = Results(journal.scratch)
                write_table(staged.compare(), journal.scratch / layout.SUMMARY)
                if out is not None:
                    staged.report()
                journal.publish()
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
    return {
        "format_version": layout.FORMAT_VERSION,
        "scenario": scenario.model_dump(mode="json"),
        "inputs": towns.input_hashes(scenario),
        "versions": versions(),
    }


def _simulate(
    scenario: Scenario, hashes: dict[str, str], journal: Journal, workers: Workers, narrator: Narrator
) -> dict[str, Any]:
    """Writes the tables, and returns the rest of the manifest."""
    setup, solution, timings = make_ready(scenario, hashes, narrator)
    began, listed = time.perf_counter(), strategies(scenario)
    tasks = [(strategy, run) for run in range(scenario.runs) for strategy in range(len(listed))]
    left = [task for task in tasks if not journal.has(task)]
    if len(left) < len(tasks):
        narrator.say(f"Going on after {len(tasks) - len(left):,} of {len(tasks):,} runs")
    with narrator.bar("Simulating", len(left)) as done:

        def keep(task: Task, parts: dict[str, bytes]) -> None:
            journal.keep(task, parts)
            done()

        workers(setup, left, keep)
    timings["simulate"] = time.perf_counter() - began

    study = setup.study
    places_table(study.world).to_parquet(journal.scratch / layout.PLACES, index=False)
    study.residents().to_parquet(journal.scratch / layout.RESIDENTS, index=False)
    town = portrait(study.world, study.heads)
    return {
        "people": town["people"],
        "timings": timings,
        "warnings": setup.warnings,
        "town": town,
        "transmission": solution._asdict() | study.profile(),
        "strategies": [
            {
                "name": name,
                "policies": [summary(branch, scenario.start, scenario.days) for branch in branches],
            }
            for name, branches in listed.items()
        ],
    }
