"""From a scenario to a folder of results."""

import os
import time
from functools import partial
from typing import Any, NamedTuple

from epitown.core.errors import SettingError
from epitown.policy.wording import summary
from epitown.results import folder as layout
from epitown.scenario.files import as_scenario, within
from epitown.scenario.schema import Scenario, strategies
from epitown.scenario.varying import Values, with_values
from epitown.study.execution.job import Job, Options, for_command, run_job
from epitown.study.factory import Rates, StudyFactory, rebuilds
from epitown.study.posterior import Posterior, read_posterior
from epitown.study.results import Results
from epitown.study.setup import dated
from epitown.world.tables import places_table


class Task(NamedTuple):
    strategy: int
    run: int
    values: Values


def run(
    scenario: Scenario | str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] | None = None,
    runs: int | None = None,
    seed: int | None = None,
    posterior: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    cluster: Any = None,
    overwrite: bool = False,
    quiet: bool = False,
) -> Results:
    """Runs every strategy of a scenario, given as a file or built in code.

    out: the folder for the results and the report. A study that was cut off there goes on where it
        stopped. If unset, results last as long as the returned object.
    runs, seed: replace the scenario's.
    posterior: the folder of a calibration. Each run then takes the fitted keys from a draw of its own.
    workers: runs at a time. If unset, one for each core, as far as memory allows.
    cluster: a Dask client, or the address of a scheduler, to run on in place of this machine's cores.
    overwrite: replace other results in `out`.
    quiet: print no progress or warnings.
    """
    changes = {key: value for key, value in (("runs", runs), ("seed", seed)) if value is not None}
    scenario, options = (
        for_command(as_scenario(scenario, changes), "run"),
        Options(out, workers, cluster, overwrite, quiet),
    )
    if posterior is None:
        return run_job("run", scenario, options, partial(_simulate, None), Results)
    with within(scenario):
        fitted = read_posterior(posterior, scenario)
    scenario = with_values(scenario, fitted.middle)
    return run_job("run", scenario, options, partial(_simulate, fitted), Results, {"posterior": fitted.path})


def run_task(rates: Rates, factory: StudyFactory, task: Task) -> dict[str, bytes]:
    """One run's part of each table, as a file's contents."""
    study = factory.at(task.values, task.run, rates)[1]
    if (keys := rebuilds(task.values)) and not (
        places_table(study.world).equals(places_table(factory.study.world))
        and study.residents().equals(factory.study.residents())
    ):
        raise SettingError(
            f"{keys[0]}: changes the town, and the runs of a study share one. Set it to its fitted value, "
            "and leave its column out of posterior.csv."
        )
    name = list(study.strategies)[task.strategy]
    finished: Any = study.simulation(name, task.run).run()
    return {
        table: layout.encode_part(name, task.run, dated(columns, study) if table == layout.DAILY else columns)
        for table, columns in study.tables(finished)
    }


def _simulate(fitted: Posterior | None, job: Job) -> None:
    scenario, study, journal = job.factory.scenario, job.factory.study, job.journal
    if fitted:
        job.progress.say(
            f"Drawing from the posterior, in place of the scenario's: {', '.join(fitted.middle)}"
        )
        job.manifest["posterior"] = fitted.record()
        for warning in fitted.warnings:
            job.warn(warning)
        job.expect(fitted.ends)
    began, listed = time.perf_counter(), strategies(scenario)
    tasks = [
        Task(strategy, run, fitted.draws[run] if fitted else {})
        for run in range(scenario.runs)
        for strategy in range(len(listed))
    ]
    left = [task for task in tasks if not journal.kept(task[:2])]
    if len(left) < len(tasks):
        job.progress.say(f"Going on after {len(tasks) - len(left):,} of {len(tasks):,} runs")
    with job.progress.bar("Simulating", len(left)) as done:

        def keep(task: Task, parts: dict[str, bytes]) -> None:
            journal.keep(task[:2], parts)
            done()

        job.executor(partial(run_task, job.rates), left, keep)
    job.manifest["timings"]["simulate"] = time.perf_counter() - began

    places_table(study.world).to_parquet(journal.scratch / layout.PLACES, index=False)
    study.residents().to_parquet(journal.scratch / layout.RESIDENTS, index=False)
    job.manifest["strategies"] = [
        {"name": name, "policies": [summary(branch, scenario.start, scenario.days) for branch in branches]}
        for name, branches in listed.items()
    ]
