"""Lists what a release offers its users, one line for each name.

    PYTHONPATH=RELEASE/src python tests/released.py > tests/released.txt

Run it with the source of a new release. `test_released.py` holds every later commit to those lines. It uses
public names alone, so that it runs with any release.
"""

import functools
import inspect
import os
import re
import tempfile
import tomllib
from pathlib import Path
from typing import Annotated, Literal, get_args, get_origin

import pandas as pd
import typer.main
from pydantic import AfterValidator, BaseModel

import epitown
from epitown.cli.main import app

PACKAGE = Path(epitown.__file__).parent
SMALL = {"days": 14, "runs": 2, "world": {"people": 200}, "disease": {"transmissibility": 0.1}}
NO_SUCH_NAME = "?"  # to which a refusal answers with all that it knows
REQUIRED = " is required"


def choices_in(refusal):
    return re.search(r"Choose from: (.*)\.$", str(refusal))[1].split(", ")


def subclasses(base):
    for subclass in base.__subclasses__():
        yield subclass
        yield from subclasses(subclass)


def policy_classes():
    """Those that a scenario can name."""
    try:
        epitown.Scenario(policy=[{"kind": NO_SUCH_NAME}])
    except epitown.InputError as refusal:
        kinds = choices_in(refusal)
    built_in = [policy for policy in subclasses(epitown.Policy) if policy.__module__.startswith("epitown.")]
    return [policy for policy in built_in if policy.model_fields["kind"].default in kinds]


def keys_of(table, prefix, inherited=()):
    for name, field in table.model_fields.items():
        if name in inherited:
            continue
        key = f"{prefix}.{name}".lstrip(".")
        yield f"key {key}"
        if field.is_required():
            yield f"key {key}{REQUIRED}"
        yield from values_of(field.annotation, key, field.metadata)


def values_of(annotation, key, metadata=()):
    """The keys within a key, and the words that it can be."""
    for validator in metadata:
        if isinstance(validator, AfterValidator) and annotation is str:
            yield from (f"key {key} = {word}" for word in words_of(validator))
    if get_origin(annotation) is Annotated:
        yield from values_of(annotation.__origin__, key, annotation.__metadata__)
    elif get_origin(annotation) is Literal:
        yield from (f"key {key} = {word}" for word in get_args(annotation))
    elif annotation is epitown.Policy:
        return  # they are listed once, and not under every key that takes them
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        kind = getattr(annotation.model_fields.get("kind"), "default", None)
        yield from keys_of(annotation, f"{key}({kind})" if isinstance(kind, str) else key)
    else:
        for argument in get_args(annotation):
            yield from values_of(argument, key)


def words_of(validator):
    try:
        validator.func(NO_SUCH_NAME)
    except ValueError as refusal:
        if "Choose from" in str(refusal):
            return choices_in(refusal)
    return []


def scenario_keys():
    yield from keys_of(epitown.Scenario, "")
    yield from keys_of(epitown.Policy, "policy")
    shared = set(epitown.Policy.model_fields) - {"kind"}
    for policy in policy_classes():
        assert shared <= set(policy.model_fields)
        yield from keys_of(policy, f"policy({policy.model_fields['kind'].default})", shared)


def presets():
    for path in (PACKAGE / "presets").glob("*.toml"):
        yield f"preset {path.stem}"
        yield from (
            f"preset {path.stem} state {name}" for name in epitown.Scenario(preset=path.stem).disease.states
        )
    for path in (PACKAGE / "presets" / "diseases").glob("*.toml"):
        yield f"disease {path.stem}"
        states = tomllib.loads(path.read_text(encoding="utf-8"))["states"]
        yield from (f"disease {path.stem} state {name}" for name in states)


def commands():
    group = typer.main.get_command(app)
    for name, command in {"epitown": group, **group.commands}.items():
        yield f"command {name}"
        arguments = [parameter for parameter in command.params if parameter.param_type_name == "argument"]
        for parameter in command.params:
            if parameter in arguments:
                lines = [f"command {name} argument {arguments.index(parameter)}"]
            else:
                value = "" if parameter.is_flag else " VALUE"
                lines = [f"command {name} {flag}{value}" for flag in parameter.opts]
            yield from lines
            if parameter.required:
                yield lines[0] + REQUIRED
    with tempfile.TemporaryDirectory() as folder:
        try:
            group.main(["reproduce", NO_SUCH_NAME, "--out", folder], standalone_mode=False)
        except epitown.InputError as refusal:
            yield from (f"reproduction {name}" for name in choices_in(refusal))


