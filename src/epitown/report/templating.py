"""What all pages are made with."""

import json
from pathlib import PureWindowsPath
from typing import Any

import jinja2

from epitown.core.words import counted, number, percent, signed, span
from epitown.report.words import direction


def template(name: str) -> jinja2.Template:
    """The page template of that file name, with the helpers that word numbers."""
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("epitown.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    pages.filters |= {"number": number, "signed": signed, "percent": percent, "direction": direction}
    pages.globals |= {"span": span, "counted": counted}
    return pages.get_template(name)


def settings_text(scenario: dict[str, Any]) -> str:
    """A resolved scenario as the foot of a report shows it."""
    return json.dumps(_without_folders(scenario), indent=1, ensure_ascii=False)


def _without_folders(value: Any) -> Any:
    """The report is handed on, and should not show the layout of its author's disk."""
    if isinstance(value, dict):
        return {key: _without_folders(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return [_without_folders(inner) for inner in value]
    # A Windows path is split at slashes of both kinds, so this serves on any system.
    if isinstance(value, str) and PureWindowsPath(value).root:
        return PureWindowsPath(value).name
    return value
