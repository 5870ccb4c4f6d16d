"""Writes scenario.md from the settings classes. Run it with `make reference`."""

import inspect
import json
import re
from pathlib import Path
from typing import get_origin

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from epitown.core.durations import Duration
from epitown.disease.settings import Branch, State
from epitown.mobility.plans import ACTIVITIES
from epitown.policy.base import Policy
from epitown.policy.measures.kinds import known_kinds
from epitown.scenario.messages import models_in
from epitown.scenario.schema import Scenario
from epitown.world.kinds import PLACE_TYPES

PAGE = Path(__file__).with_name("scenario.md")
OPENING = f"""\
# Scenario reference

<!-- Written by `make reference` from the settings classes. Edit those. -->

A scenario is a TOML file, or the same keys given to `epitown.Scenario`. Every key has a default.

- Paths are relative to the scenario file. [Inputs](inputs.md) describes the files.
- An unknown key, or one that the other keys leave unused, is an error. A policy that cannot change anything
  in this town or these days runs, with a warning. So does a key that [groups](groups.md) do not read.
- Your keys are laid over the preset's. Tables merge key by key; a list replaces the preset's list,
  as do `ages`, `household_sizes`, `rooms`, new roles or kinds of district, and another kind of agenda.
- `--set KEY=VALUE` changes a key for one command: `--set disease.r0=3`,
  `--set 'strategy.schools[0].from_day=7'`.
- A value marked *by age* is one value for everyone, or `[from_age, value]` pairs: `[[0, 0.1], [65, 0.3]]`.
- Activities: {", ".join(f"`{name}`" for name in ACTIVITIES)}. In the `town` preset
  the staff of a school count under `school`, and nobody does the last four.
- Place types: {", ".join(f"`{name}`" for name in PLACE_TYPES)}.
"""


def toml(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {toml(inner)}" for key, inner in value.items()) + " }"
    return json.dumps(value)


def opening_of(model):
    """Its docstring, up to any sections that are meant for `help`."""
    return re.split(r"\n\n(?:Args|Attributes|Example):", inspect.getdoc(model))[0]


def section(heading, model, leave_out=()):
    lines = [f"\n{heading}\n", opening_of(model), "\n| Key | Default | Meaning |\n|---|---|---|"]
    for key, field in model.model_fields.items():
        if key not in leave_out:
            is_blank = field.is_required() or field.default is None or isinstance(field.default, BaseModel)
            default = "" if is_blank else f"`{toml(to_jsonable_python(field.default))}`"
            by_age = " *By age.*" if "list[tuple[" in str(field.annotation) else ""
            lines.append(f"| `{key}` | {default} | {field.description}{by_age} |")
    return "\n".join(lines) + "\n"


def tables(model, prefix="", seen=None, leave_out=()):
    """A section for each table below the model; a repeated class points to its first."""
    seen = {} if seen is None else seen
    for key, field in model.model_fields.items():
        for inner in () if key in leave_out else dict.fromkeys(models_in(field.annotation)):
            path = f"{prefix}{key}{'.NAME' if get_origin(field.annotation) is dict else ''}"
            name = f"`[[{path}]]`" if get_origin(field.annotation) is list else f"`[{path}]`"
            if issubclass(inner, Policy | State | Duration):
                continue
            if "kind" in inner.model_fields:
                name += f' with `kind = "{inner.model_fields["kind"].default}"`'
            if inner not in seen:
                seen[inner] = name
                yield section(f"{'###' if prefix else '##'} {name}", inner)
                yield from tables(inner, f"{path}.", seen)
            elif seen[inner] != name:
                yield f"\n### {name}\n\nThe keys of {seen[inner]}.\n"


def page():
    policies = []
    for name, kind in known_kinds().items():
        policies.append(section(f'### `kind = "{name}"`', kind, Policy.model_fields))
        policies.extend(tables(kind, "policy.", leave_out=Policy.model_fields))
    return "".join(
        [
            OPENING,
            section("## Top level", Scenario),
            *tables(Scenario),
            section("## Policies: `[[strategy.NAME]]` and `[[policy]]`", Policy),
            *tables(Policy, "policy."),
            *policies,
            section("## A disease state: `[disease.states.NAME]`", State),
            section("### A branch in `next`", Branch),
            section("### A duration in `days`", Duration),
        ]
    )


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
