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
from epitown.scenario.varying import SAYS_THE_SAME
from epitown.workbench.workspace import Workspace

Node = dict[str, Any]
Path = list[str | int]
_LISTS = ("policy", "policies")
_CHOICES = {"preset": presets.SCENARIOS, "disease.preset": presets.DISEASES}


def _members(annotation: Any) -> list[Any]:
    """The types that a value may have."""
    if get_origin(annotation) is Annotated:
        return _members(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [member for inner in get_args(annotation) for member in _members(inner)]
    return [] if annotation is NoneType else [annotation]


def _is_table(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, BaseModel) and kind is not Duration


def _spelled(value: Any, is_inner: bool = False) -> str:
    """As it would be typed."""
    if isinstance(value, dict):
        pairs = (
            f"{key if re.fullmatch('[A-Za-z0-9_-]+', key) else _spelled(key, True)} = {_spelled(inner, True)}"
            for key, inner in value.items()
            if inner is not None
        )
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(_spelled(inner, True) for inner in value)}]"
    return (
        ""
        if value is None
        else value
        if isinstance(value, str) and not is_inner
        else json.dumps(value, ensure_ascii=False)
    )


def _at(keys: Any, path: Path) -> Any:
    for part in path:
        try:
            keys = None if isinstance(keys, str) else keys[part]
        except (LookupError, TypeError):
            return None
    return keys


def _key(path: Path) -> str:
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in path).lstrip(".")


class _Builder:
    def __init__(self, own: Keys, layered: Keys, resolved: Keys, kinds: dict[str, type[Policy]]) -> None:
        self._resolved = resolved  # empty while there are errors
        self._own, self._layered, self._kinds = own, layered, kinds
        self.nodes: list[Node] = []

    def node(self, form: str, path: Path, about: str | None = None, **more: Any) -> Node:
        text = re.sub(r"\[([^\]]+)\]\([^)]+\)", r"\1", about or "").replace("`", "")
        self.nodes.append(
            {
                "form": form,
                "path": path,
                "key": _key(path),
                "label": str(path[-1]) if path else "",
                "about": text,
                "errors": [],
            }
            | more
        )
        return self.nodes[-1]

    def fields(self, model: type[BaseModel], path: Path) -> list[Node]:
        """A policy's own keys come before those that all share."""
        names = sorted(
            model.model_fields, key=lambda name: issubclass(model, Policy) and name in Policy.model_fields
        )
        hidden = ("kind",) if issubclass(model, Policy) else () if path else ANALYSES
        return [self._field(model.model_fields[name], [*path, name]) for name in names if name not in hidden]

    def _field(self, field: FieldInfo, path: Path) -> Node:
        members, now, about = _members(field.annotation), _at(self._layered, path), field.description
        if path[-1] in _LISTS:
            return self._policies(path, about)
        if path == ["strategy"]:
            named = (
                [self._policies([*path, name], None, can_remove=True) for name in now]
                if isinstance(now, dict)
                else []
            )
            return self.node("strategies", path, about, children=named)
        if all(map(_is_table, members)):
            return self._table(members, field, path)
        inner = (
            _members(get_args(members[0])[1]) if get_origin(members[0]) is dict and len(members) == 1 else []
        )
        if inner and _is_table(inner[0]) and isinstance(now, dict) and 0 < len(now) <= 20:
            tables = [
                self.node("table", [*path, name], children=self.fields(inner[0], [*path, name]))
                for name in now
            ]
            return self.node("table", path, about, children=tables)
        choices = [value for member in members if get_origin(member) is Literal for value in get_args(member)]
        choices += ["true", "false"] * (bool in members)
        choices += presets.names(_CHOICES[_key(path)]) if _key(path) in _CHOICES else []
        default = None if field.is_required() else to_jsonable_python(field.default)
        usual = now if now is not None else _at(self._resolved, path) if self._resolved else default
        return self.node(
            "value", path, about, text=_spelled(_at(self._own, path)), usual=_spelled(usual), choices=choices
        )

    def _table(self, models: list[type[BaseModel]], field: FieldInfo, path: Path) -> Node:
        now, kinds = (
            _at(self._layered, path),
            {one.model_fields["kind"].default: one for one in models if "kind" in one.model_fields},
        )
        can_switch = field.default is None and not any(isinstance(part, int) for part in path)
        is_on = not can_switch or now not in (None, False)
        children = self.fields(kinds.get(str(_at(now, ["kind"])), models[0]), path) if is_on else []
        for child in (child for child in children if child["label"] == "kind"):
            child["choices"] = list(kinds)
        return self.node(
            "table", path, field.description, children=children, is_on=is_on if can_switch else None
        )

    def _policies(self, path: Path, about: str | None, **more: Any) -> Node:
        listed, children = _at(self._layered, path), []
        for i, policy in enumerate(listed if isinstance(listed, list) else ()):
            kind = str(_at(policy, ["kind"]))
            model = self._kinds.get(kind, Policy)
            about_it = (model.__doc__ or "").split("\n")[0]
            children.append(
                self.node(
                    "table",
                    [*path, i],
                    about_it,
                    label=kind,
                    children=self.fields(model, [*path, i]),
                    can_remove=True,
                )
            )
        return self.node("policies", path, about, children=children, kinds=list(self._kinds), **more)


def form(workspace: Workspace, keys: Keys) -> Node:
    """Each error goes to the innermost node that it names."""
    layered, resolved, kinds, errors = keys, {}, known_kinds(), []
    try:
        with workspace.confined(), reading(keys):
            kinds = known_kinds()
        layered = workspace.layered(keys)
        resolved = workspace.scenario(keys).model_dump(mode="json")
    except InputError as error:
        errors = str(error).splitlines()
        layered = _under_presets(workspace, keys) if layered is keys else layered
    builder = _Builder(to_jsonable_python(keys), to_jsonable_python(layered), resolved, kinds)
    root = builder.node("table", [], children=builder.fields(Scenario, []), is_valid=not errors)
    for line in errors:
        named = [node for node in builder.nodes if re.match(rf"{re.escape(node['key'])}[:.\[]", line)]
        node = max(named, key=lambda node: len(node["key"]), default=root)
        node["errors"].append(line.removeprefix(f"{node['key']}: "))
    return root


def _under_presets(workspace: Workspace, keys: Keys) -> Keys:
    """As much as can be shown of keys that cannot be read."""
    preset = keys.get("preset")
    return merged(
        workspace.layered({"preset": preset} if preset in presets.names(presets.SCENARIOS) else {}), keys
    )


def edited(workspace: Workspace, keys: Keys, path: Path, text: str) -> Keys:
    """Empty text takes a key out. A number just past the end of a list adds to it."""
    keys = copy.deepcopy(keys)
    if path[0] == "policy" and "policy" not in keys:
        keys["policy"] = workspace.layered(keys).get("policy", [])  # a list replaces the preset's whole
    if path[:2] == ["disease", "states"] and not _at(keys, ["disease", "states"]):
        _put(
            keys, ["disease", "preset"], workspace.layered(keys)["disease"]["preset"]
        )  # or it would have no other states
    _put(keys, path, parse_value(text) if text.strip() else None)
    if text.strip() and (other := SAYS_THE_SAME.get(str(path[-1]))):
        _put(keys, [*path[:-1], other], None)
    return keys


def _put(table: Any, path: Path, value: Any) -> None:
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
        if table[part] == {} and part in ("trigger", "where", "who", "except_who"):
            del table[part]
