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
_TAGS = ("<file>", "<list>", "<table>", "<text>", "<number>", "[key]")
_SYNONYMS = {
    "share": "compliance",
    "start": "from_day",
    "end": "until_day",
    "duration": "for_days",
    "days": "for_days",
}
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


def _walk(
    root: type[BaseModel], location: tuple[str | int, ...], keys: Any
) -> tuple[str, list[type[BaseModel]]]:
    """The key as the user wrote it, and the classes that its last table could be."""
    key, models = "", [root]
    for part in location:
        if part in _TAGS or (isinstance(keys, dict) and part not in keys and part == keys.get("kind")):
            continue
        key += f"[{part}]" if isinstance(part, int) else f".{part}"
        if len(models) == 1 and isinstance(part, str) and part in models[0].model_fields:
            models = list(models_in(models[0].model_fields[part].annotation))
        try:
            keys = keys[part]
        except (LookupError, TypeError):
            keys = None
        if isinstance(keys, dict) and "kind" in keys:
            options = [
                model
                for model in (known_kinds().values() if models == [Policy] else models)
                if "kind" in model.model_fields
            ]
            models = [
                model for model in options if model.model_fields["kind"].default == keys["kind"]
            ] or models
    return key.lstrip("."), models


def _homes_of(name: str, model: type[BaseModel], prefix: str = "") -> Iterator[str]:
    """Where a key of that name would be right."""
    for key, field in model.model_fields.items():
        if key == name:
            yield prefix + key
        elif isinstance(field.annotation, type) and issubclass(field.annotation, BaseModel):
            yield from _homes_of(name, field.annotation, f"{prefix}{key}.")


def _describe(error: ErrorDetails, root: type[BaseModel], keys: Any) -> str:
    key, models = _walk(root, error["loc"], keys)
    kind, context, value = error["type"], error.get("ctx", {}), error["input"]
    if kind == "extra_forbidden":
        name, known = str(error["loc"][-1]), models[0].model_fields
        if _SYNONYMS.get(name) in known:
            return f'{key}: unknown key. Did you mean "{_SYNONYMS[name]}"?'
        for table, field in known.items() if issubclass(models[0], Policy) else ():
            if table != "policies" and any(
                name in inner.model_fields for inner in models_in(field.annotation)
            ):
                return f"{key}: unknown key here. Write it as {table} = {{ {name} = ... }}."
        if not issubclass(models[0], Policy) and (home := next(_homes_of(name, root), None)):
            place = f"under [{home.rpartition('.')[0]}]" if "." in home else "at the top, before any [table]"
            return f'{key}: unknown key here. Did you mean "{home}"? It goes {place}.'
        return f"{key}: unknown key. {suggest(name, known)}"
    if kind == "union_tag_invalid":
        kinds = [str(model.model_fields["kind"].default) for model in models]
        return f'{key}.kind: "{context["tag"]}" is not known. {suggest(context["tag"], kinds)}'
    if kind == "missing":
        return f"{key}: is missing. Add it."
    if kind == "value_error":
        return f"{key}: {context['error']}" if key else str(context["error"])
    context = {
        name: f"{limit:.10g}" if isinstance(limit, float) else limit for name, limit in context.items()
    }
    advice = (
        _ADVICE[kind].format(**context) if kind in _ADVICE else error["msg"].replace("Input should", "should")
    )
    return f"{key}: {advice}" + ("." if isinstance(value, dict | list) else f", but is {value!r}.")


def explain(error: ValidationError, root: type[BaseModel], keys: Any, origins: Mapping[str, str]) -> str:
    """`origins` are the files and rows that some of the keys were read from."""

    def sourced(line: str) -> str:
        rows = [where for key, where in origins.items() if re.match(rf"{re.escape(key)}[:.\[]", line)]
        return f"{line} See {rows[0]}." if rows else line

    lines = list(dict.fromkeys(sourced(_describe(details, root, keys)) for details in error.errors()))
    more = [f"and {len(lines) - _MOST_SHOWN} more."] if len(lines) > _MOST_SHOWN else []
    return "\n".join(lines[:_MOST_SHOWN] + more)