def extras():
    """Those of the project that the package lies in, or else of the file that PYPROJECT names."""
    path = Path(os.environ.get("PYPROJECT") or PACKAGE.parents[1] / "pyproject.toml")
    project = tomllib.loads(path.read_text(encoding="utf-8"))["project"]
    yield from (f"extra {name}" for name in project["optional-dependencies"])
    yield from (f"script {name}" for name in project["scripts"])


def arguments_of(function, name):
    """A line for each way that an argument can be given, so that allowing another way breaks nothing."""
    parameters = inspect.signature(function).parameters.values()
    for position, parameter in enumerate(parameter for parameter in parameters if parameter.name != "self"):
        if parameter.name.startswith("_"):
            continue
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            yield f"python {name}({'*' if parameter.kind is parameter.VAR_POSITIONAL else '**'})"
            continue
        if parameter.kind is not parameter.POSITIONAL_ONLY:
            yield f"python {name}({parameter.name}=)"
        if parameter.kind is not parameter.KEYWORD_ONLY:
            yield f"python {name}({position}: {parameter.name})"
        if parameter.default is parameter.empty:
            yield f"python {name}({parameter.name}){REQUIRED}"


def members_of(public_class, name):
    # The arguments of settings are their keys. Only the engine makes a `Today`, from objects of its own.
    if not issubclass(public_class, BaseModel | Exception | epitown.Today):
        yield from arguments_of(public_class, name)
    ours = [base for base in public_class.__mro__ if base.__module__.startswith("epitown.")]
    for member_name in {member for base in ours for member in vars(base)}:
        if member_name.startswith(("_", "model_")):
            continue
        yield f"python {name}.{member_name}"
        member = getattr(public_class, member_name)
        if inspect.isroutine(member) and not isinstance(member, functools.cached_property):
            yield f"python {name}.{member_name}()"
            yield from arguments_of(member, f"{name}.{member_name}")


def attributes_of(instance):
    names = (name for name in vars(instance) if not name.startswith("_"))
    return [f"python {type(instance).__name__}.{name}" for name in names]


def python_names():
    for name in epitown.__all__:
        yield f"python {name}"
        public = getattr(epitown, name)
        yield from members_of(public, name) if isinstance(public, type) else arguments_of(public, name)
    yield from attributes_of(epitown.Forbid(activities=["school"]))
    yield from attributes_of(epitown.Scale())

    of_today = []

    def watcher(today):
        of_today.extend(attributes_of(today))
        return 0

    simulation = epitown.Simulation(epitown.Scenario(**SMALL, record=[watcher]), quiet=True).step(days=2)
    yield from of_today
    yield from attributes_of(simulation)
    for table in ("daily", "infections", "states"):
        yield from (f"python Simulation.{table} column {name}" for name in getattr(simulation, table))


def files_of(results, name):
    yield from attributes_of(results)
    yield from (f"folder {name} manifest.json key {key}" for key in results.manifest)
    for path in results.folder.glob("[!.]*"):
        yield f"folder {name} {path.name}"
        if path.suffix in (".parquet", ".csv"):
            table = pd.read_parquet(path) if path.suffix == ".parquet" else pd.read_csv(path)
            yield from (f"folder {name} {path.name} column {column}" for column in table)


def folders():
    """Between them, these studies write every table."""
    studies = {
        "people": SMALL | {"inpatients": True, "opinions": True, "routes": {"room": True}},
        "groups": SMALL | {"scale": "groups"},
        "plane": SMALL | {"preset": "zonal", "days": 2, "world": {"people": 50}},
    }
    vary = {"disease.transmissibility": [0.05, 0.2]}
    with tempfile.TemporaryDirectory() as folder:
        for name, keys in studies.items():
            results = epitown.run(epitown.Scenario(**keys), out=Path(folder, name), workers=1, quiet=True)
            yield from files_of(results, name)
        yield from (f"python Results.indicators column {name}" for name in results.indicators)
        observed = Path(folder, "observed.csv")
        days = pd.date_range("2020-03-02", periods=21)
        pd.DataFrame({"date": days, "cases": 2}).to_csv(observed, index=False)
        analyses = {
            "calibrate": {
                "observed": observed,
                "match": {"new_infections": {"column": "cases", "counts": "daily"}},
                "vary": vary,
                "simulations": 40,
                "fit_until": "2020-03-13",
            },
            "sweep": {"grid": vary},
            "sensitivity": {"vary": vary, "samples": 4},
        }
        for name, table in analyses.items():
            scenario = epitown.Scenario(**SMALL | {"days": 21, name: table})
            yield from files_of(
                getattr(epitown, name)(scenario, out=Path(folder, name), workers=1, quiet=True), name
            )


PARTS = (scenario_keys, presets, commands, extras, python_names, folders)


def surface():
    return {line for part in PARTS for line in part()}


if __name__ == "__main__":
    print("\n".join(sorted(surface())))
