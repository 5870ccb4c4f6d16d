"""From a scenario to a study that is ready to run, at either scale."""

import functools
import time
from typing import Any, NamedTuple

import numpy as np

from epitown.core import machine
from epitown.engine.r0 import Solution
from epitown.inputs.comokit import boundary_table
from epitown.scenario.schema import Scenario, world_seed
from epitown.stored import worlds
from epitown.stored.worlds import Stored
from epitown.study import world_cache
from epitown.study.backends.individuals import Study, prepare_study
from epitown.study.backends.metapopulation import RegionStudy, check_dataset, prepare_region, region_of
from epitown.study.checks import memory, scenario_warnings
from epitown.study.progress import ProgressReporter

AnyStudy = Study | RegionStudy


class Setup(NamedTuple):
    scenario: Scenario
    stored: Stored
    study: AnyStudy
    warnings: list[str]


def build_study(scenario: Scenario, stored: Stored) -> AnyStudy:
    if scenario.scale == "groups":
        return prepare_region(scenario, worlds.region_in(stored))
    return prepare_study(scenario, world_cache.town_in(stored, scenario))


def world_for(scenario: Scenario, hashes: dict[str, str], keep: bool = True) -> Stored:
    """keep: whether a world that had to be built goes into the cache."""
    admit = functools.partial(memory.admit, scenario)
    is_dataset = boundary_table(scenario.world.comokit)
    if is_dataset:
        check_dataset(scenario)
    elif scenario.world.people is not None:
        admit(scenario.world.people)
    stored = world_cache.get_world(scenario, hashes, admit, keep)
    memory.hold_seeds(scenario, worlds.people_in(stored))
    if scenario.scale == "groups" and not is_dataset:
        region = region_of(world_cache.town_in(stored, scenario), scenario)
        return worlds.pack(region.world, region)
    return stored


def prepare(scenario: Scenario, hashes: dict[str, str], progress: ProgressReporter) -> Setup:
    """With the warnings about the scenario and its world. R0 is not yet solved for."""
    progress.say("Building the town")
    stored = world_for(scenario, hashes)
    study = build_study(scenario, stored)
    study.world.metadata.notes += scenario._notes
    return Setup(
        scenario,
        stored,
        study,
        scenario._warnings + study.world.metadata.warnings + scenario_warnings.warnings(scenario, study),
    )


def make_ready(
    scenario: Scenario, hashes: dict[str, str], progress: ProgressReporter
) -> tuple[Setup, Solution, dict[str, float]]:
    """With the seconds that building and solving took."""
    began = time.perf_counter()
    setup = prepare(scenario, hashes, progress)
    for warning in setup.warnings:
        progress.warn(warning)
    if isinstance(setup.study, Study) and not setup.study.model.town.agenda:
        setup.study.model.built()
    built = time.perf_counter()
    solution = Solution(scenario.disease.transmissibility or 0.0, [], 0.0)
    if scenario.disease.r0 is not None:
        progress.say(f"Solving for R0 = {scenario.disease.r0:g}")
        solution = setup.study.solve(scenario.disease.r0, world_seed(scenario))
    machine.release_memory()  # the workers' threads cannot reuse what this one has freed
    timings = {"world": built - began, "r0": time.perf_counter() - built}
    return setup._replace(study=setup.study.at(solution.transmissibility)), solution, timings


def dated(columns: dict[str, Any], study: AnyStudy) -> dict[str, Any]:
    day = np.arange(len(columns["susceptible"]), dtype=np.int32)
    return {"day": day, "date": (np.datetime64(study.model.start) + day).astype("datetime64[us]")} | columns
