"""The scenario as a form, made from the settings classes."""

import copy
import json
import re
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from epitown import presets
from epitown.core.durations import Duration
from epitown.core.errors import InputError
from epitown.policy.base import Policy
from epitown.policy.measures.kinds import known_kinds
from epitown.scenario.analyses import ANALYSES
from epitown.scenario.files import parse_value
from epitown.scenario.layering import Keys, merged
from epitown.scenario.schema import Scenario, reading
from epitown.scenario.varying import ALTERNATIVE_KEY
from epitown.workbench.workspace import Workspace

# A part of the form, as the page gets it. Its "form" is "value", "table", "policies" or "strategies".
FormElement = dict[str, Any]
KeyPath = list[str | int]  # the names and indices that lead to a key
_POLICY_LISTS = ("policy", "policies")
_MOST_NAMED_TABLES = 20  # more than these are shown as one value
_DROPPED_IF_EMPTY = ("trigger", "where", "who", "except_who")
_PRESET_KEYS = {"preset": presets.SCENARIOS, "disease.preset": presets.DISEASES}


def _types_of(annotation: Any) -> list[Any]:
    """The types that a value may have."""
    if get_origin(annotation) is Annotated:
        return _types_of(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [member for inner in get_args(annotation) for member in _types_of(inner)]
    return [] if annotation is NoneType else [annotation]


def _is_table(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, BaseModel) and kind is not Duration


def _spelled(value: Any, is_inner: bool = False) -> str:
    """A value as it would be typed. Text needs quotation marks only within a list or a table."""
    if isinstance(value, dict):
        pairs = [
            f"{_spelled_key(key)} = {_spelled(inner, is_inner=True)}"
            for key, inner in value.items()
            if inner is not None
        ]
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(_spelled(inner, is_inner=True) for inner in value)}]"
    if value is None:
        return ""
    if isinstance(value, str) and not is_inner:
        return value
    return json.dumps(value, ensure_ascii=False)


def _spelled_key(key: str) -> str:
    return key if re.fullmatch("[A-Za-z0-9_-]+", key) else _spelled(key, is_inner=True)


def _without_markdown(text: str) -> str:
    """The text with its links reduced to their words, and with no backticks."""
    return re.sub(r"\[([^\]]+)\]\([^)]+\)", r"\1", text).replace("`", "")


def _value_at(keys: Any, path: KeyPath) -> Any:
    """The value at that path, or None if there is none."""
    for part in path:
        try:
            keys = None if isinstance(keys, str) else keys[part]
        except (LookupError, TypeError):
            return None
    return keys


def _dotted_key(path: KeyPath) -> str:
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in path).lstrip(".")


def _named_table_class(types: list[Any]) -> type[BaseModel] | None:
    """For a field that holds tables under names of the user's choice, the class of those tables."""
    if len(types) != 1 or get_origin(types[0]) is not dict:
        return None
    _, value_type = get_args(types[0])
    inner_types = _types_of(value_type)
    return inner_types[0] if inner_types and _is_table(inner_types[0]) else None


