"""A modeller's own Python files."""

import sys
import traceback
from collections.abc import Callable, Iterable, Mapping
from contextvars import ContextVar
from pathlib import Path
from types import MappingProxyType, ModuleType
from typing import Annotated, Any

from pydantic import BeforeValidator, PlainSerializer

from epitown.core.errors import InputError, suggest
from epitown.core.files import digest
from epitown.inputs.text import read_text
from epitown.policy.base import Policy
from epitown.policy.measures.kinds import BUILT_IN, kind_of

# All that the files of the scenario being read define.
DEFINED: ContextVar[Mapping[str, Any]] = ContextVar("defined", default=MappingProxyType({}))


def load(paths: Iterable[Path]) -> tuple[dict[str, type[Policy]], dict[str, Any]]:
    """Runs the files. Returns their policies by kind, and all their own definitions by name."""
    kinds: dict[str, type[Policy]] = {}
    defined: dict[str, Any] = {}
    for path in paths:
        for name, thing in _definitions(path).items():
            defined[name] = thing
            if (
                isinstance(thing, type)
                and issubclass(thing, Policy)
                and not thing.model_fields["kind"].is_required()
            ):
                if kind_of(thing) in (*kinds, *map(kind_of, BUILT_IN)):
                    raise InputError(f'{path}: the kind "{kind_of(thing)}" is taken. Give {name} another.')
                kinds[kind_of(thing)] = thing
    return kinds, defined


def _definitions(path: Path) -> dict[str, Any]:
    source = read_text(path)
    name = f"epitown_plugin_{digest(path)[:16]}"
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        try:
            exec(compile(source, path, "exec"), vars(module))
        except Exception as error:
            del sys.modules[name]
            lines = [
                frame.lineno
                for frame in traceback.extract_tb(error.__traceback__)
                if frame.filename == str(path)
            ]
            where = f", line {lines[-1]}" if lines else ""
            raise InputError(f"{path}{where}: {type(error).__name__}: {error}. Correct the file.") from error
    return {
        key: thing
        for key, thing in vars(sys.modules[name]).items()
        if getattr(thing, "__module__", "") == name
    }


def _by_name(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    functions = {name: thing for name, thing in DEFINED.get().items() if not isinstance(thing, type)}
    if value not in functions:
        fix = suggest(value, functions) if functions else "List the file that has it in plugins."
        raise ValueError(f'"{value}" is no function of a file in plugins. {fix}')
    return functions[value]


def name_of(quantity: Callable[..., Any]) -> str:
    return str(getattr(quantity, "__name__", ""))


Quantity = Annotated[
    Callable[..., Any], BeforeValidator(_by_name), PlainSerializer(name_of, when_used="json")
]
