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

# While a scenario is being read: everything that its plugins define, by name.
DEFINED: ContextVar[Mapping[str, Any]] = ContextVar("defined", default=MappingProxyType({}))


def load_plugins(paths: Iterable[Path]) -> tuple[dict[str, type[Policy]], dict[str, Any]]:
    """Runs the files. Returns their policies by kind, and all their own definitions by name."""
    kinds: dict[str, type[Policy]] = {}
    defined: dict[str, Any] = {}
    for path in paths:
        for name, definition in _definitions(path).items():
            defined[name] = definition
            if _is_policy_with_kind(definition):
                kind = kind_of(definition)
                if kind in kinds or kind in map(kind_of, BUILT_IN):
                    raise InputError(f'{path}: the kind "{kind}" is taken. Give {name} another.')
                kinds[kind] = definition
    return kinds, defined


def _is_policy_with_kind(definition: Any) -> bool:
    """A subclass of `Policy` that gives no `kind` is only a base for others."""
    is_policy = isinstance(definition, type) and issubclass(definition, Policy)
    return is_policy and not definition.model_fields["kind"].is_required()


def _definitions(path: Path) -> dict[str, Any]:
    """What a file defines, leaving out what it imports. Each version of a file is run once."""
    source = read_text(path)
    module_name = f"epitown_plugin_{digest(path)[:16]}"
    if module_name not in sys.modules:
        _run_as_module(module_name, source, path)
    return {
        name: definition
        for name, definition in vars(sys.modules[module_name]).items()
        if getattr(definition, "__module__", "") == module_name
    }


def _run_as_module(module_name: str, source: str, path: Path) -> None:
    module = ModuleType(module_name)
    module.__file__ = str(path)
    sys.modules[module_name] = module
    try:
        exec(compile(source, path, "exec"), vars(module))
    except Exception as error:
        del sys.modules[module_name]
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(path)]
        where = f", line {lines[-1]}" if lines else ""
        raise InputError(f"{path}{where}: {type(error).__name__}: {error}. Correct the file.") from error


def _function_by_name(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    functions = {
        name: definition for name, definition in DEFINED.get().items() if not isinstance(definition, type)
    }
    if value not in functions:
        fix = suggest(value, functions) if functions else "List the file that has it in plugins."
        raise ValueError(f'"{value}" is no function of a file in plugins. {fix}')
    return functions[value]


def name_of(quantity: Callable[..., Any]) -> str:
    """The name of a recorded quantity's function, which is also that of its column."""
    return str(getattr(quantity, "__name__", ""))


# A function in `record`. A scenario file gives it by name.
Quantity = Annotated[
    Callable[..., Any], BeforeValidator(_function_by_name), PlainSerializer(name_of, when_used="json")
]
