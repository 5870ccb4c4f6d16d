"""From a map of a town and some candidate policies to what each would do to an outbreak."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from epitown.analysis.calibration.fit import calibrate
    from epitown.analysis.sensitivity import sensitivity
    from epitown.analysis.sweep import sweep
    from epitown.core.errors import InputError
    from epitown.policy.base import Policy
    from epitown.policy.effects import Forbid, Scale
    from epitown.policy.today import Today
    from epitown.scenario.schema import Scenario
    from epitown.study.analysis import Analysis, load
    from epitown.study.results import Results
    from epitown.study.run import run
    from epitown.study.simulation import Simulation

__all__ = [
    "Analysis",
    "Forbid",
    "InputError",
    "Policy",
    "Results",
    "Scale",
    "Scenario",
    "Simulation",
    "Today",
    "calibrate",
    "load",
    "run",
    "sensitivity",
    "sweep",
]

# Loaded on first use, so that the command starts quickly.
_HOMES = {
    "InputError": "core.errors",
    "Forbid": "policy.effects",
    "Policy": "policy.base",
    "Scale": "policy.effects",
    "Today": "policy.today",
    "Results": "study.results",
    "Scenario": "scenario.schema",
    "Simulation": "study.simulation",
    "Analysis": "study.analysis",
    "calibrate": "analysis.calibration.fit",
    "sensitivity": "analysis.sensitivity",
    "sweep": "analysis.sweep",
    "load": "study.analysis",
    "run": "study.run",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("epitown")
    if name not in _HOMES:
        raise AttributeError(f"module 'epitown' has no attribute {name!r}")
    return getattr(importlib.import_module(f"epitown.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
