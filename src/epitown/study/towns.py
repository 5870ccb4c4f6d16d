"""Building a town, or taking it from the cache when the inputs are the same."""

import contextlib
import functools
import hashlib
import inspect
import json
import uuid
import zipfile
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from epitown.core.files import PACKAGE, cache_folder, digest, replacing
from epitown.core.jit import is_first_use
from epitown.core.settings import files_in, walk
from epitown.inputs.download import download_map
from epitown.inputs.text import parts_of
from epitown.mobility.agendas import plan_week, set_going
from epitown.mobility.plans import Plans
from epitown.mobility.settings import Fellows, Routines
from epitown.policy.base import Policy
from epitown.scenario.schema import Scenario, world_seed
from epitown.study import checks
from epitown.study.ensemble import Study, prepare_study
from epitown.study.progress import Narrator
from epitown.transmission.attempts import Town
from epitown.world.build import build_world
from epitown.world.model import Facts, People, Places, Ties, World

CACHE_FORMAT_VERSION = 1
_CACHE_BYTES = 3 << 30


def input_hashes(scenario: Scenario) -> dict[str, str]:
    """Of every file, and of the source of any part that was handed over in code."""
    hashes = {key: digest(*parts_of(path)) for key, path in files_in(scenario).items()}
    if scenario.world.place:
        hashes["world.place"] = digest(download_map(scenario.world.place))
    for key, value in walk(scenario):
        part = type(value) if isinstance(value, Policy) else value
        if callable(part) and not getattr(part, "__module__", "").startswith(("epitown.", "epitown_plugin_")):
            try:
                hashes[key] = hashlib.sha256(inspect.getsource(part).encode()).hexdigest()
            except (OSError, TypeError):
                hashes[key] = uuid.uuid4().hex
    return hashes


def prepare(scenario: Scenario, hashes: dict[str, str], narrator: Narrator) -> tuple[Study, list[str]]:
    """The scenario laid out for its town, and the warnings about both."""
    if scenario.world.people is not None:
        checks.admit(scenario, scenario.world.people)
    narrator.say(
        "Building the town" + (" (a first run also compiles, for up to a minute)" if is_first_use() else "")
    )
    town = get_town(scenario, hashes, functools.partial(checks.admit, scenario))
    study = prepare_study(scenario, town)
    town.world.facts.notes += scenario._notes
    return study, scenario._warnings + town.world.facts.warnings + checks.idle_policies(
        scenario, study
    ) + checks.surprises(scenario, study)


def get_town(scenario: Scenario, hashes: dict[str, str], admit: Callable[[int], None]) -> Town:
    """The cache holds the world, and with it the plans if they are a week that repeats."""
    path, mobility = cache_folder() / "worlds" / f"{_fingerprint(scenario, hashes)}.npz", scenario.mobility
    cached, seed = None, world_seed(scenario)
    with contextlib.suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        cached = _load(path, admit)
    if cached:
        plans, world = cached
    else:
        plans, world = plan_week(build_world(scenario.world, seed, admit), mobility, scenario.world, seed)
        # The cache only saves time, so a full or read-only disk is no reason to stop.
        with contextlib.suppress(OSError):
            _save(path, plans, world)
    return Town(
        *set_going(world, plans, mobility, scenario.world, (scenario.start, scenario.step_minutes), seed)
    )


@functools.cache
def _builder_version() -> str:
    folders = ("core", "inputs", "world", "mobility")
    return digest(*(path for folder in folders for path in sorted((PACKAGE / folder).rglob("*.py"))))


def _fingerprint(scenario: Scenario, hashes: dict[str, str]) -> str:
    parts = {"world", "files", *["mobility"] * isinstance(scenario.mobility, Routines | Fellows)}
    settings = scenario.model_dump(mode="json", include=parts)
    settings["world"] |= {key: path.name for key, path in files_in(scenario.world).items()}
    inputs = [
        CACHE_FORMAT_VERSION,
        _builder_version(),
        np.__version__,
        settings,
        world_seed(scenario),
        {key: value for key, value in hashes.items() if key.startswith("world.")},
    ]
    return hashlib.sha256(json.dumps(inputs).encode()).hexdigest()[:32]


def _save(path: Path, plans: Plans, world: World) -> None:
    parts = (world.people, world.places, world.ties, plans)
    arrays: dict[str, Any] = {
        f"{type(part).__name__}.{name}": np.asarray(column)
        for part in parts
        for name, column in part._asdict().items()
    }
    if sum(column.nbytes for column in arrays.values()) > _CACHE_BYTES:
        return
    with replacing(path) as scratch:
        np.savez(
            scratch, format_version=CACHE_FORMAT_VERSION, facts=json.dumps(asdict(world.facts)), **arrays
        )
    kept = 0
    for other in sorted(path.parent.glob("*.npz"), key=lambda file: file.stat().st_mtime, reverse=True):
        kept += other.stat().st_size
        if kept > _CACHE_BYTES:
            other.unlink()


def _load(path: Path, admit: Callable[[int], None]) -> tuple[Plans, World]:
    with path.open("rb") as file, np.load(file) as stored:
        admit(len(stored["People.age"]))

        def columns(part: type[People | Places | Ties | Plans]) -> list[np.ndarray]:
            return [stored[f"{part.__name__}.{name}"] for name in part._fields]

        facts = Facts(**json.loads(str(stored["facts"])))
        world = World(People(*columns(People)), Places(*columns(Places)), Ties(*columns(Ties)), facts)
        home, first, visits, period = columns(Plans)
        plans = Plans(home, first, visits, int(period))
    with contextlib.suppress(OSError):
        path.touch()
    return plans, world
