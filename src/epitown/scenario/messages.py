"""Validation errors in a user's words: the key, what is wrong, and the fix."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from epitown.core.errors import suggest
from epitown.policy.base import Policy
from epitown.policy.measures.kinds import known_kinds

_MOST_SHOWN = 8
# Pydantic puts these in an error's location to say which form of a value it tried. They are no keys.
_TAGS = ("<file>", "<list>", "<table>", "<text>", "<number>", "[key]")
# What users often write for a key of a policy.
_SYNONYMS = {
    "share": "compliance",
    "start": "from_day",
    "end": "until_day",
    "duration": "for_days",
    "days": "for_days",
}
# By Pydantic's type of error.
_ADVICE = {
    "finite_number": "must be a finite number",
    "greater_than_equal": "must be at least {ge}",
    "greater_than": "must be more than {gt}",
    "less_than_equal": "must be at most {le}",
    "int_from_float": "must be a whole number",
    "list_type": "must be a list, in square brackets (for policies, use [[double brackets]])",
    "tuple_type": "must be a pair, in square brackets",
    "model_type": "must be a table of keys",
    "dict_type": "must be a table of keys",
    "model_attributes_type": "must be a table of keys",
    "path_type": "must be a file name in quotes",
}


def models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    """The settings classes that a field's type mentions."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for inner in get_args(annotation):
        yield from models_in(inner)


def _locate(
    root: type[BaseModel], location: tuple[str | int, ...], keys: Any
) -> tuple[str, list[type[BaseModel]]]:
    """An error's key as the user wrote it, and the classes that its last table could be."""
    key = ""
    models = [root]
    for part in location:
        is_kind = isinstance(keys, dict) and part not in keys and part == keys.get("kind")
        if part in _TAGS or is_kind:
            continue
        key += f"[{part}]" if isinstance(part, int) else f".{part}"
        if len(models) == 1 and isinstance(part, str) and part in models[0].model_fields:
            models = list(models_in(models[0].model_fields[part].annotation))
        try:
            keys = keys[part]
        except (LookupError, TypeError):
            keys = None
        if isinstance(keys, dict) and "kind" in keys:
            models = _of_kind(models, keys["kind"]) or models
    return key.lstrip("."), models


def _of_kind(models: list[type[BaseModel]], kind: Any) -> list[type[BaseModel]]:
    candidates = known_kinds().values() if models == [Policy] else models
    return [
        model
        for model in candidates
        if "kind" in model.model_fields and model.model_fields["kind"].default == kind
    ]


def _homes_of(name: str, model: type[BaseModel], prefix: str = "") -> Iterator[str]:
    """The dotted keys that end in that name."""
    for key, field in model.model_fields.items():
        if key == name:
            yield prefix + key
        elif isinstance(field.annotation, type) and issubclass(field.annotation, BaseModel):
            yield from _homes_of(name, field.annotation, f"{prefix}{key}.")


def _about_unknown_key(name: str, model: type[BaseModel], root: type[BaseModel]) -> str:
    """What the user may have meant by a key that `model` lacks."""
    known = model.model_fields
    if _SYNONYMS.get(name) in known:
        return f'unknown key. Did you mean "{_SYNONYMS[name]}"?'
    if issubclass(model, Policy):
        for table, field in known.items():
            is_within = any(name in inner.model_fields for inner in models_in(field.annotation))
            if is_within and table != "policies":
                return f"unknown key here. Write it as {table} = {{ {name} = ... }}."
    elif home := next(_homes_of(name, root), None):
        table = home.rpartition(".")[0]
        place = f"under [{table}]" if table else "at the top, before any [table]"
        return f'unknown key here. Did you mean "{home}"? It goes {place}.'
    return f"unknown key. {suggest(name, known)}"


def _about_value(error: ErrorDetails) -> str:
    if error["type"] in _ADVICE:
        limits = {
            name: f"{limit:.10g}" if isinstance(limit, float) else limit
            for name, limit in error.get("ctx", {}).items()
        }
        advice = _ADVICE[error["type"]].format(**limits)
    else:
        advice = error["msg"].replace("Input should", "should")
    value = error["input"]
    return f"{advice}." if isinstance(value, dict | list) else f"{advice}, but is {value!r}."


def _describe(error: ErrorDetails, root: type[BaseModel], keys: Any) -> str:
    key, models = _locate(root, error["loc"], keys)
    context = error.get("ctx", {})
    match error["type"]:
        case "extra_forbidden":
            return f"{key}: {_about_unknown_key(str(error['loc'][-1]), models[0], root)}"
        case "union_tag_invalid":
            kinds = [str(model.model_fields["kind"].default) for model in models]
            return f'{key}.kind: "{context["tag"]}" is not known. {suggest(context["tag"], kinds)}'
        case "missing":
            return f"{key}: is missing. Add it."
        case "value_error":
            return f"{key}: {context['error']}" if key else str(context["error"])
        case _:
            return f"{key}: {_about_value(error)}"


def _with_origin(line: str, origins: Mapping[str, str]) -> str:
    for key, origin in origins.items():
        if re.match(rf"{re.escape(key)}[:.\[]", line):
            return f"{line} See {origin}."
    return line


def explain(error: ValidationError, root: type[BaseModel], keys: Any, origins: Mapping[str, str]) -> str:
    """A line for each problem that `root` found in `keys`.

    `origins` are the files and rows that some of the keys were read from.
    """
    described = [_with_origin(_describe(details, root, keys), origins) for details in error.errors()]
    lines = list(dict.fromkeys(described))
    if len(lines) > _MOST_SHOWN:
        lines[_MOST_SHOWN:] = [f"and {len(lines) - _MOST_SHOWN} more."]
    return "\n".join(lines)