class _Builder:
    """Makes the elements of a form, and keeps a list of them all."""

    def __init__(self, written: Keys, layered: Keys, resolved: Keys, kinds: dict[str, type[Policy]]) -> None:
        self._written = written  # by the user
        self._layered = layered  # over the presets
        self._resolved = resolved  # with every default; empty while there are errors
        self._kinds = kinds
        self.elements: list[FormElement] = []

    def element(self, form: str, path: KeyPath, about: str | None = None, **more: Any) -> FormElement:
        element = {
            "form": form,
            "path": path,
            "key": _dotted_key(path),
            "label": str(path[-1]) if path else "",
            "about": _without_markdown(about or ""),
            "errors": [],
            **more,
        }
        self.elements.append(element)
        return element

    def fields(self, model: type[BaseModel], path: KeyPath) -> list[FormElement]:
        """An element for each field of a settings class that the form shows."""
        names = list(model.model_fields)
        if issubclass(model, Policy):
            names.remove("kind")
            names.sort(key=lambda name: name in Policy.model_fields)  # those that all policies share go last
        elif not path:
            names = [name for name in names if name not in ANALYSES]
        return [self._field(model.model_fields[name], [*path, name]) for name in names]

    def _field(self, field: FieldInfo, path: KeyPath) -> FormElement:
        types = _types_of(field.annotation)
        value = _value_at(self._layered, path)
        names = list(value) if isinstance(value, dict) else []
        if path[-1] in _POLICY_LISTS:
            return self._policies(path, field.description)
        if path == ["strategy"]:
            children = [self._policies([*path, name], None, can_remove=True) for name in names]
            return self.element("strategies", path, field.description, children=children)
        if all(map(_is_table, types)):
            return self._table(types, field, path)
        model = _named_table_class(types)
        if model and 0 < len(names) <= _MOST_NAMED_TABLES:
            children = [
                self.element("table", [*path, name], children=self.fields(model, [*path, name]))
                for name in names
            ]
            return self.element("table", path, field.description, children=children)
        return self._value(types, field, path)

    def _value(self, types: list[Any], field: FieldInfo, path: KeyPath) -> FormElement:
        choices = [value for type_ in types if get_origin(type_) is Literal for value in get_args(type_)]
        if bool in types:
            choices += ["true", "false"]
        if _dotted_key(path) in _PRESET_KEYS:
            choices += presets.names(_PRESET_KEYS[_dotted_key(path)])
        text = _spelled(_value_at(self._written, path))
        usual = _spelled(self._usual_value(field, path))
        return self.element("value", path, field.description, text=text, usual=usual, choices=choices)

    def _usual_value(self, field: FieldInfo, path: KeyPath) -> Any:
        """What the page shows in a box that is left empty."""
        value = _value_at(self._layered, path)
        if value is not None:
            return value
        if self._resolved:
            return _value_at(self._resolved, path)
        return None if field.is_required() else to_jsonable_python(field.default)

    def _table(self, models: list[type[BaseModel]], field: FieldInfo, path: KeyPath) -> FormElement:
        """A table of one of those classes, which its `kind` chooses. An optional one can be switched off."""
        table = _value_at(self._layered, path)
        by_kind = {
            model.model_fields["kind"].default: model for model in models if "kind" in model.model_fields
        }
        is_in_list = any(isinstance(part, int) for part in path)
        can_switch = field.default is None and not is_in_list
        is_on = not can_switch or table not in (None, False)
        model = by_kind.get(str(_value_at(table, ["kind"])), models[0])
        children = self.fields(model, path) if is_on else []
        for child in children:
            if child["label"] == "kind":
                child["choices"] = list(by_kind)
        return self.element(
            "table", path, field.description, children=children, is_on=is_on if can_switch else None
        )

    def _policies(self, path: KeyPath, about: str | None, **more: Any) -> FormElement:
        policies = _value_at(self._layered, path)
        count = len(policies) if isinstance(policies, list) else 0
        children = [self._policy([*path, i]) for i in range(count)]
        return self.element("policies", path, about, children=children, kinds=list(self._kinds), **more)

    def _policy(self, path: KeyPath) -> FormElement:
        kind = str(_value_at(self._layered, [*path, "kind"]))
        model = self._kinds.get(kind, Policy)
        about = (model.__doc__ or "").split("\n")[0]
        return self.element(
            "table", path, about, label=kind, children=self.fields(model, path), can_remove=True
        )


def form(workspace: Workspace, keys: Keys) -> FormElement:
    """The form for a scenario's keys. Each error in them goes to the innermost element that it names."""
    kinds = known_kinds()
    layered = None
    resolved = {}
    errors = []
    try:
        with workspace.confined(), reading(keys):
            kinds = known_kinds()  # now with those of the scenario's plugins
        layered = workspace.layered(keys)
        resolved = workspace.scenario(keys).model_dump(mode="json")
    except InputError as error:
        errors = str(error).splitlines()
    if layered is None:
        layered = _under_presets(workspace, keys)
    builder = _Builder(to_jsonable_python(keys), to_jsonable_python(layered), resolved, kinds)
    root = builder.element("table", [], children=builder.fields(Scenario, []), is_valid=not errors)
    for line in errors:
        named = [
            element for element in builder.elements if re.match(rf"{re.escape(element['key'])}[:.\[]", line)
        ]
        innermost = max(named, key=lambda element: len(element["key"]), default=root)
        innermost["errors"].append(line.removeprefix(f"{innermost['key']}: "))
    return root


def _under_presets(workspace: Workspace, keys: Keys) -> Keys:
    """As much as can be shown of keys that cannot be read."""
    preset = keys.get("preset")
    is_known = preset in presets.names(presets.SCENARIOS)
    return merged(workspace.layered({"preset": preset} if is_known else {}), keys)


def edited(workspace: Workspace, keys: Keys, path: KeyPath, text: str) -> Keys:
    """A copy of the keys, with the text that was typed at that path.

    Empty text takes a key out. An index just past the end of a list adds to it.
    """
    keys = copy.deepcopy(keys)
    if path[0] == "policy" and "policy" not in keys:
        keys["policy"] = workspace.layered(keys).get("policy", [])  # a list replaces the preset's whole
    if path[:2] == ["disease", "states"] and not _value_at(keys, ["disease", "states"]):
        # Without the name of its preset, the disease would have no other states than this one.
        _put(keys, ["disease", "preset"], workspace.layered(keys)["disease"]["preset"])
    if not text.strip():
        _put(keys, path, None)
        return keys
    _put(keys, path, parse_value(text))
    if other_way := ALTERNATIVE_KEY.get(str(path[-1])):
        _put(keys, [*path[:-1], other_way], None)
    return keys


def _put(table: Any, path: KeyPath, value: Any) -> None:
    """Sets the value at that path, and makes the tables that lead to it. None takes the value out."""
    part, *rest = path
    if isinstance(table, list) and isinstance(part, int):
        if rest:
            _put(table[part], rest, value)
        else:
            table[part : part + 1] = [] if value is None else [value]
    elif not rest and value is None:
        table.pop(part, None)
    elif not rest:
        table[part] = value
    else:
        if not isinstance(table.get(part), dict | list):
            table[part] = [] if isinstance(rest[0], int) else {}
        _put(table[part], rest, value)
        if table[part] == {} and part in _DROPPED_IF_EMPTY:
            del table[part]
