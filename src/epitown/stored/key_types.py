"""Holding a stored scenario against the types and limits of the settings classes.

Building a `Scenario` would do that too. But it runs plugins, looks at the input files and applies the rules
between keys, and results must open on a machine that has none of those, under any later rules.
"""

import datetime
import operator
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from epitown.policy.base import Policy
from epitown.policy.measures.kinds import Group
from epitown.stored.damage import DamageError, ensure

_JSON_TYPES: dict[Any, tuple[type, ...]] = {
    NoneType: (NoneType,),
    bool: (bool,),
    int: (int,),
    float: (int, float),
    str: (str,),
    Path: (str,),
    datetime.date: (str,),
    Callable: (str,),  # a function is stored by its name
    list: (list,),
    tuple: (list,),
    dict: (dict,),
}
_LIMITS = {"ge": operator.ge, "gt": operator.gt, "le": operator.le, "lt": operator.lt}


def check_table(settings: type[BaseModel], table: Any, key: str) -> None:
    """Reports the first key of the class that the table lacks, or has with an impossible value.

    Further keys are allowed, since users' own subclasses store theirs too.
    """
    ensure(isinstance(table, dict), key, "should be a table of keys")
    # Any other kind may be that of a user's class, of which only the keys that all policies share are known.
    if settings is Policy and table.get("kind") == "group":
        settings = Group
    for name, field in settings.model_fields.items():
        ensure(name in table, f"{key}.{name}", "is missing")
        _check_value(field.annotation, table[name], f"{key}.{name}", field.metadata)


def _check_value(annotation: Any, value: Any, key: str, constraints: Iterable[Any] = ()) -> None:
    origin = get_origin(annotation) or annotation
    arguments = get_args(annotation)
    if origin is Annotated:
        _check_value(arguments[0], value, key, [*constraints, *arguments[1:]])
    elif origin in (Union, UnionType):
        _check_alternatives(arguments, value, key, constraints)
    elif origin is Literal:
        ensure(value in arguments, key, f"should be one of {', '.join(map(str, arguments))}")
    elif _is_settings(origin):
        check_table(origin, value, key)
    elif origin in _JSON_TYPES:
        ensure(type(value) in _JSON_TYPES[origin], key, "has the wrong type")
        if origin is datetime.date:
            value = _as_date(value, key)
        elif origin is float:
            ensure(abs(value) <= sys.float_info.max, key, "should be a finite number")
        else:
            _check_items(origin, arguments, value, key)
        if value is not None:
            _check_limits(constraints, value, key)


def _check_alternatives(options: tuple[Any, ...], value: Any, key: str, constraints: Iterable[Any]) -> None:
    if all(_is_settings(option) and "kind" in option.model_fields for option in options):
        ensure(isinstance(value, dict), key, "should be a table of keys")
        ensure(isinstance(value.get("kind"), str), f"{key}.kind", "is missing, or is no text")
        for option in options:  # none matches a kind of the user's own
            if option.model_fields["kind"].default == value["kind"]:
                check_table(option, value, key)
        return
    if value is None and NoneType in options:
        return
    errors = []
    for option in options:
        try:
            return _check_value(option, value, key, constraints)
        except DamageError as error:
            errors.append(error)
    # The option that got furthest into the value names the longest key.
    raise max(errors, key=lambda error: len(error.part))


def _check_items(container: type, arguments: tuple[Any, ...], value: Any, key: str) -> None:
    if container is dict:
        for name, item in value.items():
            _check_value(arguments[1], item, f"{key}.{name}")
    elif container is tuple and ... not in arguments:
        ensure(len(value) == len(arguments), key, f"should have {len(arguments)} entries")
        for i, item in enumerate(value):
            _check_value(arguments[i], item, f"{key}[{i}]")
    elif container in (list, tuple):
        for i, item in enumerate(value):
            _check_value(arguments[0], item, f"{key}[{i}]")


def _check_limits(constraints: Iterable[Any], value: Any, key: str) -> None:
    for constraint in constraints:
        if isinstance(constraint, FieldInfo):
            _check_limits(constraint.metadata, value, key)
        elif hasattr(constraint, "min_length"):
            ensure(len(value) >= constraint.min_length, key, "is too short")
        for name, is_within in _LIMITS.items():
            limit = getattr(constraint, name, None)
            ensure(limit is None or is_within(value, limit), key, "is out of range")


def _as_date(text: str, key: str) -> datetime.date:
    try:
        return datetime.date.fromisoformat(text)
    except ValueError:
        raise DamageError(key, "should be a date") from None


def _is_settings(annotation: Any) -> bool:
    return isinstance(annotation, type) and issubclass(annotation, BaseModel)
