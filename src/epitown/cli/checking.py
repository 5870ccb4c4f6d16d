"""What `epitown check` does."""

from pathlib import Path

from epitown.cli.printing import print_town
from epitown.core.errors import InputError
from epitown.policy.wording import summary
from epitown.scenario.files import within
from epitown.scenario.schema import Scenario, strategies
from epitown.scenario.unread import unread_key_warnings
from epitown.study.execution.job import for_command
from epitown.study.progress import ProgressReporter
from epitown.study.setup import backend_for, prepare
from epitown.study.world_cache import input_hashes
from epitown.world import tables
from epitown.world.summary import summarise_world


def check_scenario(scenario: Scenario, export: Path | None, overwrite: bool) -> None:
    """Builds the town, and prints it with the policies and warnings. It can also export the town."""
    about_varied_keys = unread_key_warnings(scenario)  # before the analyses' tables are dropped
    scenario = for_command(scenario, "run")
    files = _export_files(scenario, export, overwrite) if export else None
    progress = ProgressReporter()
    with within(scenario), progress.noting_compilation():
        setup = prepare(scenario, input_hashes(scenario), progress)
    world = setup.backend.world
    warnings = list(dict.fromkeys([*setup.warnings, *about_varied_keys]))
    print_town(summarise_world(world, setup.backend.weights), _policy_lines(scenario), warnings)
    if files:
        places_file, people_file = files
        tables.export(world, places_file, people_file)
        print(f"\nExported: {places_file} and {people_file}")


def _export_files(scenario: Scenario, folder: Path, overwrite: bool) -> tuple[Path, Path]:
    """The files for the places and the people. An export is refused before any work is spent on the town."""
    if not backend_for(scenario).has_individuals:
        raise InputError(
            "--export: writes people and places, which groups lack. Use a scenario of individuals."
        )
    files = folder / "town-places.parquet", folder / "town-people.parquet"
    if not overwrite and any(file.exists() for file in files):
        raise InputError(
            f"{folder}: already holds an export. Choose another folder, or replace it with --overwrite."
        )
    return files


def _policy_lines(scenario: Scenario) -> dict[str, list[str]]:
    """Each strategy's policies in words, with the members of a group indented."""
    return {
        name: [
            "  " * scheduled.depth + summary(scheduled, scenario.start, scenario.days)["text"]
            for scheduled in schedule
        ]
        for name, schedule in strategies(scenario).items()
    }
